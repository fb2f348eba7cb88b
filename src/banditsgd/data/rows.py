"""Rows of a log as the user gave them, and the same rows checked."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from banditsgd.data.columns import Column, Place, all_in_range
from banditsgd.method.arithmetic import Array
from banditsgd.support.checks import suggestion

SMALLEST_PROPENSITY = 1e-30


@dataclass(frozen=True)
class Rows:
    features: list[Column]
    arm: Column
    reward: Column
    propensity: Column | None


@dataclass(frozen=True)
class Labels:
    codes: Array
    values: list[str]

    def first_rows(self, known: Collection[str]) -> dict[str, int]:
        """The first row of each label that occurs and is not `known`, in order of appearance."""
        if all(value in known for value in self.values):
            return {}
        codes, rows = np.unique(self.codes, return_index=True)
        found = sorted(zip(rows.tolist(), codes.tolist(), strict=True))
        return {self.values[code]: row for row, code in found if code >= 0 and self.values[code] not in known}


@dataclass(frozen=True)
class CheckedRows:
    """The complete rows, with `kept` giving each one's index among the original rows."""

    features: list[Array | Labels]
    arm: Labels
    reward: Array
    propensity: Array | None
    kept: Array
    left_out: int
    failure_code: float | None  # whether a logistic reward's failure is written 0 or -1, once known


def feature_columns(table: Any, names: Sequence[str], place: Place) -> list[Column]:
    """The features of a DataFrame or a mapping by name, or of an array by position."""
    if hasattr(table, "columns") and list(table.columns) == list(range(len(names))):
        table = table.set_axis(names, axis=1)
    if hasattr(table, "keys"):
        for name in names:
            if name not in table:
                raise ValueError(f"there is no column {name!r}. {suggestion(name, table.keys())}")
        return [_column(name, table[name], place) for name in names]
    matrix = table if isinstance(table, np.ndarray) else np.array(table, dtype=object)
    if matrix.ndim == 1 and (len(names) == 1 or not len(matrix)):
        matrix = matrix.reshape(len(matrix), len(names))
    if matrix.ndim != 2 or matrix.shape[1] != len(names):
        raise ValueError(f"each row needs {len(names)} features, but the rows have shape {matrix.shape}")
    complete = matrix.dtype == float and all_in_range(matrix)
    return [Column(name, values, place, complete) for name, values in zip(names, matrix.T, strict=True)]


def _column(name: str, values: Any, place: Place) -> Column:
    if hasattr(values, "columns") and len(values.columns) == 1:
        values = values.iloc[:, 0]
    column = Column(name, values if hasattr(values, "dtype") or np.ndim(values) == 0 else list(values), place)
    if np.ndim(column.values) != 1:
        raise ValueError(
            f"column {name!r} needs one value for each row, but has shape {np.shape(column.values)}"
        )
    return column


def rows_from_arrays(
    names: Sequence[str], table: Any, arms: Any, rewards: Any, propensities: Any, place: Place
) -> Rows:
    features = feature_columns(table, names, place)
    given = {"arm": arms, "reward": rewards} | ({} if propensities is None else {"propensity": propensities})
    arm, reward, *propensity = (
        _column(str(getattr(values, "name", None) or role), values, place) for role, values in given.items()
    )
    for column in (*features, reward, *propensity):
        if len(column) != len(arm):
            raise ValueError(f"column {column.name!r} has {len(column)} rows, but the arms have {len(arm)}")
    return Rows(features, arm, reward, propensity[0] if propensity else None)


def read_features(columns: list[Column], is_text: Mapping[str, bool]) -> list[Array | Labels]:
    """A feature whose kind is not in `is_text` gets the kind that most of its cells have."""
    advice = ". If the column holds categories, declare it categorical"
    return [
        Labels(*column.labels())
        if (is_text[column.name] if column.name in is_text else column.holds_text())
        else column.numbers(advice=advice)
        for column in columns
    ]


def is_empty(values: Array | Labels) -> Array:
    return values.codes < 0 if isinstance(values, Labels) else np.isnan(values)


def take(values: Any, rows: Array | slice) -> Any:
    return Labels(values.codes[rows], values.values) if isinstance(values, Labels) else values[rows]


def _binary(column: Column, failure_code: float | None) -> tuple[Array, float | None]:
    allowed = "a logistic reward is 0/1, -1/1, true/false or yes/no"
    reward = column.numbers(words=True, advice=f": {allowed}")
    failed = (reward == 0) | (reward == -1)
    column.refuse(~failed & (reward != 1) & ~np.isnan(reward), reward, f"is not allowed: {allowed}")
    if failure_code is None and failed.any():
        failure_code = float(reward[failed.argmax()])
    column.refuse(failed & (reward != failure_code), reward, f"is a third outcome: {allowed}")
    return np.where(failed, 0.0, reward), failure_code


def read_propensity(column: Column) -> Array:
    propensity = column.numbers()
    column.refuse(
        (propensity <= 0) | (propensity > 1), propensity, "is not a propensity, which lies in (0, 1]"
    )
    column.refuse(propensity < SMALLEST_PROPENSITY, propensity, "is too small a propensity to give a weight")
    return propensity


def check_rows(
    rows: Rows, is_text: Mapping[str, bool], binary: bool, failure_code: float | None
) -> CheckedRows:
    features, arm = read_features(rows.features, is_text), Labels(*rows.arm.labels())
    reward, failure_code = _binary(rows.reward, failure_code) if binary else (rows.reward.numbers(), None)
    propensity = None if rows.propensity is None else read_propensity(rows.propensity)
    empty = is_empty(arm)
    columns: list[Any] = [*rows.features, rows.reward, rows.propensity]
    for column, values in zip(columns, [*features, reward, propensity], strict=True):
        if values is not None and not column.complete:
            empty |= is_empty(values)
    kept = np.flatnonzero(~empty)
    left_out = len(empty) - len(kept)
    if left_out:
        features, arm, reward = [take(values, kept) for values in features], take(arm, kept), reward[kept]
        propensity = None if propensity is None else propensity[kept]
    return CheckedRows(features, arm, reward, propensity, kept, left_out, failure_code)
