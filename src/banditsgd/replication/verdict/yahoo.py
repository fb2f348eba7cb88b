"""Tables B.5 and B.6, against a replay of the Yahoo log.

Two replays keep different rows, so estimates are compared within both their standard errors. That alone is
lax, so a weight's ten coefficients are also tested together.
"""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from banditsgd.replication.plan.settings import ScorecardRule
from banditsgd.replication.runs.replayed import Replayed
from banditsgd.replication.verdict.findings import AGREES, DIFFERS, NOT_CHECKED, TOO_NOISY, YAHOO, Finding
from banditsgd.support.text import number

_ROUNDING, _TERMS, _FALSE_ALARM = 0.005, 5, 0.001
# The paper gives no covariances. Σz² has its longest tail when each arm's five z move as one, and is then
# 5·χ² with two degrees of freedom.
JOINT_LIMIT = _TERMS * -2 * math.log(_FALSE_ALARM)


def _joint(name: str, cells: pd.DataFrame) -> Finding:
    distance = ((cells.estimate_ours - cells.estimate) / cells.error).pow(2).sum(skipna=False)
    slopes = cells[cells.parameter % _TERMS != 1]
    without_features = ((slopes.estimate / slopes.error) ** 2).sum()
    evidence = (
        f"The sum of the {len(cells)} squared differences, each over its standard error. Slopes of zero "
        f"would give {without_features:.0f}"
    )
    if math.isnan(distance):
        verdict, evidence = DIFFERS, "The replay gave no estimate, or no standard error, of some coefficient."
    elif distance > JOINT_LIMIT:
        verdict, evidence = DIFFERS, f"{evidence}."
    elif without_features <= JOINT_LIMIT:
        verdict, evidence = TOO_NOISY, f"{evidence}, and pass too."
    else:
        verdict, evidence = AGREES, f"{evidence}."
    return Finding(f"{name} joint", f"< {JOINT_LIMIT:.0f}", distance, math.nan, verdict, evidence, YAHOO)


def _cells(name: str, cells: pd.DataFrame, joint: Finding, rule: ScorecardRule) -> Iterator[Finding]:
    for cell in cells.itertuples():
        difference = abs(cell.estimate_ours - cell.estimate)
        allowed = _ROUNDING + rule.standard_errors * cell.error
        evidence = (
            f"The difference is {number(difference, 2)}, and the tolerance {number(allowed, 2)}. The "
            f"published standard error is {cell.se:g}."
        )
        if not difference <= allowed:
            verdict = DIFFERS
        elif abs(cell.estimate) <= allowed:
            verdict, evidence = TOO_NOISY, f"{evidence} An estimate of zero would pass too."
        elif joint.verdict != AGREES:
            verdict, evidence = TOO_NOISY, f"{evidence} The joint test of its weight does not agree."
        else:
            verdict = AGREES
        item = f"{name} arm={cell.arm} parameter={cell.parameter}"
        yield Finding(item, cell.estimate, cell.estimate_ours, cell.se_ours, verdict, evidence, YAHOO)


def judge_estimates(
    ours: pd.DataFrame, published: pd.DataFrame, table: str, rule: ScorecardRule
) -> Iterator[Finding]:
    """`ours` has the columns weight, parameter, estimate and se."""
    cells = published[published.table == table].merge(
        ours, on=["weight", "parameter"], how="left", suffixes=("", "_ours")
    )
    cells["error"] = np.hypot(cells.se, cells.se_ours)
    for weight, group in cells.groupby("weight", sort=False):
        yield (joint := _joint(f"{table} {weight}", group))
        yield from _cells(f"{table} {weight}", group, joint, rule)


def judge_yahoo(
    analysis: Replayed, published: pd.DataFrame, table: str, rule: ScorecardRule
) -> list[Finding]:
    if analysis.synthetic:
        evidence = "The run used the synthetic stand-in, not the licensed log."
        return [Finding(f"{table} Yahoo", "", math.nan, math.nan, NOT_CHECKED, evidence, YAHOO)]
    return list(judge_estimates(analysis.rows[analysis.rows.method == "sgd"], published, table, rule))
