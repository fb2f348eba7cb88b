"""The settings that we recovered from the paper's tables, and the range of each that fits them."""

from functools import partial

from banditsgd.replication.paper.linear.contents import linear_experiment
from banditsgd.replication.paper.quantile import quantile_experiment
from banditsgd.replication.pipeline.entries import FIGURE, TABLE, Item, Summary, Topic
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.replication.studies.recovery import exhibits
from banditsgd.replication.studies.recovery.plan import recovery_experiments
from banditsgd.replication.studies.recovery.summaries import misfits, rejudged


def topic(settings: Settings) -> Topic:
    linear, quantile = linear_experiment(settings), quantile_experiment(settings)
    fitted, held_out = recovery_experiments(settings, linear.spec, quantile.spec)
    misfit = partial(misfits, experiments=(linear, quantile), rule=settings.scorecard, shrink=settings.shrink)
    claims = partial(rejudged, tables=linear, transition=settings.steps.transition, level=settings.level)
    both = ("recovery", "recovery-claims")
    return Topic(
        "studies/recovery",
        "The recovered settings",
        "How far can each setting that we recovered be moved before the paper's tables stop fitting, and do "
        "its claims change over that range?",
        target="extra-recovery",
        summaries=(
            Summary("recovery", misfit, (fitted, held_out, "linear", "quantile", "published-simulations")),
            Summary("recovery-claims", claims, (fitted,)),
        ),
        items=(
            Item("extra-recovery-misfit", FIGURE, "Which settings fit the tables", exhibits.misfit, both[:1]),
            Item(
                "extra-recovery-ranges", TABLE, "The range of each setting", exhibits.recovered_ranges, both
            ),
            Item("extra-recovery-claims", TABLE, "The claims in that range", exhibits.recovered_claims, both),
        ),
    )
