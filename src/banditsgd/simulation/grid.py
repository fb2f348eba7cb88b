"""Expand a study's `vary` into combinations of settings, and label their values."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from itertools import product
from typing import Any, NamedTuple

from banditsgd.method.policies import POLICIES, Policy
from banditsgd.method.weights import WEIGHTS
from banditsgd.simulation.cell import CHOICES, SETTINGS, plain_value
from banditsgd.simulation.user_code import UserMethod
from banditsgd.support.checks import suggestion

MOST_CELLS = 1000
_LONGEST_LABEL = 24
_NUMBER = re.compile(r"-?\d*\.?\d+(e[-+]?\d\d?)?")
# The words that are values of each setting.
_WORDS: dict[str, Collection[str]] = {**CHOICES, "policy": POLICIES, "weight": WEIGHTS}
_WORDS |= {"burn_in": ["auto"], "intercept": ["true", "false"], "use_average": ["true", "false"]}

Label = str | float | int | bool


class Level(NamedTuple):
    """One value of a varied setting, and the user's name for it, if any."""

    value: Any
    name: str | None = None


def _unambiguous(setting: str, level: Level) -> Level:
    """Put a value before its name, if the name alone would be read as another value of the setting."""
    value, name = level
    if name is None or isinstance(value, tuple | UserMethod) or callable(value):
        return level
    text = label_text(_short_label(value))
    if _NUMBER.fullmatch(name):
        number = WEIGHTS.get(value, value) if setting == "weight" else value
        last_place = 10.0 ** Decimal(name).as_tuple().exponent  # type: ignore[operator]
        is_another = isinstance(number, int | float) and not math.isclose(
            float(name), number, abs_tol=last_place / 2 if "." in name else 0
        )
    else:
        is_same = name.lower() == text.lower() or (setting == "weight" and WEIGHTS.get(name.lower()) == value)
        is_another = not is_same and name.lower() in _WORDS.get(setting, ())
    return Level(value, f"{text} (named {name})") if is_another else level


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
    return [_unambiguous(setting, Level(plain_value(setting, value), name)) for value, name in levels]


def _rows_as_grids(frame: Any) -> list[dict[str, list[Any]]]:
    """Make a grid of one cell from each row of a data frame. A missing value leaves its setting out."""
    import pandas as pd  # the frame may be another library's

    names = list(frame.columns)
    if not len(frame) or len(set(names)) < len(names):
        raise ValueError("vary: the data frame needs at least one row, and no two columns of one name")
    rows = zip(*(frame[name].to_list() for name in names), strict=True)
    return [
        {name: [value] for name, value in zip(names, row, strict=True) if pd.isna([value]).tolist() != [True]}
        for row in rows
    ]


def grids_of(vary: Any) -> list[Mapping[str, Any]]:
    """Read `vary` as a list of grids. It is a grid, a list of them, a data frame or None."""
    if hasattr(vary, "columns") and hasattr(vary, "to_dict"):
        return list(_rows_as_grids(vary))
    grids = list(vary) if isinstance(vary, list | tuple) and vary else [{} if vary is None else vary]
    if not all(isinstance(grid, Mapping) for grid in grids):
        raise ValueError(f"vary must map settings to lists, as in {{'eta': [1, 2.5]}}, not {vary!r}")
    return grids


def combinations(vary: Any) -> list[dict[str, Level]]:
    """List every combination of a grid, with the first key slowest. A list of grids is joined in order."""
    grids = [
        {setting: _levels(setting, values) for setting, values in grid.items()} for grid in grids_of(vary)
    ]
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
    if isinstance(value, UserMethod):
        return value.name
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
        elif uses[label] > 1 and isinstance(value, UserMethod):
            labels[index] = f"{label} {[_short_label(one) for one in distinct[: index + 1]].count(label)}"
        elif uses[label] > 1 or label == "<lambda>" or (type(value) is tuple and len(label) > _LONGEST_LABEL):
            labels[index] = f"{setting} {index + 1}"
    found = [labels[distinct.index(value)] if name is None else name for value, name in levels]
    return found if len(set(map(type, found))) == 1 else list(map(label_text, found))
