"""The record of a run, and each exhibit's command, data and cost, which is read from the jobs' stamps."""

import os
import platform
import re
import subprocess
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import asdict, astuple, dataclass
from importlib.metadata import version
from pathlib import Path

from banditsgd.replication.draw.exhibit import Exhibit
from banditsgd.replication.execution import STARTED
from banditsgd.replication.jobs import Results, Stamp, load, stamps_behind
from banditsgd.replication.judge.scorecard import tally
from banditsgd.replication.settings import Settings
from banditsgd.support.files import write_text
from banditsgd.support.text import to_csv, to_json, to_markdown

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
HEADER = ("exhibit", "file", "command", "data", "seconds from nothing", "seconds to redraw", "source")
NOTE = (
    "Times are the sum of the jobs' CPU times. From nothing, they count every job that an exhibit needs, "
    "so exhibits that share simulations each count them."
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


@dataclass(frozen=True)
class Provenance:
    exhibit: str
    file: str
    command: str
    data: str
    seconds: float
    redraw_seconds: float
    folder: str  # the module that draws it, under src/banditsgd/replication


def _stage(path: str, stamp: Stamp) -> str:
    """Name the stage of the job that made `path`: a study's simulation, or the folder of its function."""
    if found := re.search(r"chunks/([^/]+)/", path):
        return f"simulate {found[1]}"
    return {"simulation": "compile", "published.py": "read"}.get(
        folder := stamp.source.partition("/")[0], folder
    )


def _total(stamps: Collection[Stamp]) -> Stage:
    """Add up the times of some jobs, and find their highest peak of memory."""
    return Stage(
        len(stamps),
        round(sum(stamp.work_seconds for stamp in stamps), 1),
        round(sum(stamp.start_up_seconds for stamp in stamps), 1),
        round(max(stamp.peak_megabytes for stamp in stamps)),
    )


def write_record(path: str, settings: Settings, results: Results, checkout: str) -> RunRecord:
    """Record the code, the settings and the machine of a run, and the cost of each stage behind `results`.

    A stage's time adds up its jobs, whichever invocation ran them.
    """
    stages = defaultdict(list)
    for made, stamp in stamps_behind(results.paths).items():
        stages[_stage(made, stamp)].append(stamp)
    began = STARTED.stat().st_mtime if STARTED.exists() else time.time()
    record = RunRecord(
        scale=settings.scale,
        commit=_commit(checkout),
        seed=settings.seed,
        cpu=f"{_cpu()}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}",
        packages={"python": platform.python_version()} | {name: version(name) for name in _PACKAGES},
        last_invocation_seconds=round(time.time() - began),
        stages={name: _total(stamps) for name, stamps in stages.items()},
        config=settings.config,
    )
    write_text(path, to_json(asdict(record)))
    return record


def _origin(source: str, settings: Settings) -> str:
    """Say where the data of one of an exhibit's inputs come from."""
    name = Path(source).stem
    if name.startswith("published-"):
        return f"the paper's tables (config/{name}.csv)" if settings.show_published else ""
    if name.startswith("log-yahoo"):
        return "Yahoo! Webscope R6A, licensed" if settings.yahoo else "a synthetic stand-in for the Yahoo log"
    if name.startswith("log-"):
        log = settings.logs[name.removeprefix("log-")]
        return f"{Path(log.path).name}. {log.credit}".rstrip(". ")
    return "synthetic"


def provenance(exhibit: Exhibit, path: str, settings: Settings) -> Provenance:
    """Describe the exhibit whose result is stored at `path`."""
    stamps = stamps_behind([path])
    whole, own = _total(stamps.values()), _total([stamps[path]])
    return Provenance(
        exhibit.heading,
        f"{exhibit.stem}.{exhibit.suffixes[0]}",
        settings.variant.command(exhibit.name, exhibit.entry),
        "; ".join(filter(None, dict.fromkeys(_origin(source, settings) for source in stamps[path].inputs))),
        round(whole.work_seconds + whole.start_up_seconds, 1),
        round(own.work_seconds + own.start_up_seconds, 1),
        stamps[path].source,
    )


def write_provenance(csv: str, md: str, settings: Settings, exhibits: Results) -> list[Provenance]:
    rows = [provenance(one, path, settings) for one, path in zip(exhibits, exhibits.paths, strict=True)]
    write_text(csv, to_csv([asdict(row) for row in rows]))
    about = " ".join(filter(None, [settings.variant.notice(), NOTE]))
    write_text(md, f"# Exhibits\n\n{about}\n\n{to_markdown(HEADER, map(astuple, rows))}")
    return rows


def closing_lines(
    settings: Settings, rules: Collection[str], root: Path, shorten: Callable[[Path], object]
) -> list[str]:
    """Say how a run of these rules came out. `root` is the folder in which it ran."""
    figures, results, lines = root / settings.figures, root / settings.results, []
    if "scorecard" in rules:
        lines.append(f"Scorecard at {settings.scale} scale: {tally(load(results / 'scorecard.pickle'))}")
    for rule, name, file in (("article", "Article", "article.pdf"), ("report", "Supplement", "index.html")):
        lines += [f"{name}: {shorten(figures / file)}"] if rule in rules else []
    if not lines and any(rule.startswith(("fig-", "table-", "log-", "extra-", "study-")) for rule in rules):
        lines.append(f"Made in {shorten(figures)}")
    if "compare_runs" in rules:
        found = load(results / "verification.pickle")
        lines.append(
            found.summary + (f" See {shorten(results / 'verification.json')}" if found.differences else "")
        )
    return [*filter(None, [settings.variant.notice()]), *lines]
