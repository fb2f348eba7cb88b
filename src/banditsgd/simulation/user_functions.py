"""Call a user's function for contexts, noise, policy or weight, and check what it returns."""

from typing import Any

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.simulation.cell import Function

_SUM_TOLERANCE = 1e-6  # admits single precision


def read_only(array: Array) -> Array:
    """Give a view that a user's function cannot change by accident."""
    view = array.view()
    view.flags.writeable = False
    return view


def returned(setting: str, function: Function, shape: tuple[int, ...], *arguments: Any) -> Array:
    """Call the function, and refuse anything but numbers in the given shape."""
    try:
        result = function(*arguments)
    except Exception as error:
        raise ValueError(f"the {setting} function raised {type(error).__name__}: {error}") from error
    try:
        array = np.asarray(result)
    except ValueError:  # rows of different lengths
        array = np.array(None)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"the {setting} function must return an array of numbers, not {result!r:.60}")
    if array.shape != shape:
        raise ValueError(f"the {setting} function must return the shape {shape}, not {array.shape}")
    return array.astype(float, copy=False)


def finite(setting: str, function: Function, shape: tuple[int, ...], *arguments: Any) -> Array:
    """Call the function, and refuse anything but finite numbers in the given shape."""
    array = returned(setting, function, shape, *arguments)
    if not np.isfinite(array).all():
        raise ValueError(f"the {setting} function returned NaN or infinity")
    return array


def weights(function: Function, propensity: Array) -> Array:
    """Call the weight function. Where a diverged replication has no propensity, it is given 1."""
    found = finite("weight", function, propensity.shape, np.where(propensity > 0, propensity, 1.0))
    if (found < 0).any():
        raise ValueError(f"the weight function returned a negative weight, {found.min():g}")
    return found


def probabilities(table: Array, step: int, diverged: Function) -> Array:
    """Check a user's policy's probabilities, of shape (rows, arms).

    A policy may fail in a replication that has diverged, which then plays evenly. `diverged()` marks those.
    """
    table = np.asfortranarray(table)  # so that a row's sum has the same bits whatever the user's layout
    total = table.sum(axis=1)
    valid = (np.abs(total - 1) <= _SUM_TOLERANCE) & (table.min(axis=1) >= 0)
    if valid.all():
        return table / total[:, None]
    if (faulty := ~valid & ~diverged()).any():
        row = ", ".join(f"{value:.6g}" for value in table[faulty.argmax()][:10])
        raise ValueError(
            f"the policy must return probabilities that are at least 0 and sum to 1, but at step {step:,} "
            f"it returned {row}"
        )
    return np.where(valid[:, None], table / total[:, None], 1 / table.shape[1])
