"""A study's results as data frames: the summaries, the raw estimates, and a compact table of text."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from banditsgd.simulation.cell import Records
from banditsgd.simulation.grid import label_text
from banditsgd.simulation.interval_methods import record_name
from banditsgd.simulation.measures import ALL_ARMS, intervals
from banditsgd.simulation.study import Study
from banditsgd.support.text import number

CellValues = dict[
    tuple[int, str], tuple[float, float]
]  # a value and its Monte Carlo error, by time and measure
TABLE_NOTE = (
    "Coverage and length are averaged over arms and coefficients, with Monte Carlo standard errors in "
    "parentheses. Lengths are multiplied by sqrt(t). Diverged counts the replications in which some arm's "
    "SGD estimate ended further from the truth than "
    "a threshold, which is 1 in the paper's model; none is dropped."
)


def _categories(values: Iterable[object], codes: np.ndarray) -> pd.Series:
    """Build a column from positions in `values`. Text is categorical, since it repeats millions of times."""
    listed = pd.Series(list(values))
    if isinstance(listed[0], str):
        listed = listed.astype(pd.CategoricalDtype(listed.unique()))
    return listed.array.take(codes)


def estimates_frame(study: Study, chunk: list[Records], replications: range) -> pd.DataFrame:
    """Give the varied settings, then replication, t, arm, term, interval, truth, estimate, lower, upper."""
    pieces = []
    for index, cell in enumerate(study.cells):
        for name, error, half_width in intervals(study, index, chunk[index]):
            position, time, arm, term = np.indices(error.shape, np.int32).reshape(4, -1)
            labels = zip(study.varied, zip(*study.labels, strict=True), strict=True)
            with np.errstate(all="ignore"):
                estimate = cell.truth + error
                lower, upper = estimate - half_width, estimate + half_width
            columns = {
                **{setting: _categories(column, np.full(error.size, index)) for setting, column in labels},
                "replication": np.array(replications, np.int32)[position],
                "t": np.array(study.times, np.int32)[time],
                "arm": arm,
                "term": term,
                "interval": _categories(study.intervals, np.full(error.size, study.intervals.index(name))),
                "truth": cell.truth[arm, term],
                **{"estimate": estimate.ravel(), "lower": lower.ravel(), "upper": upper.ravel()},
            }
            pieces.append(pd.DataFrame(columns))
    return pd.concat(pieces, ignore_index=True)


def over_all_arms(study: Study, frame: pd.DataFrame) -> list[CellValues]:
    """Read each cell's values for the arms together."""
    rows = frame[frame["arm"] == ALL_ARMS]
    # A cell is known by its position, since a label may not survive a trip through CSV.
    cells = ((rows["t"] == study.times[0]) & (rows["measure"] == "blown_up")).cumsum()
    return [
        {
            (row.t, row.measure): (row.value, row.mcse)
            for row in own[["t", "measure", "value", "mcse"]].itertuples()
        }
        for _, own in rows.groupby(cells)
    ]


def _with_error(value: float, error: float = 0.0, digits: int | None = None) -> str:
    """Write a value to three places or to `digits` significant digits, and any error to the same place."""
    if not 1e-4 <= value < 1e5 and digits:
        return number(value, 2) + (f" ({error:.1g})" if error > 0 else "")
    places = max(digits - 1 - math.floor(math.log10(value)), 0) if digits else 3
    return (
        "-" if math.isnan(value) else f"{value:.{places}f}" + (f" ({error:.{places}f})" if error > 0 else "")
    )


def summary_table(study: Study, frame: pd.DataFrame) -> pd.DataFrame:
    """Condense the frame of `summarise`'s rows to text, with a row for each cell, time and interval."""
    rows = []
    for cell, labels, found in zip(study.cells, study.labels, over_all_arms(study, frame), strict=True):
        for t in study.times:
            for name in study.intervals_of(cell):
                length = found[t, record_name(name, "length")]
                median, _ = found.get((t, record_name(name, "length_median")), length)
                rows.append(
                    [
                        *map(label_text, labels),
                        f"{t:,}",
                        name,
                        _with_error(*found[t, record_name(name, "coverage")]),
                        _with_error(*length, digits=3),
                        _with_error(median, digits=3),
                        f"{found[t, 'blown_up'][0]:,.0f}",
                    ]
                )
    header = [*study.varied, "t", "interval", "coverage", "length", "median length", "diverged"]
    return pd.DataFrame(rows, columns=header)
