"""A streaming reader for the Yahoo! Webscope R6A click log of the paper's day, 1 May 2009.

A line is `TIME SHOWN CLICK |user 2:v 3:v 4:v 5:v 6:v 1:1.000000`, then a block for each article in the
pool. Only the part before the first article is read.
"""

import math
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from itertools import repeat
from pathlib import Path, PurePath
from typing import Any

from banditsgd.data.readers.folders import DAMAGE, is_tar, is_zip
from banditsgd.data.readers.log_file import ByteStream, LogFile, compression_of

_HOUR = 3600
_MIDNIGHT = int(datetime(2009, 5, 1, tzinfo=UTC).timestamp())
_LAST_HOUR = 32  # a file's day may be California's, which ends 31 hours after that midnight
_FEWEST_HOURS = 20
_TIMESTAMP = re.compile(rb"^ *(\d{1,11}) +\d+ +[01] +\|user ", re.MULTILINE)
_PEEK_BYTES = 1 << 16

_HEAD = re.compile(
    rb"\s*(?P<time>\d{1,11}) +(?P<article>\d+) +(?P<click>[01]) +\|user +(?P<user>(?:\d+:[-+.\deE]+ +)+)\|"
)
_R6B = re.compile(rb"\s*\d+ +id-\d+ +[01] +\|user")
_WHOLE_END = re.compile(rb":1\.0{6}\s*$")  # every block ends with the constant feature
_BLOCK_BYTES = 1 << 20


def timestamp_notice(earliest: int, latest: int) -> str:
    """A sentence if a file's timestamps are not those of the whole day, and otherwise nothing."""
    first, last = (f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M}" for time in (earliest, latest))
    if not (_MIDNIGHT <= earliest < _MIDNIGHT + 24 * _HOUR and latest < _MIDNIGHT + _LAST_HOUR * _HOUR):
        return f"The timestamps run from {first} to {last} UTC, so this is not the paper's day, 1 May 2009."
    if latest - earliest < _FEWEST_HOURS * _HOUR:
        return f"The timestamps cover only part of 1 May 2009, from {first} to {last} UTC."
    return ""


def _members(file: LogFile, stack: ExitStack) -> Iterator[tuple[str, Callable[[], Any]]]:
    """Yield the name of each file in an archive, and a function that opens it."""
    if is_zip(file.head(4)):
        zipped = stack.enter_context(zipfile.ZipFile(file.path))
        yield from ((name, partial(zipped.open, name)) for name in zipped.namelist())
        return
    tar: Any = stack.enter_context(tarfile.open(file.path))  # noqa: SIM115
    yield from ((member.name, partial(tar.extractfile, member)) for member in tar if member.isfile())
    while tar.fileobj.read(_PEEK_BYTES):  # a compressed tar's checksum is at its end
        pass


def _chosen_member(file: LogFile, stack: ExitStack) -> tuple[str, ByteStream]:
    """Open the member that is named for the day, or else starts on it, or else is the only R6A log."""

    def opened(name: str) -> ByteStream:
        return ByteStream(LogFile(file.path, f"{file.name}/{name}"), stack.enter_context(openers[name]()))

    openers, starts = {}, {}
    for name, opener in _members(file, stack):
        openers[name] = opener
        if found := _TIMESTAMP.search(opened(name).read(_PEEK_BYTES)):
            starts[name] = int(found[1])
    named = [name for name in starts if "20090501" in PurePath(name).name]
    dated = [name for name, start in starts.items() if 0 <= start - _MIDNIGHT < 24 * _HOUR]
    fitting = named or dated or list(starts)
    if not fitting:
        raise ValueError(f"{file.name} is an archive that holds no R6A log")
    if len(fitting) > 1:
        listed = ", ".join(fitting[:10])
        if named or dated:
            raise ValueError(
                f"{file.name} holds several logs of 1 May 2009 ({listed}). Unpack it and give one"
            )
        raise ValueError(f"{file.name} holds no log of 1 May 2009, only {listed}")
    return f"{file.name}/{fitting[0]}", opened(fitting[0])


@contextmanager
def open_day(path: str) -> Iterator[tuple[str, ByteStream]]:
    """Open a day's file, or the paper's day in a tar or zip archive. Yield its name and its bytes."""
    file = LogFile(Path(path), path)
    if not (is_zip(head := file.head(512)) or is_tar(head)):
        with file.open() as stream:
            yield path, stream
        return
    try:
        with ExitStack() as stack:
            yield _chosen_member(file, stack)
    except (*DAMAGE, RuntimeError) as error:  # the last is for a zip with a password
        cause = str(error).splitlines()[0].rstrip(":")
        raise ValueError(
            f"{path} cannot be read as an archive ({cause}). Unpack it or copy it again"
        ) from None


@dataclass
class LineCounts:
    """How many lines were read, how many could not be, and how many show each wanted article."""

    lines: int = 0
    unreadable: int = 0
    first_unreadable: int | None = None
    shown: dict[int, int] = field(default_factory=dict)
    timestamps: set[int] = field(default_factory=set)
    losses: dict[str, int] = field(default_factory=dict)  # the first line with each sign of missing lines

    def add_unreadable(self, loss: str | None) -> None:
        """Count the latest line as unreadable."""
        self.unreadable += 1
        self.first_unreadable = self.first_unreadable or self.lines
        if loss:
            self.losses.setdefault(loss, self.lines)

    def describe(self) -> str:
        bad = f"; {self.unreadable:,} could not be read, the first at line {self.first_unreadable or 0:,}"
        signs = " and ".join(f"line {line:,} {loss}" for loss, line in self.losses.items())
        lost = f" An unknown number of lines is missing: {signs}." if signs else ""
        return (
            f"{sum(self.shown.values()):,} of {self.lines:,} lines show the two articles"
            f"{bad if self.unreadable else ''}.{lost}"
        )


def _lines(stream: ByteStream) -> Iterator[tuple[bytes, bool]]:
    """Yield each line, and whether the file ends inside it. A line is cut to the length of a block."""
    rest = previous = b""
    while block := stream.read(_BLOCK_BYTES):
        first, *lines = block.split(b"\n")
        rest = (rest + first)[:_BLOCK_BYTES]  # a file with no line ends must not fill the memory
        if lines:
            *whole, rest = rest, *lines
            yield from zip(whole, repeat(False))
            previous = whole[-1]
    if rest:  # The pool of articles seldom changes, so a whole line has as many blocks as the one before it.
        yield rest, rest.count(b"|") < previous.count(b"|") or not _WHOLE_END.search(rest)


def _loss(line: bytes, is_cut: bool) -> str | None:
    """What shows, if anything, that lines were lost in this one or after it."""
    if 0 in line:
        return "holds zero bytes"
    if line.find(b"u") != line.rfind(b"u") and line.count(b"|user") > 1:  # the first test is far quicker
        return "runs into another"
    return "is cut off by the end of the file" if is_cut else None


def _user_features(block: bytes, features: Sequence[bytes]) -> list[float] | None:
    """Take the wanted features from a line's `id:value` pairs. None if one is absent or not finite."""
    values = dict(pair.split(b":") for pair in block.split())
    try:
        numbers = [float(values[feature]) for feature in features]
    except (KeyError, ValueError):
        return None
    return numbers if math.isfinite(sum(numbers)) else None


def read_r6a(
    path: str, articles: Sequence[int], features: Sequence[int], counts: LineCounts
) -> Iterator[list[float]]:
    """Yield [arm, click, *user features] for each line that shows one of `articles`, and fill `counts`."""
    arms = {str(article).encode(): arm for arm, article in enumerate(articles)}
    ids = [str(feature).encode() for feature in features]
    counts.shown = dict.fromkeys(articles, 0)
    with open_day(path) as (name, stream):
        for line, is_cut in _lines(stream):
            counts.lines += 1
            loss = _loss(line, is_cut)
            if not loss and (head := _HEAD.match(line)):
                counts.timestamps.add(int(head["time"]))
                if (arm := arms.get(head["article"])) is None:
                    continue
                if (values := _user_features(head["user"], ids)) is not None:
                    counts.shown[articles[arm]] += 1
                    yield [arm, int(head["click"]), *values]
                    continue
            elif _R6B.match(line):
                raise ValueError(
                    f"{name}, line {counts.lines}: this is the R6B set, a different format. R6A is needed"
                )
            elif counts.lines == 1 and compression_of(line):
                raise ValueError(f"{name} is compressed twice. Unpack it once")
            if line.strip():
                counts.add_unreadable(loss)
    if counts.unreadable == counts.lines:
        raise ValueError(
            f"{name} is " + ("not an R6A log: none of its lines can be read" if counts.lines else "empty")
        )
    if missing := [str(article) for article, lines in counts.shown.items() if not lines]:
        raise ValueError(
            f"{name} never shows article {' or '.join(missing)}. The paper uses the file of 1 May 2009"
        )
