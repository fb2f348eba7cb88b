"""Columns from what a program holds: arrays, lists, Series, mappings and DataFrames."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from banditsgd.data.columns import Column, Marks, Place, all_in_range
from banditsgd.data.decimal_marks import Tally
from banditsgd.support.checks import suggestion


class WholeColumn(Column):
    """A column that is all there, so that its own cells can show how its numbers are written."""

    def decimal_mark(self) -> str | None:
        tally = Tally().add(texts := [value if isinstance(value, str) else "" for value in self.values])
        if mark := tally.likely(".", None):
            return mark
        row = [text.strip() for text in texts].index(tally.example)
        raise self.error(
            row, f"the text {tally.example!r} can be read two ways. Convert the column to numbers"
        )


def _unmasked(values: Any) -> Any:
    """A masked cell is an empty one, whatever lies under the mask."""
    if isinstance(values, list | tuple):
        kinds = set(map(type, values))
        if any(issubclass(kind, np.ma.MaskedArray | list | tuple) for kind in kinds):
            return [_unmasked(value) for value in values]
    elif values is np.ma.masked:
        return None
    elif isinstance(values, np.ma.MaskedArray):
        if values.dtype.kind == "f":
            return values.filled(np.nan)
        return np.where(np.ma.getmaskarray(values), np.array(None), values.data.astype(object))
    return values


def _index_of(values: Any) -> Any:
    return values.index if hasattr(values, "iloc") else None


def aligned(named: Sequence[tuple[str, Any]]) -> list[Any]:
    """Series are paired by their index, in the order of the first. Other values go by position."""
    indexed = [(name, values.index) for name, values in named if _index_of(values) is not None]
    result = []
    for name, values in named:
        index = _index_of(values)
        if index is not None and len(index) == len(first := indexed[0][1]) and not index.equals(first):
            order = index.get_indexer(first) if index.is_unique and first.is_unique else None
            if order is None or (order < 0).any():
                raise ValueError(
                    f"{name} and {indexed[0][0]} have different indexes, so their rows cannot be paired. "
                    "To pair them by position, pass .to_numpy()"
                )
            values = values.iloc[order]
        result.append(values)
    return result


def as_column(name: str, values: Any, place: Place) -> Column:
    if hasattr(values, "columns") and len(values.columns) == 1:
        values = values.iloc[:, 0]
    values = _unmasked(values)
    listed = not hasattr(values, "dtype") and (isinstance(values, list | tuple) or np.ndim(values) != 0)
    column = Column(name, list(values) if listed else values, place)
    if np.ndim(column.values) != 1:
        raise ValueError(
            f"column {name!r} needs one value for each row, but has shape {np.shape(column.values)}"
        )
    return column


def _by_name(table: Any, name: str) -> Any:
    if name not in table:
        raise ValueError(f"there is no column {name!r}. {suggestion(name, table.keys())}")
    return table[name]


def feature_columns(table: Any, names: Sequence[str], place: Place) -> list[Column]:
    """The features of a DataFrame or a mapping by name, or of an array by position."""
    if hasattr(table, "columns") and list(table.columns) == list(range(len(names))):
        table = table.set_axis(names, axis=1)
    if hasattr(table, "keys"):
        found = aligned([(f"column {name!r}", _by_name(table, name)) for name in names])
        return [as_column(name, values, place) for name, values in zip(names, found, strict=True)]
    table = _unmasked(table)
    matrix = table if isinstance(table, np.ndarray) else np.array(table, dtype=object)
    if matrix.ndim == 1 and (len(names) == 1 or not len(matrix)):
        matrix = matrix.reshape(len(matrix), len(names))
    if matrix.ndim != 2 or matrix.shape[1] != len(names):
        raise ValueError(f"each row needs {len(names)} features, but the rows have shape {matrix.shape}")
    complete = matrix.dtype == float and all_in_range(matrix)
    return [Column(name, values, place, complete) for name, values in zip(names, matrix.T, strict=True)]


def frame_column(frame: Any, name: str) -> Column:
    def place(row: int) -> str:
        return f"row {frame.index[row]}"

    return WholeColumn(name, as_column(name, _by_name(frame, name), place).values, place, marks=Marks())
