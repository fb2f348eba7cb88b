"""A batch of learners that run `method.algorithm` side by side: the general engine's inner loop.

A row is one replication of one cell. The rows are an array's leading axis but lie next to each other in
memory, so that NumPy's inner loops run along them and not along the few arms or coefficients. That also
fixes the order of every sum, so a row's bits do not depend on the other rows, provided there is one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from banditsgd.method import algorithm
from banditsgd.method.arithmetic import Array
from banditsgd.method.policies import Policy, RowKnowledge, drawn_arms
from banditsgd.method.schedules import step_size
from banditsgd.method.sums import Bridge, Sums
from banditsgd.method.weights import weight_exponent
from banditsgd.simulation.cell import KERNEL_POLICIES, Cell
from banditsgd.simulation.general.environment import (
    checked_probabilities,
    checked_weights,
    read_only,
    returned,
    values_and_rewards,
)
from banditsgd.simulation.seeds import start_noise

_CONTEXTS_IN_CACHE = 20_000  # numbers
# A user's policy may fail this many divergence distances from θ*. A random start lies at about one.
_FAR = 10


def by_row(array: Array) -> Array:
    """Move the leading axis of steps to the end, in the layout that a matrix product needs."""
    return np.ascontiguousarray(np.moveaxis(array, 0, -1))


def in_pieces(sums: Callable[..., tuple[Array, ...]], x: Array, *others: Array) -> list[Array]:
    """Call `sums` on a few rows of each array at a time, which keeps their products in the cache."""
    size = max(_CONTEXTS_IN_CACHE // x[0].size, 1)
    pieces = (sums(*(array[row : row + size] for array in (x, *others))) for row in range(0, len(x), size))
    return [np.concatenate(arrays) for arrays in zip(*pieces, strict=True)]


@dataclass
class Block:
    """Steps start + 1, start + 2, … of some rows. A row is one replication of one cell."""

    cell: Cell  # the settings that the rows share
    start: int
    truth: Array  # (rows, arms, p)
    contexts: Array  # (rows, steps, p)
    noise: Array  # (rows, steps)
    x: Array  # the contexts as (steps, rows, p)
    rewards: Array  # (steps, rows, arms): what each arm would pay. Only the played arm's has any effect
    theta: list[Array]  # before each step, as (rows, arms, p)
    theta_sum: Array  # of those
    scores: Array  # (steps, rows, arms), of θ or, with `use_average`, of θ̄
    played: Array  # (steps, rows, arms), true for the arm played
    weight: Array  # (steps, rows)
    rate: Array  # (steps, rows), the step size times the weight

    def __len__(self) -> int:
        return len(self.x)

    @cached_property
    def mean_error(self) -> Array:
        """The mean of θ − θ* over the block."""
        return self.theta_sum / len(self) - self.truth

    def sums(self, **totals: Array) -> Sums:
        """Give the block's sums, with any totals that add from block to block."""
        return Sums(len(self), self.mean_error, totals, None)

    def plugin_terms(self, steps: slice = slice(None)) -> list[Array]:
        """Compute what some steps add to t·Ĥ and t·Ŝ."""
        loss, tau = self.cell.loss, self.cell.tau
        slope, curvature = algorithm.loss_derivatives(loss, self.scores[steps], self.rewards[steps], tau)
        terms = [self.contexts[:, steps], *map(by_row, (self.played[steps], self.weight[steps], slope))]
        curvature = by_row(curvature) if np.ndim(curvature) else np.full((len(self.truth), 1, 1), curvature)
        return in_pieces(algorithm.plugin_sums, *terms, curvature)

    @cached_property
    def plugin_sums(self) -> Sums:
        hessian, gram = self.plugin_terms()
        return self.sums(hessian=hessian, gram=gram)

    @cached_property
    def random_scaling_sums(self) -> Sums:
        path, sums = np.zeros_like(self.mean_error), [np.zeros_like(self.mean_error) for _ in range(3)]
        centre = self.truth + self.mean_error
        for step, theta in enumerate(self.theta, 1):
            path += theta - centre
            sums[0] += path
            sums[1] += step * path
            sums[2] += path * path
        steps = np.arange(1.0, len(self) + 1)
        bridge = Bridge(np.array([len(steps), steps.sum(), steps @ steps]), *sums)
        return Sums(len(self), self.mean_error, {}, bridge)


def _rows_adjacent(steps: int, *shape: int, dtype: type = float) -> Array:
    """Allocate an array of shape (steps, rows, …) whose rows are adjacent in memory."""
    return np.empty((*shape, steps), dtype, order="F").transpose(-1, *range(len(shape)))


class Learners:
    """Replications of cells that differ at most in θ*, the start, η and the weight's exponent."""

    def __init__(self, cells: Sequence[Cell], seed: int, replications: list[int]):
        self.cell, self._cells, self._rule = cells[0], cells, cells[0].rule
        arms, p = self.cell.shape
        noise = np.array([start_noise(seed, replication, p, arms) for replication in replications])
        starts = [
            np.broadcast_to(cell.start, noise.shape)
            if cell.start
            else cell.truth + np.sqrt(cell.start_variance) * noise
            for cell in cells
        ]

        def by_row(values: list) -> Array:
            return np.asfortranarray(np.repeat(values, len(replications), axis=0))

        self.state = algorithm.init(np.asfortranarray(np.concatenate(starts)))
        self.truth, self._eta = by_row([c.truth for c in cells]), by_row([c.eta for c in cells])
        self._gamma = by_row([0.0 if callable(c.weight) else weight_exponent(c.weight) for c in cells])
        self._smoothing = by_row([c.smoothing for c in cells]) if any(c.smoothing for c in cells) else None
        self._is_weighted = self._gamma.any()
        self._rows, self._arms = np.arange(len(self.truth)), np.arange(arms)[:, None]
        self.regret = np.zeros(len(self.truth))
        self.covariance: Array | None = None  # of √t·θ̄, for Thompson sampling

    def _have_diverged(self) -> Array:
        limits = np.repeat(
            [_FAR * c.divergence_distance for c in self._cells], len(self._rows) // len(self._cells)
        )
        return ~(np.abs(self.state.theta - self.truth).max(axis=(1, 2)) <= limits)

    def _probabilities(self, theta: Array, x: Array, scores: Array) -> Array:
        """Ask the policy for each arm's probability, at the coefficients `theta`."""
        rule, t = self._rule, self.state.t
        if isinstance(rule, Policy):
            if scores.shape[1] == 1:
                return np.ones_like(scores)
            arguments = (
                scores,
                x,
                np.full(len(x), t),
                RowKnowledge(t, theta, self.covariance, self.cell.alpha),
            )
            if type(rule) in KERNEL_POLICIES:
                return rule.table(*arguments)
            table = returned("policy's table", rule.table, scores.shape, scores.copy("F"), *arguments[1:])
        else:
            state = algorithm.State(t, *map(read_only, (theta, *self.state[2:])))
            table = returned("policy", rule, scores.shape, state, x)
        return checked_probabilities(table, self._have_diverged)

    def _weights(self, probabilities: Array, arm: Array) -> Array | float:
        if callable(self.cell.weight):
            return checked_weights(self.cell.weight, probabilities[self._rows, arm])
        if not self._is_weighted:
            return 1.0
        ratio = len(self._arms) * probabilities[self._rows, arm]
        if self._smoothing is not None:
            ratio = (1 - self._smoothing) * ratio + self._smoothing
        return ratio**self._gamma

    def _step(self, block: Block, index: int, uniform: Array) -> None:
        """Do `algorithm.step`, but leave the sums to the block unless the policy reads them."""
        cell, x = self.cell, block.x[index]
        t, theta, theta_sum, hessian_sum, gram_sum = self.state
        block.theta.append(theta)
        block.theta_sum += theta
        if cell.use_average or callable(self._rule):
            theta_sum = theta_sum + theta
        scores = algorithm.scores(theta, x)
        acted_on = theta_sum / (t + 1) if cell.use_average else theta
        block.scores[index] = seen = algorithm.scores(acted_on, x) if cell.use_average else scores
        probabilities = self._probabilities(acted_on, x, seen)
        arm = drawn_arms(probabilities, uniform)
        block.played[index] = played = (self._arms == arm).T
        block.weight[index] = weight = self._weights(probabilities, arm)
        block.rate[index] = rate = step_size(t + 1, self._eta, cell.alpha, cell.meltdown) * weight
        slope, _ = algorithm.loss_derivatives(cell.loss, scores, block.rewards[index], cell.tau)
        if callable(self._rule):  # a policy function may read Ĥ and Ŝ at any step
            hessian, gram = block.plugin_terms(slice(index, index + 1))
            hessian_sum, gram_sum = hessian_sum + hessian, gram_sum + gram
        theta = algorithm.descend(theta, x, played, slope, rate)
        self.state = algorithm.State(t + 1, theta, theta_sum, hessian_sum, gram_sum)

    def advance(self, contexts: Array, noise: Array, uniforms: Array) -> Block:
        """Take a block of steps on draws of shape (replications, steps, …), which the cells share."""
        (rows, arms, p), steps, copies = self.truth.shape, noise.shape[1], len(self._cells)
        true_scores, x = _rows_adjacent(steps, rows, arms), _rows_adjacent(steps, rows, p)
        for cell, part in zip(self._cells, np.split(true_scores, copies, axis=1), strict=True):
            part[...] = (contexts @ cell.truth.T).swapaxes(0, 1)
        if copies > 1:
            contexts, noise, uniforms = (
                np.concatenate([drawn] * copies) for drawn in (contexts, noise, uniforms)
            )
        x[...] = contexts.swapaxes(0, 1)
        values, rewards = values_and_rewards(self.cell.loss, true_scores, noise.T.copy()[..., None])
        block = Block(
            self.cell,
            self.state.t,
            self.truth,
            contexts,
            noise,
            read_only(x),
            rewards,
            [],
            np.zeros_like(self.truth),
            _rows_adjacent(steps, rows, arms),
            _rows_adjacent(steps, rows, arms, dtype=bool),
            *np.empty((2, steps, rows)),
        )
        for index, uniform in enumerate(uniforms.T.copy()):
            try:
                self._step(block, index, uniform)
            except ValueError as error:
                raise ValueError(f"at step {self.state.t + 1:,}, {error}") from error.__cause__
        self.regret = self.regret + (values.max(axis=2) - (values * block.played).sum(axis=2)).sum(axis=0)
        return block
