"""Writing a file so that it is either whole or untouched, and by one process at a time."""

import errno
import itertools
import os
import re
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]
PARTIAL_SUFFIX = ".partial"
_RETRY_SECONDS = 0.1
_RENAME_SECONDS = 60  # ample time for a writer on Windows to rename the file that it has closed


def _sync_folder(folder: Path) -> None:
    """Make a rename in the folder survive a power cut. Windows and some mounts cannot do this."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def remove_if_abandoned(partial: Path) -> None:
    """Remove a temporary file unless its writer is alive. Raises `OSError` if it is, or may be."""
    if sys.platform == "win32":  # which refuses to remove an open file
        if time.time() - partial.stat().st_mtime > _RENAME_SECONDS:
            partial.unlink()
        return
    import fcntl

    with partial.open("rb") as stream:
        fcntl.flock(stream, fcntl.LOCK_SH | fcntl.LOCK_NB)
        partial.unlink()


def _remove_abandoned(target: Path) -> None:
    """Remove the temporary files that killed writers of `target` left behind."""
    is_partial = re.compile(
        rf"\.{re.escape(target.name)}\.[0-9a-f]{{8}}{re.escape(PARTIAL_SUFFIX)}"
    ).fullmatch
    with suppress(OSError), os.scandir(target.parent) as entries:
        for entry in entries:
            if is_partial(entry.name) and entry.is_file():
                with suppress(OSError):
                    remove_if_abandoned(Path(entry.path))


def _claim(stream: BinaryIO, partial: Path) -> bool:
    """Lock a new temporary file to show that its writer is alive. False if it was removed first."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):  # on a file system without locks, no file counts as abandoned
            fcntl.flock(stream, fcntl.LOCK_EX)
    return partial.exists()


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Yield a stream whose bytes replace `path` only once all of them are on disk."""
    target = Path(path).resolve()
    _remove_abandoned(target)
    try:
        while True:
            partial = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}{PARTIAL_SUFFIX}")
            if _claim(stream := partial.open("xb"), partial):
                break
            stream.close()
        with stream:
            if target.exists():
                shutil.copymode(target, partial)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
            if (
                sys.platform == "win32"
            ):  # which cannot rename an open file. Elsewhere the lock must outlast it
                stream.close()
            partial.replace(target)
        _sync_folder(target.parent)
    except OSError as error:
        if error.filename in (None, str(partial)):
            raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
        raise
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write text as UTF-8, atomically."""
    with atomic_write(path) as stream:
        stream.write(text.encode())


def _is_current(stream: BinaryIO, marker: Path, size: int) -> bool:
    """Whether an open lock file is still the one at `marker`, and has not been given up by its last holder.

    The count of links cannot tell, since NFS renames a file that is removed while open. And NFS may
    answer for a path from its cache, so a holder also changes the file's `size` when it gives the file up.
    """
    try:
        opened = os.fstat(stream.fileno())
        return os.path.samestat(opened, marker.stat()) and opened.st_size == size
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ESTALE):
            return False
        raise


@contextmanager
def locked(path: PathLike, on_wait: Callable[[], object]) -> Iterator[None]:
    """Hold an exclusive lock on `path`, which need not exist. A killed process's lock is freed.

    If another process holds the lock, call `on_wait` and wait for it.
    """
    target = Path(path).resolve()
    marker = target.with_name(f".{target.name}.lock")
    if sys.platform == "win32":
        import msvcrt

        # Windows cannot remove an open file, so the marker stays. Its own waiting gives up after ten tries.
        with marker.open("ab") as stream:
            for attempt in itertools.count():
                with suppress(PermissionError):
                    msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
                    break
                if not attempt:
                    on_wait()
                time.sleep(_RETRY_SECONDS)
            try:
                yield
            finally:
                msvcrt.locking(stream.fileno(), msvcrt.LK_UNLCK, 1)
        return
    import fcntl

    while True:
        with marker.open("ab") as stream:
            size = stream.tell()
            try:
                fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                on_wait()
                fcntl.flock(stream, fcntl.LOCK_EX)
            if _is_current(stream, marker, size):
                try:
                    yield
                finally:
                    marker.unlink(missing_ok=True)
                    with suppress(OSError):
                        stream.truncate(size + 1)
                return
