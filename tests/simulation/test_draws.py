"""The compiled generator: its algorithm, moments, tails and independence."""

import numba
import numpy as np
import plain
import pytest
from scipy import stats

from banditsgd.method.compiling import register_formulas
from banditsgd.simulation.kernel.draws import (
    draw_steps,
    generator_state,
    largest_norm,
    normal,
    uniform,
    workspace,
)
from banditsgd.simulation.kernel.lanes import aligned_zeros, put
from banditsgd.simulation.kernel.layout import PRECISIONS

STEPS, STREAMS = 25_000, 16


@pytest.fixture(scope="module", params=list(PRECISIONS))
def precision(request):
    return request.param


@pytest.fixture(scope="module")
def draws(precision):
    """Of shape (steps, 12 normals and a uniform, replications)."""
    register_formulas()

    @numba.njit
    def fill(state, out, work):
        for step in range(len(out)):
            if step % 7 == 0:
                draw_steps(state, work, 10, 7)
            for slot in range(12):
                put(out[step], slot, normal(work, 10, step % 7, slot))
            put(out[step], 12, uniform(work, step % 7))

    groups, chosen = [], PRECISIONS[precision]
    for first in range(0, STREAMS, chosen.lanes):
        state, out = aligned_zeros(4, dtype=chosen.word), aligned_zeros(STEPS, 13, dtype=chosen.real)
        state[...] = np.transpose(
            [generator_state(11, first + lane, chosen.word) for lane in range(chosen.lanes)]
        )
        fill(state, out, workspace(10, chosen.real))
        groups.append(out)
    return np.concatenate(groups, axis=-1, dtype=float)


def test_the_plain_generator_gives_the_algorithms_known_outputs():
    assert plain.xoshiro_words(np.uint64([[1, 2, 3, 4]]), 4).ravel().tolist() == [
        41943041,
        58720359,
        3588806011781223,
        3591011842654386,
    ]
    narrow = plain.xoshiro_words(np.uint32([[1, 2, 3, 4]]), 4)
    assert narrow.ravel().tolist() == [641, 1573767, 3222811527, 3517856514]


def test_draws_equal_the_plain_generator_with_numpys_logarithm_and_sines(draws, precision):
    normals, uniforms = plain.draws(11, range(STREAMS), 500, 10, precision)
    differences = np.abs(draws[:500, :11].transpose(0, 2, 1) - normals)
    # In single precision a radius near 0 keeps fewer digits, since its uniform is near 1.
    typical, largest, of_uniforms = {"single": (3e-7, 3e-5, 2.0**-24), "double": (1e-15, 1e-13, 0)}[precision]
    assert np.median(differences) < typical
    assert differences.max() < largest
    np.testing.assert_allclose(draws[:500, 12], uniforms, rtol=0, atol=of_uniforms)


def test_the_extreme_words_give_single_precisions_longest_and_shortest_radius():
    register_formulas()
    state, work = aligned_zeros(4, dtype=np.uint32), workspace(1, np.float32)
    state[3, 0] = 2**32 - 1  # the first word is then all ones, and in the other lanes all zeros
    numba.njit(lambda state, work: draw_steps(state, work, 1, 1))(state, work)
    np.testing.assert_allclose(np.hypot(*work[:2, 0, :2]), [np.sqrt(2 * 33 * np.log(2)), 0], rtol=1e-6)


def test_the_largest_norm_allows_for_the_smallest_uniform_in_every_pair():
    assert 1 < largest_norm(10) / np.sqrt(6 * -2 * np.log(2.0**-52)) < 1.05


@pytest.mark.parametrize(("power", "mean", "variance"), [(1, 0, 1), (2, 1, 2), (3, 0, 15), (4, 3, 96)])
def test_moments_of_each_slot(draws, power, mean, variance):
    z = ((draws[:, :12] ** power).mean(axis=(0, 2)) - mean) / np.sqrt(variance / (STEPS * STREAMS))
    assert np.abs(z).max() < 4


@pytest.mark.parametrize("cut", [2, 3, 4, 4.5])
def test_both_tails(draws, cut):
    normals = draws[:, :12]
    for count in ((normals > cut).sum(), (normals < -cut).sum()):
        assert stats.binomtest(int(count), normals.size, stats.norm.sf(cut)).pvalue > 1e-3


def test_distributions(draws):
    assert stats.kstest(draws[:, :12].ravel(), "norm").pvalue > 1e-3
    assert stats.kstest(draws[:, 12].ravel(), "uniform").pvalue > 1e-3
    assert 0 <= draws[:, 12].min() < draws[:, 12].max() < 1


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("lag", [0, 1, 2, 50])
def test_independence_across_lanes_slots_and_steps(draws, power, lag):
    series = stats.zscore(draws.reshape(STEPS, -1) ** power)
    z = series[lag:].T @ series[: STEPS - lag] / np.sqrt(STEPS - lag)
    z = z.ravel() if lag else z[np.triu_indices(len(z), 1)]
    assert np.abs(z).max() < stats.norm.isf(1e-3 / (2 * len(z)))
    assert abs(z.var() - 1) < 4 * np.sqrt(2 / len(z))
