"""One run over a log: the saved state that it resumes from, and that it alone may write meanwhile."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from banditsgd.data.arrays import frame_column
from banditsgd.data.columns import Column
from banditsgd.data.readers.log import LearnedFiles, LogReader, ReadOptions, open_log
from banditsgd.data.rows import Roles, Rows, rows_from_frame
from banditsgd.effects.question import Question
from banditsgd.method.arithmetic import Array
from banditsgd.online.bandit_state import BanditState, LogColumns
from banditsgd.online.fit_settings import FitSettings
from banditsgd.online.state_format import read_state
from banditsgd.support.files import PathLike, locked, write_text


def require_match(path: object, saved: Mapping[str, object], asked: Mapping[str, object]) -> None:
    """Reject to resume from the state at `path` if a setting in both mappings differs."""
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
        self._source = LogColumns(command, roles.arm, roles.reward, *optional)
        self._labels = settings.categorical
        self.saved = BanditState.from_state(read_state(path)) if path and Path(path).exists() else None
        self.log: LogReader | None = None
        self.frame: Any = None  # a data frame, in place of files
        if self.saved:
            self._resume(self.saved)

    def _resume(self, saved: BanditState) -> None:
        """Take over the saved state's settings, or raise an error if this run asks for others."""
        known = saved.model.settings
        # The order of the features does not matter.
        if sorted(self.settings.features) == sorted(known.features):
            self.settings = replace(self.settings, features=known.features)
            self.roles = replace(self.roles, features=known.features)
            self._labels = [name for name, is_text in saved.model.model_columns.is_text.items() if is_text]
        # A fit keeps the sums of a plain comparison too, so `compare` may resume from it.
        source = saved.source or LogColumns(
            self._source.command, self.roles.arm, self.roles.reward, self.roles.propensity
        )
        if self._source.command == "compare" and saved.model.fits and source.command != "replay":
            self._source = self._source._replace(command="fit")
            source = source if saved.source else source._replace(command="fit")
            self.settings = replace(known, features=self.settings.features, categorical=known.categorical)
        require_match(self._path, source._asdict(), self._source._asdict())
        require_match(self._path, known.essential(), vars(self.settings))

    def open(self, locations: Sequence[str], reading: ReadOptions) -> LogReader:
        """Open the log's files, with the saved record of those already learned."""
        seen = (
            LearnedFiles.from_state(self.saved.files) if self.saved and self.saved.files else LearnedFiles()
        )
        self.log = self._stack.enter_context(open_log(locations, reading, seen if self._path else None))
        return self.log

    def state_of(self, new: Callable[[], BanditState]) -> BanditState:
        """Return the saved state, or else a new one, marked with this run's command and columns."""
        state = self.saved or new()
        state.source = self._source
        return state

    def rows(self) -> Iterator[Rows]:
        """Read the log's rows that the state has not learned. Each call starts from the first."""
        if self.log is None:
            return iter([rows_from_frame(self.frame, self.roles)])
        return self.log.rows(self.roles, self._labels)

    def first_rows(self, limit: int) -> Iterator[Array]:
        """Return the integer codes of every column's first cells: arm, reward, then the others."""
        if self.log is not None:
            yield from self.log.first_rows(limit)
            return
        rows = len(self.frame[self.roles.arm])
        for name in dict.fromkeys([self.roles.arm, self.roles.reward, *self.frame]):
            with suppress(ValueError, TypeError):  # no role needs the column, so it may hold anything
                if len(column := frame_column(self.frame, name)) == rows:
                    cells = getattr(column.values, "iloc", column.values)[:limit]
                    yield Column(name, cells, column.place).distinct()[0]

    def notes(self) -> list[str]:
        """List what the user should know of how the files were read."""
        notes = list(self.log.notes) if self.log else []
        if self.log and self.saved and self.saved.files is None and self.saved.model.learner:
            notes.append(f"{self._path} has no record of earlier files, so these rows are all treated as new")
        return notes

    def save(self, state: BanditState, question: Question) -> None:
        """Write the state file, if there is one, with this run's question and files."""
        if self._path:
            state.question = question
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
