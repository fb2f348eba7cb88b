"""Forest plots of coefficients."""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from banditsgd.support.style import COLOURS, GREY, MARKERS, literal
from banditsgd.support.text import Records, printable


def _label(text: object, width: int) -> str:
    return literal(textwrap.fill(printable(text), width, max_lines=3, placeholder="…"))


def forest_plot(series: Mapping[str, Records]) -> Figure:
    """A panel for each term, as their units differ, with a row for each arm and a mark for each series."""
    everything = [record for records in series.values() for record in records]
    arms, terms = (list(dict.fromkeys(record[key] for record in everything)) for key in ("arm", "term"))
    columns = min(len(terms), 3)
    rows = -(-len(terms) // columns)
    height = rows * (0.75 + len(arms) * (0.14 + 0.1 * len(series))) + 0.4
    figure = Figure(figsize=(max(3 * columns, 6.5), min(height, 200)))
    panels = {term: figure.add_subplot(rows, columns, i + 1) for i, term in enumerate(terms)}
    handles = {}
    for index, (name, records) in enumerate(series.items()):
        colour, offset = COLOURS[index % len(COLOURS)], 0.7 * ((index + 0.5) / len(series) - 0.5)
        for record in records:
            axes, y = panels[record["term"]], arms.index(record["arm"]) + offset
            axes.plot([record["lower"], record["upper"]], [y, y], color=colour)
            marker = MARKERS[index % len(MARKERS)]
            (handles[name],) = axes.plot(record["estimate"], y, marker, color=colour)
    for index, (term, axes) in enumerate(panels.items()):
        low, high = axes.get_xlim()
        if low < 0 < high:
            axes.axvline(0, color=GREY, linewidth=0.7, zorder=0)
        axes.set(title=_label(term, 30), xlabel="coefficient", ylim=(len(arms) - 0.5, -0.5))
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.set_yticks(
            np.arange(len(arms)), [_label(arm, 20) if index % columns == 0 else "" for arm in arms]
        )
        axes.set_ylabel("arm" if index % columns == 0 else "")
    if len(series) > 1:
        # The spare panel, or else a strip below, keeps the legend clear of the data.
        spare = len(terms) % columns
        holder = figure.add_subplot(rows, columns, rows * columns) if spare else panels[terms[-1]]
        holder.set_axis_off() if spare else None
        place = {"loc": "center"} if spare else {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        holder.legend(handles.values(), handles.keys(), **place)  # type: ignore[call-overload]
    return figure
