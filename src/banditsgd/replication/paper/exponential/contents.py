"""Sections 5.2 and B.3: the linear experiment under the exponential policy."""

from functools import partial

from banditsgd.replication.paper.entries import cells_check, histograms_item, table_item
from banditsgd.replication.paper.exponential.claims import judge_horizon
from banditsgd.replication.pipeline.entries import Check, Topic
from banditsgd.replication.pipeline.settings import Settings


def topic(settings: Settings) -> Topic:
    horizon = partial(judge_horizon, rule=settings.scorecard, shrink=settings.shrink)
    return Topic(
        "paper/exponential",
        "The exponential policy",
        "The linear experiment again, with each arm's probability growing exponentially in its estimated "
        "reward.",
        sections="5.2 and B.3",
        items=(
            histograms_item("B6", "exponential", "non-degenerate"),
            histograms_item("B7", "exponential", "non-degenerate", "studentized"),
            histograms_item("B8", "exponential", "degenerate"),
            histograms_item("B9", "exponential", "degenerate", "studentized"),
            table_item("B3", "exponential", "Linear regression under the exponential policy"),
        ),
        checks=(cells_check(settings, "B3"), Check(horizon, ("linear", "published-simulations"))),
    )
