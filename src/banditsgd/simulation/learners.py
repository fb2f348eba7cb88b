"""A batch of learners that run `method.algorithm` side by side: the general engine's inner loop.

A row is one replication of one cell. The rows are an array's leading axis but lie next to each other in
memory, so that NumPy's inner loops run along them and not along the few arms or coefficients. That also
fixes the order of every sum, so a row's bits do not depend on the other rows, provided there is one.
"""

from collections.abc import Sequence

import numpy as np

from banditsgd.method import algorithm
from banditsgd.method.arithmetic import Array
from banditsgd.method.policies import Policy, RowKnowledge, drawn_arms
from banditsgd.method.schedules import step_size
from banditsgd.method.weights import weight_exponent
from banditsgd.simulation import user_functions
from banditsgd.simulation.block import Block
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.environment import draws, values_and_rewards
from banditsgd.simulation.seeds import start_noise
from banditsgd.simulation.spec import KERNEL_POLICIES

# A user's policy may fail this many divergence distances from θ*. A random start lies at about one.
_FAR = 10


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
            table = user_functions.returned(
                "policy's table", rule.table, scores.shape, scores.copy("F"), *arguments[1:]
            )
        else:
            state = algorithm.State(t, *map(user_functions.read_only, (theta, *self.state[2:])))
            table = user_functions.returned("policy", rule, scores.shape, state, x)
        return user_functions.probabilities(table, t + 1, self._have_diverged)

    def _weights(self, probabilities: Array, arm: Array) -> Array | float:
        if callable(self.cell.weight):
            return user_functions.weights(self.cell.weight, probabilities[self._rows, arm])
        if not self._is_weighted:
            return 1.0
        ratio = len(self._arms) * probabilities[self._rows, arm]
        if self._smoothing is not None:
            ratio = (1 - self._smoothing) * ratio + self._smoothing
        return ratio**self._gamma

    def _step(self, block: Block, index: int, rewards: Array, uniform: Array) -> None:
        """Do `algorithm.step`, but leave the sums to the block unless the policy reads them."""
        cell, x = self.cell, block.x[index]
        t, theta, theta_sum, hessian_sum, gram_sum = self.state
        block.theta.append(theta)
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
        block.reward[index] = rewards[self._rows, arm]
        slope, _ = algorithm.loss_derivatives(cell.loss, scores, rewards, cell.tau)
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
            user_functions.read_only(x),
            [],
            _rows_adjacent(steps, rows, arms),
            _rows_adjacent(steps, rows, arms, dtype=bool),
            *np.empty((3, steps, rows)),
        )
        for index, uniform in enumerate(uniforms.T.copy()):
            self._step(block, index, rewards[index], uniform)
        self.regret = self.regret + (values.max(axis=2) - (values * block.played).sum(axis=2)).sum(axis=0)
        return block


def try_functions(cell: Cell) -> None:
    """Take a few steps with any functions of the user's, so that a faulty one is refused before any work."""
    if any(map(callable, vars(cell).values())) or type(cell.rule) not in KERNEL_POLICIES:
        # The counts differ from the arms and the coefficients, so that a transposed array shows.
        steps, count, *_ = (size for size in (3, 5, 7, 11) if size not in cell.shape)
        replications = list(range(count))
        with np.errstate(all="ignore"):
            Learners([cell], 0, replications).advance(*next(draws(cell, 0, replications, steps)))
