"""Section B.2: quantile regression with each weight, for unequal and for equal arms."""

from functools import partial

from banditsgd.replication.paper.entries import cells_check, histograms_item, table_item
from banditsgd.replication.pipeline.entries import Summary, Topic
from banditsgd.replication.pipeline.experiment import (
    Experiment,
    both_models,
    experiment,
    scaled_burn_in,
    union,
)
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.replication.pipeline.summaries import coverage, samples


def quantile_experiment(settings: Settings) -> Experiment:
    """Describe Table B.4 and Figures B.3 to B.5."""
    tables, grid = settings.steps.quantile_tables, both_models(settings, "greedy", loss="quantile")
    times = union(settings.steps.quantile_early, tables)
    kept = {"burn_in_times": tables, "burn_in": scaled_burn_in(settings), "tallies": False}
    return experiment(settings, "quantile", "quantile", [grid], times, tables, **kept)


def topic(settings: Settings) -> Topic:
    quantile = (quantile_experiment(settings),)
    times = union(settings.steps.quantile_early, settings.steps.quantile_tables[-1:])
    return Topic(
        "paper/quantile",
        "Quantile regression",
        f"The same design with the quantile loss at τ = {settings.tau:g}, which is not smooth. The paper "
        "gives only oracle intervals for it. Figure B.5's caption gives no t. We take Figure B.3's, with "
        "which the text pairs it.",
        sections="B.2",
        summaries=(
            Summary("quantile", partial(coverage, level=settings.level), quantile),
            Summary("quantile-samples", partial(samples, times=times), quantile),
        ),
        items=(
            histograms_item(settings, "B3", "quantile", "non-degenerate", early_time=times[0]),
            histograms_item(settings, "B4", "quantile", "non-degenerate"),
            histograms_item(settings, "B5", "quantile", "degenerate", early_time=times[0]),
            table_item("B4", "quantile", "Quantile regression, oracle intervals"),
        ),
        checks=(cells_check(settings, "B4"),),
    )
