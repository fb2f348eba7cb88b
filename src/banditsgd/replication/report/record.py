"""The record of a run: what made it, on what, and how long each stage took."""

import json
import os
import platform
import re
import subprocess
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path

from banditsgd.replication.pipeline.execution import Cost
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.support.files import write_text
from banditsgd.support.text import to_json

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
    "typst",
    "causaldata",
)


@dataclass(frozen=True)
class Stage:
    jobs: int
    work_seconds: float
    start_up_seconds: float
    peak_megabytes: int


@dataclass(frozen=True)
class RunRecord:
    scale: str
    commit: str
    seed: int
    cpu: str
    packages: dict[str, str]
    last_invocation_seconds: int
    stages: dict[str, Stage]
    config: Mapping[str, object]


def _commit(checkout: str) -> str:
    """The checkout's commit, and whether its code or config has been edited since."""

    def git(*arguments: str) -> str:
        return subprocess.run(
            ["git", "-C", checkout, *arguments], capture_output=True, text=True, check=True
        ).stdout.strip()

    try:
        git("ls-files", "--error-unmatch", "Snakefile")  # an installed package may lie in another repository
        edited = git("status", "--porcelain", "--", "src", "workflow", "config", "Snakefile")
        return git("rev-parse", "HEAD") + (" with uncommitted changes" if edited else "")
    except (OSError, subprocess.CalledProcessError):
        return "unknown: not a git checkout"


def _cpu() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()


def stage(logs: Iterable[str]) -> Stage:
    """Add up the times of the jobs that wrote these logs, and find their highest peak of memory."""
    costs = []
    for log in logs:
        with suppress(OSError, ValueError, TypeError):  # logs may have been cleared; `jobs` then counts fewer
            costs.append(Cost(**json.loads(Path(log).read_text())))
    return Stage(
        len(costs),
        round(sum(cost.work_seconds for cost in costs), 1),
        round(sum(cost.start_up_seconds for cost in costs), 1),
        round(max((cost.peak_megabytes for cost in costs), default=0)),
    )


def write_record(
    path: str, settings: Settings, logs: Mapping[str, list[str]], checkout: str, started: str
) -> RunRecord:
    """Record the code, the settings and the machine of a run, and the cost of each stage in `logs`.

    A stage's time adds up its jobs, whichever invocation ran them. The file `started` was written when this
    invocation began.
    """
    record = RunRecord(
        scale=settings.scale,
        commit=_commit(checkout),
        seed=settings.seed,
        cpu=f"{_cpu()}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}",
        packages={"python": platform.python_version()} | {name: version(name) for name in _PACKAGES},
        last_invocation_seconds=round(time.time() - Path(started).stat().st_mtime),
        stages={name: stage(paths) for name, paths in logs.items()},
        config=settings.config,
    )
    write_text(path, to_json(asdict(record)))
    return record
