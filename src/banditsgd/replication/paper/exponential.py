"""Sections 5.2 and B.3: the linear experiment under the exponential policy."""

import math
from functools import partial

import pandas as pd

from banditsgd.replication.paper.cells import paired_cells
from banditsgd.replication.paper.entries import cells_check, histograms_item, table_item
from banditsgd.replication.pipeline.entries import Check, Topic
from banditsgd.replication.pipeline.findings import AGREES, DIFFERS, HORIZON, NOT_CHECKED, TOO_NOISY, Finding
from banditsgd.replication.pipeline.settings import ScorecardRule, Settings
from banditsgd.replication.pipeline.summary_types import Coverage


def judge_horizon(
    summary: Coverage, published: pd.DataFrame, rule: ScorecardRule, shrink: int = 1
) -> Finding:
    """Count how many of Table B.3's cells for its earlier t agree with our run to its later one."""
    pairs = paired_cells(summary, published, "B3", rule, shrink)
    early, late = pairs.t.min(), pairs.t.max()
    item = f"Table B.3's cells for t = {early:,} match our run to {late:,}"
    row = partial(Finding, item, kind=HORIZON, key="b3_horizon")
    at_early, at_late = (pairs.verdict[(pairs.t == early) & (pairs.our_t == time)] for time in (early, late))
    if at_early.empty or at_late.empty:
        return row("", math.nan, math.nan, NOT_CHECKED, "This run has no result at one of those times.")
    agreeing, differing = (int((at_late == verdict).sum()) for verdict in (AGREES, DIFFERS))
    evidence = (
        f"Of those {len(at_late)} cells, {agreeing} agree with our run to {late:,} and {differing} differ "
        f"from it (threshold: none differs, and most agree). Against our run to {early:,}, "
        f"{(at_early == AGREES).sum()} agree and {(at_early == DIFFERS).sum()} differ."
    )
    verdict = DIFFERS if differing else AGREES if 2 * agreeing > len(at_late) else TOO_NOISY
    return row(len(at_late), agreeing, math.nan, verdict, evidence)


def topic(settings: Settings) -> Topic:
    horizon = partial(judge_horizon, rule=settings.scorecard, shrink=settings.shrink)
    return Topic(
        "paper/exponential",
        "The exponential policy",
        "The linear experiment again, with each arm's probability growing exponentially in its estimated "
        "reward.",
        sections="5.2 and B.3",
        items=(
            histograms_item(settings, "B6", "exponential", "non-degenerate"),
            histograms_item(settings, "B7", "exponential", "non-degenerate", "studentized"),
            histograms_item(settings, "B8", "exponential", "degenerate"),
            histograms_item(settings, "B9", "exponential", "degenerate", "studentized"),
            table_item("B3", "exponential", "Linear regression under the exponential policy"),
        ),
        checks=(cells_check(settings, "B3"), Check(horizon, ("linear", "published-simulations"))),
    )
