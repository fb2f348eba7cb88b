"""A block of steps that some learners have taken, and the sums that the interval methods take from it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from banditsgd.method import algorithm, newton
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import plugin_covariance
from banditsgd.method.random_scaling import COVARIANCE_PER_SCALE
from banditsgd.method.sums import Bridge, Sums
from banditsgd.simulation.cell import Cell

_CONTEXTS_IN_CACHE = 20_000  # numbers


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
    noise: Array  # (rows, steps), or every arm's reward if a function of the user's gave them
    x: Array  # the contexts as (steps, rows, p)
    rewards: Array  # (steps, rows, arms): what each arm would pay. Only the played arm's has any effect
    theta_sum: Array  # of `theta`
    scores: Array  # (steps, rows, arms), of θ or, with `use_average`, of θ̄
    played: Array  # (steps, rows, arms), true for the arm played
    weight: Array  # (steps, rows)
    rate: Array  # (steps, rows), the step size times the weight
    theta: list[Array] = field(default_factory=list)  # before each step, as (rows, arms, p)
    choices: list[tuple[Array, Array]] = field(default_factory=list)  # each step's arms and probabilities

    def __len__(self) -> int:
        return len(self.x)

    @cached_property
    def mean_error(self) -> Array:
        """The mean of θ − θ* over the block."""
        return self.theta_sum / len(self) - self.truth

    def row(self, index: int) -> tuple[Array, Array, Array, Array]:
        """Give one step's x, arm, reward and propensity, as a method's `step` takes them."""
        arm, probabilities = self.choices[index]
        played = np.arange(len(arm)), arm
        return self.x[index], arm, self.rewards[index][played], probabilities[played]

    @cached_property
    def residuals(self) -> Array:
        """The played arm's reward less xᵀθ*, as (rows, steps)."""
        if not self.cell.reward:
            return self.noise
        return ((self.noise - self.contexts @ self.truth.mT) * self.played.swapaxes(0, 1)).sum(axis=-1)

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
    def linearised_sums(self) -> Sums:
        """The plug-in's sums, and beside them the vector c of `method.newton`."""
        response = newton.working_response(self.cell.loss, self.scores, self.rewards)
        factors = by_row(np.where(self.played, self.weight[..., None] * response, 0.0))
        return self.sums(**self.plugin_sums.totals, response=factors @ np.ascontiguousarray(self.contexts))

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


def policy_covariance(cell: Cell, sums: Sums) -> Array:
    """Give Thompson sampling t·Cov(θ̄): the plug-in covariance, or random scaling's where there is no Ĥ."""
    if sums.totals:
        return plugin_covariance(sums.average("hessian"), sums.average("gram"), cell.eigenvalue_floor)[0]
    variances = np.ascontiguousarray(COVARIANCE_PER_SCALE * sums.random_scale())
    return variances[..., None] * np.eye(cell.shape[1])
