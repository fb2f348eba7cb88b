"""Coverage when the features are not centred."""

from functools import partial

import pandas as pd

from banditsgd.replication.pipeline.entries import FIGURE, TABLE, Item, Runs, Summary, Topic
from banditsgd.replication.pipeline.experiment import chunk_ranges, linear_model
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.replication.studies.uncentred import exhibits
from banditsgd.replication.studies.uncentred.fits import fitted_logs
from banditsgd.replication.studies.uncentred.plan import LARGE, MODERATE, uncentred_experiments
from banditsgd.replication.studies.uncentred.summaries import uncentred

_LOG_ROWS = 20_000


def topic(settings: Settings) -> Topic:
    level = settings.level
    fits = partial(
        fitted_logs,
        model=linear_model(settings),
        means=(0.0, MODERATE, LARGE),
        gap=settings.gap,
        epsilon=settings.epsilon,
        rows=max(_LOG_ROWS // settings.shrink, 1),
        seed=settings.seed,
        level=level,
    )
    logs = Runs("uncentred-logs", fits, chunk_ranges(settings, "slopes", 250))
    items = [
        (
            "figure",
            FIGURE,
            "Coverage against the features' mean",
            exhibits.coverage_against_mean,
            "uncentred",
        ),
        (
            "controls",
            TABLE,
            "What changes the coverage with uncentred features",
            exhibits.controls_table,
            "uncentred",
        ),
        ("fit", TABLE, "The package's own fit with uncentred features", exhibits.fit_table, "uncentred-logs"),
    ]
    return Topic(
        "studies/uncentred",
        "Features that are not centred",
        "The paper's features have mean 0, so each arm is the better one half of the time. With another "
        "mean, one arm is seldom played. This study asks whether the burn-in still repairs the intervals.",
        target="extra-uncentred",
        summaries=(
            Summary("uncentred", partial(uncentred, level=level), uncentred_experiments(settings)),
            Summary("uncentred-logs", partial(pd.concat, ignore_index=True), (logs,)),
        ),
        items=tuple(
            Item(f"extra-uncentred-{name}", kind, title, partial(make, level=level), (source,))
            for name, kind, title, make, source in items
        ),
    )
