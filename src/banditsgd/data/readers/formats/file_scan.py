"""What the reader of each format is given (a `FileScan`), and what it yields (a `CellBatch` at a time)."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from banditsgd.data.readers.account import LineAccount
from banditsgd.data.readers.formats.column_names import locate, name_key
from banditsgd.data.readers.log_file import LogFile
from banditsgd.data.readers.options import ReadOptions, flag

BATCH_ROWS = 16_384
TITLE_LINES = 50  # the most that may stand above a header
TOTAL_LABELS = {"total", "totals", "grand total"}  # what a row of totals has in place of an arm


@dataclass(frozen=True)
class CellBatch:
    """The wanted columns of some consecutive rows, not yet read as numbers or labels."""

    cells: list[Any]  # for each wanted column, an Arrow array or a NumPy array of objects
    unit: str  # "line", "row" or "record"
    row_numbers: Sequence[int]  # where the user finds each row, in that unit


@dataclass
class FileScan:
    """One pass over one file: the columns to read, and what is learned about the file on the way.

    The format's reader counts in `account` every line that it does not yield as a row.
    """

    file: LogFile
    options: ReadOptions
    wanted: Sequence[str]  # the arm, the reward, then the others
    labels: Collection[str]  # kept as they are written, even if they look like numbers
    decimal_marks: dict[str, str] = field(default_factory=dict)  # by column, once known
    usual_mark: str | None = "."  # the decimal mark that files of this kind have
    neighbours_mark: str | None = None  # the one that the file's other numbers prove
    header: Sequence[str] = ()  # the names of all the file's columns
    categorical: set[str] = field(default_factory=set)  # the columns that the file declares to be categories
    value_labels: dict[str, dict[Any, str]] = field(default_factory=dict)  # by column, the names of its codes
    account: LineAccount = field(default_factory=LineAccount)
    notes: dict[str, str] = field(default_factory=dict)  # by subject, so that each is said once
    warnings: dict[str, str] = field(default_factory=dict)
    advance: Callable[[int], object] = lambda done: None  # moves a progress bar on, in bytes
    position: int = 0  # the bytes that the progress bar has been told of

    @property
    def arm(self) -> str:
        return self.wanted[0]

    @property
    def reward(self) -> str:
        return self.wanted[1]

    def locate(self, header: Sequence[str], where: str) -> list[int]:
        """Record the header, and find the wanted columns in it. `where` names the header in errors."""
        self.header = header
        in_path_only = set(map(name_key, self.file.partition())) - set(map(name_key, header))
        if name := next((name for name in self.wanted if name_key(name) in in_path_only), None):
            raise ValueError(
                f"{where} has no column {name!r}. Only a Parquet file can take one from its folder's name"
            )
        return locate(self.wanted, header, where)

    def count_rows(self, count: int) -> range:
        """Add rows to the account in a format without lines, and return their numbers."""
        self.account.lines += count
        return range(self.account.lines - count + 1, self.account.lines + 1)

    def reached(self, position: int) -> None:
        """Move the progress bar on to this byte of the file."""
        self.advance(position - self.position)
        self.position = position

    def error(self, line: int, problem: str) -> ValueError:
        """Make an error that names the file and the line."""
        return ValueError(f"{self.file.name}, line {line}: {problem}")

    def note_western(self, example: str) -> None:
        """Note, once for the file, that its text was read as Windows-1252."""
        self.notes.setdefault(
            "encoding",
            f"{self.file.name} is not UTF-8, and was read as Windows-1252, which gives {example[:40]!r}. "
            f"If that is wrong, use {flag('--encoding')}",
        )
