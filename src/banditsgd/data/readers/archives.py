"""The members of zip and tar archives that belong to a log."""

import lzma
import re
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import PurePath
from typing import Any

from banditsgd.data.readers.folders import (
    SkippedFiles,
    natural_order,
    refuse_versioned_table,
    versioned_table_of,
)
from banditsgd.data.readers.log_file import LogFile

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
