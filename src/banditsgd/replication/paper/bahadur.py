"""Corollary 4.7 and Section B.4: the remainder of the Bahadur representation. Figure B.11."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.ticker import NullFormatter, ScalarFormatter

from banditsgd.method.arithmetic import Array
from banditsgd.method.theory.bahadur import Representation
from banditsgd.replication.paper import published
from banditsgd.replication.paper.thresholds import WIDEST_SHARE
from banditsgd.replication.pipeline.claims import Claim, closeness
from banditsgd.replication.pipeline.entries import FIGURE, Check, Item, Summary, Topic
from banditsgd.replication.pipeline.exhibit import Drawing, most_diverged, simulated
from banditsgd.replication.pipeline.experiment import Experiment, Grid, Run, experiment, union
from banditsgd.replication.pipeline.findings import CLAIM, LINE, Finding
from banditsgd.replication.pipeline.settings import Replicated, Settings, Times
from banditsgd.replication.pipeline.statistics import mean
from banditsgd.replication.pipeline.summary_types import Simulated
from banditsgd.simulation.measures import mean_with_error
from banditsgd.support.style import COLOURS, GREY, INK, page_figure, plain_log_ticks, series

STARTS = {"random": "random start", "truth": "start at θ*"}  # the first reproduces the tables
# The control, "uniform", plays the arms at random, so its data are not adaptive.
DESIGN_SETTINGS: dict[str, Grid] = {
    "vanilla": {"weight": "vanilla"},
    "sqrt_ipw": {"weight": "sqrt-ipw"},
    "uniform": {"weight": "vanilla", "policy": "epsilon-greedy", "epsilon": 1},
}
_PARTS = {"start": "the start's term", "covariance": "the covariance term", "rest": "the rest"}
DEFINITION = (
    "The remainder is √t·Σ^(−½)(θ̄ − θ*) − W in the non-degenerate model, with W's sign corrected "
    "(extra-theory-errata). Its size is the mean Euclidean norm over both arms."
)


@dataclass(frozen=True)
class Line:
    """log(mean norm) = intercept + slope·log t, and the mean norm at the middle time, with their errors."""

    slope: float
    intercept: float
    mcse: float
    level: float = math.nan
    level_mcse: float = math.nan
    diverged: int = 0  # replications, at the last time


@dataclass(frozen=True)
class Remainder(Simulated):
    """Columns: part, t, value, sd, mcse."""

    fits: dict[str, Line]  # by study, which is the scenario's key

    @property
    def middle(self) -> int:
        return self.judged_at[len(self.judged_at) // 2]


def remainder_experiment(
    settings: Settings, name: str, count: Replicated, loss: str, designs: Iterable[str], early: Times = ()
) -> Experiment:
    """Describe each design from each start, labelled START_DESIGN, with its leading term."""
    late, variances = settings.steps.remainder_fit, {"random": settings.start_variance, "truth": 0}
    grids = [
        {
            "study": f"{start}_{design}",
            "loss": loss,
            "start_variance": variances[start],
            **DESIGN_SETTINGS[design],
        }
        for start, design in product(STARTS, designs)
    ]
    return experiment(
        settings, name, count, grids, union(early, late), late, tallies=False, leading_term=True
    )


def slope_by_replication(times: Array, norms: Array) -> Array:
    """Split the slope of log(mean norm) on log t into a term for each replication, by the delta method.

    The terms' mean is the slope, and their standard error is its own, although the times share replications.
    """
    centred = np.log(times) - np.log(times).mean()
    weights, means = centred / (centred @ centred), norms.mean(axis=0)
    return weights @ np.log(means) + (norms / means - 1) @ weights


def fitted_line(times: Array, norms: Array, diverged: int = 0) -> Line:
    """Fit log(mean norm) to log t by least squares. `norms` has shape (replications, times)."""
    slope, mcse = mean(slope_by_replication(times, norms))
    intercept = float(np.log(norms.mean(axis=0)).mean() - slope * np.log(times).mean())
    return Line(slope, intercept, mcse, *mean(norms[:, len(times) // 2]), diverged)


@np.errstate(all="ignore")
def remainder(run: Run) -> Remainder:
    """Tabulate the mean Euclidean norm of the remainder and of each part, and fit each scenario's line."""
    spec, judged_at = run.experiment.spec, run.experiment.judged_at
    model, times = spec.model, np.array(spec.times)
    representations = [
        Representation(*model.limits(scenario), times, model.eta, model.alpha, model.meltdown)
        for scenario in spec.scenarios
    ]
    pieces: dict[tuple[int, str], list[Array]] = {}
    diverged = np.zeros(len(spec.scenarios), dtype=int)
    for records in run.chunks:
        diverged += run.diverged(records["error"][:, :, -1]).any(axis=-1).sum(axis=0)
        for index, representation in enumerate(representations):
            terms = (records[name][:, index] for name in ("error", "leading_mean", "start_error"))
            for part, values in representation.split(*terms).items():
                pieces.setdefault((index, part), []).append(np.sqrt((values**2).sum(axis=(-1, -2))))
    norms = {key: np.concatenate(values) for key, values in pieces.items()}
    rows = [
        {"scenario": scenario, "part": part, "t": time, **mean_with_error(values[:, index])}
        for (scenario, part), values in norms.items()
        for index, time in enumerate(spec.times)
    ]
    late = np.isin(times, judged_at)
    fits = {
        study: fitted_line(times[late], norms[index, "remainder"][:, late], int(diverged[index]))
        for index, study in enumerate(run.experiment.studies)
    }
    return Remainder(run.labelled(rows), *run.facts, fits)


def against_published(found: Remainder, start: str, design: str, errors: float) -> tuple[Finding, Finding]:
    """Judge a slope and a level against the published line, allowing for rounding and so many `errors`."""
    fit, time = found.fits[f"{start}_{design}"], found.middle
    both_sides = errors * math.sqrt(1 + found.replications / published.LINE_REPLICATIONS)

    def judged(name: str, theirs: float, ours: float, mcse: float, rounding: float) -> Finding:
        allowed = rounding + both_sides * mcse
        verdict = closeness(ours - theirs, allowed, both_sides * mcse <= WIDEST_SHARE * abs(theirs))
        evidence = f"The {name} is {ours:.3g}, against the published {theirs:.3g} (tolerance: {allowed:.2g})."
        claim = Claim(f"b11_{start}_{name.split()[0]}", name, "Section B.4, Figure B.11", LINE)
        row = claim.row(round(theirs, 2), (ours, mcse), verdict, evidence)
        return replace(row, item=f"B11 {STARTS[start]}: {name}", tolerance=allowed)

    level, rounding = published.published_line(time), published.LINE_ROUNDING
    level_rounding = level * math.expm1(rounding * (1 + math.log(time)))
    slope = judged("slope", published.PUBLISHED_SLOPE, fit.slope, fit.mcse, rounding)
    return slope, judged(f"level at t = {time:,}", level, fit.level, fit.level_mcse, level_rounding)


def figure_b11(found: Remainder, errors: float) -> Iterator[Finding]:
    """Judge the published line from each start. The slope from the tables' start is the counted claim."""
    slope, level = against_published(found, "random", "vanilla", errors)
    item = f"{CLAIM}: the remainder's fitted slope in Figure B.11 is {slope.published}"
    evidence = f"{slope.evidence} This is the linear loss, from the start that reproduces the tables."
    yield from (replace(slope, item=item, kind=CLAIM, evidence=evidence), level)
    yield from against_published(found, "truth", "vanilla", errors)


def _caption_ending(found: Remainder) -> str:
    return f"{most_diverged(pd.Series([fit.diverged for fit in found.fits.values()]))} {simulated(found)}"


def remainder_slope(found: Remainder, show_published: bool) -> Drawing:
    """Draw Figure B.11 from each start."""
    times, figure, data = np.array(found.judged_at), page_figure(2.8), []
    theirs = np.array([published.published_line(time) if show_published else math.nan for time in times])
    (levels, slopes), millions = figure.subplots(1, 2), times / 1e6
    late = found.rows[(found.rows.part == "remainder") & found.rows.t.isin(times)]
    for index, (start, words) in enumerate(STARTS.items()):
        fit, rows = found.fits[f"{start}_vanilla"], late[late.study == f"{start}_vanilla"]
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
    starts = rows.study.str.removesuffix("_vanilla")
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


def topic(settings: Settings) -> Topic:
    early, source = settings.steps.remainder_early, ("remainder",)
    planned = remainder_experiment(settings, "bahadur", "bahadur", "linear", ["vanilla"], early)
    figure = partial(remainder_slope, show_published=settings.show_published)
    return Topic(
        "paper/bahadur",
        "The Bahadur remainder",
        "The paper splits the scaled error into a leading term and a remainder, whose rate it fits.",
        sections="4.1 and B.4",
        summaries=(Summary("remainder", remainder, (planned,)),),
        items=(
            Item("fig-B11", FIGURE, "The Bahadur remainder against t", figure, source, "bahadur-remainder"),
            Item("extra-remainder-parts", FIGURE, "The parts of the remainder", remainder_parts, source),
        ),
        checks=(Check(partial(figure_b11, errors=settings.scorecard.standard_errors), source),),
    )
