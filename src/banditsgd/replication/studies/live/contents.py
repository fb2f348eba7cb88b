"""The package's own intervals, on the logs of bandits that learn."""

from functools import partial

from banditsgd.replication.pipeline.entries import FIGURE, TABLE, Item, Runs, Summary, Topic
from banditsgd.replication.pipeline.experiment import chunk_ranges
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.replication.studies.live import exhibits
from banditsgd.replication.studies.live.clicks import live_clicks
from banditsgd.replication.studies.live.grid import live_grid
from banditsgd.replication.studies.live.starved import starved_runs
from banditsgd.replication.studies.live.summaries import click_coverage, live_coverage, starved_coverage


def topic(settings: Settings) -> Topic:
    seed, level, shrink = settings.seed, settings.level, settings.shrink
    grid = Runs("live-runs", partial(live_grid, seed, level, shrink), chunk_ranges(settings, "live", 250))
    clicks = Runs(
        "live-click-runs",
        partial(live_clicks, yahoo=settings.yahoo_analysis, seed=seed, level=level, shrink=shrink),
        chunk_ranges(settings, "live_clicks", 64),
        ("published-yahoo",),
    )
    starved = Runs(
        "live-starved-runs",
        partial(starved_runs, seed, level, shrink),
        chunk_ranges(settings, "live_starved", 250),
    )
    items = [
        ("figure", FIGURE, "Coverage of each method on a bandit's own log", exhibits.live_figure, "live"),
        ("coverage", TABLE, "Coverage and warnings on a bandit's own log", exhibits.live_table, "live"),
        (
            "clicks",
            TABLE,
            "Synthetic clicks: a live fit that explores little",
            exhibits.clicks_table,
            "live-clicks",
        ),
        (
            "starved",
            TABLE,
            "The values of arms that are seldom played",
            exhibits.starved_table,
            "live-starved",
        ),
    ]
    return Topic(
        "studies/live",
        "The package's own intervals",
        "This section tests our package, and not the paper. Its command fit estimates each arm's "
        "coefficients, and compare estimates each arm's mean reward from the logged propensities. We run "
        "bandits in synthetic environments, some of which break the linear model, and measure each "
        "interval's coverage.",
        target="extra-live",
        summaries=(
            Summary("live", live_coverage, (grid,)),
            Summary("live-clicks", click_coverage, (clicks,)),
            Summary("live-starved", starved_coverage, (starved,)),
        ),
        items=tuple(
            Item(f"extra-live-{name}", kind, title, partial(make, level=level), (source,))
            for name, kind, title, make, source in items
        ),
    )
