"""Running sums of a log's rows: by stratum, by stretch of time and by cluster.

A stratum is one arm's rows. With a target policy, each arm has two strata: the rows in which the policy would
pick another arm, and those in which it would pick this one.
"""

import zlib
from dataclasses import dataclass, fields
from itertools import pairwise, repeat
from typing import Any, Self

import numpy as np

from banditsgd.data.rows import Labels
from banditsgd.data.stored_fields import StoredFields
from banditsgd.method.arithmetic import Array

# The saved state holds these fields as the columns of two tables, in this order.
_TALLIES = ("ones", "not_zero", "with_propensity", "certain", "propensity_sum", "propensity_square_sum")
_EXTREMES = {"max_reward": 1, "min_reward": -1, "max_propensity": 1, "min_propensity": -1}  # with its sign
# These are mostly 0, so only their other entries are saved.
_SPARSE = StoredFields("bin_rows", "bin_weights", "rule_moments", "rule_rows", "rule_not_zero")

BINS = 162  # four to each doubling of the odds p/(1 − p) from 2^-20 to 2^20, one beyond, and one for p = 1
_FIRST_BITS, _INFINITE_BITS = np.array([2.0**-20, np.inf]).view(np.int64) >> 50
_BIN_OF_BITS = np.append(np.clip(np.arange(_INFINITE_BITS) - _FIRST_BITS, 0, BINS - 2), BINS - 1)

STRETCHES = 16
STORED_TIMELINE = StoredFields(
    "plain",
    "weighted",
    "squared",
    "rows",
    "length",
    "switches",
    "has_risen",
    "has_fallen",
    "last_arm",
    "last_reward",
)

SLOTS = 8192
MOST_SUMS = 5000  # for each slot: strata times columns
_SAMPLE_SIZE = 65_536
_OLD_SAMPLE_SIZE = 2048  # a state with such a sample has lost the other clusters, so it stays that small


def with_zeros_at(array: Array, position: int, *axes: int) -> Array:
    """Insert a slice of zeros at `position` along each of the axes."""
    for axis in axes:
        array = np.insert(array, position, 0.0, axis=axis)
    return array


def to_sparse(array: Array) -> dict[str, Array]:
    """Return the flat indices and the values of the entries that are not 0."""
    indices = np.flatnonzero(array)
    return {"indices": indices, "values": array.ravel()[indices]}


def from_sparse(saved: dict[str, Any] | None, size: int) -> Array:
    """Undo `to_sparse`, as a flat array. None gives zeros."""
    array = np.zeros(size)
    if saved:
        array[np.array(saved["indices"], dtype=int)] = saved["values"]
    return array


def restore_fields(record: Any, state: dict[str, Any]) -> None:
    """Fill a dataclass from its saved fields. Each array must have the shape that it has now."""
    for field in fields(record):
        like, saved = getattr(record, field.name), state[field.name]
        value = np.array(saved, dtype=float).reshape(like.shape) if isinstance(like, np.ndarray) else saved
        setattr(record, field.name, value)


def _bins(propensity: Array) -> Array:
    """Return each propensity's bin, from the exponent and the two leading bits of its odds."""
    with np.errstate(divide="ignore"):
        odds = propensity / (1 - propensity)
    return _BIN_OF_BITS.take(odds.view(np.int64) >> 50)


@dataclass
class Strata:
    """Sums with an entry for each stratum. u = (1, x, y) is a row, of length m, and p its propensity."""

    moments: Array  # (strata, 3, m, m): Σuuᵀ, Σw·uuᵀ and Σw²·uuᵀ, with w = 1/p or else 1
    square_moments: Array  # (strata, m − 2, m + 1): Σx²·(u, x²) of each feature, for fit's test of curvature
    ones: Array  # rows whose reward is 1
    not_zero: Array  # rows whose reward is not 0
    with_propensity: Array  # rows that came with a propensity
    certain: Array  # rows whose propensity is 1
    propensity_sum: Array
    propensity_square_sum: Array
    max_reward: Array
    min_reward: Array
    max_propensity: Array
    min_propensity: Array
    bin_rows: Array  # (strata, BINS): a histogram of the propensities
    bin_weights: Array  # (strata, BINS): Σw of those rows
    # A stochastic policy picks a row's arm with probability π. The row counts 1 − π and π in its two strata.
    rule_moments: (
        Array  # (strata, m, m): Σπ(1 − π)·w²·uuᵀ, which Σπ·w²·uuᵀ has beyond the policy's Σ(πw)²·uuᵀ
    )
    rule_rows: Array  # Σ(1 − π) of the rows with π > 0, the shortfall of the second stratum's count
    rule_not_zero: Array  # the same for the rows whose reward is not 0

    @classmethod
    def empty(cls, strata: int, columns: int) -> Self:
        """Make the sums of no rows, for features that take `columns` model columns."""
        m = columns + 2
        return cls(
            moments=np.zeros((strata, 3, m, m)),
            square_moments=np.zeros((strata, columns, m + 1)),
            bin_rows=np.zeros((strata, BINS)),
            bin_weights=np.zeros((strata, BINS)),
            rule_moments=np.zeros((strata, m, m)),
            **{name: np.zeros(strata) for name in (*_TALLIES, "rule_rows", "rule_not_zero")},
            **{name: np.full(strata, -sign * np.inf) for name, sign in _EXTREMES.items()},
        )

    def add_stratum(self, position: int) -> None:
        """Insert a stratum with no rows."""
        new = self.empty(1, self.square_moments.shape[1])
        for name, sums in vars(self).items():
            setattr(self, name, np.concatenate([sums[:position], getattr(new, name), sums[position:]]))

    def add_feature_column(self) -> None:
        """Append a model column that was 0 in all earlier rows."""
        self.moments = with_zeros_at(self.moments, -1, 2, 3)
        self.rule_moments = with_zeros_at(self.rule_moments, -1, 1, 2)
        longer = with_zeros_at(self.square_moments, self.square_moments.shape[1], 1)
        self.square_moments = with_zeros_at(longer, -2, 2)

    def tally(self, stratum: int, reward: Array, propensity: Array | None, counts: Array | None) -> None:
        """Add one stratum's rows to its counts and extremes. `counts` is how many rows each stands for."""
        count: Any = np.count_nonzero if counts is None else counts.dot
        self.ones[stratum] += count(reward == 1)
        self.not_zero[stratum] += count(reward != 0)
        self.max_reward[stratum] = max(self.max_reward[stratum], reward.max())
        self.min_reward[stratum] = min(self.min_reward[stratum], reward.min())
        if propensity is not None:
            self._tally_propensities(stratum, propensity, counts)

    def _tally_propensities(self, stratum: int, propensity: Array, counts: Array | None) -> None:
        least, greatest = propensity.min(), propensity.max()
        self.min_propensity[stratum] = min(self.min_propensity[stratum], least)
        self.max_propensity[stratum] = max(self.max_propensity[stratum], greatest)
        if least == greatest:  # as in most logs, and then the rows can be counted as one
            counts = np.array([float(len(propensity)) if counts is None else counts.sum()])
            propensity = propensity[:1]
        counted = propensity if counts is None else propensity * counts
        self.propensity_sum[stratum] += counted.sum()
        self.propensity_square_sum[stratum] += counted @ propensity
        rows = self._add_to_histogram(stratum, propensity, counts)
        self.with_propensity[stratum] += rows.sum()
        self.certain[stratum] += rows[-1]

    def _add_to_histogram(self, stratum: int, propensity: Array, counts: Array | None) -> Array:
        """Add rows to a stratum's histogram of propensities, and return how many went into each bin."""
        bins = _bins(propensity)
        self.bin_rows[stratum] += (rows := np.bincount(bins, counts, BINS))
        self.bin_weights[stratum] += np.bincount(bins, (1 if counts is None else counts) / propensity, BINS)
        return rows

    def _rebuild_histogram(self) -> None:
        """Approximate the histogram of a state that has none, in the way least likely to cause a false alarm.

        Each stratum's rows go to its smallest and largest propensity, in the shares that keep their Σw. The
        greatest is held back from 1, or one near-certain row would make most of them look so.
        """
        self.bin_rows[:, -1] = self.bin_weights[:, -1] = self.certain
        for stratum in np.flatnonzero(self.with_propensity > self.certain).tolist():
            rows, weight = self.moments[stratum, :2, 0, 0] - self.certain[stratum]
            greatest = min(self.max_propensity[stratum], 1 - self.min_propensity.min() / 4)
            ends = np.array([self.min_propensity[stratum], max(greatest, rows / weight)])
            heaviest, lightest = 1 / ends
            heavy = np.clip((weight / rows - lightest) / max(heaviest - lightest, 1e-300), 0, 1)
            uncertain = self.with_propensity[stratum] - self.certain[stratum]
            self._add_to_histogram(stratum, ends, uncertain * np.array([heavy, 1 - heavy]))

    def to_state(self) -> dict[str, Any]:
        return {
            "moments": self.moments,
            "bends": self.square_moments,
            "tallies": np.column_stack([getattr(self, name) for name in _TALLIES]),
            "extremes": np.column_stack([sign * getattr(self, name) for name, sign in _EXTREMES.items()]),
        } | {key: to_sparse(array) for key, array in _SPARSE.save(self).items()}

    def restore(self, state: dict[str, Any]) -> None:
        """Fill these strata from `to_state`'s record of strata of the same shape."""
        tallies = np.array(state["tallies"], dtype=float).reshape(-1, len(_TALLIES))
        extremes = np.array(state["extremes"], dtype=float).reshape(-1, len(_EXTREMES)) * [
            *_EXTREMES.values()
        ]
        saved = dict(zip([*_TALLIES, *_EXTREMES], [*tallies.T, *extremes.T], strict=True))
        saved |= {
            name: from_sparse(sparse, getattr(self, name).size)
            for name, sparse in _SPARSE.load(state).items()
        }
        restore_fields(self, saved | {"moments": state["moments"], "square_moments": state["bends"]})
        if state["bin_rows"] is None:
            self._rebuild_histogram()


@dataclass
class Timeline:
    """Each arm's sums in consecutive stretches of `length` rows, and signs that the rows were sorted.

    Stretches double in length as the log grows, so between 8 and 16 of them are in use.
    """

    plain: Array  # (arms, stretches, m): Σu
    weighted: Array  # Σw·u
    squared: Array  # (arms, stretches): Σw²
    rows: int = 0
    length: int = 1
    switches: int = 0  # rows whose arm is not the one before's
    has_risen: bool = False  # the reward, from one row to the next
    has_fallen: bool = False
    last_arm: int = 0
    last_reward: float = 0.0

    @classmethod
    def empty(cls, arms: int, height: int) -> "Timeline":
        shape = (arms, STRETCHES, height)
        return cls(np.zeros(shape), np.zeros(shape), np.zeros(shape[:2]))

    def add_arm(self, position: int) -> None:
        self.plain, self.weighted, self.squared = (
            with_zeros_at(sums, position, 0) for sums in (self.plain, self.weighted, self.squared)
        )
        self.last_arm += position <= self.last_arm

    def add_feature_column(self) -> None:
        self.plain, self.weighted = (with_zeros_at(sums, -1, 2) for sums in (self.plain, self.weighted))

    def extend(self, arms: Array, reward: Array) -> Array:
        """Note the order of the next rows, and return the row among them at which each stretch starts."""
        self.switches += int(
            np.count_nonzero(arms[1:] != arms[:-1]) + (self.rows and arms[0] != self.last_arm)
        )
        if not (self.has_risen and self.has_fallen):
            changes = np.diff(reward, prepend=self.last_reward if self.rows else reward[0])
            self.has_risen |= bool(changes.max() > 0)
            self.has_fallen |= bool(changes.min() < 0)
        self.last_arm, self.last_reward = int(arms[-1]), float(reward[-1])
        before, self.rows = self.rows, self.rows + len(arms)
        while self.rows > STRETCHES * self.length:
            self.length *= 2
            for sums in (self.plain, self.weighted, self.squared):
                sums[:, : STRETCHES // 2] = sums[:, ::2] + sums[:, 1::2]
                sums[:, STRETCHES // 2 :] = 0.0
        return np.arange(STRETCHES + 1) * self.length - before

    def add(self, arm: int, starts: Array, u: Array, weighted: Array, moments: Array) -> None:
        """Add one arm's rows u to their stretches, which start at the rows `starts` among them.

        `weighted` is u times w, and `moments` the rows' Σuuᵀ, Σw·uuᵀ and Σw²·uuᵀ.
        """
        for stretch, (start, stop) in enumerate(pairwise(starts.tolist())):
            if stop - start == u.shape[1]:  # as nearly always in a long log
                sums = moments[0, 0], moments[1, 0], moments[2, 0, 0]
            elif start < stop:
                part = weighted[:, start:stop]
                sums = u[:, start:stop].sum(axis=1), part.sum(axis=1), part[0] @ part[0]
            else:
                continue
            for total, more in zip((self.plain, self.weighted, self.squared), sums, strict=True):
                total[arm, stretch] += more

    def sorted_by(self) -> str | None:
        """Return "arm" or "reward" if the log is sorted by that, and so not in time order, or else None."""
        arms = np.count_nonzero(self.plain[..., 0].sum(axis=1))
        if arms > 1 and self.switches < arms and self.rows > 10 * arms:
            return "arm"
        return "reward" if self.rows > 20 and self.has_risen != self.has_fallen else None


def _hashes(ids: list[str]) -> Array:
    encoded = map(str.encode, ids, repeat("utf-8"), repeat("surrogatepass"))
    return np.fromiter(map(zlib.crc32, encoded), np.int64, len(ids))


class ClusterSums:
    """Each cluster's Σu, and its Σw·u in each stratum, in a fixed number of slots.

    Up to SLOTS clusters have a slot each. From one more on, all share the slots by a hash of their ids.
    Merged clusters are still independent of each other, and the order of the rows decides nothing.
    """

    def __init__(self, strata: int, height: int):
        self._slots: dict[str, int] | None = {}
        self._sums = np.zeros((1 + strata, height, SLOTS))  # Σu, then each stratum's Σw·u
        # Hashed slots cannot show which arms a cluster had, so a sample of clusters keeps that.
        self._sample = np.zeros((3, 0))  # the hash of an id, a stratum, and the rows that have both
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

    def add_stratum(self, position: int) -> None:
        self._grow(1 + position, 0)
        self._sample[1] += self._sample[1] >= position

    def add_feature_column(self) -> None:
        self._grow(-1, 1)

    def slots(self, clusters: Labels, strata: Array) -> Array:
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
        self._add_to_sample(hashes, strata)
        return hashes % SLOTS

    def _exact_sample(self) -> Array:
        """List each (slot, stratum, rows) in the layout of `_sample`, before any clusters share a slot."""
        strata, slots = np.nonzero(self._sums[1:, 0])
        return np.array([slots, strata, self._sums[0, 0, slots] / np.bincount(slots)[slots]])

    def _add_to_sample(self, hashes: Array, strata: Array) -> None:
        """Count the rows by hash and stratum, and keep the smallest hashes, in any order of the rows."""
        is_full = self._sample.shape[1] >= self._sample_size
        kept = np.flatnonzero(hashes <= (self._sample[0].max() if is_full else np.inf))
        hashes, strata, rows = np.hstack([self._sample, [hashes[kept], strata[kept], np.ones(len(kept))]])
        order = np.argsort(hashes * MOST_SUMS * 2 + strata, kind="stable")  # quick, as most are in order
        hashes, strata = hashes[order], strata[order]
        starts = np.flatnonzero(np.diff(hashes, prepend=-1) + abs(np.diff(strata, prepend=0)))
        merged = np.array([hashes[starts], strata[starts], np.add.reduceat(rows[order], starts)])
        self._sample = merged[:, : self._sample_size]

    def _memberships(self, strata_per_arm: int) -> tuple[Array, Array, Array]:
        """Return the clusters' sizes, and two index arrays that list the (cluster, arm) pairs with rows."""
        keys, strata, rows = self._sample if self.is_hashed else self._exact_sample()
        clusters = np.unique(keys, return_inverse=True)[1]
        pairs = np.unique(clusters * len(self._sums) + (strata // strata_per_arm).astype(int))
        return np.bincount(clusters, rows), pairs // len(self._sums), pairs % len(self._sums)

    def sizes_and_arms(self, strata_per_arm: int) -> tuple[Array, Array]:
        """Return each cluster's number of rows and of arms, for all clusters or for the sample."""
        sizes, clusters, _ = self._memberships(strata_per_arm)
        return sizes, np.bincount(clusters)

    def count_by_arm(self, strata_per_arm: int) -> Array:
        """Count each arm's clusters. One with several arms is shared equally among them."""
        _, clusters, arms = self._memberships(strata_per_arm)
        return np.bincount(arms, 1 / np.bincount(clusters)[clusters], (len(self._sums) - 1) // strata_per_arm)

    def add(self, stratum: int, slots: Array, u: Array, weighted: Array) -> None:
        """Add one stratum's rows u, and the same rows times their weights, to the rows' slots."""
        for sums, rows in ((self._sums[0], u), (self._sums[1 + stratum], weighted)):
            for total, values in zip(sums, rows, strict=True):
                total += np.bincount(slots, values, SLOTS)

    def filled(self) -> tuple[Array, Array]:
        """Return Σu of shape (m, clusters) and Σw·u of shape (strata, m, clusters), for the slots in use."""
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
