"""The limits H and S for two arms and contexts X ~ N(μ, I)."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from banditsgd.method.arithmetic import Array, normal_cdf, normal_density
from banditsgd.method.policies import (
    EpsilonGreedy,
    Exponential,
    HodgesThompson,
    ModifiedEpsilonGreedy,
    Policy,
    Thompson,
    exponential_probability,
    greedy_probability,
)
from banditsgd.method.weights import smoothed_weight
from banditsgd.support.checks import require_choice

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(200)
_CUTOFF = 12.0  # standard deviations beyond which the normal density adds nothing


def second_moment(moments: Array, mean: Array, direction: Array) -> Array:
    """Build E[g(Z)XXᵀ] from the moments E[g(Z)Zᵏ], k = 0, 1, 2, where Z = νᵀ(X − μ)."""
    along, cross = np.outer(direction, direction), np.outer(mean, direction)
    across = np.eye(len(mean)) + np.outer(mean, mean) - along
    return moments[0] * across + moments[1] * (cross + cross.T) + moments[2] * along


def half_space_moments(a: float) -> Array:
    """Compute E[1{Z > −a}Zᵏ] for k = 0, 1, 2 and a standard normal Z.

    They give G_0 = Φ(a)(I + μμᵀ) + f(a)(μνᵀ + νμᵀ − a·ννᵀ), with a = μᵀν.
    """
    return np.array([normal_cdf(a), normal_density(a), normal_cdf(a) - a * normal_density(a)])


def _expected_moments(policy: Policy, value: Callable[[Array], Array], gap: float, a: float) -> Array:
    """Compute E[value(p)Zᵏ] for k = 0, 1, 2 and a standard normal Z.

    p is the policy's limiting probability for an arm whose score leads by gap·(a + Z).
    """
    everywhere = np.array([1.0, 0.0, 1.0])
    if gap == 0:
        return value(np.array(0.5)) * everywhere
    if isinstance(policy, Exponential):
        # The floor puts two kinks in the integrand, so each smooth piece gets its own rule.
        kink = np.log(1 / policy.floor - 1) / gap
        moments = np.zeros(3)
        for low, high in pairwise(np.clip([-_CUTOFF, -kink - a, kink - a, _CUTOFF], -_CUTOFF, _CUTOFF)):
            z = low + (high - low) * (_NODES + 1) / 2
            mass = (high - low) / 2 * _NODE_WEIGHTS * normal_density(z)
            weighted = mass * value(exponential_probability(gap * (a + z), policy.floor))
            moments += [weighted.sum(), weighted @ z, weighted @ z**2]
        return moments
    # Thompson sampling ends up greedy but for its floor.
    assert isinstance(policy, EpsilonGreedy | Thompson | HodgesThompson)
    epsilon = policy.epsilon if isinstance(policy, EpsilonGreedy) else 2 * policy.floor
    ahead, behind = value(greedy_probability(np.array([1.0, 0.0]), epsilon, 2))
    return ahead * half_space_moments(a) + behind * (everywhere - half_space_moments(a))


def noise_constants(loss: str, sigma: float, tau: float) -> tuple[float, float]:
    """Give the factors c_H and c_S of H and S for normal noise.

    They are 1 and σ² for the linear loss, and the density at the τ-quantile and τ(1 − τ) for the quantile's.
    """
    if loss == "linear":
        return 1.0, sigma**2
    require_choice("loss", loss, ("linear", "quantile"))
    return normal_density(NormalDist().inv_cdf(tau)) / sigma, tau * (1 - tau)


def _weighted_probability(probability: Array, gamma: float, smoothing: float, power: int) -> Array:
    """Compute p·w^power. At p = 0 give its limit, or NaN where that is infinite."""
    exponent = 1.0 if smoothing else 1 + power * gamma  # of p, as it tends to 0
    at_zero = 0.0 if exponent > 0 else 0.5 if exponent == 0 else np.nan
    positive = np.where(probability > 0, probability, 1.0)
    return np.where(
        probability > 0, probability * smoothed_weight(positive, 2, gamma, smoothing) ** power, at_zero
    )


def plays_equal_arms_evenly(policy: Policy) -> bool:
    """Say whether each of two equal arms' probability tends to ½."""
    never_greedy = isinstance(policy, EpsilonGreedy) and policy.epsilon == 1
    return never_greedy or isinstance(policy, ModifiedEpsilonGreedy | Exponential | HodgesThompson)


def limit_matrices(
    policy: Policy,
    gamma: float,
    truth: Array,
    mean: Array,
    constants: tuple[float, float],
    smoothing: float = 0.0,
) -> tuple[Array, Array]:
    """Compute the limits H_a = c_H·E[p_a·w·XXᵀ] and S_a = c_S·E[p_a·w²·XXᵀ], each of shape (2, p, p).

    They are NaN for equal arms under classical ε-greedy or Thompson sampling, whose probabilities then have
    no limit. S is also NaN where ε_t → 0 and γ < −½, for it is then infinite.
    """
    difference = truth[0] - truth[1]
    gap = float(np.linalg.norm(difference))
    limits = np.full((2, 2, len(mean), len(mean)), np.nan)
    if gap > 0 or plays_equal_arms_evenly(policy):
        values = [partial(_weighted_probability, gamma=gamma, smoothing=smoothing, power=k) for k in (1, 2)]
        for arm, direction in enumerate(np.array([difference, -difference]) / (gap or 1.0)):
            for which, value in enumerate(values):
                moments = _expected_moments(policy, value, gap, float(mean @ direction))
                limits[which, arm] = constants[which] * second_moment(moments, mean, direction)
    return limits[0], limits[1]
