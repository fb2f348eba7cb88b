"""What every format is asked for, and what it gives back."""

import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from banditsgd.data.readers.account import Account
from banditsgd.data.readers.opening import Source
from banditsgd.data.readers.options import ReadOptions
from banditsgd.support.checks import suggestion

BATCH_ROWS = 16_384
TITLE_LINES = 50  # the most that may stand above a header


@dataclass(frozen=True)
class Batch:
    cells: list[Any]  # for each wanted column, an Arrow array or a NumPy array of objects
    unit: str  # "line" or "row"
    numbers: Sequence[int]  # each row's, in that unit


@dataclass
class Reading:
    """One pass over one file. The format counts in `account` all that it does not hand on as rows."""

    source: Source
    options: ReadOptions
    wanted: Sequence[str]  # the arm, the reward, then the others
    labels: Collection[str]  # kept as they are written, even if they look like numbers
    marks: dict[str, str] = field(default_factory=dict)  # each column's decimal mark, once it is known
    usual_mark: str | None = "."  # the decimal mark that files of this kind have
    neighbours_mark: str | None = None  # the one that the file's other numbers prove
    account: Account = field(default_factory=Account)
    notes: dict[str, str] = field(default_factory=dict)  # by subject, so that each is said once
    warnings: dict[str, str] = field(default_factory=dict)
    advance: Callable[[int], object] = lambda done: None  # moves a progress bar on, in bytes
    position: int = 0

    def reached(self, position: int) -> None:
        self.advance(position - self.position)
        self.position = position

    def error(self, line: int, problem: str) -> ValueError:
        return ValueError(f"{self.source.name}, line {line}: {problem}")

    def note_western(self, example: str) -> None:
        self.notes.setdefault(
            "encoding",
            f"{self.source.name} is not UTF-8, and was read as Windows-1252, which gives {example[:40]!r}. "
            "If that is wrong, give --encoding",
        )


def trimmed(cell: str) -> str:
    """Without stray spaces, or the quotes that a space before them hid from the parser."""
    text = cell.strip()
    hidden = cell[:1].isspace() and len(text) > 1 and text[0] == text[-1] == '"'
    return text[1:-1].replace('""', '"').strip() if hidden else text


def name_key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", trimmed(name.lstrip("\ufeff"))).casefold().split())


def names_all(wanted: Sequence[str], cells: Sequence[str]) -> bool:
    return set(map(name_key, wanted)) <= set(map(name_key, cells))


def locate(wanted: Sequence[str], header: Sequence[str], where: str) -> list[int]:
    """The position of each wanted column. Case and spaces matter only where they tell two columns apart."""
    positions, exact, keys = [], list(map(trimmed, header)), list(map(name_key, header))
    for name in wanted:
        key = name_key(name)
        found = [index for index, cell in enumerate(exact) if cell == name]
        found = found or [index for index, cell in enumerate(keys) if cell == key]
        if not found:
            raise ValueError(f"{where} has no column {name!r}. {suggestion(name, exact)}")
        if len(found) > 1:
            raise ValueError(f"{where} has {len(found)} columns named {name!r}")
        if found[0] in positions:
            raise ValueError(f"column {exact[found[0]]!r} of {where} cannot play a second part as {name!r}")
        positions.append(found[0])
    return positions
