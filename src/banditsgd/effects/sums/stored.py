"""Grow and restore arrays whose shapes follow the arms and the model columns."""

from dataclasses import fields
from typing import Any

import numpy as np

from banditsgd.method.arithmetic import Array


def with_zeros_at(array: Array, position: int, *axes: int) -> Array:
    """Insert a slice of zeros at `position` along each of the axes."""
    for axis in axes:
        array = np.insert(array, position, 0.0, axis=axis)
    return array


def to_sparse(array: Array) -> dict[str, Array]:
    """Return the flat indices and the values of the entries that are not 0."""
    indices = np.flatnonzero(array)
    return {"indices": indices, "values": array.ravel()[indices]}


def from_sparse(saved: dict[str, Any] | None, size: int) -> Array:
    """Undo `to_sparse`, as a flat array. None gives zeros."""
    array = np.zeros(size)
    if saved:
        array[np.array(saved["indices"], dtype=int)] = saved["values"]
    return array


def restore_fields(record: Any, state: dict[str, Any]) -> None:
    """Fill a dataclass from its saved fields. Each array must have the shape that it has now."""
    for field in fields(record):
        like, saved = getattr(record, field.name), state[field.name]
        value = np.array(saved, dtype=float).reshape(like.shape) if isinstance(like, np.ndarray) else saved
        setattr(record, field.name, value)
