"""The size of the Bahadur remainder and of its parts, and the line that Figure B.11 fits to it."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from banditsgd.method.arithmetic import Array
from banditsgd.method.policies import ModifiedEpsilonGreedy
from banditsgd.method.theory.bahadur import Representation
from banditsgd.method.theory.second_moments import remainder_squares
from banditsgd.replication.aggregate.summaries import Simulated, labels
from banditsgd.replication.statistics import mean, slope_by_replication
from banditsgd.simulation.cell import Cell, Records
from banditsgd.simulation.measures import Chunks, blown_up, gather, mean_with_error
from banditsgd.simulation.oracle import limits
from banditsgd.simulation.study import Study


@dataclass(frozen=True)
class Line:
    """log(mean norm) = intercept + slope·log t, and the mean norm at the middle time, with their errors."""

    slope: float
    intercept: float
    mcse: float
    level: float = math.nan
    level_mcse: float = math.nan
    diverged: int = 0  # replications, at the last time


@dataclass(frozen=True)
class Remainder(Simulated):
    """Columns: part, t, value, sd, mcse."""

    fits: dict[str, Line]  # by group
    formula: pd.DataFrame  # group, part, t and value: the root mean square norm, where there is a formula

    def formula_line(self, group: str, part: str = "remainder") -> tuple[float, float]:
        """Give the slope and the level of a part by formula, as `fits` has them. NaN if there is none."""
        rows = self.formula.query("group == @group and part == @part and t in @self.times and value > 0")
        if len(rows) < len(self.times):
            return math.nan, math.nan
        slope = np.polyfit(np.log(rows.t.astype(float)), np.log(rows.value.astype(float)), 1)[0]
        return float(slope), float(rows.value[rows.t == self.middle].item())

    @property
    def middle(self) -> int:
        return self.times[len(self.times) // 2]


def fitted_line(times: Array, norms: Array, diverged: int = 0) -> Line:
    """Fit log(mean norm) to log t by least squares. `norms` has shape (replications, times)."""
    slope, mcse = mean(slope_by_replication(times, norms))
    intercept = float(np.log(norms.mean(axis=0)).mean() - slope * np.log(times).mean())
    return Line(slope, intercept, mcse, *mean(norms[:, len(times) // 2]), diverged)


def squared_norms(study: Study, chunks: Chunks) -> list[Records]:
    """Give each cell's squared norm of W, of the remainder and of each part, as (replications, times)."""
    times = np.array(study.times)
    representations = [Representation(*limits(c), times, c.eta, c.alpha, c.meltdown) for c in study.cells]

    def reduce(index: int, records: Records) -> Records:
        error = records["error"]
        parts = representations[index].split(error, records["leading_mean"], records["start_error"])
        diverged = blown_up(error[:, -1], study.cells[index].divergence_distance).max(axis=-1)
        return {part: (values**2).sum(axis=(-1, -2)) for part, values in parts.items()} | {
            "diverged": diverged
        }

    return list(gather(chunks, reduce))


def _by_formula(cell: Cell, times: tuple[int, ...]) -> dict[str, Array]:
    """Give the root mean square norm of the remainder and of its parts, if the formula applies."""
    if (cell.loss, cell.weight) != ("linear", "vanilla") or cell.mean.any():
        return {}
    settings = (cell.dimension, cell.sigma, cell.eta, cell.alpha, cell.meltdown, cell.epsilon, cell.gap)
    is_modified = isinstance(cell.rule, ModifiedEpsilonGreedy)
    squares = remainder_squares(times, cell.start_variance, *settings, is_modified)
    return {
        part: np.sqrt(values) for part, values in (squares | {"remainder": sum(squares.values())}).items()
    }


@np.errstate(all="ignore")
def remainder(study: Study, chunks: Chunks, fitted_at: tuple[int, ...]) -> Remainder:
    """Tabulate the mean Euclidean norm of the remainder and of each part, and fit each cell's line."""
    rows, fits, late = [], {}, np.isin(study.times, fitted_at)
    for index, squares in enumerate(squared_norms(study, chunks)):
        diverged, own = int(squares.pop("diverged").sum()), labels(study, index)
        rows += [
            {**own, "part": part, "t": time, **mean_with_error(np.sqrt(values[:, step]))}
            for (part, values), (step, time) in product(squares.items(), enumerate(study.times))
        ]
        norms = np.sqrt(squares["remainder"][:, late])
        fits[str(own["group"])] = fitted_line(np.array(fitted_at), norms, diverged)
    formula = [
        (labels(study, index)["group"], part, time, value)
        for index, cell in enumerate(study.cells)
        for part, values in _by_formula(cell, study.times).items()
        for time, value in zip(study.times, values, strict=True)
    ]
    facts = study.replications, fitted_at, study.cells[0].divergence_distance
    return Remainder(
        pd.DataFrame(rows), *facts, fits, pd.DataFrame(formula, columns=["group", "part", "t", "value"])
    )
