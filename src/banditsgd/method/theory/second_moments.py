"""Exact second moments of vanilla SGD in the linear model, and the coverage and remainder that follow.

With two arms and X ~ N(0, I), each of the paper's policies has P(a | x) + P(a | −x) = 1 whatever θ is. An arm
therefore sees any even function of x with probability ½, and one coordinate δ of its error satisfies

    v_t = Var δ_t = v_{t−1}·(1 − η_t + (p + 2)·η_t²/2) + η_t²·σ²/2,     v_0 = the start's variance,
    Cov(δ_t, δ_s) = v_s·∏_{s<k≤t} (1 − η_k/2),
    H = ½,     E Ŝ_t = the mean over s < t of (σ² + (p + 2)·v_s)/2.

Neither the policy nor the gap appears. The recursion does not apply to contexts with a nonzero mean or a
correlation, to other weights or losses, to more than two arms, or to a fixed start other than θ*.
"""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from banditsgd.method.arithmetic import Array, formula
from banditsgd.method.compiling import compiled
from banditsgd.method.intervals import normal_critical_value
from banditsgd.method.schedules import BurnIn, burnt_steps, step_size, tie_threshold


@dataclass(frozen=True)
class SecondMoments:
    """Variances of one coordinate of √t(θ̄_t − θ*), at each of several t."""

    variance: Array  # exact
    plugin_variance: Array  # H⁻¹·E Ŝ·H⁻¹, which the plug-in estimates
    limit: float  # H⁻¹SH⁻¹

    def length(self, level: float) -> Array:
        """Approximate the plug-in interval's mean length times √t, with Ĥ and Ŝ at their means."""
        return 2 * normal_critical_value(level) * np.sqrt(self.plugin_variance)

    def coverage(self, level: float) -> Array:
        """Approximate that interval's coverage, taking θ̄ to be normal.

        Both approximations fail where the early steps are unstable, which gives the error heavy tails.
        """
        with np.errstate(all="ignore"):
            return 2 * ndtr(self.length(level) / 2 / np.sqrt(self.variance)) - 1


@formula
def _next_variance(variance: float, size: float, p: int, sigma: float) -> float:
    return variance * (1 - size + (p + 2) * size**2 / 2) + (size * sigma) ** 2 / 2


def _sums(
    steps: int, burnt: int, p: int, sigma: float, start: float, eta: float, alpha: float, meltdown: int
) -> tuple[float, float]:
    """Compute Var Σ δ_s and Σ v_s, both over burnt ≤ s < steps."""
    variance, with_earlier, of_sum, variances = start, 0.0, 0.0, 0.0
    for step in range(1, steps + 1):
        size = step_size(step, eta, alpha, meltdown)
        if step > burnt:
            of_sum += variance + 2 * with_earlier
            variances += variance
            with_earlier = (with_earlier + variance) * (1 - size / 2)  # Cov(δ_step, the sum so far)
        variance = _next_variance(variance, size, p, sigma)
    return of_sum, variances


def second_moments(
    times: Sequence[int],
    start_variance: float,
    dimension: int,
    sigma: float,
    eta: float,
    alpha: float,
    meltdown: int,
    burn_in: BurnIn = 0,
) -> SecondMoments:
    """Run the recursion from θ_0 ~ N(θ*, start_variance·I). A burn-in is left out of θ̄, Ĥ and Ŝ."""
    steps, burnt = np.array(times), np.array([burnt_steps(burn_in, time) for time in times])
    if ((kept := steps - burnt) < 1).any():
        raise ValueError(f"a burn-in of {burn_in} leaves nothing of {min(times)} steps")
    settings = (dimension, float(sigma), float(start_variance), float(eta), float(alpha), meltdown)
    sums = [compiled(_sums)(*window, *settings) for window in zip(steps, burnt, strict=True)]
    of_sum, variances = np.reshape(sums, (-1, 2)).T
    limit = 2 * sigma**2
    plugin = limit + 2 * (dimension + 2) * variances / kept
    return SecondMoments(steps * (of_sum / kept**2), steps / kept * plugin, limit)


def _variances(
    p: int, sigma: float, variance: float, eta: float, alpha: float, meltdown: int, sizes: Array, out: Array
) -> None:
    """Fill `sizes` with η_1, η_2, …, and `out` with v_0, v_1, …."""
    for index in range(len(out)):
        sizes[index], out[index] = step_size(index + 1, eta, alpha, meltdown), variance
        variance = _next_variance(variance, sizes[index], p, sigma)


def _multipliers(steps: int, sizes: Array, out: Array) -> None:
    """Fill `out` with q_1 … q_t, where q_i = η_i·Σ_{i≤k<t} ∏_{i<j≤k} (1 − η_j/2) is the paper's Q_i^t."""
    later = 0.0
    for index in range(steps - 1, -1, -1):
        out[index] = sizes[index] * later
        later = 1 + (1 - sizes[index] / 2) * later


def remainder_squares(
    times: Sequence[int],
    start_variance: float,
    dimension: int,
    sigma: float,
    eta: float,
    alpha: float,
    meltdown: int,
    epsilon: float,
    gap: float,
    is_modified: bool = False,
) -> dict[str, Array]:
    """Approximate the mean squared norm of each part of the Bahadur remainder under ε-greedy, at each t.

    With ⟨·⟩ the mean over the steps and Σ = 2σ², each of the 2p coordinates has

    - "start" (R₂): what is left of θ_0 − θ*;
    - "noise" (in R₁): (2p + 3)/4·⟨q²v⟩/Σ, from the random Hessian xxᵀ;
    - "actions" (in R₁): σ²⟨q²m⟩/Σ, where m is the chance that an action differs from that of θ*'s policy;
    - "covariance" (R₄): (√⟨q²/4⟩ − 1)².

    m is (1 − ε)/π times the mean angle between the estimated and the true difference of the arms. That takes
    the errors to be normal, and small beside the gap. The modified policy plays evenly while its threshold
    exceeds the gap, and m is then (1 − ε)/2. The parts' correlations are left out.
    """
    p, limit, last = dimension, 2 * sigma**2, max(times)
    (sizes, variances), found = np.empty((2, last)), []
    settings = (p, float(sigma), float(start_variance), float(eta), float(alpha), meltdown)
    compiled(_variances)(*settings, sizes, variances)
    mean_chi = math.sqrt(2) * math.exp(math.lgamma(p / 2) - math.lgamma((p - 1) / 2)) if p > 1 else 0.0
    differing = (1 - epsilon) * np.minimum(np.sqrt(2 * variances) * mean_chi / (math.pi * gap), 0.5)
    if is_modified:
        even_steps = bisect(range(1, last + 1), False, key=lambda step: tie_threshold(step, alpha) < gap)
        differing[:even_steps] = (1 - epsilon) / 2
    for t in times:
        compiled(_multipliers)(t, sizes, q := np.empty(t))
        start_left = (1 - sizes[0] / 2) * q[0] / sizes[0] + 1  # Σ_{k<t} ∏_{j≤k} (1 − η_j/2)
        found.append(
            (
                start_variance * start_left**2 / t / limit,
                (2 * p + 3) / 4 * np.mean(q**2 * variances[:t]) / limit,
                sigma**2 * np.mean(q**2 * differing[:t]) / limit,
                (math.sqrt(np.mean(q**2) / 4) - 1) ** 2,
            )
        )
    return dict(zip(("start", "noise", "actions", "covariance"), 2 * p * np.transpose(found), strict=True))
