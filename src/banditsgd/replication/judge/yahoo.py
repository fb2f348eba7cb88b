"""Tables B.5 and B.6 and what the paper says of them, against a replay of the Yahoo log.

Two replays keep different rows, so estimates are compared within both their standard errors. That alone is
lax, so a weight's ten coefficients are also tested together, and no cell agrees in a table that fails.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtri

from banditsgd.replication.judge.findings import (
    AGREES,
    DIFFERS,
    NOT_CHECKED,
    TOO_NOISY,
    YAHOO,
    Claim,
    Finding,
)
from banditsgd.replication.replay.logs import Replayed
from banditsgd.replication.settings import ScorecardRule
from banditsgd.replication.statistics import Measured, mean
from banditsgd.support.text import number

_ROUNDING, _TERMS = 0.005, 5
# χ²'s 99.9% point for ten terms. The paper gives no covariances, so that level is only nominal, and
# benchmarks/accuracy/yahoo_rule.py measures how often the rule errs each way.
JOINT_LIMIT = float(chdtri(2 * _TERMS, 0.001))


def _joint(name: str, cells: pd.DataFrame) -> Finding:
    """Test one weight's ten coefficients together, by the sum of their squared standardised differences."""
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
    return Finding(f"{name} joint", f"< {JOINT_LIMIT:.1f}", distance, math.nan, verdict, evidence, YAHOO)


def _cells(name: str, cells: pd.DataFrame, passed: bool, rule: ScorecardRule) -> Iterator[Finding]:
    """Judge each coefficient alone. None agrees unless its table has `passed` the joint tests."""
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
        elif not passed:
            verdict, evidence = TOO_NOISY, f"{evidence} Its table does not pass the joint tests."
        else:
            verdict = AGREES
        item = f"{name} arm={cell.arm} parameter={cell.parameter}"
        yield Finding(item, cell.estimate, cell.estimate_ours, cell.se_ours, verdict, evidence, YAHOO)


def judge_estimates(
    ours: pd.DataFrame, published: pd.DataFrame, table: str, rule: ScorecardRule
) -> Iterator[Finding]:
    """Judge a replay's estimates against one published table.

    `ours` has the columns weight, parameter, estimate and se.
    """
    cells = published[published.table == table].merge(
        ours, on=["weight", "parameter"], how="left", suffixes=("", "_ours")
    )
    cells["error"] = np.hypot(cells.se, cells.se_ours)
    groups = {f"{table} {weight}": group for weight, group in cells.groupby("weight", sort=False)}
    joints = {name: _joint(name, group) for name, group in groups.items()}
    failed = any(joint.verdict == DIFFERS for joint in joints.values())
    for name, group in groups.items():
        yield joints[name]
        yield from _cells(name, group, joints[name].verdict == AGREES and not failed, rule)


def judge_yahoo(
    analysis: Replayed, published: pd.DataFrame, table: str, rule: ScorecardRule
) -> list[Finding]:
    """Judge Table B.5 or B.6, or say why this run's log cannot."""
    if evidence := analysis.why_not_judged:
        return [Finding(f"{table} Yahoo", "", math.nan, math.nan, NOT_CHECKED, evidence, YAHOO)]
    return list(judge_estimates(analysis.rows[analysis.rows.method == "sgd"], published, table, rule))


def _over_ipw(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Take the logarithm of vanilla's and sqrt-IPW's standard errors over IPW's. NaN where SGD diverged."""
    logs = np.log(rows.pivot(index=keys, columns="weight", values="se"))
    logs = logs.reindex(columns=["vanilla", "sqrt-ipw", "ipw"])
    return logs.drop(columns="ipw").sub(logs.ipw, axis=0)


def _larger_ratio(logs: Sequence[Replayed]) -> Measured:
    """Give the larger of vanilla's and sqrt-IPW's geometric mean standard errors, over IPW's.

    An arm's coefficients are correlated, so the standard error is taken between arms and tables.
    """
    rows = pd.concat(log.rows[log.rows.method == "sgd"].assign(table=index) for index, log in enumerate(logs))
    arms = _over_ipw(rows, ["table", "arm", "term"]).groupby(["table", "arm"]).mean()
    value, error = mean(arms[arms.mean().fillna(np.inf).idxmax()].to_numpy())
    return math.exp(value), math.exp(value) * error


def _in_published_tables(published: pd.DataFrame) -> str:
    ratios = _over_ipw(published, ["table", "arm", "parameter"])
    ipw_least = (ratios.min(axis=1) > 0).groupby(["table", "arm"]).all()
    exceptions = "".join(
        f", and IPW's are the smallest for all of arm {arm}'s in Table B.{table[1:]}"
        for table, arm in ipw_least.index[ipw_least]
    )
    smaller = (ratios.max(axis=1) < 0).sum()
    return (
        f"In the paper's own tables both are smaller for {smaller} of {len(ratios)} "
        f"coefficients{exceptions}. The paper says the same of the p-values, which are not judged separately."
    )


def standard_errors(published: pd.DataFrame, *replays: Replayed) -> Finding:
    """Judge the claim on the two replays of the click log. The stand-in cannot judge it."""
    words = "on the click log vanilla and sqrt-IPW have smaller standard errors than IPW"
    claim = Claim("yahoo_standard_errors", words, "Section 5.3, Tables B.5 and B.6")
    theirs = _in_published_tables(published) if len(published) else ""
    if why := replays[0].why_not_judged:
        return claim.not_checked(f"{why} {theirs}")
    quantity = "The larger of their standard errors' geometric mean ratios to IPW's"
    return claim.below(1, quantity, _larger_ratio(replays), theirs)
