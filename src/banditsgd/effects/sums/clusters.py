"""Sums by cluster, such as a returning user."""

import zlib
from itertools import repeat
from typing import Any

import numpy as np

from banditsgd.data.rows import Labels
from banditsgd.effects.sums.stored import with_zeros_at
from banditsgd.method.arithmetic import Array

SLOTS = 8192
MOST_SUMS = 5000  # for each slot: cells times columns
_SAMPLE_SIZE = 65_536
_OLD_SAMPLE_SIZE = 2048  # a state with such a sample has lost the other clusters, so it stays that small


def _hashes(ids: list[str]) -> Array:
    encoded = map(str.encode, ids, repeat("utf-8"), repeat("surrogatepass"))
    return np.fromiter(map(zlib.crc32, encoded), np.int64, len(ids))


class ClusterSums:
    """Each cluster's Σu, and its Σw·u in each cell, in a fixed number of slots.

    Up to SLOTS clusters have a slot each. From one more on, all share the slots by a hash of their ids.
    Merged clusters are still independent of each other, and the order of the rows decides nothing.
    """

    def __init__(self, cells: int, height: int):
        self._slots: dict[str, int] | None = {}
        self._sums = np.zeros((1 + cells, height, SLOTS))  # Σu, then each cell's Σw·u
        # Hashed slots cannot show which arms a cluster had, so a sample of clusters keeps that.
        self._sample = np.zeros((3, 0))  # the hash of an id, a cell, and the rows that have both
        self._sample_size = _SAMPLE_SIZE

    @property
    def is_hashed(self) -> bool:
        return self._slots is None

    @property
    def is_sampled(self) -> bool:
        """Whether the clusters' arms are known only for a sample of them."""
        return self.is_hashed and (self._sample_size < _SAMPLE_SIZE or self._sample.shape[1] >= _SAMPLE_SIZE)

    def _grow(self, position: int, axis: int) -> None:
        """Insert zeros along an axis of the sums, unless they are at their limit."""
        if self._sums[..., 0].size > MOST_SUMS:
            raise ValueError(f"with clusters, the limit on arms times columns is {MOST_SUMS:,}")
        self._sums = with_zeros_at(self._sums, position, axis)

    def add_cell(self, position: int) -> None:
        self._grow(1 + position, 0)
        self._sample[1] += self._sample[1] >= position

    def add_feature_column(self) -> None:
        self._grow(-1, 1)

    def slots(self, clusters: Labels, cells: Array) -> Array:
        """Return each row's slot, and switch to hashing if new clusters no longer fit."""
        present, codes = np.unique(clusters.codes, return_inverse=True)
        ids = [clusters.values[code] for code in present.tolist()]
        if self._slots is not None:
            if len(self._slots) + sum(name not in self._slots for name in ids) <= SLOTS:
                return np.array([self._slots.setdefault(name, len(self._slots)) for name in ids])[codes]
            hashes, self._sample = _hashes(list(self._slots)), self._exact_sample()
            self._sample[0] = hashes[self._sample[0].astype(int)]
            exact, self._sums = self._sums[..., : len(self._slots)], np.zeros_like(self._sums)
            np.add.at(self._sums.T, hashes % SLOTS, exact.T)
            self._slots = None
        hashes = _hashes(ids)[codes]
        self._add_to_sample(hashes, cells)
        return hashes % SLOTS

    def _exact_sample(self) -> Array:
        """Lay out all the clusters as the sample is, while each has a slot of its own."""
        cells, slots = np.nonzero(self._sums[1:, 0])
        return np.array([slots, cells, self._sums[0, 0, slots] / np.bincount(slots)[slots]])

    def _add_to_sample(self, hashes: Array, cells: Array) -> None:
        """Count the rows by hash and cell, and keep the smallest hashes, whatever the order of the rows."""
        is_full = self._sample.shape[1] >= self._sample_size
        kept = np.flatnonzero(hashes <= (self._sample[0].max() if is_full else np.inf))
        hashes, cells, rows = np.hstack([self._sample, [hashes[kept], cells[kept], np.ones(len(kept))]])
        order = np.argsort(hashes * MOST_SUMS * 2 + cells, kind="stable")  # quick, as most are in order
        hashes, cells = hashes[order], cells[order]
        starts = np.flatnonzero(np.diff(hashes, prepend=-1) + abs(np.diff(cells, prepend=0)))
        merged = np.array([hashes[starts], cells[starts], np.add.reduceat(rows[order], starts)])
        self._sample = merged[:, : self._sample_size]

    def _memberships(self, cells_per_arm: int) -> tuple[Array, Array, Array]:
        """Return each cluster's size, then the cluster and the arm of each such pair that has rows."""
        keys, cells, rows = self._sample if self.is_hashed else self._exact_sample()
        clusters = np.unique(keys, return_inverse=True)[1]
        pairs = np.unique(clusters * len(self._sums) + (cells // cells_per_arm).astype(int))
        return np.bincount(clusters, rows), pairs // len(self._sums), pairs % len(self._sums)

    def sizes_and_arms(self, cells_per_arm: int) -> tuple[Array, Array]:
        """Return each cluster's number of rows and of arms, for all clusters or for the sample."""
        sizes, clusters, _ = self._memberships(cells_per_arm)
        return sizes, np.bincount(clusters)

    def count_by_arm(self, cells_per_arm: int) -> Array:
        """Count each arm's clusters. One with several arms is shared equally among them."""
        _, clusters, arms = self._memberships(cells_per_arm)
        return np.bincount(arms, 1 / np.bincount(clusters)[clusters], (len(self._sums) - 1) // cells_per_arm)

    def add(self, cell: int, slots: Array, u: Array, weighted: Array) -> None:
        """Add one cell's rows u, and the same rows times their weights, to the rows' slots."""
        for sums, rows in ((self._sums[0], u), (self._sums[1 + cell], weighted)):
            for total, values in zip(sums, rows, strict=True):
                total += np.bincount(slots, values, SLOTS)

    def filled(self) -> tuple[Array, Array]:
        """Return Σu of shape (m, clusters) and Σw·u of shape (cells, m, clusters), for the slots in use."""
        sums = self._sums[..., self._sums[0, 0] > 0]
        return sums[0], sums[1:]

    def to_state(self) -> dict[str, Any]:
        if self._slots is None:
            return {"ids": None, "sums": self._sums, "sample": self._sample}
        return {"ids": list(self._slots), "sums": self._sums[..., : len(self._slots)], "sample": self._sample}

    def restore(self, state: dict[str, Any]) -> None:
        ids, self._sample = state["ids"], np.array(state["sample"], dtype=float)
        self._slots = None if ids is None else {name: slot for slot, name in enumerate(ids)}
        if ids is None and self._sample.shape[1] <= _OLD_SAMPLE_SIZE:
            self._sample_size = _OLD_SAMPLE_SIZE
        used = self._sums[..., : SLOTS if ids is None else len(ids)]
        used[...] = np.array(state["sums"], dtype=float).reshape(used.shape)
