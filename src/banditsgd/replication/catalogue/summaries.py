"""The studies and summaries that figures, tables and the scorecard name as their sources."""

from collections.abc import Mapping
from functools import partial

from banditsgd.replication.catalogue.entries import Study, Summary
from banditsgd.replication.plan.experiment import Experiment, union
from banditsgd.replication.plan.settings import Settings
from banditsgd.replication.summaries.remainder import remainder
from banditsgd.replication.summaries.simulations import closed_form_lengths, coverage, paths, samples


def studies(settings: Settings) -> list[Study]:
    return []


def summaries(settings: Settings, experiments: Mapping[str, Experiment]) -> list[Summary]:
    steps, intervals = settings.steps, partial(coverage, level=settings.level)
    linear_times = union(steps.transition, steps.linear_tables[-1:])
    quantile_times = union(steps.quantile_early, steps.quantile_tables[-1:])
    return [
        Summary("linear", intervals, ("linear",)),
        Summary("linear-paths", paths, ("linear",)),
        Summary("linear-samples", partial(samples, times=linear_times), ("linear",)),
        Summary("quantile", intervals, ("quantile",)),
        Summary("quantile-samples", partial(samples, times=quantile_times), ("quantile",)),
        Summary("sweep", intervals, ("sweep",)),
        Summary("sweep-paths", paths, ("sweep",)),
        Summary("closed-form", partial(closed_form_lengths, experiments["sweep"], settings.level)),
        Summary("remainder", remainder, ("bahadur",)),
    ]
