"""One file of a log, and its bytes after any decompression."""

import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import BinaryIO
from urllib.parse import unquote

from banditsgd.data.readers.compression import compression_of, require_unpacked_size_in_limit

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


class ByteStream:
    """Reads a file's bytes in order, and decompresses them if need be."""

    def __init__(self, file: "LogFile", raw: BinaryIO):
        self._file, self._raw, self._given = file, raw, 0
        compression = compression_of(raw.read(10))
        raw.seek(0)
        self._compression = compression.name if compression else None
        self._unpacked = compression.open(raw) if compression else None

    def position(self) -> int:
        """The offset in the file on disk, which for a compressed file counts compressed bytes."""
        return self._raw.tell()

    def read_to_line_end(self, size: int) -> bytes:
        """Read about `size` bytes. In an uncompressed file, continue to a line end, which avoids a copy."""
        if self._unpacked is None:
            start = self._raw.tell()
            self._raw.seek(start + size)
            size += len(self._raw.readline(size))
            self._raw.seek(start)
        return self.read(size)

    def read(self, size: int) -> bytes:
        """Read `size` bytes, or fewer at the end. Damaged compression raises an error that names the file."""
        name, end = self._file.name, self._file.size
        if self._unpacked is None:
            return self._raw.read(size if end is None else min(size, end - self._raw.tell()))
        try:
            block = self._unpacked.read(size)
        except EOFError:
            raise ValueError(
                f"{name} is a truncated {self._compression} archive. Copy or download it again"
            ) from None
        except (OSError, zlib.error, lzma.LZMAError) as error:
            raise ValueError(f"{name} is a damaged {self._compression} archive ({error})") from None
        self._given += len(block)
        require_unpacked_size_in_limit(name, self._given, self.position())
        return block


@dataclass(frozen=True)
class LogFile:
    """A file on disk that can be read more than once, and the name that the user knows it by."""

    path: Path
    name: str
    size: int | None = None  # when it was found, so that every pass over a growing log reads the same rows
    text_partitions: frozenset[str] = frozenset()  # the columns for which some folder of the log names text

    @contextmanager
    def open(self) -> Iterator[ByteStream]:
        with self.path.open("rb") as raw:
            yield ByteStream(self, raw)

    def head(self, size: int) -> bytes:
        """Read the first `size` bytes, after any decompression."""
        with self.open() as stream:
            return stream.read(size)

    def partition(self) -> dict[str, str | None]:
        """The columns that folders such as `offer=coupon` in the file's name give, as Hive lays them out."""
        pairs = (folder.split("=", 1) for folder in PurePath(self.name).parent.parts if "=" in folder)
        return {unquote(name): None if value == _NULL_PARTITION else unquote(value) for name, value in pairs}

    @contextmanager
    def damage_reported(self, kind: str) -> Iterator[None]:
        """Turn any failure of a library that reads this file into an error that calls it a damaged `kind`."""
        try:
            yield
        except (KeyboardInterrupt, SystemExit, GeneratorExit):
            raise
        except BaseException as error:  # a panic in Rust is not an Exception
            cause = " ".join(str(error).split())[:200]
            raise ValueError(f"{self.name} is a damaged {kind} ({cause})") from None

    def is_compressed(self) -> bool:
        with self.path.open("rb") as raw:
            return compression_of(raw.read(10)) is not None
