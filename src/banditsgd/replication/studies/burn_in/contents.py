"""Intervals after a burn-in: in the paper's tables, under more policies, and at more rates of exploration."""

from functools import partial

from banditsgd.method.weights import WEIGHTS
from banditsgd.replication.pipeline.entries import FIGURE, TABLE, Check, Item, Summary, Topic
from banditsgd.replication.pipeline.experiment import Experiment, both_models, experiment, scaled_burn_in
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.replication.pipeline.summaries import coverage, paths
from banditsgd.replication.studies.burn_in import claims, exhibits
from banditsgd.replication.studies.burn_in.summaries import closed_form_lengths


def policies_experiment(settings: Settings) -> Experiment:
    """Describe Thompson sampling, a decaying ε and a range of ε, each with and without the burn-in."""
    extras, times = settings.extras, settings.steps.grid
    grids = [
        both_models(settings, "thompson", policy="thompson", floor=extras.thompson_floor),
        both_models(settings, "decaying", epsilon_decay=extras.epsilon_decay),
        {"study": "exploring", "weight": list(WEIGHTS), "epsilon": sorted(extras.epsilons)},
    ]
    kept = {"plugin_times": times[-1:], "burn_in_times": times[-1:], "burn_in": scaled_burn_in(settings)}
    return experiment(settings, "policies", "sweep", grids, times, random_scaling=False, **kept)


def topic(settings: Settings) -> Topic:
    policies, targets, tables = policies_experiment(settings), settings.extras.targets, ("linear", "quantile")
    return Topic(
        "studies/burn_in",
        "Intervals after a burn-in",
        "The paper's estimate averages every iterate, the earliest too. We leave the early ones out, and "
        "compare the intervals.",
        summaries=(
            Summary("policies", partial(coverage, level=settings.level), (policies,)),
            Summary("policies-paths", paths, (policies,)),
            Summary("closed-form", partial(closed_form_lengths, policies, settings.level)),
        ),
        items=(
            Item(
                "extra-coverage-figure",
                FIGURE,
                "Coverage without and with a burn-in, for centred features",
                partial(exhibits.coverage_figure, targets=targets),
                tables,
            ),
            Item(
                "extra-coverage",
                TABLE,
                "The paper's intervals beside ours",
                partial(exhibits.comparison_table, targets=targets),
                tables,
            ),
            Item(
                "extra-policies",
                FIGURE,
                "Coverage under Thompson sampling and decaying ε",
                partial(exhibits.policies, targets=targets),
                ("policies",),
            ),
            Item(
                "extra-exploration",
                FIGURE,
                "Regret and interval length against the rate of exploration",
                exhibits.exploration,
                ("policies", "policies-paths", "closed-form"),
            ),
        ),
        checks=(
            Check(claims.exact_in_the_limit, ("linear",)),
            Check(claims.variance_as_epsilon_falls, ("policies",)),
        ),
    )
