"""One file of a log, and its bytes after undoing any gzip, bzip2, xz or zstd."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath
from typing import Any, BinaryIO, NamedTuple
from urllib.parse import unquote

# Unpacked data may pass either of these, but not both.
MAX_UNPACKED_BYTES, MAX_PACKING_RATIO = 128 << 20, 500
_READ_BYTES = 1 << 16

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


class _JoinedStreams(io.RawIOBase):
    """Decompresses a file of one or more bzip2 or xz streams, end to end.

    Python's own readers stop silently at padding, and at a later stream whose start is damaged. Here, zero
    bytes after a stream are padding if they come in multiples of `padding_unit`, and anything else must be
    another stream.
    """

    def __init__(self, raw: BinaryIO, new_decompressor: Callable[[], Any], padding_unit: int):
        self._raw, self._new_decompressor, self._padding_unit = raw, new_decompressor, padding_unit
        self._decompressor = new_decompressor()

    def readable(self) -> bool:
        return True

    def _skip_padding(self) -> bytes:
        """Return the first bytes of the next stream, or none at the file's end."""
        packed, zeros = self._decompressor.unused_data, 0
        while not packed.strip(b"\0") and (more := self._raw.read(_READ_BYTES)):
            packed, zeros = more, zeros + len(packed)
        start = packed.lstrip(b"\0")
        if (zeros + len(packed) - len(start)) % self._padding_unit:
            raise OSError(f"the padding after a stream is not a multiple of {self._padding_unit} bytes")
        return start

    def readinto(self, buffer: Any) -> int:
        """Decompress the next bytes into `buffer`, and return their number, which is 0 at the end."""
        while self._decompressor is not None:
            packed = b""
            if self._decompressor.eof:
                packed = self._skip_padding()
                self._decompressor = self._new_decompressor() if packed else None
            elif self._decompressor.needs_input and not (packed := self._raw.read(_READ_BYTES)):
                raise EOFError
            if self._decompressor and (block := self._decompressor.decompress(packed, len(buffer))):
                buffer[: len(block)] = block
                return len(block)
        return 0


def _open_bzip2(raw: BinaryIO) -> Any:
    return io.BufferedReader(_JoinedStreams(raw, bz2.BZ2Decompressor, padding_unit=1))


def _open_xz(raw: BinaryIO) -> Any:
    # Section 2.2 of the .xz file format allows padding in multiples of four bytes.
    decompressor = partial(lzma.LZMADecompressor, lzma.FORMAT_XZ)
    return io.BufferedReader(_JoinedStreams(raw, decompressor, padding_unit=4))


def _open_zstd(raw: BinaryIO) -> Any:
    import pyarrow as pa  # slow to import

    return pa.CompressedInputStream(pa.PythonFile(raw, "r"), "zstd")


class Compression(NamedTuple):
    name: str
    signature: bytes  # a regular expression for a file's first bytes
    open: Callable[[BinaryIO], Any]  # from the file to a stream of its decompressed bytes


_COMPRESSIONS = (
    Compression("gzip", rb"\x1f\x8b", gzip.open),
    Compression("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P)", _open_bzip2),
    Compression("xz", rb"\xfd7zXZ", _open_xz),
    Compression("zstd", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _open_zstd),
)


def compression_of(head: bytes) -> Compression | None:
    """Find the compression that a file's first bytes show, if any."""
    return next((kind for kind in _COMPRESSIONS if re.match(kind.signature, head)), None)


def require_unpacked_size_in_limit(name: str, unpacked: int, packed: int) -> None:
    """Reject data that unpacks to so much that it could fill the disk or the memory."""
    if unpacked > max(MAX_UNPACKED_BYTES, MAX_PACKING_RATIO * packed):
        raise ValueError(
            f"{name} exceeds the limit on unpacked size: over {MAX_UNPACKED_BYTES >> 20} MiB, and over "
            f"{MAX_PACKING_RATIO} times its packed size. If it is a real log, unpack it first"
        )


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
