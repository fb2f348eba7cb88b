"""Plot a study's coverage and length, with a row for each cell or against a numeric setting."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from banditsgd.simulation.frames import shown_labels
from banditsgd.simulation.interval_methods import METHODS, record_name
from banditsgd.simulation.measures import ALL_ARMS, CellValues, by_cell
from banditsgd.simulation.study import Study
from banditsgd.support.style import COLOURS, GREY, INK, literal, mark_beyond, plain_log_ticks, series, styled

WIDTH, _MOST_HEIGHT = 6.3, 60.0  # inches
_MORE_COLOURS = ("#000000", "#882255", "#999933", "#332288", "#44AA99", "#AA4499")  # black, and five of Tol's
_MORE_MARKERS = "Xh<pd8"
_SYMBOLS = {"eta": "η", "epsilon": "ε", "alpha": "α", "sigma": "σ", "tau": "τ", "burn_in": "burn-in"}
_PHRASES = {
    ("burn_in", "0"): "no burn-in",
    ("burn_in", "auto"): "with a burn-in",
    ("use_average", "False"): "at the iterate",
    ("use_average", "True"): "at the average",
}
_MOST_LINES = 12
_TICK_STEPS = [1, 2, 2.5, 5, 10]
_WIDEST_RATIO = 1000  # of lengths on the axis; a diverged cell's would squeeze all the others


def _in_words(settings: Sequence[str], labels: Sequence[str]) -> str:
    """Describe a cell. A label that is a number or a truth value gets its setting's name."""

    def words(setting: str, label: str) -> str:
        name = _SYMBOLS.get(setting, setting.replace("_", " "))
        is_bare = re.fullmatch(r"-?[\d,.]+(e[-+]\d+)?|True|False", label)
        return _PHRASES.get((setting, label), f"{name} = {label}" if is_bare else label)

    return ", ".join(words(*pair) for pair in zip(settings, labels, strict=True) if pair[1] != "-")


def _row_label(settings: Sequence[str], labels: Sequence[str]) -> str:
    return literal(textwrap.fill(_in_words(settings, labels), 34, max_lines=2, placeholder="…"))


def _length_axis(axis: Axis, lengths: np.ndarray) -> float:
    """Choose the scale of the lengths, and return the greatest that it shows."""
    shown = lengths[np.isfinite(lengths) & (lengths > 0)]
    if not len(shown):
        return 1.0
    shown = shown[shown <= _WIDEST_RATIO * shown.min()]
    if shown.max() > 5 * shown.min():
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
        if shown.max() < 20 * shown.min():
            plain_log_ticks(axis)
        else:
            axis.set_major_formatter("{x:g}")
    else:
        axis.set_major_locator(MaxNLocator(4, steps=_TICK_STEPS))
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
    mark_beyond(right.xaxis, y[(length > greatest).any(axis=1)], {"color": style["color"]})


def _all_styles() -> Iterator[dict[str, Any]]:
    yield from map(series, range(len(COLOURS)))
    yield from (
        {"color": colour, "marker": marker}
        for colour, marker in zip(cycle(_MORE_COLOURS), cycle(_MORE_MARKERS))
    )


def _styles(names: Sequence[str]) -> list[dict[str, Any]]:
    """Give each interval method its colour and marker. Ours are the same in every study."""
    styles = dict(zip(dict.fromkeys([*METHODS, *names]), _all_styles(), strict=False))
    return [styles[name] | {"label": literal(name)} for name in names]


def _length_label(scale: str) -> str:
    return "median length × √t" + (" (log scale)" if scale == "log" else "")


def _annotate(figure: Figure, labels: list[str], level: float) -> None:
    left, right = figure.axes
    left.axvline(level, color=GREY, linewidth=0.8, linestyle="--", zorder=1)
    left.xaxis.set_major_locator(MaxNLocator(4, steps=_TICK_STEPS))
    left.set_yticks(range(len(labels)), labels)
    left.set(ylim=(len(labels) - 0.5, -0.5), xlabel=f"coverage (nominal {level:g})")
    right.set_xlabel(_length_label(right.get_xscale()))
    right.set_title("synthetic data", loc="right", size=8, color=GREY, pad=3)
    for axes in figure.axes:
        axes.tick_params(axis="y", length=0)
        for row in range(1, len(labels), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", zorder=0)


def _against_a_number(
    study: Study, cells: list[CellValues], settings: list[str], labels: list[list[str]]
) -> Figure | None:
    """Plot the last time's results against a numeric setting, if there is one and the lines are few."""
    columns = dict(zip(study.varied, zip(*study.labels, strict=True), strict=True))
    numeric = [
        name for name in settings if type(columns[name][0]) in (int, float) and len(set(columns[name])) > 2
    ]
    if not numeric or study.contrasts:
        return None
    along, t = numeric[-1], study.times[-1]
    lines = defaultdict(list)
    for cell, found, own, x in zip(study.cells, cells, labels, columns[along], strict=True):
        others = _in_words(
            settings, ["-" if name == along else label for name, label in zip(settings, own, strict=True)]
        )
        for name in study.intervals_of(cell):
            label = ", ".join(filter(None, [others, name if len(study.intervals) > 1 or not others else ""]))
            lines[label].append((x, *chain(*_numbers(name, found, ALL_ARMS, t))))
    if len(lines) > _MOST_LINES or min(map(len, lines.values())) < 2:
        return None
    with styled():
        figure = Figure(figsize=(WIDTH, 2.6 + 0.15 * (len(lines) // 2)))
        left, right = figure.subplots(1, 2, sharex=True)
        greatest = _length_axis(
            right.yaxis, np.array([point[3] for points in lines.values() for point in points])
        )
        for (label, points), style in zip(lines.items(), _all_styles(), strict=False):
            x, coverage, coverage_error, length, length_error = np.array(sorted(points), float).T
            left.errorbar(x, coverage, 2 * coverage_error, label=literal(label), **style)
            shown = np.where(length > greatest, np.nan, length)
            right.errorbar(x, shown, np.minimum(2 * length_error, shown / 2), **style)
            mark_beyond(right.yaxis, x[length > greatest], style)
        left.axhline(study.level, color=GREY, linewidth=0.8, linestyle="--", zorder=1)
        values = np.array(columns[along], float)
        if values.max() >= 10 * values.min() > 0:
            left.set_xscale("log")
            plain_log_ticks(left.xaxis, (1, 3))
        name = _SYMBOLS.get(along, along.replace("_", " "))
        left.set(xlabel=name, ylabel=f"coverage (nominal {study.level:g})")
        right.set(xlabel=name, ylabel=_length_label(right.get_yscale()))
        right.set_title(f"t = {t:,}, synthetic data", loc="right", size=8, color=GREY, pad=3)
        figure.legend(loc="outside lower center", ncols=2)
    return figure


def plot_study(study: Study, frame: pd.DataFrame) -> Figure:
    """Plot `summarise`'s rows: the first time with open markers, and the last with filled ones.

    A study of one cell has a row for each time instead, and a setting with three numbers or more goes on an
    axis. Bars are two Monte Carlo standard errors.
    """
    cells, (settings, own_labels) = by_cell(study, frame.to_dict("records")), shown_labels(study)
    if figure := _against_a_number(study, cells, settings, own_labels):
        return figure
    handles: list[dict[str, Any]] = []
    if len(cells) == 1:
        settings, own_labels = ["t"], [[f"{t:,}"] for t in study.times]
        rows = [(cells[0], [t]) for t in study.times]
    else:
        ends = sorted({study.times[0], study.times[-1]})
        rows = [(cell, ends) for cell in cells]
        for t, fill in zip(ends, ["white", INK][-len(ends) :], strict=True):
            marker = "o" if len(ends) > 1 else ""
            handles.append({"marker": marker, "color": INK, "markerfacecolor": fill, "label": f"t = {t:,}"})
    targets = [ALL_ARMS, *dict(study.contrasts)]
    names = ["coefficients" if study.contrasts else "-", *targets[1:]]
    labels = [_row_label([*settings, "contrast"], [*own, name]) for own in own_labels for name in names]
    numbers = np.array(
        [
            [[_numbers(name, cell, target, t) for t in times] for cell, times in rows for target in targets]
            for name in study.intervals
        ]
    )
    styles = _styles(study.intervals)
    is_drawn = ~np.isnan(numbers[..., -1, 0, 0])  # a row shares its height among the methods drawn in it
    places = (is_drawn.cumsum(axis=0) - 0.5) / np.maximum(is_drawn.sum(axis=0), 1)
    row_height = max(0.1 * is_drawn.sum(axis=0).max() + 0.08, 0.33 if "\n" in "".join(labels) else 0.2)
    with styled():
        figure = Figure(figsize=(WIDTH, min(1.25 + row_height * max(len(labels), 3), _MOST_HEIGHT)))
        greatest = _length_axis(figure.subplots(1, 2, sharey=True)[1].xaxis, numbers[..., 1, 0])
        for own, place, style in zip(numbers, places, styles, strict=True):
            _method(figure, np.arange(len(labels)) + 0.8 * (place - 0.5), own, greatest, style)
        _annotate(figure, labels, study.level)
        legend = [Line2D([], [], linestyle="", **style) for style in (*styles, *handles)]
        figure.legend(
            handles=legend, loc="outside lower center", ncols=min(len(legend), 4), handletextpad=0.1
        )
    return figure
