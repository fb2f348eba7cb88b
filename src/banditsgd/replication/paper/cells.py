"""The cells of Tables B.1-B.4, against this run."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from banditsgd.replication.paper.published import CELL, table_rows
from banditsgd.replication.paper.thresholds import WIDEST_FOR_COVERAGE, WIDEST_SHARE
from banditsgd.replication.pipeline import findings
from banditsgd.replication.pipeline.claims import closeness
from banditsgd.replication.pipeline.findings import AGREES, DIFFERS, NOT_CHECKED, TOO_NOISY, Finding
from banditsgd.replication.pipeline.settings import ScorecardRule
from banditsgd.replication.pipeline.summary_types import Coverage
from banditsgd.support.text import number

ROUNDING = 0.0005  # of a published cell
_ANY_TIME = [key for key in CELL if key != "t"]
# By Markov's inequality a mean of lengths is this many times its expectation with probability under 0.001,
# however large its standard error.
_FAR_ABOVE = 1000


def _standard_error(published_sd: float, mcse: float, rule: ScorecardRule) -> float:
    """Give the Monte Carlo error of the difference between our cell and the published one."""
    return math.hypot(published_sd / math.sqrt(rule.published_replications), mcse)


def tolerance(published_sd: float, mcse: float, rule: ScorecardRule) -> float:
    """Give how far our cell may lie from the published one: rounding, and the noise on both sides.

    By default it is 0.0005 + 4·√(sd_published²/1000 + sd_ours²/R), for R replications of ours.
    """
    return ROUNDING + rule.standard_errors * _standard_error(published_sd, mcse, rule)


def widest_tolerance(measure: str, published: float) -> float:
    """Give the tolerance beyond which a cell is too noisy for its agreement to mean anything."""
    return WIDEST_FOR_COVERAGE if measure.endswith("coverage") else WIDEST_SHARE * published


def bases(cells: pd.DataFrame) -> np.ndarray:
    """Say what each published cell's agreement is evidence of. The settings were fitted to the last kind."""
    conditions = {
        findings.CLOSED_FORM: cells.measure == "oracle_length",
        findings.HELD_OUT: cells.table == "B4",
        findings.EARLY: (cells.table == "B3") & (cells.t < cells.t[cells.table == "B3"].max()),
        findings.HEAVY_TAILED: (cells.measure == "plugin_length")
        & (cells.published_sd > 2 * cells.published),
    }
    return np.select(list(conditions.values()), list(conditions), findings.FITTED)


def _judged(cell: pd.Series, rule: ScorecardRule) -> tuple[str, str, float, float]:
    """Give a paired cell's verdict, evidence, tolerance and standardised residual."""
    difference, allowed = cell.value - cell.published, tolerance(cell.published_sd, cell.mcse, rule)
    widest = widest_tolerance(cell.measure, cell.published)
    verdict = closeness(difference, allowed, allowed <= widest)
    evidence = f"The difference is {number(abs(difference), 2)} (tolerance: {number(allowed, 2)})."
    if cell.basis == findings.HEAVY_TAILED:
        verdict = TOO_NOISY
        evidence += (
            f" The published sd, {cell.published_sd:g}, is far above the mean, so a few runs decide it."
        )
    elif verdict == TOO_NOISY and cell.value > _FAR_ABOVE * cell.published:
        verdict = DIFFERS
        evidence += f" Ours is over {_FAR_ABOVE:,} times the published value, which noise cannot explain."
    elif verdict == TOO_NOISY:
        evidence += f" A tolerance above {number(widest, 2)} is too wide to show agreement."
    # The rounding error is uniform, with variance ROUNDING²/3.
    error = math.hypot(_standard_error(cell.published_sd, cell.mcse, rule), ROUNDING / math.sqrt(3))
    z = difference / error if math.isfinite(difference + error) else math.inf  # so that an overflow shows
    has_residual = verdict != TOO_NOISY and cell.basis != findings.CLOSED_FORM
    return verdict, evidence, allowed, z if has_residual else math.nan


def paired_cells(
    summary: Coverage, published: pd.DataFrame, table: str, rule: ScorecardRule, shrink: int
) -> pd.DataFrame:
    """Judge each published cell of a table against our value at each of our times, `our_t`."""
    ours = table_rows(table, summary.rows).rename(columns={"t": "our_t"})
    cells = published[published.table == table].fillna({"published_sd": 0.0})
    pairs = cells.assign(basis=bases(cells)).merge(
        ours.assign(our_t=ours.our_t * shrink), on=_ANY_TIME, how="left"
    )
    judged = [_judged(pair, rule) for _, pair in pairs.iterrows()]
    return pairs.join(pd.DataFrame(judged, columns=["verdict", "evidence", "allowed", "z"]))


def judge_cells(
    summary: Coverage, published: pd.DataFrame, table: str, rule: ScorecardRule, shrink: int = 1
) -> Iterator[Finding]:
    """Judge each published cell of a table against ours at the same t.

    `shrink` is the factor by which this scale divides every number of steps.
    """
    for key, pairs in paired_cells(summary, published, table, rule, shrink).groupby(CELL, sort=False):
        _, model, weight, arm, time, measure = key
        cell = next(pairs[pairs.our_t == time].itertuples(), None)
        elsewhere = pairs[(pairs.verdict == AGREES) & (pairs.our_t != time)]
        verdict, evidence = (
            (cell.verdict, cell.evidence) if cell else (NOT_CHECKED, "This run has no result at that t.")
        )
        if verdict == DIFFERS:
            evidence += "".join(
                f" It agrees with our run to t = {other.our_t:,.0f}, which gives {number(other.value)}."
                for other in elsewhere.itertuples()
            )
        ours, mcse, allowed, z = (cell.value, cell.mcse, cell.allowed, cell.z) if cell else [math.nan] * 4
        yield Finding(
            f"{table} {model} {weight} arm={arm} t={time} {measure}",
            pairs.published.iloc[0],
            ours,
            mcse,
            verdict,
            evidence,
            findings.CELL,
            basis=pairs.basis.iloc[0],
            agrees_at=tuple(map(int, elsewhere.our_t)),
            key=f"{table}_{model}_{weight}_arm{arm}_t{time}_{measure}".replace("-", "_"),
            tolerance=allowed,
            z=z,
        )
