"""Listing a log's files from what the user named: files, folders, archives and standard input."""

import codecs
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from banditsgd.data.learned_files import STANDARD_INPUT
from banditsgd.data.numerals import parse
from banditsgd.data.readers.column_batches import is_binary_format
from banditsgd.data.readers.folders import (
    SkippedFiles,
    files_in_folder,
    is_tar,
    is_zip,
    unpack,
    versioned_table_around,
)
from banditsgd.data.readers.formats.json_records import looks_like_json
from banditsgd.data.readers.formats.workbook import is_workbook
from banditsgd.data.readers.log_file import LogFile, compression_of, require_unpacked_size_in_limit
from banditsgd.data.readers.options import flag
from banditsgd.data.readers.text_files import require_short_line, text_encoding

MAX_ARCHIVE_DEPTH = 4
_BLOCK_BYTES = 1 << 20
_STATE = re.compile(rb'\s*\{\s*"format":\s*"banditsgd-state"')


def with_partition_types(files: list[LogFile]) -> list[LogFile]:
    """Tell each file which columns of the log's partitions hold text, as its own `shop=1` cannot show."""
    pairs = {pair for file in files for pair in file.partition().items()}
    texts = frozenset(name for name, value in pairs if value and parse(value, None) is None)
    return [replace(file, text_partitions=texts) for file in files]


class LogFinder:
    """Lists the files of a log. Those that must be copied lie in a temporary folder until `stack` closes."""

    def __init__(self, stack: ExitStack, encoding: str | None):
        self._stack, self._encoding = stack, encoding
        self._folder: Path | None = None
        self._copies = self._unpacked = self._packed = 0
        self._skipped = SkippedFiles()
        self._tables: dict[str, str] = {}  # by the kind of table, a file of it that the user named

    def warnings(self) -> list[str]:
        """Name the files that were not read, and those that may hold stale rows."""
        return [*self._skipped.warnings()] + [
            f"{name} lies in {kind}, and was read as it is. It may hold rows since changed or deleted"
            for kind, name in self._tables.items()
        ]

    def _temporary_path(self) -> Path:
        self._folder = self._folder or Path(self._stack.enter_context(tempfile.TemporaryDirectory()))
        self._copies += 1
        return self._folder / str(self._copies)

    def _copy(self, stream: Any, name: str, unpacking: bool = True) -> LogFile:
        """Save a stream to a temporary file. If `unpacking`, it counts toward the limit on unpacked size."""
        with (path := self._temporary_path()).open("wb") as copy:
            while block := stream.read(_BLOCK_BYTES):
                if unpacking:
                    self._unpacked += len(block)
                    require_unpacked_size_in_limit(name, self._unpacked, self._packed)
                copy.write(block)
        return LogFile(path, name)

    def _spool(self, stream: Any, name: str) -> LogFile:
        """Save a pipe to a temporary file, so that it can be read more than once."""
        return self._copy(_LineLimitedPipe(stream, name), name, unpacking=False)

    def _recoded(self, file: LogFile, encoding: str) -> LogFile:
        """Convert a text file to a temporary one in UTF-8."""
        decoder, line = codecs.getincrementaldecoder(encoding)(), 1
        with file.open() as stream, (path := self._temporary_path()).open("wb") as copy:
            try:
                while block := stream.read(_BLOCK_BYTES):
                    copy.write((text := decoder.decode(block)).encode())
                    line += text.count("\n")
                copy.write(decoder.decode(b"", final=True).encode())
            except UnicodeError as error:
                if isinstance(error, UnicodeDecodeError):
                    line += error.object[: error.start].count(b"\n")
                raise ValueError(
                    f"{file.name}, near line {line}: this is not text in {encoding}. See {flag('--encoding')}"
                ) from None
        return LogFile(path, file.name)

    def _unwrapped(self, file: LogFile, depth: int = 0) -> Iterator[LogFile]:
        """Yield the files that a format's reader can take: this one, its members, or a converted copy.

        Compressed text is left as it is, since it can be read as a stream.
        """
        if depth > MAX_ARCHIVE_DEPTH:
            raise ValueError(
                f"{file.name} exceeds the limit of {MAX_ARCHIVE_DEPTH} archives inside each other"
            )
        head = file.head(512)
        is_archive = is_zip(head) or is_tar(head)
        if file.is_compressed() and (is_archive or compression_of(head) or is_binary_format(head)):
            with file.open() as stream:
                inner = self._copy(stream, file.name)
            yield from self._unwrapped(inner, depth + 1)
        elif is_tar(head) or (is_zip(head) and not is_workbook(file)):
            for member in unpack(file, self._skipped, self._copy):
                yield from self._unwrapped(member, depth + 1)
        elif not is_binary_format(head) and (encoding := text_encoding(head, self._encoding)):
            yield self._recoded(file, encoding)
        else:
            yield file

    def _files(self, location: str) -> Iterator[LogFile]:
        """Yield the files at a location, before any archive among them is unpacked."""
        path = Path(location)
        if location == "-":
            yield self._spool(sys.stdin.buffer, STANDARD_INPUT)
        elif path.is_dir():
            for entry in files_in_folder(path, self._skipped):
                file = LogFile(entry, str(entry), entry.stat().st_size)
                if not _STATE.match(file.head(64)):
                    yield file
        elif path.is_file():
            if kind := versioned_table_around(path.parent):
                self._tables[kind] = location
            yield LogFile(path, location, path.stat().st_size)
        else:
            with path.open("rb") as pipe:
                yield self._spool(pipe, location)

    def find(self, location: str) -> list[LogFile]:
        """List the readable files at a location: a file, a folder, or "-" for standard input."""
        found: list[LogFile] = []
        for file in self._files(location):
            self._unpacked, self._packed = 0, file.path.stat().st_size
            found += self._unwrapped(file)
        if not found:
            reasons = "".join(f"; {warning}" for warning in self._skipped.warnings())
            raise ValueError(f"{location} holds no file that looks like a log{reasons}")
        return found


class _LineLimitedPipe:
    """Reads a pipe, and refuses a line of text that exceeds the limit before it can fill the disk."""

    def __init__(self, stream: Any, name: str):
        self._stream, self._name, self._length = stream, name, 0
        self._has_lines: bool | None = None

    def read(self, size: int) -> bytes:
        block = self._stream.read(size)
        if self._has_lines is None:
            self._has_lines = not (compression_of(block) or is_binary_format(block) or looks_like_json(block))
        self._length = 0 if b"\n" in block or b"\r" in block else self._length + len(block)
        if self._has_lines:
            require_short_line(self._name, self._length)
        return block
