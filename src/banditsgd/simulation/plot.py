"""Plot a study's coverage and length, with a row for each cell and a marker for each interval method."""

import textwrap
from collections.abc import Sequence
from itertools import chain, cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from banditsgd.simulation.frames import shown_labels
from banditsgd.simulation.interval_methods import METHODS, record_name
from banditsgd.simulation.measures import ALL_ARMS, CellValues, by_cell
from banditsgd.simulation.study import Study
from banditsgd.support.style import COLOURS, GREY, INK, literal, plain_log_ticks, series, styled

WIDTH, _MOST_HEIGHT = 6.3, 60.0  # inches
_MORE_COLOURS = ("#000000", "#882255", "#999933", "#332288", "#44AA99")  # black, and four of Tol's
_MORE_MARKERS = "Xh<pd8"
_TICK_STEPS = [1, 2, 2.5, 5, 10]
_WIDEST_RATIO = 1000  # of lengths on the axis; a diverged cell's would squeeze all the others


def _row_label(labels: list[str]) -> str:
    return literal(
        textwrap.fill(", ".join(label for label in labels if label != "-"), 30, max_lines=2, placeholder="…")
    )


def _length_axis(axes: Axes, lengths: np.ndarray) -> float:
    """Choose the scale of the lengths, and return the greatest that it shows."""
    shown = lengths[np.isfinite(lengths) & (lengths > 0)]
    if not len(shown):
        return 1.0
    shown = shown[shown <= _WIDEST_RATIO * shown.min()]
    if shown.max() > 5 * shown.min():
        axes.set_xscale("log")
        if shown.max() < 20 * shown.min():
            plain_log_ticks(axes.xaxis)
        else:
            axes.xaxis.set_major_formatter("{x:g}")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=_TICK_STEPS))
    return float(shown.max())


def _numbers(method: str, values: CellValues, target: str, t: int) -> list[tuple[float, float]]:
    """Give the coverage and the median length, each with its error. The oracle has one length."""
    measures = "coverage", "length" if method == "oracle" else "length_median"
    return [values.get((target, t, record_name(method, measure)), (np.nan, np.nan)) for measure in measures]


def _markers(axes: Axes, y: np.ndarray, values: np.ndarray, bars: np.ndarray, style: dict[str, Any]) -> None:
    """Draw values of shape (rows, times): the last time filled and with bars, and an earlier one open."""
    if values.shape[1] > 1:
        axes.plot(values.T, [y, y], color=style["color"], linewidth=0.6, linestyle=":")
        axes.plot(values[:, 0], y, linestyle="", markerfacecolor="white", **style)
    axes.errorbar(values[:, -1], y, xerr=bars, linestyle="", elinewidth=0.9, zorder=3, **style)


def _method(
    figure: Figure, y: np.ndarray, numbers: np.ndarray, greatest: float, style: dict[str, Any]
) -> None:
    """Draw one interval method. An arrow at the edge stands for a length beyond `greatest`."""
    (coverage, coverage_error), (length, length_error) = np.moveaxis(numbers, (2, 3), (0, 1))
    left, right = figure.axes
    _markers(left, y, coverage, 2 * coverage_error[:, -1], style)
    shown = np.where(length > greatest, np.nan, length)
    _markers(right, y, shown, np.minimum(2 * length_error, shown / 2)[:, -1], style)
    for row in y[(length > greatest).any(axis=1)]:
        right.plot(1, row, ">", color=style["color"], transform=right.get_yaxis_transform(), clip_on=False)


def _styles(names: Sequence[str]) -> list[dict[str, Any]]:
    """Give each interval method its colour and marker. Ours are the same in every study."""
    known = list(dict.fromkeys([*METHODS, *names]))
    further = (
        dict(zip(("color", "marker"), pair, strict=True))
        for pair in zip(cycle(_MORE_COLOURS), cycle(_MORE_MARKERS))
    )
    styles = dict(zip(known, chain(map(series, range(len(COLOURS))), further), strict=False))
    return [styles[name] | {"label": literal(name)} for name in names]


def _annotate(figure: Figure, heading: str, labels: list[str], level: float) -> None:
    left, right = figure.axes
    left.axvline(level, color=GREY, linewidth=0.8, linestyle="--", zorder=1)
    left.xaxis.set_major_locator(MaxNLocator(4, steps=_TICK_STEPS))
    left.set_yticks(range(len(labels)), labels)
    left.set(ylim=(len(labels) - 0.5, -0.5), xlabel=f"coverage (nominal {level:g})")
    left.annotate(
        textwrap.fill(heading, 26),
        (0, 1),
        (-4, 3),
        "axes fraction",
        "offset points",
        ha="right",
        weight="bold",
    )
    right.set_xlabel("median length × √t" + (" (log scale)" if right.get_xscale() == "log" else ""))
    right.set_title("synthetic data", loc="right", size=8, color=GREY, pad=3)
    for axes in figure.axes:
        axes.tick_params(axis="y", length=0)
        for row in range(1, len(labels), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", zorder=0)


def plot_study(study: Study, frame: pd.DataFrame) -> Figure:
    """Plot `summarise`'s rows: the first time with open markers, and the last with filled ones.

    A study of one cell has a row for each time instead. Bars are two Monte Carlo standard errors.
    """
    cells, (settings, own_labels) = by_cell(study, frame.to_dict("records")), shown_labels(study)
    handles: list[dict[str, Any]] = []
    if len(cells) == 1:
        settings, own_labels = ["t"], [[f"{t:,}"] for t in study.times]
        rows = [(cells[0], [t]) for t in study.times]
    else:
        ends = sorted({study.times[0], study.times[-1]})
        rows = [(cell, ends) for cell in cells]
        for t, fill in zip(ends, ["white", INK][-len(ends) :], strict=True):
            handles.append({"marker": "o", "color": INK, "markerfacecolor": fill, "label": f"t = {t:,}"})
    targets = [ALL_ARMS, *dict(study.contrasts)]
    names = ["coefficients" if study.contrasts else "-", *targets[1:]]
    heading = ", ".join([*settings, "target"] if study.contrasts else settings)
    labels = [_row_label([*own, name]) for own in own_labels for name in names]
    numbers = np.array(
        [
            [[_numbers(name, cell, target, t) for t in times] for cell, times in rows for target in targets]
            for name in study.intervals
        ]
    )
    styles = _styles(study.intervals)
    is_drawn = ~np.isnan(
        numbers[..., -1, 0, 0]
    )  # each method in each row, which shares its height among them
    places = (is_drawn.cumsum(axis=0) - 0.5) / np.maximum(is_drawn.sum(axis=0), 1)
    row_height = max(0.1 * is_drawn.sum(axis=0).max() + 0.08, 0.33 if "\n" in "".join(labels) else 0.2)
    with styled():
        figure = Figure(figsize=(WIDTH, min(1.25 + row_height * max(len(labels), 3), _MOST_HEIGHT)))
        greatest = _length_axis(figure.subplots(1, 2, sharey=True)[1], numbers[..., 1, 0])
        for own, place, style in zip(numbers, places, styles, strict=True):
            _method(figure, np.arange(len(labels)) + 0.8 * (place - 0.5), own, greatest, style)
        _annotate(figure, heading, labels, study.level)
        legend = [Line2D([], [], linestyle="", **style) for style in (*styles, *handles)]
        figure.legend(
            handles=legend, loc="outside lower center", ncols=min(len(legend), 4), handletextpad=0.1
        )
    return figure
