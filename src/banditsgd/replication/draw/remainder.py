"""Figure B.11, the parts of the Bahadur remainder, and its line under each loss, start and weight."""

import math
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.ticker import NullFormatter, ScalarFormatter

from banditsgd.replication import published
from banditsgd.replication.aggregate.remainder import Remainder
from banditsgd.replication.draw.exhibit import Drawing, Table, most_diverged, simulated, uncompared_figure
from banditsgd.replication.judge.claims import against_published
from banditsgd.replication.judge.findings import (
    AGREES,
    DIFFERS,
)
from banditsgd.replication.published import PUBLISHED_SLOPE, published_line
from banditsgd.replication.simulate.experiments import DESIGN_SETTINGS, SMALL_GAP, STARTS
from banditsgd.support.style import COLOURS, GREY, INK, page_figure, plain_log_ticks, series

_PARTS = {"start": "the start's term", "covariance": "the covariance term", "rest": "the rest"}
_FORMULA_PARTS = {
    "start": "the start (R₂)",
    "noise": "the random Hessian (in R₁)",
    "actions": "differing actions (in R₁)",
    "covariance": "the finite-t covariance (R₄)",
}
DEFINITION = (
    "The remainder is √t·Σ^(−½)(θ̄ − θ*) − W with unequal arms, with W's sign corrected "
    "(extra-theory-errata). Its size is the mean Euclidean norm over both arms."
)
DESIGNS = {"vanilla": "vanilla", "sqrt_ipw": "sqrt-IPW", "uniform": "uniform play", "ipw": "IPW"}
_SMALL_GAP = "small_gap"  # stands in place of a start in the names of its groups
_MATCHES = {(True, True): "both", (True, False): "slope", (False, True): "level", (False, False): "neither"}
SEARCH = (
    "About 300 other readings of the figure were tried, and these were chosen with its line in view. So a "
    "match would not show what the authors did."
)


def _caption_ending(found: Remainder) -> str:
    return f"{most_diverged(pd.Series([fit.diverged for fit in found.fits.values()]))} {simulated(found)}"


def remainder_slope(found: Remainder, show_published: bool) -> Drawing:
    """Draw Figure B.11 from each start."""
    times, figure, data = np.array(found.times), page_figure(2.8), []
    theirs = np.array([published.published_line(time) if show_published else math.nan for time in times])
    (levels, slopes), millions = figure.subplots(1, 2), times / 1e6
    late = found.rows[(found.rows.part == "remainder") & found.rows.t.isin(times)]
    for index, (start, words) in enumerate(STARTS.items()):
        fit, rows = found.fits[f"{start}_vanilla"], late[late.group == f"{start}_vanilla"]
        fitted, label = np.exp(fit.intercept) * times**fit.slope, f"{words}: {fit.slope:.3f} ± {fit.mcse:.3f}"
        for axes, unit, name in ((levels, 1, None), (slopes, fitted[0], label)):
            axes.errorbar(millions, rows.value / unit, rows.mcse / unit, ls="", label=name, **series(index))
            axes.plot(millions, fitted / unit, color=COLOURS[index], linewidth=1)
        rows = rows.assign(start=words)[["start", "t", "value", "mcse"]]
        data.append(rows.assign(fitted=fitted, slope=fit.slope, slope_mcse=fit.mcse, published=theirs))
    slope, bound = published.PUBLISHED_SLOPE, published.SLOPE_BOUND
    if show_published:
        levels.plot(millions, theirs, color=INK)
        slopes.plot(millions, theirs / theirs[0], color=INK, label=f"published line: {slope:g}")
        slopes.plot(millions, (times / times[0]) ** bound, "--", color=GREY, label=f"upper bound: {bound:g}")
    levels.set(title="level", ylabel="mean norm")
    slopes.set(title="slope", ylabel="mean norm / first fitted value")
    for axes in (levels, slopes):
        axes.set(xscale="log", yscale="log", xlabel="t, in millions")
        axes.set_xticks(millions[::2], [f"{value:g}" for value in millions[::2]])
        axes.xaxis.set_minor_formatter(NullFormatter())
    plain_log_ticks(levels.yaxis)
    slopes.yaxis.set_minor_formatter(ScalarFormatter())
    slopes.yaxis.set_major_formatter(ScalarFormatter())
    figure.legend(loc="outside upper center", ncols=2)
    line = f"We read the published y = {slope:g}x + {published.PUBLISHED_INTERCEPT:g} in natural logarithms. "
    caption = (
        f"{DEFINITION} The loss is linear and the weights vanilla. All axes are logarithmic, and the legend "
        f"gives the slopes. {line if show_published else ''}The paper states no weight, gap, start or norm; "
        f"extra-remainder tries other readings. Bars are Monte Carlo errors. {_caption_ending(found)}"
    )
    return Drawing(figure, pd.concat(data), caption)


def remainder_parts(found: Remainder) -> Drawing:
    """Draw the mean norm of each part of the remainder against t, with a panel for each start."""
    figure, rows = page_figure(2.8), found.rows[found.rows.part != "leading"]
    starts = rows.group.str.removesuffix("_vanilla")
    data = rows.assign(start=starts.map(STARTS), key=starts + "_" + rows.part)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (start, rows) in zip(panels, data.groupby("start", sort=False), strict=True):
        whole = rows[rows.part == "remainder"]
        axes.plot(whole.t, whole.value, color=INK, linewidth=2.5, label="the whole remainder")
        for index, (part, label) in enumerate(_PARTS.items()):
            if (piece := rows[rows.part == part]).value.any():
                axes.plot(piece.t, piece.value, label=label, linewidth=1, ms=3, **series(index))
        axes.set(xscale="log", yscale="log", title=start, xlabel="t")
    panels[0].set_ylabel("mean norm")
    plain_log_ticks(panels[0].yaxis)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    caption = (
        f"{DEFINITION} The loss is linear and the weights vanilla. The start's term is what remains of θ₀ − "
        "θ* in the average. The covariance term comes from scaling W by its exact covariance instead of the "
        f"limit. The rest comes from the random Hessian and the policy. {_caption_ending(found)}"
    )
    return Drawing(figure, data[["start", "part", "t", "value", "mcse", "key"]], caption)


def remainder_formula(found: Remainder) -> Drawing:
    """Draw the remainder and its parts by formula, with the simulated remainder, for each start."""
    if found.formula.empty:
        return uncompared_figure(found.formula, "The formula needs centred features.")
    figure, simulated_rows = page_figure(2.6), found.rows[found.rows.part == "remainder"]
    panels, data = figure.subplots(1, 2, sharey=True), []
    for axes, (start, title) in zip(panels, STARTS.items(), strict=True):
        group = f"{start}_vanilla"
        parts = found.formula[found.formula.group == group].pivot(index="t", columns="part", values="value")
        points = simulated_rows[simulated_rows.group == group].set_index("t")
        axes.plot(parts.remainder, color=INK, linewidth=1.6, label="the remainder")
        axes.plot(points.value, "o", color=INK, markerfacecolor="white", ms=3, label="simulated")
        for index, (part, label) in enumerate(_FORMULA_PARTS.items()):
            if parts[part].any():
                axes.plot(parts[part], label=label, markevery=[0, 3, 6][: len(parts) // 3], **series(index))
        axes.set(xscale="log", yscale="log", title=title, xlabel="t")
        slopes = {f"{part}_slope": found.formula_line(group, part)[0] for part in parts}
        rows = points[["value", "mcse"]].join(parts.add_prefix("formula_")).assign(**slopes).reset_index()
        data.append(pd.concat([pd.Series(title, rows.index, name="start"), rows], axis=1))
    panels[0].set_ylabel("norm")
    plain_log_ticks(panels[0].yaxis, (1, 3))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    caption = (
        f"{DEFINITION} The loss is linear and the weights vanilla. Lines are root mean square norms by "
        f"formula, with nothing fitted, and the parts add in squares. {_caption_ending(found)}"
    )
    return Drawing(figure, pd.concat(data), caption)


def _row(found: Remainder, loss: str, start: str, design: str, errors: float) -> dict[str, object]:
    fit = found.fits[f"{start}_{design}"]
    slope, level = (row.verdict for row in against_published(found, start, design, errors))
    is_small_gap, by_formula = start == _SMALL_GAP, found.formula_line(f"{start}_{design}")
    return (
        {
            "form": "the theorem's W",
            "draw": "shared",
            "model": f"gap {SMALL_GAP:g}" if is_small_gap else "non-degenerate",
        }
        | {
            "weight": DESIGN_SETTINGS.get(design, {"weight": design})["weight"],
            "start": "random" if start == "random" else "θ*",
            "norm": "both arms",
        }
        | {"slope": fit.slope, "slope_mcse": fit.mcse, "level": fit.level, "level_mcse": fit.level_mcse}
        | {"blown_up": fit.diverged, "matches": _MATCHES[slope == AGREES, level == AGREES]}
        | {"slope_verdict": slope, "level_verdict": level, "published_slope": PUBLISHED_SLOPE}
        | {"published_level": published_line(found.middle), "loss": loss, "design": design, "t": found.middle}
        | {"replications": found.replications, "key": f"{loss}_{start}_{design}"}
        | dict(zip(("formula_slope", "formula_level"), by_formula, strict=True))
    )


def _readings(
    linear: Remainder, quantile: Remainder, small_gap: Remainder, errors: float, compared: bool
) -> tuple[pd.DataFrame, str]:
    """Tabulate each reading's line, and write the caption that the figure and the table share."""
    runs, time, comparison = {"linear": linear, "quantile": quantile}, linear.middle, ""
    rows = pd.DataFrame(
        [_row(runs[case[0]], *case, errors) for case in product(runs, STARTS, DESIGN_SETTINGS)]
        + [_row(small_gap, "linear", _SMALL_GAP, design, errors) for design in ("vanilla", "ipw")]
    )
    if not compared:
        rows[list(rows.filter(regex="matches|verdict|published"))] = math.nan
    else:
        both = rows[rows.matches == "both"]
        names = "; ".join(
            f"{r.loss} loss, {r.model}, start {r.start}, {DESIGNS[r.design]}" for r in both.itertuples()
        )
        differing = (rows.slope_verdict == DIFFERS) | (rows.level_verdict == DIFFERS)
        comparison = (
            f"The published line has slope {PUBLISHED_SLOPE:g} and level {published_line(time):.2f}, which "
            f"its rounding leaves uncertain. Allowing for that and for {errors:g} standard errors, "
            f"{differing.sum()} of the {len(rows)} readings differ from it, and {len(both) or 'none'} agree "
            f"in both slope and level{f' ({names})' if names else ''}. {SEARCH} "
        )
    caption = (
        f"{DEFINITION} The slope is log-log against t, and the level is the size at t = {time:,}. "
        f"The policy is modified ε-greedy, except in the non-adaptive control, uniform play. {comparison}"
        f"{most_diverged(rows.blown_up)} Synthetic data, with {linear.replications:,} replications for the "
        f"linear loss and {quantile.replications:,} for the quantile loss, none dropped."
    )
    return rows, caption


def readings_figure(
    linear: Remainder, quantile: Remainder, small_gap: Remainder, errors: float, show_published: bool
) -> Drawing:
    """Draw each reading's slope and level, beside the published line's."""
    rows, caption = _readings(linear, quantile, small_gap, errors, show_published)
    figure = page_figure(2.5)
    groups = [f"{loss} loss,\n{name}" for loss, name in product(("linear", "quantile"), STARTS.values())]
    groups.append(f"linear loss, gap {SMALL_GAP:g},\n{STARTS['truth']}")
    group_of = rows.groupby(["model", "loss", "start"], sort=False).ngroup()
    places = group_of + 0.22 * (
        group_of.groupby(group_of).cumcount() - (group_of.map(group_of.value_counts()) - 1) / 2
    )
    panels = figure.subplots(1, 2, sharey=True)
    for axes, measure in zip(panels, ("slope", "level"), strict=True):
        for index, (design, name) in enumerate(DESIGNS.items()):
            marks = rows[rows.design == design]
            bars = 2 * marks[f"{measure}_mcse"]
            axes.errorbar(
                marks[measure], places[marks.index], xerr=bars, ls="none", label=name, **series(index)
            )
        if show_published:
            axes.axvline(rows[f"published_{measure}"].iloc[0], color=INK, linewidth=1, label="published")
        for place in range(1, len(groups)):
            axes.axhline(place - 0.5, color=GREY, linewidth=0.4)
    panels[0].set_yticks(range(len(groups)), groups)
    panels[0].set(xlabel="slope", ylim=(len(groups) - 0.5, -0.5))
    panels[1].set(xlabel=f"level at t = {linear.middle:,} (log scale)", xscale="log")
    plain_log_ticks(panels[1].xaxis)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return Drawing(figure, rows, f"{caption} Bars are two Monte Carlo errors.")


def readings_table(
    linear: Remainder, quantile: Remainder, small_gap: Remainder, errors: float, show_published: bool
) -> Table:
    """Show a row for each reading, with its slope and its level."""
    rows, caption = _readings(linear, quantile, small_gap, errors, show_published)
    shown = rows[["loss", "model", "start"]].assign(
        design=rows.design.map(DESIGNS),
        slope=[f"{row.slope:.3f} ± {row.slope_mcse:.3f}" for row in rows.itertuples()],
        level=[f"{row.level:.3f} ± {row.level_mcse:.4f}" for row in rows.itertuples()],
    )
    if show_published:
        shown = shown.assign(**{"slope's verdict": rows.slope_verdict, "level's verdict": rows.level_verdict})
    return Table(shown, rows, f"{caption} Each value is given with its Monte Carlo error.")
