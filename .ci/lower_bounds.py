"""Run the package's tests and the smoke workflow on the oldest versions that pyproject.toml allows."""

import os
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# The cluster plugins need a newer NumPy and pandas than the package does. The linters import neither.
UNUSED = ("snakemake-executor-plugin", "import-linter", "mypy", "ruff")
# The smoke workflow stands in for the first two, and the last checks the locked environment.
SKIPPED_TESTS = ("tests/workflow", "tests/replication", "tests/test_packaging.py")


def requirements() -> list[str]:
    """Pin the package's dependencies at their lower bounds, and leave the tools to the resolver."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    pins = [line.replace(">=", "==") for line in project["dependencies"] + extras["excel"]]
    return pins + [line for line in extras["workflow"] + extras["dev"] if not line.startswith(UNUSED)]


def main(scratch: Path) -> None:
    venv.create(scratch / "venv", symlinks=True)
    python = scratch / "venv/bin/python"
    environment = os.environ | {
        "PATH": f"{python.parent}{os.pathsep}{os.environ['PATH']}",
        "VIRTUAL_ENV": str(scratch / "venv"),
        "NUMBA_CACHE_DIR": str(scratch / "numba"),  # or each Numba would overwrite the other's cache
    }
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    install = ["pip", "--python", python, "install", "--quiet", "--no-compile", "--prefer-binary"]
    tests = ["pytest", "--quiet", "-p", "no:cacheprovider", *(f"--ignore={path}" for path in SKIPPED_TESTS)]
    smoke = ["snakemake", "--cores", "all", "--directory", scratch / "smoke", "--config", "scale=smoke"]
    for command in (
        [sys.executable, "-m", *install, "--editable", ROOT, *requirements()],
        [python, "-m", *tests],
        [python, "-m", *smoke],
    ):
        if status := subprocess.call(command, cwd=ROOT, env=environment):
            sys.exit(f"{command[2]} failed at the lower bounds, with exit status {status}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
