"""Exhibits beyond the paper: coverage after a burn-in, more policies, and the cost of exploration."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from banditsgd.replication.aggregate.summaries import Coverage, Paths, both_arms
from banditsgd.replication.draw.exhibit import (
    WEIGHT_NAMES,
    Drawing,
    Table,
    most_diverged,
    readable,
    simulated,
    with_errors,
)
from banditsgd.replication.draw.tables import key_columns
from banditsgd.replication.published import TABLES, table_rows
from banditsgd.replication.settings import Targets
from banditsgd.support.style import (
    COLOURS,
    GREY,
    INK,
    PALE,
    SMALL,
    legend_above,
    page_figure,
    plain_log_ticks,
    series,
)

MEETS = "meets the targets"
_SETTINGS = {"B1": "linear", "B2": "linear", "B3": "exponential", "B4": "quantile"}
_POLICIES = {"thompson": "Thompson sampling", "decaying": "decaying ε"}
_LOWEST_SHOWN = 0.84
_CENTRED = "The features are centred; the study extra-uncentred covers other means."


def beside_ours(
    whole: pd.DataFrame, after_burn_in: pd.DataFrame, keys: list[str], is_quantile: bool
) -> pd.DataFrame:
    """Set the paper's interval beside ours, in one row for each value of `keys`.

    The paper's is the plug-in, or for quantiles the oracle's. Ours follows a burn-in, and is the plug-in, or
    for quantiles random scaling. Lengths are medians, as multiples of the oracle's.
    """
    before, after = (
        rows.set_index([*keys, "measure"])[["value", "mcse"]].unstack("measure", sort=False)
        for rows in (whole, after_burn_in)
    )
    oracle = before["value", "oracle_length"]
    paper, ours = ("oracle", "random_scaling") if is_quantile else ("plugin", "plugin")
    columns = {"ours": "random scaling" if is_quantile else "plug-in"}
    for side, interval, wide in (("paper", paper, before), ("our", ours, after)):
        value, mcse = wide["value"], wide["mcse"]
        length = "oracle_length" if interval == "oracle" else f"{interval}_length_median"
        columns[f"{side}_coverage"], columns[f"{side}_coverage_mcse"] = (
            value[f"{interval}_coverage"],
            mcse[f"{interval}_coverage"],
        )
        columns[f"{side}_length_ratio"] = value[length] / oracle
        columns[f"{side}_length_ratio_mcse"] = mcse[length] / oracle
        columns[f"{side}_blown_up"] = value["blown_up"].astype(int)
    return pd.DataFrame(columns).reset_index()


def comparison(linear: Coverage, quantile: Coverage, targets: Targets) -> pd.DataFrame:
    """`beside_ours` for every cell of Tables B.1-B.4, with whether ours meets the targets."""
    summaries, keys = {"linear": linear, "quantile": quantile}, ["table", "model", "weight", "arm", "t"]
    parts = [
        beside_ours(
            table_rows(table, summaries[source].rows),
            table_rows(table, summaries[source].after_burn_in),
            keys,
            source == "quantile",
        )
        for table, (source, *_) in TABLES.items()
    ]
    frame = pd.concat(parts, ignore_index=True)
    longest = np.where(frame.ours == "plug-in", targets.plugin_length, targets.random_scaling_length)
    low, high = targets.coverage
    faults = {
        "covers too little": ~(frame.our_coverage >= low),
        "covers too much": frame.our_coverage > high,
        "too long": ~(frame.our_length_ratio <= longest),
    }
    frame["verdict"] = [
        ", ".join(fault for fault, cells in faults.items() if cells[row]) or MEETS for row in frame.index
    ]
    return frame


def burn_in_phrase(summary: Coverage) -> str:
    """Name the summary's burn-in, for a caption."""
    burn_in = summary.burn_in
    return (
        "the automatic burn-in (about a tenth of the steps)"
        if burn_in == "auto"
        else f"a burn-in of {burn_in:,} steps"
    )


@dataclass(frozen=True)
class _Interval:
    """How one kind of interval is drawn."""

    side: str  # the prefix of its columns in `beside_ours`
    label: str
    look: int  # its number for `series`
    offset: float  # from the middle of its row


_PLUG_IN = (
    _Interval("paper", "the paper's plug-in", 1, -0.2),
    _Interval("our", "plug-in after burn-in", 0, 0.2),
)


_QUANTILE = (
    _Interval("paper", "the paper's oracle", 3, -0.2),
    _Interval("our", "random scaling after burn-in", 2, 0.2),
)


def _dots(
    axes: Axes, frame: pd.DataFrame, measure: str, intervals: Sequence[_Interval], limits: tuple[float, float]
) -> None:
    """Mark each interval's `measure` in a row for each `frame.label`. The last t's marks are filled.

    A value beyond `limits` is written at the edge.
    """
    names = list(dict.fromkeys(frame.label))
    rows, is_last = frame.label.map(names.index), frame.t == frame.t.max()
    for interval in intervals:
        values, errors = (frame[f"{interval.side}_{measure}{suffix}"] for suffix in ("", "_mcse"))
        for chosen, fill, label in ((~is_last, "none", None), (is_last, "full", interval.label)):
            axes.errorbar(
                values.where(values.between(*limits))[chosen],
                rows[chosen] + interval.offset,
                xerr=errors.fillna(0).clip(upper=1)[chosen],
                linestyle="none",
                elinewidth=0.7,
                fillstyle=fill,
                markersize=4,
                label=label,
                **series(interval.look),
            )
        for edge, beyond, text, align in (
            (limits[0], values[values < limits[0]], " ← {}", "left"),
            (limits[1], values[values > limits[1]], "{} → ", "right"),
        ):
            for row, found in beyond.groupby(rows):
                span = "–".join(dict.fromkeys(readable(value, 2) for value in (found.min(), found.max())))
                axes.text(edge, row + interval.offset, text.format(span), ha=align, va="center", size=SMALL)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlim=limits, ylim=(len(names) - 0.4, -0.6))
    axes.grid(axis="y", color=PALE, linewidth=0.4)


def _coverage_panel(
    axes: Axes, frame: pd.DataFrame, intervals: Sequence[_Interval], level: float, targets: Targets
) -> None:
    """Mark the coverages over our target band, under a legend."""
    axes.axvspan(*targets.coverage, color=COLOURS[0], alpha=0.1, linewidth=0)
    axes.axvline(level, color=GREY, linewidth=0.8)
    _dots(axes, frame, "coverage", intervals, (min(_LOWEST_SHOWN, level - 0.1), 0.98 if level <= 0.95 else 1))
    axes.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0, handletextpad=0.2, columnspacing=1
    )


def _labelled(frame: pd.DataFrame, settings: pd.Series) -> pd.DataFrame:
    return frame.assign(label=settings + ", " + frame.model + ", " + frame.weight.map(WEIGHT_NAMES))


def _diverged(frame: pd.DataFrame) -> str:
    return most_diverged(frame[["paper_blown_up", "our_blown_up"]].max(axis=1))


def coverage_figure(linear: Coverage, quantile: Coverage, targets: Targets) -> Drawing:
    """Draw the coverage and length in Tables B.1-B.4's settings, of the paper's intervals and of ours."""
    data = comparison(linear, quantile, targets)
    frame, figure = _labelled(data, data.table.map(_SETTINGS)), page_figure(5.2)
    groups = (
        ("Linear loss: only the burn-in differs", frame[frame.table != "B4"], _PLUG_IN),
        ("Quantile loss: the interval differs too", frame[frame.table == "B4"], _QUANTILE),
    )
    heights = [rows.label.nunique() for _, rows, _ in groups]
    grid = figure.subplots(2, 2, sharex="col", sharey="row", width_ratios=(2, 1), height_ratios=heights)
    for (covers, lengths), (title, rows, intervals) in zip(grid, groups, strict=True):
        _coverage_panel(covers, rows, intervals, linear.level, targets)
        covers.set_title(title, loc="left", weight="bold", pad=18)
        _dots(lengths, rows, "length_ratio", intervals, (0.8, 1.6))
        lengths.axvline(1, color=GREY, linewidth=0.8)
        fills = {t: INK if t == rows.t.max() else "none" for t in sorted(set(rows.t))}
        horizons = [Line2D([], [], color=INK, ls="", marker="o", mfc=fill) for fill in fills.values()]
        labels = [f"t = {t:,}" for t in fills]
        lengths.legend(horizons, labels, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
    covers.set_xlabel(f"coverage of the {linear.level:.0%} interval")
    lengths.set_xlabel("median / oracle length")
    caption = (
        "The settings of Tables B.1-B.4, with a mark for each arm and its Monte Carlo standard error. Our "
        f"intervals use {burn_in_phrase(linear)}. For quantiles the paper has only an oracle interval, so "
        f"those rows do not isolate the effect of the burn-in. {(data.verdict == MEETS).sum()} of "
        f"{len(data)} cells meet our targets for coverage (the band) and length. {_CENTRED} "
        f"{_diverged(data)} {simulated(linear)}"
    )
    return Drawing(figure, data, caption)


def policies(sweep: Coverage, targets: Targets) -> Drawing:
    """Draw the coverage before and after a burn-in, under policies that the paper does not simulate."""
    (time,) = sweep.times
    whole, after = (rows[rows.group.isin(_POLICIES)] for rows in (sweep.rows, sweep.after_burn_in))
    frame = beside_ours(whole, after, ["group", "model", "weight", "arm", "t"], False)
    figure = page_figure(3)
    axes = figure.subplots()
    _coverage_panel(axes, _labelled(frame, frame.group.map(_POLICIES)), _PLUG_IN, sweep.level, targets)
    axes.set_xlabel(f"coverage of the {sweep.level:.0%} interval")
    caption = (
        f"Plug-in intervals for the linear loss at t = {time:,}, with a mark for each arm and its Monte "
        f"Carlo standard error. Ours use {burn_in_phrase(sweep)}, and the band is our target. Thompson "
        "sampling does not converge between equal arms, so the paper's theorem does not cover that case. "
        f"{_CENTRED} {_diverged(frame)} {simulated(sweep)}"
    )
    return Drawing(figure, frame.rename(columns={"group": "policy"}), caption)


def exploration(sweep: Coverage, paths: Paths, closed_form: pd.DataFrame) -> Drawing:
    """Draw the intervals' length against the regret and against ε, simulated and in closed form."""
    (time,), keys = sweep.times, ["weight", "epsilon"]
    lengths, regrets = (
        frame[(frame.group == "exploring") & (frame.t == time)] for frame in (sweep.after_burn_in, paths.rows)
    )
    points = both_arms(lengths[lengths.measure == "plugin_length_median"], keys).merge(
        regrets[regrets.measure == "regret"][[*keys, "value", "mcse"]], on=keys
    )
    points.columns = [*keys, "length", "length_mcse", "regret", "regret_mcse"]
    data = closed_form.rename(columns={"length": "closed_form_length"}).merge(points, on=keys, how="left")
    data["closed_form_length"] /= np.sqrt(1 - sweep.burnt_share)
    figure = page_figure(2.5)
    by_regret, by_epsilon = figure.subplots(1, 2, sharey=True)
    for index, (weight, name) in enumerate(WEIGHT_NAMES.items()):
        line, dots = data[data.weight == weight], points[points.weight == weight].replace(np.inf, np.nan)
        regret = np.interp(line.epsilon, dots.epsilon, dots.regret)
        for axes, along, at in ((by_regret, regret, dots.regret), (by_epsilon, line.epsilon, dots.epsilon)):
            axes.plot(along, line.closed_form_length, color=COLOURS[index], linewidth=1)
            axes.errorbar(at, dots.length, dots.length_mcse, linestyle="none", label=name, **series(index))
    for point in points[points.weight == "vanilla"].itertuples():
        by_regret.annotate(
            f"{point.epsilon:g}",
            (point.regret, point.length),
            (0, -11),
            textcoords="offset points",
            ha="center",
            size=SMALL,
        )
    by_regret.set(
        xscale="log",
        xlabel="regret per step (log scale), with ε under the marks",
        ylabel="interval length × √t",
        ylim=(0, None),
    )
    by_epsilon.set(xscale="log", xlabel="ε (log scale)")
    by_regret.margins(x=0.1)
    for axes in (by_regret, by_epsilon):
        plain_log_ticks(axes.xaxis)
    legend_above(figure)
    caption = (
        f"Modified ε-greedy in the non-degenerate linear model at t = {time:,}. Marks are the median "
        f"plug-in length after {burn_in_phrase(sweep)}; lines are the closed form for the steps that "
        f"remain. Regret is the mean reward lost relative to always playing the better arm. "
        f"{most_diverged(lengths.value[lengths.measure == 'blown_up'])} {simulated(sweep)}"
    )
    return Drawing(figure, data, caption)


def comparison_table(linear: Coverage, quantile: Coverage, targets: Targets) -> Table:
    """Tabulate what `coverage_figure` draws, with whether each cell meets our targets."""
    data = comparison(linear, quantile, targets)
    shown = pd.DataFrame({"table": data.table} | key_columns(data))
    for measure, places in (("coverage", 4), ("length_ratio", 3)):
        for side, owner in (("paper", "paper's"), ("our", "our")):
            values, errors = data[f"{side}_{measure}"], data[f"{side}_{measure}_mcse"]
            shown[f"{owner} {measure.partition('_')[0]}"] = with_errors(values, errors, places)
    shown["diverged"] = data.paper_blown_up.astype(str) + ", " + data.our_blown_up.astype(str)
    shown["targets"] = data.verdict.replace(MEETS, "met")
    low, high = targets.coverage
    caption = (
        "Every number is from our run. The paper's interval is the plug-in, and for quantiles (B4) the "
        f"oracle's. Ours uses {burn_in_phrase(linear)}, with the plug-in, and for quantiles random scaling. "
        "Lengths are medians, as multiples of the oracle's; ± is the Monte Carlo standard error; diverged "
        "replications are counted without and with the burn-in. The targets are coverage of "
        f"{low:g}-{high:g} and a length of at most "
        f"{targets.plugin_length:g} (plug-in) or {targets.random_scaling_length:g} (random scaling): "
        f"{(data.verdict == MEETS).sum()} of {len(data)} cells meet them. {simulated(linear)}"
    )
    typeset = shown.copy()  # the lengths' errors do not fit on a page
    for column in ("paper's length", "our length"):
        typeset[column] = shown[column].str.partition(" ± ")[0]
    return Table(shown, data, caption, typeset=typeset, stub=4)
