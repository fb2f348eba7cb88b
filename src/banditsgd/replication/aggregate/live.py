"""The runs of the package's own methods as shares, each with its Monte Carlo error."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from banditsgd.method.intervals import covers
from banditsgd.replication.simulate.fits import LIVE


def _means(runs: pd.DataFrame, keys: list[str], measures: Sequence[str]) -> pd.DataFrame:
    grouped = runs.astype(dict.fromkeys(measures, float)).groupby(keys, sort=False)
    columns = {}
    for measure in measures:
        columns[measure], columns[f"{measure}_mcse"] = grouped[measure].mean(), grouped[measure].sem()
    return pd.DataFrame(columns).assign(runs=grouped.size()).reset_index()


def live_coverage(chunks: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """A row for each world, policy and method."""
    runs = pd.concat(chunks, ignore_index=True)
    runs = runs.assign(missed_in_silence=~runs.covered & ~runs.warned)
    measures = ("covered", "never_wrong", "warned", "missed_in_silence", "value_covered", "length")
    return _means(runs, ["world", "policy", "method", "rows"], measures)


def click_coverage(chunks: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """A row for each ε and variant. `change` is in coverage, against the same run as it ran."""
    runs = pd.concat(chunks, ignore_index=True)
    live = runs[runs.variant == LIVE][["run", "epsilon", "covered"]]
    paired = runs.merge(live, on=["run", "epsilon"], suffixes=("", "_live"))
    measures = ("covered", "change", "rarer_covered", "rarer_share", "warned")
    return _means(
        paired.assign(change=paired.covered - paired.covered_live), ["epsilon", "variant", "rows"], measures
    )


def starved_coverage(chunks: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """A row for each design, method and arm. `covered` and `length` are of the runs that got an interval."""
    runs = pd.concat(chunks, ignore_index=True)
    is_refused = runs.lower.isna()
    runs = runs.assign(
        covered=np.where(is_refused, np.nan, covers(runs.lower, runs.upper, runs.truth)),
        length=runs.upper - runs.lower,
        refused=is_refused,
    )
    measures = ("covered", "length", "refused", "listed_as_best", "false_alarm")
    return _means(runs, ["design", "method", "arm", "truth", "rows"], measures)


def joined_fits(chunks: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Join the rows of the logs with uncentred features."""
    return pd.concat(chunks, ignore_index=True)
