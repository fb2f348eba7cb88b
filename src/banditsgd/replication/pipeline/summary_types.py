"""The kinds of summary of the paper's experiments. Each row starts with its scenario's labels."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Simulated:
    rows: pd.DataFrame
    replications: int
    judged_at: tuple[int, ...]  # the times of the experiment's tables or fit
    divergence_distance: float  # from θ*, beyond which a replication has diverged


@dataclass(frozen=True)
class Coverage(Simulated):
    """Columns: arm, t, measure, value, sd, mcse, replications."""

    level: float
    burn_in: int | str
    burnt_share: float  # of the steps up to the last time


@dataclass(frozen=True)
class Samples(Simulated):
    """Columns: arm, t, statistic, oracle_sd, blown_up, and `values`, an array over the replications."""


@dataclass(frozen=True)
class Paths(Simulated):
    """Columns: t, measure (regret, imbalance, distance or the count `diverged`), value, sd, mcse."""

    noise_floor: float  # the expected distance of an exactly normal sample of this size
    bins: int
    sample_size: int


def both_arms(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Average the two arms' values. The mean of their errors bounds the error, whatever their correlation."""
    groups = rows.groupby(keys, sort=False)[["value", "mcse"]]
    return groups.mean().where(groups.count().eq(groups.size(), axis=0)).reset_index()  # NaN if either is
