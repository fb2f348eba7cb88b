"""The interval methods of a study. To add one, write a class and list it in METHODS.

A method reduces each block of steps to sums, and the sums after the burn-in to standard errors. The kernel
makes its own sums, for the methods that are marked `in_kernel`.
"""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from banditsgd.method import algorithm, newton
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import (
    contrast_errors,
    floored_inverse,
    normal_critical_value,
    plugin_covariance,
    sandwich,
    standard_errors,
)
from banditsgd.method.random_scaling import random_scaling_critical_value
from banditsgd.method.schedules import BurnIn, burnt_steps
from banditsgd.method.sums import Sums
from banditsgd.simulation.cell import Cell, Records
from banditsgd.simulation.general.block import Block, by_row, in_pieces
from banditsgd.simulation.general.learners import Learners, UserLearners
from banditsgd.simulation.oracle import why_no_oracle
from banditsgd.simulation.seeds import BOOTSTRAP_STREAM, generators
from banditsgd.simulation.user_code import RunningMethod, at_step

if TYPE_CHECKING:
    from banditsgd.simulation.study import Study

_NO_HESSIAN = "the quantile loss has no second derivative"


def _student_critical_value(degrees: int, level: float) -> float:
    from scipy.special import stdtrit  # slow to import

    return float(stdtrit(degrees, (1 + level) / 2))


class IntervalMethod:
    """An interval estimate ± critical value × standard error, for one batch of replications."""

    name: ClassVar[str]
    in_kernel: ClassVar[bool] = False
    has_covariance: ClassVar[bool] = True  # and so gives intervals for contrasts

    def __init__(self, study: "Study", cell: Cell, replications: Sequence[int]):
        self.cell, self._contrasts = cell, study.contrast_array

    @classmethod
    def obstacle(cls, cell: Cell) -> str | None:
        """Say why the method does not apply to the cell, if it does not."""
        return None if cell.method == "sgd" else "it needs the iterates of the paper's SGD"

    def _standard_errors(self, covariance: Array, steps: int) -> Records:
        """Give those of the coefficients and of any contrasts, from the covariance of √steps·estimate."""
        found = {"se": standard_errors(covariance, steps)}
        if self._contrasts is not None:
            found["contrast_se"] = contrast_errors(self._contrasts, covariance, steps)
        return found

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
        return why_no_oracle(cell) if isinstance(cell.method, str) else "the limit of your method is unknown"


class Plugin(IntervalMethod):
    """The paper's interval, from Ĥ⁻¹ŜĤ⁻¹."""

    name, in_kernel = "plugin", True

    @classmethod
    def obstacle(cls, cell: Cell) -> str | None:
        if cell.loss == "quantile":
            return _NO_HESSIAN
        return None if cell.method == "newton" else super().obstacle(cell)

    def sums(self, block: Block) -> Sums:
        return block.plugin_sums

    def records(self, sums: Sums, t: int) -> Records:
        hessian, gram = sums.average("hessian"), sums.average("gram")
        covariance, floor_bound = plugin_covariance(hessian, gram, self.cell.eigenvalue_floor)
        return self._standard_errors(covariance, sums.steps) | {"floor_bound": floor_bound}


class OneStep(IntervalMethod):
    """The plug-in interval, centred on the estimate of `method.newton`. It is also Newton's own interval."""

    name = "one-step"

    @classmethod
    def obstacle(cls, cell: Cell) -> str | None:
        if cell.loss == "quantile":
            return _NO_HESSIAN
        return "under newton it equals plugin" if cell.method == "newton" else None

    def sums(self, block: Block) -> Sums:
        self._truth = block.truth
        return block.linearised_sums

    def records(self, sums: Sums, t: int) -> Records:
        estimate, covariance, floor_bound = newton.estimate(sums, self.cell.eigenvalue_floor)
        found = {"error": estimate - self._truth, "floor_bound": floor_bound}
        return found | self._standard_errors(covariance, sums.steps)


class RandomScaling(IntervalMethod):
    """Lee, Liao, Seo and Shin's (2022) interval, from the path of the running average."""

    name, in_kernel, has_covariance = "random-scaling", True, False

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

    name, has_covariance = "batch-means", False

    def __init__(self, study: "Study", cell: Cell, replications: Sequence[int]):
        super().__init__(study, cell, replications)
        # Cells with no burn-in and with an automatic one share a run, so it keeps the batches of both.
        burn_ins: list[BurnIn] = [cell.burn_in] if cell.fixed_burn_in else [0, "auto"]
        ends = (self.batches(cell.alpha, burnt_steps(one, t), t) for one in burn_ins for t in study.times)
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

    name, has_covariance, copies = "bootstrap", False, 16

    def __init__(self, study: "Study", cell: Cell, replications: Sequence[int]):
        super().__init__(study, cell, replications)
        self._generators, self._theta = generators(study.seed, replications, BOOTSTRAP_STREAM), np.empty(0)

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
        second, fourth = in_pieces(self._moments, block.contexts, block.residuals, weights)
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
        covariance = np.where(is_singular[..., None, None], np.inf, sandwich(inverse, gram))
        return {"error": error} | self._standard_errors(covariance, sums.steps)


class UserInterval(IntervalMethod):
    """The normal interval from a user's method, which is the learner or is shown the learner's rows."""

    def __init__(self, study: "Study", learners: Learners, name: str):
        super().__init__(study, learners.cell, ())
        self._truth, self._is_learner = learners.truth, name == learners.cell.method_name
        if isinstance(learners, UserLearners) and self._is_learner:
            self._running = learners.running
        else:
            self._running = RunningMethod(study.observers[name], learners.theta_0)

    def sums(self, block: Block) -> Sums:
        for index in range(0 if self._is_learner else len(block)):
            with at_step(block.start + index + 1):
                self._running.step(*block.row(index))
        return block.sums()

    def records(self, sums: Sums, t: int) -> Records:
        with at_step(t):
            estimate, covariance = self._running.estimate()
        return {"error": estimate - self._truth} | self._standard_errors(covariance, 1)


METHODS: dict[str, type[IntervalMethod]] = {
    method.name: method for method in (Plugin, Oracle, RandomScaling, BatchMeans, Bootstrap, Offline, OneStep)
}


def interval_class(name: str, cell: Cell) -> type[IntervalMethod]:
    """Find the class that gives a cell the interval of this name."""
    return OneStep if (name, cell.method) == ("plugin", "newton") else METHODS.get(name, UserInterval)


def record_name(method: str, what: str) -> str:
    """Name one of a method's records or measures, such as "batch_means_se"."""
    return f"{method.replace('-', '_')}_{what}"
