"""Numba's disk cache saves time, and its failures cost nothing else."""

import errno
import shutil
import subprocess
import sys

import numba
import pytest
from checkout import ROOT
from numba.core.caching import IndexDataCacheFile

from banditsgd.method.compiling import compiled
from banditsgd.method.schedules import tie_threshold


@pytest.fixture
def cache_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def loads_from_cache():
    """Compile as a new process would, and check the answer."""
    function = compiled.__wrapped__(tie_threshold)
    assert function(16, 1.0) == 0.5
    return bool(function.stats.cache_hits)


@pytest.mark.parametrize("content", [b"", b"not a pickle"])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_file_is_replaced(cache_folder, suffix, content):
    assert not loads_from_cache()
    (file,) = cache_folder.rglob(f"*.{suffix}")
    file.write_bytes(content)
    assert not loads_from_cache()
    assert loads_from_cache()


def test_a_full_disk_leaves_the_function_working(cache_folder, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", refuse)
    assert not loads_from_cache()
    assert not list(cache_folder.rglob("*.nb?"))


def test_code_that_was_edited_after_it_was_loaded_is_not_cached_under_the_new_source(tmp_path):
    shutil.copytree(
        ROOT / "src/banditsgd", tmp_path / "banditsgd", ignore=shutil.ignore_patterns("__pycache__")
    )
    script = """
import pathlib, sys
from banditsgd.method import schedules
from banditsgd.method.compiling import compiled
if sys.argv[1:]:
    path = pathlib.Path(schedules.__file__)
    path.write_text(path.read_text(encoding="utf-8").replace("-alpha / 4", "-alpha / 2.0"), encoding="utf-8")
print(compiled(schedules.tie_threshold)(16, 1.0))
"""
    printed = [
        subprocess.check_output([sys.executable, "-c", script, *edit], cwd=tmp_path, text=True)
        for edit in (["edit"], [])
    ]
    assert printed == ["0.5\n", "0.25\n"]
