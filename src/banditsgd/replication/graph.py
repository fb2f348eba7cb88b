"""Every job of the workflow for one config. workflow/rules/ gives them to Snakemake."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from banditsgd.replication.catalogue import topics
from banditsgd.replication.paper.published import read_published, stand_in_coefficients
from banditsgd.replication.paper.timing import running_times
from banditsgd.replication.paper.yahoo.replay import analyse_table, analyse_yahoo, extract_yahoo
from banditsgd.replication.paper.yahoo.stand_in import write_stand_in
from banditsgd.replication.pipeline.entries import Item, Runs, Source, Summary
from banditsgd.replication.pipeline.exhibit import make_exhibit
from banditsgd.replication.pipeline.experiment import Experiment, Run, linear_model
from banditsgd.replication.pipeline.jobs import Chunks, File, Job
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.simulation.run import simulate
from banditsgd.simulation.spec import Scenario, SimulatedModel, SimulationSpec


class Graph:
    """The jobs that simulate, summarise and draw. `jobs` has each by the path of its result."""

    def __init__(self, settings: Settings, checkout: Path):
        self.settings, self.checkout = settings, checkout
        self.topics = topics(settings)
        self.summaries = {summary.name: summary for topic in self.topics for summary in topic.summaries}
        self.items = [item for topic in self.topics for item in topic.items]
        self.experiments: dict[str, Experiment] = {}
        self.runs: dict[str, Runs] = {}
        self.jobs: dict[str, Job] = {}
        model = SimulatedModel(mean=(0.0,) * settings.dimension)
        one_step = SimulationSpec(model, (Scenario(),), seed=0, times=(1,), precision=settings.precision)
        compiled = f"results/compiled/{settings.dimension}-{settings.precision}"
        self.compile = self.add("compile", compiled, simulate, one_step, range(1))
        self._replays_and_timing = self._add_replays() | {"timing": self._add_timing()}
        self.exhibits = {item.name: self.exhibit(item) for item in self.items}
        # The same exhibits from only their part of an experiment, for when they are asked for alone.
        self.parts = {item.name: self._exhibit_of_part(item) for item in self.items if item.part}
        for summary in self.summaries.values():
            self._summary(summary)

    def add(
        self,
        stage: str,
        stem: str,
        make: Callable[..., object],
        *arguments: object,
        files: Iterable[str] = (),
        after: Iterable[Job] = (),
    ) -> Job:
        """Add the job whose result is stored under `stem`, or return it if it is there already."""
        job = Job(make, arguments, f"{stem}.pickle", stage, tuple(files), tuple(after))
        return self.jobs.setdefault(job.path, job)

    def source(self, source: Source) -> Job | Chunks:
        """Give the argument that stands for one source of a summary, an exhibit or a check."""
        if isinstance(source, Experiment):
            return Job(Run, (source, self._simulations(source)))
        if isinstance(source, Runs):
            return self._runs(source)
        if source.startswith("published-"):
            return self._published(source, self.settings.show_published)
        return self._replays_and_timing.get(source) or self._summary(self.summaries[source])

    def exhibit(self, item: Item, *sources: Job | Chunks) -> Job:
        """Make the job that draws an item, from its own sources unless others are given."""
        settings, sources = self.settings, sources or tuple(map(self.source, item.sources))
        files = {suffix: f"{settings.figures}/{item.stem}.{suffix}" for suffix in item.suffixes}
        arguments = (
            item.make,
            item.heading,
            settings.scale,
            settings.variant.notice(item.entry),
            files,
            *sources,
        )
        path = f"{settings.results}/shown/{item.name}.pickle"
        job = Job(make_exhibit, arguments, path, "draw", tuple(files.values()))
        self.jobs.setdefault(path, job)
        return job

    def cheapest(self, item: Item, targets: Iterable[str]) -> Job:
        """Choose an item's job: from its part of an experiment, unless the whole is stored or is run anyway.

        A scenario's numbers depend neither on the other scenarios nor on later steps, so the bytes are the
        same. A target that is no figure or table is taken to need everything.
        """
        whole = self.exhibits[item.name]
        if item.name not in self.parts:
            return whole
        chunks = {job for job in whole.upstream if job.stage.startswith("simulate")}
        names = {key: one.name for one in self.items for key in (one.name, one.stem)}
        others = {names.get(Path(target).stem) for target in targets} - {item.name}
        is_run_anyway = any(name is None or chunks & self.exhibits[name].upstream for name in others)
        return whole if is_run_anyway or all(job.is_up_to_date() for job in chunks) else self.parts[item.name]

    def _exhibit_of_part(self, item: Item) -> Job:
        summary, name = self.summaries[str(item.sources[0])], f"only-{item.name}"
        (whole,) = summary.sources
        assert item.part and isinstance(whole, Experiment)
        self.summaries[name] = Summary(name, summary.make, (replace(item.part.of(whole), name=name),))
        return self.exhibit(item, *map(self.source, (name, *item.sources[1:])))

    def _summary(self, summary: Summary) -> Job:
        stem = f"{self.settings.results}/{summary.name}"
        if job := self.jobs.get(f"{stem}.pickle"):
            return job
        return self.add("aggregate", stem, summary.make, *map(self.source, summary.sources))

    def _chunks(self, stage: str, folder: str, parts: Iterable[range], work: Job) -> Chunks:
        """Add a job for each range of replications, which `work` gets after its own arguments."""
        stems = {part: f"{self.settings.shared}/{folder}/{part.start}-{part.stop}" for part in parts}
        jobs = (
            self.add(stage, stems[part], work.make, *work.arguments, part, after=work.after) for part in stems
        )
        return Chunks(tuple(jobs))

    def _simulations(self, experiment: Experiment) -> Chunks:
        self.experiments[name := experiment.name] = experiment
        # Seven digits are far beyond the Monte Carlo error, and take half the space.
        work = Job(partial(simulate, dtype="float32"), (experiment.spec,), after=(self.compile,))
        return self._chunks(f"simulate {name}", f"chunks/{name}", experiment.chunks, work)

    def _runs(self, runs: Runs) -> Chunks:
        self.runs[runs.name] = runs
        sources = tuple(self._published(name, is_shown=True) for name in runs.sources)
        work = Job(runs.make, sources, after=(self.compile,) if runs.uses_kernel else ())
        return self._chunks(f"run {runs.name}", f"studies/{runs.name}", runs.chunks, work)

    def _published(self, name: str, is_shown: bool) -> Job:
        return Job(read_published, (File(self.checkout / f"config/{name}.csv"), is_shown))

    def _add_timing(self) -> Job:
        settings = self.settings
        options = settings.gap, settings.epsilon, settings.steps.timing, settings.seed
        return self.add(
            "timing", f"{settings.shared}/timing", running_times, linear_model(settings), *options
        )

    def _add_replays(self) -> dict[str, Job]:
        """Add the jobs that read the click log, or write its stand-in, and that replay each log."""
        settings, shared, yahoo = self.settings, self.settings.shared, self.settings.yahoo_analysis
        truth = Job(stand_in_coefficients, (self._published("published-yahoo", True),))
        columns, path = (yahoo.articles, yahoo.features), f"{shared}/synthetic-stand-in.gz"
        size = yahoo.stand_in.lines // settings.shrink, yahoo.stand_in.concentration, yahoo.stand_in.pool
        stand_in = self.add(
            "replay",
            f"{shared}/stand-in",
            write_stand_in,
            path,
            *columns,
            truth,
            *size,
            settings.seed,
            files=[path],
        )
        path, after, known = (File(settings.yahoo), [], None) if settings.yahoo else (path, [stand_in], truth)
        clicks = self.add("replay", f"{shared}/yahoo-clicks", extract_yahoo, path, *columns, after=after)
        options = settings.seed, settings.level
        calls: dict[str, tuple[Callable[..., object], tuple[object, ...]]] = {
            f"log-yahoo-{table}": (analyse_yahoo, (clicks, epsilon, yahoo.eta, *options, known))
            for table, epsilon in yahoo.epsilons.items()
        }
        for name, log in settings.logs.items():
            calls[f"log-{name}"] = analyse_table, (replace(log, path=File(log.path)), *options)
        return {
            name: self.add("replay", f"{shared}/{name}", make, *rest) for name, (make, rest) in calls.items()
        }
