"""The table of the paper's first version: its policy and horizons, with today's settings."""

from functools import partial

from banditsgd.method.weights import WEIGHTS
from banditsgd.replication.pipeline.entries import TABLE, Item, Summary, Topic
from banditsgd.replication.pipeline.experiment import experiment
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.replication.studies.first_version.exhibits import first_version_table
from banditsgd.replication.studies.first_version.summaries import first_version

_HORIZONS = (20_000, 80_000)


def topic(settings: Settings) -> Topic:
    times = tuple(sorted({max(time // settings.shrink, 1) for time in _HORIZONS}))
    grid = {"policy": "epsilon-greedy", "weight": list(WEIGHTS)}
    classical = experiment(
        settings, "first-version", "sweep", [grid], times, times, plugin_times=times, tallies=False
    )
    judge = partial(first_version, level=settings.level, rule=settings.scorecard, shrink=settings.shrink)
    title = "The first version's table, with nothing fitted to it"
    return Topic(
        "studies/first_version",
        "The paper's first version",
        "The settings that the paper omits were fitted to its tables, so agreement with those tables does "
        "not confirm them. Its first version has a table at other horizons and under another policy, to "
        "which nothing was fitted.",
        target="extra-first-version",
        summaries=(Summary("first-version", judge, (classical, "published-first-version")),),
        items=(Item("extra-first-version-table", TABLE, title, first_version_table, ("first-version",)),),
    )
