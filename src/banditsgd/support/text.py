"""Tables as text. Whatever a user named stays plain text in each format."""

import csv
import io
import json
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Records = Sequence[Mapping[str, Any]]


def printable(text: object) -> str:
    """Replace line ends and control characters, which could move a terminal's cursor, with spaces."""
    return "".join(character if character.isprintable() else " " for character in str(text))


def counted(count: int, noun: str) -> str:
    """Write a count with its noun: "1 row", "2,000 rows"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def number(value: float, digits: int = 4) -> str:
    """Write a number to `digits` significant digits, and NaN as a dash."""
    return "-" if math.isnan(value) else f"{value:.{digits}g}"


def decimals(value: float, places: int = 3) -> str:
    """Write a number to `places` decimal places, or to three significant digits from a million up."""
    return f"{value:.{places}f}" if abs(value) < 1e6 else number(value, 3)


def _cell(value: object, digits: int | None) -> object:
    """Prepare a value for CSV: NaN is empty, and text that starts like a formula gets an apostrophe."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.{digits}g}" if digits else value
    # A spreadsheet would run text that starts like a formula.
    if isinstance(value, str) and re.match(r"\s*[=+\-@]", value) and not re.fullmatch(r"[+-]?[\d.]+", value):
        return "'" + value
    return value


def to_csv(records: Records, digits: int | None = None, header: Iterable[str] = ()) -> str:
    """Write records as CSV under the first one's keys, or `header` if there are no records.

    `digits` rounds floats to significant digits.
    """
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(records[0] if records else header)
    writer.writerows([_cell(value, digits) for value in record.values()] for record in records)
    return stream.getvalue()


def to_json(value: object) -> str:
    """Write strict JSON, with null for NaN and infinity."""
    return json.dumps(json.loads(json.dumps(value), parse_constant=lambda _: None), indent=2) + "\n"


def _display_width(text: str) -> int:
    """Count the places that text takes in a terminal: two for a wide East Asian character."""
    wide = 0 if text.isascii() else sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide


def to_columns(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int) -> str:
    """Write a table for a terminal. The first `text_columns` are aligned left, and the others right."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(_display_width, column)) for column in zip(*cells, strict=True)]

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - _display_width(cell))
        return cell + padding if column < text_columns else padding + cell

    heading, *lines = ("  ".join(padded(*cell) for cell in enumerate(row)) for row in cells)
    return "\n".join([heading, "-" * _display_width(heading), *lines])


def escape_markdown(text: object) -> str:
    """Write text so that Markdown shows it as it is."""
    return re.sub(r"([\\`*_\[\]<>|&$~#])", r"\\\1", printable(text))


def to_markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Write a Markdown table, with each cell escaped."""
    lines = ["| " + " | ".join(map(escape_markdown, row)) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]]) + "\n"
