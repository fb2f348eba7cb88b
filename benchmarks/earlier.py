"""Run an earlier commit beside this checkout, each in processes of its own."""

import io
import os
import resource
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[1]
RELEASED = "c990d4c"
_FOLDERS = ("src", "config", "workflow", "benchmarks")


@contextmanager
def trees(commit: str = RELEASED) -> Iterator[tuple[Path, Path]]:
    """Temporary copies of that commit and of this checkout, neither of which has compiled anything."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit, *_FOLDERS], stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(f"cannot export {commit}: this benchmark needs a clone that has that commit")
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        before, now = Path(folder, "before"), Path(folder, "now")
        tar.extractall(before, filter="data")
        for name in _FOLDERS:
            shutil.copytree(ROOT / name, now / name, ignore=shutil.ignore_patterns("__pycache__"))
        yield before, now


def environment(tree: Path, **changes: str) -> dict[str, str]:
    """For a process that imports the tree's package and benchmarks, and keeps its compiled code there."""
    path = os.pathsep.join([str(tree / "src"), str(tree / "benchmarks")])
    return (
        os.environ
        | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPATH": path, "NUMBA_CACHE_DIR": str(tree / "compiled")}
        | changes
    )


def run_python(tree: Path, *arguments: object, **changes: str) -> tuple[float, str]:
    """The CPU seconds and the output of Python with the tree's code, as in `run_python(tree, "-m", …)`."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, *map(str, arguments)]
    output = subprocess.check_output(command, env=environment(tree, **changes), cwd=tree, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, output
