from functools import reduce
from itertools import pairwise

import numpy as np
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st

from banditsgd.method.intervals import floored_inverse
from banditsgd.method.random_scaling import random_scaling_critical_value, random_scaling_p_value
from banditsgd.method.schedules import burnt_steps, next_restart
from banditsgd.method.sums import Bridge, Sums, Window


def sums_of(iterates):
    clock, partial = np.arange(1.0, len(iterates) + 1), np.cumsum(iterates - iterates[0], axis=0)
    powers = np.array([len(clock), clock.sum(), clock @ clock])
    bridge = Bridge(powers, partial.sum(axis=0), clock @ partial, partial.T @ partial)
    return Sums.about(iterates[0], len(iterates), partial[-1], {}, bridge)


@pytest.mark.parametrize(("level", "lee_liao_seo_shin"), [(0.8, 3.875), (0.9, 5.323), (0.95, 6.747)])
def test_random_scaling_critical_values(level, lee_liao_seo_shin):
    assert random_scaling_critical_value(level) == pytest.approx(lee_liao_seo_shin, abs=1e-3)


@pytest.mark.parametrize("level", [0.9, 0.95])
def test_a_critical_value_has_its_levels_p_value(level):
    assert random_scaling_p_value(random_scaling_critical_value(level)) == pytest.approx(1 - level, abs=1e-12)


def test_random_scaling_p_values_equal_monte_carlo():
    noise = np.random.default_rng(0).standard_normal((500, 20_000))
    statistics = np.abs(noise.mean(axis=0)) / np.sqrt(plain.random_scale(noise) / 500)
    for cut in (0.5, 2, 5, 10):
        p = random_scaling_p_value(cut)
        assert abs((statistics > cut).mean() - p) < 4 * np.sqrt(p * (1 - p) / 20_000)
    assert (random_scaling_p_value(0), random_scaling_p_value(np.inf)) == (1, 0)


@given(st.sets(st.integers(1, 299), max_size=6), st.sampled_from([0.0, -1e4, 1e9]))
def test_joined_sums_give_v_wherever_they_are_cut_and_however_far_theta_is_from_zero(cuts, offset):
    iterates = np.random.default_rng(0).standard_normal((300, 2)).cumsum(axis=0) + offset
    joined = reduce(Sums.then, (sums_of(iterates[a:b]) for a, b in pairwise([0, *sorted(cuts), 300])))
    np.testing.assert_allclose(joined.mean, iterates.mean(axis=0), rtol=1e-12)
    np.testing.assert_allclose(
        np.diag(joined.random_scale()), plain.random_scale(iterates - offset), rtol=1e-6
    )


@given(st.integers(800, 10**12))
def test_automatic_burn_in_forgets_a_bounded_share(steps):
    assert steps / 12 <= burnt_steps("auto", steps) <= steps / 8


def test_the_window_holds_few_stretches_however_long_the_stream():
    window, start = Window("auto"), 0
    while start < 10**12:
        stop = next_restart("auto", start)
        window, start = window.extended(start, Sums(stop - start, np.zeros(1), {}, None)), stop
        assert len(window.stretches) <= 8
        assert window.joined().steps == stop - burnt_steps("auto", stop)


def test_the_floor_raises_small_eigenvalues_only_and_overflow_stays_apart():
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    stack = np.array([turn @ np.diag(values) @ turn.T for values in ([1, 3], [1e-9, 2], [np.nan, 1])])
    inverse, bound = floored_inverse(stack, 0.01)
    np.testing.assert_allclose(inverse[:2], [turn @ np.diag(v) @ turn.T for v in ([1, 1 / 3], [100, 0.5])])
    assert np.isnan(inverse[2]).all()
    assert bound.tolist() == [False, True, False]
