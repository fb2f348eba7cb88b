"""What the general engine records of a block of steps, for the interval methods to read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from banditsgd.method import algorithm
from banditsgd.method.arithmetic import Array
from banditsgd.method.sums import Bridge, Sums
from banditsgd.simulation.cell import Cell

_CONTEXTS_IN_CACHE = 40_000  # numbers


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
    theta: list[Array]  # before each step, as (rows, arms, p)
    scores: Array  # (steps, rows, arms), of θ or, with `use_average`, of θ̄
    played: Array  # (steps, rows, arms), true for the arm played
    reward: Array  # (steps, rows)
    weight: Array  # (steps, rows)
    rate: Array  # (steps, rows), the step size times the weight

    def __len__(self) -> int:
        return len(self.x)

    def mean_error_of(self, first: int, end: int) -> Array:
        """Average θ − θ* over the block's steps from `first` up to `end`, counted from 0."""
        total = np.zeros_like(self.truth)
        for theta in self.theta[first:end]:
            total += theta
        return total / (end - first) - self.truth

    @cached_property
    def mean_error(self) -> Array:
        return self.mean_error_of(0, len(self))

    def sums(self, **totals: Array) -> Sums:
        """Give the block's sums, with any totals that add from block to block."""
        return Sums(len(self), self.mean_error, totals, None)

    def plugin_terms(self, steps: slice = slice(None)) -> list[Array]:
        """Compute what some steps add to t·Ĥ and t·Ŝ."""
        loss, tau = self.cell.loss, self.cell.tau
        slope, curvature = algorithm.loss_derivatives(
            loss, self.scores[steps], self.reward[steps, :, None], tau
        )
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
