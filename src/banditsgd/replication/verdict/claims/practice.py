"""What the paper says of running time, and of standard errors on its click log."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy  # loads scipy.stats, which is slow, only when it is used

from banditsgd.replication.runs.replayed import Replayed
from banditsgd.replication.runs.timing import REFIT, SGD
from banditsgd.replication.summaries.estimates import Measured, mean
from banditsgd.replication.verdict.claims.bounds import below
from banditsgd.replication.verdict.findings import AGREES, DIFFERS, NOT_CHECKED, Finding

_SMALLER = "vanilla and sqrt-IPW have smaller standard errors than IPW"


def running_time(timing: pd.DataFrame) -> Finding:
    # The median slope of each interval's cost is not moved by a busy spell on the machine.
    sgd, refit = (
        scipy.stats.theilslopes(
            np.log(np.diff(rows.seconds) + 1e-9), np.log(rows.t[1:] + rows.t[:-1].to_numpy()), alpha=0.68
        )
        for rows in (timing[timing.method == method] for method in (SGD, REFIT))
    )
    return Finding(
        "claim: SGD's time is linear and the refit's is not",
        1.0,
        1 + sgd.slope,
        (sgd.high_slope - sgd.low_slope) / 2,
        AGREES if sgd.slope < 0.4 < refit.slope else DIFFERS,
        "The power of t by which SGD's time grows. It must be below 1.4, and the refit's, "
        f"{1 + refit.slope:.2f}, above. This is true of refitting only: recursive least squares is linear "
        "too.",
        section="B.4",
    )


def _over_ipw(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The logarithm of vanilla's and sqrt-IPW's standard errors over IPW's. NaN where SGD diverged."""
    logs = np.log(rows.pivot(index=keys, columns="weight", values="se"))
    logs = logs.reindex(columns=["vanilla", "sqrt-ipw", "ipw"])
    return logs.drop(columns="ipw").sub(logs.ipw, axis=0)


def _larger_ratio(logs: pd.DataFrame) -> Measured:
    """An arm's coefficients move together, so the error is that between arms and tables."""
    arms = logs.groupby(["table", "arm"]).mean()
    value, error = mean(arms[arms.mean().fillna(np.inf).idxmax()].to_numpy())
    return math.exp(value), math.exp(value) * error


def _replayed(logs: Sequence[Replayed]) -> pd.DataFrame:
    rows = pd.concat(log.rows[log.rows.method == "sgd"].assign(table=index) for index, log in enumerate(logs))
    return _over_ipw(rows, ["table", "arm", "term"])


def standard_errors(published: pd.DataFrame, *logs: Replayed, names: Sequence[str]) -> Iterator[Finding]:
    """`logs` are the two replays of the click log, and then the config's logs, which have `names`."""
    how = (
        "The larger of their geometric mean ratios to IPW's, with the standard error between arms and tables."
    )
    theirs = _over_ipw(published, ["table", "arm", "parameter"])
    smaller = f"Both are smaller for {(theirs.max(axis=1) < 0).sum()} of the {len(theirs)} coefficients."
    yield below(f"{_SMALLER} in the paper's own tables", "5.3", _larger_ratio(theirs), 1, f"{how} {smaller}")
    others = "".join(
        f" On the log {name} it is {_larger_ratio(_replayed([log]))[0]:.2f}."
        for name, log in zip(names, logs[2:], strict=True)
    )
    found = below(f"{_SMALLER} on the click log", "5.3", _larger_ratio(_replayed(logs[:2])), 1, how + others)
    if logs[0].synthetic:
        why = "This is the synthetic stand-in, which says nothing about Yahoo's log."
        found = replace(found, verdict=NOT_CHECKED, evidence=f"{why} {found.evidence}")
    yield found
