"""Compare a run's results with the committed run's, within their Monte Carlo errors.

A run at paper scale writes over figures/paper, so runs are compared with config/reference-run.json.
To renew that from figures/paper: ./run python -m banditsgd.replication.report.verify
"""

import json
import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import NormalDist, median
from typing import NamedTuple

import numpy as np
import pandas as pd

from banditsgd.replication.draw.exhibit import readable
from banditsgd.replication.judge.findings import AGREES, CELL, DIFFERS, LINE, NOT_CHECKED
from banditsgd.replication.settings import REFERENCE, Settings
from banditsgd.support.files import write_text

SCORECARD = "scorecard"
_MOST_PER_FIGURE = 100  # results kept, evenly spaced: a heatmap's neighbouring cells say much the same
_SIZES = ("replications", "runs")  # columns that name no row, as they change with the scale
_COUNTS = ("blown_up", "floor_bound")  # measures that count replications
# A misfit is in units of the run's own errors, so its expected value changes with the scale.
_INCOMPARABLE = ("misfit",)
_HEAVY_TAILED = 0.05  # a mean whose error is above this share of it may be decided by a few replications
FALSE_ALARMS = (
    0.01  # the probability that any comparison fails by Monte Carlo error alone, by Bonferroni's bound
)
BIAS = 1.0  # standard errors more, since distances and maxima are biased upward in a smaller run
ROUNDING = 1e-5  # as a share of the value
# How many times its expected size a result's own error may count: usually, and where the reference is noisy.
MOST_OWN_ERROR, MOST_IF_NOISY = 4, 1000
WIDEST = 10  # a run whose errors are more than so many times the reference's shows too little
_MOST_SHOWN = 12


class RunResult(NamedTuple):
    value: float
    mcse: float  # 0 for a closed form, and NaN where no error is known
    verdict: str = ""  # of a claim

    @property
    def is_noisy(self) -> bool:
        return not self.mcse <= _HEAVY_TAILED * abs(self.value)


NamedResults = dict[str, RunResult]  # by a name that is the same at every scale and seed


@dataclass(frozen=True)
class ReferenceRun:
    commit: str
    results: dict[str, NamedResults]  # by the CSV file's stem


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
    if "robust_sd" in table:  # a histogram's bins depend on the run, so each panel has one result
        table = table[["weight", "arm", "t", "robust_sd", "robust_sd_mcse"]].drop_duplicates()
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


def read_results(path: Path) -> NamedResults:
    """The results in one of a run's CSV files."""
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


@dataclass(frozen=True)
class Verification:
    passed: bool
    summary: str  # one line
    differences: tuple[str, ...] = ()


def critical_value(comparisons: int) -> float:
    """How many standard errors apart two results may lie, when so many pairs are compared."""
    return NormalDist().inv_cdf(1 - FALSE_ALARMS / (2 * comparisons)) + BIAS


def _error_ratio(pairs: Collection[tuple[RunResult, RunResult]]) -> float:
    """The typical ratio of the run's errors to the reference's: about √10 at quick scale."""
    ratios = [ours.mcse / theirs.mcse for ours, theirs in pairs if theirs.mcse > 0 and ours.mcse > 0]
    return median(ratios) if ratios else 1.0


def tolerance(ours: RunResult, theirs: RunResult, error_ratio: float, critical: float) -> float:
    """The largest difference that Monte Carlo error and rounding explain.

    A small run that misses a rare event or a heavy tail also underestimates its error. So its error is taken
    to be at least the reference's, scaled up by `error_ratio`. It is also capped, so that a wild result
    cannot excuse itself by a wild error. The two runs are taken as independent. If they share replications,
    as one seed's do, they lie closer than that, and the tolerance errs on the wide side.
    """
    expected = error_ratio * theirs.mcse
    most = expected * (MOST_IF_NOISY if theirs.is_noisy else MOST_OWN_ERROR)
    own = min(max(expected, ours.mcse if math.isfinite(ours.mcse) else 0), most)
    return critical * math.hypot(own, theirs.mcse) + ROUNDING * abs(theirs.value)


def _difference(ours: RunResult, theirs: RunResult, allowed: float) -> str:
    """Say how two results differ, or return "" if they agree. `allowed` is NaN to compare verdicts only."""
    if {ours.verdict, theirs.verdict} == {AGREES, DIFFERS}:
        return f"the verdict is '{ours.verdict}' here, and '{theirs.verdict}' in the committed run"
    if math.isnan(allowed) or abs(ours.value - theirs.value) <= allowed:
        return ""
    return (
        f"{readable(ours.value, 6)} here, {readable(theirs.value, 6)} in the committed run, "
        f"tolerance {readable(allowed, 2)}"
    )


def verify(
    files: Iterable[Path], reference: ReferenceRun, settings: Settings, timed: Collection[str] = ()
) -> Verification:
    """Compare the CSV files that a run made with the reference, result by result.

    `timed` names the scorecard's rows that measure the machine. Only their verdicts are compared.
    """
    if settings.shrink != 1:
        why = "this run's horizons are shorter than the committed run's. Use scale=quick or scale=paper"
        return Verification(False, f"Not verified: {why}.")
    pairs: dict[tuple[str, str], tuple[RunResult, RunResult]] = {}
    differences, made = [], {path.stem: path for path in files}
    for stem, committed in reference.results.items():
        found = read_results(made[stem]) if stem in made else {}
        pairs |= {(stem, name): (found[name], theirs) for name, theirs in committed.items() if name in found}
        differences += [f"{stem}.csv, {name}: this run lacks it" for name in committed if name not in found]
    total = sum(map(len, reference.results.values()))
    error_ratio, critical = _error_ratio(pairs.values()), critical_value(total)
    for (stem, name), (ours, theirs) in pairs.items():
        is_timed = stem == SCORECARD and name in timed
        allowed = math.nan if is_timed else tolerance(ours, theirs, error_ratio, critical)
        if difference := _difference(ours, theirs, allowed):
            differences.append(f"{stem}.csv, {name}: {difference}")
    if differences:
        differences.sort(key=lambda line: not line.startswith(SCORECARD))
        summary = f"Not verified: {len(differences):,} of {total:,} results differ from the committed run's."
        if changed := settings.variant.listed():
            summary += f" This run has changed settings: {changed}."
        return Verification(False, summary, tuple(differences))
    if error_ratio > WIDEST:
        why = f"this run's errors are {error_ratio:.0f} times the committed run's, too large to tell"
        return Verification(False, f"Not verified: {why}. Use more replications.")
    summary = f"Verified: all {total:,} results agree with the committed run's, within Monte Carlo error."
    return Verification(True, summary)


def write_verification(
    path: str, reference: str, settings: Settings, card: pd.DataFrame, files: Iterable[str]
) -> Verification:
    """Compare the run with the committed one, whose results are in the file `reference`."""
    committed = parse_reference(Path(reference).read_text(encoding="utf-8"))
    timed = set(card[card.topic == "timing"]["item"])
    found = verify(map(Path, files), committed, settings, timed)
    write_text(path, json.dumps(asdict(found), indent=1, ensure_ascii=False) + "\n")
    return found


def require_verified(found: Verification, path: str) -> None:
    """Raise an error that names what differs. `path` is the file that lists all of it."""
    if not found.passed:
        lines = list(found.differences[:_MOST_SHOWN])
        if more := len(found.differences) - len(lines):
            lines.append(f"and {more:,} more, all listed in {path}")
        raise ValueError("\n  ".join([found.summary, *lines]))


if __name__ == "__main__":
    write_text(REFERENCE, reference_text(Path("figures/paper")))
    print(f"Renewed {REFERENCE} from figures/paper.")
