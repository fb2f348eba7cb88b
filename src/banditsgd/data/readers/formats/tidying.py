"""Line by line through a block that is not simply one row to a line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from banditsgd.data.columns import WORDS
from banditsgd.data.numerals import marks_that_fit, parse
from banditsgd.data.readers.code_pages import decode
from banditsgd.data.readers.formats.layout import Layout, layout_of
from banditsgd.data.readers.formats.lines import MAX_LINE_BYTES, Block
from banditsgd.data.readers.formats.reading import Reading, names_all

_SURE_LEAD = 10  # of lines like rows over other lines, past which a quote is a stray one
# Comments, code fences, and the rules and row counts of database shells.
_REMARK = re.compile(rb"\s*(#|//|```|sep=.$|\(\d+ rows?( affected)?\)\s*$|[-=+|: ]{3,}$|\x1a$)")


@dataclass
class Records:
    """Records with as many cells as `layout`, quoted so that any parser reads them alike."""

    layout: Layout
    texts: list[bytes] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


class Tidier:
    def __init__(self, reading: Reading, layout: Layout):
        self._reading, self.layout = reading, layout
        self.unfinished = Block(b"", 0, 0)  # lines that wait for a quote to close in the next block

    def _fitted(self, cells: list[bytes]) -> list[bytes] | None:
        """The cells if there are as many as in the header, apart from empty ones at the end of either."""
        width, header = self.layout.width, self.layout.header
        if b"".join(cells[width:] + header[len(cells) :]).strip():
            return None
        return cells[:width] + [b""] * (width - len(cells))

    def _is_row(self, line: bytes) -> bool:
        """Whether a line, taken alone, has the header's cells and a reward among them."""
        cells = self._fitted(self.layout.quoting.split(line, wary=True))
        if cells is None:
            return False
        reward = decode(cells[self.layout.positions[1]]).strip(' "').casefold()
        return reward in WORDS or parse(reward, None) is not None or bool(marks_that_fit(reward))

    def _stray_quote(self, line: bytes, number: int) -> list[bytes]:
        cells = self._fitted(self.layout.quoting.split(line, wary=True))
        if cells is None or any(cells[i].lstrip().startswith(b'"') for i in self.layout.positions):
            raise self._reading.error(number, "a quote is opened and never closed in its row")
        self._reading.warnings.setdefault(
            "quote",
            f"{self._reading.source.name}, line {number}: a quote is not closed in its row. It was read as "
            "an ordinary character, and the lines after it as rows",
        )
        return cells

    def _record_end(self, block: Block, lines: list[bytes], start: int, is_last: bool) -> int | None:
        """Where the record ends whose first line leaves a quote open. None if a later block must tell.

        The record is that line alone if the quote is a stray one: it never closes well, or most of the
        lines that it would hide look like rows.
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
            if size > MAX_LINE_BYTES or rows > others + _SURE_LEAD or not (inside or rules.closes_well(line)):
                return start + 1
            if not inside and not rules.ends_open(b'"' + line):
                if 0 < rows <= others:
                    self._reading.warnings.setdefault(
                        "long cell",
                        f"{self._reading.source.name}, line {block.first + start}: a quoted cell runs to "
                        f"line {block.first + index}, though some of its lines look like rows",
                    )
                return start + 1 if rows > others else index + 1
        return start + 1 if is_last else None

    def _cells(self, record: bytes, number: int) -> list[bytes] | None:
        """None for a line that is no row."""
        rules, width = self.layout.quoting, self.layout.width
        cells = rules.split(record)
        fitted = self._fitted(cells) or self._fitted(rules.split(record.replace(b'\\"', b'""')))
        if fitted is not None:
            return fitted
        if _REMARK.match(record):
            self._reading.account.titles += 1
            return None
        raise self._reading.error(
            number,
            f"{len(cells)} cell{'s' * (len(cells) != 1)}, but the header has {width}. "
            f"Look for a stray or missing {self.layout.delimiter.decode()!r} or quote",
        )

    def _is_header(self, line: bytes, number: int) -> bool:
        """Files joined end to end repeat the header, perhaps with other columns or in another order."""
        cells = self.layout.quoting.split(line.removeprefix(b"\xef\xbb\xbf"))
        if not names_all(self._reading.wanted, list(map(decode, cells))):
            return False
        self.layout = layout_of(self._reading, self.layout.delimiter, cells, number)
        self._reading.account.headers += 1
        return True

    def _requoted(self, cells: list[bytes]) -> bytes:
        between = b'"%s"' % self.layout.delimiter
        return b'"%s"' % between.join([cell.replace(b'"', b'""') for cell in cells])

    def tidy(self, block: Block, is_last: bool = False) -> Iterator[Records]:
        block, self.unfinished = self.unfinished + block, Block(b"", 0, 0)
        lines, account, rules = block.lines(), self._reading.account, self.layout.quoting
        names = [self.layout.header[position].strip().lower() for position in self.layout.positions]
        longest, filler = max(names, key=len), b' \t"\0' + self.layout.delimiter
        records, is_plain, end = Records(self.layout), rules.plain_record(self.layout.width), 0
        for index, line in enumerate(lines):
            if index < end:
                continue
            number, lowered = block.first + index, line.lower()
            if not line.strip(filler) and not rules.ends_open(line):
                account.blank += 1
                continue
            may_be_header = longest in lowered and all(name in lowered for name in names)
            if may_be_header and self._is_header(line, number):
                if self.layout != records.layout:
                    yield records
                    records, is_plain = Records(self.layout), rules.plain_record(self.layout.width)
                continue
            if not is_plain(line):
                if not rules.ends_open(line):
                    cells = self._cells(line, number)
                elif (found := self._record_end(block, lines, index, is_last)) is None:
                    self.unfinished = block.after(index)
                    break
                elif (end := found) == index + 1:
                    cells = self._stray_quote(line, number)
                else:
                    cells = self._cells(b"\n".join(lines[index:end]), number)
                    account.continued += end - index - 1
                if cells is None:
                    continue
                line = self._requoted(cells)
            records.texts.append(line)
            records.lines.append(number)
        yield records
