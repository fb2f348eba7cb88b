"""The cells of Tables B.5 and B.6, against a replay of the Yahoo log."""

import math
from collections.abc import Iterator

import pandas as pd

from banditsgd.replication.plan.settings import ScorecardRule
from banditsgd.replication.runs.replayed import Replayed
from banditsgd.replication.verdict.findings import (
    AGREES,
    DIFFERS,
    NOT_CHECKED,
    YAHOO,
    Finding,
)
from banditsgd.support.text import number


def judge_yahoo(
    analysis: Replayed, published: pd.DataFrame, table: str, rule: ScorecardRule
) -> Iterator[Finding]:
    """Two replays keep different rows, so estimates are compared within their own standard errors."""
    if analysis.synthetic:
        yield Finding(
            f"{table} Yahoo",
            "",
            math.nan,
            math.nan,
            NOT_CHECKED,
            "The run used the synthetic stand-in, not the licensed log.",
            YAHOO,
        )
        return
    ours = analysis.rows[analysis.rows.method == "sgd"]
    for cell in (
        published[published.table == table]
        .merge(ours, on=["weight", "parameter"], how="left", suffixes=("", "_ours"))
        .itertuples()
    ):
        difference = abs(cell.estimate_ours - cell.estimate)
        tolerance = 0.005 + rule.standard_errors * math.hypot(cell.se, cell.se_ours)
        evidence = (
            f"The difference is {number(difference, 2)}, and the tolerance {number(tolerance, 2)}. The "
            f"published standard error is {cell.se:g}."
        )
        verdict = AGREES if difference <= tolerance else DIFFERS
        yield Finding(
            f"{table} {cell.weight} arm={cell.arm} parameter={cell.parameter}",
            cell.estimate,
            cell.estimate_ours,
            cell.se_ours,
            verdict,
            evidence,
            YAHOO,
        )
