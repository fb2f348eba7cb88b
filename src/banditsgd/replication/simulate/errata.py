"""Each error in a formula: what the paper prints and what we derive, beside a Monte Carlo estimate.

The estimates are plain NumPy on the definitions, and use neither closed form nor the kernel.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr

from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import limiting_covariance
from banditsgd.method.policies import ModifiedEpsilonGreedy, greedy_probability
from banditsgd.method.schedules import ALPHA, ETA, MELTDOWN, step_size
from banditsgd.method.theory import printed
from banditsgd.method.theory.closed_forms import half_space_moments, limit_matrices, second_moment
from banditsgd.method.theory.rates import FIRST_TERM_FLOOR, remainder_exponent
from banditsgd.replication.statistics import Measured, mean, slope_by_replication

# Each erratum's name, its section, and its place there.
ERRATA = {
    "lower_bound": ("the matching lower bound on the remainder", "F.1", "Corollary 4.7"),
    "half_moment": ("the truncated second moment G₀", "4.1", "Theorem 4.3"),
    "eigendecomposition": ("the eigendecomposition of the covariance", "D.3", "equation (20)"),
    "c4_signs": ("the signs in c₄", "D.3", "c₄"),
    "loss_constant": ("the constant in the population loss", "4.1", "Remark 4.4"),
    "sign_of_w": ("the sign of W", "3.2", "Theorem 3.2"),
    "lemma_j1": ("the gradient of a half-space's probability", "J", "Lemma J.1"),
}
_TOUCH_A_CONCLUSION = ("lower_bound",)
# One counterexample is enough, so these are fixed, whatever the config.
_MEAN, _DIRECTION, ERRATA_EPSILON = np.array([1.0, 0.5, -0.3]), np.array([0.6, 0.0, 0.8]), 0.02
_TRUTH = np.array([_DIRECTION, -_DIRECTION])
_AT = "at μ = (1, 0.5, −0.3) and ν = (0.6, 0, 0.8)"
_BATCHES, _DRAWS, _RUNS, _STEPS = 200, 20_000, 3_000, 15_000


@dataclass(frozen=True)
class Counterexample:
    erratum_key: str
    quantity: str
    paper: float
    ours: float
    monte_carlo: float
    mcse: float
    allowance: float = 0.0  # for a finite t or step, where the formulas are limits
    case: str = ""  # tells an erratum's counterexamples apart


def _by_batches(estimate: Callable[[Array], float], centre: Array, seed: int) -> Measured:
    """Average `estimate` over independent batches of draws from N(centre, I)."""
    random = np.random.default_rng(seed)
    return mean(
        np.array([estimate(centre + random.standard_normal((_DRAWS, len(centre)))) for _ in range(_BATCHES)])
    )


def _sampled_covariance(contexts: Array, arm: int) -> Array:
    """Estimate H⁻¹SH⁻¹ from contexts, for vanilla weights and σ = 1, where S = H = E[P(arm)·XXᵀ]."""
    probability = greedy_probability(1.0 * (contexts @ _TRUTH[arm] > 0), ERRATA_EPSILON, 2)
    return np.linalg.inv((probability * contexts.T) @ contexts / len(contexts))


def _our_covariance(centre: Array, arm: int) -> Array:
    """Give one arm's H⁻¹SH⁻¹ by our closed form, for vanilla weights and σ = 1."""
    hessian, gram = limit_matrices(ModifiedEpsilonGreedy(ERRATA_EPSILON), 0.0, _TRUTH, centre, (1.0, 1.0))
    return limiting_covariance(hessian, gram)[arm]


def _covariance(seed: int) -> Iterator[Counterexample]:
    """Check Theorem 4.3's G₀ = E[XXᵀ; arm 0 is the better], and what Section D.3 derives from it."""

    def sampled_half(x: Array) -> Array:
        return ((x @ _DIRECTION > 0) * x.T) @ x / len(x)

    def commutator(half: Array, whole: Array) -> float:
        return float((half @ (whole - half) - (whole - half) @ half)[0, 2])

    half = second_moment(half_space_moments(_MEAN @ _DIRECTION), _MEAN, _DIRECTION)
    yield Counterexample(
        "half_moment",
        f"G₀'s first entry {_AT}",
        printed.printed_half_moment(_MEAN, _DIRECTION)[0, 0],
        half[0, 0],
        *_by_batches(lambda x: sampled_half(x)[0, 0], _MEAN, seed),
    )
    yield Counterexample(
        "eigendecomposition",
        f"The largest eigenvalue of arm 0's covariance over σ², with vanilla weights, {_AT}",
        printed.printed_eigenvalues(_MEAN, _DIRECTION, ERRATA_EPSILON, 0.0).max(),
        np.linalg.eigvalsh(_our_covariance(_MEAN, 0))[-1],
        *_by_batches(lambda x: np.linalg.eigvalsh(_sampled_covariance(x, 0))[-1], _MEAN, seed),
        case="eigenvalue",
    )
    yield Counterexample(
        "eigendecomposition",
        f"Entry (1, 3) of G₀G₁ − G₁G₀, which common eigenvectors would make 0, {_AT}",
        0.0,
        commutator(half, np.eye(3) + np.outer(_MEAN, _MEAN)),
        *_by_batches(lambda x: commutator(sampled_half(x), x.T @ x / len(x)), _MEAN, seed),
        case="commutator",
    )
    a = 0.5
    yield Counterexample(
        "c4_signs",
        f"Arm 1's variance along ν over σ², c₃ + c₄, with vanilla weights at μ = {a}ν",
        printed.printed_variance_along(a, ERRATA_EPSILON, 0.0),
        _DIRECTION @ _our_covariance(a * _DIRECTION, 1) @ _DIRECTION,
        *_by_batches(lambda x: _DIRECTION @ _sampled_covariance(x, 1) @ _DIRECTION, a * _DIRECTION, seed),
    )


def _least_loss(seed: int) -> Iterator[Counterexample]:
    """Check Remark 4.4's constant in each regime of the policy, with a weight that separates them."""
    gamma = -0.5

    def sampled(draws: Array, is_greedy: bool) -> float:
        lead, action, noise = draws.T
        of_arm_0 = greedy_probability(1.0 * (lead > 0), ERRATA_EPSILON, 2) if is_greedy else 0.5
        propensity = np.where(ndtr(action) < of_arm_0, of_arm_0, 1 - of_arm_0)
        return float(np.mean((2 * propensity) ** gamma * noise**2 / 2))

    for case, least in (("unequal", ERRATA_EPSILON / 2), ("equal", 0.5)):
        yield Counterexample(
            "loss_constant",
            f"The population loss at θ* over σ², with sqrt-IPW and {case} arms",
            printed.printed_least_loss(ERRATA_EPSILON, gamma),
            sum(p * (2 * p) ** gamma for p in (least, 1 - least)) / 2,
            *_by_batches(partial(sampled, is_greedy=case == "unequal"), np.zeros(3), seed),
            case=case,
        )


def _half_space_gradient(seed: int) -> Counterexample:
    """Check Lemma J.1 by a central difference. Its proof takes ‖θ‖ = 1, and the factor 1/‖θ‖ is lost."""
    norm, step = 2.0, np.array([0.1, 0.0, 0.0])
    theta, gradient = norm * _DIRECTION, printed.printed_half_space_gradient(_MEAN, _DIRECTION)[0]

    def difference(x: Array) -> float:
        return float(np.mean(x @ (theta + step) > 0) - np.mean(x @ (theta - step) > 0)) / (2 * step[0])

    quantity = f"The derivative of P(θᵀX > 0) in θ₁, for θ = {norm:g}ν {_AT}"
    return Counterexample(
        "lemma_j1", quantity, gradient, gradient / norm, *_by_batches(difference, _MEAN, seed), 0.001
    )


def _along_a_path(seed: int) -> Iterator[Counterexample]:
    """Check W's sign and Section F.1's bound on a small run: one feature, θ* = (1, −1), and θ_0 = θ*."""
    random, truth, early = np.random.default_rng(seed), np.array([[1.0], [-1.0]]), _STEPS // 10
    error, total, leading, sizes = np.zeros((2, _RUNS)), np.zeros((2, _RUNS)), np.zeros(_RUNS), []
    # H = ½ under any ε-greedy policy.
    for step, multiplier in enumerate(printed.printed_multipliers(0.5, _STEPS, ETA, ALPHA, MELTDOWN), 1):
        x, noise, uniform = random.normal(size=_RUNS), random.normal(0, 0.1, _RUNS), random.random(_RUNS)
        is_arm_0, is_optimal_0 = (
            uniform < greedy_probability(1.0 * (x * (theta[0] - theta[1]) > 0), ERRATA_EPSILON, 2)
            for theta in (truth + error, truth)
        )
        total += error
        leading += multiplier * is_optimal_0 * -noise * x  # the gradient at θ*, under θ*'s policy
        error -= (
            step_size(step, ETA, ALPHA, MELTDOWN) * np.array([is_arm_0, ~is_arm_0]) * (x * error - noise) * x
        )
        if step in (early, _STEPS):
            sizes.append(np.abs(total.sum(axis=0)) / step)  # |P(θ̄ − θ*)|, up to a constant
    correlations = np.array([np.corrcoef(total[0, i::10], leading[i::10])[0, 1] for i in range(10)])
    quantity = f"The limiting correlation of θ̄ − θ* with W as printed (simulated at t = {_STEPS:,})"
    yield Counterexample("sign_of_w", quantity, 1.0, -1.0, *mean(correlations), 0.05)
    # The proof ends with E‖R₁‖² ≥ C·E|P(θ̄ − θ*)|, so half of that mean's slope is the order that it proves.
    slope = mean(slope_by_replication(np.array([early, _STEPS]), np.transpose(sizes)) / 2)
    quantity = (
        f"The power of t that Section F.1's proof reaches at α = {ALPHA:g}, which is not R₁'s own slope but "
        f"half that of E|θ̄ − θ*| (simulated with one feature, from t = {early:,} to {_STEPS:,})"
    )
    yield Counterexample("lower_bound", quantity, remainder_exponent(ALPHA), FIRST_TERM_FLOOR, *slope, 0.01)


def errata(seed: int) -> pd.DataFrame:
    """Tabulate every counterexample, in the order of `ERRATA`."""
    found = [*_covariance(seed), *_least_loss(seed), _half_space_gradient(seed), *_along_a_path(seed)]
    rows = pd.DataFrame(sorted(found, key=lambda one: list(ERRATA).index(one.erratum_key)))
    rows[["erratum", "section", "where"]] = [ERRATA[key] for key in rows.erratum_key]
    rows["key"] = (rows.erratum_key + "_" + rows.case).str.rstrip("_")
    return rows.assign(touches_conclusion=rows.erratum_key.isin(_TOUCH_A_CONCLUSION))
