"""What the paper says of the standard errors on its click log."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from banditsgd.replication.paper.yahoo.records import Replayed
from banditsgd.replication.pipeline.claims import Claim
from banditsgd.replication.pipeline.findings import Finding
from banditsgd.replication.pipeline.statistics import Measured, mean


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
