"""Adaptive weights, against a row-by-row version and on bandits that starve their arms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_effects import adaptive_values, with_chances
from scipy import stats

from banditsgd import compare
from banditsgd.effects.adaptive import AdaptiveSums
from banditsgd.replication.simulate.starved import DESIGNS, play_starved

ADAPTIVE = {"chances": "p_", "weight": "adaptive"}


def starving(rows=1500, seed=0):
    low = np.random.default_rng(seed).uniform(0.5, 1, rows) * np.arange(1, rows + 1) ** -0.5 / 3
    return with_chances(np.column_stack([low, np.full(rows, 0.3), 0.7 - low]), seed)


@pytest.mark.filterwarnings("ignore:.*effective sample size")
@settings(max_examples=5)
@given(seed=st.integers(0, 99), shift=st.sampled_from([0, 1e4]))
def test_equals_the_row_by_row_version(seed, shift):
    frame = starving(seed=seed).assign(y=lambda f: f.y + shift)
    (value, covariance, degrees), answer = (
        adaptive_values(frame, "abc"),
        compare(frame, "arm", "y", **ADAPTIVE),
    )
    ours, se = answer.to_frame(), np.sqrt(np.diag(covariance))
    np.testing.assert_allclose(ours.estimate[:3] - shift, value - shift, atol=1e-8)
    np.testing.assert_allclose((ours.upper - ours.estimate)[:3], stats.t.ppf(0.975, degrees) * se, rtol=1e-6)
    assert ours.se[3] ** 2 == pytest.approx(np.array([-1, 1, 0]) @ covariance @ [-1, 1, 0])


@settings(max_examples=10)
@given(cuts=st.sets(st.integers(1, 1499), max_size=4))
def test_batches_change_nothing(cuts):
    frame, found = starving(), []
    columns = frame[["x"]].T, frame.arm.map("abc".index), frame.y, frame[["p_a", "p_b", "p_c"]].T
    for batches in ([], sorted(cuts)):
        sums = AdaptiveSums(3, len(frame), np.zeros(3), np.eye(1))
        for batch in zip(*(np.split(column.to_numpy(), batches, axis=-1) for column in columns), strict=True):
            sums.add(*batch)
        found.append(sums.values())
    for whole, parts in zip(*found, strict=True):
        np.testing.assert_allclose(whole, parts, rtol=1e-8)


def test_a_feature_removes_the_noise_that_it_explains():
    """The reward's variance is 2, and the feature explains 1."""
    frame = with_chances(np.full((20_000, 2), 0.5))
    plain, adjusted = (compare(frame, "arm", "y", names, **ADAPTIVE).to_frame() for names in ([], ["x"]))
    assert adjusted.se[2] / plain.se[2] == pytest.approx(0.5**0.5, rel=0.1)


@pytest.mark.filterwarnings("ignore:.*effective sample size")
@pytest.mark.parametrize("name", ["Thompson, distant arms", "greedy in x"])
def test_starved_arms_are_covered_and_never_refused(name):
    covered = []
    for _, arms, rewards, chances in zip(*play_starved(DESIGNS[name], 0, range(70), 10_000), strict=True):
        frame = pd.DataFrame(chances).add_prefix("p_").assign(arm=arms, y=rewards)
        ours = compare(frame, "arm", "y", **ADAPTIVE).to_frame()[:3]
        assert ours.lower.notna().all()
        covered.append(pd.Series(DESIGNS[name].values).between(ours.lower, ours.upper))
    assert np.mean(covered) == pytest.approx(0.95, abs=0.045)


@pytest.mark.filterwarnings("ignore:.*effective sample size")
def test_the_default_names_the_option_for_a_starved_arm_only():
    (warning,) = compare(starving(), "arm", "y", propensity="p").warnings
    assert "arm 'a'" in warning
    assert "weight='adaptive'" in warning
    (warning,) = compare(with_chances(np.tile([0.01, 0.99], (1500, 1))), "arm", "y", propensity="p").warnings
    assert "adaptive" not in warning


@pytest.mark.parametrize(
    "other",
    [
        {"anytime": 99},
        {"state": "s"},
        {"cluster": "x"},
        {"count": "x"},
        {"target": "x"},
        {"target_chances": "p_"},
    ],
    ids=str,
)
def test_options_that_cannot_be_joined_are_refused(other):
    with pytest.raises(ValueError, match=f"cannot be combined with {next(iter(other))}="):
        compare(starving(), "arm", "y", **ADAPTIVE, **other)


def test_it_needs_every_chance_and_the_order_of_time():
    with pytest.raises(ValueError, match="needs chances="):
        compare(starving(), "arm", "y", propensity="p", weight="adaptive")
    with pytest.raises(ValueError, match="sorted by arm"):
        compare(starving().sort_values("arm"), "arm", "y", **ADAPTIVE)
