"""The table of `extra-first-version`."""

from collections.abc import Iterator

import pandas as pd

from banditsgd.replication.pipeline.exhibit import (
    WEIGHT_NAMES,
    Table,
    divergence_rule,
    readable,
    simulated,
    uncompared_table,
)
from banditsgd.replication.pipeline.findings import AGREES, DIFFERS, TOO_NOISY
from banditsgd.replication.pipeline.summary_types import Coverage
from banditsgd.replication.studies.first_version.summaries import BOTH_ARMS, CELL

_ARMS = {"0": "arm 0", "1": "arm 1", BOTH_ARMS: "mean of arms"}
_MARKS = {DIFFERS: " *", TOO_NOISY: " ?"}


def _agreeing(cells: pd.DataFrame) -> str:
    return f"{(cells.verdict == AGREES).sum()} of {len(cells)}"


def _findings(cells: pd.DataFrame) -> str:
    """Count the cells that agree, separately for coverages, simulated lengths and closed forms."""
    single = cells[cells.arm != BOTH_ARMS]
    coverages = cells[cells.measure.str.endswith("coverage")]
    means, by_arm = coverages[coverages.arm == BOTH_ARMS], coverages[coverages.arm != BOTH_ARMS]
    lengths = single[single.measure == "plugin_length"]
    apart = by_arm.groupby(CELL)[["published", "value"]].diff().abs().max()
    return (
        f"Of the coverages, {_agreeing(by_arm)} agree arm by arm. The published arms differ from each other "
        f"by up to {apart.published:.2f} and ours, whose start is symmetric in the arms, by up to "
        f"{apart.value:.2f}. As means of the two arms, {_agreeing(means)} agree, and the furthest is "
        f"{(means.value - means.published).abs().max():.3f} away. Of the plug-in lengths, "
        f"{_agreeing(lengths[lengths.verdict != TOO_NOISY])} agree, and "
        f"{(lengths.verdict == TOO_NOISY).sum()} more are too noisy to compare (?). Of the oracle's "
        f"lengths, which are closed forms, {_agreeing(single[single.measure == 'oracle_length'])} agree."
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
