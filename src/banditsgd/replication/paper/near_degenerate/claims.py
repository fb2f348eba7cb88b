"""What the paper says of Figures 3 and I.1."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from banditsgd.replication.paper.published import CLOSE_AFTER, SHORTER_BELOW
from banditsgd.replication.paper.thresholds import SAME
from banditsgd.replication.pipeline.claims import Claim, largest
from banditsgd.replication.pipeline.findings import Finding
from banditsgd.replication.pipeline.summary_types import Coverage, both_arms

_CLASSICAL, _MODIFIED = "epsilon-greedy", "modified-epsilon-greedy"


def _cells(sweep: Coverage, measure: str, gaps: Sequence[float]) -> pd.DataFrame:
    """Give a measure's mean over both arms, with a row for each gap and t and columns for each policy."""
    rows = sweep.rows[(sweep.rows.measure == measure) & sweep.rows.gap.isin(gaps)]
    return both_arms(rows, ["policy", "gap", "t"]).pivot(index=["gap", "t"], columns="policy")


def close_coverage(sweep: Coverage, gaps: Sequence[float], shrink: int, within: float) -> Finding:
    """Judge whether the two policies' coverage differs by less than `within` in Figure 3's later cells."""
    cells = _cells(sweep, "plugin_coverage", gaps)
    later = cells[cells.index.get_level_values("t") > CLOSE_AFTER / shrink]
    signed = later.value[_MODIFIED] - later.value[_CLASSICAL]
    differences = signed.abs()
    words = f"the two ε-greedy policies' coverage is generally close after {CLOSE_AFTER:,} steps"
    return Claim("close_coverage", words, "Section 5.1.2, Figure 3").below(
        within,
        f"The mean absolute difference in coverage over the figure's {len(later)} later cells",
        (
            differences.mean(skipna=False),
            np.sqrt((later.mcse**2).sum(axis=1, skipna=False)).mean(skipna=False),
        ),
        f"The largest is {differences.max():.3f}, and {(differences > within).sum()} exceed {within:g}. The "
        f"modified policy covers less in {(signed < 0).sum()}. The standard error is that of one cell, and "
        "so an upper bound.",
    )


def shorter_intervals(sweep: Coverage, gaps: Sequence[float]) -> Finding:
    """Judge whether the modified policy's intervals are the shorter at each of Figure 3's narrow gaps."""
    words = (
        f"the modified policy's intervals are shorter than the classical one's below gap {SHORTER_BELOW:g}"
    )
    claim = Claim("shorter_intervals", words, "Section 5.1.2, Figure 3")
    if not (narrow := [gap for gap in gaps if gap < SHORTER_BELOW]):
        return claim.not_checked("No such gap was simulated.")
    cells, time = _cells(sweep, "plugin_length", narrow), sweep.judged_at[-1]
    ratios = (cells.value[_MODIFIED] / cells.value[_CLASSICAL]).where(np.isfinite(cells.value).all(axis=1))
    errors = ratios * np.sqrt(((cells.mcse / cells.value) ** 2).sum(axis=1, skipna=False))
    return claim.below(
        1,
        f"The largest ratio of modified to classical length at t = {time:,}",
        largest(ratios.xs(time, level="t"), errors.xs(time, level="t")),
        f"Over all t, the ratio is below 1 in {(ratios < 1).sum()} of {len(ratios)} cells. The paper says "
        f"nothing of wider gaps, so no cutoff at {SHORTER_BELOW:g} is judged.",
    )


def figure_i1(sweep: Coverage, gaps: Sequence[float]) -> Finding:
    """Describe our Figure I.1. What the paper's shows cannot be judged without its image."""
    cells = _cells(sweep, "plugin_length", gaps)
    lengths, errors = (cells[part][_CLASSICAL].groupby("t").mean() for part in ("value", "mcse"))
    change = (lengths / lengths.iloc[-1] - 1).abs()
    modified, classical = (cells.value[policy].unstack("t") for policy in (_MODIFIED, _CLASSICAL))
    by_gap = classical.iloc[:, -1]
    reached = (modified > (1 - SAME) * classical).sum()
    words = "in Figure I.1 the length under classical ε-greedy remains constant"
    return Claim("figure_i1", words, "Section I.1, Figure I.1").not_checked(
        "We have neither the paper's image nor its grid of t. In our figure the length differs from its last "
        f"value by up to {change.max():.0%}: it is {lengths.iloc[0]:.2f} at t = {lengths.index[0]:,} and "
        f"{lengths.iloc[-1]:.2f} at {lengths.index[-1]:,}, where it varies by "
        f"{by_gap.max() / by_gap.min() - 1:.1%} between the gaps. The modified policy comes within "
        f"{SAME:.0%} of the classical length at {reached.iloc[0]} of {len(modified)} gaps at the first t, "
        f"and at {reached.iloc[-1]} at the last.",
        largest(change, errors / lengths.iloc[-1]),
    )
