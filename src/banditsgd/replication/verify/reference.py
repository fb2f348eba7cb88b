"""A run's results as numbers with Monte Carlo errors, and the copy that is kept of the committed run's.

A run at paper scale writes over figures/paper, so runs are compared with config/reference-run.json.
To renew that from figures/paper: ./run python -m banditsgd.replication.verify.reference
"""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from banditsgd.replication.pipeline.findings import CELL, LINE, NOT_CHECKED
from banditsgd.replication.pipeline.settings import REFERENCE
from banditsgd.support.files import write_text

SCORECARD = "scorecard"
_MOST_PER_FIGURE = 100  # results kept, evenly spaced: a heatmap's neighbouring cells say much the same
_SIZES = ("replications", "runs")  # columns that name no row, as they change with the scale
_COUNTS = ("blown_up", "floor_bound")  # measures that count replications
# A misfit is in units of the run's own errors, so its expected value changes with the scale.
_INCOMPARABLE = ("misfit",)
_HEAVY_TAILED = 0.05  # a mean whose error is above this share of it may be decided by a few replications


class RunResult(NamedTuple):
    value: float
    mcse: float  # 0 for a closed form, and NaN where no error is known
    verdict: str = ""  # of a claim

    @property
    def is_noisy(self) -> bool:
        return not self.mcse <= _HEAVY_TAILED * abs(self.value)


Results = dict[str, RunResult]  # by a name that is the same at every scale and seed


@dataclass(frozen=True)
class ReferenceRun:
    commit: str
    results: dict[str, Results]  # by the CSV file's stem


def _estimate_columns(columns: list[str]) -> dict[str, str]:
    """Map each column of estimates to that of its errors: `X_mcse` is X's, and `mcse` its neighbour's."""
    pairs = {name.removesuffix("_mcse"): name for name in columns if name.endswith("_mcse")}
    if "mcse" in columns:
        pairs[[name for name in columns[: columns.index("mcse")] if name != "sd"][-1]] = "mcse"
    return {name: pairs[name] for name in columns if name in pairs}


def _row_names(table: pd.DataFrame, first_estimate: str) -> list[str]:
    """Name each row by the columns before the first estimate, and number the names that repeat."""
    keys = table.iloc[:, : table.columns.get_loc(first_estimate)].drop(columns=list(_SIZES), errors="ignore")

    def text(number: float) -> str:
        return f"{number:.0f}" if number.is_integer() else f"{number:.4g}"

    names = pd.Series(
        ", ".join(text(cell) if isinstance(cell, float) else str(cell) for cell in row if pd.notna(cell))
        for row in keys.astype(object).to_numpy()
    )
    repeats = names.groupby(names).cumcount()
    return [f"{name} #{repeat + 1}" if repeat else name for name, repeat in zip(names, repeats, strict=True)]


def _table_results(table: pd.DataFrame) -> Iterator[tuple[str, RunResult]]:
    """Each estimate of a table that has errors. A count becomes a share, with a Poisson error."""
    if not (pairs := _estimate_columns(list(table.columns))):
        return
    names = _row_names(table, next(iter(pairs)))
    for column in (name for name in pairs if name not in _INCOMPARABLE):
        values, errors = (pd.to_numeric(table[name], errors="coerce") for name in (column, pairs[column]))
        if column == "value" and {"measure", "replications"} <= set(table.columns):
            is_count = table.measure.astype(str).str.endswith(_COUNTS)
            errors = errors.mask(is_count, np.sqrt(values.abs() + 1) / table.replications)
            values = values.mask(is_count, values / table.replications)
        for name, value, error in zip(names, values, errors, strict=True):
            yield (name if column == "value" else f"{name}: {column}"), RunResult(value, error)


def _scorecard_results(card: pd.DataFrame) -> Iterator[tuple[str, RunResult]]:
    """Each row that was judged. A cell's verdict is left out, as its tolerance changes with the scale."""
    for row in card[card.verdict != NOT_CHECKED].itertuples():
        yield row.item, RunResult(row.ours, row.mcse, "" if row.kind in (CELL, LINE) else row.verdict)


def read_results(path: Path) -> Results:
    """The results in one of a run's CSV files. A file that the run did not make has none."""
    if not path.exists():
        return {}
    return dict((_scorecard_results if path.stem == SCORECARD else _table_results)(pd.read_csv(path)))


def _is_comparable(name: str, result: RunResult) -> bool:
    """Whether another run can be held to a result. A heavy-tailed length is compared by its median."""
    is_mean_length = "length" in name and "median" not in name
    if is_mean_length and not result.verdict and result.is_noisy:
        return False
    return bool(result.verdict) or math.isfinite(result.mcse)


def reference_text(figures: Path) -> str:
    """The reference for the finished run in the folder `figures`: JSON, with a line for each result."""

    def line(name: str, result: RunResult) -> str:
        value = float(f"{result.value:.7g}") if math.isfinite(result.value) else None
        mcse = float(f"{result.mcse:.3g}") if math.isfinite(result.mcse) else None
        fields = [value, mcse, result.verdict] if result.verdict else [value, mcse]
        return json.dumps({name: fields}, ensure_ascii=False)[1:-1]

    files = []
    for path in sorted(figures.glob("*.csv")):
        known = [pair for pair in read_results(path).items() if _is_comparable(*pair)]
        if path.with_suffix(".png").exists():
            count = min(len(known), _MOST_PER_FIGURE)
            known = [known[index * len(known) // count] for index in range(count)]
        if known:
            files.append(f'"{path.stem}": {{\n' + ",\n".join(line(*pair) for pair in known) + "\n}")
    record = json.loads((figures / "record.json").read_text(encoding="utf-8"))
    facts = json.dumps({key: record[key] for key in ("commit", "config")}, ensure_ascii=False)
    return f'{facts[:-1]},\n"results": {{\n' + ",\n".join(files) + "\n}}\n"


def parse_reference(text: str) -> ReferenceRun:
    """Read what `reference_text` wrote."""

    def result(value: float | None, mcse: float | None, verdict: str = "") -> RunResult:
        return RunResult(math.nan if value is None else value, math.nan if mcse is None else mcse, verdict)

    stored = json.loads(text)
    results = {
        stem: {name: result(*row) for name, row in rows.items()} for stem, rows in stored["results"].items()
    }
    return ReferenceRun(stored["commit"], results)


if __name__ == "__main__":
    write_text(REFERENCE, reference_text(Path("figures/paper")))
    print(f"Renewed {REFERENCE} from figures/paper.")
