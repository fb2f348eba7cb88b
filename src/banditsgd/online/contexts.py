"""Contexts that a caller passes to choose or predict with, as model columns."""

from math import hypot
from typing import Any

import numpy as np

from banditsgd.data.arrays import as_pandas, feature_columns, with_names
from banditsgd.data.columns import LARGEST
from banditsgd.data.model_columns import ModelColumns
from banditsgd.data.rows import Labels, is_empty, read_features
from banditsgd.method.arithmetic import Array

# Older pandas and NumPy convert a Series or an array of one value to a float, so a conversion proves nothing.
_SCALARS = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.int32, np.bool_})
row_number = "row {}".format


def one_row(x: Any) -> Any:
    """Turn one context into a table of one row. A table is returned as it is."""
    x = as_pandas(x)
    if hasattr(x, "columns") or np.ndim(x) == 2:
        return x
    if isinstance(x, np.ma.MaskedArray):
        return x[None]
    return {name: [value] for name, value in x.items()} if hasattr(x, "keys") else [x]


def as_table(contexts: Any, names: list[str]) -> Any:
    """Return many contexts, or a single one, as a table. `names` are the features."""
    contexts = with_names(contexts, names)
    if hasattr(contexts, "keys"):
        is_single = np.ndim(next((contexts[name] for name in names if name in contexts), [0])) == 0
    else:
        is_single = np.ndim(contexts) == 1 and len(names) > 1
    return one_row(contexts) if is_single else contexts


def _with_indicators(model_columns: ModelColumns, named: dict[str, Any]) -> list[float]:
    """Encode one context that has categorical features. An unseen level raises `KeyError`."""
    row = [1.0] if model_columns.intercept else []
    row += [value for name, value in named.items() if name not in model_columns.levels]
    row += [0.0] * (len(model_columns.columns) - len(row))
    for name, columns in model_columns.levels.items():
        if (column := columns[named[name]]) >= 0:
            row[column] = 1.0
    return row


def encode_quickly(model_columns: ModelColumns, x: Any) -> list[float] | None:
    """Encode one context as its model columns without the full checks, or return None if it needs them."""
    try:
        if isinstance(x, np.ndarray):
            row = x.tolist()
        else:
            x = with_names(x, model_columns.features) if hasattr(x, "_fields") else x
            row = [x[name] for name in model_columns.features] if hasattr(x, "keys") else [*x[:]]
        if model_columns.levels:
            row = _with_indicators(model_columns, dict(zip(model_columns.features, row, strict=True)))
        elif len(row) != len(model_columns.features):
            return None
        elif model_columns.intercept:
            row.insert(0, 1.0)
        return row if _SCALARS.issuperset(map(type, row)) and hypot(*row) < LARGEST else None
    except (LookupError, TypeError, ValueError, OverflowError):
        return None


def read_contexts(model_columns: ModelColumns, contexts: Any) -> tuple[list[Array | Labels], int]:
    """Check a table of contexts, and return each feature's values and the row count. Reject a missing one."""
    columns = feature_columns(contexts, model_columns.features, row_number)
    values = read_features(columns, model_columns.is_text)
    for column, value in zip(columns, values, strict=True):
        if len(column) != len(columns[0]):
            raise ValueError(f"column {column.name!r} has {len(column)} rows, and not {len(columns[0])}")
        if (empty := is_empty(value)).any():
            raise column.error(int(empty.argmax()), "is empty")
    if columns:
        return values, len(columns[0])
    if isinstance(contexts, dict):  # with no feature, any column shows the rows, and {} is one context
        return values, max(map(len, contexts.values()), default=1)
    return values, len(contexts)


def design_matrix(model_columns: ModelColumns, values: list[Array | Labels], rows: int) -> Array:
    """Encode the features' values as model columns, in an array of shape (rows, columns)."""
    contexts = np.zeros((rows, len(model_columns.columns)))
    model_columns.matrix(values, contexts.T)
    return contexts
