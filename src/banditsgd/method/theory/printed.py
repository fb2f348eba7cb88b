"""The formulas of the paper that hold an error, exactly as it prints them. Nothing computes with these.

They are for X ~ N(μ, I), a unit vector ν between the arms, a = μᵀν, and σ = 1.
"""

import numpy as np

from banditsgd.method.arithmetic import Array, normal_cdf, normal_density
from banditsgd.method.schedules import step_size


def printed_half_moment(mean: Array, direction: Array) -> Array:
    """Section 4.1's G_0 = Φ(a)(I + μμᵀ) + a·f(a)·ννᵀ."""
    a = float(mean @ direction)
    whole = np.eye(len(mean)) + np.outer(mean, mean)
    return normal_cdf(a) * whole + a * normal_density(a) * np.outer(direction, direction)


def _eigenvalue(ahead: float, behind: float, epsilon: float, gamma: float) -> float:
    """g(γ), from the second moments of the contexts in which an arm is ahead and behind."""
    probabilities, moments = np.array([1 - epsilon / 2, epsilon / 2]), np.array([ahead, behind])
    return float(probabilities ** (1 + 2 * gamma) @ moments / (probabilities ** (1 + gamma) @ moments) ** 2)


def printed_eigenvalues(mean: Array, direction: Array, epsilon: float, gamma: float) -> Array:
    """Section D.3's d_1, d_1 + d_2 and d_1 + d_3: arm 0's, for a μ that is not parallel to ν."""
    a = float(mean @ direction)
    share, a_density, norm_factor = normal_cdf(a), a * normal_density(a), 1 + mean @ mean
    moments = [
        (share, 1 - share),
        (share * norm_factor, (1 - share) * norm_factor),
        (share + a_density, 1 - share - a_density),
    ]
    return np.array([_eigenvalue(ahead, behind, epsilon, gamma) for ahead, behind in moments])


def printed_variance_along(a: float, epsilon: float, gamma: float) -> float:
    """Section D.3's c_3 + c_4: arm 1's variance along ν, for μ = a·ν."""
    share, a_density, norm_factor = normal_cdf(a), a * normal_density(a), 1 + a * a
    return _eigenvalue((1 - share) * norm_factor + a_density, share * norm_factor - a_density, epsilon, gamma)


def printed_multipliers(curvature: float, steps: int, eta: float, alpha: float, meltdown: int) -> Array:
    """Section 3.2's Q_1 … Q_t for H = curvature·I. Its W is +Σ Q_i·ξ_i, standardised."""
    sizes = [step_size(step, eta, alpha, meltdown) for step in range(1, steps + 1)]
    multipliers, products = np.zeros(steps), 0.0  # Σ_j ∏_k (1 − η_k·H), built from the last step back
    for index in reversed(range(steps - 1)):
        products = 1 + (1 - sizes[index + 1] * curvature) * products
        multipliers[index] = sizes[index] * products
    return multipliers


def printed_least_loss(epsilon: float, gamma: float) -> float:
    """Remark 4.4's constant, the population loss at θ*, for the weight φ(p) = (2p)^γ."""
    probabilities = np.array([1 - epsilon / 2, epsilon / 2, 1 / 2])
    return float(probabilities @ (2 * probabilities) ** gamma / 2)


def printed_half_space_gradient(mean: Array, direction: Array) -> Array:
    """Lemma J.1's gradient of P(θᵀX > 0) at any θ along ν: the integral of x·p(x) over the plane νᵀx = 0."""
    a = float(mean @ direction)
    return normal_density(a) * (mean - a * direction)
