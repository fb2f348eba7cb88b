"""What the general engine records of a block of steps, for the interval methods to read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from banditsgd.method import algorithm
from banditsgd.method.arithmetic import Array
from banditsgd.method.sums import Bridge, Sums
from banditsgd.simulation.cell import Cell


def by_row(array: Array) -> Array:
    """Move the leading axis of steps to the end, in the layout that a matrix product needs."""
    return np.ascontiguousarray(np.moveaxis(array, 0, -1))


@dataclass
class Block:
    """Steps start + 1, start + 2, … of some rows. A row is one replication of one cell."""

    cell: Cell  # the settings that the rows share
    start: int
    truth: Array  # (rows, arms, p)
    contexts: Array  # (rows, steps, p)
    x: Array  # the same as (steps, rows, p)
    theta: Array  # (steps, rows, arms, p), before each step
    scores: Array  # (steps, rows, arms), of θ or, with `use_average`, of θ̄
    played: Array  # (steps, rows, arms), true for the arm played
    reward: Array  # (steps, rows)
    weight: Array  # (steps, rows)
    rate: Array  # (steps, rows), the step size times the weight

    def __len__(self) -> int:
        return len(self.x)

    @cached_property
    def mean_error(self) -> Array:
        """The mean of θ − θ* over the block."""
        return self.theta.mean(axis=0) - self.truth

    def sums(self, **totals: Array) -> Sums:
        """Give the block's sums, with any totals that add from block to block."""
        return Sums(len(self), self.mean_error, totals, None)

    def plugin_terms(self, steps: slice = slice(None)) -> tuple[Array, Array]:
        """Compute what some steps add to t·Ĥ and t·Ŝ."""
        reward, scores = by_row(self.reward[steps])[:, None], by_row(self.scores[steps])
        derivatives = algorithm.loss_derivatives(self.cell.loss, scores, reward, self.cell.tau)
        played, weight = by_row(self.played[steps]), by_row(self.weight[steps])
        return algorithm.plugin_sums(self.contexts[:, steps], played, weight, *derivatives)

    @cached_property
    def plugin_sums(self) -> Sums:
        hessian, gram = self.plugin_terms()
        return self.sums(hessian=hessian, gram=gram)

    @cached_property
    def random_scaling_sums(self) -> Sums:
        path, sums = np.zeros_like(self.mean_error), [np.zeros_like(self.mean_error) for _ in range(3)]
        centre = self.truth + self.mean_error
        for step, theta in enumerate(self.theta, 1):  # a loop keeps the arrays in the cache
            path += theta - centre
            sums[0] += path
            sums[1] += step * path
            sums[2] += path * path
        steps = np.arange(1.0, len(self) + 1)
        bridge = Bridge(np.array([len(steps), steps.sum(), steps @ steps]), *sums)
        return Sums(len(self), self.mean_error, {}, bridge)
