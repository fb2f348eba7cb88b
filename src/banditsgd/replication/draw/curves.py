"""The paper's curves against t: the running time of Figure B.10, and the distances of Figure B.12."""

import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator, NullLocator

from banditsgd.replication.aggregate.summaries import Paths
from banditsgd.replication.draw.exhibit import WEIGHT_NAMES, Drawing, divergence_rule, readable, simulated
from banditsgd.support.style import GREY, legend_above, page_figure, plain_log_ticks, series

_MEASURES = {"distance": "estimates", "imbalance": "policy", "diverged": "diverged"}
_PANELS = {
    "estimates": ("Estimates against N(0, 1)", "total variation distance"),
    "policy": ("Policy against its limit", "distance (not drawn if 0)"),
    "diverged": ("Diverged replications", "number"),
}


def running_time(timing: pd.DataFrame) -> Drawing:
    """Draw each method's CPU time against t, on linear and on logarithmic axes."""
    figure = page_figure(2.4)
    plain, logarithmic = figure.subplots(1, 2)
    for axes in (plain, logarithmic):
        for index, (method, rows) in enumerate(timing.groupby("method", sort=False)):
            axes.plot(rows.t / 1000, rows.seconds, label=method, **series(index))
        axes.set(xlabel="t (thousands)", ylabel="CPU time (seconds)")
    plain.set_title("Linear axes")
    logarithmic.set(xscale="log", yscale="log", title="Logarithmic axes")
    plain_log_ticks(logarithmic.xaxis)
    plain_log_ticks(logarithmic.yaxis, (1,))
    legend_above(figure)
    caption = (
        "One run of each method on synthetic data, in the same NumPy loop. Refitting uses all past rows at "
        "every step. Recursive least squares computes the same estimator at a constant cost per step, and so "
        "is the fairer comparison. The times depend on the machine."
    )
    return Drawing(figure, timing, caption)


def total_variation(paths: Paths) -> Drawing:
    """Draw the estimates' and the policy's distance from their limits, and the count of diverged runs."""
    chosen = paths.rows.query("group == 'greedy' and model == 'degenerate'")
    data = chosen[["weight", "t", "measure", "value", "mcse"]].assign(measure=chosen.measure.map(_MEASURES))
    data, figure = data.dropna(subset="measure"), page_figure(2.1)
    estimates, policy, diverged = panels = figure.subplots(1, 3, sharex=True)
    for axes, (measure, (title, label)) in zip(panels, _PANELS.items(), strict=True):
        for index, (weight, name) in enumerate(WEIGHT_NAMES.items()):
            rows = data[(data.measure == measure) & (data.weight == weight)]
            values = rows.value.where(rows.value > 0) if axes is policy else rows.value
            axes.errorbar(rows.t, values, rows.mcse, label=name, markersize=2.5, **series(index))
        axes.set(title=title, xlabel="t", ylabel=label, xscale="log")
    estimates.axhline(paths.noise_floor, color=GREY, linestyle="--", label="an exactly normal sample")
    estimates.set(ylim=(paths.noise_floor / 1.5, 1.1), yscale="log")
    plain_log_ticks(estimates.yaxis, (1, 3))
    distances = data.value[data.measure == "policy"]
    policy.set(ylim=(min([0.01, *distances[distances > 0]]) / 3, 1), yscale="log")
    diverged.set_yscale("symlog", linthresh=1, linscale=0.5)
    diverged.set(ylim=(-0.2, 1.5 * paths.replications), ylabel=f"number, of {paths.replications:,}")
    diverged.xaxis.set_major_locator(LogLocator(numticks=4))
    for axis in (diverged.xaxis, diverged.yaxis, policy.yaxis):
        axis.set_major_formatter(lambda value, _: readable(value))
        axis.set_minor_locator(NullLocator())
    legend_above(figure)
    caption = (
        "The paper does not say which distance it plots, so both candidates are shown, with Monte Carlo "
        "standard errors. Left: all coordinates, each divided by its limiting standard deviation, in "
        f"{paths.bins} bins. Middle: the mean of |P(arm 0) − ½| since the previous point; a replication that "
        "overflowed has no policy, and counts as the maximum, ½. Right: the replications in which either arm "
        "has diverged at that t, which at small t includes those still near their start. "
        f"{divergence_rule(paths)} {simulated(paths)}"
    )
    floors = np.where(data.measure == "estimates", paths.noise_floor, np.nan)
    return Drawing(figure, data.assign(normal_floor=floors), caption)
