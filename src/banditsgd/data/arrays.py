"""Columns from what a program holds: arrays, lists, Series, mappings and data frames."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from banditsgd.data.columns import Column, MissingMarks, Place, all_in_range, missing_column_advice
from banditsgd.data.numerals import DecimalMarkCounts

# By library, the method that evaluates its lazy frames. In another library that name may do anything.
_EVALUATORS = {"dask": "compute", "polars": "collect", "pyarrow": "to_table", "pyspark": "toPandas"}
# Names the index that a frame of another library is given. Such rows are paired by position.
_NO_INDEX = "row number"


def _library(values: Any) -> str:
    return type(values).__module__.partition(".")[0]


def as_pandas(values: Any) -> Any:
    """Convert a data frame or a column of another library to pandas, and return anything else as it is.

    This takes polars, Arrow, whatever offers Arrow's PyCapsule interface (such as DuckDB), lazy
    frames, and NumPy's structured arrays. Names, categories, nulls and large whole numbers are kept.
    """
    if isinstance(values, list | tuple | dict) or (isinstance(values, np.ndarray) and not values.dtype.names):
        return values
    # Methods are looked up on the class, since a frame may offer its columns as attributes.
    evaluate = _EVALUATORS.get(_library(values))
    if evaluate and hasattr(type(values), evaluate):
        values = getattr(values, evaluate)()
    if hasattr(type(values), "iloc") or (converted := _convert_to_pandas(values)) is None:
        return values
    if converted.ndim == 1:
        return converted.values  # a Series would pass for a mapping from names to values
    return converted.rename_axis(_NO_INDEX)


def _convert_to_pandas(values: Any) -> Any:
    """A DataFrame or a Series, or None if `values` is not a frame or column of a known kind."""
    kind = type(values)
    is_structured = isinstance(values, np.ndarray | np.void) and values.dtype.names
    is_arrow = hasattr(kind, "__arrow_c_stream__") or hasattr(kind, "__arrow_c_array__")
    if not (is_structured or is_arrow):
        return values.to_pandas() if hasattr(kind, "to_pandas") and hasattr(kind, "column_names") else None
    import pandas as pd  # slow to import
    import pyarrow as pa

    if is_structured:
        return pd.DataFrame({name: _unmasked(np.atleast_1d(values[name])) for name in values.dtype.names})
    # As floats, which pandas would choose to hold a null, ids beyond 2⁵³ would merge.
    nullable = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}.get
    if _library(values) == "polars":
        return values.to_pandas(types_mapper=nullable)
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return _with_signed_codes(values).to_pandas(types_mapper=nullable)
    table = pa.table(values)
    table = pa.table([_with_signed_codes(column) for column in table.columns], names=table.column_names)
    return table.to_pandas(types_mapper=nullable)


def _with_signed_codes(column: Any) -> Any:
    """Recode the unsigned category codes that DuckDB and polars export, which older pyarrow rejects."""
    import pyarrow as pa

    kind = column.type
    if not (pa.types.is_dictionary(kind) and pa.types.is_unsigned_integer(kind.index_type)):
        return column
    return column.cast(pa.dictionary(pa.int32(), kind.value_type, kind.ordered))


class FrameColumn(Column):
    """A column of a data frame. All its values are at hand, so they can show its decimal mark."""

    def decimal_mark(self) -> str | None:
        """Infer the decimal mark from the text values, and reject a column that can be read two ways."""
        counts = DecimalMarkCounts().add(
            texts := [value if isinstance(value, str) else "" for value in self.values]
        )
        if mark := counts.likely(".", None):
            return mark
        row = [text.strip() for text in texts].index(counts.example)
        raise self.error(row, f"the text {counts.example!r} is ambiguous. Convert the column to numbers")


def _unmasked(values: Any) -> Any:
    """Replace the values that a NumPy mask hides with NaN or None, in nested lists too."""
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
    """The index of a pandas object, or None for values that have none of their own."""
    return values.index if hasattr(values, "iloc") and values.index.name != _NO_INDEX else None


def aligned(named: Sequence[tuple[str, Any]]) -> list[Any]:
    """Put each Series in the row order of the first, by their indexes. Other values keep their order.

    `named` pairs each column's values with the name that an error would call it by.
    """
    indexed = [(name, values.index) for name, values in named if _index_of(values) is not None]
    if not indexed:
        return [values for _, values in named]
    (first_name, first), result = indexed[0], []
    for name, values in named:
        index = _index_of(values)
        if index is not None and len(index) == len(first) and not index.equals(first):
            order = index.get_indexer(first) if index.is_unique and first.is_unique else None
            if order is None or (order < 0).any():
                raise ValueError(
                    f"{name} and {first_name} have different indexes, so their rows cannot be paired. "
                    "To pair them by position, pass .to_numpy()"
                )
            values = values.iloc[order]
        result.append(values)
    return result


def as_column(name: str, values: Any, place: Place) -> Column:
    """Wrap an array, a Series, an iterable or a frame of one column. Rejects any other shape."""
    values = as_pandas(values)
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
        raise ValueError(f"there is no column {name!r}. {missing_column_advice(name, table.keys())}")
    return table[name]


def with_names(values: Any, names: Sequence[str]) -> Any:
    """Turn a named tuple, or a list of rows that have names, into a mapping from the features `names`.

    Such a row is a named tuple, a mapping or a Series. Anything that lacks a feature is returned as it is.
    """
    if not (isinstance(values, list | tuple) and values and names):
        return values
    if fields := getattr(values, "_fields", None):
        return dict(zip(fields, values, strict=True)) if set(names) <= set(fields) else values
    first = with_names(values[0], names)
    if hasattr(first, "keys") and set(names) <= set(first.keys()):
        rows = [with_names(row, names) for row in values]
        return {name: [_by_name(row, name) for row in rows] for name in names}
    return values


def feature_columns(table: Any, names: Sequence[str], place: Place) -> list[Column]:
    """Take the features by name from a frame, a mapping or named rows, or else by position."""
    table = with_names(as_pandas(table), names)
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
    """Take a column of a pandas DataFrame or a mapping. Its errors name a row by the index, if any."""

    def place(row: int) -> str:
        return f"row {frame.index[row] if hasattr(frame, 'iloc') else row}"

    return FrameColumn(
        name, as_column(name, _by_name(frame, name), place).values, place, marks=MissingMarks()
    )
