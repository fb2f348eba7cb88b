"""The record of a run: what made it, on what, and how long each stage took."""

import json
import os
import platform
import re
import subprocess
import time
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

_PACKAGES = (
    "banditsgd",
    "snakemake",
    "numba",
    "llvmlite",
    "numpy",
    "scipy",
    "pandas",
    "pyarrow",
    "matplotlib",
    "causaldata",
)
_DERIVED = ("steps", "log_files", "shrink", "replications")


def _commit(checkout: str) -> str:
    def git(*arguments: str) -> str:
        return subprocess.run(
            ["git", "-C", checkout, *arguments], capture_output=True, text=True, check=True
        ).stdout.strip()

    try:
        edited = git("status", "--porcelain", "--", "src", "workflow", "config", "Snakefile")
        return git("rev-parse", "HEAD") + " with uncommitted changes" * bool(edited)
    except (OSError, subprocess.CalledProcessError):
        return "unknown: not a git checkout"


def _cpu() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()


def _stage(logs: list[str]) -> dict[str, Any]:
    costs = []
    for log in logs:
        with suppress(OSError, ValueError):  # logs may have been cleared; `jobs` then counts fewer
            costs.append(json.loads(Path(log).read_text()))
    return {
        "jobs": len(costs),
        **{
            key: round(sum(cost.get(key, 0) for cost in costs), 1)
            for key in ("work_seconds", "start_up_seconds")
        },
        "peak_megabytes": round(max((cost.get("peak_megabytes", 0) for cost in costs), default=0)),
    }


def run_record(
    settings: dict[str, Any], logs: dict[str, list[str]], checkout: str, started: str
) -> dict[str, Any]:
    """Stage times add up the jobs behind these results, whichever invocation ran them.

    `started` was written when this invocation began. Paths are cut to file names, as records are shared.
    """
    config = {key: value for key, value in settings.items() if key not in _DERIVED}
    config["yahoo"] = config["yahoo"] and Path(config["yahoo"]).name
    config["logs"] = {name: log | {"path": Path(log["path"]).name} for name, log in config["logs"].items()}
    return {
        "scale": settings["scale"],
        "commit": _commit(checkout),
        "seed": settings["seed"],
        "cpu": f"{_cpu()}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}",
        "packages": {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES},
        "last_invocation_seconds": round(time.time() - Path(started).stat().st_mtime),
        "stages": {stage: _stage(paths) for stage, paths in logs.items()},
        "config": config,
    }
