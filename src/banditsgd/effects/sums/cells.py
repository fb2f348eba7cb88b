"""The running sums of each cell. A cell is one arm's rows.

With a target policy, each arm has two cells: the rows in which the policy would pick another arm, and those
in which it would pick this one.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from banditsgd.data.stored_fields import StoredFields
from banditsgd.effects.sums.stored import from_sparse, restore_fields, to_sparse, with_zeros_at
from banditsgd.method.arithmetic import Array

# The saved state holds these fields as the columns of two tables, in this order.
_TALLIES = ("ones", "not_zero", "with_propensity", "certain", "propensity_sum", "propensity_square_sum")
_EXTREMES = {"max_reward": 1, "min_reward": -1, "max_propensity": 1, "min_propensity": -1}  # with its sign
# These are mostly 0, so only their other entries are saved.
_SPARSE = StoredFields("bin_rows", "bin_weights", "rule_moments", "rule_rows", "rule_not_zero")

BINS = 162  # four to each doubling of the odds p/(1 − p) from 2^-20 to 2^20, one beyond, and one for p = 1
_FIRST_BITS, _INFINITE_BITS = np.array([2.0**-20, np.inf]).view(np.int64) >> 50
_BIN_OF_BITS = np.append(np.clip(np.arange(_INFINITE_BITS) - _FIRST_BITS, 0, BINS - 2), BINS - 1)


def _bins(propensity: Array) -> Array:
    """Return each propensity's bin, from the exponent and the two leading bits of its odds."""
    with np.errstate(divide="ignore"):
        odds = propensity / (1 - propensity)
    return _BIN_OF_BITS.take(odds.view(np.int64) >> 50)


@dataclass
class Cells:
    """Each field has an entry for each cell. u = (1, x, y) is a row, of length m, and p its propensity."""

    moments: Array  # (cells, 3, m, m): Σuuᵀ, Σw·uuᵀ and Σw²·uuᵀ, with w = 1/p or else 1
    square_moments: Array  # (cells, m − 2, m + 1): Σx²·(u, x²) of each feature, for fit's test of curvature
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
    bin_rows: Array  # (cells, BINS): a histogram of the propensities
    bin_weights: Array  # (cells, BINS): Σw of those rows
    # A stochastic policy picks a row's arm with probability π. The row counts 1 − π and π in its two cells.
    rule_moments: Array  # (cells, m, m): Σπ(1 − π)·w²·uuᵀ, which Σπ·w²·uuᵀ has beyond the policy's Σ(πw)²·uuᵀ
    rule_rows: Array  # Σ(1 − π) of the rows with π > 0, the shortfall of the second cell's count
    rule_not_zero: Array  # the same for the rows whose reward is not 0

    @classmethod
    def empty(cls, cells: int, columns: int) -> Self:
        """Make the sums of no rows, for features that take `columns` model columns."""
        m = columns + 2
        return cls(
            moments=np.zeros((cells, 3, m, m)),
            square_moments=np.zeros((cells, columns, m + 1)),
            bin_rows=np.zeros((cells, BINS)),
            bin_weights=np.zeros((cells, BINS)),
            rule_moments=np.zeros((cells, m, m)),
            **{name: np.zeros(cells) for name in (*_TALLIES, "rule_rows", "rule_not_zero")},
            **{name: np.full(cells, -sign * np.inf) for name, sign in _EXTREMES.items()},
        )

    def add_cell(self, position: int) -> None:
        """Insert a cell with no rows."""
        new = self.empty(1, self.square_moments.shape[1])
        for name, sums in vars(self).items():
            setattr(self, name, np.concatenate([sums[:position], getattr(new, name), sums[position:]]))

    def add_feature_column(self) -> None:
        """Append a model column that was 0 in all earlier rows."""
        self.moments = with_zeros_at(self.moments, -1, 2, 3)
        self.rule_moments = with_zeros_at(self.rule_moments, -1, 1, 2)
        longer = with_zeros_at(self.square_moments, self.square_moments.shape[1], 1)
        self.square_moments = with_zeros_at(longer, -2, 2)

    def tally(self, cell: int, reward: Array, propensity: Array | None, counts: Array | None) -> None:
        """Add one cell's rows to its counts and extremes. `counts` is how many rows each stands for."""
        count: Any = np.count_nonzero if counts is None else counts.dot
        self.ones[cell] += count(reward == 1)
        self.not_zero[cell] += count(reward != 0)
        self.max_reward[cell] = max(self.max_reward[cell], reward.max())
        self.min_reward[cell] = min(self.min_reward[cell], reward.min())
        if propensity is not None:
            self._tally_propensities(cell, propensity, counts)

    def _tally_propensities(self, cell: int, propensity: Array, counts: Array | None) -> None:
        least, greatest = propensity.min(), propensity.max()
        self.min_propensity[cell] = min(self.min_propensity[cell], least)
        self.max_propensity[cell] = max(self.max_propensity[cell], greatest)
        if least == greatest:  # as in most logs, and then the rows can be counted as one
            counts = np.array([float(len(propensity)) if counts is None else counts.sum()])
            propensity = propensity[:1]
        counted = propensity if counts is None else propensity * counts
        self.propensity_sum[cell] += counted.sum()
        self.propensity_square_sum[cell] += counted @ propensity
        rows = self._add_to_histogram(cell, propensity, counts)
        self.with_propensity[cell] += rows.sum()
        self.certain[cell] += rows[-1]

    def _add_to_histogram(self, cell: int, propensity: Array, counts: Array | None) -> Array:
        """Add rows to a cell's histogram of propensities, and return how many went into each bin."""
        bins = _bins(propensity)
        self.bin_rows[cell] += (rows := np.bincount(bins, counts, BINS))
        self.bin_weights[cell] += np.bincount(bins, (1 if counts is None else counts) / propensity, BINS)
        return rows

    def _rebuild_histogram(self) -> None:
        """Approximate the histogram of a state that has none, in the way least likely to cause a false alarm.

        Each cell's rows go to its smallest and largest propensity, in the shares that keep their Σw. The
        greatest is held back from 1, or one near-certain row would make most of them look so.
        """
        self.bin_rows[:, -1] = self.bin_weights[:, -1] = self.certain
        for cell in np.flatnonzero(self.with_propensity > self.certain).tolist():
            rows, weight = self.moments[cell, :2, 0, 0] - self.certain[cell]
            greatest = min(self.max_propensity[cell], 1 - self.min_propensity.min() / 4)
            ends = np.array([self.min_propensity[cell], max(greatest, rows / weight)])
            heaviest, lightest = 1 / ends
            heavy = np.clip((weight / rows - lightest) / max(heaviest - lightest, 1e-300), 0, 1)
            uncertain = self.with_propensity[cell] - self.certain[cell]
            self._add_to_histogram(cell, ends, uncertain * np.array([heavy, 1 - heavy]))

    def to_state(self) -> dict[str, Any]:
        return {
            "moments": self.moments,
            "bends": self.square_moments,
            "tallies": np.column_stack([getattr(self, name) for name in _TALLIES]),
            "extremes": np.column_stack([sign * getattr(self, name) for name, sign in _EXTREMES.items()]),
        } | {key: to_sparse(array) for key, array in _SPARSE.save(self).items()}

    def restore(self, state: dict[str, Any]) -> None:
        """Fill these cells from `to_state`'s record of cells of the same shape."""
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
