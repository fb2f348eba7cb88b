"""A delimited file's header and delimiter, and how one record splits into cells."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from banditsgd.data.readers.code_pages import decode, encoding_advice, is_utf8
from banditsgd.data.readers.formats.column_names import name_key
from banditsgd.data.readers.formats.file_scan import TITLE_LINES, FileScan
from banditsgd.data.readers.formats.line_blocks import LineBlock
from banditsgd.data.readers.formats.space_separated import SEPARATOR, delimited

MAX_FILE_COLUMNS = 100_000
_DELIMITERS = (b",", b";", b"\t", b"|")
_INSIDE = rb'(?:[^"]++|"")*+'


class Quoting:
    """The quoting rules of CSV for one delimiter, as regular expressions.

    A quote opens a cell only at its start, and two quotes inside stand for one. `ends_open` matches a line
    that ends inside a quoted cell. For a line that starts inside one, `stays_open` matches if the cell goes
    on, and `closes_well` if its closing quote is followed by a delimiter or the line's end.
    """

    def __init__(self, delimiter: bytes):
        self._delimiter, mark = delimiter, re.escape(delimiter)
        closed = rb' *"%s"[^%s]*+|(?! *")[^%s]*+' % (_INSIDE, mark, mark)
        self.ends_open = re.compile(rb'(?:(?:%s)%s)*+ *"%s' % (closed, mark, _INSIDE)).fullmatch
        self.stays_open = re.compile(_INSIDE).fullmatch
        self.closes_well = re.compile(rb'%s" *(?:%s|\Z)' % (_INSIDE, mark)).match
        self._usual = re.compile(rb'(?: *"(%s)")?([^%s]*+)%s' % (_INSIDE, mark, mark)).findall
        self._strict = re.compile(rb'(?: *"(%s)" *(?=%s))?([^%s]*+)%s' % (_INSIDE, mark, mark, mark)).findall

    def plain_record(self, width: int) -> Callable[[bytes], object]:
        """Make a test of whether a line has exactly `width` cells, each fully quoted or free of quotes."""
        mark = re.escape(self._delimiter)
        cell = rb'(?>"%s"|[^"%s]*+)' % (_INSIDE, mark)
        return re.compile(rb"(?:%s%s){%d}%s" % (cell, mark, width - 1, cell)).fullmatch

    def split(self, record: bytes, strict: bool = False) -> list[bytes]:
        """Split a record into unquoted cells.

        If `strict`, a quote that does not close at the end of a cell is an ordinary character.
        """
        if b'"' not in record:
            return record.split(self._delimiter)
        found = (self._strict if strict else self._usual)(record + self._delimiter)
        return [quoted.replace(b'""', b'"') + bare for quoted, bare in found]


quoting = cache(Quoting)


@dataclass(frozen=True)
class DelimitedLayout:
    """A file's delimiter and header, and where the wanted columns are."""

    delimiter: bytes
    header: list[bytes]
    positions: list[int]  # of the wanted columns

    @property
    def quoting(self) -> Quoting:
        return quoting(self.delimiter)

    @property
    def width(self) -> int:
        return len(self.header)

    @property
    def reward_position(self) -> int:
        return self.positions[1]


class _HeaderCandidate(NamedTuple):
    """Lines that may be the header. The greatest `merit` wins."""

    wanted_names: int
    names: int
    start: int
    end: int
    quotes_close: bool
    delimiter: bytes
    cells: list[bytes]

    def merit(self) -> tuple[int, ...]:
        """Prefer more wanted names, then several columns, an earlier line, closed quotes and more names."""
        return self.wanted_names, self.names > 1, -self.start, self.quotes_close, self.names, self.end


def layout_of(scan: FileScan, delimiter: bytes, header: list[bytes], line: int) -> DelimitedLayout:
    """Locate the wanted columns in a header. If one is absent, blame binary data or the encoding if due."""
    where = f"{scan.file.name}, line {line},"
    try:
        return DelimitedLayout(delimiter, header, scan.locate(list(map(decode, header)), where))
    except ValueError as error:
        if any(b"\0" in cell for cell in header):
            raise ValueError(f"{scan.file.name} is neither text nor a supported format") from None
        foreign = [cell for cell in header if not is_utf8(cell)]
        if foreign and not "".join(scan.wanted).isascii():
            raise ValueError(f"{where} is not UTF-8. {encoding_advice(foreign)}") from None
        raise error from None


def _best_header(scan: FileScan, block: LineBlock, delimiters: tuple[bytes, ...]) -> _HeaderCandidate:
    """Find the line and the delimiter that give the most wanted names, which skips any title."""
    keys, candidates = set(map(name_key, scan.wanted)), []
    lines = block.text.split(b"\n", TITLE_LINES)[:-1]
    for index, line in enumerate(lines):
        for delimiter in delimiters:
            if line.count(delimiter) >= MAX_FILE_COLUMNS:
                raise scan.error(block.first + index, f"exceeds the limit of {MAX_FILE_COLUMNS:,} columns")
            # A spreadsheet's header may wrap a name over several lines.
            rules, stop = quoting(delimiter), index + 1
            while stop < len(lines) and stop < index + 10 and rules.ends_open(b" ".join(lines[index:stop])):
                stop += 1
            for end in {index + 1, stop}:
                cells = rules.split(b" ".join(lines[index:end]))
                names = {name_key(decode(cell)) for cell in cells} - {""}
                whole = end == stop and rules.closes_well(lines[stop - 1]) is not None
                closed = whole or end == index + 1
                candidates.append(
                    _HeaderCandidate(len(keys & names), len(names), index, end, closed, delimiter, cells)
                )
        if any(candidate.wanted_names == len(keys) for candidate in candidates):
            break
    return max(candidates, key=_HeaderCandidate.merit)


def find_header(scan: FileScan, block: LineBlock) -> tuple[DelimitedLayout, LineBlock]:
    """Return the layout and the rest of the block, and count the lines up to the header's end.

    Spaces are tried last, since titles and labels hold them too. If they are the delimiter, the layout
    has `SEPARATOR`, and the later blocks need `delimited` as well.
    """
    best = _best_header(scan, block, _DELIMITERS)
    if not best.wanted_names or best.names < 2:
        spaced = _best_header(scan, rewritten := delimited(block, scan.wanted), (SEPARATOR,))
        if spaced.merit()[:2] > best.merit()[:2]:
            best, block = spaced, rewritten
    lines = block.text.split(b"\n", TITLE_LINES)
    start, end, delimiter, cells = best.start, best.end, best.delimiter, best.cells
    blank = sum(not line.strip(b" \t" + delimiter) for line in lines[:start])
    scan.account.blank += blank
    scan.account.titles += start - blank
    scan.account.headers += end - start
    return layout_of(scan, delimiter, cells, block.first + start), block.after(end)
