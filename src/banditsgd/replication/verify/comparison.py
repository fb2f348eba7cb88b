"""Compare a run's results with the reference run's, within their Monte Carlo errors."""

import json
import math
from collections.abc import Collection
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import NormalDist, median

import pandas as pd

from banditsgd.replication.pipeline.exhibit import readable
from banditsgd.replication.pipeline.findings import AGREES, DIFFERS
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.replication.verify.reference import (
    SCORECARD,
    ReferenceRun,
    RunResult,
    parse_reference,
    read_results,
)
from banditsgd.support.files import write_text

FALSE_ALARMS = (
    0.01  # the probability that any comparison fails by Monte Carlo error alone, by Bonferroni's bound
)
BIAS = 1.0  # standard errors more, since distances and maxima are biased upward in a smaller run
ROUNDING = 1e-5  # as a share of the value
# How many times its expected size a result's own error may count: usually, and where the reference is noisy.
MOST_OWN_ERROR, MOST_IF_NOISY = 4, 1000
WIDEST = 10  # a run whose errors are more than so many times the reference's shows too little
_MOST_SHOWN = 12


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
    figures: Path, reference: ReferenceRun, settings: Settings, timed: Collection[str] = ()
) -> Verification:
    """Compare the run whose files are in `figures` with the reference, result by result.

    `timed` names the scorecard's rows that measure the machine. Only their verdicts are compared.
    """
    if settings.shrink != 1:
        why = "this run's horizons are shorter than the committed run's. Use scale=quick or scale=paper"
        return Verification(False, f"Not verified: {why}.")
    pairs: dict[tuple[str, str], tuple[RunResult, RunResult]] = {}
    differences = []
    for stem, committed in reference.results.items():
        found = read_results(figures / f"{stem}.csv")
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


def write_verification(path: str, reference: str, settings: Settings, card: pd.DataFrame) -> Verification:
    """Compare the run with the committed one, whose results are in the file `reference`."""
    committed = parse_reference(Path(reference).read_text(encoding="utf-8"))
    timed = set(card[card.folder == "paper/timing"]["item"])
    found = verify(Path(settings.figures), committed, settings, timed)
    write_text(path, json.dumps(asdict(found), indent=1, ensure_ascii=False) + "\n")
    return found


def require_verified(found: Verification, path: str) -> None:
    """Raise an error that names what differs. `path` is the file that lists all of it."""
    if not found.passed:
        lines = list(found.differences[:_MOST_SHOWN])
        if more := len(found.differences) - len(lines):
            lines.append(f"and {more:,} more, all listed in {path}")
        raise ValueError("\n  ".join([found.summary, *lines]))
