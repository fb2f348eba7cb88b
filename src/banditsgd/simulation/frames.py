"""A study's results as data frames: the summaries, the raw estimates, and a compact table of text."""

import math
from collections.abc import Iterable
from itertools import product

import numpy as np
import pandas as pd

from banditsgd.simulation.cell import Records
from banditsgd.simulation.grid import label_text
from banditsgd.simulation.interval_methods import record_name
from banditsgd.simulation.measures import ALL_ARMS, CellValues, by_cell, intervals
from banditsgd.simulation.study import Study
from banditsgd.support.text import number

_MOST_COLUMNS = 4  # of varied settings in a table, before those that follow from others are left out
_TABLE_NOTE = (
    "Coverage and length are averaged over arms and coefficients, with Monte Carlo standard errors in "
    "parentheses; the worst arm has the lowest coverage. Lengths are multiplied by sqrt(t). Regret is the "
    "mean total. Diverged counts the replications in which the learner's estimate for some arm ended "
    "further from the truth than {distance}; none is dropped."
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


def _with_error(value: float, error: float = 0.0, digits: int | None = None) -> str:
    """Write a value to three places or to `digits` significant digits, and any error to the same place."""
    if not 1e-4 <= value < 1e5 and digits:
        return number(value, 2) + (f" ({error:.1g})" if error > 0 else "")
    places = max(digits - 1 - math.floor(math.log10(value)), 0) if digits else 3
    return (
        "-" if math.isnan(value) else f"{value:.{places}f}" + (f" ({error:.{places}f})" if error > 0 else "")
    )


def _shown(label: object) -> str:
    is_small = isinstance(label, float) and 1e-7 <= abs(label) < 1e-4  # which Python writes with an exponent
    return f"{label:.18f}".rstrip("0") if is_small else label_text(label)


def shown_labels(study: Study) -> tuple[list[str], list[list[str]]]:
    """Give the varied settings that a table or plot shows, and each cell's labels, with "-" for no effect.

    If there are many, a setting is left out when the first one's label determines it.
    """
    names, cells = list(study.varied), [list(map(_shown, labels)) for labels in study.labels]
    kept = list(range(len(names)))
    if len(names) > _MOST_COLUMNS:
        groups = len({cell[0] for cell in cells})
        kept = [i for i in kept if not i or len({(cell[0], cell[i]) for cell in cells}) > groups]
    for labels, cell in zip(cells, study.cells, strict=True):
        if cell.method != "sgd":
            labels[:] = (
                "-" if name in study.unused(cell) else label
                for name, label in zip(names, labels, strict=True)
            )
    return [names[i] for i in kept], [[labels[i] for i in kept] for labels in cells]


def table_notes(study: Study) -> list[str]:
    """Explain the columns of `summary_table`."""
    least, most = (f"{end(cell.divergence_distance for cell in study.cells):.3g}" for end in (min, max))
    found = [_TABLE_NOTE.format(distance=least if least == most else f"{least} to {most}, by cell")]
    if study.contrasts:
        found.append("A contrast has its own rows. Its power is the share of its intervals that exclude 0.")
    if hidden := [name for name in study.varied if name not in shown_labels(study)[0]]:
        found.append(f"Each {study.varied[0]} comes with its own {', '.join(hidden)}; the data list them.")
    return found


def _table_row(found: CellValues, arms: int, target: str, t: int, name: str) -> dict[str, str]:
    """Format one interval method's results for all the coefficients, or for one contrast."""
    coverage, length = record_name(name, "coverage"), found[target, t, record_name(name, "length")]
    median, _ = found.get((target, t, record_name(name, "length_median")), length)
    is_contrast, power = target != ALL_ARMS, found.get((target, t, record_name(name, "power")), (math.nan, 0))
    worst = math.nan if is_contrast else min(found[str(arm), t, coverage][0] for arm in range(arms))
    return {
        "t": f"{t:,}",
        "target": target if is_contrast else "coefficients",
        "interval": name,
        "coverage": _with_error(*found[target, t, coverage]),
        "worst arm": _with_error(worst),
        "power": _with_error(*power),
        "length": _with_error(*length, digits=3),
        "median length": _with_error(median, digits=3),
        "regret": "" if is_contrast else _with_error(found[ALL_ARMS, t, "regret"][0], digits=3),
        "diverged": "" if is_contrast else f"{found[ALL_ARMS, t, 'blown_up'][0]:,.0f}",
    }


def summary_table(study: Study, frame: pd.DataFrame) -> pd.DataFrame:
    """Condense `summarise`'s rows to text, with a row for each cell, time, contrast and interval."""
    (settings, labels), targets = shown_labels(study), [ALL_ARMS, *dict(study.contrasts)]
    rows = [
        dict(zip(settings, own, strict=True)) | _table_row(found, cell.shape[0], target, t, name)
        for cell, own, found in zip(
            study.cells, labels, by_cell(study, frame.to_dict("records")), strict=True
        )
        for t, target, name in product(study.times, targets, study.intervals)
        if (target, t, record_name(name, "coverage")) in found
    ]
    return pd.DataFrame(rows).drop(columns=[] if study.contrasts else ["target", "power"])
