"""The jobs that come after the exhibits: the scorecard, the comparison, the record and the documents."""

import os
from collections.abc import Callable, Collection, Sequence
from contextlib import chdir
from functools import partial
from pathlib import Path

from banditsgd.replication.graph import Graph
from banditsgd.replication.pipeline.entries import FIGURE, Item
from banditsgd.replication.pipeline.execution import log_of
from banditsgd.replication.pipeline.jobs import File, Job
from banditsgd.replication.pipeline.settings import REFERENCE
from banditsgd.replication.report import overview
from banditsgd.replication.report.article import QUOTED, write_article
from banditsgd.replication.report.page import TEMPLATES, write_supplement
from banditsgd.replication.report.provenance import plan_row, write_provenance
from banditsgd.replication.report.record import write_record
from banditsgd.replication.verdict.scorecard import require_explained, tally, write_scorecard
from banditsgd.replication.verify.comparison import require_verified, write_verification

OVERVIEW = Item("overview", FIGURE, overview.HEADING, overview.overview, ())


class ReportJobs:
    def __init__(self, graph: Graph):
        self._graph, settings = graph, graph.settings
        figures, exhibits = settings.figures, list(graph.exhibits.values())
        templates = [File(path) for path in sorted(TEMPLATES.glob("*.html"))]
        self.started = f"{settings.results}/started"

        self.scorecard = self._scorecard()
        self.overview = graph.exhibit(OVERVIEW, self.scorecard)
        drawn = [*exhibits, self.overview]
        self.record = self._add(
            "record",
            write_record,
            [f"{figures}/record.json"],
            settings,
            self._logs_by_stage([*drawn, self.scorecard]),
            os.path.relpath(graph.checkout),
            self.started,
            after=[*drawn, self.scorecard],
        )
        rows = [
            plan_row(item, topic.folder, graph.exhibits[item.name], settings)
            for topic in graph.topics
            for item in topic.items
        ]
        tables = [f"{figures}/exhibits.{suffix}" for suffix in ("csv", "md")]
        self.provenance = self._add(
            "provenance", write_provenance, tables, settings.variant.notice(), *rows, after=exhibits
        )
        self.report = self._add(
            "report",
            write_supplement,
            [f"{figures}/index.html"],
            templates,
            settings,
            graph.topics,
            self.scorecard,
            self.record,
            self.provenance,
            self.overview,
            *exhibits,
        )
        self.article = self._add(
            "article",
            write_article,
            [f"{figures}/article.pdf"],
            File(TEMPLATES / "article.typ"),
            settings,
            after=[self.scorecard, *(job for job in drawn if Path(job.path).stem in QUOTED)],
        )
        self.compare_runs = self._add(
            "verification",
            write_verification,
            [f"{settings.results}/verification.json"],
            File(graph.checkout / REFERENCE),
            settings,
            self.scorecard,
            after=exhibits,
        )
        self.verify = Job(require_verified, (self.compare_runs, *self.compare_runs.files))
        self.check = Job(require_explained, (self.scorecard,))
        self.everything = [
            *drawn,
            self.scorecard,
            self.record,
            self.provenance,
            self.report,
            self.article,
            self.compare_runs,
        ]

    def closing_lines(
        self, rules: Collection[str], root: Path, shorten: Callable[[Path], object]
    ) -> list[str]:
        """Say how a run of these rules came out. `root` is the folder in which it ran."""
        settings, lines = self._graph.settings, []
        with chdir(root):
            if "scorecard" in rules:
                lines.append(f"Scorecard at {settings.scale} scale: {tally(self.scorecard.result())}")
            found = self.compare_runs.result() if "compare_runs" in rules else None
        for rule, name, job in (("article", "Article", self.article), ("report", "Supplement", self.report)):
            lines += [f"{name}: {shorten(root / job.files[0])}"] if rule in rules else []
        if not lines and any(item.name in rules for item in self._graph.items):
            lines.append(f"Made in {shorten(root / settings.figures)}")
        if found:
            listed = f" See {shorten(root / self.compare_runs.files[0])}" if found.differences else ""
            lines.append(found.summary + listed)
        return [*filter(None, [settings.variant.notice()]), *lines]

    def _add(
        self,
        name: str,
        write: Callable[..., object],
        files: list[str],
        *arguments: object,
        after: Sequence[Job] = (),
    ) -> Job:
        stem = f"{self._graph.settings.results}/{name}"
        return self._graph.add("", stem, write, *files, *arguments, files=files, after=after)

    def _scorecard(self) -> Job:
        graph, settings = self._graph, self._graph.settings
        is_compared = settings.show_published
        checks = [(topic.folder, check) for topic in graph.topics for check in topic.checks if is_compared]
        write = partial(
            write_scorecard,
            rule=settings.scorecard,
            folders=[folder for folder, _ in checks],
            scale=settings.scale,
            judged=settings.is_judged,
            notice=settings.variant.notice(""),
        )
        files = [f"{settings.figures}/scorecard.{suffix}" for suffix in ("csv", "md")]
        found = (Job(check.make, tuple(map(graph.source, check.sources))) for _, check in checks)
        return graph.add("judge", f"{settings.results}/scorecard", write, *files, *found, files=files)

    def _logs_by_stage(self, jobs: list[Job]) -> dict[str, list[str]]:
        needed = frozenset[Job]().union(*(job.upstream for job in jobs))
        logs: dict[str, list[str]] = {}
        for job in self._graph.jobs.values():
            if job in needed:
                logs.setdefault(job.stage, []).append(log_of(job.path))
        return logs
