"""Checks of settings, each with a message that names the setting."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np


def as_builtin(value: Any) -> Any:
    """Turn a NumPy scalar into Python's own number, text or boolean. Anything else is returned as it is."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    if isinstance(value, np.floating):  # `item` would leave a long double as it is
        return float(value)
    return value.item() if isinstance(value, np.generic) else value


def as_whole(value: Any) -> Any:
    """Turn a float that is a whole number, such as 1e3, into an integer. Otherwise do as `as_builtin`."""
    value = as_builtin(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def suggestion(name: object, known: Iterable[object]) -> str:
    """Suggest the known name nearest to a misspelt one, or else list the known names."""
    names = [str(item) for item in known]
    folded = {item.casefold(): item for item in names}
    if close := difflib.get_close_matches(str(name).casefold(), folded, n=1):
        return f"Did you mean {folded[close[0]]!r}?"
    listed = ", ".join(repr(item[:40]) for item in names[:20])
    return f"Known: {listed}, ..." if len(names) > 20 else f"Known: {listed}"


def require_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not among `choices`."""
    if value not in (known := list(choices)):
        raise ValueError(f"unknown {name} {as_builtin(value)!r}. {suggestion(value, known)}")


def require_number(
    name: str, value: object, low: float = -math.inf, high: float = math.inf, ends: str = "()"
) -> None:
    """Refuse anything but a number between `low` and `high`.

    `ends` gives the interval's brackets: "(]" leaves out `low` and admits `high`.
    """
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if low < number < high or (number == low and ends[0] == "[") or (number == high and ends[1] == "]"):
            return
    interval = f"{ends[0]}{low:g}, {high:g}{ends[1]}"
    raise ValueError(f"{name} must be a number in {interval}, not {as_builtin(value)!r}")


def require_count(name: str, value: object, least: int) -> None:
    """Refuse anything but a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {as_builtin(value)!r}")
