"""On the same draws, the single-precision kernel equals the paper's method in double precision."""

from functools import partial

import numba
import numpy as np
import plain
import pytest
from numpy.testing import assert_allclose
from on_kernel import records_of
from scipy import special

from banditsgd import EpsilonGreedy, Exponential, ModifiedEpsilonGreedy, Thompson
from banditsgd.method.arithmetic import erfc, exp, log
from banditsgd.method.compiling import register_formulas
from banditsgd.method.policies import HodgesThompson
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.kernel.lanes import aligned_zeros, get, put
from banditsgd.simulation.kernel.layout import BLOCK
from banditsgd.simulation.oracle import limits

pytestmark = pytest.mark.usefixtures("whole_blocks")
close = partial(assert_allclose, rtol=2e-4, atol=2e-6)


def in_single_precision(cell, steps, replications, *kept):
    found = records_of(cell, (steps,), replications, "plugin", "imbalance", *kept, seed=7, precision="single")
    return {name: values[:, 0] for name, values in found.items()}


def standard_errors(path, start):
    covariance = plain.plugin_covariance(path["hessian"][start:], path["gram"][start:])
    return np.sqrt(np.einsum("raii->rai", covariance) / len(path["gram"][start:]))


@pytest.mark.parametrize(
    ("policy", "weight"),
    [
        (EpsilonGreedy(0.2), "vanilla"),
        (ModifiedEpsilonGreedy(0.2), "ipw"),
        (ModifiedEpsilonGreedy(0.2, decay=0.5), "sqrt-ipw"),
        (Exponential(0.1), -0.3),
        (Thompson(0.1), "sqrt-ipw"),
        (HodgesThompson(0.1), "vanilla"),
    ],
    ids=repr,
)
@pytest.mark.parametrize("loss", ["linear", "quantile"])
def test_every_loss_and_policy(loss, policy, weight):
    cell = Cell(loss=loss, eta=1.0, policy=policy, weight=weight, gap=0.25, start_variance=0.01, burn_in=100)
    ours = in_single_precision(cell, 500, range(3), "whole_error", "regret", "random-scaling")
    path = plain.simulate(cell, 7, range(3), 500, precision="single")
    close(ours["whole_error"], path["error"].mean(axis=0))
    close(ours["regret"], path["regret"].sum(axis=0))
    close(ours["imbalance"], np.abs(path["chance"] - 0.5).sum(axis=0))
    close(ours["random_scaling_se"], np.sqrt(plain.random_scale(path["error"][100:], BLOCK) / 400))
    if loss == "linear":
        close(ours["plugin_se"], standard_errors(path, 100))


def test_rounding_does_not_build_up_over_a_long_run():
    cell, steps = Cell(weight="sqrt-ipw"), 22_000
    ours = in_single_precision(cell, steps, range(1), "leading_mean")
    path = plain.simulate(cell, 7, range(1), steps, limits(cell)[0], "single")
    names = {"error": "error", "leading_mean": "u"}
    for name, theirs in names.items():
        # √t times each has a standard deviation near 0.15.
        assert np.sqrt(steps) * np.abs(ours[name] - path[theirs].mean(axis=0)).max() < 1e-4
    assert_allclose(ours["plugin_se"], standard_errors(path, 0), rtol=1e-4)
    assert_allclose(ours["imbalance"], np.abs(path["chance"] - 0.5).sum(axis=0), rtol=1e-7)


@pytest.mark.parametrize(
    ("ours", "exact", "ends", "tolerance"),
    [
        (exp, np.exp, (-80, 80), {"rtol": 3e-7}),
        (log, np.log, (1e-10, 3), {"rtol": 4e-7}),
        (erfc, special.erfc, (-8, 8), {"rtol": 0, "atol": 6e-7}),
    ],
)
def test_elementary_functions(ours, exact, ends, tolerance):
    register_formulas()

    @numba.njit
    def apply(values):
        for row in range(len(values)):
            put(values, row, ours(get(values, row)))

    values = aligned_zeros(2000, dtype=np.float32)
    values.flat = np.linspace(*ends, values.size)
    expected = exact(values.astype(float))
    apply(values)
    assert_allclose(values, expected, **tolerance)
