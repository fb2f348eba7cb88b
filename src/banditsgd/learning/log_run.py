"""One run over a log: the saved state that it locks and resumes from, and its passes over the rows."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from banditsgd.data.arrays import frame_column
from banditsgd.data.columns import Column, Place, label_order
from banditsgd.data.learned_files import LearnedFiles
from banditsgd.data.readers.log import LogReader, open_log
from banditsgd.data.readers.options import ReadOptions
from banditsgd.data.rows import CheckedRows, Labels, Roles, Rows, read_propensity, rows_from_frame
from banditsgd.estimators.interval_checks import looks_like_ids
from banditsgd.learning.fit_settings import FitSettings, require_room_for_arms
from banditsgd.learning.reward_model import RewardModel
from banditsgd.learning.state import LogColumns, Question, SavedState
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import chi_square_p_value
from banditsgd.support.files import PathLike, locked, write_text

Selection = Callable[[CheckedRows, Place], CheckedRows]


def require_match(path: object, saved: Mapping[str, object], asked: Mapping[str, object]) -> None:
    """Refuse to resume from the state at `path` if a setting in both mappings differs."""
    for name, value in saved.items():
        if name in asked and asked[name] != value:
            then, now = ("none" if given is None else repr(given) for given in (value, asked[name]))
            what = name.removesuffix("_column").replace("target_", "target ")
            raise ValueError(
                f"{path} was saved with {what} {then}, which does not match {now}. "
                "Use the same columns and options, or another state file"
            )


class LogRun:
    """Ties a log to a state file: opens the log, skips rows already learned, and saves.

    `saved` is None unless the state file exists.
    """

    def __init__(
        self, stack: ExitStack, path: PathLike | None, command: str, roles: Roles, settings: FitSettings
    ):
        self._stack, self._path, self.roles, self.settings = stack, path, roles, settings
        optional = (
            roles.propensity,
            roles.cluster,
            roles.count,
            roles.target,
            roles.chances,
            roles.target_chances,
        )
        self.source = LogColumns(command, roles.arm, roles.reward, *optional)
        self._labels = settings.categorical
        self.saved = SavedState.read(path) if path and Path(path).exists() else None
        self.log: LogReader | None = None
        self.frame: Any = None  # a data frame, in place of files
        if self.saved:
            self._resume(self.saved)

    def _resume(self, saved: SavedState) -> None:
        """Adopt the saved state's settings, or raise an error if this run asks for others."""
        known = saved.model.settings
        # The order of the features does not matter.
        if sorted(self.settings.features) == sorted(known.features):
            self.settings = replace(self.settings, features=known.features)
            self.roles = replace(self.roles, features=known.features)
            self._labels = [name for name, is_text in saved.model.model_columns.is_text.items() if is_text]
        # A fit keeps the sums of a plain comparison too, so `compare` may resume from it.
        source = saved.source or LogColumns(
            self.source.command, self.roles.arm, self.roles.reward, self.roles.propensity
        )
        if self.source.command == "compare" and saved.model.fits and source.command != "replay":
            self.source = self.source._replace(command="fit")
            source = source if saved.source else source._replace(command="fit")
            self.settings = replace(known, features=self.settings.features, categorical=known.categorical)
        require_match(self._path, source._asdict(), self.source._asdict())
        require_match(self._path, known.essential(), vars(self.settings))

    def open(self, locations: Sequence[str], reading: ReadOptions) -> LogReader:
        """Open the log's files, with the saved record of those already learned."""
        seen = (
            LearnedFiles.from_state(self.saved.files) if self.saved and self.saved.files else LearnedFiles()
        )
        self.log = self._stack.enter_context(open_log(locations, reading, seen if self._path else None))
        return self.log

    def rows(self) -> Iterator[Rows]:
        """Read the log's rows that the state has not learned. Each call starts from the first."""
        if self.log is None:
            return iter([rows_from_frame(self.frame, self.roles)])
        return self.log.rows(self.roles, self._labels)

    def first_rows(self, limit: int) -> Iterator[tuple[str, Array]]:
        """Yield each column's name and its first values as integer codes: arm, reward, then the rest."""
        if self.log is not None:
            yield from self.log.first_rows(limit)
            return
        rows = len(self.frame[self.roles.arm])
        for name in dict.fromkeys([self.roles.arm, self.roles.reward, *self.frame]):
            with suppress(ValueError, TypeError):  # no role needs the column, so it may hold anything
                if len(column := frame_column(self.frame, name)) == rows:
                    values = getattr(column.values, "iloc", column.values)[:limit]
                    yield name, Column(name, values, column.place).distinct()[0]

    def notes(self) -> list[str]:
        """List what the user should know of how the files were read."""
        notes = list(self.log.notes) if self.log else []
        if self.log and self.saved and self.saved.files is None and self.saved.model.learner:
            notes.append(f"{self._path} has no record of earlier files, so these rows are all treated as new")
        return notes

    def save(self, state: SavedState, question: Question) -> None:
        """Write the state file, if there is one, with this run's columns, question and files."""
        if self._path:
            state.source, state.question = self.source, question
            state.files = self.log.learned.to_state() if self.log else state.files
            write_text(self._path, state.to_text())


@contextmanager
def open_run(
    path: PathLike | None,
    command: str,
    roles: Roles,
    settings: FitSettings,
    on_wait: Callable[[], object] = int,
) -> Iterator[LogRun]:
    """Start a run of a command, and lock its state file. A second run on it calls `on_wait`, and waits."""
    with ExitStack() as stack:
        if path:
            if not Path(path).absolute().parent.is_dir():
                raise ValueError(f"the state {path}: there is no folder {Path(path).parent}")
            stack.enter_context(locked(path, on_wait))
        yield LogRun(stack, path, command, roles, settings)


@dataclass(frozen=True)
class ArmCounts:
    """The rows of each arm, in the arms' order, and the smallest propensity if the log has that column."""

    counts: dict[str, int]
    least_propensity: float | None

    def clearly_not_uniform(self) -> bool:
        """Test whether the arms' shares differ significantly, and by enough to matter."""
        counts = np.array(list(self.counts.values()))
        excess = counts / counts.mean() - 1
        return bool(
            np.abs(excess).max() > 0.05
            and chi_square_p_value(counts.mean() * excess @ excess, len(counts) - 1) < 1e-4
        )


def require_arms_not_ids(column: str, arms: int, rows: int) -> None:
    """Reject an arm column that has too many distinct values for its rows."""
    if looks_like_ids(arms, rows):
        raise ValueError(f"column {column!r} has {arms} values in {rows} rows: it holds ids, not arms")


def count_arms(batches: Iterable[Rows]) -> ArmCounts:
    """Read a log once, to count each arm's rows and find the smallest propensity."""
    counts: Counter[str] = Counter()
    least = rows = None
    for rows in batches:
        arms = Labels(*rows.arm.labels())
        require_room_for_arms(rows.arm, list(arms.first_rows(counts).values()), len(counts))
        found = np.bincount(arms.codes[arms.codes >= 0], minlength=len(arms.values))
        counts.update(dict(zip(arms.values, found.tolist(), strict=True)))
        if rows.propensity is not None:
            least = float(np.nanmin(read_propensity(rows.propensity), initial=least or 1.0))
    if rows is None:  # all of them have been learned before
        return ArmCounts({}, None)
    if not counts:
        raise ValueError(f"column {rows.arm.name!r} is empty in every row")
    require_arms_not_ids(rows.arm.name, len(counts), counts.total())
    return ArmCounts({arm: counts[arm] for arm in sorted(counts, key=label_order)}, least)


class RowCounts(NamedTuple):
    """The numbers of rows used and dropped in this run, not counting a saved state's."""

    used: int
    left_out: int


def learn_log(
    model: RewardModel, batches: Iterable[Rows], roles: Roles, select: Selection | None = None
) -> RowCounts:
    """Check and learn each batch of rows in turn, and count them. `select` may leave more rows out."""
    used = left_out = 0
    for rows in batches:
        # The paper's weights count the arms, so its recursion must know them all from the first row.
        checked = model.check(rows, new_arms=model.settings.method == "auto")
        checked = select(checked, rows.arm.place) if select else checked
        model.learn(checked, rows.arm.place)
        used, left_out = used + len(checked.kept), left_out + len(rows.arm) - len(checked.kept)
    require_arms_not_ids(roles.arm, len(model.arms), model.sums().rows + model.unsummed_rows)
    return RowCounts(used, left_out)
