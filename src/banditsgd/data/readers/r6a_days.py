"""Finding the day that the paper uses, 1 May 2009, in the R6A data: by a file's name and its timestamps."""

import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path, PurePath
from typing import Any

from banditsgd.data.readers.archives import DAMAGE, is_tar, is_zip
from banditsgd.data.readers.log_file import ByteStream, LogFile

_HOUR = 3600
_MIDNIGHT = int(datetime(2009, 5, 1, tzinfo=UTC).timestamp())
_LAST_HOUR = 32  # a file's day may be California's, which ends 31 hours after that midnight
_FEWEST_HOURS = 20
_TIMESTAMP = re.compile(rb"^ *(\d{1,11}) +\d+ +[01] +\|user ", re.MULTILINE)
_BLOCK_BYTES = 1 << 16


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
    while tar.fileobj.read(_BLOCK_BYTES):  # a compressed tar's checksum is at its end
        pass


def _chosen_member(file: LogFile, stack: ExitStack) -> tuple[str, ByteStream]:
    """Open the member that is named for the day, or else starts on it, or else is the only R6A log."""

    def opened(name: str) -> ByteStream:
        return ByteStream(LogFile(file.path, f"{file.name}/{name}"), stack.enter_context(openers[name]()))

    openers, starts = {}, {}
    for name, opener in _members(file, stack):
        openers[name] = opener
        if found := _TIMESTAMP.search(opened(name).read(_BLOCK_BYTES)):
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
