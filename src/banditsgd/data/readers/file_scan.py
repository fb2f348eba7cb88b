"""One pass over one file: finding its columns, counting its lines, and the batches that its reader yields."""

import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict, astuple, dataclass, field
from typing import Any

from banditsgd.data.columns import missing_column_advice
from banditsgd.data.readers.log_file import LogFile
from banditsgd.data.readers.options import ReadOptions, flag

BATCH_ROWS = 16_384
TITLE_LINES = 50  # the most that may stand above a header
TOTAL_LABELS = {"total", "totals", "grand total"}  # what a row of totals has in place of an arm


@dataclass
class LineAccount:
    """Counts of a log's lines by how they were handled.

    `lines` is counted independently, so the other counts must add up to it. In a format without lines, a
    record counts as one.
    """

    files: int = 0
    lines: int = 0
    headers: int = 0
    titles: int = 0  # lines above the header, comments, and a row of totals
    blank: int = 0
    continued: int = 0  # the later lines of a field that has several
    already_learned: int = 0
    rows: int = 0  # handed on, to be used or left out

    def __add__(self, other: "LineAccount") -> "LineAccount":
        return LineAccount(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    def to_dict(self) -> dict[str, int]:
        return asdict(self)

    def describe(self, used: int, left_out: int) -> str:
        """Write the counts as a sum. `used` and `left_out` are this run's rows, without a saved state's."""
        parts = {
            "left out": left_out,
            "not used": self.rows - used - left_out,
            "already learned": self.already_learned,
            "header": self.headers,
            "title, comment or total": self.titles,
            "blank": self.blank,
            "continuing a cell": self.continued,
        }
        terms = [f"{used:,} used", *(f"{count:,} {what}" for what, count in parts.items() if count)]
        files = f" in {self.files:,} files" if self.files > 1 else ""
        return f"Lines read: {self.lines:,}{files} = {' + '.join(terms)}"


def trimmed(raw: str) -> str:
    """Strip a field of outer spaces, and of quotes that a leading space hid from the parser."""
    text = raw.strip()
    hidden = raw[:1].isspace() and len(text) > 1 and text[0] == text[-1] == '"'
    return text[1:-1].replace('""', '"').strip() if hidden else text


def name_key(name: str) -> str:
    """Normalise a column's name, so that letter case, spacing and Unicode form do not matter."""
    return " ".join(unicodedata.normalize("NFC", trimmed(name.lstrip("\ufeff"))).casefold().split())


def names_all(wanted: Sequence[str], fields: Sequence[str]) -> bool:
    """Whether the fields hold every wanted name, as a header would."""
    return set(map(name_key, wanted)) <= set(map(name_key, fields))


def locate(wanted: Sequence[str], header: Sequence[str], where: str) -> list[int]:
    """Find each wanted column's position in the header. `where` names the header in errors.

    Letter case and spaces matter only where they tell two columns apart.
    """
    positions, exact, keys = [], list(map(trimmed, header)), list(map(name_key, header))
    for name in wanted:
        key = name_key(name)
        found = [index for index, other in enumerate(exact) if other == name]
        found = found or [index for index, other in enumerate(keys) if other == key]
        if not found:
            raise ValueError(f"{where} has no column {name!r}. {missing_column_advice(name, exact)}")
        if len(found) > 1:
            raise ValueError(f"{where} has {len(found)} columns named {name!r}")
        if found[0] in positions:
            raise ValueError(f"column {exact[found[0]]!r} of {where} cannot also be used as {name!r}")
        positions.append(found[0])
    return positions


@dataclass(frozen=True)
class FieldBatch:
    """The wanted columns of some consecutive rows, not yet read as numbers or labels."""

    fields: list[Any]  # for each wanted column, an Arrow array or a NumPy array of objects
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
