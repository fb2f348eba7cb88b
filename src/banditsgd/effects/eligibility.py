"""The rows in which every arm was available, for a log that has every arm's probability.

An arm is *unavailable* in a row if its probability there is 0, or far below any at which it was played.
Positivity fails in such rows and no weight can make up for them, so the arms are compared on the others.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from banditsgd.data.columns import Place
from banditsgd.data.rows import CheckedRows
from banditsgd.data.stored_fields import StoredFields
from banditsgd.method.arithmetic import Array
from banditsgd.support.diagnostics import Diagnostic, Kind

FAR_BELOW = 0.05  # of an arm's smallest logged propensity. A decaying floor rarely falls that far
_ZERO = np.finfo(float).tiny
_STORED_SPAN = StoredFields("first", "last", "rows", ("greatest_chance", "max_probability"))
_STORED = StoredFields(
    "arms", "by_arm", "set_aside", "has_common_rows", ("least_chance", "min_probability"), "unassigned"
)


def harmless_rows(rows: float) -> float:
    """Return the number of rows in which an arm may be unavailable without harm.

    With their rewards 5 standard deviations off, an effect would shift by a quarter of its standard error.
    """
    return 0.1 * rows**0.5


@dataclass
class UnavailableSpan:
    """The rows in which one arm was unavailable."""

    first: str  # a place, such as "line 12"
    last: str
    rows: int = 0
    max_probability: float = 0.0


@dataclass
class Eligibility:
    """A record of the rows in which some arm was unavailable. It is saved with the state."""

    arms: list[str] = field(default_factory=list)  # whose probabilities have been read
    by_arm: dict[str, UnavailableSpan] = field(default_factory=dict)
    set_aside: int = 0
    has_common_rows: bool = True  # if not, no row is set aside and no interval is given
    min_probability: float = 1.0  # of any arm, in the rows that were kept
    unassigned: tuple[str, float] | None = None  # the first row whose probabilities add up to less than 1

    def to_state(self) -> dict[str, Any]:
        return _STORED.save(self) | {
            "by_arm": {arm: _STORED_SPAN.save(span) for arm, span in self.by_arm.items()}
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        spans = {arm: UnavailableSpan(**_STORED_SPAN.load(span)) for arm, span in state["by_arm"].items()}
        return cls(**_STORED.load({**state, "by_arm": spans}))

    def add_arms(self, arms: Sequence[str], saved_rows: int) -> None:
        """Record this run's arms.

        An arm that is new counts as unavailable in the `saved_rows` of earlier runs, unless their
        probabilities added up to less than 1 and so left room for it.
        """
        for arm in arms:
            if arm not in self.arms and saved_rows and not self.unassigned:
                self.by_arm[arm] = UnavailableSpan("the first row", "the last of an earlier run", saved_rows)
                self.has_common_rows = False  # the saved sums cannot give those rows back
        self.arms = list(arms)

    def available_rows(self, checked: CheckedRows, place: Place, thresholds: Array) -> CheckedRows:
        """Keep the rows in which each arm's probability reaches its threshold, and account for the others."""
        assert checked.chances is not None
        arms, table, unassigned = checked.chances
        if self.unassigned is None and unassigned.any():
            row = int(unassigned.argmax())
            self.unassigned = (place(int(checked.kept[row])), float(1 - unassigned[row]))
        closed = table < thresholds[:, None]
        for arm in np.flatnonzero(closed.any(axis=1)):
            rows = checked.kept[closed[arm]]
            span = self.by_arm.setdefault(arms[arm], UnavailableSpan(place(int(rows[0])), ""))
            span.last, span.rows = place(int(rows[-1])), span.rows + checked.rows_in(closed[arm])
            span.max_probability = max(span.max_probability, float(table[arm, closed[arm]].max()))
        is_open: Any = ~closed.any(axis=0)
        self.min_probability = float(table.min(initial=self.min_probability, where=is_open))
        if is_open.all() or not self.has_common_rows:
            return checked
        self.set_aside += checked.rows_in(~is_open)
        return checked.only(np.flatnonzero(is_open))

    def diagnostics(self) -> Iterator[Diagnostic]:
        """Say in which rows each arm was unavailable, and how they were handled."""
        if self.unassigned:
            yield Diagnostic(
                Kind.LOG_FAULT,
                "the probabilities of the logged arms add up to only {total:.3g} in {place}. The rest may "
                "belong to an arm that is not in the log; otherwise the probabilities are wrong",
                place=self.unassigned[0],
                total=self.unassigned[1],
            )
        for arm, span in self.by_arm.items():
            cause = (
                "had probability {max_probability:.2g} or less, and was never played,"
                if span.max_probability
                else "was unavailable (probability 0)"
            )
            where = " in {rows:,} rows between {first} and {last}"
            outcome = ". Those rows are left out for all arms" if self.has_common_rows else ""
            yield Diagnostic(Kind.NOTE, "arm {arm!r} " + cause + where + outcome, arm=arm, **vars(span))
        if not self.has_common_rows:
            yield Diagnostic(
                Kind.NO_INTERVAL,
                "the arms cannot be compared on common rows, as when one replaced another or joined late, so "
                "there is no interval. Analyse each period separately",
            )


def availability_thresholds(
    read: Callable[[], Iterable[CheckedRows]], least_played: Array, is_adaptive: bool
) -> tuple[Array, bool]:
    """Find the probability below which each arm is unavailable, and whether the other rows have every arm.

    Each call of `read` is one pass over the log. `least_played` is each arm's least propensity in a saved
    state, or infinity. Adaptive weights already discount a long period of small probabilities, so for them it
    is the number of periods that must be harmless, and not the number of rows.
    """
    least_played, least, total = least_played.copy(), np.ones(len(least_played)), 0
    for checked in read():
        assert checked.chances is not None and checked.propensity is not None
        np.minimum.at(least_played, checked.arm_positions(), checked.propensity)
        least = np.minimum(least, checked.chances.table.min(axis=1, initial=1.0))
        total += checked.rows_in(slice(None))
    has_rows = np.isfinite(least_played)
    thresholds = np.where(has_rows, FAR_BELOW * least_played, 0.0)
    if (least >= thresholds).all():
        return thresholds, True
    unseen, played = np.zeros(len(least)), np.zeros(len(least))
    was_low = np.zeros((len(least), 1), dtype=bool)
    for checked in read():
        assert checked.chances is not None
        is_low = np.hstack([was_low, checked.chances.table < thresholds[:, None]])
        counted = is_low[:, 1:] & ~is_low[:, :-1] if is_adaptive else is_low[:, 1:]
        unseen += [checked.rows_in(rows) for rows in counted]
        was_low = is_low[:, -1:]
    thresholds[has_rows & (unseen <= harmless_rows(total))] = _ZERO
    for checked in read():
        assert checked.chances is not None
        is_open = (checked.chances.table >= thresholds[:, None]).all(axis=0)
        played += np.bincount(checked.arm_positions()[is_open], minlength=len(played))
    return thresholds, bool(played[has_rows].all())
