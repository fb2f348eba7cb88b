"""Histograms of an arm's first coordinate under a normal density."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from banditsgd.method.arithmetic import Array, normal_density
from banditsgd.replication.exhibits import WEIGHT_NAMES, Drawing, simulated
from banditsgd.replication.summaries.kinds import Samples
from banditsgd.support.style import COLOURS, INK

_LABELS = {
    "raw": r"$\sqrt{t}\,(\bar\theta_t-\theta^*)$",
    "studentized": r"$\sqrt{t}\,\hat S^{-1/2}\hat H(\bar\theta_t-\theta^*)$",
}
_CUT = "Each axis is cut where the tails would flatten the picture, and the panel says how much lies outside."


def _reach(values: Array) -> float:
    """About four and a half standard deviations of the sample's middle, whatever its tails do."""
    finite = np.abs(values[np.isfinite(values)])
    return 6.5 * float(np.median(finite)) if len(finite) else 1.0


def _panel(
    axes: Axes, sample: Any, deviation: float, reach: float, colour: str, limit: float = np.nan
) -> pd.DataFrame:
    values = sample["values"]
    counts, edges = np.histogram(
        values[np.isfinite(values)], int(np.clip(len(values) ** 0.5, 10, 60)), (-reach, reach)
    )
    density, outside = counts / (len(values) * np.diff(edges)), 1 - counts.sum() / len(values)
    axes.stairs(density, edges, fill=True, color=colour, alpha=0.7)
    grid = np.linspace(-reach, reach, 200)
    curve, limiting = (normal_density(grid / sd) / sd for sd in (deviation, limit))
    axes.plot(grid, curve, color=INK, linewidth=1.1)
    axes.plot(grid, limiting, "--", color=INK, linewidth=0.8)
    axes.set(
        xlim=(-reach, reach),
        ylim=(0, 1.25 * np.nanmax([*density, *curve, 1e-300])),
        xlabel=_LABELS[sample.statistic],
    )
    corner: dict[str, Any] = {"transform": axes.transAxes, "size": 8, "va": "top"}
    axes.text(0.03, 0.98, f"solid curve's sd\n{deviation:.3g}", **corner)
    axes.text(0.99, 0.98, f"{outside:.1%} outside\n{sample.blown_up} blew up", ha="right", **corner)
    middles = (edges[1:] + edges[:-1]) / 2
    return pd.DataFrame(
        {
            "weight": sample.weight,
            "arm": sample.arm,
            "t": sample.t,
            "left": edges[:-1],
            "right": edges[1:],
            "count": counts,
            "density": density,
            "normal_density": normal_density(middles / deviation) / deviation,
            "normal_sd": deviation,
            "dashed_sd": limit,
            "share_outside": outside,
            "blown_up": sample.blown_up,
            "replications": len(values),
        }
    )


def by_weight(samples: Samples, study: str, model: str, statistic: str, early: bool) -> Drawing:
    rows = samples.rows
    chosen = rows[(rows.study == study) & (rows.model == model) & (rows.statistic == statistic)]
    time = chosen.t.min() if early else samples.judged_at[-1]
    figure = Figure(figsize=(9, 5))
    grid, data = figure.subplots(2, len(WEIGHT_NAMES)), []
    for _, sample in chosen[chosen.t == time].iterrows():
        column = list(WEIGHT_NAMES).index(sample.weight)
        deviation = float(np.sqrt(np.mean(sample["values"] ** 2))) if statistic == "raw" else 1.0
        axes, limit = grid[sample.arm, column], sample.oracle_sd if statistic == "raw" else np.nan
        data.append(_panel(axes, sample, deviation, _reach(sample["values"]), COLOURS[column], limit))
        axes.set(title=f"{WEIGHT_NAMES[sample.weight]}, arm {sample.arm}", ylabel="" if column else "density")
    curve = (
        "the zero-mean normal with the same second moment, which heavy tails can make nearly flat; "
        "the dashed one is the theoretical limit, which can rise out of the panel"
        if statistic == "raw"
        else "N(0, 1)"
    )
    policy = "exponential" if study == "exponential" else "modified ε-greedy"
    caption = (
        f"Each arm's first coordinate at t = {time:,} under the {policy} policy. The curve is {curve}. "
        f"{_CUT} {simulated(samples)}"
    )
    return Drawing(figure, pd.concat(data), caption)


def over_time(samples: Samples, times: Sequence[int]) -> Drawing:
    chosen = samples.rows.query(
        "study == 'greedy' and model == 'non-degenerate' and weight == 'vanilla' and arm == 0 and "
        "statistic == 'raw'"
    )
    chosen = chosen[chosen.t.isin(times)].sort_values("t")
    figure = Figure(figsize=(9, 2.8))
    panels, reach, data = figure.subplots(1, len(times)), _reach(chosen["values"].iloc[0]), []
    for axes, (_, sample) in zip(panels, chosen.iterrows(), strict=True):
        data.append(_panel(axes, sample, sample.oracle_sd, reach, COLOURS[0]))
        axes.set(title=f"t = {sample.t:,}", ylabel="density" if axes is panels[0] else "")
    caption = (
        "Arm 0's first coordinate, with vanilla weights in the non-degenerate linear model. The curve is "
        f"the theoretical limit. {simulated(samples)}"
    )
    return Drawing(figure, pd.concat(data), caption)
