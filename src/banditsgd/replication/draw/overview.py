"""The standardised residuals of the cells of Tables B.1-B.4, which open the article."""

import numpy as np
import pandas as pd

from banditsgd.replication.draw.exhibit import Drawing, uncompared_figure
from banditsgd.replication.judge import findings
from banditsgd.replication.judge.findings import AGREES, CELL, DIFFERS, EARLY, FITTED, HELD_OUT, TOO_NOISY
from banditsgd.support.style import GREY, page_figure, series

_PANELS = {FITTED: "fitted", HELD_OUT: "held out", EARLY: "B.3, earlier t"}
_COLUMNS = ["item", "published", "ours", "verdict", "basis", "key", "z", "table", "measure"]
_LIMIT = 6  # of the axis, so that a few large residuals do not flatten the others
_ITEM = r"(?P<table>\S+) (?P<model>\S+) (?P<weight>\S+) arm=(?P<arm>\d+) t=(?P<t>\d+) (?P<measure>\S+)"


def table_cells(card: pd.DataFrame) -> pd.DataFrame:
    """The scorecard's rows for cells, with a column for each part of a cell's name."""
    cells = card[card.kind == CELL]
    return cells.join(cells["item"].str.extract(_ITEM)).astype({"published": float, "t": int})


def _summary(name: str, cells: pd.DataFrame) -> str:
    """Write a sentence on one panel's residuals."""
    spread = np.sqrt((cells.z**2).mean())
    return (
        f"Of the {len(cells)} {name}, {(cells.verdict == AGREES).sum() or 'none'} agree and "
        f"{(cells.verdict == DIFFERS).sum() or 'none'} differ, and the residuals' root mean square is "
        f"{spread:.2f}."
    )


def overview(card: pd.DataFrame) -> Drawing:
    """Draw each distinct cell's standardised residual, in a panel for its basis."""
    if not (card.verdict != findings.NOT_CHECKED).any():
        return uncompared_figure(pd.DataFrame(columns=_COLUMNS))
    cells, figure = table_cells(card), page_figure(2.4)
    cells = cells[cells.distinct].sort_values(["table", "weight"], ascending=[True, False], kind="stable")
    groups = {basis: cells[cells.basis == basis] for basis in _PANELS}
    panels = figure.subplots(1, 3, sharey=True, width_ratios=[len(rows) + 4 for rows in groups.values()])
    for axes, (basis, rows) in zip(panels, groups.items(), strict=True):
        rows = rows.assign(place=range(len(rows)), height=rows.z.clip(-_LIMIT, _LIMIT))
        axes.axhspan(-2, 2, color=GREY, alpha=0.15, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.6)
        for index, measure in enumerate(("coverage", "length")):
            marks = rows[rows.measure.str.endswith(measure)]
            inside, beyond = marks[marks.z.abs() <= _LIMIT], marks[marks.z.abs() > _LIMIT]
            axes.plot(inside.place, inside.height, ls="none", ms=3, label=measure, **series(index))
            axes.plot(beyond.place, beyond.height, ls="none", ms=4, fillstyle="none", **series(index))
        places = rows.groupby("table").place
        for edge in places.min().iloc[1:]:
            axes.axvline(edge - 0.5, color=GREY, linewidth=0.4)
        axes.set_xticks(places.mean(), [f"Table B.{table[1:]}" for table in places.groups])
        axes.set(title=_PANELS[basis], xlim=(-2, len(rows) + 1), ylim=(-_LIMIT - 0.5, _LIMIT + 0.5))
        axes.tick_params(axis="x", length=0)
    panels[0].set_ylabel("standardised residual")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    closed = cells[cells.basis == findings.CLOSED_FORM]
    caption = (
        "Our value less the published one, over the standard error of that difference, for the simulated "
        f"cells of Tables B.1-B.4. The band is ±2, and open markers lie beyond ±{_LIMIT}. "
        f"{_summary('cells to which the unstated settings were fitted', groups[FITTED])} "
        f"{_summary('held-out cells', groups[HELD_OUT])} "
        f"{_summary('cells of Table B.3 for its earlier t, which were left out of the fit', groups[EARLY])} "
        f"Not drawn are {(cells.verdict == TOO_NOISY).sum()} cells that are too noisy to compare, and the "
        f"oracle lengths: {len(closed)} distinct closed forms, of which {(closed.verdict == AGREES).sum()} "
        "agree. Cells from the same runs are correlated. The data are synthetic on both sides."
    )
    return Drawing(figure, cells[_COLUMNS], caption)
