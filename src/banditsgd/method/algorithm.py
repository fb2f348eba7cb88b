"""The paper's method, whole and in plain NumPy: weighted, averaged SGD with a plug-in interval.

Chang, Chen, Lai, Li, Liu and Zhang, arXiv:2212.14883. Numbers in parentheses are its equations. At step t,
see a context x, play an arm with the probabilities that a policy gives, and pass the reward to `step`.
Every array may have leading axes, written "…", for independent replications.

This file is the specification, so it uses nothing else of the package. The general simulation engine runs
it, and tests hold the SIMD kernel and `--method sgd` equal to it on the same draws. With `init`, `step` and
`estimate` it is a method that `simulate` takes, so a copy is the place to start your own.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Value = Any  # a number, or an array with one for each replication


class State(NamedTuple):
    """The state after t steps. Ĥ and Ŝ are block diagonal, so each arm keeps its own block."""

    t: int
    theta: Array  # θ_t, of shape (…, arms, p)
    theta_sum: Array  # θ_0 + … + θ_{t−1}, which is t·θ̄_t
    hessian_sum: Array  # t·Ĥ_t, of shape (…, arms, p, p)
    gram_sum: Array  # t·Ŝ_t, likewise


def init(theta_0: Array) -> State:
    """Start from θ_0, which has a row for each arm."""
    blocks = (*theta_0.shape, theta_0.shape[-1])
    return State(0, theta_0, np.zeros_like(theta_0, float), np.zeros(blocks), np.zeros(blocks))


def step(
    state: State,
    x: Array,
    arm: Value,
    reward: Value,
    propensity: Value,  # the probability that the policy gave to `arm`
    *,
    loss: str = "linear",
    tau: float = 0.75,
    gamma: Value = 0.0,  # vanilla is 0 (10), sqrt-IPW is −½ (9), and IPW is −1 (8)
    eta: Value = 2.5,  # the paper does not state it; this value fits its tables
    alpha: float = 0.8,
    meltdown: int = 300,  # the step size is constant for so many steps
) -> State:
    """Learn from one reward: update the played arm's θ, and add to the sums behind θ̄, Ĥ and Ŝ."""
    t, arms = state.t + 1, state.theta.shape[-2]
    step_size = eta * max(t, meltdown) ** -alpha  # η_t, Section 5.1
    weight = (arms * np.asarray(propensity)) ** gamma  # w_t = (|A|·p)^γ, Section 4.1
    played = np.expand_dims(arm, -1) == np.arange(arms)
    slope, curvature = loss_derivatives(loss, scores(state.theta, x), np.expand_dims(reward, -1), tau)

    theta = descend(state.theta, x, played, slope, step_size * weight)
    one_row = (np.expand_dims(term, -1) for term in (played, weight, slope, curvature))
    hessian, gram = plugin_sums(x[..., None, :], *one_row)
    theta_sum = state.theta_sum + state.theta  # θ̄_t averages θ_0 … θ_{t−1}, Theorem 3.1
    return State(t, theta, theta_sum, state.hessian_sum + hessian, state.gram_sum + gram)


def scores(theta: Array, x: Array) -> Array:
    """Compute each arm's score xᵀθ, of shape (…, arms)."""
    return np.add.reduce(theta * x[..., None, :], axis=-1)


def loss_derivatives(loss: str, score: Array, reward: Array, tau: float) -> tuple[Array, Value]:
    """Differentiate the loss in the score, so that ∇ℓ = slope·x and ∇²ℓ = curvature·xxᵀ."""
    if loss == "linear":  # Example 2.1
        return score - reward, 1.0
    if loss == "quantile":  # Example 2.2; it has no second derivative, and so no plug-in interval
        return (reward < score) - tau, np.nan
    if loss == "logistic":  # Example 2.3, with the paper's rewards −1 and 1 written as 0 and 1
        mean = 1 / (1 + np.exp(-score))
        return mean - reward, mean * (1 - mean)
    raise ValueError(f"loss must be linear, quantile or logistic, not {loss!r}")


def descend(theta: Array, x: Array, played: Array, slope: Array, rate: Array) -> Array:
    """Compute θ_t = θ_{t−1} − η_t·w_t·∇ℓ for the arm that `played` marks (7). `rate` is η_t·w_t."""
    return theta - (played * rate[..., None] * slope)[..., None] * x[..., None, :]


def plugin_sums(
    x: Array, played: Array, weight: Array, slope: Array, curvature: Value
) -> tuple[Array, Array]:
    """Sum w·∇²ℓ and w²·∇ℓ∇ℓᵀ over each arm's rows, for Ĥ and Ŝ (Section 3.3).

    `x` has the shape (…, rows, p), `weight` (…, rows), and the others (…, arms, rows).
    """
    weight, (*leading, rows, p) = played * weight[..., None, :], x.shape
    factors = np.concatenate([weight * curvature, (weight * slope) ** 2], axis=-2)
    scaled = factors[..., None, :] * x.mT.copy()[..., None, :, :]
    sums = (scaled.reshape(*leading, -1, rows) @ x).reshape(*leading, 2, -1, p, p)  # one product for all
    return sums[..., 0, :, :, :], sums[..., 1, :, :, :]


def estimate(state: State, kappa: float = 1e-6) -> tuple[Array, Array]:
    """Give θ̄_t and its plug-in covariance. The paper gives no value for the floor κ₁, so `kappa` is ours."""
    t = state.t
    hessian, gram = state.hessian_sum / t, state.gram_sum / t
    eigenvalues, basis = np.linalg.eigh(np.nan_to_num(hessian))  # one diverged run must not stop the others
    inverse = (basis / np.maximum(eigenvalues, kappa)[..., None, :]) @ basis.mT  # H̃⁻¹, Section 3.3
    return state.theta_sum / t, inverse @ gram @ inverse / t  # estimates H⁻¹SH⁻¹/t of Theorem 3.1


def interval(state: State, z: float = 1.959963984540054, kappa: float = 1e-6) -> tuple[Array, Array]:
    """Give the lower and upper ends of each coefficient's interval (Corollary 3.5). `z` is for 95%."""
    centre, covariance = estimate(state, kappa)
    half_width = z * np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    return centre - half_width, centre + half_width


def epsilon_greedy(state: State, x: Array, epsilon: float) -> Value:
    """Give the probability of arm 0, of two, under classical ε-greedy (18)."""
    score = scores(state.theta, x)
    return (1 - epsilon) * (score[..., 0] > score[..., 1]) + epsilon / 2


def modified_epsilon_greedy(state: State, x: Array, epsilon: float, alpha: float = 0.8) -> Value:
    """Give the probability of arm 0 under the modified rule (19), which plays near-equal arms evenly."""
    distance = np.linalg.norm(state.theta[..., 0, :] - state.theta[..., 1, :], axis=-1)
    return np.where(distance <= (state.t + 1) ** (-alpha / 4), 0.5, epsilon_greedy(state, x, epsilon))


def exponential(state: State, x: Array, delta: float) -> Value:
    """Give the probability of arm 0 under the exponential policy (21), with neither arm's below δ.

    The paper clips to max(δ, p). We also lower the other arm's probability, so that the two sum to 1.
    """
    score = scores(state.theta, x)
    return np.clip(1 / (1 + np.exp(score[..., 1] - score[..., 0])), delta, 1 - delta)
