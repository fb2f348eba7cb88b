"""The interval methods of a study. To add one, write a class and list it in METHODS.

A method reduces each block of steps to sums, and the sums after the burn-in to standard errors. The kernel
makes its own sums, for the methods that are marked `in_kernel`.
"""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import ClassVar

import numpy as np

from banditsgd.method import algorithm
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import (
    floored_inverse,
    normal_critical_value,
    plugin_covariance,
    sandwich,
    standard_errors,
)
from banditsgd.method.random_scaling import COVARIANCE_PER_SCALE, random_scaling_critical_value
from banditsgd.method.schedules import BurnIn, burnt_steps
from banditsgd.method.sums import Sums
from banditsgd.simulation.cell import Cell, Records
from banditsgd.simulation.general.learners import Block, by_row, in_pieces
from banditsgd.simulation.oracle import why_no_oracle
from banditsgd.simulation.seeds import BOOTSTRAP_STREAM, generators


def _student_critical_value(degrees: int, level: float) -> float:
    from scipy.special import stdtrit  # slow to import

    return float(stdtrit(degrees, (1 + level) / 2))


def _plugin(cell: Cell, sums: Sums) -> tuple[Array, Array]:
    return plugin_covariance(sums.average("hessian"), sums.average("gram"), cell.eigenvalue_floor)


def policy_covariance(cell: Cell, sums: Sums) -> Array:
    """Give Thompson sampling t·Cov(θ̄): the plug-in covariance, or random scaling's where there is no Ĥ."""
    if sums.totals:
        return _plugin(cell, sums)[0]
    variances = np.ascontiguousarray(COVARIANCE_PER_SCALE * sums.random_scale())
    return variances[..., None] * np.eye(cell.shape[1])


class IntervalMethod:
    """An interval estimate ± critical value × standard error, for one batch of replications."""

    name: ClassVar[str]
    in_kernel: ClassVar[bool] = False

    def __init__(self, cell: Cell, times: tuple[int, ...], seed: int, replications: Sequence[int]):
        self.cell, self.times, self.seed, self.replications = cell, times, seed, replications

    @classmethod
    def obstacle(cls, cell: Cell) -> str | None:
        """Say why the method does not apply to the cell, if it does not."""
        return None

    @classmethod
    def critical_value(cls, cell: Cell, t: int, level: float) -> float:
        return normal_critical_value(level)

    @classmethod
    def numbers_held(cls, cell: Cell) -> int:
        """Bound the size of one row's sums, for a method whose sums are larger than Ĥ and Ŝ."""
        return 0

    def sums(self, block: Block) -> Sums:
        """Reduce the next block to sums."""
        return block.sums()

    def records(self, sums: Sums, t: int) -> Records:
        """Give "se", of shape (rows, arms, p), and also "error" if the estimate is not θ̄."""
        return {}


class Oracle(IntervalMethod):
    """The interval from the true H and S. It needs nothing from a run, and `oracle` computes it."""

    name, in_kernel = "oracle", True

    @classmethod
    def obstacle(cls, cell: Cell) -> str | None:
        return why_no_oracle(cell)


class Plugin(IntervalMethod):
    """The paper's interval, from Ĥ⁻¹ŜĤ⁻¹."""

    name, in_kernel = "plugin", True

    @classmethod
    def obstacle(cls, cell: Cell) -> str | None:
        return "the quantile loss has no second derivative" if cell.loss == "quantile" else None

    def sums(self, block: Block) -> Sums:
        return block.plugin_sums

    def records(self, sums: Sums, t: int) -> Records:
        covariance, floor_bound = _plugin(self.cell, sums)
        return {"se": standard_errors(covariance, sums.steps), "floor_bound": floor_bound}


class RandomScaling(IntervalMethod):
    """Lee, Liao, Seo and Shin's (2022) interval, from the path of the running average."""

    name, in_kernel = "random-scaling", True

    @classmethod
    def critical_value(cls, cell: Cell, t: int, level: float) -> float:
        return random_scaling_critical_value(level)

    def sums(self, block: Block) -> Sums:
        return block.random_scaling_sums

    def records(self, sums: Sums, t: int) -> Records:
        return {"se": np.sqrt(np.abs(sums.random_scale()) / sums.steps)}


class BatchMeans(IntervalMethod):
    """The spread of the means of batches of iterates, with Student's t.

    The batches are those of Chen, Lee, Tong and Zhang (2020): they grow as the iterates decorrelate more
    slowly, there are about t^((1 − α)/2) of them, and a short first one is left out.
    """

    name = "batch-means"

    def __init__(self, cell: Cell, times: tuple[int, ...], seed: int, replications: Sequence[int]):
        super().__init__(cell, times, seed, replications)
        # Cells with no burn-in and with an automatic one share a run, so it keeps the batches of both.
        burn_ins: list[BurnIn] = [cell.burn_in] if cell.fixed_burn_in else [0, "auto"]
        ends = (self.batches(cell.alpha, burnt_steps(one, t), t) for one in burn_ins for t in times)
        self._totals = dict.fromkeys(chain.from_iterable(ends), np.zeros(()))

    @staticmethod
    def batches(alpha: float, burnt: int, t: int) -> list[tuple[int, int]]:
        """List the steps that each batch starts after and ends at."""
        power = 1 - alpha
        count = max(round(t ** (power / 2)), 3)
        first = max(1 / (count + 1), (burnt / t) ** power)
        return list(
            pairwise(sorted({round(t * end ** (1 / power)) for end in np.linspace(first, 1, count + 1)}))
        )

    @classmethod
    def critical_value(cls, cell: Cell, t: int, level: float) -> float:
        return _student_critical_value(
            len(cls.batches(cell.alpha, burnt_steps(cell.burn_in, t), t)) - 1, level
        )

    def sums(self, block: Block) -> Sums:
        for (start, end), earlier in self._totals.items():
            first, last = max(start - block.start, 0), min(end - block.start, len(block))
            if last > first:
                total = block.theta_sum if last - first == len(block) else sum(block.theta[first:last])
                self._totals[start, end] = earlier + (total - (last - first) * block.truth)
        return block.sums()

    def records(self, sums: Sums, t: int) -> Records:
        ends = self.batches(self.cell.alpha, t - sums.steps, t)
        batches = [(end - start, self._totals[start, end]) for start, end in ends]
        mean = sum(total for _, total in batches) / sum(size for size, _ in batches)
        squares = sum(size * (total / size - mean) ** 2 for size, total in batches)
        return {"se": np.sqrt(squares / np.float64(len(batches) - 1) / sums.steps)}


class Bootstrap(IntervalMethod):
    """Fang, Xu and Yang's (2018) online bootstrap: copies of the recursion, with randomly weighted steps.

    The copies see the learner's rows, and each doubles or skips a step at random. Their averages are
    asymptotically normal about θ̄ with θ̄'s own variance, so a few copies suffice with Student's t.
    """

    name, copies = "bootstrap", 16

    def __init__(self, cell: Cell, times: tuple[int, ...], seed: int, replications: Sequence[int]):
        super().__init__(cell, times, seed, replications)
        self._generators, self._theta = generators(seed, replications, BOOTSTRAP_STREAM), np.empty(0)

    @classmethod
    def critical_value(cls, cell: Cell, t: int, level: float) -> float:
        return _student_critical_value(cls.copies, level)

    def sums(self, block: Block) -> Sums:
        if not block.start:
            self._theta = np.repeat(block.theta[0].T[None], self.copies, axis=0).swapaxes(1, 3)
        # One word for each step, so that the draws do not depend on where blocks end.
        words = np.stack(
            [generator.bit_generator.random_raw(len(block)) for generator in self._generators], 1
        )
        words = np.tile(words, len(block.truth) // len(self._generators))
        bits = np.arange(self.copies, dtype=np.uint64)[:, None]
        theta, total = self._theta, np.zeros_like(self._theta)
        for x, played, reward, rate, word in zip(
            block.x, block.played, block.rewards, 2 * block.rate, words, strict=True
        ):
            total += theta
            slope, _ = algorithm.loss_derivatives(
                self.cell.loss, algorithm.scores(theta, x), reward, self.cell.tau
            )
            theta = algorithm.descend(theta, x, played, slope, rate * (word >> bits & 1))
        self._theta = theta
        return block.sums(copies=total - len(block) * block.truth)

    def records(self, sums: Sums, t: int) -> Records:
        return {"se": np.sqrt(sum((copy - sums.mean) ** 2 for copy in sums.average("copies")) / self.copies)}


class Offline(IntervalMethod):
    """Weighted least squares on the learner's rows and weights, with HC0 standard errors.

    No row is kept. With u = (x, y − xᵀθ*), the fit follows from Σw·uuᵀ, and its squared residuals from the
    fourth moments of u. Subtracting xᵀθ* only shifts the fit, and keeps the digits of those moments.
    """

    name = "offline"

    @classmethod
    def obstacle(cls, cell: Cell) -> str | None:
        if cell.loss != "linear":
            return f"least squares does not estimate the coefficients of the {cell.loss} loss"
        return "its fourth moments would not fit in memory" if cls.numbers_held(cell) > 10**6 else None

    @classmethod
    def numbers_held(cls, cell: Cell) -> int:
        arms, p = cell.shape
        return arms * ((p + 1) * (p + 2) // 2) ** 2

    @staticmethod
    def _moments(x: Array, noise: Array, weights: Array) -> tuple[Array, Array]:
        u = np.concatenate([x.mT, noise[:, None]], axis=1)
        first, second = np.triu_indices(u.shape[1])
        products = (u.take(first, axis=1) * u.take(second, axis=1))[:, None] * weights[:, :, None]
        return products.sum(axis=-1), products @ products.mT

    def sums(self, block: Block) -> Sums:
        weights = by_row(block.played * block.weight[..., None])
        second, fourth = in_pieces(self._moments, block.contexts, block.noise, weights)
        return block.sums(second=second, fourth=fourth)

    def records(self, sums: Sums, t: int) -> Records:
        p = self.cell.shape[1]
        first, second = np.triu_indices(p + 1)
        position = np.zeros((p + 1, p + 1), int)
        position[first, second] = position[second, first] = np.arange(len(first))
        moments = np.take(sums.average("second"), position, axis=-1)
        inverse, is_singular = floored_inverse(moments[..., :p, :p], self.cell.eigenvalue_floor)
        error = (inverse @ moments[..., :p, p:])[..., 0]
        # A residual is cᵀu with c = (−error, 1), so its square is linear in the products of u.
        c = np.concatenate([-error, np.ones_like(error[..., :1])], axis=-1)
        square = np.ascontiguousarray(c[..., first] * c[..., second] * np.where(first == second, 1, 2))
        gram = np.take((sums.average("fourth") @ square[..., None])[..., 0], position[:p, :p], axis=-1)
        se = standard_errors(sandwich(inverse, gram), sums.steps)
        return {"error": error, "se": np.where(is_singular[..., None], np.inf, se)}


METHODS: dict[str, type[IntervalMethod]] = {
    method.name: method for method in (Plugin, Oracle, RandomScaling, BatchMeans, Bootstrap, Offline)
}


def record_name(method: str, what: str) -> str:
    """Name one of a method's records or measures, such as "batch_means_se"."""
    return f"{method.replace('-', '_')}_{what}"
