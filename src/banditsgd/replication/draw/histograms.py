"""Histograms of an arm's first coordinate. A dashed curve is always the limit, and a solid one a fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from banditsgd.method.arithmetic import Array, normal_density
from banditsgd.replication.aggregate.summaries import Samples
from banditsgd.replication.draw.exhibit import WEIGHT_NAMES, Drawing, divergence_rule, readable, simulated
from banditsgd.simulation.measures import median_with_error
from banditsgd.support.style import COLOURS, GREY, INK, SMALL, legend_above, page_figure, plain_log_ticks

_LABELS = {"raw": "√t (θ̄ − θ*)", "studentized": "studentized error"}
_MEAN_COLOUR = COLOURS[5]
_QUARTILE = 0.6745  # of the standard normal
_AXIS_SDS = 4.4  # standard deviations to either side of 0
_OFF_CENTRE = 0.2  # standard deviations
_TALLEST_LIMIT = 4  # times the tallest bar; beyond it a linear axis would flatten the histogram
_NOTES = "Each panel gives the mean and root mean square (RMS) of all replications, and the limit's SD."


def _robust_sd(values: Array) -> float:
    """Estimate the standard deviation about 0 from the median absolute value, which ignores the tails."""
    finite = np.abs(values[np.isfinite(values)])
    return float(np.median(finite)) / _QUARTILE if len(finite) else np.nan


def _root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2))) if len(values) else np.nan


@np.errstate(all="ignore")  # diverged replications overflow
def _binned(sample: pd.Series, half_width: float, limit_sd: float, fit: bool) -> pd.DataFrame:
    """Count a sample in bins from −`half_width` to `half_width`, with the statistics that its panel shows.

    With `fit`, `normal_sd` is the root mean square of the values inside the bins, so that diverged
    replications do not flatten the curve, and `dashed_sd` is the limit's. Otherwise `normal_sd` is that.
    """
    values = sample["values"]
    finite, inside = values[np.isfinite(values)], values[np.abs(values) <= half_width]
    counts, edges = np.histogram(inside, int(np.clip(len(values) ** 0.5, 10, 60)), (-half_width, half_width))
    normal_sd = _root_mean_square(inside) if fit else limit_sd
    return pd.DataFrame(
        {
            "weight": sample.weight,
            "arm": sample.arm,
            "t": sample.t,
            "left": edges[:-1],
            "right": edges[1:],
            "count": counts,
            "density": counts / (len(values) * np.diff(edges)),
            "normal_density": normal_density((edges[1:] + edges[:-1]) / 2 / normal_sd) / normal_sd,
            "normal_sd": normal_sd,
            "dashed_sd": limit_sd if fit else np.nan,
            "share_outside": 1 - len(inside) / len(values),
            "blown_up": sample.blown_up,
            "replications": len(values),
            "mean": values.mean(),
            "median": np.median(finite) if len(finite) else np.nan,
            "root_mean_square": _root_mean_square(values),
            "robust_sd": _robust_sd(values),
            "robust_sd_mcse": median_with_error(np.abs(finite))["mcse"] / _QUARTILE
            if len(finite)
            else np.nan,
        }
    )


def _is_off_centre(values: Array) -> bool:
    """Whether the median differs from 0 by a material amount, and by more than four standard errors."""
    finite = values[np.isfinite(values)]
    bound = _robust_sd(values) * max(_OFF_CENTRE, 5 / np.sqrt(len(values)))
    return len(finite) > 0 and abs(np.median(finite)) > bound


def _draw_panel(axes: Axes, bins: pd.DataFrame, limit_sd: float, colour: str) -> None:
    """Draw one histogram with its normal curves, its mean and its statistics."""
    sample, half_width = bins.iloc[0], bins.right.iloc[-1]
    axes.stairs(bins.density, [*bins.left, half_width], fill=True, color=colour, alpha=0.6)
    for sd, line in ((np.nan if np.isnan(sample.dashed_sd) else sample.normal_sd, "-"), (limit_sd, "--")):
        grid = np.linspace(-6, 6, 201)
        axes.plot(grid * sd, normal_density(grid) / sd, line, color=INK, linewidth=0.8)
    if abs(sample["mean"]) <= half_width:
        axes.plot(sample["mean"], 0.03, "^", color=_MEAN_COLOUR, transform=axes.get_xaxis_transform())
    left = [f"mean {readable(sample['mean'], 2)}".replace("-", "−")]
    left += [f"{readable(100 * sample.share_outside, 2)}% outside"] if sample.share_outside else []
    left += [f"{sample.blown_up:,} diverged"] if sample.blown_up else []
    right = [f"limit SD {readable(limit_sd)}", f"RMS {readable(sample.root_mean_square)}"]
    for x, side, lines in ((0.02, "left", left), (1, "right", right)):
        note = axes.text(x, 0.99, "\n".join(lines), transform=axes.transAxes, size=SMALL, ha=side, va="top")
        note.set_in_layout(False)


def _draw_on_one_scale(
    panels: Sequence[Axes], samples: pd.DataFrame, statistic: str, fit: bool
) -> list[pd.DataFrame]:
    """Draw a sample in each panel, on common axes that hold every limit curve. Return the samples' bins."""
    limits = samples.oracle_sd.to_numpy() if statistic == "raw" else np.ones(len(samples))
    half_width = _AXIS_SDS * np.nanmax([*samples["values"].map(_robust_sd), *limits, 1e-300])
    data = []
    for axes, (_, sample), limit_sd in zip(panels, samples.iterrows(), limits, strict=True):
        data.append(_binned(sample, half_width, limit_sd, fit))
        _draw_panel(axes, data[-1], limit_sd, COLOURS[list(WEIGHT_NAMES).index(sample.weight)])
    tallest_bar = max(bins.density.max() for bins in data)
    top = np.nanmax([tallest_bar, *(np.max(line.get_ydata()) for axes in panels for line in axes.lines[:2])])
    for axes in panels:
        axes.set_xlim(-half_width, half_width)
        axes.locator_params("x", nbins=4)
        if top > _TALLEST_LIMIT * tallest_bar > 0:
            axes.set(yscale="log", ylim=(tallest_bar / 30, 2 * top), ylabel="density (log scale)")
            plain_log_ticks(axes.yaxis, (1,))
        else:
            axes.set_ylim(0, 1.3 * top)
    return data


def _add_legend(figure: Figure, statistic: str, fit: bool) -> None:
    limit = "limiting normal" if statistic == "raw" else "limiting normal, N(0, 1)"
    handles = [
        Patch(color=GREY, alpha=0.6, linewidth=0, label="replications"),
        Line2D([], [], color=_MEAN_COLOUR, marker="^", linestyle="none", label="mean"),
        Line2D([], [], color=INK, linestyle="--", linewidth=0.8, label=limit),
        Line2D([], [], color=INK, linewidth=0.8, label="fitted zero-mean normal"),
    ]
    legend_above(figure, handles if fit else handles[:-1])


def _ending(samples: Samples, chosen: pd.DataFrame) -> str:
    divergence = divergence_rule(samples) if chosen.blown_up.any() else "No replication diverged."
    return f"{divergence} {simulated(samples)}"


def by_weight(
    samples: Samples, group: str, model: str, statistic: str, early: bool = False, show_published: bool = True
) -> Drawing:
    """Draw the raw or studentized errors, with a column for each weight and a row for each arm."""
    rows, is_raw = samples.rows, statistic == "raw"
    chosen = rows[(rows.group == group) & (rows.model == model) & (rows.statistic == statistic)]
    time = chosen.t.min() if early else samples.times[-1]
    chosen, figure, data = chosen[chosen.t == time], page_figure(3.1), []
    grid = figure.subplots(2, len(WEIGHT_NAMES), sharex="col")
    for _, alike in chosen.groupby(chosen.weight == "ipw"):
        panels = [grid[row.arm, list(WEIGHT_NAMES).index(row.weight)] for row in alike.itertuples()]
        data += _draw_on_one_scale(panels, alike, statistic, fit=is_raw)
    for (arm, column), axes in np.ndenumerate(grid):
        axes.set_title(f"{list(WEIGHT_NAMES.values())[column]}, arm {arm}")
        axes.set_xlabel(_LABELS[statistic] if arm else "")
        axes.set_ylabel(axes.get_ylabel() or ("" if column else "density"))
    _add_legend(figure, statistic, fit=is_raw)
    policy = "exponential" if group == "exponential" else "modified ε-greedy"
    sentences = [
        f"The first coordinate of each arm at t = {time:,} under the {policy} policy. Vanilla and sqrt-IPW "
        f"share their axes; IPW has its own. {_NOTES}"
    ]
    if is_raw:
        sentences.append("The solid curve is fitted to the replications within the axis.")
    if is_raw and show_published:
        sentences.append(
            "The paper's Figures 1 and 2 fit it to all of them, where a few outliers can dominate."
        )
    if off := sum(map(_is_off_centre, chosen["values"])):
        sentences.append(f"The median is away from 0 in {off} of {len(data)} panels, which indicates bias.")
    return Drawing(figure, pd.concat(data), " ".join([*sentences, _ending(samples, chosen)]))


def over_time(samples: Samples, times: Sequence[int]) -> Drawing:
    """Draw Figure 4: vanilla's raw errors for arm 0 at each of `times`, under the limiting normal."""
    chosen = samples.rows.query(
        "group == 'greedy' and model == 'non-degenerate' and weight == 'vanilla' and arm == 0 and "
        "statistic == 'raw'"
    )
    chosen, figure = chosen[chosen.t.isin(times)].sort_values("t"), page_figure(1.9)
    (panels,) = figure.subplots(1, len(times), sharey=True, squeeze=False)
    data = _draw_on_one_scale(list(panels), chosen, "raw", fit=False)
    for axes, time in zip(panels, chosen.t, strict=True):
        axes.set(title=f"t = {time:,}", xlabel=_LABELS["raw"])
    panels[0].set_ylabel(panels[0].get_ylabel() or "density")
    _add_legend(figure, "raw", fit=False)
    caption = (
        "The first coordinate of arm 0, with vanilla weights in the non-degenerate linear model. "
        f"{_NOTES} {_ending(samples, chosen)}"
    )
    return Drawing(figure, pd.concat(data), caption)
