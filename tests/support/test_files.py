"""The lock on a state, and the sync of its folder. NFS and Windows are imitated."""

import fcntl
import os
import stat
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from banditsgd.support.files import atomic_write, locked, write_text


def test_the_folder_is_synced_after_the_rename(tmp_path, monkeypatch):
    synced, path = [], tmp_path / "state.json"
    monkeypatch.setattr(
        os, "fsync", lambda fd: synced.append((stat.S_ISDIR(os.fstat(fd).st_mode), path.exists()))
    )
    write_text(path, "new")
    assert synced == [(False, False), (True, True)]


_KILLED = """import os, sys
from banditsgd.support.files import atomic_write
with atomic_write(sys.argv[1]) as stream:
    os.kill(os.getpid(), 9)"""


def test_a_save_removes_what_killed_saves_of_that_file_left_and_nothing_else(tmp_path):
    for name in ("state[1].json", "other.json"):
        subprocess.run([sys.executable, "-c", _KILLED, tmp_path / name])
    (others,) = tmp_path.glob(".other*.partial")
    assert len(list(tmp_path.iterdir())) == 2
    write_text(path := tmp_path / "state[1].json", "new")
    assert set(tmp_path.iterdir()) == {path, others}


def test_a_save_leaves_a_live_writer_alone(tmp_path):
    with atomic_write(path := tmp_path / "state.json") as stream:
        stream.write(b"slow")
        write_text(path, "quick")
        assert path.read_text() == "quick"
    assert (path.read_text(), list(tmp_path.iterdir())) == ("slow", [path])


def test_a_writer_starts_again_if_its_file_is_removed_before_it_is_locked(tmp_path, monkeypatch):
    path, flock = tmp_path / "state.json", fcntl.flock

    def overtaken(stream, mode):
        monkeypatch.setattr(fcntl, "flock", flock)
        write_text(path, "quick")
        flock(stream, mode)

    monkeypatch.setattr(fcntl, "flock", overtaken)
    write_text(path, "slow")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("slow", [path])


@pytest.mark.parametrize("system", ["windows", "no locks"])
def test_without_flock_a_recent_temporary_file_stays(tmp_path, monkeypatch, system):
    def unsupported(stream, mode):
        raise OSError(37, "No locks available")

    old, recent = (tmp_path / f".state.json.{digit * 8}.partial" for digit in "01")
    old.touch(), recent.touch(), os.utime(old, (0, 0))
    imitate_windows(monkeypatch) if system == "windows" else monkeypatch.setattr(fcntl, "flock", unsupported)
    write_text(tmp_path / "state.json", "new")
    assert (old.exists(), recent.exists()) == (system != "windows", True)


class Writer(threading.Thread):
    """Takes the lock, and holds it until told to leave."""

    def __init__(self, path):
        super().__init__(daemon=True)
        self.path = path
        self.waiting, self.inside, self.leave = (threading.Event() for _ in range(3))
        self.start()

    def run(self):
        with locked(self.path, self.waiting.set):
            self.inside.set()
            self.leave.wait(10)


def imitate_nfs(monkeypatch, stale_cache):
    """A file that is removed while open is only renamed, so it still has a link."""
    renamed, real_stat = [], Path.stat

    def unlink(path, missing_ok):
        renamed.append(path.rename(path.with_name(f".nfs{len(renamed)}")))

    def cached_stat(path, **options):
        return real_stat(renamed[-1] if renamed and not os.access(path, os.F_OK) else path, **options)

    monkeypatch.setattr(Path, "unlink", unlink)
    if stale_cache:
        monkeypatch.setattr(Path, "stat", cached_stat)


def imitate_windows(monkeypatch):
    """A lock that is held elsewhere fails at once with EACCES."""

    def locking(descriptor, mode, length):
        try:
            fcntl.flock(descriptor, mode)
        except BlockingIOError:
            raise PermissionError(13, "Permission denied") from None

    msvcrt = SimpleNamespace(locking=locking, LK_NBLCK=fcntl.LOCK_EX | fcntl.LOCK_NB, LK_UNLCK=fcntl.LOCK_UN)
    monkeypatch.setitem(sys.modules, "msvcrt", msvcrt)
    monkeypatch.setattr("banditsgd.support.files.sys", SimpleNamespace(platform="win32"))


@pytest.mark.parametrize("system", ["local", "nfs", "nfs with a stale cache", "windows"])
def test_each_writer_waits_for_the_one_before(tmp_path, monkeypatch, system):
    if system == "windows":
        imitate_windows(monkeypatch)
    elif system != "local":
        imitate_nfs(monkeypatch, stale_cache=system != "nfs")
    holder = Writer(tmp_path / "state.json")
    assert holder.inside.wait(5)
    for _ in range(2):
        follower = Writer(holder.path)
        assert follower.waiting.wait(2)
        assert not follower.inside.is_set()
        holder.leave.set()
        assert follower.inside.wait(5)
        holder = follower
    holder.leave.set()
    holder.join()
    if system == "local":
        assert not list(tmp_path.iterdir())
