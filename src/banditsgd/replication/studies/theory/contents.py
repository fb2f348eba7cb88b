"""The paper's theorems on weights, policies and rates, each beside a simulation."""

from functools import partial

from banditsgd.replication.pipeline.entries import FIGURE, TABLE, Check, Item, Summary, Topic
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.replication.studies.theory import claims, exhibits
from banditsgd.replication.studies.theory.plan import theory_experiments
from banditsgd.replication.studies.theory.summaries import theory


def topic(settings: Settings) -> Topic:
    source, equal_arms = ("theory",), partial(exhibits.equal_arms, level=settings.level)
    return Topic(
        "studies/theory",
        "The paper's theorems",
        "The paper proves more than it simulates. Here its statements on weights, policies and rates are "
        "each compared with a simulation. The distance from a limit is the largest error in the coverage "
        "of that normal law's central intervals, over levels from 5% to 95%.",
        target="extra-theory",
        summaries=(Summary("theory", partial(theory, level=settings.level), theory_experiments(settings)),),
        items=(
            Item(
                "extra-theory-variance",
                FIGURE,
                "Which weight gives the least variance",
                exhibits.variance,
                source,
            ),
            Item(
                "extra-theory-remainder",
                FIGURE,
                "The Bahadur remainder and its bounds",
                exhibits.remainder,
                source,
            ),
            Item(
                "extra-theory-uniformity",
                FIGURE,
                "Is the limit reached at every gap?",
                exhibits.uniformity,
                source,
            ),
            Item(
                "extra-theory-equal-arms", FIGURE, "Classical ε-greedy between equal arms", equal_arms, source
            ),
            Item(
                "extra-theory-claims",
                TABLE,
                "The theorems, judged",
                partial(exhibits.theory_claims, show_published=settings.show_published),
                source,
            ),
        ),
        checks=(Check(claims.theorems, source),),
    )
