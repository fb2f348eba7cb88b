"""Columns that give each arm's probability in each row, under the logging policy or under a target policy."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from banditsgd.data.columns import Column
from banditsgd.method.arithmetic import Array

_LEAST_ROUNDING, _MOST_ROUNDING = 0.001, 0.05  # of a row's total


class ArmProbabilities(NamedTuple):
    """Each arm's probability in each row."""

    arms: list[str]
    table: Array  # (arms, rows), with NaN where a probability is not known
    unassigned: Array  # (rows,): 1 minus their sum, where that exceeds rounding error

    def positions(self, labels: list[str]) -> Array:
        """Return each label's row in the table, or -1 for a label that has none."""
        index = {arm: position for position, arm in enumerate(self.arms)}
        return np.array([index.get(label, -1) for label in labels], dtype=int)

    def of(self, arms: Array) -> Array:
        """Return each row's probability of one arm, from that arm's position in the table."""
        return self.table[arms, np.arange(len(arms))]


def _rounding_error(table: Array) -> float:
    """Bound how far from 1 a row's probabilities may sum, given the decimals that they were rounded to."""
    for decimals in (2, 3, 4):
        if np.array_equal(table.round(decimals), table, equal_nan=True):
            return float(np.clip(len(table) * 0.501 / 10**decimals, _LEAST_ROUNDING, _MOST_ROUNDING))
    return _LEAST_ROUNDING


def read_probabilities(columns: Mapping[str, Column]) -> ArmProbabilities:
    """Read a column for each arm. An empty cell is 0 if the row's other probabilities add up to 1."""
    table = np.array([column.numbers() for column in columns.values()])
    for column, probability in zip(columns.values(), table, strict=True):
        # A probability that was computed as 1 minus the others may leave [0, 1] by rounding error.
        column.refuse(abs(probability - 0.5) > 0.5 + 1e-9, probability, "is not a probability in [0, 1]")
    table = table.clip(0.0, 1.0)
    total, rounding = np.nansum(table, axis=0), _rounding_error(table)
    first = next(iter(columns.values()))
    first.refuse(total > 1 + rounding, total, "is the sum of all the arms' probabilities in this row, not 1")
    is_whole = total >= 1 - rounding
    table[np.isnan(table) & is_whole] = 0.0
    return ArmProbabilities(list(columns), table, np.where(is_whole, 0.0, 1 - total))
