"""Policies: the probability of each arm, given the arms' scores xᵀθ_a."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from functools import lru_cache, partial
from typing import Any, ClassVar, Protocol

import numpy as np

from banditsgd.method.arithmetic import (
    Array,
    Value,
    clip,
    formula,
    normal_cdf,
    normal_density,
    sigmoid,
    sqrt,
)
from banditsgd.method.intervals import quadratic
from banditsgd.method.schedules import ALPHA, exploration_rate, tie_threshold
from banditsgd.support.checks import as_builtin, require_choice, require_number


@formula
def greedy_probability(share: Value, epsilon: float, n_arms: int) -> Value:
    """Compute an arm's probability under ε-greedy, (1 − ε)·share + ε/K.

    `share` is 1 for the greedy arm, 1/m for each of m tied arms, and else 0.
    """
    return (1.0 - epsilon) * share + epsilon / n_arms


@lru_cache(maxsize=256)
def _greedy_probabilities(favoured: tuple[int, ...], epsilon: float, n_arms: int) -> tuple[float, ...]:
    """Compute every arm's probability under ε-greedy, when the `favoured` arms tie for the best."""
    return tuple(
        greedy_probability((arm in favoured) / len(favoured), epsilon, n_arms) for arm in range(n_arms)
    )


@formula
def exponential_probability(lead: Value, floor: float) -> Value:
    """Compute the floored softmax for one of two arms, whose score leads the other's by `lead`."""
    return clip(sigmoid(lead), floor, 1.0 - floor)


@formula
def thompson_probability(lead: Value, variance: Value, floor: float) -> Value:
    """Compute Φ(lead/√variance), floored: the probability that one of two arms draws higher."""
    return clip(normal_cdf(lead / sqrt(variance + 1e-300)), floor, 1.0 - floor)


def with_floor(probabilities: Array, floor: float) -> Array:
    """Raise each row's small probabilities to `floor`, and shrink its others so that the sum is 1."""
    raised = np.zeros(probabilities.shape, dtype=bool)
    while True:
        free = np.maximum((probabilities * ~raised).sum(axis=1, keepdims=True), 1e-300)
        scaled = probabilities * (1 - floor * raised.sum(axis=1, keepdims=True)) / free
        if not (newly := ~raised & (scaled < floor)).any():
            return np.where(raised, floor, scaled)
        raised |= newly


def floored_softmax(scores: Array, floor: float) -> Array:
    return with_floor(np.exp(scores - scores.max(axis=1, keepdims=True)), floor)


_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(6)
_PANEL_EDGES = np.array([-7.0, -4.0, -2.0, 0.0, 2.0, 4.0, 7.0])
_MOST_NODES = 1 << 16  # at once, over rows and arms


def probability_of_highest(means: Array, deviations: Array) -> Array:
    """Compute each arm's probability of drawing the highest of independent normals.

    It is ∫ f_a ∏_{b≠a} F_b, taken by Gauss-Legendre panels. All arrays have shape (rows, arms).
    """
    rows = len(means)
    means = (means - means.max(axis=1, keepdims=True))[..., None]
    # An arm known exactly would be a spike that no panel resolves.
    widest = np.maximum(deviations[..., None], -means).max(axis=1, keepdims=True, initial=1e-100)
    deviations = np.maximum(deviations[..., None], 1e-9 * widest)
    edges = means + deviations * _PANEL_EDGES
    edges = np.sort(np.maximum(edges.reshape(rows, -1), edges[..., 0].max(axis=1, keepdims=True)))
    half = np.diff(edges)[..., None] / 2
    z = ((edges[:, :-1, None] + half * (1 + _NODES)).reshape(rows, 1, -1) - means) / deviations
    below = normal_cdf(z)
    density = normal_density(z) / deviations * below.prod(axis=1, keepdims=True) / np.maximum(below, 1e-300)
    probabilities = np.vecdot(density, (half * _NODE_WEIGHTS).reshape(rows, 1, -1))
    return probabilities / probabilities.sum(axis=1, keepdims=True)


def best_arms(scores: Array) -> Array:
    """Find each row's arm with the highest score. A tie goes to the later arm."""
    if scores.shape[1] == 2:  # far quicker than argmax along a short axis
        return (scores[:, 1] >= scores[:, 0]).astype(np.intp)
    return scores.shape[1] - 1 - scores[:, ::-1].argmax(axis=1)


def drawn_arms(probabilities: Array, uniforms: Array) -> Array:
    """Draw an arm for each row: the first whose cumulative probability exceeds the row's uniform."""
    if probabilities.shape[1] == 2:
        return (uniforms >= probabilities[:, 0]).astype(int)
    arms, left = np.zeros(len(uniforms), dtype=int), uniforms
    for column in probabilities.T[:-1]:
        left = left - column
        arms += left >= 0.0
    return arms


class Knowledge(Protocol):
    """What a policy may ask of the learner, beyond the scores."""

    @property
    def steps(self) -> int:
        """Rows learned so far."""

    def distances(self) -> Array:
        """Return the distance between each two arms' coefficients, as (arms, arms)."""

    def score_variances(self, contexts: Array) -> Array:
        """The variance of each arm's score, as (rows, arms); NaN while an arm has too few rows."""


@dataclass(frozen=True)
class RowKnowledge:
    """The knowledge of a simulation, in which each row of a policy's table has a learner of its own."""

    steps: int
    theta: Array  # (rows, arms, p)
    covariance: Array | None  # of √t·θ̄, as (rows, arms, p, p)
    alpha: float

    def distances(self) -> Array:
        """Return the distance between each two arms' coefficients, as (rows, arms, arms)."""
        return np.linalg.norm(self.theta[:, :, None] - self.theta[:, None], axis=-1)

    def ties(self, best: Array) -> Array:
        """Mark the arms whose coefficients are within the tie threshold of each row's best arm's."""
        is_best = (np.arange(self.theta.shape[1])[:, None] == best).T
        if self.theta.shape[1] == 2:
            difference = self.theta[:, :1] - self.theta[:, 1:]
        else:
            difference = self.theta - np.asfortranarray(self.theta[np.arange(len(best)), best])[:, None]
        squared = np.add.reduce(difference * difference, axis=-1)
        return is_best | (squared <= tie_threshold(self.steps + 1, self.alpha) ** 2)

    def score_variances(self, contexts: Array) -> Array:
        if self.covariance is None:
            return np.full(self.theta.shape[:2], np.nan)
        variances = quadratic(np.ascontiguousarray(contexts)[:, None], self.covariance) / (self.steps + 1)
        return np.fmin(variances, 1e200)  # one diverged row's NaN would make every row play evenly


def _column_for_steps(schedule: Callable[[int], float], steps: Array) -> Array:
    """Evaluate a schedule for rows that follow `steps` learned rows each, as a column."""
    first, last = int(steps.min()), int(steps.max())
    return np.array([schedule(step + 1) for step in range(first, last + 1)])[steps - first, None]


def _ties(best: Array, steps: Array, knowledge: Knowledge) -> Array:
    """Mark the arms that modified ε-greedy treats as equal to each row's best arm."""
    if isinstance(knowledge, RowKnowledge):
        return knowledge.ties(best)
    return knowledge.distances()[best] <= _column_for_steps(partial(tie_threshold, alpha=ALPHA), steps)


@dataclass(frozen=True)
class Policy:
    """A rule that turns the arms' scores into the probability of playing each."""

    name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        # A parent's shortcut for one context would bypass a new `table`.
        if "table" in vars(cls) and "probabilities" not in vars(cls):
            cls.probabilities = Policy.probabilities  # type: ignore[method-assign]

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            object.__setattr__(self, name, as_builtin(value))

    @property
    def follows_steps(self) -> bool:
        """Whether the probabilities change with the number of rows learned, all else being equal."""
        return False

    def table(self, scores: Array, contexts: Array, steps: Array, knowledge: Knowledge) -> Array:
        """Compute the probabilities, as (rows, arms) like `scores`. `steps` rows were learned before each."""
        raise NotImplementedError

    def probabilities(self, scores: Array, context: Array, knowledge: Knowledge) -> Sequence[float]:
        """Compute the probabilities for one context, as a row of `table`."""
        return self.table(scores[None], context[None], np.array([knowledge.steps]), knowledge)[0].tolist()


@dataclass(frozen=True)
class EpsilonGreedy(Policy):
    """Play the arm with the best score, but with probability ε any arm. A tie goes to the later arm.

    Parameters
    ----------
    epsilon : float, default 0.1
        The probability of exploring, in (0, 1].
    decay : float, default 0
        Above 0, the probability at step t is ε + (1 − ε)·t^-decay, which falls from 1 to ε.

    Examples
    --------
    >>> from banditsgd import Bandit, EpsilonGreedy
    >>> bandit = Bandit(["a", "b"], ["x"], policy=EpsilonGreedy(0.2), seed=0)
    >>> rewards = [1.1, 0.1, 0.9, -0.1] * 300
    >>> bandit = bandit.partial_fit([[0.0], [1.0], [2.0]] * 400, ["a", "b"] * 600, rewards)
    >>> choices = bandit.choose_many([[1.0]] * 200)
    >>> choices.groupby("arm")["propensity"].first().round(2).to_dict()
    {'a': 0.9, 'b': 0.1}

    References
    ----------
    Chang, Chen, Lai, Li, Liu and Zhang, "Online Statistical Inference for Contextual Bandits via Stochastic
    Gradient Descent", arXiv:2212.14883, equation (18).
    """

    name = "epsilon-greedy"
    shares_ties = False
    epsilon: float = 0.1
    decay: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("epsilon", self.epsilon, 0, 1, "(]")
        require_number("epsilon's decay", self.decay, 0, ends="[)")

    @property
    def follows_steps(self) -> bool:
        return self.shares_ties or self.decay > 0

    def _rate(self, step: int) -> float:
        return exploration_rate(step, self.epsilon, self.decay)

    def table(self, scores: Array, contexts: Array, steps: Array, knowledge: Knowledge) -> Array:
        n_arms = scores.shape[1]
        best = best_arms(scores)
        if self.shares_ties:
            tied = _ties(best, steps, knowledge)
            shares = tied / tied.sum(axis=1, keepdims=True)
        else:
            shares = (np.arange(n_arms)[:, None] == best).T
        epsilon: Value = _column_for_steps(self._rate, steps) if self.decay else self.epsilon
        return greedy_probability(shares, epsilon, n_arms)

    def probabilities(self, scores: Array, context: Array, knowledge: Knowledge) -> Sequence[float]:
        """Compute a row of `table` in plain Python, which takes a tenth of NumPy's time."""
        listed = scores.tolist()
        if len(listed) == 2:
            best = 1 if listed[1] >= listed[0] else 0
        else:
            best = len(listed) - 1 - listed[::-1].index(max(listed))
        favoured = (best,)
        if self.shares_ties:
            tied = knowledge.distances()[best] <= tie_threshold(knowledge.steps + 1, ALPHA)
            favoured = tuple(tied.nonzero()[0].tolist())
        epsilon = self._rate(knowledge.steps + 1) if self.decay else self.epsilon
        return _greedy_probabilities(favoured, epsilon, len(listed))


@dataclass(frozen=True)
class ModifiedEpsilonGreedy(EpsilonGreedy):
    """Play ε-greedy, but evenly among arms whose coefficients are within t^(-α/4) of the best arm's.

    This keeps the intervals valid when arms are equal. α is 0.8.

    Parameters
    ----------
    epsilon : float, default 0.1
        The probability of exploring, in (0, 1].
    decay : float, default 0
        Above 0, the probability at step t is ε + (1 − ε)·t^-decay, which falls from 1 to ε.

    Examples
    --------
    >>> from banditsgd import Bandit, ModifiedEpsilonGreedy
    >>> bandit = Bandit(["a", "b"], ["x"], policy=ModifiedEpsilonGreedy(0.2), seed=0)
    >>> rewards = [1.1, 0.1, 0.9, -0.1] * 300
    >>> bandit = bandit.partial_fit([[0.0], [1.0], [2.0]] * 400, ["a", "b"] * 600, rewards)
    >>> choices = bandit.choose_many([[1.0]] * 200)
    >>> choices.groupby("arm")["propensity"].first().round(2).to_dict()
    {'a': 0.9, 'b': 0.1}

    References
    ----------
    Chang, Chen, Lai, Li, Liu and Zhang, "Online Statistical Inference for Contextual Bandits via Stochastic
    Gradient Descent", arXiv:2212.14883, equation (19).
    """

    name = "modified-epsilon-greedy"
    shares_ties = True


@dataclass(frozen=True)
class FlooredPolicy(Policy):
    """A policy that gives no arm a probability below `floor`."""

    floor: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("the floor", self.floor, 0, 0.5, "(]")


def _with_second_arm(first: Array) -> Array:
    """Make a table of two arms' probabilities from the first arm's."""
    return np.array([first, 1 - first]).T


@dataclass(frozen=True)
class Exponential(FlooredPolicy):
    """Play each arm with the softmax of the scores as its probability.

    Parameters
    ----------
    floor : float, default 0.0001
        The least probability of any arm, in (0, 0.5].

    Examples
    --------
    >>> from banditsgd import Bandit, Exponential
    >>> bandit = Bandit(["a", "b"], ["x"], policy=Exponential(floor=0.05), seed=0)
    >>> rewards = [1.1, 0.1, 0.9, -0.1] * 300
    >>> bandit = bandit.partial_fit([[0.0], [1.0], [2.0]] * 400, ["a", "b"] * 600, rewards)
    >>> choices = bandit.choose_many([[1.0]] * 200)
    >>> choices.groupby("arm")["propensity"].first().round(2).to_dict()
    {'a': 0.73, 'b': 0.27}

    References
    ----------
    Chang, Chen, Lai, Li, Liu and Zhang, "Online Statistical Inference for Contextual Bandits via Stochastic
    Gradient Descent", arXiv:2212.14883, equation (21).
    """

    name = "exponential"
    floor: float = 1e-4

    def table(self, scores: Array, contexts: Array, steps: Array, knowledge: Knowledge) -> Array:
        if scores.shape[1] == 2:
            return _with_second_arm(exponential_probability(scores[:, 0] - scores[:, 1], self.floor))
        return floored_softmax(scores, self.floor)


@dataclass(frozen=True)
class Thompson(FlooredPolicy):
    """Play each arm with the probability that a draw from its score's normal approximation is highest.

    The arms are played evenly until each has a covariance.

    Parameters
    ----------
    floor : float, default 0.01
        The least probability of any arm, in (0, 0.5].

    Examples
    --------
    >>> from banditsgd import Bandit, Thompson
    >>> bandit = Bandit(["a", "b"], ["x"], policy=Thompson(floor=0.05), seed=0)
    >>> rewards = [1.1, 0.1, 0.9, -0.1] * 300
    >>> bandit = bandit.partial_fit([[0.0], [1.0], [2.0]] * 400, ["a", "b"] * 600, rewards)
    >>> choices = bandit.choose_many([[1.0]] * 200)
    >>> choices.groupby("arm")["propensity"].first().round(2).to_dict()
    {'a': 0.95, 'b': 0.05}

    References
    ----------
    Agrawal and Goyal (2013), "Thompson Sampling for Contextual Bandits with Linear Payoffs", ICML.
    """

    name = "thompson"
    floor: float = 0.01

    def table(self, scores: Array, contexts: Array, steps: Array, knowledge: Knowledge) -> Array:
        variances, (rows, n_arms) = np.maximum(knowledge.score_variances(contexts), 0.0), scores.shape
        if not np.isfinite(variances).all():
            return np.full(scores.shape, 1 / n_arms)
        if n_arms == 2:
            lead, variance = scores[:, 0] - scores[:, 1], variances[:, 0] + variances[:, 1]
            return _with_second_arm(thompson_probability(lead, variance, self.floor))
        size = max(_MOST_NODES // (len(_NODES) * len(_PANEL_EDGES) * n_arms**2), 1)
        parts = (slice(first, first + size) for first in range(0, rows, size))
        unfloored = [probability_of_highest(scores[part], np.sqrt(variances[part])) for part in parts]
        return with_floor(np.concatenate(unfloored), self.floor)


@dataclass(frozen=True)
class VanishingEpsilonGreedy(ModifiedEpsilonGreedy):
    """Modified ε-greedy with ε_t = t^-decay, which tends to 0. It serves the simulations only."""

    name = "vanishing-epsilon-greedy"
    epsilon: float = field(default=0.0, init=False)
    decay: float = field(default=0.5, kw_only=True)

    def __post_init__(self) -> None:
        require_number("epsilon's decay", self.decay, 0, 1)  # so that exploring never ends


@dataclass(frozen=True)
class HodgesThompson(FlooredPolicy):
    """Thompson sampling that plays evenly while the arms' coefficients are within t^(-α/4) of each other.

    That is the tie rule of modified ε-greedy, after Hodges' estimator. Only the simulation kernel runs it.
    """

    name = "hodges-thompson"
    floor: float = 0.01


POLICIES: dict[str, type[Policy]] = {
    policy.name: policy for policy in (EpsilonGreedy, ModifiedEpsilonGreedy, Exponential, Thompson)
}


def make_policy(name: str, **settings: Any) -> Policy:
    """Build the policy of that name, with those of `settings` that it takes and that are not None."""
    require_choice("policy", name, POLICIES)
    taken = {setting.name for setting in fields(POLICIES[name])}
    return POLICIES[name](**{k: v for k, v in settings.items() if k in taken and v is not None})
