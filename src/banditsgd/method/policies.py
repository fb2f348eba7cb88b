"""Policies: the probability of each arm, given the arms' scores xᵀθ_a."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any, ClassVar, Protocol

import numpy as np

from banditsgd.method.arithmetic import Array, Value, clip, formula, normal_cdf, normal_density, sigmoid, sqrt
from banditsgd.method.schedules import exploration_rate
from banditsgd.support.checks import require_choice, require_number


@formula
def greedy_probability(share: Value, epsilon: float, n_arms: int) -> Value:
    """(1 − ε)·share + ε/K, where `share` is 1 for the greedy arm, 1/m for m tied arms, and else 0."""
    return (1.0 - epsilon) * share + epsilon / n_arms


@lru_cache(maxsize=256)
def _greedy_probabilities(favoured: tuple[int, ...], epsilon: float, n_arms: int) -> tuple[float, ...]:
    return tuple(
        greedy_probability((arm in favoured) / len(favoured), epsilon, n_arms) for arm in range(n_arms)
    )


@formula
def exponential_probability(lead: Value, floor: float) -> Value:
    """The floored softmax for one of two arms, whose score leads the other's by `lead`."""
    return clip(sigmoid(lead), floor, 1.0 - floor)


@formula
def thompson_probability(lead: Value, variance: Value, floor: float) -> Value:
    """Φ(lead/√variance), floored: the chance that one of two arms draws the higher score."""
    return clip(normal_cdf(lead / sqrt(variance + 1e-300)), floor, 1.0 - floor)


def with_floor(probabilities: Array, floor: float) -> Array:
    """Raise small probabilities to `floor`, and shrink the others in proportion so that the sum is 1."""
    raised = np.zeros(len(probabilities), dtype=bool)
    while not raised.all():
        scaled = probabilities * (1 - floor * raised.sum()) / probabilities[~raised].sum()
        if not (newly := ~raised & (scaled < floor)).any():
            return np.where(raised, floor, scaled)
        raised |= newly
    return np.full(len(probabilities), floor)


_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(6)
_PANEL_EDGES = np.array([-7.0, -4.0, -2.0, 0.0, 2.0, 4.0, 7.0])


def chance_of_highest(means: Array, deviations: Array) -> Array:
    """P(arm a draws the highest of independent normals) = ∫ f_a ∏_{b≠a} F_b, by Gauss-Legendre panels."""
    means = means - means.max()
    # An arm known exactly would be a spike that no panel resolves.
    deviations = np.maximum(deviations, 1e-9 * max(deviations.max(), -means.min(), 1e-100))
    edges = means[:, None] + deviations[:, None] * _PANEL_EDGES
    edges = np.sort(edges[edges >= edges[:, 0].max()])
    half = np.diff(edges)[:, None] / 2
    z = ((edges[:-1, None] + half * (1 + _NODES)).ravel() - means[:, None]) / deviations[:, None]
    below = normal_cdf(z)
    density = normal_density(z) / deviations[:, None] * below.prod(axis=0) / np.maximum(below, 1e-300)
    chances = density @ (half * _NODE_WEIGHTS).ravel()
    return chances / chances.sum()


class Knowledge(Protocol):
    """What a policy may ask of the learner, beyond the scores."""

    @property
    def steps(self) -> int:
        """Rows learned so far."""

    def tied_with(self, arm: int) -> Array:
        """Which arms' coefficients lie within the tie threshold of `arm`'s."""

    def score_variances(self, x: Array) -> Array:
        """The variance of each arm's score; NaN while an arm has too few rows."""


@dataclass(frozen=True)
class Policy:
    name: ClassVar[str]

    def probabilities(self, scores: list[float], x: Array, knowledge: Knowledge) -> Sequence[float]:
        raise NotImplementedError


@dataclass(frozen=True)
class EpsilonGreedy(Policy):
    """Take the best arm, but any arm with probability ε. A tie goes to the later arm.

    With `decay` above 0, the rate at step t is ε + (1 − ε)·t^-decay.
    """

    name = "epsilon-greedy"
    shares_ties = False
    epsilon: float = 0.1
    decay: float = 0.0

    def __post_init__(self) -> None:
        require_number("epsilon", self.epsilon, 0, 1, "(]")
        require_number("epsilon's decay", self.decay, 0, ends="[)")

    def probabilities(self, scores: list[float], x: Array, knowledge: Knowledge) -> Sequence[float]:
        epsilon = (
            exploration_rate(knowledge.steps + 1, self.epsilon, self.decay) if self.decay else self.epsilon
        )
        if (n_arms := len(scores)) == 2:  # a live loop notices the general search
            best = 1 if scores[1] >= scores[0] else 0
        else:
            best = n_arms - 1 - scores[::-1].index(max(scores))
        favoured = tuple(knowledge.tied_with(best).nonzero()[0].tolist()) if self.shares_ties else (best,)
        return _greedy_probabilities(favoured, epsilon, n_arms)


@dataclass(frozen=True)
class ModifiedEpsilonGreedy(EpsilonGreedy):
    """ε-greedy that plays evenly all arms whose coefficients are within t^(-α/4) of the best arm's."""

    name = "modified-epsilon-greedy"
    shares_ties = True


@dataclass(frozen=True)
class FlooredPolicy(Policy):
    floor: float

    def __post_init__(self) -> None:
        require_number("the floor", self.floor, 0, 0.5, "(]")


@dataclass(frozen=True)
class Exponential(FlooredPolicy):
    """The softmax of the scores, with no probability below `floor`."""

    name = "exponential"
    floor: float = 1e-4

    def probabilities(self, scores: list[float], x: Array, knowledge: Knowledge) -> Sequence[float]:
        if len(scores) == 2:
            first = float(exponential_probability(scores[0] - scores[1], self.floor))
            return [first, 1 - first]
        return with_floor(np.exp(np.array(scores) - max(scores)), self.floor).tolist()


@dataclass(frozen=True)
class Thompson(FlooredPolicy):
    """Play each arm with the chance that its score, drawn from its normal approximation, is the highest.

    No probability is below `floor`. The arms are played evenly until each has a covariance.
    """

    name = "thompson"
    floor: float = 0.01

    def probabilities(self, scores: list[float], x: Array, knowledge: Knowledge) -> Sequence[float]:
        variances = np.maximum(knowledge.score_variances(x), 0.0)
        if not np.isfinite(variances).all():
            return [1 / len(scores)] * len(scores)
        if len(scores) == 2:
            first = float(thompson_probability(scores[0] - scores[1], variances.sum(), self.floor))
            return [first, 1 - first]
        return with_floor(chance_of_highest(np.array(scores), np.sqrt(variances)), self.floor).tolist()


POLICIES: dict[str, type[Policy]] = {
    policy.name: policy for policy in (EpsilonGreedy, ModifiedEpsilonGreedy, Exponential, Thompson)
}


def make_policy(name: str, **settings: Any) -> Policy:
    """The policy of that name, with those of `settings` that it takes and that are not None."""
    require_choice("policy", name, POLICIES)
    taken = {field.name for field in fields(POLICIES[name])}
    return POLICIES[name](**{k: v for k, v in settings.items() if k in taken and v is not None})
