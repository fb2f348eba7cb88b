"""From a user's features to model columns, and from their coefficients back to named terms.

A stream's levels are not known in advance. So a level gets its column when it first appears, and the first
level seen gets none. Results are restated against a reference level, whatever the rows' order.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from banditsgd.data.columns import known_spelling, label_order, label_text
from banditsgd.data.rows import GAP, Labels
from banditsgd.data.stored_fields import StoredFields
from banditsgd.method.arithmetic import Array
from banditsgd.support.checks import suggestion

MAX_COLUMNS = 250
INTERCEPT = "intercept"
_UNKNOWN = -2  # in place of a column, for a level that has not been learned
FEWEST_REFERENCE_ROWS = 10  # in each arm; every other level's interval depends on them
_STORED = StoredFields("features", "intercept", "is_text", "levels", "columns", "gap_columns", "gap_fills")


class NewLevel(NamedTuple):
    """A level of a categorical feature that has not been learned, and the first row that has it."""

    row: int
    feature: str
    level: str


def _default_reference(levels: list[str], counts: Mapping[str, float]) -> str:
    """Choose the first level as the reference or, if it has too few rows, the most common."""
    first, commonest = levels[0], max(levels, key=lambda level: counts.get(level, 0))
    rows = counts.get(first, 0)
    # In a small log every level is rare, and a change would gain nothing.
    return commonest if rows < FEWEST_REFERENCE_ROWS and counts.get(commonest, 0) > 3 * rows else first


@dataclass
class ModelColumns:
    """The design matrix's columns: the intercept, each numeric feature, and the levels' indicators."""

    features: list[str]
    intercept: bool
    is_text: dict[str, bool] = field(default_factory=dict)  # complete once a row has been learned
    levels: dict[str, dict[str, int]] = field(default_factory=dict)  # level → column, or -1 for none
    columns: list[str] = field(default_factory=list)
    # A numeric feature with missing values has an indicator column, and an imputed value.
    gap_columns: dict[str, int] = field(default_factory=dict)
    gap_fills: dict[str, float] = field(default_factory=dict)  # omits a feature that was always missing

    @property
    def is_started(self) -> bool:
        """Whether `start` has fixed which features are text."""
        return bool(self.columns or self.levels)

    def start(self, values: list[Array | Labels]) -> None:
        """Fix which features are text. The intercept and the numbers take the first columns."""
        self.is_text = {name: isinstance(v, Labels) for name, v in zip(self.features, values, strict=True)}
        self.levels = {name: {} for name in self.features if self.is_text[name]}
        self.columns = [INTERCEPT] if self.intercept else []
        self.columns += [name for name in self.features if name not in self.levels]

    def _stands_for_intercept(self, feature: str) -> bool:
        """Return whether this is the first categorical feature and, with no intercept, keeps every level."""
        return not self.intercept and feature == next(iter(self.levels))

    def add_level(self, feature: str, level: str) -> None:
        """Record a categorical feature's new level, and give it a column unless the intercept covers it."""
        needs_column = self.levels[feature] or self._stands_for_intercept(feature)
        self.levels[feature][level] = len(self.columns) if needs_column else -1
        if needs_column:
            self.columns.append(f"{feature}[{level}]")

    def known_kinds(self) -> dict[str, bool]:
        """Return `is_text` without the features that were always missing, whose type is still unknown."""
        still_open = self.gap_columns.keys() - self.gap_fills.keys()
        return {name: is_text for name, is_text in self.is_text.items() if name not in still_open}

    def allow_gaps(self, values: list[Array | Labels], with_gaps: Collection[str], is_first: bool) -> int:
        """Prepare for the features that have missing values in the next rows, and count the columns added.

        With the indicator in the model, the imputed value does not affect the fit. A typical value limits
        rounding error.
        """
        width = len(self.columns)
        for name, feature in zip(self.features, values, strict=True):
            is_open = name not in self.known_kinds() if name in self.gap_columns else is_first
            if isinstance(feature, Labels):
                if name not in self.levels:  # it was treated as numeric while it had only missing values
                    self.is_text[name], self.levels[name] = True, {GAP: self.gap_columns[name]}
                    self.gap_fills[name] = 0.0
            elif name in self.gap_columns:
                if is_open and not np.isnan(feature).all():
                    self.gap_fills[name] = 0.0  # as in the earlier rows
            elif name in with_gaps:
                self.gap_columns[name] = len(self.columns)
                self.columns.append(f"{name}[{GAP}]")
                if len(present := feature[~np.isnan(feature)]) or not is_open:
                    self.gap_fills[name] = float(np.median(present)) if len(present) else 0.0
        return len(self.columns) - width

    def matrix(self, values: list[Array | Labels], out: Array) -> Array:
        """Encode rows into `out`, of shape (columns, rows). An unknown level is the known ones' average."""
        out[: self.intercept] = 1.0
        position = int(self.intercept)
        for name, feature in zip(self.features, values, strict=True):
            if isinstance(feature, Labels):
                levels = self.levels[name]
                columns = np.array([levels.get(level, _UNKNOWN) for level in feature.values])[feature.codes]
                unseen = np.flatnonzero(columns == _UNKNOWN)
                for column in levels.values():
                    if column >= 0:
                        out[column] = columns == column
                        out[column, unseen] = 1 / len(levels)
                if name in self.gap_columns:  # it keeps the column that it had as a number
                    out[position] = 0.0
                    position += 1
            else:
                out[position] = feature
                if name in self.gap_columns:
                    out[self.gap_columns[name]] = gaps = np.isnan(feature)
                    out[position, gaps] = self.gap_fills.get(name, 0.0)
                position += 1
        return out

    def new_levels(self, values: list[Array | Labels]) -> list[NewLevel]:
        """List the levels in `values` that have not been learned, in order of their first rows."""
        found = [
            NewLevel(row, name, level)
            for name, feature in zip(self.features, values, strict=True)
            if isinstance(feature, Labels)
            for level, row in feature.first_rows(self.levels.get(name, {})).items()
        ]
        return sorted(found, key=lambda new: new.row)

    def _chosen_reference(self, name: str, level: object) -> str:
        """Check a reference level that the user chose, and return it as text."""
        if name not in self.features:
            raise ValueError(
                f"{name!r} is not a feature, so it has no reference. {suggestion(name, self.features)}"
            )
        if name not in self.levels:
            raise ValueError(f"{name!r} holds numbers. To give it a reference level, declare it categorical")
        if self._stands_for_intercept(name):
            raise ValueError(f"with no intercept, each level of {name!r} has a term, and none is a reference")
        if (text := known_spelling(label_text(level), self.levels[name])) not in self.levels[name]:
            raise ValueError(
                f"{name!r} has no level {text!r} to be its reference. {suggestion(text, self.levels[name])}"
            )
        return text

    def references(
        self,
        counts: Mapping[str, Mapping[str, float]] | None = None,
        chosen: Mapping[str, object] | None = None,
    ) -> dict[str, str]:
        """Return each categorical feature's reference level: the `chosen` one, or else the default.

        `counts[feature][level]` is the level's fewest rows in any arm.
        """
        return {
            name: _default_reference(sorted(levels, key=label_order), (counts or {}).get(name, {}))
            for name, levels in self.levels.items()
            if not self._stands_for_intercept(name)
        } | {name: self._chosen_reference(name, level) for name, level in (chosen or {}).items()}

    def terms(self, references: Mapping[str, str] | None = None) -> tuple[list[str], Array]:
        """Return the reported terms, and the matrix that takes the columns' coefficients to theirs."""
        unit = np.eye(len(self.columns) + 1, len(self.columns))  # row -1 is zero: a level with no column
        references = self.references() if references is None else references
        baseline = sum((unit[self.levels[name][level]] for name, level in references.items()), unit[-1])
        terms = [(INTERCEPT, unit[0] + baseline)] if self.intercept else []
        for name in self.features:
            if name not in self.levels:
                terms.append((name, unit[self.columns.index(name)]))
                continue
            offset = -unit[self.levels[name][references[name]]] if name in references else baseline
            for level in sorted(self.levels[name].keys() - {references.get(name)}, key=label_order):
                terms.append((f"{name}[{level}]", unit[self.levels[name][level]] + offset))
        return [name for name, _ in terms], np.array([row for _, row in terms])

    def to_state(self) -> dict[str, Any]:
        return _STORED.save(self)

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return cls(**_STORED.load(state))
