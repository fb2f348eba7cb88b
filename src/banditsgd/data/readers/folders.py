"""Which files in a folder, or in a zip or tar archive, belong to a log, and in what order."""

import lzma
import re
import stat
import tarfile
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePath
from typing import Any

from banditsgd.data.readers.log_file import LogFile

_LOG_NAME = re.compile(
    r"\.(csv|tsv|tab|psv|txt|dat|log|json|jsonl|ndjson|parquet|parq|pq|xls[xmb]?|ods|dta|c\d{3}"
    r"|zip|tar|tgz|gz|gzip|bz2|bzip2|xz|zstd?)"
    r"(\.[-\d]+)?$|^[^.]*$",
    re.IGNORECASE,
)
_COPY_NAME = re.compile(  # of a backup, or of a file that is still being written
    r"(\.(bak|backup|old|orig|te?mp|part|partial|filepart|inprogress|crdownload|_COPYING_)|~)$", re.IGNORECASE
)
# Data tools start the names of their manifests with an underscore.
_DESCRIPTION_NAME = re.compile(r"readme|license|_[^.]*(\.(json|txt|log))?$", re.IGNORECASE)
# Such as .DS_Store, Excel's lock files, and the markers that Spark and Databricks leave.
_HIDDEN_NAME = re.compile(
    r"\.(?!\.$)|~\$|__MACOSX|lost\+found$|_(SUCCESS|temporary|committed|started|\w*metadata)(?!.*[=.])"
)
# The paths, within a table's folder, of the records that say which of its files are current.
_VERSIONED_TABLES = {
    "a Delta table": "_delta_log/*",
    "an Iceberg table": "metadata/*.metadata.json*",
    "a Hudi table": ".hoodie/*",
}

DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    NotImplementedError,
    UnicodeError,
    OSError,
)
_ENCRYPTED = 1  # the bit of a zip member's flags
_LINK = "a link inside an archive"


@dataclass
class SkippedFiles:
    """The files that were found and not read, by the reason."""

    names: dict[str, list[str]] = field(default_factory=dict)

    def add(self, name: object, reason: str) -> None:
        self.names.setdefault(reason, []).append(str(name))

    def may_be_log(self, path: PurePath, name: str, head: Callable[[], bytes]) -> bool:
        """Judge a file by its `path` within a folder. One that fails is recorded, unless it is hidden.

        Writers give Parquet files all kinds of names, so those are known by their first bytes, `head()`.
        """
        if any(map(_HIDDEN_NAME.match, path.parts)):
            return False
        if not _DESCRIPTION_NAME.match(path.name) and (
            _LOG_NAME.search(path.name) or (not _COPY_NAME.search(path.name) and head().startswith(b"PAR1"))
        ):
            return True
        self.add(name, "not named like a log")
        return False

    def warnings(self) -> Iterator[str]:
        for reason, names in self.names.items():
            more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
            yield f"did not read {', '.join(names[:5])}{more}: {reason}"


def natural_order(name: object) -> list[Any]:
    """A sort key for names that puts day9 before day10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", str(name)))]


def _versioned_table_at(folder: Path) -> str | None:
    return next((kind for kind, records in _VERSIONED_TABLES.items() if any(folder.glob(records))), None)


def versioned_table_around(folder: Path) -> str | None:
    """Name the kind of table, such as Delta, whose root, partition or data folder this is, if any."""
    folder = folder.resolve()
    while not (kind := _versioned_table_at(folder)) and ("=" in folder.name or folder.name == "data"):
        folder = folder.parent
    return kind


def versioned_table_of(member: PurePath) -> str | None:
    """Name the kind of table, such as Delta, of which this member of an archive is a record, if any."""
    return next((kind for kind, records in _VERSIONED_TABLES.items() if member.match(records)), None)


def refuse_versioned_table(name: object, kind: str | None) -> None:
    """Raise an error if `kind` names a table, such as Delta, that keeps files of stale rows."""
    if kind:
        raise ValueError(
            f"{name} holds files of {kind}, which keeps rows that were since changed or deleted. "
            "Export the table's current version to Parquet or CSV, and use that"
        )


def _entries(folder: Path) -> list[Path]:
    """List a folder's entries that are not hidden, or raise an error that names the folder."""
    try:
        return sorted(entry for entry in folder.iterdir() if not _HIDDEN_NAME.match(entry.name))
    except OSError as error:
        raise ValueError(f"the folder {folder} cannot be read ({error.strerror})") from None


def _head(path: Path) -> bytes:
    """Read a regular file's first bytes. A pipe or an unreadable file gives none."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                return stream.read(4)
    return b""


def files_in_folder(root: Path, skipped: SkippedFiles) -> list[Path]:
    """List the files in a folder and its subfolders that are named like logs, in natural order.

    Links are followed, and each folder is read once. A broken link or an unreadable folder is an error.
    """
    refuse_versioned_table(root, versioned_table_around(root))
    files, pending, visited, above = [], deque([root]), set(), root.resolve().parents
    while pending:
        folder = pending.popleft()
        if (real := folder.resolve()) in above:
            skipped.add(folder, f"a link to a folder above {root}")
        elif real not in visited:
            visited.add(real)
            entries = _entries(folder)
            refuse_versioned_table(folder, _versioned_table_at(folder))
            for entry in entries:
                if entry.is_dir() and entry.is_symlink():
                    pending.append(entry)  # last, so that a folder is read under its own name if it can be
                elif entry.is_dir():
                    pending.appendleft(entry)
                elif not skipped.may_be_log(PurePath(entry.name), str(entry), partial(_head, entry)):
                    continue
                elif entry.is_file():
                    files.append(entry)
                elif entry.is_symlink() and not entry.exists():
                    raise ValueError(f"{entry} is a broken link to {entry.readlink()}. Fix or remove it")
                else:
                    skipped.add(entry, "not a regular file")
    return sorted(files, key=natural_order)


def is_zip(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_tar(head: bytes) -> bool:
    """Whether the first bytes hold POSIX's or GNU's signature. Each ends in a zero byte, which text lacks."""
    return bool(re.match(rb"ustar(  )?\0", head[257:]))


def _zip_head(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.flag_bits & _ENCRYPTED:
        return b""
    with archive.open(member) as stream:
        return stream.read(4)


def _tar_head(archive: tarfile.TarFile, member: tarfile.TarInfo) -> bytes:
    stream = archive.extractfile(member) if member.isfile() else None
    return stream.read(4) if stream else b""


def _zip_members(file: LogFile, skipped: SkippedFiles) -> Iterator[tuple[Any, str]]:
    """Yield a stream and a name for each member that may be a log. A lone member may have any name."""
    with zipfile.ZipFile(file.path) as archive:
        # The library reads the last of several archives, and takes all before it for a preamble.
        if min((member.header_offset for member in archive.infolist()), default=0):
            raise zipfile.BadZipFile("several archives are joined end to end. Pass each separately")
        members = [member for member in archive.infolist() if not member.filename.endswith(("/", "\\"))]
        for member in members:
            inner = member.filename.replace("\\", "/")  # some Windows tools write backslashes
            path, name = PurePath(inner), f"{file.name}/{inner}"
            refuse_versioned_table(file.name, versioned_table_of(path))
            if len(members) > 1 and not skipped.may_be_log(path, name, partial(_zip_head, archive, member)):
                continue
            if member.flag_bits & _ENCRYPTED:
                raise ValueError(f"{name} needs a password. Unpack it first")
            if stat.S_ISLNK(member.external_attr >> 16):
                skipped.add(name, _LINK)
                continue
            with archive.open(member) as stream:
                yield stream, name


def _tar_members(file: LogFile, skipped: SkippedFiles) -> Iterator[tuple[Any, str]]:
    """Yield a stream and a name for each member that may be a log."""
    with file.path.open("rb") as raw, tarfile.open(fileobj=raw, mode="r:") as archive:
        for member in archive:
            path, name = PurePath(member.name), f"{file.name}/{member.name}"
            refuse_versioned_table(file.name, versioned_table_of(path))
            if member.isdir() or not skipped.may_be_log(path, name, partial(_tar_head, archive, member)):
                continue
            if member.isfile():
                yield archive.extractfile(member), name
            else:
                skipped.add(name, _LINK if member.issym() or member.islnk() else "not a regular file")
        # The library stops silently at a damaged header. A valid archive ends with zeros and nothing else.
        if raw.seek(archive.offset) >= file.path.stat().st_size:
            skipped.add(f"the end of {file.name}", "it is missing, so the archive may be truncated")
        while block := raw.read(1 << 20):
            if block.strip(b"\0"):
                raise tarfile.TarError("a member's header is damaged, or another archive is joined to it")


def unpack(file: LogFile, skipped: SkippedFiles, copy: Callable[[Any, str], LogFile]) -> list[LogFile]:
    """Extract the members that may be logs, in natural order. `copy` saves a stream under a name."""
    zipped = is_zip(file.head(4))
    try:
        members = [copy(*member) for member in (_zip_members if zipped else _tar_members)(file, skipped)]
    except DAMAGE as error:
        kind = "zip archive or Excel workbook" if zipped else "tar archive"
        raise ValueError(f"{file.name} cannot be unpacked as a {kind} ({error})") from None
    return sorted(members, key=lambda member: natural_order(member.name))
