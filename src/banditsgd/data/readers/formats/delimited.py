"""CSV and TSV, as programs, spreadsheets and people save them.

Arrow parses each block. Its result is taken only if it has one row for each line: any other block is tidied
first, so that no line can vanish inside a quote.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from banditsgd.data.decimal_marks import Tally
from banditsgd.data.numerals import marks_that_fit
from banditsgd.data.readers.code_pages import decode
from banditsgd.data.readers.formats.layout import Layout, find_header
from banditsgd.data.readers.formats.lines import Block, blocks
from banditsgd.data.readers.formats.reading import Batch, Reading, name_key
from banditsgd.data.readers.formats.tidying import Tidier

_LABELS = pa.dictionary(pa.int32(), pa.binary())
_SAMPLE_LINES, _SAMPLE_COLUMNS = 200, 100
_PLAIN_NUMBER = re.compile(r"[-+.\deE]*")
_USUAL_MARKS = {b",": ".", b";": ",", b"\t": ".", b"|": "."}


def _study_sample(reading: Reading, layout: Layout, block: Block) -> dict[str, Any]:
    """Settle what the first lines can of the decimal marks. Returns a type for each column with text."""
    rows = map(layout.quoting.split, block.text.split(b"\n", _SAMPLE_LINES)[:-1])
    whole = [row for row in rows if len(row) == layout.width]
    columns = {
        position: [decode(row[position]).strip() for row in whole]
        for position in {*layout.positions, *range(min(layout.width, _SAMPLE_COLUMNS))}
    }
    tallies = {position: Tally().add(cells) for position, cells in columns.items()}
    proven = {tally.proven() for tally in tallies.values()} - {None}
    reading.usual_mark = _USUAL_MARKS[layout.delimiter]
    reading.neighbours_mark = next(iter(proven)) if len(proven) == 1 else None
    texts = {}
    for name, position in zip(reading.wanted, layout.positions, strict=True):
        tally = tallies[position]
        # Beside commas, a column of nothing but 1.183 is three decimals, and needs no search for proof.
        ordinary = layout.delimiter == b"," and "," not in proven and not tally.hundreds
        mark = reading.options.decimal or tally.proven()
        if mark := mark or ("." if ordinary and list(tally.two_way) == ["."] else None):
            reading.marks.setdefault(name, mark)
        if not all(map(_PLAIN_NUMBER.fullmatch, columns[position])):
            is_numeric = any(map(marks_that_fit, columns[position]))
            texts[name] = pa.binary() if is_numeric else _LABELS
    return texts


class _Parser:
    def __init__(self, reading: Reading, texts: dict[str, Any]):
        self._reading, self._texts = reading, texts

    def _kind(self, name: str, as_text: bool) -> Any:
        if name == self._reading.wanted[0] or name in self._reading.labels:
            return _LABELS
        mark = self._reading.marks.get(name)
        if as_text or name in self._texts or mark == ",":
            return self._texts.get(name, pa.binary())
        # Until its decimal mark is known, only whole numbers are safe to parse.
        return pa.float64() if mark else pa.int64()

    def _parse(self, text: bytes, layout: Layout, as_text: bool) -> list[Any]:
        names = [str(index) for index in range(layout.width)]
        kinds = {
            names[position]: self._kind(name, as_text)
            for name, position in zip(self._reading.wanted, layout.positions, strict=True)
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

    def parse(self, text: bytes, layout: Layout) -> list[Any]:
        """Straight to numbers is fastest. A block with a cell that does not fit is read as text."""
        with suppress(pa.ArrowInvalid):
            return self._parse(text, layout, as_text=False)
        return self._parse(text, layout, as_text=True)


def _may_hide_other_lines(arms: Any, block: Block, layout: Layout) -> bool:
    """Whether a repeated header, or a blank row saved as delimiters, may be among the parsed rows."""
    found = {name_key(decode(arm)) for arm in arms.dictionary.to_pylist()}
    if found & {name_key(decode(cell)) for cell in layout.header} - {""}:
        return True
    blank = rb'\n[ \t"%s]+\n' % re.escape(layout.delimiter)
    return bool((arms.null_count or "" in found) and re.search(blank, b"\n" + block.text))


def _row_to_a_line(parser: _Parser, block: Block, layout: Layout) -> Batch | None:
    """The block's rows, if each line that is not empty is one."""
    last = block.text.rstrip(b"\n") if block.text.endswith(b"\n\n") else block.text
    if layout.quoting.ends_open(last[last.rfind(b"\n", 0, -1) + 1 :]):
        return None
    try:
        cells = parser.parse(block.text, layout)
    except pa.ArrowInvalid:
        return None
    numbers: Sequence[int] = range(block.first, block.first + block.count)
    if len(cells[0]) != block.count:
        ends = np.flatnonzero(np.frombuffer(block.text, np.uint8) == ord("\n"))
        numbers = (block.first + np.flatnonzero(np.diff(ends, prepend=-1) > 1)).tolist()
    if len(cells[0]) != len(numbers) or _may_hide_other_lines(cells[0], block, layout):
        return None
    return Batch(cells, "line", numbers)


def read_delimited(reading: Reading) -> Iterator[Batch]:
    later = blocks(reading)
    for first in later:
        if not first.text.isspace():
            break
        reading.account.blank += first.count
    else:
        return
    opening = first.text[: len(first.text) - len(first.text.lstrip())].count(b"\n")
    reading.account.blank += opening
    layout, body = find_header(reading, first.after(opening))
    parser, tidier = _Parser(reading, _study_sample(reading, layout, body)), Tidier(reading, layout)

    def tidied(block: Block, is_last: bool = False) -> Iterator[Batch]:
        for records in tidier.tidy(block, is_last):
            if records.texts:
                # Arrow would drop a byte-order mark at the very start, and nowhere else.
                text = b"\n".join([b"", *records.texts, b""])
                yield Batch(parser.parse(text, records.layout), "line", records.lines)

    for block in chain([body], later):
        if tidier.unfinished.count:
            yield from tidied(block)
        elif not block.text.lstrip(b" \t\n" + layout.delimiter):
            reading.account.blank += block.count
        elif batch := _row_to_a_line(parser, block, tidier.layout):
            reading.account.blank += block.count - len(batch.numbers)
            yield batch
        else:
            yield from tidied(block)
    yield from tidied(Block(b"", 0, 0), is_last=True)
