"""A delimited file line by line: its header, its delimiter, and how a record splits into fields.

`Tidier` is the slow path, for a block with repeated headers, comments, stray quotes or fields that span
lines. Columns separated by runs of spaces are first rewritten with one delimiter.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from banditsgd.data.columns import WORDS
from banditsgd.data.numerals import marks_that_fit, parse
from banditsgd.data.readers.file_scan import TITLE_LINES, FileScan, name_key, names_all
from banditsgd.data.readers.text_files import MAX_LINE_BYTES, LineBlock, decode, encoding_advice, is_utf8
from banditsgd.support.text import counted

SEPARATOR = b"\x1f"  # ASCII's unit separator
_FIELDS = re.compile(rb'"(?:[^"]|"")*+"(?!\S)|\S+').findall
# Split at its spaces, a comment or a rule could have as many fields as a row.
_IS_SPACED_COMMENT = re.compile(rb"\s*(#+(\s|$)|//|\(\d+ rows?\b|[-=+|: ]*[-=]{3}[-=+|: ]*$)").match

MAX_FILE_COLUMNS = 100_000
_DELIMITERS = (b",", b";", b"\t", b"|")
_INSIDE = rb'(?:[^"]++|"")*+'

_STRAY_QUOTE_MARGIN = 10  # a quote is stray once it hides this many more row-like lines than others
# Comments, code fences, and the rules and row counts of database shells.
_COMMENT = re.compile(rb"\s*(#|//|```|sep=.$|\(\d+ rows?( affected)?\)\s*$|[-=+|: ]{3,}$|\x1a$)")


def _delimited_line(line: bytes, wanted: Sequence[str]) -> bytes:
    if _IS_SPACED_COMMENT(line):
        # NumPy and gnuplot write the header as a comment.
        names = _FIELDS(line.lstrip(b"# \t"))
        return SEPARATOR.join(names) if names_all(wanted, list(map(decode, names))) else line
    return SEPARATOR.join(_FIELDS(line) if b'"' in line else line.split())


def delimited(block: LineBlock, wanted: Sequence[str]) -> LineBlock:
    """Put `SEPARATOR` in place of the white space between fields. `wanted` names the columns to read."""
    text = b"".join([_delimited_line(line, wanted) + b"\n" for line in block.lines()])
    return LineBlock(text, block.first, block.count)


class Quoting:
    """The quoting rules of CSV for one delimiter, as regular expressions.

    A quote opens a field only at its start, and two quotes inside stand for one. `ends_open` matches a line
    that ends inside a quoted field. For a line that starts inside one, `stays_open` matches if the field goes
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
        """Make a test of whether a line has exactly `width` fields, each fully quoted or free of quotes."""
        mark = re.escape(self._delimiter)
        field = rb'(?>"%s"|[^"%s]*+)' % (_INSIDE, mark)
        return re.compile(rb"(?:%s%s){%d}%s" % (field, mark, width - 1, field)).fullmatch

    def split(self, record: bytes, strict: bool = False) -> list[bytes]:
        """Split a record into unquoted fields.

        If `strict`, a quote that does not close at the end of a field is an ordinary character.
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
    fields: list[bytes]

    def merit(self) -> tuple[int, ...]:
        """Prefer more wanted names, then several columns, an earlier line, closed quotes and more names."""
        return self.wanted_names, self.names > 1, -self.start, self.quotes_close, self.names, self.end


def layout_of(scan: FileScan, delimiter: bytes, header: list[bytes], line: int) -> DelimitedLayout:
    """Locate the wanted columns in a header. If one is absent, blame binary data or the encoding if due."""
    where = f"{scan.file.name}, line {line},"
    try:
        return DelimitedLayout(delimiter, header, scan.locate(list(map(decode, header)), where))
    except ValueError as error:
        if any(b"\0" in field for field in header):
            raise ValueError(f"{scan.file.name} is neither text nor a supported format") from None
        foreign = [field for field in header if not is_utf8(field)]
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
                fields = rules.split(b" ".join(lines[index:end]))
                names = {name_key(decode(field)) for field in fields} - {""}
                whole = end == stop and rules.closes_well(lines[stop - 1]) is not None
                closed = whole or end == index + 1
                candidates.append(
                    _HeaderCandidate(len(keys & names), len(names), index, end, closed, delimiter, fields)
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
    start, end, delimiter, fields = best.start, best.end, best.delimiter, best.fields
    blank = sum(not line.strip(b" \t" + delimiter) for line in lines[:start])
    scan.account.blank += blank
    scan.account.titles += start - blank
    scan.account.headers += end - start
    return layout_of(scan, delimiter, fields, block.first + start), block.after(end)


@dataclass
class TidyRecords:
    """Records with as many fields as `layout`, quoted so that any parser reads them alike."""

    layout: DelimitedLayout
    texts: list[bytes]
    lines: list[int]


class Tidier:
    """Sorts a block's lines into records and others, one line at a time, and counts the others."""

    def __init__(self, scan: FileScan, layout: DelimitedLayout):
        self._scan, self.layout = scan, layout
        self.unfinished = LineBlock(b"", 0, 0)  # lines that wait for a quote to close in the next block

    def _fit_to_header(self, fields: list[bytes]) -> list[bytes] | None:
        """Pad or cut empty fields at the end to match the header's width. None if that is not enough."""
        width, header = self.layout.width, self.layout.header
        if b"".join(fields[width:] + header[len(fields) :]).strip():
            return None
        return fields[:width] + [b""] * (width - len(fields))

    def _is_row(self, line: bytes) -> bool:
        """Whether a line, taken alone, has the header's fields and a reward among them."""
        fields = self._fit_to_header(self.layout.quoting.split(line, strict=True))
        if fields is None:
            return False
        reward = decode(fields[self.layout.reward_position]).strip(' "').casefold()
        return reward in WORDS or parse(reward, None) is not None or bool(marks_that_fit(reward))

    def _fields_with_stray_quote(self, line: bytes, number: int) -> list[bytes]:
        """Split a line whose quote never closes, with a warning. In a wanted column it is an error."""
        fields = self._fit_to_header(self.layout.quoting.split(line, strict=True))
        if fields is None or any(fields[i].lstrip().startswith(b'"') for i in self.layout.positions):
            raise self._scan.error(number, "a quote is opened and never closed in its row")
        self._scan.warnings.setdefault(
            "quote",
            f"{self._scan.file.name}, line {number}: a quote is not closed in its row. It was read as "
            "an ordinary character, and the lines after it as rows",
        )
        return fields

    def _record_end(self, block: LineBlock, lines: list[bytes], start: int, is_last: bool) -> int | None:
        """Find the index after the last line of a record whose first line leaves a quote open.

        The record is that line alone if the quote is a stray one: it never closes well, or most of the lines
        that it would hide look like rows. Returns None if only a later block can tell.
        """
        rules, alone = self.layout.quoting, self._is_row(lines[start])
        size = rows = others = 0
        for index in range(start + 1, len(lines)):
            line = lines[index]
            inside, size = rules.stays_open(line), size + len(line) + 1
            if (alone or inside) and self._is_row(line):
                rows += 1
            elif line.strip():
                others += 1
            if (
                size > MAX_LINE_BYTES
                or rows > others + _STRAY_QUOTE_MARGIN
                or not (inside or rules.closes_well(line))
            ):
                return start + 1
            if not inside and not rules.ends_open(b'"' + line):
                if 0 < rows <= others:
                    self._scan.warnings.setdefault(
                        "long cell",
                        f"{self._scan.file.name}, line {block.first + start}: a quoted cell runs to "
                        f"line {block.first + index}, though some of its lines look like rows",
                    )
                return start + 1 if rows > others else index + 1
        return start + 1 if is_last else None

    def _fields(self, record: bytes, number: int) -> list[bytes] | None:
        """Split a record into the header's fields. A comment gives None, and another misfit an error."""
        rules, width = self.layout.quoting, self.layout.width
        fields = rules.split(record)
        fitted = self._fit_to_header(fields) or self._fit_to_header(
            rules.split(record.replace(b'\\"', b'""'))
        )
        if fitted is not None:
            return fitted
        if _COMMENT.match(record):
            self._scan.account.titles += 1
            return None
        advice = f"Look for a stray or missing {self.layout.delimiter.decode()!r} or quote"
        if self.layout.delimiter == SEPARATOR:
            advice = (
                "Spaces separate this file's columns, so quote text that contains one, write an empty cell "
                "as NA, and name any column of row names"
            )
        raise self._scan.error(
            number, f"{counted(len(fields), 'cell')}, but the header has {width}. {advice}"
        )

    def _adopt_header(self, line: bytes, number: int) -> bool:
        """If the line is a header, make it the current one and return True.

        Files joined end to end repeat the header, perhaps with other columns or in another order.
        """
        fields = self.layout.quoting.split(line.removeprefix(b"\xef\xbb\xbf"))
        if not names_all(self._scan.wanted, list(map(decode, fields))):
            return False
        self.layout = layout_of(self._scan, self.layout.delimiter, fields, number)
        self._scan.account.headers += 1
        return True

    def _requoted(self, fields: list[bytes]) -> bytes:
        """Join the fields into a record in which every field is quoted."""
        between = b'"%s"' % self.layout.delimiter
        return b'"%s"' % between.join([field.replace(b'"', b'""') for field in fields])

    def tidy(self, block: LineBlock, is_last: bool = False) -> Iterator[TidyRecords]:
        """Yield the block's records, in one group for each header that they lie under.

        A record whose quote is still open at the block's end waits for the next call, unless `is_last`.
        """
        block, self.unfinished = self.unfinished + block, LineBlock(b"", 0, 0)
        lines, account, rules = block.lines(), self._scan.account, self.layout.quoting
        names = [self.layout.header[position].strip().lower() for position in self.layout.positions]
        longest, filler = max(names, key=len), b' \t"\0' + self.layout.delimiter
        records, is_plain, end = TidyRecords(self.layout, [], []), rules.plain_record(self.layout.width), 0
        for index, line in enumerate(lines):
            if index < end:
                continue
            number, lowered = block.first + index, line.lower()
            if not line.strip(filler) and not rules.ends_open(line):
                account.blank += 1
                continue
            may_be_header = longest in lowered and all(name in lowered for name in names)
            if may_be_header and self._adopt_header(line, number):
                if self.layout != records.layout:
                    yield records
                    records, is_plain = (
                        TidyRecords(self.layout, [], []),
                        rules.plain_record(self.layout.width),
                    )
                continue
            if not is_plain(line):
                if not rules.ends_open(line):
                    fields = self._fields(line, number)
                elif (found := self._record_end(block, lines, index, is_last)) is None:
                    self.unfinished = block.after(index)
                    break
                elif (end := found) == index + 1:
                    fields = self._fields_with_stray_quote(line, number)
                else:
                    fields = self._fields(b"\n".join(lines[index:end]), number)
                    account.continued += end - index - 1
                if fields is None:
                    continue
                line = self._requoted(fields)
            records.texts.append(line)
            records.lines.append(number)
        yield records
