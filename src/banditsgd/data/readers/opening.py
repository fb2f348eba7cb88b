"""Open a log whatever its wrapping: standard input, a pipe, gzip or UTF-16."""

import codecs
import gzip
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_GZIP = b"\x1f\x8b"
_UNREADABLE = {
    b"PK\x03\x04": "an Excel workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\xfd7zXZ": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a zstd archive",
    b"BZh9": "a bzip2 archive",
}


@dataclass(frozen=True)
class Source:
    """A file on disk that can be read more than once, and the name that the user knows it by."""

    path: Path
    name: str

    def is_gzip(self) -> bool:
        with self.path.open("rb") as raw:
            return raw.read(2) == _GZIP

    @contextmanager
    def open(self) -> Iterator[Any]:
        """The decompressed bytes."""
        try:
            with gzip.open(self.path) if self.is_gzip() else self.path.open("rb") as stream:
                yield stream
        except EOFError:
            raise ValueError(f"{self.name} is a truncated gzip archive. Copy or download it again") from None
        except (gzip.BadGzipFile, zlib.error) as error:
            raise ValueError(f"{self.name} is a damaged gzip archive ({error})") from None

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and not head.startswith(b"PAR1"):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


@contextmanager
def open_source(location: str) -> Iterator[Source]:
    """`location` is a path, or "-". A stream or a UTF-16 file is copied to a temporary file first."""
    with ExitStack() as stack:

        def scratch() -> Path:
            return Path(stack.enter_context(tempfile.TemporaryDirectory())) / "log"

        source = Source(Path(location), "standard input" if location == "-" else location)
        if location == "-" or not source.path.is_file():
            stream = sys.stdin.buffer if location == "-" else stack.enter_context(source.path.open("rb"))
            source = Source(scratch(), source.name)
            with source.path.open("wb") as copy:
                shutil.copyfileobj(stream, copy)
        head = source.head(256)
        for magic, kind in _UNREADABLE.items():
            if head.startswith(magic):
                raise ValueError(f"{source.name} is {kind}. Save it as CSV, TSV, JSON Lines or Parquet")
        if encoding := _wide_encoding(head):
            with source.open() as wide, (narrow := scratch()).open("w", encoding="utf-8", newline="") as text:
                try:
                    shutil.copyfileobj(codecs.getreader(encoding)(wide), text)
                except UnicodeError:
                    raise ValueError(
                        f"{source.name} is not text: it starts like {encoding}, but is not"
                    ) from None
            source = Source(narrow, source.name)
        yield source
