"""`extra-remainder`: Figure B.11's line for each loss, start and weight, and under uniform play."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import pandas as pd

from banditsgd.replication.paper.bahadur import (
    DEFINITION,
    STARTS,
    Remainder,
    against_published,
    remainder,
    remainder_experiment,
)
from banditsgd.replication.paper.published import PUBLISHED_SLOPE, published_line
from banditsgd.replication.pipeline.entries import FIGURE, TABLE, Item, Summary, Topic
from banditsgd.replication.pipeline.exhibit import Drawing, Table, simulated
from banditsgd.replication.pipeline.experiment import Grid
from banditsgd.replication.pipeline.findings import AGREES, DIFFERS
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.support.style import GREY, INK, page_figure, plain_log_ticks, series

LOSSES = ("linear", "quantile")
# Each design's name and weight. The control plays the arms at random, so its data are not adaptive.
DESIGNS = {
    "vanilla": ("vanilla", "vanilla"),
    "sqrt_ipw": ("sqrt-IPW", "sqrt-ipw"),
    "uniform": ("uniform play", "vanilla"),
}
_MATCHES = {(True, True): "both", (True, False): "slope", (False, True): "level", (False, False): "neither"}
_SEARCH = (
    "About 300 other readings of the figure were tried before the quantile loss, and the authors' choice is "
    "unknown, so a match does not show what they did."
)


def _rows(
    loss: str, found: Remainder, standard_errors: float, show_published: bool
) -> Iterator[dict[str, object]]:
    for start, design in product(STARTS, DESIGNS):
        fit = found.fits[key := f"{start}_{design}"]
        slope, level = (row.verdict for row in against_published(found, key, standard_errors))
        compared = {
            "matches": _MATCHES[slope == AGREES, level == AGREES],
            "slope_verdict": slope,
            "level_verdict": level,
        }
        yield (
            {
                "form": "the theorem's W",
                "draw": "shared",
                "model": "non-degenerate",
                "weight": DESIGNS[design][1],
            }
            | {"start": "θ*" if start == "truth" else start, "norm": "both arms"}
            | {"slope": fit.slope, "slope_mcse": fit.mcse, "level": fit.level, "level_mcse": fit.level_mcse}
            | {"blown_up": fit.diverged}
            | (compared if show_published else dict.fromkeys(compared, ""))
            | {"loss": loss, "design": design, "t": found.middle, "replications": found.replications}
            | {"published_slope": PUBLISHED_SLOPE if show_published else None}
            | {"published_level": published_line(found.middle) if show_published else None}
            | {"key": f"{loss}_{key}"}
        )


def _readings(
    runs: tuple[Remainder, ...], standard_errors: float, show_published: bool
) -> tuple[pd.DataFrame, str]:
    """Tabulate each reading's line, and write the caption that the figure and the table share."""
    rows = pd.DataFrame(
        row
        for loss, found in zip(LOSSES, runs, strict=True)
        for row in _rows(loss, found, standard_errors, show_published)
    ).astype({"published_slope": float, "published_level": float})
    time, comparison = runs[0].middle, ""
    if show_published:
        both = rows[rows.matches == "both"]
        names = "; ".join(
            f"{row.loss} loss, start {row.start}, {DESIGNS[row.design][0]}" for row in both.itertuples()
        )
        differing = (rows.slope_verdict == DIFFERS) | (rows.level_verdict == DIFFERS)
        comparison = (
            f"The published line has slope {PUBLISHED_SLOPE:g} and level {published_line(time):.2f}. "
            f"Allowing for rounding and {standard_errors:g} standard errors, {differing.sum()} of the "
            f"{len(rows)} readings differ from it, {len(rows) - differing.sum() - len(both)} are too noisy "
            f"to tell, and {len(both)} agree in both slope and level{f' ({names})' if names else ''}. "
            f"{_SEARCH} "
        )
    caption = (
        f"{DEFINITION} The slope is log-log against t, and the level is the size at t = {time:,}. The policy "
        f"is modified ε-greedy, except in the non-adaptive control, uniform play. {comparison}Over all "
        f"readings, {rows.blown_up.sum() or 'no'} replications diverged. {simulated(runs[0])}"
    )
    return rows, caption


def readings_figure(
    linear: Remainder, quantile: Remainder, standard_errors: float, show_published: bool
) -> Drawing:
    """Draw each reading's slope and level, beside the published line's."""
    rows, caption = _readings((linear, quantile), standard_errors, show_published)
    figure = page_figure(2.5)
    groups = [f"{loss} loss,\n{name}" for loss, name in product(LOSSES, STARTS.values())]
    panels = figure.subplots(1, 2, sharey=True)
    for axes, measure in zip(panels, ("slope", "level"), strict=True):
        for index, (design, (name, _)) in enumerate(DESIGNS.items()):
            marks, places = (
                rows[rows.design == design],
                [place + 0.22 * (index - 1) for place in range(len(groups))],
            )
            axes.errorbar(
                marks[measure],
                places,
                xerr=2 * marks[f"{measure}_mcse"],
                ls="none",
                label=name,
                **series(index),
            )
        if show_published:
            axes.axvline(rows[f"published_{measure}"].iloc[0], color=INK, linewidth=1, label="published")
        for place in range(1, len(groups)):
            axes.axhline(place - 0.5, color=GREY, linewidth=0.4)
    panels[0].set(
        xlabel="slope", ylim=(len(groups) - 0.5, -0.5), yticks=range(len(groups)), yticklabels=groups
    )
    panels[1].set(xlabel=f"level at t = {linear.middle:,} (log scale)", xscale="log")
    plain_log_ticks(panels[1].xaxis)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return Drawing(figure, rows, f"{caption} Bars are two Monte Carlo errors.")


def readings_table(
    linear: Remainder, quantile: Remainder, standard_errors: float, show_published: bool
) -> Table:
    """Show a row for each reading, with its slope and its level."""
    rows, caption = _readings((linear, quantile), standard_errors, show_published)
    shown = rows[["loss", "start"]].assign(
        design=[DESIGNS[design][0] for design in rows.design],
        slope=[f"{row.slope:.3f} ± {row.slope_mcse:.3f}" for row in rows.itertuples()],
        level=[f"{row.level:.3f} ± {row.level_mcse:.3f}" for row in rows.itertuples()],
    )
    if show_published:
        shown = shown.assign(**{"slope's verdict": rows.slope_verdict, "level's verdict": rows.level_verdict})
    return Table(shown, rows, f"{caption} Each value is given with its Monte Carlo error.")


def topic(settings: Settings) -> Topic:
    summaries = []
    for loss in LOSSES:
        designs: dict[str, Grid] = {
            key: {"loss": loss, "weight": weight} for key, (_, weight) in DESIGNS.items()
        }
        designs["uniform"] = {**designs["uniform"], "policy": "epsilon-greedy", "epsilon": 1}
        planned = remainder_experiment(settings, f"remainder-{loss}", "remainder", designs)
        summaries.append(Summary(planned.name, remainder, (planned,)))
    sources, is_shown = (
        tuple(summary.name for summary in summaries),
        settings.variant.is_the_papers_experiment,
    )
    figure, table = (
        partial(make, standard_errors=settings.scorecard.standard_errors, show_published=is_shown)
        for make in (readings_figure, readings_table)
    )
    return Topic(
        "studies/remainder",
        "Readings of Figure B.11",
        "The paper ties Figure B.11 to the linear loss, but does not state its weight or its start. We vary "
        f"all three, beside a non-adaptive control. {_SEARCH}",
        target="extra-remainder",
        summaries=tuple(summaries),
        items=(
            Item("extra-remainder-figure", FIGURE, "Figure B.11 under each reading", figure, sources),
            Item("extra-remainder-table", TABLE, "Each reading's slope and level", table, sources),
        ),
    )
