"""Exact logistic and quantile fits of the held rows, beside a quadratic for the retired ones.

The quantile fit also needs the residuals' density at 0, and a check for tied rewards.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from banditsgd.estimators.matrices import solve, weighted_cross_products
from banditsgd.method.arithmetic import Array, normal_density
from banditsgd.method.intervals import normal_critical_value

_TOLERANCE = 1e-9  # on the squared length of a step, in standard errors
_MOST_SCORE_CHANGE = 0.05  # how far a score may move before the Hessian is made again

_MOST_PIVOTS = 40  # about the cost of the interior-point method


class Objective(NamedTuple):
    """½βᵀAβ − bᵀβ + Σ w·ℓ(zᵀβ, y): a quadratic for the retired rows, plus the loss of some others."""

    quadratic: Array  # A
    linear: Array  # b
    z: Array  # (coefficients, rows); it should be well scaled
    reward: Array
    weight: Array


def logistic_terms(score: Array, reward: Array) -> tuple[Array, Array]:
    """Compute the logistic slope and curvature of `method.losses` from one exponential, for speed."""
    mean = 1.0 / (1.0 + np.exp(np.minimum(-score, 700.0)))
    return mean - reward, mean * (1.0 - mean)


def fit_logistic(objective: Objective, start: Array, pseudo_weight: Array) -> Array:
    """Minimise the objective under the logistic loss by damped Newton steps from `start`, and return β.

    Each row also counts `pseudo_weight` times as half a success, so β is finite even under separation.
    """
    quadratic, linear, z, reward, weight = objective
    total = weight + pseudo_weight
    reward = (weight * reward + pseudo_weight / 2) / total
    tolerance = _TOLERANCE * weight.sum() / len(weight)

    def value_at(beta: Array) -> float:
        """Evaluate the objective, with the pseudo-rows."""
        score = beta @ z
        softplus = np.maximum(score, 0.0) + np.log1p(np.exp(-np.abs(score)))
        return float(beta @ (quadratic @ beta / 2 - linear) + total @ (softplus - reward * score))

    # A row's curvature changes by a factor of at most e to the change in its score. So a Hessian serves
    # until the scores have moved, and a step that moves none by more than 1 is sure to go downhill.
    beta, score, moved = start, start @ z, np.inf
    for _ in range(100):
        slope, curvature = logistic_terms(score, reward)
        gradient = quadratic @ beta - linear + z @ (total * slope)
        if moved > _MOST_SCORE_CHANGE:
            hessian, moved = quadratic + weighted_cross_products(z, total * curvature), 0.0
        step = solve(hessian, gradient)
        if gradient @ step < tolerance:
            return beta - step
        change = step @ z
        if (largest := np.abs(change).max()) > 1:
            value = value_at(beta)
            while value_at(beta - step) > value:
                step, change = step / 2, change / 2
        beta, score, moved = beta - step, score - change, moved + largest
    return beta


def fit_quantile(objective: Objective, start: Array, tau: float) -> tuple[Array, Array]:
    """Minimise the objective under the quantile loss. Returns β and each row's slope, a subgradient.

    The active-set method is tried first if the quadratic is well conditioned, as it is then much faster.
    """
    values = np.linalg.eigvalsh(objective.quadratic)
    if len(values) and values[0] > 1e-6 * values[-1] and (found := _active_set(objective, start, tau)):
        return found
    return _interior_point(objective, start, tau)


def _active_set(objective: Objective, start: Array, tau: float) -> tuple[Array, Array] | None:
    """Minimise by an active-set method. The active rows are those that the fit passes through.

    When the quadratic outweighs the rows, few residuals change sign and a few moves end at the minimum.
    Returns β and the slopes, or None if it takes more moves or if ties leave the slopes open.
    """
    quadratic, linear, z, reward, weight = objective
    inverse = np.linalg.inv(quadratic)
    beta, residual = start, reward - start @ z
    negative = residual < 0
    active: list[int] = []
    for _ in range(_MOST_PIVOTS):
        dual = tau - negative
        dual[active] = 0.0
        target = inverse @ (linear + z @ (weight * dual))
        if active:
            z_active = z[:, active]
            multipliers = solve(z_active.T @ inverse @ z_active, reward[active] - target @ z_active)
            target = target + inverse @ (z_active @ multipliers)
            dual[active] = multipliers / weight[active]
        move = target - beta
        rate = move @ z
        crosses = (residual < rate) != negative
        crosses[active] = False
        if not len(crossing := np.flatnonzero(crosses)):
            beta, residual = target, residual - rate
            excess = np.abs(dual[active] - (tau - 0.5)) - 0.5
            if excess.max(initial=0.0) <= 0:
                size = np.abs(residual)
                return (beta, -dual) if np.count_nonzero(size <= 1e-9 * size.mean()) == len(active) else None
            freed = active.pop(int(excess.argmax()))
            negative[freed], residual[freed] = dual[freed] < 0, 0.0
            continue
        if (curvature := move @ quadratic @ move) <= 0 or len(active) == len(z) or not rate[crossing].all():
            return None
        # Along the move the derivative is curvature·(length − 1), and it jumps at each row crossed.
        lengths = residual[crossing] / rate[crossing]
        order = lengths.argsort()
        crossing, lengths = crossing[order], lengths[order]
        stops = 1 - np.cumsum(np.abs(rate[crossing]) * weight[crossing]) / curvature
        passed = np.count_nonzero(lengths < stops)
        length = stops[passed - 1] if passed else 1.0
        if passed < len(crossing) and lengths[passed] <= length:
            length = lengths[passed]
            active.append(int(crossing[passed]))
        negative[crossing[:passed]] ^= True
        beta, residual = beta + length * move, residual - length * rate
    return None


def _interior_point(objective: Objective, start: Array, tau: float) -> tuple[Array, Array]:
    """Minimise by Mehrotra's interior-point method, which copes with ties and needs no quadratic.

    Returns β and the slopes. A weighted residual is `above − below`. The dual variable is minus the slope,
    and lies in [τ − 1, τ].
    """
    quadratic, linear = objective.quadratic, objective.linear
    z, reward = objective.z * objective.weight, objective.reward * objective.weight
    beta, residual = start, reward - start @ z
    scale = np.abs(residual).mean()
    dual = np.zeros(len(reward))
    above, below = np.maximum(residual, 0) + scale, np.maximum(-residual, 0) + scale
    for _ in range(200):
        slack_up, slack_down = tau - dual, 1 - tau + dual
        gap = (above @ slack_up + below @ slack_down) / (2 * len(reward))
        if gap <= 1e-10 * scale or min(slack_up.min(), slack_down.min()) < 1e-15:
            break
        scaling = 1 / (above / slack_up + below / slack_down)
        normal, dual_residual = (
            quadratic + weighted_cross_products(z, scaling),
            linear + z @ dual - quadratic @ beta,
        )
        target_up = target_down = np.zeros(1)
        for is_predictor in (True, False):
            right_side = reward - beta @ z - target_up / slack_up + target_down / slack_down
            d_beta = solve(normal, dual_residual + z @ (scaling * right_side))
            d_dual = scaling * (right_side - d_beta @ z)
            d_above = (target_up + above * d_dual) / slack_up - above
            d_below = (target_down - below * d_dual) / slack_down - below
            rates = (d_dual / slack_up, -d_dual / slack_down, -d_above / above, -d_below / below)
            length = 0.995 / max(0.995, *(rate.max() for rate in rates))
            if is_predictor:
                target = gap * max((1 - length) ** 2, 1e-4)
                target_up, target_down = (
                    target + length * d_above * d_dual,
                    target - length * d_below * d_dual,
                )
        beta, dual = beta + length * d_beta, dual + length * d_dual
        above, below = above + length * d_above, below + length * d_below
    return beta, -dual


def _zero_tolerance(ordered: Array, reward_range: float) -> float:
    """Return the size below which a residual counts as 0, from the sorted absolute residuals."""
    # The later terms serve when nearly all rows are tied.
    return float(
        max(
            1e-6 * ordered[int(0.99 * (len(ordered) - 1))],
            1e-8 * ordered.mean(),
            1e-13 * reward_range,
            1e-100,
        )
    )


def quantile_curvature(
    residual: Array, leverage: Array, tau: float, rows: float, reward_range: float
) -> tuple[Array, bool]:
    """Estimate each row's noise density at the quantile by a kernel, and say whether ties prevent that.

    The kernel spans the share of residuals that Hall and Sheather's rule gives for `rows` rows, so it has
    no unit. It is widened by each row's own uncertainty, or a rare category would see only itself.
    """
    z = NormalDist().inv_cdf(tau)
    shape = 1.5 * normal_density(z) ** 2 / (2 * z * z + 1)
    share = min(2 * (normal_critical_value(0.95) ** 2 * shape / rows) ** (1 / 3), tau, 1 - tau)
    size = np.abs(residual)
    # An exact fit passes through as many rows as it has coefficients; those say nothing of the density.
    rank = min(int(np.ceil(leverage.sum() + share * len(size))), len(size) - 1)
    ordered = np.sort(size)
    bandwidth, least = float(ordered[rank]), _zero_tolerance(ordered, reward_range)
    width = max(bandwidth, least) * np.sqrt(1 / 3 + tau * (1 - tau) * leverage * (2 / share) ** 2)
    return normal_density(np.minimum(size / width, 30.0)) / width, bool(bandwidth < least)


def rests_on_ties(
    reward: Array, score: Array, frequency: Array, coefficients: int, tau: float, reward_range: float
) -> bool:
    """Return whether rewards near the fit come in steps too coarse for a normal interval.

    Each row stands for `frequency` rows. A standard error moves the fit past √(nτ(1 − τ)) of n rows. Steps
    are too coarse if the fit lies on half that many, or if one value makes up much of the rewards nearest
    to it, as when it runs between two steps.
    """
    size = np.abs(reward - score)
    order = size.argsort()
    rows_per_error = np.sqrt(frequency.sum() * tau * (1 - tau))
    on_fit = order[: np.count_nonzero(size <= _zero_tolerance(size[order], reward_range))]
    if len(on_fit) > coefficients + 1 and frequency[on_fit[coefficients:]].sum() > rows_per_error / 2:
        return True
    nearest = order[: max(24, int(np.searchsorted(frequency[order].cumsum(), 4 * rows_per_error)))]
    return bool(np.unique(reward[nearest], return_counts=True)[1].max() > 0.4 * len(nearest))
