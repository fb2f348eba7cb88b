from dataclasses import replace

import numpy as np
import plain
import pytest
from on_kernel import records_of
from scipy.linalg import sqrtm

from banditsgd import Exponential, ModifiedEpsilonGreedy
from banditsgd.method.theory.bahadur import Representation
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.oracle import limits

CELL = Cell(dimension=3, context_mean=(0.5, -0.3, 0.2), epsilon=0.2, weight="sqrt-ipw")


def representation(times):
    return Representation(*limits(CELL), np.array(times), CELL.eta, CELL.alpha, CELL.meltdown)


@pytest.fixture(scope="module")
def parts():
    records = records_of(CELL, (300, 20_000), range(4000), "leading_mean")
    inputs = (records[name] for name in ("error", "leading_mean", "start_error"))
    return representation((300, 20_000)).split(*inputs)


@pytest.mark.parametrize("time", [0, 1])
def test_leading_term_has_identity_covariance(parts, time):
    leading = parts["leading"][:, time].reshape(4000, -1)
    assert np.abs(leading.mean(axis=0)).max() < 4 / np.sqrt(4000)
    assert np.abs(np.cov(leading.T) - np.eye(6)).max() < 4 * np.sqrt(2 / 4000)


def test_leading_term_has_the_sign_of_the_error_and_the_remainder_falls(parts):
    leading, error = parts["leading"], parts["leading"] + parts["remainder"]
    assert np.corrcoef(leading[:, 1].ravel(), error[:, 1].ravel())[0, 1] > 0.2
    assert np.abs(parts["remainder"][:, 1]).mean() < np.abs(parts["remainder"][:, 0]).mean() / 3


def test_without_the_start_the_leading_term_explains_the_error(parts):
    assert parts["rest"][:, 1].var() < 0.5 * parts["start"][:, 1].var()


def test_finite_covariance_equals_its_defining_sum():
    hessian, gram = (matrix[1] for matrix in limits(CELL))
    steps, sizes, total = 400, 2.5 * np.maximum(np.arange(400), 300.0) ** -0.8, np.zeros((3, 3))
    for shock in range(1, steps):
        carried, effect = np.eye(3), np.eye(3)
        for step in range(shock + 1, steps):
            carried = (np.eye(3) - sizes[step] * hessian) @ carried
            effect = effect + carried
        total += sizes[shock] ** 2 * effect @ gram @ effect.T
    np.testing.assert_allclose(representation((steps,)).finite_covariance[0, 1], total / steps, rtol=1e-9)


@pytest.mark.parametrize("policy", [ModifiedEpsilonGreedy(0.2), Exponential(0.05)], ids=repr)
@pytest.mark.parametrize("gap", [0, 2])
@pytest.mark.parametrize(("mean", "weight"), [((0.0,) * 3, "vanilla"), (CELL.context_mean, "ipw")])
def test_where_the_gradient_is_linear_the_rest_is_the_papers_r1(mean, weight, gap, policy):
    cell, steps = Cell(dimension=3, context_mean=mean, eta=1.0, policy=policy, weight=weight, gap=gap), 120
    hessian, gram = limits(cell)
    path = plain.simulate(cell, 0, range(3), steps, hessian)
    noise = path["excess"] - np.einsum("aij,traj->trai", hessian, path["error"])  # ξ − ξ*
    size, carried, total = 300**-0.8, np.zeros_like(hessian), 0.0
    for shock in range(steps - 1, 0, -1):
        carried = np.eye(3) + carried @ (np.eye(3) - size * hessian)
        total += np.einsum("aij,raj->rai", size * carried, noise[shock - 1])
    scale = [
        np.linalg.inv(sqrtm(np.linalg.solve(h, s) @ np.linalg.inv(h)))
        for h, s in zip(hessian, gram, strict=True)
    ]
    records = records_of(cell, (steps,), range(3), "leading_mean")
    parts = Representation(hessian, gram, np.array([steps]), 1.0, 0.8, 300).split(
        *(records[name] for name in ("error", "leading_mean", "start_error"))
    )
    expected = -np.einsum("aij,raj->rai", scale, total) / np.sqrt(steps)
    np.testing.assert_allclose(parts["rest"][:, 0], expected, atol=1e-8)


@pytest.mark.parametrize("mean", [(0.0,) * 3, CELL.context_mean])
@pytest.mark.parametrize(("weight", "smoothing"), [("vanilla", 0), ("sqrt-ipw", 0), ("ipw", 0), ("ipw", 0.3)])
def test_the_gradient_is_linear_under_ipw_and_for_centred_vanilla_alone(mean, weight, smoothing):
    """It is linear where H does not depend on the policy's coefficients."""
    cell = Cell(dimension=3, context_mean=mean, weight=weight, smoothing=smoothing)
    policies = ModifiedEpsilonGreedy(0.2), Exponential(0.05)
    hessians = np.array(
        [limits(replace(cell, policy=one, gap=gap))[0] for one in policies for gap in (0, 0.5, 2)]
    )
    is_linear = (weight, smoothing) == ("ipw", 0) or (weight == "vanilla" and not any(mean))
    assert np.allclose(hessians, hessians[0], atol=1e-10) == is_linear
