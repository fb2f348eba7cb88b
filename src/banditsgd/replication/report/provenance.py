"""For each figure and table: the command that makes it, where its data come from, and what it costs."""

from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass
from pathlib import Path

from banditsgd.replication.pipeline.entries import Item, Source
from banditsgd.replication.pipeline.execution import log_of
from banditsgd.replication.pipeline.jobs import Job
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.replication.report.record import stage
from banditsgd.support.files import write_text
from banditsgd.support.text import to_csv, to_markdown

HEADER = ("exhibit", "file", "command", "data", "seconds from nothing", "seconds to redraw", "source folder")
NOTE = (
    "Times are the sum of the jobs' CPU times. From nothing, they count every job that an exhibit needs, "
    "so exhibits that share simulations each count them. A job whose log was cleared counts as zero."
)


@dataclass(frozen=True)
class Provenance:
    exhibit: str
    file: str
    command: str
    data: str
    seconds: float
    redraw_seconds: float
    folder: str  # or module, under src/banditsgd/replication


def _origin(source: Source, settings: Settings) -> str:
    """Say where the data of one of an exhibit's sources come from."""
    name = source if isinstance(source, str) else ""
    if name.startswith("published-"):
        return f"the paper's tables (config/{name}.csv)" if settings.show_published else ""
    if name.startswith("log-yahoo"):
        return "Yahoo! Webscope R6A, licensed" if settings.yahoo else "a synthetic stand-in for the Yahoo log"
    if name.startswith("log-"):
        log = settings.logs[name.removeprefix("log-")]
        return f"{Path(log.path).name}. {log.credit}".rstrip(". ")
    return "synthetic"


def _seconds(logs: Sequence[str]) -> float:
    cost = stage(logs)
    return round(cost.work_seconds + cost.start_up_seconds, 1)


def _provenance(item: Item, folder: str, settings: Settings, logs: Sequence[str], own_log: str) -> Provenance:
    return Provenance(
        item.heading,
        f"{item.stem}.{item.suffixes[0]}",
        settings.variant.command(item.name, item.entry),
        "; ".join(filter(None, dict.fromkeys(_origin(source, settings) for source in item.sources))),
        _seconds(logs),
        _seconds([own_log]),
        folder,
    )


def plan_row(item: Item, folder: str, drawing: Job, settings: Settings) -> Job:
    """Plan an exhibit's row. Its times can be read only once `drawing` has run."""
    logs = sorted(log_of(job.path) for job in drawing.upstream)
    return Job(_provenance, (item, folder, settings, logs, log_of(drawing.path)))


def write_provenance(csv: str, markdown: str, notice: str, *rows: Provenance) -> tuple[Provenance, ...]:
    write_text(csv, to_csv([asdict(row) for row in rows]))
    about = " ".join(filter(None, [notice, NOTE]))
    write_text(markdown, f"# Exhibits\n\n{about}\n\n{to_markdown(HEADER, map(astuple, rows))}")
    return rows
