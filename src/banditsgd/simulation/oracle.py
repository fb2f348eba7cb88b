"""The oracle interval's standard deviations, from the limits H and S: in closed form, or by Monte Carlo."""

import math

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import limiting_covariance, standard_errors
from banditsgd.method.losses import LOGISTIC, loss_curvature
from banditsgd.method.policies import (
    POLICIES,
    EpsilonGreedy,
    FlooredPolicy,
    Policy,
    Thompson,
    best_arms,
    floored_softmax,
    greedy_probability,
    with_floor,
)
from banditsgd.method.theory.closed_forms import limit_matrices, noise_constants, plays_equal_arms_evenly
from banditsgd.method.weights import smoothed_weight, weight_exponent
from banditsgd.simulation.cell import KERNEL_POLICIES, Cell
from banditsgd.simulation.general.environment import (
    checked_weights,
    draw_contexts,
    draw_noise,
    noise_quantile,
)

DRAWS, _DRAWS_AT_ONCE = 200_000, 10_000


def has_closed_form(cell: Cell) -> bool:
    """Say whether the cell has two arms, contexts N(μ, I), a named noise and weight, and is not logistic."""
    other_contexts = cell.contexts or cell.intercept or cell.context_correlation
    functions = callable(cell.noise) or callable(cell.weight)
    return cell.shape[0] == 2 and cell.loss != "logistic" and not other_contexts and not functions


def why_no_oracle(cell: Cell) -> str | None:
    """Say why H and S are unknown or do not exist, if so."""
    rule, truth = cell.rule, cell.truth
    if cell.reward:
        return "S is unknown for a reward function"
    if cell.loss == "quantile" and callable(cell.noise):
        return "the density of the noise function at its quantile is unknown"
    if len(truth) == 1:
        return None
    if type(rule) not in (KERNEL_POLICIES if has_closed_form(cell) else POLICIES.values()):
        return "the limit of the policy's probabilities is unknown"
    assert isinstance(rule, Policy)
    if len(set(map(tuple, truth))) < len(truth) and not plays_equal_arms_evenly(rule):
        return f"the probabilities of equal arms have no limit under {rule.name}"
    if has_closed_form(cell) and np.isnan(_closed_form(cell)).any():
        return "the limiting variance is infinite"
    return None


def _noise_constants(cell: Cell) -> tuple[float, float]:
    """Give the factors of H and S that do not depend on the context."""
    if cell.loss == "logistic" or callable(cell.noise):
        return 1.0, 1.0
    for_hessian, for_gram = noise_constants(cell.loss, cell.sigma, cell.tau)
    if cell.loss == "quantile" and cell.noise == "student-t":
        for_hessian = 2 / (math.pi * cell.sigma * (1 + noise_quantile(cell) ** 2) ** 2)  # its density there
    return for_hessian, for_gram


def _closed_form(cell: Cell) -> tuple[Array, Array]:
    rule, weight = cell.rule, cell.weight
    assert isinstance(rule, Policy) and not callable(weight)
    gamma, mean = weight_exponent(weight), np.array(cell.mean)
    return limit_matrices(rule, gamma, cell.truth, mean, _noise_constants(cell), cell.smoothing)


def _limiting_probabilities(cell: Cell, scores: Array) -> Array:
    """Compute the limit of the policy's probabilities, for true scores of shape (rows, arms)."""
    rule, truth = cell.rule, cell.truth
    if len(truth) == 1:
        return np.ones_like(scores)
    equal = (truth[:, None] == truth).all(axis=-1)
    shares = (equal / equal.sum(axis=1))[best_arms(scores)]
    if isinstance(rule, EpsilonGreedy):
        return greedy_probability(shares, rule.epsilon, len(truth))
    assert isinstance(rule, FlooredPolicy)
    return (
        with_floor(shares, rule.floor) if isinstance(rule, Thompson) else floored_softmax(scores, rule.floor)
    )


def _monte_carlo(cell: Cell) -> tuple[Array, Array]:
    """Average p·w·ℓ″·xxᵀ and p·w²·ℓ′²·xxᵀ at θ* over contexts. The draws are the same for every seed."""
    (arms, p), generator = cell.shape, np.random.default_rng(0)
    totals = np.zeros((2, arms, p, p))
    for _ in range(DRAWS // _DRAWS_AT_ONCE):
        (x,) = draw_contexts(cell, [generator], _DRAWS_AT_ONCE)
        scores = x @ cell.truth.T
        probability = _limiting_probabilities(cell, scores)
        if callable(cell.weight):
            weight = checked_weights(cell.weight, probability.ravel()).reshape(probability.shape)
        else:
            weight = smoothed_weight(probability, arms, weight_exponent(cell.weight), cell.smoothing)
        curvature = variance = loss_curvature(LOGISTIC, scores) if cell.loss == "logistic" else 1.0
        if cell.loss == "linear" and callable(cell.noise):
            variance = draw_noise(cell, [generator], x[None]).T ** 2
        for total, factor in zip(totals, (weight * curvature, weight**2 * variance), strict=True):
            total += [(x.T * of_arm) @ x for of_arm in (probability * factor).T]
    for_hessian, for_gram = _noise_constants(cell)
    return for_hessian * totals[0] / DRAWS, for_gram * totals[1] / DRAWS


def limits(cell: Cell) -> tuple[Array, Array]:
    """Compute the limits H and S, each of shape (arms, p, p). They are NaN where there is no limit."""
    return _closed_form(cell) if has_closed_form(cell) else _monte_carlo(cell)


def oracle_covariance(cell: Cell) -> Array:
    """Compute the limiting covariance of √t(θ̄ − θ*), as (arms, p, p). It is NaN if H is singular."""
    hessian, gram = limits(cell)
    if np.isnan(hessian).any() or (np.linalg.matrix_rank(hessian) < cell.shape[1]).any():
        return np.full(hessian.shape, np.nan)
    return limiting_covariance(hessian, gram)


def oracle_deviation(cell: Cell) -> Array:
    """Compute the limiting standard deviations of √t(θ̄ − θ*), as (arms, p)."""
    return standard_errors(oracle_covariance(cell), 1)
