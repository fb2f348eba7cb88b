"""JSON objects: one to a line, in an array, or one after another. Nested keys have dotted names."""

import codecs
import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from banditsgd.data.readers.file_scan import BATCH_ROWS, FieldBatch, FileScan, locate, name_key
from banditsgd.data.readers.log_file import ByteStream
from banditsgd.data.readers.text_files import (
    BLOCK_BYTES,
    blocks,
    decode,
    encoding_advice,
    is_utf8,
    looks_western,
    require_short_line,
)

MAX_NESTING = 100
Record = dict[str, Any]  # as the user wrote it

_COMMENT = rb"(?://|#|```)"
_PREAMBLE = re.compile(rb"(?:\xef\xbb\xbf)?(?:\s++|%s[^\r\n]*+)*+" % _COMMENT)
_IS_COMMENT = re.compile(_COMMENT).match
_BETWEEN = re.compile(r"(?:[\s,\ufeff]++|```)*+")
_INNER_ARRAY = re.compile(r'"\s*:\s*(\[)\s*(?=\{)')
_OPEN_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+\\?', re.DOTALL)
_DECODER = json.JSONDecoder(strict=False)
_TOO_DEEP = f"exceeds the limit of {MAX_NESTING} levels of nesting"


def _json_start(head: bytes) -> int:
    """The offset of the first byte after a byte-order mark, blank lines and comments."""
    preamble = _PREAMBLE.match(head)
    return preamble.end() if preamble else 0


def looks_like_json(head: bytes) -> bool:
    return bool(re.match(rb"\{|\[\s*[][{]", head[_json_start(head) :]))


def _too_deep(record: Record) -> bool:
    """Whether the record has more than MAX_NESTING levels of objects and arrays."""
    level: list[Any] = [record]
    for _ in range(MAX_NESTING):
        inside = (item for value in level for item in (value.values() if isinstance(value, dict) else value))
        if not (level := [item for item in inside if isinstance(item, dict | list)]):
            return False
    return True


def _flat(record: Record, prefix: str = "") -> Record:
    """Add each nested key to the top level under its dotted name, such as `user.age`."""
    flat: Record = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}.")
        flat[prefix + key] = value
    return flat


def _has_arm(scan: FileScan, value: object) -> bool:
    """Whether a JSON value is an object with the arm's key, and so a row of the log."""
    if not isinstance(value, dict) or _too_deep(value):
        return False
    return name_key(scan.arm) in map(name_key, _flat(value))


def _text(scan: FileScan, raw: bytes, line: int) -> str:
    """Decode bytes that start at `line` as UTF-8, or else as Western text with a note, or reject them."""
    if is_utf8(raw):
        return raw.decode()
    foreign = [part for part in dict.fromkeys(raw.split(b'"')) if not is_utf8(part)]
    if garbled := [part for part in foreign if not looks_western(decode(part))]:
        line += raw[: raw.index(garbled[0])].count(b"\n")
        raise scan.error(line, f"the text is neither UTF-8 nor Western. {encoding_advice(garbled)}")
    scan.note_western(decode(foreign[0]))
    return decode(raw)


def _line_records(scan: FileScan) -> Iterator[tuple[int, Record]]:
    """Yield each object of a JSON Lines file with its line's number. Counts blanks and comments."""
    for block in blocks(scan):
        for number, line in enumerate(_text(scan, block.text, block.first).split("\n")[:-1], block.first):
            if not (line := line.strip().lstrip("\ufeff")):
                scan.account.blank += 1
                continue
            try:
                record, end = _DECODER.raw_decode(line)
            except RecursionError:
                raise scan.error(number, _TOO_DEEP) from None
            except ValueError:
                record = None
            if isinstance(record, dict) and line[end:] in ("", ","):
                if line.count("{") + line.count("[") > MAX_NESTING and _too_deep(record):
                    raise scan.error(number, _TOO_DEEP)
                yield number, record
            elif _IS_COMMENT(line.encode()):
                scan.account.titles += 1
            else:
                raise scan.error(number, "not a whole JSON object. JSON Lines has one on each line")


class _JsonDocument:
    """Reads the objects of JSON text of any length, through a window of about one block."""

    def __init__(self, scan: FileScan, stream: ByteStream, skip: int):
        self._scan, self._stream = scan, stream
        self._line = stream.read(skip).count(b"\n") + 1  # at the window's start
        self._text, self._at, self._rest = "", 0, b""
        self._extend()

    def _extend(self) -> bool:
        """Drop the text already parsed from the window, and read a block more. False at the file's end."""
        raw = self._rest + (more := self._stream.read(BLOCK_BYTES))
        self._scan.reached(self._stream.position())
        # A character must not be cut in two.
        whole = raw.rstrip(bytes(range(128, 256))) if more else raw
        self._line += self._text.count("\n", 0, self._at)
        self._text, self._at, self._rest = self._text[self._at :], 0, raw[len(whole) :]
        require_short_line(f"{self._scan.file.name}, line {self._line},", len(self._text) + len(self._rest))
        self._text += _text(self._scan, whole, self._line + self._text.count("\n"))
        return bool(raw)

    def _error(self, problem: str, at: int | None = None) -> ValueError:
        return self._scan.error(self._line + self._text.count("\n", 0, at or self._at), problem)

    def _next_character(self) -> str:
        """Skip spaces and commas, and return the character reached, or "" at the file's end."""
        while True:
            between = _BETWEEN.match(self._text, self._at)
            self._at = between.end() if between else self._at
            if self._at < len(self._text) or not self._extend():
                return self._text[self._at : self._at + 1]

    def _record(self) -> Record:
        """Parse the object at the current position, and extend the window if it is cut off."""
        while True:
            try:
                record, end = _DECODER.raw_decode(self._text, self._at)
            except RecursionError:
                raise self._error(_TOO_DEEP) from None
            except json.JSONDecodeError as error:
                # The window may end inside a string, or inside a short token such as a number.
                cut_off = _OPEN_STRING.fullmatch(self._text, error.pos) or error.pos > len(self._text) - 16
                problem = self._error(f"not a whole JSON object ({error.msg})", error.pos)
                if not (cut_off and self._extend()):
                    raise problem from None
            else:
                if end - self._at > 2 * MAX_NESTING and _too_deep(record):
                    raise self._error(_TOO_DEEP)
                self._at = end
                return record

    def _holds_row(self, at: int) -> bool:
        """Whether an object with the arm's key starts at this position of the window."""
        try:
            return _has_arm(self._scan, _DECODER.raw_decode(self._text, at)[0])
        except (ValueError, RecursionError):
            return False

    def _enter_wrapper(self) -> bool:
        """Move to the array of rows in an export such as {"count": 2, "rows": [...]}, if it is one."""
        if self._next_character() == "{" and not self._holds_row(self._at):
            for array in islice(_INNER_ARRAY.finditer(self._text), 100):
                if self._holds_row(array.end()):
                    self._at = array.start(1)
                    return True
        return False

    def _require_no_more_rows(self) -> None:
        """Reject a wrapped export in which the arm's key occurs again after the array that was read."""
        key = re.compile(rf'"{re.escape(self._scan.arm.rpartition(".")[2])}"\s*:', re.IGNORECASE)
        while not (found := key.search(self._text, self._at)):
            self._at = max(self._at, len(self._text) - 1000)
            if not self._extend():
                return
        raise self._error(
            "rows lie in more than one array. Save them as one, or as JSON Lines", found.start()
        )

    def records(self) -> Iterator[tuple[int, Record]]:
        """Yield each object with its number, however the arrays around it are nested."""
        wrapped, depth = self._enter_wrapper(), 0
        while character := self._next_character():
            if character == "{":
                self._scan.account.lines += 1
                yield self._scan.account.lines, self._record()
                continue
            if character not in "[]" or (depth := depth + (1 if character == "[" else -1)) < 0:
                raise self._error("a JSON object belongs here, with a key for each column")
            if depth > MAX_NESTING:
                raise self._error(_TOO_DEEP)
            self._at += 1
            if wrapped and not depth:
                return self._require_no_more_rows()
        if depth:
            raise self._error("the array is never closed: the file is truncated")


def _document_records(scan: FileScan, skip: int) -> Iterator[tuple[int, Record]]:
    """Yield each object of JSON that is not one to a line, with its number, after `skip` bytes."""
    with scan.file.open() as stream:
        yield from _JsonDocument(scan, stream, skip).records()


def _is_one_to_a_line(scan: FileScan, text: bytes) -> bool:
    """Tell JSON Lines by a first line that is a whole object, and has the arm's column or more after it."""
    first = re.split(rb"[\r\n]", text, maxsplit=1)[0].removeprefix(codecs.BOM_UTF8)
    try:
        record = _DECODER.decode(decode(first).strip().rstrip(","))
    except (ValueError, RecursionError):
        return False
    return isinstance(record, dict) and (_has_arm(scan, record) or bool(text[len(first) :].strip()))


def read_json(scan: FileScan) -> Iterator[FieldBatch]:
    """Yield the wanted keys of a JSON file's objects in batches. An absent key is an empty field."""
    head = scan.file.head(1 << 16)
    by_line = _is_one_to_a_line(scan, head[_json_start(head) :])
    numbered = _line_records(scan) if by_line else _document_records(scan, _json_start(head))
    nested, name = any("." in name for name in scan.wanted), scan.file.name
    seen: dict[str, None] = {}
    spellings: list[list[str]] = [[] for _ in scan.wanted]  # of each wanted key; case may vary
    positions = {name_key(key): index for index, key in enumerate(scan.wanted)}
    first_record: Record = {}
    while True:
        numbers, rows = [], []
        for number, record in islice(numbered, BATCH_ROWS):
            first_record = first_record or record
            flat = _flat(record) if nested else record
            if not flat.keys() <= seen.keys():
                seen = dict(islice(seen.items(), 10_000))  # keys that are ids must not fill the memory
                for key in flat.keys() - seen.keys():
                    seen[key] = None
                    index = scan.wanted.index(key) if key in scan.wanted else positions.get(name_key(key))
                    if index is not None and key not in spellings[index]:
                        spellings[index].insert(0 if key in scan.wanted else len(spellings[index]), key)
            numbers.append(number)
            rows.append(
                [
                    flat.get(keys[0]) if len(keys) == 1 else next((flat[k] for k in keys if k in flat), None)
                    for keys in spellings
                ]
            )
        # A key that is often absent may first appear late, but the arm's cannot.
        absent = [key for key, keys in zip(scan.wanted, spellings, strict=True) if not keys]
        if absent and seen and not (rows and spellings[0]):
            locate(absent[:1], sorted(seen.keys() | _flat(first_record).keys()), name)
        if not rows:
            return
        scan.header = sorted(seen)
        fields = [np.fromiter(column, object, len(rows)) for column in zip(*rows, strict=True)]
        yield FieldBatch(fields, "line" if by_line else "record", numbers)
