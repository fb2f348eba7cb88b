"""A text file as blocks of whole lines, each line counted."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from banditsgd.data.readers.formats.file_scan import FileScan

BLOCK_BYTES = 1 << 21
MAX_LINE_BYTES = 16 << 20
_CACHED_BYTES = 1 << 16


@dataclass(frozen=True)
class LineBlock:
    """Consecutive whole lines of a text file."""

    text: bytes  # each line ends in \n, whatever the file has
    first: int  # the first line's number
    count: int

    def lines(self) -> list[bytes]:
        return self.text.split(b"\n")[:-1]

    def after(self, lines: int) -> "LineBlock":
        """Drop the first `lines` lines."""
        return LineBlock(self.text.split(b"\n", lines)[-1], self.first + lines, self.count - lines)

    def __add__(self, later: "LineBlock") -> "LineBlock":
        return (
            LineBlock(self.text + later.text, self.first, self.count + later.count) if self.count else later
        )


def require_short_line(where: str, length: int) -> None:
    """Reject a line or a record so long that it could fill the memory."""
    if length > MAX_LINE_BYTES:
        raise ValueError(f"{where} exceeds the limit of {MAX_LINE_BYTES >> 20} MiB for one line or record")


def _whole_lines(scan: FileScan) -> Iterator[bytes]:
    """Yield the file's bytes in pieces that end with a line, without a byte-order mark."""
    with scan.file.open() as stream:
        rest = stream.read(len(codecs.BOM_UTF8)).removeprefix(codecs.BOM_UTF8)
        while more := stream.read_to_line_end(BLOCK_BYTES):
            scan.reached(stream.position())
            # A last \r may be half of a line end.
            end = more.rfind(b"\n") + 1 or more.rfind(b"\r", 0, -1) + 1
            if end:
                yield b"".join((rest, memoryview(more)[:end])) if rest else more[:end]
            rest = more[end:] if end else rest + more
            require_short_line(f"{scan.file.name}, line {scan.account.lines + 1},", len(rest))
        if rest:
            yield rest if rest.endswith(b"\n") else rest + b"\n"


def blocks(scan: FileScan) -> Iterator[LineBlock]:
    """Yield the file in blocks with uniform line ends, and count their lines in the scan's account."""
    for text in _whole_lines(scan):
        codes = np.frombuffer(text, np.uint8)
        pieces = (codes[start : start + _CACHED_BYTES] for start in range(0, len(text), _CACHED_BYTES))
        count = sum(int(np.count_nonzero(piece == ord("\n"))) for piece in pieces)
        if b"\r" in text:
            pairs = np.count_nonzero((codes[:-1] == ord("\r")) & (codes[1:] == ord("\n")))
            if np.count_nonzero(codes == ord("\r")) == pairs:
                text = text.replace(b"\r", b"")  # several times faster than replacing the pair
            else:
                text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
                count = text.count(b"\n")
        scan.account.lines += count
        yield LineBlock(text, scan.account.lines - count + 1, count)
