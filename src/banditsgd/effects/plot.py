"""The plot of a comparison."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from banditsgd.effects.estimates import IntervalEstimate
from banditsgd.support.forest_plot import wrapped_label
from banditsgd.support.style import GREY, series


def effects_plot(
    values: list[IntervalEstimate], effects: list[IntervalEstimate], control: Any, is_rate: bool
) -> Figure:
    """Draw the values with their intervals on the left, and the effects against the control on the right."""
    names = [value.name for value in values]
    figure = Figure(figsize=(7.5, min(0.9 + 0.38 * len(names), 60)))
    left, right = figure.subplots(1, 2, sharey=True)
    others = [row for row, name in enumerate(names) if name != control]
    for index, (axes, rows, estimates) in enumerate(
        ((left, range(len(names)), values), (right, others, effects))
    ):
        for row, estimate in zip(rows, estimates, strict=False):
            axes.plot([estimate.lower, estimate.upper], [row, row], color=series(index)["color"])
            axes.plot(estimate.estimate, row, linestyle="none", **series(index))
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.ticklabel_format(axis="x", scilimits=(-4, 5), useOffset=False)
    right.axvline(0, color=GREY, linewidth=0.7, zorder=0)
    right.text(0, names.index(control), " control", color=GREY, va="center")
    left.set_yticks(range(len(names)), [wrapped_label(name, 24) for name in names])
    left.set(xlabel=f"{'rate' if is_rate else 'mean reward'}, if all rows had this arm", ylabel="arm")
    left.set_ylim(len(names) - 0.5, -0.5)
    right.set_xlabel(wrapped_label(f"effect: value minus that of {control}", 45))
    return figure
