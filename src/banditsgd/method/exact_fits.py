"""Exact minimisers of ½βᵀAβ − bᵀβ + Σ w·ℓ(zᵀβ, y): rows in hand, plus a quadratic for earlier rows.

`z` has shape (coefficients, rows) and should be well scaled.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from banditsgd.method.arithmetic import Array, normal_density
from banditsgd.method.intervals import normal_critical_value
from banditsgd.method.losses import LOGISTIC, loss_curvature, loss_slope


class Problem(NamedTuple):
    quadratic: Array
    linear: Array
    z: Array
    reward: Array
    weight: Array


def moment(x: Array, factor: Array) -> Array:
    """Σ factor·xxᵀ over the columns of x."""
    return (x * factor) @ x.T


def solve(matrix: Array, right: Array) -> Array:
    try:
        return np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError:  # weights or curvatures that span more than a float's precision
        return np.linalg.pinv(matrix, hermitian=True) @ right


def fit_logistic(problem: Problem, start: Array, pseudo_weight: Array) -> Array:
    """Damped Newton steps. Each row also counts `pseudo_weight` times as half a success, so β is finite."""
    quadratic, linear, z, reward, weight = problem
    total = weight + pseudo_weight
    reward = (weight * reward + pseudo_weight / 2) / total

    def objective(beta: Array) -> float:
        score = beta @ z
        return float(
            beta @ (quadratic @ beta / 2 - linear) + total @ (np.logaddexp(0, score) - reward * score)
        )

    beta, value = start, objective(start)
    for _ in range(100):
        score = beta @ z
        gradient = quadratic @ beta - linear + z @ (total * loss_slope(LOGISTIC, score, reward, 0.0))
        step = solve(quadratic + moment(z, total * loss_curvature(LOGISTIC, score)), gradient)
        if gradient @ step < 1e-9 * weight.mean():
            return beta - step
        while (lower := objective(beta - step)) > value:
            step = step / 2
        beta, value = beta - step, lower
    return beta


def fit_quantile(problem: Problem, start: Array, tau: float) -> tuple[Array, Array]:
    """β and each row's slope, by Mehrotra's interior-point method.

    A weighted residual is `above − below`. The dual variable, minus the slope, lies in [τ − 1, τ].
    """
    quadratic, linear = problem.quadratic, problem.linear
    z, reward = problem.z * problem.weight, problem.reward * problem.weight
    beta, residual = start, reward - start @ z
    scale = np.abs(residual).mean()
    dual = np.zeros(len(reward))
    above, below = np.maximum(residual, 0) + scale, np.maximum(-residual, 0) + scale
    for _ in range(200):
        room_up, room_down = tau - dual, 1 - tau + dual
        gap = (above @ room_up + below @ room_down) / (2 * len(reward))
        if gap <= 1e-10 * scale or min(room_up.min(), room_down.min()) < 1e-15:
            break
        scaling = 1 / (above / room_up + below / room_down)
        normal, imbalance = quadratic + moment(z, scaling), linear + z @ dual - quadratic @ beta
        aim_up = aim_down = np.zeros(1)
        for is_predictor in (True, False):
            pull = reward - beta @ z - aim_up / room_up + aim_down / room_down
            d_beta = solve(normal, imbalance + z @ (scaling * pull))
            d_dual = scaling * (pull - d_beta @ z)
            d_above = (aim_up + above * d_dual) / room_up - above
            d_below = (aim_down - below * d_dual) / room_down - below
            speeds = (d_dual / room_up, -d_dual / room_down, -d_above / above, -d_below / below)
            length = 0.995 / max(0.995, *(speed.max() for speed in speeds))
            if is_predictor:
                target = gap * max((1 - length) ** 2, 1e-4)
                aim_up, aim_down = target + length * d_above * d_dual, target - length * d_below * d_dual
        beta, dual = beta + length * d_beta, dual + length * d_dual
        above, below = above + length * d_above, below + length * d_below
    return beta, -dual


def quantile_curvature(
    residual: Array, leverage: Array, tau: float, rows: int, span: float
) -> tuple[Array, bool]:
    """A kernel estimate of each row's noise density at the quantile, and whether ties leave none to estimate.

    The kernel spans the share of residuals that Hall and Sheather's rule gives for `rows` rows, so it has
    no unit. It is widened by each row's own uncertainty, or a rare category would see only itself.
    `span` is the range of all the rewards so far.
    """
    z = NormalDist().inv_cdf(tau)
    shape = 1.5 * normal_density(z) ** 2 / (2 * z * z + 1)
    share = min(2 * (normal_critical_value(0.95) ** 2 * shape / rows) ** (1 / 3), tau, 1 - tau)
    size = np.abs(residual)
    # An exact fit passes through as many rows as it has coefficients; those say nothing of the density.
    rank = min(int(np.ceil(leverage.sum() + share * len(size))), len(size) - 1)
    reach = float(np.partition(size, rank)[rank])
    # Below this a residual is the fit's rounding. The later terms serve when nearly all rows are tied.
    least = max(1e-6 * np.quantile(size, 0.99), 1e-8 * size.mean(), 1e-13 * span, 1e-100)
    width = max(reach, least) * np.sqrt(1 / 3 + tau * (1 - tau) * leverage * (2 / share) ** 2)
    return normal_density(np.minimum(size / width, 30.0)) / width, bool(reach < least)
