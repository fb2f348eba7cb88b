"""A comparison's concluding sentence: what differs from the control, and which arm may be the best."""

import math
from typing import Any

from banditsgd.effects.estimates import IntervalEstimate

_MOST_NAMED = 3  # effects in the sentence
_MOST_CANDIDATES = 8  # arms named as perhaps the best


def effects_clause(
    effects: list[IntervalEstimate], control: Any, level: float, is_rate: bool, minimize: bool
) -> str:
    """Say which arms differ from the control by Holm's test, or else how large an effect may be."""
    tested = [effect for effect in effects if not math.isnan(effect.p)]
    if not tested:
        return "there is too little data to compare the arms"
    best_first = sorted(tested, key=lambda e: e.estimate, reverse=not minimize)
    clear = [e for e in best_first if e.p_adjusted < 1 - level]
    # Their own intervals leave out 0, so the sentence must say why they do not count.
    unclear = [str(e.name) for e in tested if e.p < 1 - level <= e.p_adjusted]
    alone = f"without it, {_listed(unclear, 'and', _MOST_NAMED)} would differ" if unclear else ""
    measure, interval = "rate" if is_rate else "mean reward", f"{level * 100:g}% interval"
    if not clear:
        finding = f"no arm differs significantly from {control}"
        finding += ", after Holm's correction" if len(effects) > 1 else ""
        if alone:
            return f"{finding} ({alone})"
        top = best_first[0]
        reach = f"{top.lower:+.3g} to {top.upper:+.3g}"
        return f"{finding}: the {interval} for the effect of {top.name} is {reach}"
    parts = [
        f"{e.name} has a {'higher' if e.estimate > 0 else 'lower'} {measure} than {control}, by "
        f"{abs(e.estimate):.3g} ({interval} {min(abs(e.lower), abs(e.upper)):.3g} to "
        f"{max(abs(e.lower), abs(e.upper)):.3g})"
        for e in clear[:_MOST_NAMED]
    ]
    if more := len(clear[_MOST_NAMED:]):
        parts.append(f"{more} more {'differs' if more == 1 else 'differ'} significantly")
    if alone:
        parts.append(f"no other arm differs significantly, after Holm's correction ({alone})")
    elif len(clear) < len(effects):
        parts.append("no other arm differs significantly")
    return "; ".join(parts)


def best_clause(best: list[Any], arms: int, minimize: bool) -> str:
    """Say which arms may have the lowest or highest mean. Only the user knows which of those is better."""
    if len(best) == arms:
        return (
            f"{'either' if arms == 2 else 'any'} arm may have the {'lowest' if minimize else 'highest'} mean"
        )
    names = _listed([str(arm) for arm in best], "or", _MOST_CANDIDATES)
    return (
        f"the best arm is {names} (lowest mean)" if minimize else f"the arm with the highest mean is {names}"
    )


def _listed(names: list[str], conjunction: str, most: int) -> str:
    """Join names as "a, b or c", and count those beyond the `most`."""
    if len(names) > most + 1:
        others = f"{len(names) - most:,} others"
        names = [*names[:most], f"one of {others}" if conjunction == "or" else others]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} {conjunction} {names[-1]}"
