"""A batch of learners that take their steps side by side: the general engine's inner loop.

A row is one replication of one cell. The rows are an array's leading axis but lie next to each other in
memory, so that NumPy's inner loops run along them and not along the few arms or coefficients. That also
fixes the order of every sum, so a row's bits do not depend on the other rows, provided there is one.
"""

from collections.abc import Sequence

import numpy as np

from banditsgd.method import algorithm, newton
from banditsgd.method.arithmetic import Array
from banditsgd.method.policies import Policy, RowKnowledge, drawn_arms
from banditsgd.method.schedules import next_restart, step_size
from banditsgd.method.sums import Sums
from banditsgd.method.weights import weight_exponent
from banditsgd.simulation.cell import KERNEL_POLICIES, Cell
from banditsgd.simulation.general.block import Block, policy_covariance
from banditsgd.simulation.general.environment import (
    checked_probabilities,
    checked_weights,
    values_and_rewards,
)
from banditsgd.simulation.seeds import start_noise
from banditsgd.simulation.user_code import RunningMethod, UserMethod, at_step, read_only, returned

# A user's code may fail this many divergence distances from θ*. A random start lies at about one.
FAR = 10


def _rows_adjacent(steps: int, *shape: int, dtype: type = float) -> Array:
    """Allocate an array of shape (steps, rows, …) whose rows are adjacent in memory."""
    return np.empty((*shape, steps), dtype, order="F").transpose(-1, *range(len(shape)))


class Learners:
    """The paper's SGD, in replications of cells that differ at most in θ*, the start, η and the weight."""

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

        self.theta_0 = np.asfortranarray(np.concatenate(starts))
        self.state = algorithm.init(self.theta_0)
        self.truth, self._eta = by_row([c.truth for c in cells]), by_row([c.eta for c in cells])
        self._gamma = by_row([0.0 if callable(c.weight) else weight_exponent(c.weight) for c in cells])
        self._smoothing = by_row([c.smoothing for c in cells]) if any(c.smoothing for c in cells) else None
        self._is_weighted = self._gamma.any()
        self._rows, self._arms = np.arange(len(self.truth)), np.arange(arms)[:, None]
        self.regret = np.zeros(len(self.truth))
        self.covariance: Array | None = None  # of √t·θ̄, for Thompson sampling

    def _have_diverged(self) -> Array:
        limits = np.repeat(
            [FAR * c.divergence_distance for c in self._cells], len(self._rows) // len(self._cells)
        )
        return ~(np.abs(self.state.theta - self.truth).max(axis=(1, 2)) <= limits)

    def _state_for_policy(self, theta: Array) -> object:
        return algorithm.State(self.state.t, *map(read_only, (theta, *self.state[2:])))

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
            table = returned("policy", rule, scores.shape, self._state_for_policy(theta), x)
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

    def _play(self, block: Block, index: int, theta: Array, scores: Array, uniform: Array) -> None:
        """Choose each row's arm at the coefficients `theta`, and note it in the block."""
        probabilities = self._probabilities(theta, block.x[index], scores)
        arm = drawn_arms(probabilities, uniform)
        block.choices.append((arm, probabilities))
        block.scores[index], block.played[index] = scores, (self._arms == arm).T
        block.weight[index] = self._weights(probabilities, arm)

    def _next_iterate(self, block: Block, index: int, scores: Array) -> Array:
        cell, t = self.cell, self.state.t + 1
        block.rate[index] = rate = step_size(t, self._eta, cell.alpha, cell.meltdown) * block.weight[index]
        slope, _ = algorithm.loss_derivatives(cell.loss, scores, block.rewards[index], cell.tau)
        return algorithm.descend(self.state.theta, block.x[index], block.played[index], slope, rate)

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
        self._play(
            block, index, acted_on, algorithm.scores(acted_on, x) if cell.use_average else scores, uniform
        )
        if callable(self._rule):  # a policy function may read Ĥ and Ŝ at any step
            hessian, gram = block.plugin_terms(slice(index, index + 1))
            hessian_sum, gram_sum = hessian_sum + hessian, gram_sum + gram
        theta = self._next_iterate(block, index, scores)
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
        values, rewards = values_and_rewards(self.cell, true_scores, noise)
        block = Block(
            self.cell,
            self.state.t,
            self.truth,
            contexts,
            noise,
            read_only(x),
            rewards,
            np.zeros_like(self.truth),
            _rows_adjacent(steps, rows, arms),
            _rows_adjacent(steps, rows, arms, dtype=bool),
            *np.empty((2, steps, rows)),
        )
        with at_step(lambda: self.state.t + 1):
            for index, uniform in enumerate(uniforms.T.copy()):
                self._step(block, index, uniform)
        self.regret = self.regret + (values.max(axis=2) - (values * block.played).sum(axis=2)).sum(axis=0)
        return block

    def next_stop(self, t: int) -> int:
        """Find the first step after t at which a block must end."""
        return next_restart(self.cell.burn_in, t)

    def sums(self, block: Block) -> Sums:
        """Reduce a block to the sums from which `error` takes the learner's own estimate."""
        return block.sums()

    def error(self, sums: Sums) -> Array:
        return sums.mean

    def renew_covariance(self, sums: Sums) -> None:
        """Give Thompson sampling the covariance, from the plug-in's or random scaling's sums of all steps."""
        self.covariance = policy_covariance(self.cell, sums)


class NewtonLearners(Learners):
    """Learners whose iterate is the running estimate of `method.newton`. It moves only between blocks."""

    def __init__(self, cells: Sequence[Cell], seed: int, replications: list[int]):
        super().__init__(cells, seed, replications)
        self._running = newton.RunningEstimate(0, self.state.hessian_sum, self.state.theta_sum)  # zeros
        self._pending: Sums | None = None

    def next_stop(self, t: int) -> int:
        return min(super().next_stop(t), newton.next_renewal(t))

    def _next_iterate(self, block: Block, index: int, scores: Array) -> Array:
        return self.state.theta

    def advance(self, contexts: Array, noise: Array, uniforms: Array) -> Block:
        block = super().advance(contexts, noise, uniforms)
        sums = self._pending.then(block.linearised_sums) if self._pending else block.linearised_sums
        self._pending, t = sums, self.state.t
        if t == newton.next_renewal(block.start):
            hessian, response = sums.totals["hessian"], sums.totals["response"]
            self._running, self._pending = self._running.renewed(self.cell.loss, t, hessian, response), None
            self.state = self.state._replace(theta=np.asfortranarray(self._running.point(self.theta_0)))
        return block

    def sums(self, block: Block) -> Sums:
        return block.linearised_sums

    def error(self, sums: Sums) -> Array:
        return newton.estimate(sums, self.cell.eigenvalue_floor)[0] - self.truth


class UserLearners(Learners):
    """Learners that run a method of the user's. `state` holds only the step and the policy's coefficients."""

    def __init__(self, cells: Sequence[Cell], seed: int, replications: list[int]):
        super().__init__(cells, seed, replications)
        assert isinstance(self.cell.method, UserMethod)
        self.running = RunningMethod(self.cell.method, self.theta_0)
        self.state = self.state._replace(theta=self.running.theta())

    def _state_for_policy(self, theta: Array) -> object:
        return self.running.state

    def _step(self, block: Block, index: int, uniform: Array) -> None:
        t, theta = self.state[:2]
        block.theta.append(theta)
        self._play(block, index, theta, algorithm.scores(theta, block.x[index]), uniform)
        self.running.step(*block.row(index))
        self.state = self.state._replace(t=t + 1, theta=self.running.theta())

    def error(self, sums: Sums) -> Array:
        return self.running.estimate()[0] - self.truth

    def renew_covariance(self, sums: Sums) -> None:
        self.covariance = self.state.t * self.running.estimate()[1]


def start_learners(cells: Sequence[Cell], seed: int, replications: list[int]) -> Learners:
    """Start the replications of cells that have the same method."""
    method = cells[0].method
    kind = (
        UserLearners if isinstance(method, UserMethod) else NewtonLearners if method == "newton" else Learners
    )
    return kind(cells, seed, replications)
