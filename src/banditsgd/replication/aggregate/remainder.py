"""The size of the Bahadur remainder and of its parts, and the line that Figure B.11 fits to it."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from banditsgd.method.arithmetic import Array
from banditsgd.method.theory.bahadur import Representation
from banditsgd.replication.aggregate.summaries import Simulated, labels
from banditsgd.replication.statistics import mean, slope_by_replication
from banditsgd.simulation.cell import Records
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
    return Remainder(
        pd.DataFrame(rows), study.replications, fitted_at, study.cells[0].divergence_distance, fits
    )
