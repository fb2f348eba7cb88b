"""Deciding blocks of rows at once gives the choices of a plain loop over `choose` and `update`."""

from random import Random

import numpy as np
import pandas as pd
import pytest
from samples import flags, log

from banditsgd import Bandit, EpsilonGreedy, Exponential, ModifiedEpsilonGreedy, Thompson
from banditsgd.data.rows import Roles, rows_from_frame
from banditsgd.learning.fit_settings import FitSettings
from banditsgd.learning.log_run import count_arms
from banditsgd.learning.reward_model import RewardModel
from banditsgd.online import bandit_state
from banditsgd.online.replay import replay
from banditsgd.online.result import Result

POLICIES = [
    EpsilonGreedy(0.2),
    EpsilonGreedy(0.1, 0.3),
    ModifiedEpsilonGreedy(0.2),
    Exponential(),
    Thompson(),
]


@pytest.mark.filterwarnings(
    "ignore:.*collinear",
    "ignore:.*eigenvalue floor",
    "ignore:.*few rows to support",
    "ignore:.*has not converged",
    "ignore:.*nearly equal",
    "ignore:.*never seen in training",
    "ignore:.*predict perfectly",
    "ignore:.*too few rows",
)
@pytest.mark.parametrize("policy", POLICIES, ids=repr)
@pytest.mark.parametrize(
    ("method", "arms", "propensity"),
    [("auto", "ab", None), ("auto", "abc", "propensity"), ("sgd", "ab", "propensity")],
)
def test_equals_a_plain_loop(monkeypatch, policy, method, arms, propensity):
    frame = log(1500, arms=list(arms)).assign(age=lambda frame: frame.age / 50 - 1)
    frame.loc[frame.index[1000::15], "city"] = "Accra"
    features, kept = ["age", "city"], []
    rows = [
        rows_from_frame(part, Roles("arm", "reward", features, propensity))
        for part in (frame[:700], frame[700:])
    ]
    ours = bandit_state.BanditState(RewardModel(FitSettings(features, method=method), list(arms)), policy, 5)
    replay(ours, rows, count_arms(rows), kept.append)

    generator, propensities = Random(5), []
    # A replay thins by the bandit's own draws.
    monkeypatch.setattr(bandit_state, "Random", lambda seed: generator)
    bandit, least = Bandit(list(arms), features, policy=policy, method=method), frame.propensity.min()
    for row in frame.to_dict("records"):
        arm, chance = bandit.choose(row)
        if arm == row["arm"] and (
            not propensity or row[propensity] == least or generator.random() < least / row[propensity]
        ):
            bandit.update(row, arm, row["reward"], chance)
            propensities.append(chance)
    np.testing.assert_array_equal(np.concatenate([part.propensity for part in kept]), propensities)
    pd.testing.assert_frame_equal(
        Result(ours.model, 0.95).to_frame(), bandit.result().to_frame(), check_exact=True
    )
    assert ours.draws.generator.random() == generator.random()


@pytest.mark.parametrize("method", ["auto", "sgd"])
def test_without_an_intercept_a_feature_may_be_named_intercept(cli, tmp_path, method):
    frame = log(2000).assign(intercept=1.0, one=1.0, age=lambda frame: frame.age / 50 - 1)
    frame.to_csv(path := tmp_path / "log.csv")
    named, other = (
        cli("replay", path, *flags([name, "age"]), "--method", method, "--no-intercept").frame()
        for name in ("intercept", "one")
    )
    pd.testing.assert_frame_equal(named, other.replace({"term": {"one": "intercept"}}))
