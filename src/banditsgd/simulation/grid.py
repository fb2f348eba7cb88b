"""Expand a study's `vary` into combinations of settings, and label their values."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any, NamedTuple

from banditsgd.method.policies import Policy
from banditsgd.simulation.cell import SETTINGS, plain_value
from banditsgd.support.checks import suggestion

MOST_CELLS = 1000
_LONGEST_LABEL = 24

Label = str | float | int | bool


class Level(NamedTuple):
    """One value of a varied setting, and the user's name for it, if any."""

    value: Any
    name: str | None = None


def _levels(setting: str, values: Any) -> list[Level]:
    if setting not in SETTINGS:
        raise ValueError(f"vary: {setting!r} is not a setting that can vary. {suggestion(setting, SETTINGS)}")
    if isinstance(values, Mapping):
        levels = [Level(value, str(name)) for name, value in values.items()]
    elif isinstance(values, Iterable) and not isinstance(values, str | set | frozenset):
        levels = [Level(value) for value, _ in zip(values, range(MOST_CELLS + 1), strict=False)]
    else:
        raise ValueError(f"vary: {setting} needs a list of values, or names for them, not {values!r}")
    if not levels:
        raise ValueError(f"vary: {setting} has no values")
    return [Level(plain_value(setting, value), name) for value, name in levels]


def combinations(vary: Any) -> list[dict[str, Level]]:
    """List every combination of a grid, with the first key slowest. A list of grids is joined in order."""
    grids = vary if isinstance(vary, list | tuple) and vary else [{} if vary is None else vary]
    if not all(isinstance(grid, Mapping) for grid in grids):
        raise ValueError(f"vary must map settings to lists, as in {{'eta': [1, 2.5]}}, not {vary!r}")
    grids = [{setting: _levels(setting, values) for setting, values in grid.items()} for grid in grids]
    if sum(math.prod(map(len, grid.values())) for grid in grids) > MOST_CELLS:
        raise ValueError(f"vary has more combinations than the limit of {MOST_CELLS:,}")
    return [dict(zip(grid, levels, strict=True)) for grid in grids for levels in product(*grid.values())]


def policy_text(policy: Policy) -> str:
    """Write a policy's name and its settings other than 0."""
    numbers = (
        f"{name} {value:g}" for name, value in vars(policy).items() if value and type(value) is not str
    )
    return ", ".join([_short_label(policy), *numbers])


def _short_label(value: Any) -> Any:
    if isinstance(value, Policy):
        return vars(type(value)).get("name", type(value).__name__)  # a subclass inherits its parent's name
    if callable(value):
        return getattr(value, "__name__", type(value).__name__)
    if isinstance(value, tuple):
        return f"[{', '.join(label_text(_short_label(item)) for item in value)}]"
    return "default" if value is None else value


def label_text(label: object) -> str:
    return f"{label:.12g}" if isinstance(label, float) else str(label)


def column(setting: str, levels: list[Level]) -> list[Label]:
    """Label a setting's value in each cell. Different values get different labels, all of one type."""
    distinct: list[Any] = []
    for value, name in levels:
        if name is None and value not in distinct:
            distinct.append(value)
    labels = [_short_label(value) for value in distinct]
    uses = Counter(labels)
    for index, (value, label) in enumerate(zip(distinct, labels, strict=True)):
        if uses[label] > 1 and type(value).__module__ == Policy.__module__:
            labels[index] = policy_text(value)
        elif uses[label] > 1 or label == "<lambda>" or (type(value) is tuple and len(label) > _LONGEST_LABEL):
            labels[index] = f"{setting} {index + 1}"
    found = [labels[distinct.index(value)] if name is None else name for value, name in levels]
    return found if len(set(map(type, found))) == 1 else list(map(label_text, found))
