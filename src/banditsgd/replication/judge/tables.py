"""The published cells of Tables B.1-B.4, and of the table in the paper's first version, against this run.

config/published-first-version.csv holds Table 1 of Chen, Lai, Li and Zhang, "Online Statistical Inference for
Contextual Bandits via Stochastic Gradient Descent", in its version of December 2022.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from banditsgd.replication.aggregate.summaries import Coverage, both_arms
from banditsgd.replication.judge import findings
from banditsgd.replication.judge.findings import (
    AGREES,
    DIFFERS,
    HORIZON,
    NOT_CHECKED,
    OWN,
    TOO_NOISY,
    WIDEST_FOR_COVERAGE,
    WIDEST_SHARE,
    Claim,
    Finding,
    closeness,
    least,
)
from banditsgd.replication.published import CELL, table_rows
from banditsgd.replication.settings import ScorecardRule
from banditsgd.support.text import number

ROUNDING = 0.0005  # of a published cell
_ANY_TIME = [key for key in CELL if key != "t"]
# By Markov's inequality a mean of lengths is this many times its expectation with probability under 0.001,
# however large its standard error.
_FAR_ABOVE = 1000
BOTH_ARMS = "mean"
FIRST_VERSION_KEYS = ["weight", "t", "measure"]
_COARSER_ROUNDING = 0.005 - 0.0005  # this table has two decimals, and the scorecard's rule allows for three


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


def judge_horizon(
    summary: Coverage, published: pd.DataFrame, rule: ScorecardRule, shrink: int = 1
) -> Finding:
    """Count how many of Table B.3's cells for its earlier t agree with our run to its later one."""
    pairs = paired_cells(summary, published, "B3", rule, shrink)
    early, late = pairs.t.min(), pairs.t.max()
    item = f"Table B.3's cells for t = {early:,} match our run to {late:,}"
    row = partial(Finding, item, kind=HORIZON, key="b3_horizon")
    at_early, at_late = (pairs.verdict[(pairs.t == early) & (pairs.our_t == time)] for time in (early, late))
    if at_early.empty or at_late.empty:
        return row("", math.nan, math.nan, NOT_CHECKED, "This run has no result at one of those times.")
    agreeing, differing = (int((at_late == verdict).sum()) for verdict in (AGREES, DIFFERS))
    evidence = (
        f"Of those {len(at_late)} cells, {agreeing} agree with our run to {late:,} and {differing} differ "
        f"from it (threshold: none differs, and most agree). Against our run to {early:,}, "
        f"{(at_early == AGREES).sum()} agree and {(at_early == DIFFERS).sum()} differ."
    )
    verdict = DIFFERS if differing else AGREES if 2 * agreeing > len(at_late) else TOO_NOISY
    return row(len(at_late), agreeing, math.nan, verdict, evidence)


def published_vanilla(published: pd.DataFrame, measure: str) -> pd.DataFrame:
    return published[(published.weight == "vanilla") & (published.measure == f"plugin_{measure}")]


def policy_invariance(linear: Coverage, published: pd.DataFrame, rule: ScorecardRule) -> Iterator[Finding]:
    """Test the published tables against each other, without any of our recovered settings.

    By the symmetry behind the recursion, vanilla's mean length at a given t is the same under every policy.
    So Table B.3 must repeat Tables B.1 and B.2 if they share their settings, whatever those are.
    """
    if (lengths := published_vanilla(published, "length")).empty:
        return
    is_b3 = lengths.table == "B3"
    pairs = lengths[~is_b3].merge(lengths[is_b3], on=["model", "arm", "t"], suffixes=("", "_b3"))
    pairs["gap"] = (pairs.published - pairs.published_b3).abs()
    pairs["error"] = np.hypot(pairs.published_sd, pairs.published_sd_b3) / rule.published_replications**0.5
    early, late = (pairs[pairs.t == time] for time in (pairs.t.min(), pairs.t.max()))
    ours = linear.rows.query("weight == 'vanilla' and measure == 'plugin_length'")
    by_policy = ours.pivot(index=["model", "arm", "t"], columns="group", values="value")
    words = f"Table B.3's rows for t = {pairs.t.min():,} are inconsistent with Tables B.1 and B.2"
    yield Claim("b3_inconsistent", words, "Section B.3, Table B.3", OWN).above(
        2 * ROUNDING,
        f"The smallest of the {len(early)} differences between their published vanilla lengths",
        least(early.gap, early.error),
        "Under any common settings these lengths have the same expectation, so the threshold is their "
        f"rounding. At t = {pairs.t.max():,} the published lengths differ by at most {late.gap.max():.3f}, "
        "and in our run the two policies' differ by at most "
        f"{(by_policy.greedy - by_policy.exponential).abs().max():.4f}.",
    )


def _with_mean_of_arms(cells: pd.DataFrame) -> pd.DataFrame:
    """Add rows for the mean of the two arms, whose published errors are taken to be independent."""
    published = cells.groupby(FIRST_VERSION_KEYS, sort=False).agg(
        published=("published", "mean"),
        published_sd=("published_sd", lambda sds: np.linalg.norm(sds) / len(sds)),
    )
    means = both_arms(cells, FIRST_VERSION_KEYS).join(published, on=FIRST_VERSION_KEYS).assign(arm=BOTH_ARMS)
    return pd.concat([cells.astype({"arm": str}), means], ignore_index=True)


def first_version_cells(ours: pd.DataFrame, published: pd.DataFrame, rule: ScorecardRule) -> pd.DataFrame:
    """Judge each published cell, and each mean of two arms' cells, by the scorecard's rule."""
    keys = [*FIRST_VERSION_KEYS, "arm"]
    pairs = published.fillna({"published_sd": 0.0}).merge(ours[[*keys, "value", "mcse"]], on=keys, how="left")
    cells = _with_mean_of_arms(pairs)
    cells["tolerance"] = [
        tolerance(cell.published_sd, cell.mcse, rule) + _COARSER_ROUNDING for cell in cells.itertuples()
    ]
    # Where a length's sd exceeds its mean, a few diverged replications decide it.
    noisy = cells.published_sd > cells.published
    close = (cells.value - cells.published).abs() <= cells.tolerance
    is_wide = cells.tolerance > list(map(widest_tolerance, cells.measure, cells.published))
    cells["verdict"] = np.select([noisy | (close & is_wide), close], [TOO_NOISY, AGREES], DIFFERS)
    return cells[[*keys, "value", "mcse", "published", "published_sd", "tolerance", "verdict"]]


def first_version(summary: Coverage, published: pd.DataFrame, rule: ScorecardRule, shrink: int) -> Coverage:
    """The judged cells, with our median lengths and counts of divergences. A shrunken run judges nothing."""
    published = published.assign(t=(published.t // shrink).clip(lower=1))
    cells = first_version_cells(summary.rows, published, rule)
    if shrink > 1:
        cells["verdict"] = NOT_CHECKED
    counts = summary.rows[summary.rows.measure == "blown_up"]
    most = counts.groupby(["weight", "t"]).value.max().astype(int).rename("blown_up")
    medians = summary.rows[summary.rows.measure == "plugin_length_median"]
    medians = medians.assign(
        measure="plugin_length", arm=medians.arm.astype(str), median_length=medians.value
    )
    cells = cells.merge(medians[[*FIRST_VERSION_KEYS, "arm", "median_length"]], how="left")
    return replace(summary, rows=cells.join(most, on=["weight", "t"]))
