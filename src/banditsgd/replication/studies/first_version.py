"""The table of the paper's first version: its policy and horizons, with the recovered settings.

config/published-first-version.csv holds Table 1 of Chen, Lai, Li and Zhang, "Online Statistical Inference for
Contextual Bandits via Stochastic Gradient Descent", in its version of December 2022.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from banditsgd.method.weights import WEIGHTS
from banditsgd.replication.paper.cells import tolerance, widest_tolerance
from banditsgd.replication.pipeline.entries import TABLE, Item, Summary, Topic
from banditsgd.replication.pipeline.exhibit import (
    WEIGHT_NAMES,
    Table,
    divergence_rule,
    readable,
    simulated,
    uncompared_table,
)
from banditsgd.replication.pipeline.experiment import Run, experiment
from banditsgd.replication.pipeline.findings import AGREES, DIFFERS, NOT_CHECKED, TOO_NOISY
from banditsgd.replication.pipeline.settings import ScorecardRule, Settings
from banditsgd.replication.pipeline.summaries import coverage
from banditsgd.replication.pipeline.summary_types import Coverage, both_arms

BOTH_ARMS = "mean"
CELL = ["weight", "t", "measure"]
_COARSER_ROUNDING = 0.005 - 0.0005  # this table has two decimals, and the scorecard's rule allows for three
_ARMS = {"0": "arm 0", "1": "arm 1", BOTH_ARMS: "mean of arms"}
_MARKS = {DIFFERS: " *", TOO_NOISY: " ?"}
_HORIZONS = (20_000, 80_000)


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
    # Where a length's sd exceeds its mean, a few diverged replications decide it.
    noisy = cells.published_sd > cells.published
    close = (cells.value - cells.published).abs() <= cells.tolerance
    is_wide = cells.tolerance > list(map(widest_tolerance, cells.measure, cells.published))
    cells["verdict"] = np.select([noisy | (close & is_wide), close], [TOO_NOISY, AGREES], DIFFERS)
    return cells[[*keys, "value", "mcse", "published", "published_sd", "tolerance", "verdict"]]


def first_version(
    run: Run, published: pd.DataFrame, level: float, rule: ScorecardRule, shrink: int
) -> Coverage:
    """The judged cells, with our median lengths and counts of divergences. A shrunken run judges nothing."""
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


def _agreeing(cells: pd.DataFrame) -> str:
    noisy = (cells.verdict == TOO_NOISY).sum()
    rest = f" ({noisy} too noisy to compare)" if noisy else ""
    return f"{(cells.verdict == AGREES).sum()} of {len(cells)} agree{rest}"


def _findings(cells: pd.DataFrame) -> str:
    """Count the cells that agree, separately for coverages, simulated lengths and closed forms."""
    single = cells[cells.arm != BOTH_ARMS]
    coverages = cells[cells.measure.str.endswith("coverage")]
    means, by_arm = coverages[coverages.arm == BOTH_ARMS], coverages[coverages.arm != BOTH_ARMS]
    lengths = single[single.measure == "plugin_length"]
    apart = by_arm.groupby(CELL)[["published", "value"]].diff().abs().max()
    return (
        f"Of the coverages, arm by arm, {_agreeing(by_arm)}. The published arms differ from each other "
        f"by up to {apart.published:.2f} and ours, whose start is symmetric in the arms, by up to "
        f"{apart.value:.2f}. As means of the two arms, {_agreeing(means)}, and the furthest is "
        f"{(means.value - means.published).abs().max():.3f} away. Of the plug-in lengths, "
        f"{_agreeing(lengths)}. A ? marks a cell that is too noisy. Of the oracle's "
        f"lengths, which are closed forms, {_agreeing(single[single.measure == 'oracle_length'])}."
    )


def _beside(cells: pd.DataFrame) -> Iterator[str]:
    """Write each cell as "published / ours", with a mark unless they agree, and a noisy length's median."""
    for cell in cells.itertuples():
        published = f"{cell.published:.3f}" if cell.arm == BOTH_ARMS else f"{cell.published:.2f}"
        ours = f"{cell.value:.3f}" if cell.value < 10 else readable(cell.value)
        has_median = cell.verdict == TOO_NOISY and cell.arm != BOTH_ARMS
        median = f" (median {readable(cell.median_length)})" if has_median else ""
        yield f"{published} / {ours}{_MARKS.get(cell.verdict, '')}{median}"


def first_version_table(summary: Coverage) -> Table:
    """Show the published cells beside ours, a row for each weight, time and measure."""
    if (cells := summary.rows).empty:
        return uncompared_table(cells)
    means = cells[cells.arm == BOTH_ARMS]
    shown = pd.DataFrame(
        {
            "weight": list(means.weight.map(WEIGHT_NAMES)),
            "t": list(means.t.map("{:,}".format)),
            "measure": list(means.measure.str.replace("plugin", "plug-in").str.replace("_", " ")),
            **{name: list(_beside(cells[cells.arm == arm])) for arm, name in _ARMS.items()},
            "mcse": [readable(error, 2) for error in means.mcse],
            "diverged": list(means.blown_up),
        }
    )
    caption = (
        "Table 1 of the paper's first version (Chen, Lai, Li and Zhang, December 2022), which ran classical "
        "ε-greedy to earlier horizons. We ran it with the settings that we use for the later version, and "
        "fitted nothing to it. Each cell is published / ours, and * marks a difference beyond the "
        "scorecard's tolerance, with rounding to two decimals and the number of replications that the "
        "later tables suggest. These cells are not in the scorecard. "
        f"{_findings(cells)} mcse is our Monte Carlo standard error for one arm, and the last column is the "
        f"larger of the arms' counts. {divergence_rule(summary)} {simulated(summary)}"
    )
    return Table(shown, cells, caption, stub=2)


def topic(settings: Settings) -> Topic:
    times = tuple(sorted({max(time // settings.shrink, 1) for time in _HORIZONS}))
    grid = {"policy": "epsilon-greedy", "weight": list(WEIGHTS)}
    classical = experiment(
        settings, "first-version", "sweep", [grid], times, times, plugin_times=times, tallies=False
    )
    judge = partial(first_version, level=settings.level, rule=settings.scorecard, shrink=settings.shrink)
    title = "The first version's table, with nothing fitted to it"
    return Topic(
        "studies/first_version",
        "The paper's first version",
        "The settings that the paper omits were fitted to its tables, so agreement with those tables does "
        "not confirm them. Its first version has a table at other horizons and under another policy, to "
        "which nothing was fitted.",
        target="extra-first-version",
        summaries=(Summary("first-version", judge, (classical, "published-first-version")),),
        items=(Item("extra-first-version-table", TABLE, title, first_version_table, ("first-version",)),),
    )
