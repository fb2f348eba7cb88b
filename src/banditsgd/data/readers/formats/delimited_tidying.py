"""The slow path for CSV: a block with repeated headers, comments, stray quotes or cells that span lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from banditsgd.data.columns import WORDS
from banditsgd.data.numerals import marks_that_fit, parse
from banditsgd.data.readers.code_pages import decode
from banditsgd.data.readers.formats.column_names import names_all
from banditsgd.data.readers.formats.delimited_layout import DelimitedLayout, layout_of
from banditsgd.data.readers.formats.file_scan import FileScan
from banditsgd.data.readers.formats.line_blocks import MAX_LINE_BYTES, LineBlock
from banditsgd.data.readers.formats.space_separated import SEPARATOR
from banditsgd.support.text import counted

_STRAY_QUOTE_MARGIN = 10  # a quote is stray once it hides this many more row-like lines than others
# Comments, code fences, and the rules and row counts of database shells.
_COMMENT = re.compile(rb"\s*(#|//|```|sep=.$|\(\d+ rows?( affected)?\)\s*$|[-=+|: ]{3,}$|\x1a$)")


@dataclass
class TidyRecords:
    """Records with as many cells as `layout`, quoted so that any parser reads them alike."""

    layout: DelimitedLayout
    texts: list[bytes] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


class Tidier:
    """Sorts a block's lines into records and others, one line at a time, and counts the others."""

    def __init__(self, scan: FileScan, layout: DelimitedLayout):
        self._scan, self.layout = scan, layout
        self.unfinished = LineBlock(b"", 0, 0)  # lines that wait for a quote to close in the next block

    def _fit_to_header(self, cells: list[bytes]) -> list[bytes] | None:
        """Pad or cut empty cells at the end to match the header's width. None if that is not enough."""
        width, header = self.layout.width, self.layout.header
        if b"".join(cells[width:] + header[len(cells) :]).strip():
            return None
        return cells[:width] + [b""] * (width - len(cells))

    def _is_row(self, line: bytes) -> bool:
        """Whether a line, taken alone, has the header's cells and a reward among them."""
        cells = self._fit_to_header(self.layout.quoting.split(line, strict=True))
        if cells is None:
            return False
        reward = decode(cells[self.layout.reward_position]).strip(' "').casefold()
        return reward in WORDS or parse(reward, None) is not None or bool(marks_that_fit(reward))

    def _cells_with_stray_quote(self, line: bytes, number: int) -> list[bytes]:
        """Split a line whose quote never closes, with a warning. In a wanted column it is an error."""
        cells = self._fit_to_header(self.layout.quoting.split(line, strict=True))
        if cells is None or any(cells[i].lstrip().startswith(b'"') for i in self.layout.positions):
            raise self._scan.error(number, "a quote is opened and never closed in its row")
        self._scan.warnings.setdefault(
            "quote",
            f"{self._scan.file.name}, line {number}: a quote is not closed in its row. It was read as "
            "an ordinary character, and the lines after it as rows",
        )
        return cells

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

    def _cells(self, record: bytes, number: int) -> list[bytes] | None:
        """Split a record into the header's cells. A comment gives None, and another misfit an error."""
        rules, width = self.layout.quoting, self.layout.width
        cells = rules.split(record)
        fitted = self._fit_to_header(cells) or self._fit_to_header(rules.split(record.replace(b'\\"', b'""')))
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
        raise self._scan.error(number, f"{counted(len(cells), 'cell')}, but the header has {width}. {advice}")

    def _adopt_header(self, line: bytes, number: int) -> bool:
        """If the line is a header, make it the current one and return True.

        Files joined end to end repeat the header, perhaps with other columns or in another order.
        """
        cells = self.layout.quoting.split(line.removeprefix(b"\xef\xbb\xbf"))
        if not names_all(self._scan.wanted, list(map(decode, cells))):
            return False
        self.layout = layout_of(self._scan, self.layout.delimiter, cells, number)
        self._scan.account.headers += 1
        return True

    def _requoted(self, cells: list[bytes]) -> bytes:
        """Join the cells into a record in which every cell is quoted."""
        between = b'"%s"' % self.layout.delimiter
        return b'"%s"' % between.join([cell.replace(b'"', b'""') for cell in cells])

    def tidy(self, block: LineBlock, is_last: bool = False) -> Iterator[TidyRecords]:
        """Yield the block's records, in one group for each header that they lie under.

        A record whose quote is still open at the block's end waits for the next call, unless `is_last`.
        """
        block, self.unfinished = self.unfinished + block, LineBlock(b"", 0, 0)
        lines, account, rules = block.lines(), self._scan.account, self.layout.quoting
        names = [self.layout.header[position].strip().lower() for position in self.layout.positions]
        longest, filler = max(names, key=len), b' \t"\0' + self.layout.delimiter
        records, is_plain, end = TidyRecords(self.layout), rules.plain_record(self.layout.width), 0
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
                    records, is_plain = TidyRecords(self.layout), rules.plain_record(self.layout.width)
                continue
            if not is_plain(line):
                if not rules.ends_open(line):
                    cells = self._cells(line, number)
                elif (found := self._record_end(block, lines, index, is_last)) is None:
                    self.unfinished = block.after(index)
                    break
                elif (end := found) == index + 1:
                    cells = self._cells_with_stray_quote(line, number)
                else:
                    cells = self._cells(b"\n".join(lines[index:end]), number)
                    account.continued += end - index - 1
                if cells is None:
                    continue
                line = self._requoted(cells)
            records.texts.append(line)
            records.lines.append(number)
        yield records
