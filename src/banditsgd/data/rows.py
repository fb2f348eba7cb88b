"""Rows of a log as the user gave them, and the same rows checked."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from banditsgd.data.arrays import aligned, as_column, feature_columns, frame_column
from banditsgd.data.columns import Column, Place
from banditsgd.data.dropped_rows import DroppedRows
from banditsgd.data.missing_codes import ColumnRange
from banditsgd.method.arithmetic import Array

_ALLOWED_OUTCOMES = "a logistic reward is 0/1, -1/1, -1/0, true/false or yes/no"

_LEAST_ROUNDING, _MOST_ROUNDING = 0.001, 0.05  # of a row's total

SMALLEST_PROPENSITY = 1e-30
GAP = ""  # the level of a feature's missing values, where their rows are kept
LARGEST_COUNT = 2.0**53  # past this, a float cannot hold every whole number


class Outcomes(NamedTuple):
    """The values that stand for failure and success in a binary reward. Each is None until it is seen."""

    failure: float | None = None
    success: float | None = None

    @classmethod
    def of_failure_code(cls, failure: float | None) -> "Outcomes":
        """Read the outcomes of a saved state of format 1, in which success was always 1."""
        return cls(failure, None if failure is None else 1.0)


def read_binary(column: Column, known: Outcomes) -> tuple[Array, Outcomes]:
    """Read a logistic reward as 0 and 1, and update the `known` outcomes with those found.

    The larger outcome is success, and a 0 with no other outcome is failure.
    """
    reward = column.numbers(words=True, advice=f": {_ALLOWED_OUTCOMES}")
    where = {value: reward == value for value in (-1.0, 0.0, 1.0)}
    empty = np.isnan(reward)
    column.refuse(~(where[-1] | where[0] | where[1] | empty), reward, f"is not allowed: {_ALLOWED_OUTCOMES}")
    seen = [value for value in known if value is not None]
    new = [value for value, rows in where.items() if value not in seen and rows.any()]
    seen += sorted(new, key=lambda value: where[value].argmax())
    if len(seen) == 3:
        first, second, third = seen
        column.refuse(where[third], reward, f"is a third outcome beside {first:g} and {second:g}")
    if known.failure == 0:
        problem = "would make 0 the success, but earlier rows held only 0, as failure. Write them as 0/1"
        column.refuse(where[-1], reward, problem)
    if len(seen) == 2:
        known = Outcomes(min(seen), max(seen))
    elif seen:
        known = Outcomes(None, 1.0) if seen == [1] else Outcomes(seen[0], None)
    return np.where(empty, np.nan, where[1.0 if known.success is None else known.success]), known


class ArmProbabilities(NamedTuple):
    """Each arm's probability in each row."""

    arms: list[str]
    table: Array  # (arms, rows), with NaN where a probability is not known
    unassigned: Array  # (rows,): 1 minus their sum, where that exceeds rounding error

    def positions(self, labels: list[str]) -> Array:
        """Return each label's row in the table, or -1 for a label that has none."""
        index = {arm: position for position, arm in enumerate(self.arms)}
        return np.array([index.get(label, -1) for label in labels], dtype=int)

    def of(self, arms: Array) -> Array:
        """Return each row's probability of one arm, from that arm's position in the table."""
        return self.table[arms, np.arange(len(arms))]


def _rounding_error(table: Array) -> float:
    """Bound how far from 1 a row's probabilities may sum, given the decimals that they were rounded to."""
    for decimals in (2, 3, 4):
        if np.array_equal(table.round(decimals), table, equal_nan=True):
            return float(np.clip(len(table) * 0.501 / 10**decimals, _LEAST_ROUNDING, _MOST_ROUNDING))
    return _LEAST_ROUNDING


def read_probabilities(columns: Mapping[str, Column]) -> ArmProbabilities:
    """Read a column for each arm. A missing value is 0 if the row's other probabilities add up to 1."""
    table = np.array([column.numbers() for column in columns.values()])
    for column, probability in zip(columns.values(), table, strict=True):
        # A probability that was computed as 1 minus the others may leave [0, 1] by rounding error.
        column.refuse(abs(probability - 0.5) > 0.5 + 1e-9, probability, "is not a probability in [0, 1]")
    table = table.clip(0.0, 1.0)
    total, rounding = np.nansum(table, axis=0), _rounding_error(table)
    first = next(iter(columns.values()))
    first.refuse(total > 1 + rounding, total, "is the sum of all the arms' probabilities in this row, not 1")
    is_whole = total >= 1 - rounding
    table[np.isnan(table) & is_whole] = 0.0
    return ArmProbabilities(list(columns), table, np.where(is_whole, 0.0, 1 - total))


@dataclass(frozen=True)
class Rows:
    """A batch of rows, as the user's columns in their roles. No value has been read yet."""

    features: list[Column]
    arm: Column
    reward: Column
    propensity: Column | None = None
    cluster: Column | None = None
    count: Column | None = None
    target: Column | None = None
    chances: dict[str, Column] | None = None  # by arm
    target_chances: dict[str, Column] | None = None


@dataclass(frozen=True)
class Roles:
    """The name of the column that has each role."""

    arm: str
    reward: str
    features: list[str]
    propensity: str | None = None
    cluster: str | None = None
    count: str | None = None
    target: str | None = None
    chances: str | None = None  # this prefix plus an arm's label names the column of its probability
    target_chances: str | None = None  # the same for a target policy
    arms: tuple[str, ...] = ()  # the labels to put after those prefixes, once a first pass has found them

    def __post_init__(self) -> None:
        # Clustering by a feature makes sense, and so does a target policy that is the logged one.
        for role, name, others in (
            ("arm", self.arm, [self.reward, self.propensity, self.cluster, self.count, *self._prefixed()]),
            ("reward", self.reward, [self.cluster, self.count, self.target, *self._prefixed()]),
        ):
            if name in self.features or name in others:
                raise ValueError(f"column {name!r} is the {role}, and cannot also have another role")

    def _optional(self) -> list[str | None]:
        return [self.propensity, self.cluster, self.count, self.target]

    def _prefixed(self) -> list[str]:
        prefixes = (self.chances, self.target_chances)
        return [prefix + arm for prefix in prefixes if prefix is not None for arm in self.arms]

    @property
    def names(self) -> list[str]:
        """The columns to read, each once: the arm, the reward, then the others."""
        names = [self.arm, self.reward, *self.features, *self._optional(), *self._prefixed()]
        return list(dict.fromkeys(name for name in names if name is not None))

    @property
    def labels(self) -> list[str]:
        """The columns that hold labels, whatever they look like."""
        return [name for name in (self.arm, self.cluster, self.target) if name is not None]

    def cast(self, columns: Mapping[str, Column]) -> Rows:
        """Put a batch's columns, given by name, into their roles."""
        propensity, cluster, count, target = (
            None if name is None else columns[name] for name in self._optional()
        )
        chances, target_chances = (
            None if prefix is None or not self.arms else {arm: columns[prefix + arm] for arm in self.arms}
            for prefix in (self.chances, self.target_chances)
        )
        features, arm, reward = (
            [columns[name] for name in self.features],
            columns[self.arm],
            columns[self.reward],
        )
        return Rows(features, arm, reward, propensity, cluster, count, target, chances, target_chances)


@dataclass(frozen=True)
class Labels:
    """A column of text: each row's index into the distinct `values`, or -1 where it is missing."""

    codes: Array
    values: list[str]

    def first_rows(self, known: Collection[str]) -> dict[str, int]:
        """Find the first row of each label that occurs and is not `known`, in order of appearance."""
        if all(value in known for value in self.values):
            return {}
        codes, rows = np.unique(self.codes, return_index=True)
        found = sorted(zip(rows.tolist(), codes.tolist(), strict=True))
        return {self.values[code]: row for row, code in found if code >= 0 and self.values[code] not in known}


@dataclass(frozen=True)
class CheckedRows:
    """The complete rows, with `kept` giving each one's index among the original rows."""

    features: list[Array | Labels]
    arm: Labels
    reward: Array
    propensity: Array | None
    kept: Array
    dropped: DroppedRows = field(default_factory=DroppedRows)
    outcomes: Outcomes = field(default_factory=Outcomes)  # of a logistic reward, these rows included
    cluster: Labels | None = None
    count: Array | None = None
    target: Labels | None = None
    chances: ArmProbabilities | None = None
    target_chances: ArmProbabilities | None = None

    @property
    def left_out(self) -> int:
        return self.dropped.total

    def rows_in(self, chosen: Array | slice) -> int:
        """Count the rows that a mask or a slice selects, weighted by their frequency weights if any."""
        return len(self.kept[chosen]) if self.count is None else int(self.count[chosen].sum())

    def arm_positions(self) -> Array:
        """Return the position of each row's arm in the table of probabilities."""
        assert self.chances is not None
        return self.chances.positions(self.arm.values)[self.arm.codes]

    def only(self, rows: Array | slice) -> "CheckedRows":
        """Select some of the rows. The counts of dropped rows are unchanged."""
        whole = ("features", "dropped", "outcomes")
        taken = {name: take(values, rows) for name, values in vars(self).items() if name not in whole}
        return replace(self, features=[take(values, rows) for values in self.features], **taken)


def rows_from_frame(frame: Any, roles: Roles) -> Rows:
    """Take a data frame's columns by name, as one batch."""
    return roles.cast({name: frame_column(frame, name) for name in roles.names})


def rows_from_arrays(
    names: Sequence[str], table: Any, arms: Any, rewards: Any, propensities: Any, place: Place
) -> Rows:
    """Make one batch from a table of the features `names` and from separate columns of the same length."""
    features = feature_columns(table, names, place)
    given = {"arm": arms, "reward": rewards} | ({} if propensities is None else {"propensity": propensities})
    paired = aligned(
        [("the features", column.values) for column in features]
        + [(f"the {role} column", values) for role, values in given.items()]
    )
    arm, reward, *propensity = (
        as_column(str(getattr(values, "name", None) or role), values, place)
        for role, values in zip(given, paired[len(features) :], strict=True)
    )
    for column in (*features, reward, *propensity):
        if len(column) != len(arm):
            raise ValueError(f"column {column.name!r} has {len(column)} rows, but the arms have {len(arm)}")
    return Rows(features, arm, reward, propensity[0] if propensity else None)


def read_features(columns: list[Column], is_text: Mapping[str, bool]) -> list[Array | Labels]:
    """Read each feature as numbers or labels. One not in `is_text` gets the kind of most of its values."""
    advice = ". If the column holds categories, declare it categorical"
    return [
        Labels(*column.labels())
        if (is_text[column.name] if column.name in is_text else column.holds_text())
        else column.numbers(advice=advice)
        for column in columns
    ]


def is_empty(values: Array | Labels) -> Array:
    return values.codes < 0 if isinstance(values, Labels) else np.isnan(values)


def take(values: Any, rows: Array | slice) -> Any:
    """Select rows from an array, labels or probabilities. None stays None."""
    if values is None:
        return None
    if isinstance(values, ArmProbabilities):
        return ArmProbabilities(values.arms, values.table[:, rows], values.unassigned[rows])
    return Labels(values.codes[rows], values.values) if isinstance(values, Labels) else values[rows]


def read_propensity(column: Column) -> Array:
    """Read a column of propensities, and reject one that is not in (0, 1]."""
    propensity = column.numbers()
    is_outside = (propensity <= 0) | (propensity > 1 + 1e-9)  # a sum of floats may pass 1 by rounding
    column.refuse(is_outside, propensity, "is not a propensity in (0, 1]")
    column.refuse(propensity < SMALLEST_PROPENSITY, propensity, "is too small a propensity to give a weight")
    return np.minimum(propensity, 1.0)


def _read_count(column: Column) -> Array:
    count = column.numbers()
    column.refuse((count < 0) | (count > np.floor(count)), count, "is not a count: a whole number, 0 or more")
    column.refuse(count > LARGEST_COUNT, count, f"is beyond the limit of {LARGEST_COUNT:.0e} for a count")
    return count


def _find_dropped(read: list[tuple[Column, Any]], arm: Labels, reward: str) -> tuple[Array, DroppedRows]:
    """Mark the rows that have a missing value, and count them by column and by arm."""
    empty, by_column, by_arm = np.zeros(len(arm.codes), dtype=bool), {}, {}
    for column, values in read:
        if (isinstance(values, Labels) or not column.complete) and (gaps := is_empty(values)).any():
            empty |= gaps
            by_column[column.name] = int(gaps.sum())
    if by_column:
        lost = np.bincount(arm.codes[empty & (arm.codes >= 0)], minlength=len(arm.values)).tolist()
        by_arm = {label: rows for label, rows in zip(arm.values, lost, strict=True) if rows}
    total, blank_reward = int(np.count_nonzero(empty)), reward if reward in by_column else None
    return empty, DroppedRows(total, by_column, by_arm, blank_reward) + _marks_found(
        [column for column, _ in read]
    )


def _marks_found(columns: list[Column]) -> DroppedRows:
    """List the labels that were read as empty, and those that were kept but may mean "missing"."""
    found = [(column, mark) for column in columns for mark in column.marks_found]
    return DroppedRows(
        marks=frozenset((column.name, mark) for column, mark in found if mark in column.marks.missing),
        doubtful=frozenset((column.name, mark) for column, mark in found if mark not in column.marks.missing),
    )


def _logged_propensity(rows: Rows, arm: Labels, chances: ArmProbabilities, propensity: Array | None) -> Array:
    """Look up the logged arm's probability. Reject it if it is 0, or differs from `propensity`."""
    assert rows.chances is not None
    positions = np.append(chances.positions(arm.values), -1)[arm.codes]
    logged = np.where(positions >= 0, chances.of(positions), np.nan)
    if (impossible := logged < SMALLEST_PROPENSITY).any():
        column = rows.chances[chances.arms[positions[impossible.argmax()]]]
        column.refuse(impossible, logged, "cannot be the probability of the arm that was played in this row")
    if rows.propensity is not None and propensity is not None:
        differs = abs(propensity - logged) > 0.01
        rows.propensity.refuse(differs, propensity, "is not the probability in the logged arm's own column")
    return logged


def _with_gap_level(values: Array | Labels) -> Array | Labels:
    """Give a categorical feature's missing values a level of their own. A number stays NaN."""
    if not isinstance(values, Labels):
        return values
    return Labels(np.where(values.codes < 0, len(values.values), values.codes), [*values.values, GAP])


def check_rows(
    rows: Rows, is_text: Mapping[str, bool], binary: bool, outcomes: Outcomes, keeps_gaps: bool = False
) -> CheckedRows:
    """Read every value, refuse one that is not allowed, and leave out the rows with a missing one.

    If `binary`, the reward is logistic, and `outcomes` says how earlier rows wrote it. With `keeps_gaps`,
    a row is kept even if it lacks a feature.
    """
    features, arm = read_features(rows.features, is_text), Labels(*rows.arm.labels())
    reward, outcomes = (
        read_binary(rows.reward, outcomes) if binary else (rows.reward.numbers(words=True), outcomes)
    )
    propensity = None if rows.propensity is None else read_propensity(rows.propensity)
    cluster = None if rows.cluster is None else Labels(*rows.cluster.labels())
    count = None if rows.count is None else _read_count(rows.count)
    target = None if rows.target is None else Labels(*rows.target.labels())
    columns = [rows.arm, rows.reward, rows.propensity, rows.cluster, rows.count, rows.target]
    values = [arm, reward, propensity, cluster, count, target]
    needed = [(column, found) for column, found in zip(columns, values, strict=True) if column is not None]
    chances, target_chances = (
        read_probabilities(by_arm) if by_arm else None for by_arm in (rows.chances, rows.target_chances)
    )
    for by_arm, read in ((rows.chances, chances), (rows.target_chances, target_chances)):
        if by_arm and read:
            needed += zip(by_arm.values(), read.table, strict=True)
    if chances:
        propensity = _logged_propensity(rows, arm, chances, propensity)
    named = list(zip(rows.features, features, strict=True))
    empty, dropped = _find_dropped(needed if keeps_gaps else needed + named, arm, rows.reward.name)
    if keeps_gaps:
        filled = {
            column.name: gaps
            for column, found in named
            if not column.complete and (gaps := int(np.count_nonzero(is_empty(found) & ~empty)))
        }
        features = [_with_gap_level(found) if column.name in filled else found for column, found in named]
        dropped += _marks_found(rows.features) + DroppedRows(filled=filled)
    numeric = [pair for pair in (*named, (rows.reward, reward)) if not isinstance(pair[1], Labels)]
    dropped = replace(dropped, ranges={column.name: ColumnRange.of(found) for column, found in numeric})  # type: ignore[arg-type]
    optional = (cluster, count, target, chances, target_chances)
    checked = CheckedRows(
        features, arm, reward, propensity, np.arange(len(empty)), dropped, outcomes, *optional
    )
    return checked.only(np.flatnonzero(~empty)) if dropped.total else checked
