"""Counts of the rows dropped for a missing value, by column and by arm."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from banditsgd.data.missing_codes import ColumnRange
from banditsgd.data.stored_fields import StoredFields
from banditsgd.support.diagnostics import Wording

_MOST_NAMED = 12
_STORED = StoredFields("total", "by_column", "by_arm", "reward", "marks", "doubtful", "filled")


def _summed(one: Mapping[str, int], other: Mapping[str, int]) -> dict[str, int]:
    return dict(Counter(one) + Counter(other)) if other else dict(one)


def _listed(parts: list[str]) -> str:
    """Join the first few parts with commas, and count the rest."""
    more = len(parts) - _MOST_NAMED
    return ", ".join(parts[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


@dataclass(frozen=True)
class DroppedRows:
    """Counts of the rows left out. One that lacks two values counts once in `total`, and in both columns."""

    total: int = 0
    by_column: Mapping[str, int] = field(default_factory=dict)
    by_arm: Mapping[str, int] = field(default_factory=dict)
    reward: str | None = None  # the reward's column, if it had a missing value
    marks: frozenset[tuple[str, str]] = frozenset()  # a column, and a label of it that was read as empty
    doubtful: frozenset[tuple[str, str]] = frozenset()  # a column, and a kept label that may mean "missing"
    filled: Mapping[str, int] = field(default_factory=dict)  # each feature's missing values in rows that stay
    ranges: Mapping[str, ColumnRange] = field(default_factory=dict, compare=False)  # of the numeric columns

    def __add__(self, other: "DroppedRows") -> "DroppedRows":
        return DroppedRows(
            self.total + other.total,
            _summed(self.by_column, other.by_column),
            _summed(self.by_arm, other.by_arm),
            other.reward or self.reward,
            self.marks | other.marks,
            self.doubtful | other.doubtful,
            _summed(self.filled, other.filled),
            {**self.ranges}
            | {name: self.ranges.get(name, ColumnRange()).joined(own) for name, own in other.ranges.items()},
        )

    def to_state(self) -> dict[str, Any]:
        saved = _STORED.save(self) | {"marks": sorted(self.marks), "doubtful": sorted(self.doubtful)}
        codes = {name: list(own) for name, own in self.ranges.items() if own.warning(name)}
        return saved | ({"missing_codes": codes} if codes else {})

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        pairs: dict[str, Any] = {name: frozenset(map(tuple, state[name])) for name in ("marks", "doubtful")}
        ranges = {name: ColumnRange(*own) for name, own in state.get("missing_codes", {}).items()}
        return cls(**_STORED.load({**state, **pairs}), ranges=ranges)

    def _column(self, name: str) -> str:
        """Say how many rows one column cost, and which of its labels counted as empty."""
        marks = " or ".join(f"'{mark}'" for column, mark in sorted(self.marks) if column == name)
        return f"{self.by_column[name]:,} in column {name!r}" + (
            f" (where {marks} counts as missing)" if marks else ""
        )

    def _left_out(self) -> str:
        """Say how many rows were left out, for which columns and from which arms."""
        text = f"left out {self.total:,} {'row' if self.total == 1 else 'rows'} with a missing value"
        if self.by_column:
            text += ": " + _listed([self._column(name) for name in sorted(self.by_column)])
        if self.by_arm:
            text += "; " + _listed(
                [f"arm {arm!r} lost {rows:,}" for arm, rows in sorted(self.by_arm.items())]
            )
        if self.reward is not None:
            text += (
                f". If a blank {self.reward!r} means zero, leaving it out biases the result: "
                f"{Wording('use --blank-as-zero', 'use fillna(0)')}"
            )
        return text

    def notes(self) -> list[str]:
        """Say which features had missing values that were imputed."""
        if not self.filled:
            return []
        gaps = _listed([f"{count:,} in {name!r}" for name, count in sorted(self.filled.items())])
        return [
            "Missing feature values were imputed with a missingness indicator, so their rows are kept: "
            f"{gaps}."
        ]

    def warnings(self) -> list[str]:
        """Warn of the rows left out, and of kept labels and numbers that may mark a missing value."""
        codes = filter(None, (own.warning(name) for name, own in self.ranges.items()))
        return [*([self._left_out()] if self.total else []), *codes] + [
            f"in column {column!r}, '{label}' was read as a label. If it marks a missing value, "
            + str(Wording(f"use --missing='{label}'", "replace it with None"))
            for column, label in sorted(self.doubtful)
        ]
