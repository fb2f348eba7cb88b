"""Each arm's sums of uuᵀ, where u = (1, x, y) less an origin among the first rows."""

from array import array
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from banditsgd.data.rows import Labels
from banditsgd.method.arithmetic import Array
from banditsgd.method.effects.values import CellSums
from banditsgd.online.sums.clusters import ClusterSums
from banditsgd.online.sums.stored import restore_fields, with_zeros_at
from banditsgd.online.sums.timeline import Timeline

# A cell's tallies: rows whose reward is 1, is not 0, that have a propensity, that have one of 1; Σp; Σp².
ONES, NOT_ZERO, WITH_PROPENSITY, CERTAIN, PROPENSITY, PROPENSITY_SQUARED = range(6)
# And the greatest y, −y, p and −p.
MOST_REWARD, LEAST_REWARD, MOST_PROPENSITY, LEAST_PROPENSITY = range(4)
_MOST_WAITING = 1 << 16  # numbers


class Slab(NamedTuple):
    """Rows as numbers. `features` has shape (columns, rows), with no constant."""

    features: Array
    arms: Array
    reward: Array
    propensity: Array | None = None
    counts: Array | None = None
    on_target: Array | None = None  # whether the logged arm is the one that the new rule picks
    cluster: Labels | None = None


@dataclass
class Cells:
    origin: Array  # (m,)
    moments: Array  # (cells, 3, m, m): Σuuᵀ, Σw·uuᵀ and Σw²·uuᵀ, with w = 1/p or else 1
    bends: Array  # (cells, m − 2, m + 1): Σx²·(u, x²) for each feature, which shows a curved reward
    tallies: Array
    extremes: Array


class LogSums:
    """A cell is an arm or, with a target, an arm's rows off and on the target."""

    def __init__(self, arms: int, columns: int, has_target: bool = False, has_clusters: bool = False):
        self.cells_per_arm = 1 + has_target
        cells, m = arms * self.cells_per_arm, columns + 2
        moments, bends = np.zeros((cells, 3, m, m)), np.zeros((cells, columns, m + 1))
        self.cells = Cells(np.zeros(m), moments, bends, np.zeros((cells, 6)), np.full((cells, 4), -np.inf))
        self.timeline = Timeline.empty(arms, m)
        self.clusters = ClusterSums(cells, m) if has_clusters else None
        # Single rows wait, since many are summed as fast as one.
        self._waiting, self._waiting_has_propensity = array("d"), False

    @property
    def rows(self) -> int:
        return round(self.cells.moments[:, 0, 0, 0].sum())

    @property
    def rows_with_propensity(self) -> int:
        return round(self.cells.tallies[:, WITH_PROPENSITY].sum())

    @property
    def has_propensities(self) -> bool:
        return 0 < self.rows_with_propensity == self.rows

    def propensities_vary(self) -> bool:
        """Whether some arm's chance differs between its rows."""
        extremes = self.by_arm(self.cells.extremes).max(axis=1)
        return self.has_propensities and bool((extremes[:, MOST_PROPENSITY:].sum(axis=1) > 1e-3).any())

    def by_arm(self, array: Array) -> Array:
        """An array over cells, as (arms, an arm's cells, ...)."""
        return array.reshape(len(array) // self.cells_per_arm, self.cells_per_arm, *array.shape[1:])

    def cell_sums(self) -> CellSums:
        """Weights count only if every row has one."""
        return CellSums(*(self.cells.moments[:, power * self.has_propensities] for power in range(3)))

    def arm_sums(self) -> CellSums:
        return CellSums(*(self.by_arm(sums).sum(axis=1) for sums in self.cell_sums()))

    def add_arm(self, position: int) -> None:
        cells, first = self.settled().cells, position * self.cells_per_arm
        for _ in range(self.cells_per_arm):
            if self.clusters:
                self.clusters.add_cell(first)
            cells.moments, cells.bends, cells.tallies = (
                with_zeros_at(sums, first, 0) for sums in (cells.moments, cells.bends, cells.tallies)
            )
            cells.extremes = np.insert(cells.extremes, first, -np.inf, axis=0)
        self.timeline.add_arm(position)

    def add_column(self) -> None:
        cells = self.settled().cells
        if self.clusters:
            self.clusters.add_column()
        cells.origin = with_zeros_at(cells.origin, -1, 0)
        cells.moments = with_zeros_at(cells.moments, -1, 2, 3)
        cells.bends = with_zeros_at(with_zeros_at(cells.bends, cells.bends.shape[1], 1), -2, 2)
        self.timeline.add_column()

    def add_one(self, features: list[float], arm: int, reward: float, propensity: float | None) -> None:
        if len(self._waiting) > _MOST_WAITING or self._waiting_has_propensity == (propensity is None):
            self.settled()
            self._waiting_has_propensity = propensity is not None
        self._waiting.fromlist([*features, arm, reward, propensity or 1.0])

    def settled(self) -> Self:
        """With every row from `add_one` in the sums. Call it before reading them."""
        if self._waiting:
            table = np.array(self._waiting).reshape(-1, len(self.cells.origin) + 1).T.copy()
            del self._waiting[:]
            propensity = table[-1] if self._waiting_has_propensity else None
            self.add(Slab(table[:-3], table[-3].astype(int), table[-2], propensity))
        return self

    def add(self, slab: Slab) -> None:
        if not self.settled().rows:  # timestamps are features too, and would lose their digits about 0
            first = np.vstack([slab.features[:, :255], slab.reward[:255]])
            self.cells.origin[1:] = np.sort(first)[:, (first.shape[1] - 1) // 2]
        # The lines of a table of counts are in no order of time.
        starts = self.timeline.extend(slab.arms, slab.reward) if slab.counts is None else None
        slots = self.clusters.slots(slab.cluster) if self.clusters and slab.cluster else None
        cells = slab.arms if slab.on_target is None else 2 * slab.arms + slab.on_target
        for cell in np.flatnonzero(np.bincount(cells)).tolist():
            rows = np.flatnonzero(cells == cell)
            counted, weighted = self._add_to_cell(cell, slab, rows)
            if starts is not None:
                self.timeline.add(cell // self.cells_per_arm, rows.searchsorted(starts), counted, weighted)
            if self.clusters and slots is not None:
                self.clusters.add(cell, slots[rows], counted, weighted)

    def _add_to_cell(self, cell: int, slab: Slab, rows: Array) -> tuple[Array, Array]:
        """Returns the rows' u times their count, and that times w."""
        moments, tallies, extremes = (
            self.cells.moments[cell],
            self.cells.tallies[cell],
            self.cells.extremes[cell],
        )
        u = np.empty((len(self.cells.origin), len(rows)))
        u[0], u[-1] = 1.0, (reward := slab.reward[rows])
        slab.features.take(rows, axis=1, out=u[1:-1], mode="clip")
        u -= self.cells.origin[:, None]
        counted = u if slab.counts is None else u * slab.counts[rows]
        count, plain = counted[0], counted @ u.T
        total: Any = np.count_nonzero if counted is u else count.dot
        tallies[:WITH_PROPENSITY] += total(reward == 1), total(reward != 0)
        extremes[:MOST_PROPENSITY] = np.maximum(extremes[:MOST_PROPENSITY], (reward.max(), -reward.min()))
        squares = u[1:-1] ** 2
        self.cells.bends[cell, :, :-1] += squares @ counted.T
        self.cells.bends[cell, :, -1] += np.vecdot(squares, squares if counted is u else squares * count)
        if slab.propensity is None:
            moments += plain
            return counted, counted
        chance = slab.propensity[rows]
        weighted = counted * (weight := 1 / chance)
        moments += plain, weighted @ u.T, weighted @ (weighted if counted is u else u * weight).T
        tallies[WITH_PROPENSITY:] += plain[0, 0], total(chance == 1), count @ chance, count @ chance**2
        extremes[MOST_PROPENSITY:] = np.maximum(extremes[MOST_PROPENSITY:], (chance.max(), -chance.min()))
        return counted, weighted

    def to_state(self) -> dict[str, Any]:
        return {
            "cells": vars(self.settled().cells),
            "timeline": vars(self.timeline),
            "clusters": self.clusters and self.clusters.to_state(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        restore_fields(self.cells, state["cells"])
        restore_fields(self.timeline, state["timeline"])
        if self.clusters:
            self.clusters.restore(state["clusters"])
