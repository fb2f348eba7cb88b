"""From a user's features to model columns, and from their coefficients back to named terms.

A stream does not announce its categories. So a level gets its column when it first appears, and the first
level seen gets none. Results are restated against the level that sorts first, whatever the rows' order.
"""

from dataclasses import dataclass, field

import numpy as np

from banditsgd.data.columns import label_order
from banditsgd.data.rows import Labels
from banditsgd.method.arithmetic import Array

MAX_COLUMNS = 250
INTERCEPT = "intercept"


@dataclass
class Encoding:
    features: list[str]
    intercept: bool
    is_text: dict[str, bool] = field(default_factory=dict)  # complete once a row has been learned
    levels: dict[str, dict[str, int]] = field(default_factory=dict)  # level → column, or -1 for none
    columns: list[str] = field(default_factory=list)

    def start(self, values: list[Array | Labels]) -> None:
        """Fix each feature's kind. The intercept and the numbers take the first columns."""
        self.is_text = {name: isinstance(v, Labels) for name, v in zip(self.features, values, strict=True)}
        self.levels = {name: {} for name in self.features if self.is_text[name]}
        self.columns = [INTERCEPT] * self.intercept + [
            name for name in self.features if name not in self.levels
        ]

    def _stands_for_intercept(self, feature: str) -> bool:
        return not self.intercept and feature == next(iter(self.levels))

    def add_level(self, feature: str, level: str) -> None:
        needs_column = self.levels[feature] or self._stands_for_intercept(feature)
        self.levels[feature][level] = len(self.columns) if needs_column else -1
        if needs_column:
            self.columns.append(f"{feature}[{level}]")

    def matrix(self, values: list[Array | Labels], out: Array) -> Array:
        """Fill `out`, of shape (columns, rows). A level not yet learned counts as the first one seen."""
        out[: self.intercept] = 1.0
        position = int(self.intercept)
        for name, feature in zip(self.features, values, strict=True):
            if isinstance(feature, Labels):
                columns = np.array([self.levels[name].get(level, -1) for level in feature.values])[
                    feature.codes
                ]
                for column in self.levels[name].values():
                    if column >= 0:
                        out[column] = columns == column
            else:
                out[position] = feature
                position += 1
        return out

    def references(self) -> dict[str, str]:
        coded = [name for name in self.levels if not self._stands_for_intercept(name)]
        return {name: min(self.levels[name], key=label_order) for name in coded}

    def terms(self) -> tuple[list[str], Array]:
        """The reported terms, and the matrix that takes the columns' coefficients to theirs."""
        unit = np.eye(len(self.columns) + 1, len(self.columns))  # row -1 is zero: a level with no column
        references = self.references()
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
