"""Recognising and undoing gzip, bzip2, xz and zstd."""

import bz2
import gzip
import io
import lzma
import re
from collections.abc import Callable
from functools import partial
from typing import Any, BinaryIO, NamedTuple

# Unpacked data may pass either of these, but not both.
MAX_UNPACKED_BYTES, MAX_PACKING_RATIO = 128 << 20, 500
_READ_BYTES = 1 << 16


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
