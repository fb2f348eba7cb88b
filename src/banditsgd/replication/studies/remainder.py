"""`extra-remainder`: Figure B.11's line for each loss, start and weight, and under uniform play."""

import math
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from banditsgd.replication.paper import bahadur
from banditsgd.replication.paper.bahadur import STARTS, Remainder
from banditsgd.replication.paper.published import PUBLISHED_SLOPE, published_line
from banditsgd.replication.pipeline.entries import FIGURE, TABLE, Item, Summary, Topic
from banditsgd.replication.pipeline.exhibit import Drawing, Table, most_diverged
from banditsgd.replication.pipeline.findings import AGREES, DIFFERS
from banditsgd.replication.pipeline.settings import Replicated, Settings
from banditsgd.support.style import GREY, INK, page_figure, plain_log_ticks, series

# Each loss's count of replications. The linear readings lie far from the published line, and need fewer.
LOSSES: dict[str, Replicated] = {"linear": "theory", "quantile": "remainder"}
DESIGNS = {"vanilla": "vanilla", "sqrt_ipw": "sqrt-IPW", "uniform": "uniform play"}
_MATCHES = {(True, True): "both", (True, False): "slope", (False, True): "level", (False, False): "neither"}
_SEARCH = (
    "About 300 other readings of the figure were tried before the quantile loss, and the authors' choice is "
    "unknown, so a match does not show what they did."
)


def _row(found: Remainder, loss: str, start: str, design: str, errors: float) -> dict[str, object]:
    fit = found.fits[f"{start}_{design}"]
    slope, level = (row.verdict for row in bahadur.against_published(found, start, design, errors))
    return (
        {"form": "the theorem's W", "draw": "shared", "model": "non-degenerate"}
        | {
            "weight": bahadur.DESIGN_SETTINGS[design]["weight"],
            "start": start.replace("truth", "θ*"),
            "norm": "both arms",
        }
        | {"slope": fit.slope, "slope_mcse": fit.mcse, "level": fit.level, "level_mcse": fit.level_mcse}
        | {"blown_up": fit.diverged, "matches": _MATCHES[slope == AGREES, level == AGREES]}
        | {"slope_verdict": slope, "level_verdict": level, "published_slope": PUBLISHED_SLOPE}
        | {"published_level": published_line(found.middle), "loss": loss, "design": design, "t": found.middle}
        | {"replications": found.replications, "key": f"{loss}_{start}_{design}"}
    )


def _readings(
    linear: Remainder, quantile: Remainder, errors: float, compared: bool
) -> tuple[pd.DataFrame, str]:
    """Tabulate each reading's line, and write the caption that the figure and the table share."""
    runs, time, comparison = {"linear": linear, "quantile": quantile}, linear.middle, ""
    rows = pd.DataFrame(_row(runs[case[0]], *case, errors) for case in product(runs, STARTS, DESIGNS))
    if not compared:
        rows[list(rows.filter(regex="matches|verdict|published"))] = math.nan
    else:
        both = rows[rows.matches == "both"]
        names = "; ".join(f"{r.loss} loss, start {r.start}, {DESIGNS[r.design]}" for r in both.itertuples())
        differing = (rows.slope_verdict == DIFFERS) | (rows.level_verdict == DIFFERS)
        comparison = (
            f"The published line has slope {PUBLISHED_SLOPE:g} and level {published_line(time):.2f}, which "
            f"its rounding leaves uncertain. Allowing for that and for {errors:g} standard errors, "
            f"{differing.sum()} of the {len(rows)} readings differ from it, and {len(both) or 'none'} agree "
            f"in both slope and level{f' ({names})' if names else ''}. {_SEARCH} "
        )
    caption = (
        f"{bahadur.DEFINITION} The slope is log-log against t, and the level is the size at t = {time:,}. "
        f"The policy is modified ε-greedy, except in the non-adaptive control, uniform play. {comparison}"
        f"{most_diverged(rows.blown_up)} Synthetic data, with {linear.replications:,} replications for the "
        f"linear loss and {quantile.replications:,} for the quantile loss, none dropped."
    )
    return rows, caption


def readings_figure(linear: Remainder, quantile: Remainder, errors: float, show_published: bool) -> Drawing:
    """Draw each reading's slope and level, beside the published line's."""
    rows, caption = _readings(linear, quantile, errors, show_published)
    figure = page_figure(2.4)
    groups = [f"{loss} loss,\n{name}" for loss, name in product(LOSSES, STARTS.values())]
    panels = figure.subplots(1, 2, sharey=True)
    for axes, measure in zip(panels, ("slope", "level"), strict=True):
        for index, (design, name) in enumerate(DESIGNS.items()):
            marks, places = rows[rows.design == design], np.arange(len(groups)) + 0.22 * (index - 1)
            bars = 2 * marks[f"{measure}_mcse"]
            axes.errorbar(marks[measure], places, xerr=bars, ls="none", label=name, **series(index))
        if show_published:
            axes.axvline(rows[f"published_{measure}"].iloc[0], color=INK, linewidth=1, label="published")
        for place in range(1, len(groups)):
            axes.axhline(place - 0.5, color=GREY, linewidth=0.4)
    panels[0].set_yticks(range(len(groups)), groups)
    panels[0].set(xlabel="slope", ylim=(len(groups) - 0.5, -0.5))
    panels[1].set(xlabel=f"level at t = {linear.middle:,} (log scale)", xscale="log")
    plain_log_ticks(panels[1].xaxis)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return Drawing(figure, rows, f"{caption} Bars are two Monte Carlo errors.")


def readings_table(linear: Remainder, quantile: Remainder, errors: float, show_published: bool) -> Table:
    """Show a row for each reading, with its slope and its level."""
    rows, caption = _readings(linear, quantile, errors, show_published)
    shown = rows[["loss", "start"]].assign(
        design=rows.design.map(DESIGNS),
        slope=[f"{row.slope:.3f} ± {row.slope_mcse:.3f}" for row in rows.itertuples()],
        level=[f"{row.level:.3f} ± {row.level_mcse:.4f}" for row in rows.itertuples()],
    )
    if show_published:
        shown = shown.assign(**{"slope's verdict": rows.slope_verdict, "level's verdict": rows.level_verdict})
    return Table(shown, rows, f"{caption} Each value is given with its Monte Carlo error.")


def topic(settings: Settings) -> Topic:
    experiments = (
        bahadur.remainder_experiment(settings, f"remainder-{loss}", count, loss, DESIGNS)
        for loss, count in LOSSES.items()
    )
    summaries = tuple(Summary(one.name, bahadur.remainder, (one,)) for one in experiments)
    sources = tuple(summary.name for summary in summaries)
    figure, table = (
        partial(make, errors=settings.scorecard.standard_errors, show_published=settings.show_published)
        for make in (readings_figure, readings_table)
    )
    return Topic(
        "studies/remainder",
        "Readings of Figure B.11",
        f"We vary Figure B.11's loss, start and weight, beside a non-adaptive control. {_SEARCH}",
        target="extra-remainder",
        summaries=summaries,
        items=(
            Item("extra-remainder-figure", FIGURE, "Figure B.11 under each reading", figure, sources),
            Item("extra-remainder-table", TABLE, "Each reading's slope and level", table, sources),
        ),
    )
