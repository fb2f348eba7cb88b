"""Figures 3 and I.1: both ε-greedy policies over a grid of gaps between the arms."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from banditsgd.replication.aggregate.summaries import Coverage, both_arms
from banditsgd.replication.draw.exhibit import Drawing, most_diverged, readable, simulated
from banditsgd.replication.published import CLOSE_AFTER, SHORTER_BELOW
from banditsgd.support.style import DIFFERENCES, HEATMAP, INK, PALE, page_figure

_CLASSICAL, _MODIFIED, _DIFFERENCE = "epsilon-greedy", "modified-epsilon-greedy", "modified minus classical"
_TITLES = {_CLASSICAL: "classical ε-greedy", _MODIFIED: "modified ε-greedy", _DIFFERENCE: _DIFFERENCE}
_COVERAGE, _LENGTH = "plugin_coverage", "plugin_length"


def _with_differences(cells: pd.DataFrame) -> pd.DataFrame:
    """Add rows for modified minus classical. Their standard errors treat the two as independent."""
    classical, modified = (
        cells[cells.policy == policy].set_index(["gap", "t", "measure"]) for policy in (_CLASSICAL, _MODIFIED)
    )
    differences = modified.assign(
        policy=_DIFFERENCE,
        value=modified.value - classical.value,
        mcse=np.hypot(modified.mcse, classical.mcse),
    )
    return pd.concat([cells, differences.reset_index()], ignore_index=True)


def _draw_row(figure: Figure, panels: np.ndarray, rows: pd.DataFrame, label: str) -> None:
    """Draw one measure under each policy on one linear colour scale, and the difference on another."""
    finite = rows[np.isfinite(rows.value)]
    levels, differences = (
        finite.value[finite.policy != _DIFFERENCE],
        finite.value[finite.policy == _DIFFERENCE],
    )
    widest = max(differences.abs(), default=0) or 1
    scales = (
        (panels[:2], HEATMAP, Normalize(min(levels, default=0), max(levels, default=1)), label),
        (panels[2:], DIFFERENCES, Normalize(-widest, widest), "difference"),
    )
    policies = iter(_TITLES)
    for group, colours, norm, name in scales:
        for axes in group:
            cells = rows[rows.policy == next(policies)].pivot(index="gap", columns="t", values="value")
            image = axes.pcolormesh(cells.columns / 1000, range(len(cells)), cells, cmap=colours, norm=norm)
            image.set(edgecolor="face", linewidth=0.2)  # or a PDF viewer shows seams between the cells
            axes.set_facecolor(PALE)
        figure.colorbar(image, ax=list(group), label=name, pad=0.03 / len(group), aspect=14)


def _mark_thresholds(grid: np.ndarray, gaps: Sequence[float], times: pd.Series) -> None:
    """Mark the t and the gap at which the paper's claims on coverage and on length begin to apply."""
    look = {"color": INK, "linestyle": ":", "path_effects": [withStroke(linewidth=2.2, foreground="white")]}
    for covers, lengths in grid.T:
        if times.min() < CLOSE_AFTER < times.max():
            covers.axvline(CLOSE_AFTER / 1000, **look)
        if max(gaps) >= SHORTER_BELOW:
            lengths.axhline(np.interp(SHORTER_BELOW, sorted(gaps), range(len(gaps))), **look)


def heatmaps(sweep: Coverage, gaps: Sequence[float], show_published: bool = True) -> Drawing:
    """Draw the coverage and the length under each policy, and their differences, for these gaps."""
    chosen = sweep.rows[sweep.rows.gap.isin(gaps)]
    cells = both_arms(chosen[chosen.measure.isin([_COVERAGE, _LENGTH])], ["policy", "gap", "t", "measure"])
    data, figure = _with_differences(cells), page_figure(3.1)
    covers, lengths = (cells[cells.measure == measure] for measure in (_COVERAGE, _LENGTH))
    grid = figure.subplots(2, 3, sharex=True, sharey=True)
    _draw_row(figure, grid[0], data[data.measure == _COVERAGE], "coverage")
    _draw_row(figure, grid[1], data[data.measure == _LENGTH], "length × √t")
    for (top, bottom), title in zip(grid.T, _TITLES.values(), strict=True):
        top.set_title(title)
        bottom.set_xlabel("t (thousands)")
    ticks = list(enumerate(sorted(set(gaps))))[:: -1 - len(gaps) // 8]
    for axes in grid[:, 0]:
        axes.set_yticks([row for row, _ in ticks], [f"{gap:g}" for _, gap in ticks])
        axes.set_ylabel("gap between arms")
    sentences = [
        f"Coverage (top) and mean length (bottom) of {sweep.level:.0%} plug-in intervals with sqrt-IPW "
        "weights, averaged over both arms. The grid and the kind of interval are our choice. The colour "
        "scales are linear. On the right, orange is negative and purple "
        f"positive. The highest coverage is {covers.value.max():.3f}, and its Monte Carlo standard error is "
        f"at most {covers.mcse.max():.3f} in any cell."
    ]
    if not np.isfinite(lengths.value).all():
        sentences.append("Grey cells have no finite mean length.")
    if show_published and min(gaps) < SHORTER_BELOW:
        _mark_thresholds(grid, gaps, cells.t)
        sentences.append(
            f"Dotted lines mark the paper's claims: the coverages are close after t = {CLOSE_AFTER:,}, and "
            f"the modified policy's intervals are shorter below gap {SHORTER_BELOW:g}."
        )
    elif show_published:
        first, last = lengths[lengths.policy == _CLASSICAL].groupby("t").value.mean().iloc[[0, -1]]
        sentences.append(
            "The paper describes the classical length as constant; here it goes from "
            f"{readable(first, 2)} to {readable(last, 2)}."
        )
    sentences += [most_diverged(chosen.value[chosen.measure == "blown_up"]), simulated(sweep)]
    return Drawing(figure, data, " ".join(sentences))
