import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from banditsgd import Bandit, compare
from banditsgd.replication.aggregate.live import starved_coverage
from banditsgd.replication.simulate.live import POLICIES, WORLDS, Draws, Looks, live_grid, play
from banditsgd.replication.simulate.starved import (
    DESIGNS,
    play_starved,
    probabilities_of_highest,
    starved_runs,
    two_point_limits,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(("world", "policy"), [("curved", "Thompson"), ("5% clicks", "decaying ε")])
@pytest.mark.parametrize("look", [2, 9])
def test_the_looks_are_those_of_a_bandit_that_has_the_rows_so_far(world, policy, look):
    logs = play(WORLDS[world], POLICIES[policy], Draws.of(0, range(2), 2000))
    looks, rows = Looks(logs, 10, 0.9), [column[1, : 200 * (look + 1)] for column in logs]
    bandit = Bandit(2, 1).partial_fit(*rows)

    def assert_same(limits, expected, rtol=1e-7):
        np.testing.assert_allclose(
            [side[1, look] for side in limits], expected[["lower", "upper"]].tolist(), rtol
        )

    for anytime in (None, 2000):
        found, (effect, value) = (
            bandit.compare(0, 0.9, anytime).to_frame(),
            looks.compare(WORLDS[world].clicks, bool(anytime)),
        )
        assert_same(value, found.iloc[1])
        assert_same(effect, found.iloc[2])
    if world == "curved":
        assert_same(looks.fit(), bandit.result(0.9).contrast(1, 0).iloc[0])
        assert_same(
            looks.means(),
            Bandit(2).partial_fit(np.empty((len(rows[0]), 0)), *rows[1:3]).result(0.9).contrast(1, 0).iloc[0],
        )


@pytest.mark.parametrize("policy", POLICIES)
def test_the_logging_policies_learn_and_their_propensities_are_true(policy):
    logs = play(WORLDS["linear"], POLICIES[policy], Draws.of(0, range(20), 2000))
    assert (logs.arms == (logs.x > -0.4))[:, 1000:].mean() > 0.75
    ratios = logs.arms / logs.propensities
    assert abs(ratios.mean() - 1) < 4 * ratios.std() / np.sqrt(ratios.size)


def test_the_true_values():
    assert [WORLDS[name].value(1) for name in ("linear", "curved", "drifting")] == pytest.approx(
        [0.2, 0.7, 1.2]
    )
    assert WORLDS["5% clicks"].value(0) == pytest.approx(
        norm.expect(lambda x: 1 / (1 + np.exp(3.1 - 0.3 * np.clip(x, -30, 30))))
    )


def test_a_run_does_not_depend_on_its_chunk():
    together, alone = live_grid(0, 0.95, 100, range(2)), live_grid(0, 0.95, 100, range(1, 2))
    pd.testing.assert_frame_equal(together[together.run == 1].reset_index(drop=True), alone)


def test_thompsons_chances_are_those_of_independent_draws():
    mean, variance = np.array([[0.0, 0.0, 0.0], [0.3, -0.2, 0.1]]), np.array([[1, 1, 1], [0.01, 0.5, 0.1]])
    draws = np.random.default_rng(0).normal(mean, np.sqrt(variance), (200_000, 2, 3))
    expected = np.eye(3)[draws.argmax(axis=-1)].mean(axis=0)
    np.testing.assert_allclose(probabilities_of_highest(mean, variance), expected, atol=0.004)


@pytest.mark.parametrize("design", ["Thompson, distant arms", "greedy in x"])
def test_starved_arms_sit_at_the_floor_and_are_played_with_their_probabilities(design):
    logs = play_starved(DESIGNS[design], 0, range(40), 1000)
    np.testing.assert_allclose(logs.probabilities.sum(axis=-1), 1)
    np.testing.assert_allclose(logs.probabilities.min(axis=(0, 2))[100:], np.arange(101, 1001) ** -0.7 / 3)
    surplus = (np.eye(3)[logs.arms] - logs.probabilities).sum(axis=(0, 1))
    assert (
        abs(surplus) < 4 * np.sqrt((logs.probabilities * (1 - logs.probabilities)).sum(axis=(0, 1)))
    ).all()


def test_the_two_point_weights_row_by_row():
    _, arms, rewards, chances = (
        log[0] for log in play_starved(DESIGNS["Thompson, close arms"], 0, range(1), 300)
    )
    scores, weights, unspent = [], [], 1.0
    for t, (arm, reward, e) in enumerate(zip(arms, rewards, chances[:, 1], strict=True), 1):
        earlier = rewards[: t - 1][arms[: t - 1] == 1]
        prediction = earlier.mean() if len(earlier) else 0.0
        share = e / (301 - t) + (1 - e) * t**-0.7 / (t**-0.7 + (300**0.3 - t**0.3) / 0.3)
        scores.append(prediction + (arm == 1) * (reward - prediction) / e)
        weights.append((e * share * unspent) ** 0.5)
        unspent *= 1 - share
    value = np.dot(weights, scores) / sum(weights)
    reach = norm.ppf(0.95) * np.linalg.norm(weights * (scores - value)) / sum(weights)
    found = np.array(two_point_limits(arms, rewards, chances, 0.9))[:, 1]
    np.testing.assert_allclose(found, [value - reach, value + reach])


@pytest.mark.parametrize("design", ["Thompson, close arms", "greedy in x, floor 0.02"])
def test_the_starved_study_has_the_intervals_of_compare_whatever_its_chunk(design):
    x, arms, rewards, chances = (log[0] for log in play_starved(DESIGNS[design], 0, range(1, 2), 1000))
    log = (
        pd.DataFrame(chances).add_prefix("p_").assign(x=x, arm=arms, y=rewards, p=chances[range(1000), arms])
    )
    runs = starved_runs(0, 0.9, 10, range(2))
    runs, features = runs[(runs.run == 1) & (runs.design == design)], ["x"] if "x" in design else []
    for method, options in (
        ("IPW", {"propensity": "p"}),
        ("adaptive", {"chances": "p_", "weight": "adaptive"}),
    ):
        expected = compare(log, "arm", "y", features, level=0.9, **options).to_frame()[:3]
        np.testing.assert_allclose(
            runs[runs.method == method][["lower", "upper"]], expected[["lower", "upper"]]
        )


def test_a_refused_interval_is_counted_apart_from_a_miss():
    limits = {"lower": [0.0, 2.0, np.nan, 0.5], "upper": [2.0, 3.0, np.nan, 3.5]}
    cell = {
        "design": "",
        "method": "",
        "arm": 0,
        "rows": 9,
        "truth": 1.0,
        "listed_as_best": 1,
        "false_alarm": 0,
    }
    (row,) = starved_coverage([pd.DataFrame(limits).assign(**cell)]).itertuples()
    assert (row.covered, row.length, row.refused, row.runs) == pytest.approx((2 / 3, 2, 1 / 4, 4))
