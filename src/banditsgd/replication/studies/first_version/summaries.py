"""Each cell of the first version's table beside ours, for each arm and for the mean of the arms.

config/published-first-version.csv holds Table 1 of Chen, Lai, Li and Zhang, "Online Statistical Inference for
Contextual Bandits via Stochastic Gradient Descent", in its version of December 2022.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from banditsgd.replication.paper.cells import tolerance
from banditsgd.replication.pipeline.experiment import Run
from banditsgd.replication.pipeline.findings import AGREES, DIFFERS, NOT_CHECKED, TOO_NOISY
from banditsgd.replication.pipeline.settings import ScorecardRule
from banditsgd.replication.pipeline.summaries import coverage
from banditsgd.replication.pipeline.summary_types import Coverage, both_arms

BOTH_ARMS = "mean"
CELL = ["weight", "t", "measure"]
_COARSER_ROUNDING = 0.005 - 0.0005  # this table has two decimals, and the scorecard's rule allows for three


def _with_mean_of_arms(cells: pd.DataFrame) -> pd.DataFrame:
    """Add rows for the mean of the two arms, whose published errors are taken to be independent."""
    published = cells.groupby(CELL, sort=False).agg(
        published=("published", "mean"),
        published_sd=("published_sd", lambda sds: np.linalg.norm(sds) / len(sds)),
    )
    means = both_arms(cells, CELL).join(published, on=CELL).assign(arm=BOTH_ARMS)
    return pd.concat([cells.astype({"arm": str}), means], ignore_index=True)


def judged_cells(ours: pd.DataFrame, published: pd.DataFrame, rule: ScorecardRule) -> pd.DataFrame:
    """Judge each published cell, and each mean of two arms' cells, by the scorecard's rule."""
    keys = [*CELL, "arm"]
    pairs = published.fillna({"published_sd": 0.0}).merge(ours[[*keys, "value", "mcse"]], on=keys, how="left")
    cells = _with_mean_of_arms(pairs)
    cells["tolerance"] = [
        tolerance(cell.published_sd, cell.mcse, rule) + _COARSER_ROUNDING for cell in cells.itertuples()
    ]
    # Where a length's sd exceeds its mean, a few replications that blew up decide it.
    noisy = cells.published_sd > cells.published
    close = (cells.value - cells.published).abs() <= cells.tolerance
    cells["verdict"] = np.select([noisy, close], [TOO_NOISY, AGREES], DIFFERS)
    return cells[[*keys, "value", "mcse", "published", "published_sd", "tolerance", "verdict"]]


def first_version(
    run: Run, published: pd.DataFrame, level: float, rule: ScorecardRule, shrink: int
) -> Coverage:
    """The judged cells, with our median lengths and counts of blow-ups. A shrunken run judges nothing."""
    summary = coverage(run, level)
    published = published.assign(t=(published.t // shrink).clip(lower=1))
    cells = judged_cells(summary.rows, published, rule)
    if shrink > 1:
        cells["verdict"] = NOT_CHECKED
    counts = summary.rows[summary.rows.measure == "blown_up"]
    most = counts.groupby(["weight", "t"]).value.max().astype(int).rename("blown_up")
    medians = summary.rows[summary.rows.measure == "plugin_length_median"]
    medians = medians.assign(
        measure="plugin_length", arm=medians.arm.astype(str), median_length=medians.value
    )
    cells = cells.merge(medians[[*CELL, "arm", "median_length"]], how="left")
    return replace(summary, rows=cells.join(most, on=["weight", "t"]))
