"""CSV and TSV, as programs, spreadsheets and people save them."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from banditsgd.data.columns import Column
from banditsgd.data.readers.cells import ENCODED_TEXT, ArrowColumn, decode, is_filled, locate, name_key
from banditsgd.data.readers.opening import Source

_DELIMITERS = ",;\t|"
_SAMPLE_BYTES, _TITLE_LINES, _SAMPLE_LINES = 1 << 20, 50, 2000
_BLOCK_BYTES = 1 << 21
_PLAIN_NUMBER = re.compile(r"[-+.\deE]*")
_TEXT = pa.binary()


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    header: list[str]
    header_line: int
    offset: int  # of the first byte after the header


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter), [])
    except csv.Error:
        return []


def _find_header(sample: bytes, wanted: Sequence[str]) -> _Layout:
    """The line and delimiter that give the most wanted names, which skips any title above."""
    keys, candidates = set(map(name_key, wanted)), []
    offset = len(codecs.BOM_UTF8) * sample.startswith(codecs.BOM_UTF8)
    for number, line in enumerate(sample[offset:].splitlines(keepends=True)[:_TITLE_LINES], 1):
        offset += len(line)
        for delimiter in _DELIMITERS:
            cells = _split(decode(line).rstrip("\r\n"), delimiter)
            names = set(map(name_key, cells)) - {""}
            merit = (len(keys & names), len(names) > 1, -number, len(names))
            candidates.append((merit, _Layout(delimiter, cells, number, offset)))
        if any(merit[0] == len(keys) for merit, _ in candidates):
            break
    return max(candidates, key=lambda candidate: candidate[0])[1]


def _sample_cells(sample: bytes, layout: _Layout, positions: list[int]) -> list[list[str]]:
    """The first cells of each wanted column."""
    lines = sample[layout.offset :].splitlines()[:_SAMPLE_LINES]
    rows = [_split(line.decode("latin-1"), layout.delimiter) for line in lines]
    return [[row[i].strip() for row in rows if len(row) == len(layout.header)] for i in positions]


def _has_decimal_commas(columns: list[list[str]], delimiter: str) -> bool:
    """Beside commas or tabs, 1,234 could be a thousand: it takes a cell that cannot be to decide."""
    cells = "\n".join(map("\n".join, columns)).replace(" ", "_")
    if "," not in cells and delimiter != ";":
        return False
    commas = re.findall(r"(?<!\S)[-+]?\d*,\d+(?:[eE][-+]?\d+)?(?!\S)", cells)
    points = len(re.findall(r"(?<!\S)[-+]?\d*\.\d", cells))
    if delimiter == ";":
        return len(commas) > points or not points
    return len(commas) > points and not all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for cell in commas)


def _may_hold_quotes(source: Source) -> bool:
    """A search for a quote takes far less time than parsing with one in mind."""
    with source.open() as stream:
        return source.is_gzip() or any(
            b'"' in block for block in iter(partial(stream.read, _BLOCK_BYTES), b"")
        )


def _records(source: Source, layout: _Layout) -> Iterator[tuple[int, list[str]]]:
    """Each record and the line that it starts on. Slow, so it serves error messages only."""
    csv.field_size_limit(1 << 30)
    with source.open() as stream:
        stream.read(layout.offset)
        reader = csv.reader(io.TextIOWrapper(stream, "latin-1", newline=""), delimiter=layout.delimiter)
        line = 0
        for cells in reader:
            yield layout.header_line + line + 1, cells
            line = reader.line_num


def _line_of(source: Source, layout: _Layout, before: int, filled: Any, row: int) -> str:
    if filled is not None:
        row = filled[row]
    lines = (line for line, cells in _records(source, layout) if len(cells) == len(layout.header))
    return f"line {next(islice(lines, before + row, None))}"


def _malformed(source: Source, layout: _Layout, cause: Exception) -> ValueError:
    for line, cells in _records(source, layout):
        if len(cells) != len(layout.header) and "".join(cells).strip():
            return ValueError(
                f"{source.name}, line {line}: {len(cells)} cell{'s' * (len(cells) != 1)}, but the header has "
                f"{len(layout.header)}. Look for a stray or missing {layout.delimiter!r} or quote"
            )
    return ValueError(f"{source.name} cannot be read; look for a quote that is never closed ({cause})")


def _quote_left_open(source: Source, layout: _Layout, last_cell: object) -> None:
    """A quote opened in a row's last cell swallows the rest of the file without breaking the row's shape."""
    if isinstance(last_cell, bytes) and any(
        len(_split(decode(line), layout.delimiter)) == len(layout.header)
        for line in last_cell.splitlines()[1:]
    ):
        line = max(line for line, cells in _records(source, layout) if cells)
        raise ValueError(f"{source.name}, line {line}: a quote is opened and never closed")


def _parse(stream: Any, layout: _Layout, quoted: bool, kinds: dict[int, Any]) -> Iterator[Any]:
    stream.read(layout.offset)
    names = [str(index) for index in range(len(layout.header))]
    types = {names[position]: kind for position, kind in kinds.items()}
    yield from arrow_csv.open_csv(
        stream,
        arrow_csv.ReadOptions(column_names=names, block_size=_BLOCK_BYTES, use_threads=False),
        arrow_csv.ParseOptions(
            delimiter=layout.delimiter,
            quote_char='"' if quoted else False,
            newlines_in_values=quoted,
            invalid_row_handler=lambda row: "error" if row.text.strip(f" \t{layout.delimiter}") else "skip",
        ),
        arrow_csv.ConvertOptions(
            column_types=types, include_columns=list(types), null_values=[""], strings_can_be_null=True
        ),
    )


def _batches(
    source: Source, layout: _Layout, open_stream: Callable[[], Any], kinds: dict[int, Any]
) -> Iterator[Any]:
    """Parsing straight to `kinds` is fastest. From a cell that does not fit on, all is read as text."""
    quoted, done = _may_hold_quotes(source), 0
    with suppress(pa.ArrowInvalid):
        for batch in _parse(open_stream(), layout, quoted, kinds):
            yield batch
            done += 1
        return
    try:
        yield from islice(_parse(open_stream(), layout, quoted, dict.fromkeys(kinds, _TEXT)), done, None)
    except pa.ArrowInvalid as error:
        raise _malformed(source, layout, error) from None


def read_delimited(
    source: Source, wanted: Sequence[str], open_stream: Callable[[], Any], labels: Collection[str]
) -> Iterator[list[Column]]:
    """The columns in `labels` are kept as they are written, even if they look like numbers."""
    sample = source.head(_SAMPLE_BYTES)
    layout = _find_header(sample, wanted)
    positions = locate(wanted, layout.header, f"{source.name}, line {layout.header_line},")
    if not sample[layout.offset :].strip():
        return
    cells = _sample_cells(sample, layout, positions)
    decimal_comma, last = _has_decimal_commas(cells, layout.delimiter), len(layout.header) - 1
    kinds = {last: _TEXT}
    for name, position, column in zip(wanted, positions, cells, strict=True):
        numbers = all(map(_PLAIN_NUMBER.fullmatch, column[:100])) and not decimal_comma
        kinds[position] = ENCODED_TEXT if name in labels else pa.float64() if numbers else _TEXT
    before, last_cell = 0, None
    for batch in filter(len, _batches(source, layout, open_stream, kinds)):
        arrays, filled = [batch[str(position)] for position in positions], None
        if all(array.null_count for array in arrays):  # a spreadsheet saves a blank row as delimiters
            filled = np.flatnonzero(np.any([is_filled(array) for array in arrays], axis=0))
            arrays = [array.take(filled) for array in arrays]
        place = partial(_line_of, source, layout, before, filled)
        yield [
            ArrowColumn(name, array, place, decimal_comma) for name, array in zip(wanted, arrays, strict=True)
        ]
        before, last_cell = before + len(batch), batch[str(last)][-1].as_py()
    _quote_left_open(source, layout, last_cell)
