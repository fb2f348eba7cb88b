"""Writing a file so that it is either whole or untouched, and by one process at a time."""

import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]
PARTIAL_SUFFIX = ".partial"


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Yield a stream whose bytes replace `path` only once all of them are on disk."""
    target = Path(path).resolve()
    partial = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}{PARTIAL_SUFFIX}")
    try:
        with partial.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, partial)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    except OSError as error:
        if error.filename in (None, str(partial)):
            raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
        raise
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomic_write(path) as stream:
        stream.write(text.encode())


@contextmanager
def locked(path: PathLike, on_wait: Callable[[], object]) -> Iterator[None]:
    """Keep other processes from locking `path`, which need not exist. A killed one's lock is freed."""
    target = Path(path).resolve()
    marker = target.with_name(f".{target.name}.lock")
    if os.name == "nt":  # no flock; there a file that is open cannot be removed
        try:
            marker.unlink(missing_ok=True)
            stream = marker.open("xb")
        except (PermissionError, FileExistsError):
            raise ValueError(f"{path} is in use by another command. Try again when that has ended") from None
        with stream:
            yield
        return
    import fcntl

    while True:
        with marker.open("ab") as stream:
            try:
                fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                on_wait()
                fcntl.flock(stream, fcntl.LOCK_EX)
            # The last holder removed its marker, so a lock on that one keeps nobody out.
            if os.fstat(stream.fileno()).st_nlink:
                try:
                    yield
                finally:
                    marker.unlink(missing_ok=True)
                return
