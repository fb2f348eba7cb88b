"""A delimited file's header and delimiter, and how one record splits into cells."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from banditsgd.data.readers.code_pages import decode, encoding_advice, is_utf8
from banditsgd.data.readers.formats.lines import Block
from banditsgd.data.readers.formats.reading import TITLE_LINES, Reading, locate, name_key

MAX_FILE_COLUMNS = 100_000
_DELIMITERS = (b",", b";", b"\t", b"|")
_INSIDE = rb'(?:[^"]++|"")*+'


class Quoting:
    """A quote opens a cell only at its start, and two quotes inside stand for one."""

    def __init__(self, delimiter: bytes):
        self._delimiter, mark = delimiter, re.escape(delimiter)
        closed = rb' *"%s"[^%s]*+|(?! *")[^%s]*+' % (_INSIDE, mark, mark)
        self.ends_open = re.compile(rb'(?:(?:%s)%s)*+ *"%s' % (closed, mark, _INSIDE)).fullmatch
        self.stays_open = re.compile(_INSIDE).fullmatch
        self.closes_well = re.compile(rb'%s" *(?:%s|\Z)' % (_INSIDE, mark)).match
        self._usual = re.compile(rb'(?: *"(%s)")?([^%s]*+)%s' % (_INSIDE, mark, mark)).findall
        self._wary = re.compile(rb'(?: *"(%s)" *(?=%s))?([^%s]*+)%s' % (_INSIDE, mark, mark, mark)).findall

    def plain_record(self, width: int) -> Callable[[bytes], object]:
        """A test for a line of `width` cells, each quoted well or not at all."""
        mark = re.escape(self._delimiter)
        cell = rb'(?>"%s"|[^"%s]*+)' % (_INSIDE, mark)
        return re.compile(rb"(?:%s%s){%d}%s" % (cell, mark, width - 1, cell)).fullmatch

    def split(self, record: bytes, wary: bool = False) -> list[bytes]:
        """If `wary`, a quote that does not close at the end of a cell is an ordinary character."""
        if b'"' not in record:
            return record.split(self._delimiter)
        found = (self._wary if wary else self._usual)(record + self._delimiter)
        return [quoted.replace(b'""', b'"') + bare for quoted, bare in found]


quoting = cache(Quoting)


@dataclass(frozen=True)
class Layout:
    delimiter: bytes
    header: list[bytes]
    positions: list[int]  # of the wanted columns

    @property
    def quoting(self) -> Quoting:
        return quoting(self.delimiter)

    @property
    def width(self) -> int:
        return len(self.header)


def layout_of(reading: Reading, delimiter: bytes, header: list[bytes], line: int) -> Layout:
    where = f"{reading.source.name}, line {line},"
    try:
        return Layout(delimiter, header, locate(reading.wanted, list(map(decode, header)), where))
    except ValueError as error:
        if any(b"\0" in cell for cell in header):
            raise ValueError(
                f"{reading.source.name} is not text, nor in any format that can be read"
            ) from None
        foreign = [cell for cell in header if not is_utf8(cell)]
        if foreign and not "".join(reading.wanted).isascii():
            raise ValueError(f"{where} is not UTF-8. {encoding_advice(foreign)}") from None
        raise error from None


def find_header(reading: Reading, block: Block) -> tuple[Layout, Block]:
    """The line and delimiter that give the most wanted names, which skips any title. Also, what follows."""
    keys, candidates = set(map(name_key, reading.wanted)), []
    lines = block.text.split(b"\n", TITLE_LINES)[:-1]
    for index, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            if line.count(delimiter) >= MAX_FILE_COLUMNS:
                raise reading.error(block.first + index, f"passes the limit of {MAX_FILE_COLUMNS:,} columns")
            # A spreadsheet's header may wrap a name over several lines.
            rules, stop = quoting(delimiter), index + 1
            while stop < len(lines) and stop < index + 10 and rules.ends_open(b" ".join(lines[index:stop])):
                stop += 1
            for end in {index + 1, stop}:
                cells = rules.split(b" ".join(lines[index:end]))
                names = {name_key(decode(cell)) for cell in cells} - {""}
                whole = end == stop and rules.closes_well(lines[stop - 1]) is not None
                merit = (len(keys & names), len(names) > 1, -index, whole or end == index + 1, len(names))
                candidates.append((merit, end, delimiter, cells))
        if any(merit[0] == len(keys) for merit, *_ in candidates):
            break
    merit, end, delimiter, cells = max(candidates, key=lambda candidate: candidate[:2])
    start = -merit[2]
    blank = sum(not line.strip(b" \t" + delimiter) for line in lines[:start])
    reading.account.blank += blank
    reading.account.titles += start - blank
    reading.account.headers += end - start
    return layout_of(reading, delimiter, cells, block.first + start), block.after(end)
