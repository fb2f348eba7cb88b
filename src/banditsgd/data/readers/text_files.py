"""A text file's encoding, and its bytes as blocks of whole lines.

A few short labels cannot prove a code page, so only Windows-1252 is assumed.
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from banditsgd.data.readers.file_scan import FileScan
from banditsgd.data.readers.options import flag

_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_COMMON = "cp1251 cp1250 cp932 gb18030 cp949 big5 cp1253 cp1254 cp1255 cp1256 cp1257 cp874 koi8_r mac_roman"
_ACCENTED = "À-ÖØ-öø-ÿŠšŒœŽžŸ"
_ODD = "¢-©¬¯±³¶¸¹¼-¾÷ƒ†‡ˆ‰˜"
# What other code pages turn into, and Western text rarely holds.
_GARBLED = (
    rf"\ufffd|[{_ACCENTED}]{{4}}|(?<![a-zA-Z{_ACCENTED}])[{_ACCENTED}]{{2,}}(?![a-zA-Z{_ACCENTED}])"
    rf"|[{_ODD}][{_ACCENTED}]|[{_ACCENTED}][{_ODD}®¡¿]|[a-zA-Z][{_ODD}¿][a-zA-Z]|[ƒ†‡ˆ‰˜][a-zA-Z]"
    rf"|[a-z][À-ÖØ-ÞŠŒŽŸ][a-z]|([{_ODD}])(?!\1)[{_ODD}]"
)

BLOCK_BYTES = 1 << 21
MAX_LINE_BYTES = 16 << 20
_CACHED_BYTES = 1 << 16


def decode(raw: bytes) -> str:
    """Decode as UTF-8, and any byte that is not UTF-8 as Windows-1252, which Western Excel writes."""
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("utf-8", "surrogateescape").translate(_WESTERN)


def is_utf8(raw: bytes) -> bool:
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True


def looks_western(text: str) -> bool:
    """Whether text decoded as Windows-1252 is free of the patterns that a wrong code page leaves."""
    return not re.search(_GARBLED, text)


def encoding_advice(samples: list[bytes]) -> str:
    """Advise --encoding, and show how the first of the undecoded fields reads in likely code pages."""
    from charset_normalizer import from_bytes  # slow to import

    # The library detects running text better than a word or two.
    text = b"\n".join(samples[:200]) + b"\n"
    matches = from_bytes(text * (1 + 400 // len(text)), cp_isolation=_COMMON.split())
    readings = [
        f"{match.encoding} for {samples[0].decode(match.encoding, 'replace')[:30]!r}" for match in matches
    ]
    guesses = f" (perhaps {', '.join(readings[:3])})" if readings else ""
    return f"Name its code page with {flag('--encoding')}{guesses}"


def require_encoding(name: str) -> None:
    try:
        b"a".decode(name, "ignore")
    except (LookupError, UnicodeError):
        raise ValueError(f"unknown encoding {name!r}. Examples are cp1251, cp1250, shift_jis, gbk") from None


def text_encoding(head: bytes, named: str | None) -> str | None:
    """Find the encoding to convert a file from, given its first bytes. None means no conversion.

    A byte-order mark overrules the encoding that the user `named`. Without one, zero bytes show UTF-16.
    """
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head.startswith(codecs.BOM_UTF8):
        return None
    even, odd = head[::2].count(0), head[1::2].count(0)
    if not named and max(even, odd) > len(head) / 4 > min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return named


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
