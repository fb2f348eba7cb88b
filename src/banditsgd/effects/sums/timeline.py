"""Sums over consecutive periods of the log, for the checks of changes over time."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from banditsgd.data.stored_fields import StoredFields
from banditsgd.effects.sums.stored import with_zeros_at
from banditsgd.method.arithmetic import Array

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
        """Return whether the log is sorted by "arm" or by "reward", and so is not in time order."""
        arms = np.count_nonzero(self.plain[..., 0].sum(axis=1))
        if arms > 1 and self.switches < arms and self.rows > 10 * arms:
            return "arm"
        return "reward" if self.rows > 20 and self.has_risen != self.has_fallen else None
