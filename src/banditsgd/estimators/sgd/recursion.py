"""The paper's recursion over a table of rows, for any number of arms, in loops that Numba compiles.

`method.algorithm` is the plain version, and a test holds the two equal.
"""

from typing import NamedTuple

import numpy as np

from banditsgd.estimators.arm_estimate import ArmTotals
from banditsgd.estimators.learner import LossFunction
from banditsgd.method.arithmetic import Array, Value, formula
from banditsgd.method.losses import QUANTILE, loss_curvature, loss_slope, plugin_terms
from banditsgd.method.schedules import ALPHA, MELTDOWN, step_size

_RUNAWAY = 1e12  # a score this many times the largest reward has diverged
ARM_TOTALS = np.dtype((np.record, [(name, float) for name in ArmTotals._fields]))


class RecursionState(NamedTuple):
    """The iterate, and the sums over all rows that the checks of an arm need."""

    theta: Array  # (arms, columns)
    totals: Array  # (arms,) records with the fields of `ArmTotals`
    origin: Array  # (columns,): the first row's features, if there is an intercept
    cross_products: Array  # (arms, columns, columns): Σ xxᵀ of x − origin


class StretchSums(NamedTuple):
    """Sums over the steps s = 1, 2, … since the last restart, from which θ̄, Ĥ, Ŝ and V follow."""

    anchor: Array  # θ at the restart. Sums about it keep their precision when θ is far from 0
    path: Array  # D = Σ (θ − anchor)
    hessian: Array  # Σ w·ℓ″·xxᵀ, by arm
    gram: Array  # Σ (w·ℓ′)²·xxᵀ, by arm
    gradient_sum: Array  # Σ w·(ℓ′ − ℓ″·xᵀθ)·x, by arm: the gradients, extrapolated to θ = 0
    # Random scaling's sums of the path, as in `method.sums.Bridge`. They are empty unless it is used.
    path_sum: Array  # Σ D_s
    timed_path_sum: Array  # Σ s·D_s
    path_products: Array  # Σ D_s·D_sᵀ


@formula
def _add_iterate(stretch: StretchSums, theta: Array) -> None:
    """Add every arm's coefficients to the sum from which their mean is taken."""
    n_arms, p = theta.shape
    for arm in range(n_arms):
        for i in range(p):
            stretch.path[arm, i] += theta[arm, i] - stretch.anchor[arm, i]


@formula
def _add_path(stretch: StretchSums, time: int) -> None:
    """Add the path D_s, at step s = `time` of the stretch, to random scaling's three sums."""
    path = stretch.path
    n_arms, p = path.shape
    for arm in range(n_arms):
        for i in range(p):
            stretch.path_sum[arm, i] += path[arm, i]
            stretch.timed_path_sum[arm, i] += time * path[arm, i]
            for other in range(n_arms):
                for j in range(p):
                    stretch.path_products[arm, i, other, j] += path[arm, i] * path[other, j]


@formula
def _add_to_totals(totals: Value, reward: float, weight: float) -> None:
    """Count one row in its arm's record of totals."""
    totals.rows += 1
    totals.weight_sum += weight
    totals.squared_weight_sum += weight * weight
    totals.reward_sum += reward
    totals.min_reward = min(totals.min_reward, reward)
    totals.max_reward = max(totals.max_reward, reward)


def take_steps(
    rows: Array,
    arms: Array,
    loss: LossFunction,
    eta: float,
    steps_done: int,
    stretch_start: int,
    state: RecursionState,
    stretch: StretchSums,
) -> int:
    """Take the step θ_t = θ_{t−1} − η_t·w_t·∇ℓ for each row, updating `state` and `stretch` in place.

    A row is its model columns, its reward and its weight, and `arms` has the index of its arm. The stretch
    began after step `stretch_start`. Returns the steps taken, which stop short at a row that diverges.
    """
    theta, origin = state.theta, state.origin
    p = len(origin)
    for row in range(len(arms)):
        x, reward, weight, arm = rows[row, :p], rows[row, p], rows[row, p + 1], arms[row]
        t, totals = steps_done + row + 1, state.totals[arm]
        score = 0.0
        for i in range(p):
            score += x[i] * theta[arm, i]
        if not abs(score) <= _RUNAWAY * max(1.0, abs(reward), totals.max_reward, -totals.min_reward):
            return row
        _add_to_totals(totals, reward, weight)
        _add_iterate(stretch, theta)
        if loss.kind == QUANTILE:
            _add_path(stretch, t - stretch_start)

        slope = loss_slope(loss.kind, score, reward, loss.tau)
        curvature = 0.0 if loss.kind == QUANTILE else loss_curvature(loss.kind, score)
        in_hessian, in_gram = plugin_terms(weight, slope, curvature)
        for i in range(p):
            stretch.gradient_sum[arm, i] += (weight * slope - in_hessian * score) * x[i]
            for j in range(p):
                stretch.hessian[arm, i, j] += in_hessian * (x[i] * x[j])
                stretch.gram[arm, i, j] += in_gram * (x[i] * x[j])
                state.cross_products[arm, i, j] += (x[i] - origin[i]) * (x[j] - origin[j])

        eta_t = step_size(t, eta, ALPHA, MELTDOWN)
        for i in range(p):
            theta[arm, i] -= eta_t * weight * slope * x[i]
    return len(arms)
