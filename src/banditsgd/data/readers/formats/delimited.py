"""CSV and TSV, as programs, spreadsheets and people save them.

Arrow parses each block. Its result is used only if it has one row for each line: any other block is tidied
first, so that no line can vanish inside a quote.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from banditsgd.data.numerals import DecimalMarkCounts, marks_that_fit
from banditsgd.data.readers.file_scan import FieldBatch, FileScan, name_key
from banditsgd.data.readers.formats.delimited_records import (
    SEPARATOR,
    DelimitedLayout,
    Tidier,
    delimited,
    find_header,
)
from banditsgd.data.readers.text_files import LineBlock, blocks, decode

_LABELS = pa.dictionary(pa.int32(), pa.binary())
_INSPECTED_LINES, _INSPECTED_COLUMNS = 200, 100
_PLAIN_NUMBER = re.compile(r"[-+.\deE]*")
_USUAL_MARKS = {b",": ".", b";": ",", b"\t": ".", b"|": ".", SEPARATOR: "."}


def _inspect_first_lines(scan: FileScan, layout: DelimitedLayout, block: LineBlock) -> dict[str, Any]:
    """Record in `scan` the decimal marks that the first lines settle.

    Returns the Arrow type to parse with for each wanted column whose first fields are not all plain numbers.
    """
    rows = map(layout.quoting.split, block.text.split(b"\n", _INSPECTED_LINES)[:-1])
    whole = [row for row in rows if len(row) == layout.width]
    columns = {
        position: [decode(row[position]).strip() for row in whole]
        for position in {*layout.positions, *range(min(layout.width, _INSPECTED_COLUMNS))}
    }
    counts_by_position = {position: DecimalMarkCounts().add(fields) for position, fields in columns.items()}
    proven = {counts.proven() for counts in counts_by_position.values()} - {None}
    scan.usual_mark = _USUAL_MARKS[layout.delimiter]
    scan.neighbours_mark = next(iter(proven)) if len(proven) == 1 else None
    texts = {}
    for name, position in zip(scan.wanted, layout.positions, strict=True):
        counts = counts_by_position[position]
        # Beside commas, a column of nothing but 1.183 is three decimals, and needs no search for proof.
        ordinary = layout.delimiter == b"," and "," not in proven and not counts.hundreds
        mark = scan.options.decimal or counts.proven()
        if mark := mark or ("." if ordinary and list(counts.two_way) == ["."] else None):
            scan.decimal_marks.setdefault(name, mark)
        if not all(map(_PLAIN_NUMBER.fullmatch, columns[position])):
            is_numeric = any(map(marks_that_fit, columns[position]))
            texts[name] = pa.binary() if is_numeric else _LABELS
    return texts


class _ArrowCsvParser:
    """Parses whole records into an Arrow array for each wanted column."""

    def __init__(self, scan: FileScan, texts: dict[str, Any]):
        self._scan, self._texts = scan, texts

    def _arrow_type(self, name: str, as_text: bool) -> Any:
        """Choose the type to parse a column as: labels, raw text, floats or whole numbers."""
        if name == self._scan.arm or name in self._scan.labels:
            return _LABELS
        mark = self._scan.decimal_marks.get(name)
        if as_text or name in self._texts or mark == ",":
            return self._texts.get(name, pa.binary())
        # Until its decimal mark is known, only whole numbers are safe to parse.
        return pa.float64() if mark else pa.int64()

    def _parse(self, text: bytes, layout: DelimitedLayout, as_text: bool) -> list[Any]:
        """Run Arrow's CSV parser on the wanted columns. With `as_text`, none is converted to numbers."""
        names = [str(index) for index in range(layout.width)]
        kinds = {
            names[position]: self._arrow_type(name, as_text)
            for name, position in zip(self._scan.wanted, layout.positions, strict=True)
        }
        table = arrow_csv.read_csv(
            pa.BufferReader(text),
            arrow_csv.ReadOptions(column_names=names, block_size=len(text) + 1, use_threads=False),
            arrow_csv.ParseOptions(
                delimiter=layout.delimiter.decode(), quote_char='"' if b'"' in text else False
            ),
            arrow_csv.ConvertOptions(
                column_types=kinds, include_columns=list(kinds), null_values=[""], strings_can_be_null=True
            ),
        )
        return [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table]

    def parse(self, text: bytes, layout: DelimitedLayout) -> list[Any]:
        """Parse numeric columns straight to numbers, which is fastest, or as text if a field does not fit."""
        with suppress(pa.ArrowInvalid):
            return self._parse(text, layout, as_text=False)
        return self._parse(text, layout, as_text=True)


def _may_hide_other_lines(arms: Any, block: LineBlock, layout: DelimitedLayout) -> bool:
    """Whether a repeated header, or a blank row saved as delimiters, may be among the parsed rows."""
    found = {name_key(decode(arm)) for arm in arms.dictionary.to_pylist()}
    if found & {name_key(decode(field)) for field in layout.header} - {""}:
        return True
    blank = rb'\n[ \t"%s]+\n' % re.escape(layout.delimiter)
    return bool((arms.null_count or "" in found) and re.search(blank, b"\n" + block.text))


def _parse_regular_block(
    parser: _ArrowCsvParser, block: LineBlock, layout: DelimitedLayout
) -> FieldBatch | None:
    """Parse a block in which each line is one row or empty. Returns None for any other block."""
    last = block.text.rstrip(b"\n") if block.text.endswith(b"\n\n") else block.text
    if layout.quoting.ends_open(last[last.rfind(b"\n", 0, -1) + 1 :]):
        return None
    try:
        fields = parser.parse(block.text, layout)
    except pa.ArrowInvalid:
        return None
    numbers: Sequence[int] = range(block.first, block.first + block.count)
    arms, *_ = fields
    if len(arms) != block.count:
        ends = np.flatnonzero(np.frombuffer(block.text, np.uint8) == ord("\n"))
        numbers = (block.first + np.flatnonzero(np.diff(ends, prepend=-1) > 1)).tolist()
    if len(arms) != len(numbers) or _may_hide_other_lines(arms, block, layout):
        return None
    return FieldBatch(fields, "line", numbers)


def read_delimited(scan: FileScan) -> Iterator[FieldBatch]:
    """Find the header of a CSV or TSV file, and yield the rows below it in batches."""
    later = blocks(scan)
    for first in later:
        if not first.text.isspace():
            break
        scan.account.blank += first.count
    else:
        return
    leading_blanks = first.text[: len(first.text) - len(first.text.lstrip())].count(b"\n")
    scan.account.blank += leading_blanks
    layout, body = find_header(scan, first.after(leading_blanks))
    if layout.delimiter == SEPARATOR:
        later = map(partial(delimited, wanted=scan.wanted), later)
    parser, tidier = _ArrowCsvParser(scan, _inspect_first_lines(scan, layout, body)), Tidier(scan, layout)

    def tidied(block: LineBlock, is_last: bool = False) -> Iterator[FieldBatch]:
        for records in tidier.tidy(block, is_last):
            if records.texts:
                # Arrow would drop a byte-order mark at the very start, and nowhere else.
                text = b"\n".join([b"", *records.texts, b""])
                yield FieldBatch(parser.parse(text, records.layout), "line", records.lines)

    for block in chain([body], later):
        if tidier.unfinished.count:
            yield from tidied(block)
        elif not block.text.lstrip(b" \t\n" + layout.delimiter):
            scan.account.blank += block.count
        elif batch := _parse_regular_block(parser, block, tidier.layout):
            scan.account.blank += block.count - len(batch.row_numbers)
            yield batch
        else:
            yield from tidied(block)
    yield from tidied(LineBlock(b"", 0, 0), is_last=True)
