"""A log's sufficient statistics: each arm's sums of uuᵀ, where u = (1, x, y) less an origin."""

from array import array
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from banditsgd.data.rows import Labels, take
from banditsgd.learning.running_sums import (
    STORED_TIMELINE,
    ClusterSums,
    Strata,
    Timeline,
    restore_fields,
    with_zeros_at,
)
from banditsgd.method.arithmetic import Array

_ORIGIN_ROWS = 255  # the origin is the median of this many initial rows

_MOST_NUMBERS = 1 << 17


class StratumSums(NamedTuple):
    """Σuuᵀ, Σw·uuᵀ and Σw²·uuᵀ with w = 1/p, each of shape (strata, m, m)."""

    plain: Array
    weighted: Array
    squared: Array


class RowBlock(NamedTuple):
    """Consecutive rows as numbers. `features` has shape (columns, rows), with no constant."""

    features: Array
    arms: Array  # each row's index among the arms
    reward: Array
    propensity: Array | None = None
    counts: Array | None = None  # how many rows each stands for
    on_target: Array | None = None  # the target policy's probability of the logged arm; bool if deterministic
    cluster: Labels | None = None

    @property
    def has_random_rule(self) -> bool:
        return self.on_target is not None and self.on_target.dtype != bool


def _moments(u: Array, counted: Array, weighted: Array, propensity: Array | None) -> Array:
    """Compute `Strata.moments`. `counted` is u times the rows' counts, and `weighted` that times w."""
    plain = counted @ u.T
    if propensity is None:
        return np.array([plain] * 3)
    return np.array([plain, weighted @ u.T, weighted @ (weighted if counted is u else u / propensity).T])


class LogSums:
    """The sums by stratum, by stretch of the log and by cluster. Their size does not grow with the rows."""

    def __init__(
        self, arms: int, columns: int, has_target: bool, has_clusters: bool, keeps_square_moments: bool
    ):
        self._keeps_square_moments = keeps_square_moments
        self.strata_per_arm = 2 if has_target else 1
        strata, m = arms * self.strata_per_arm, columns + 2
        self.origin = np.zeros(m)  # timestamps are features too, and would lose precision if not centred
        self.strata = Strata.empty(strata, columns)
        self.timeline = Timeline.empty(arms, m)
        self.clusters = ClusterSums(strata, m) if has_clusters else None

    @property
    def columns(self) -> int:
        """The number of model columns in x."""
        return len(self.origin) - 2

    @property
    def rows(self) -> int:
        return round(self.strata.moments[:, 0, 0, 0].sum())

    @property
    def rows_with_propensity(self) -> int:
        return round(self.strata.with_propensity.sum())

    @property
    def has_propensities(self) -> bool:
        """Whether every row came with a propensity."""
        return 0 < self.rows_with_propensity == self.rows

    @property
    def is_rate(self) -> bool:
        """Whether every reward is 0 or 1."""
        return bool((self.strata.ones == self.strata.not_zero).all())

    @property
    def is_counted(self) -> bool:
        """Whether the log is a table of counts, and so not in time order."""
        return self.timeline.rows < self.rows

    def propensity_range(self) -> tuple[Array, Array]:
        """Return each arm's smallest and largest propensity."""
        strata = self.strata
        return self.by_arm(strata.min_propensity).min(axis=1), self.by_arm(strata.max_propensity).max(axis=1)

    def propensities_vary(self) -> bool:
        """Return whether some arm's propensity differs between its rows."""
        least, greatest = self.propensity_range()
        return self.has_propensities and bool((greatest - least > 1e-3).any())

    def by_arm(self, array: Array) -> Array:
        """Reshape an array over strata to (arms, an arm's strata, ...)."""
        return array.reshape(len(array) // self.strata_per_arm, self.strata_per_arm, *array.shape[1:])

    def stratum_sums(self) -> StratumSums:
        """Return each stratum's sums of uuᵀ. The weight w is 1 unless every row came with a propensity."""
        powers = (0, 1, 2) if self.has_propensities else (0, 0, 0)
        return StratumSums(*(self.strata.moments[:, power] for power in powers))

    def arm_sums(self) -> StratumSums:
        """Return each arm's sums of uuᵀ, which are those of its strata together."""
        return StratumSums(*(self.by_arm(sums).sum(axis=1) for sums in self.stratum_sums()))

    def add_arm(self, position: int) -> None:
        """Insert an arm with no rows, at this position among the arms."""
        first = position * self.strata_per_arm
        for _ in range(self.strata_per_arm):
            if self.clusters:
                self.clusters.add_stratum(first)
            self.strata.add_stratum(first)
        self.timeline.add_arm(position)

    def add_feature_column(self) -> None:
        """Append a model column that was 0 in all earlier rows."""
        if self.clusters:
            self.clusters.add_feature_column()
        self.origin = with_zeros_at(self.origin, -1, 0)
        self.strata.add_feature_column()
        self.timeline.add_feature_column()

    def _rows_by_stratum(self, block: RowBlock) -> Iterator[tuple[int, Array, Array | None]]:
        """Yield each stratum that has rows in the block, those rows' indices, and their weights in it."""
        for arm in np.flatnonzero(np.bincount(block.arms, block.counts)).tolist():
            in_arm = block.arms == arm if block.counts is None else (block.arms == arm) & (block.counts > 0)
            rows = np.flatnonzero(in_arm)
            if block.on_target is None:
                yield arm, rows, take(block.counts, rows)
                continue
            on_target = block.on_target[rows]
            for stratum, shares in enumerate((1 - on_target, on_target), 2 * arm):
                if len(inside := np.flatnonzero(shares)):
                    counts = take(block.counts, rows[inside])
                    if block.has_random_rule:
                        counts = shares[inside] * (1 if counts is None else counts)
                    yield stratum, rows[inside], counts

    def add(self, block: RowBlock) -> None:
        """Add the log's next rows to all the sums."""
        if not self.rows:
            first = np.vstack([block.features[:, :_ORIGIN_ROWS], block.reward[:_ORIGIN_ROWS]])
            self.origin[1:] = np.sort(first)[:, (first.shape[1] - 1) // 2]
        starts = self.timeline.extend(block.arms, block.reward) if block.counts is None else None
        slots = None
        if self.clusters and block.cluster:
            slots = self.clusters.slots(block.cluster, block.arms * self.strata_per_arm)
        for stratum, rows, counts in self._rows_by_stratum(block):
            u = np.empty((len(self.origin), len(rows)))
            u[0], u[-1] = 1.0, (reward := block.reward[rows])
            block.features.take(rows, axis=1, out=u[1:-1], mode="clip")
            u -= self.origin[:, None]
            propensity = take(block.propensity, rows)
            counted = u if counts is None else u * counts
            weighted = counted if propensity is None else counted * (1 / propensity)
            self.strata.moments[stratum] += (moments := _moments(u, counted, weighted, propensity))
            self.strata.tally(stratum, reward, propensity, counts)
            if block.on_target is not None and block.has_random_rule and stratum % 2:
                off = 1 - block.on_target[rows]
                self.strata.rule_moments[stratum] += (
                    weighted @ (u * off / (1 if propensity is None else propensity)).T
                )
                off = off if block.counts is None else off * block.counts[rows]
                self.strata.rule_rows[stratum] += off.sum()
                self.strata.rule_not_zero[stratum] += off @ (reward != 0)
            if self._keeps_square_moments:
                squares = u[1:-1] ** 2
                self.strata.square_moments[stratum] += np.column_stack(
                    [squares @ u.T, np.vecdot(squares, squares)]
                )
            if starts is not None:
                arm = stratum // self.strata_per_arm
                self.timeline.add(arm, rows.searchsorted(starts), counted, weighted, moments)
            if self.clusters and slots is not None:
                self.clusters.add(stratum, slots[rows], counted, weighted)

    def to_state(self) -> dict[str, Any]:
        return {
            "cells": {"origin": self.origin} | self.strata.to_state(),
            "timeline": STORED_TIMELINE.save(self.timeline),
            "clusters": self.clusters and self.clusters.to_state(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Fill these sums from `to_state`'s record of sums of the same shape."""
        self.origin[:] = state["cells"]["origin"]
        self.strata.restore(state["cells"])
        restore_fields(self.timeline, STORED_TIMELINE.load(state["timeline"]))
        if self.clusters:
            self.clusters.restore(state["clusters"])


class PendingRows:
    """A flat buffer of rows. Each is its model columns, then its reward, weight, arm and propensity."""

    def __init__(self) -> None:
        self._numbers = array("d")

    def append(self, row: list[float], arm: int, propensity: float | None) -> bool:
        """Hold a row that ends in its reward and weight, and tell whether the buffer is now full."""
        row += arm, propensity or 0.0
        self._numbers.fromlist(row)
        return len(self._numbers) > _MOST_NUMBERS

    def flush(self, sums: LogSums, has_intercept: bool) -> None:
        """Move the rows into `sums`, in runs that all have a propensity or all have none."""
        if not self._numbers:
            return
        columns = has_intercept + sums.columns
        table = np.array(self._numbers).reshape(-1, columns + 4).T.copy()
        del self._numbers[:]
        *_, propensities = table
        for run in np.split(table, np.flatnonzero(np.diff(propensities > 0)) + 1, axis=1):
            features, (reward, _, arms, propensity) = run[int(has_intercept) : columns], run[columns:]
            sums.add(RowBlock(features, arms.astype(int), reward, propensity if propensity[0] else None))
