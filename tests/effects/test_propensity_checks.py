"""The check of the chances passes sound logs with heavy weights, and fails wrong ones."""

import numpy as np
import pandas as pd
import pytest
from plain_effects import experiment

from banditsgd import compare
from banditsgd.learning.running_sums import Strata
from banditsgd.replication.simulate.starved import DESIGNS, Design, play_starved


def logs_of(design, runs):
    for _, arms, rewards, chances in zip(*play_starved(design, 0, range(runs), 3000), strict=True):
        yield pd.DataFrame({"arm": arms, "y": rewards, "p": chances[range(len(arms)), arms]})


def fails(frame, **options):
    return "fails a check" in compare(frame, "arm", "y", propensity="p", **options).to_dict()["conclusion"]


@pytest.mark.filterwarnings("ignore:.*effective sample size")
@pytest.mark.parametrize("name", ["Thompson, equal arms", "Thompson, distant arms", "greedy in x"])
def test_the_logs_of_a_bandit_that_starves_its_arms_pass(name):
    assert not any(map(fails, logs_of(DESIGNS[name], 50)))


@pytest.mark.filterwarnings("ignore:.*counts do not fit")
def test_a_floor_that_was_left_out_is_found_though_it_makes_the_weights_heavy():
    for frame in logs_of(Design((0.8, 1.0, 1.2), floor=0.03), 10):
        assert not fails(frame)
        bare = frame.assign(p=((frame.p - 0.03) / 0.91).clip(1e-5, 1 - 1e-5))
        assert "omit a probability floor" in compare(bare, "arm", "y", propensity="p").warnings[0]


@pytest.mark.filterwarnings("ignore:.*counts do not fit", "ignore:.*effective sample size")
@pytest.mark.parametrize("users", [30, 400])
@pytest.mark.parametrize("varies", [False, True])
def test_the_chance_of_treatment_is_found_among_clusters(users, varies):
    for seed in range(10):
        chance = np.random.default_rng([seed, 1]).uniform(0.05, 0.3, users) if varies else np.full(users, 0.3)
        frame = experiment(users, chance, seed).assign(user=range(users), treated=chance)
        frame = frame.loc[frame.index.repeat(10)].assign(y=experiment(10 * users).y.to_numpy())
        assert not fails(frame, cluster="user")
        assert fails(frame.assign(p=frame.treated), cluster="user")


def test_a_histogram_rebuilt_for_an_older_state_keeps_the_rows_and_their_weight():
    propensity = np.append(np.linspace(0.1, 0.9, 500), [1.0, 1.0, 1 - 1e-9])
    strata, restored = Strata.empty(1, 0), Strata.empty(1, 0)
    strata.tally(0, propensity, propensity, None)
    strata.moments[0, :2, 0, 0] = len(propensity), sum(1 / propensity)
    restored.restore(strata.to_state() | {"bin_rows": None, "bin_weights": None})
    assert restored.bin_rows[0, -2:].tolist() == [0, 2]
    assert (restored.bin_rows.sum(), restored.bin_weights.sum()) == pytest.approx((503, sum(1 / propensity)))
