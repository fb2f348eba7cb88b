"""`extra-undercoverage`: the vanilla intervals' shortfall, from the exact recursion for second moments."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from banditsgd.method.schedules import BurnIn, burnt_steps
from banditsgd.method.theory.second_moments import second_moments
from banditsgd.replication.paper.cells import ROUNDING
from banditsgd.replication.pipeline.claims import Claim, least
from banditsgd.replication.pipeline.entries import FIGURE, TABLE, Check, Item, Summary, Topic
from banditsgd.replication.pipeline.exhibit import Drawing, Table, simulated
from banditsgd.replication.pipeline.experiment import Run, experiment, scaled_burn_in, union
from banditsgd.replication.pipeline.findings import OWN, Finding
from banditsgd.replication.pipeline.settings import ScorecardRule, Settings
from banditsgd.replication.pipeline.summaries import coverage
from banditsgd.replication.pipeline.summary_types import Coverage, both_arms
from banditsgd.simulation.spec import SimulatedModel
from banditsgd.support.style import COLOURS, GREY, INK, page_figure, plain_log_ticks, series
from banditsgd.support.text import decimals

_MEASURES, _TABLES = ("coverage", "length"), ("B1", "B2", "B3")
_BASELINE, _BURN_IN = "baseline", "burn_in"
_FORMULA = (
    "Vanilla weights in the linear model with centred contexts. The formula's variances are exact, and its "
    "coverage and length (times √t) take θ̄ to be normal and the plug-in variance to be at its mean."
)


@dataclass(frozen=True)
class Change:
    """The tables' vanilla learner, or that learner with one setting changed."""

    key: str
    name: str
    start_variance: float
    eta: float
    burn_in: BurnIn = 0


def variants(settings: Settings) -> list[Change]:
    start, eta = settings.start_variance, settings.eta
    return [
        Change(_BASELINE, "as in the tables", start, eta),
        Change("no_start", "start at θ*", 0.0, eta),
        Change("half_start", "half the start's variance", start / 2, eta),
        Change("half_eta", "half of η", start, eta / 2),
        Change("double_eta", "twice η", start, eta * 2),
        Change(_BURN_IN, "with a burn-in", start, eta, scaled_burn_in(settings)),
    ]


def _by_formula(variant: Change, model: SimulatedModel, times: Sequence[int], level: float) -> pd.DataFrame:
    """Evaluate the recursion. The variance is affine in the start's, which gives the start's share of it."""
    times = [time for time in times if burnt_steps(variant.burn_in, time) < time]
    shared = (model.dimension, model.sigma, variant.eta, model.alpha, model.meltdown, variant.burn_in)
    whole, noise = (second_moments(times, start, *shared) for start in (variant.start_variance, 0.0))
    ratio, noise_part = whole.variance / whole.limit, noise.variance / whole.limit
    return pd.DataFrame(
        asdict(variant)
        | {"t": times, "burn_in": [burnt_steps(variant.burn_in, time) for time in times]}
        | {"noise_part": noise_part, "start_part": ratio - noise_part, "variance_ratio": ratio}
        | {"plugin_ratio": whole.plugin_variance / whole.limit}
        | {"formula_coverage": whole.coverage(level), "formula_length": whole.length(level)}
    )


def undercoverage(run: Run, variants: Sequence[Change], level: float) -> Coverage:
    """Tabulate the formula for each variant on a grid of t, with the simulated values where there are any."""
    spec = run.experiment.spec
    found = coverage(replace(run, experiment=replace(run.experiment, judged_at=spec.times)), level)
    grid = sorted({*spec.times, *map(round, np.geomspace(spec.times[0], spec.times[-1], 25).tolist())})
    tables = []
    for variant in variants:
        study, prefix = (_BASELINE, "burn_in_") if variant.key == _BURN_IN else (variant.key, "")
        table, own = _by_formula(variant, spec.model, grid, level), found.rows[found.rows.study == study]
        for measure in _MEASURES:
            means = both_arms(own[own.measure == f"{prefix}plugin_{measure}"], ["t"]).set_index("t")
            table[f"simulated_{measure}"] = table.t.map(means.value)
            table[f"simulated_{measure}_mcse"] = table.t.map(means.mcse)
        diverged = own[own.measure == f"{prefix}blown_up"].groupby("t").value.max()
        tables.append(table.assign(diverged=table.t.map(diverged)))
    return replace(found, rows=pd.concat(tables, ignore_index=True), judged_at=run.experiment.judged_at)


def _published_vanilla(published: pd.DataFrame, measure: str) -> pd.DataFrame:
    return published[(published.weight == "vanilla") & (published.measure == f"plugin_{measure}")]


def _with_published(found: Coverage, published: pd.DataFrame) -> pd.DataFrame:
    """Add each table's mean over its arms and models to the baseline's rows, such as `B1_coverage`."""
    rows = found.rows.copy()
    for table, measure in product(_TABLES, _MEASURES):
        cells = _published_vanilla(published[published.table == table], measure)
        means = rows.t.map(cells.groupby("t").published.mean()).astype(float)
        rows[f"{table}_{measure}"] = means.where(rows.key == _BASELINE)
    return rows


def _accuracy(rows: pd.DataFrame, found: Coverage) -> str:
    """Say how near the formula comes to the simulated values among `rows`."""
    rows = rows[rows.simulated_coverage.notna()]
    coverage_gap = (rows.formula_coverage - rows.simulated_coverage).abs().max(skipna=False)
    length_gap = (rows.formula_length / rows.simulated_length - 1).abs().max(skipna=False)
    diverged = f"Up to {rows.diverged.max():.0f} replications" if rows.diverged.any() else "No replication"
    gaps = f"is within {coverage_gap:.3f} of every simulated coverage, and {length_gap:.2%} of every length"
    fit = gaps if math.isfinite(coverage_gap + length_gap) else "or the simulation overflowed"
    return f"The formula {fit}. {diverged} diverged. {simulated(found)}"


def undercoverage_figure(found: Coverage, published: pd.DataFrame) -> Drawing:
    """Draw coverage and length against t: above for the tables' settings, and below with one changed."""
    rows, figure = _with_published(found, published), page_figure(4.0)
    panels = figure.subplots(2, 2)
    tables = rows[(rows.key == _BASELINE) & (rows.t >= found.judged_at[-1] / 4)]
    for (above, below), measure in zip(panels.T, _MEASURES, strict=True):
        value, ylabel = f"simulated_{measure}", measure.replace("length", r"length × $\sqrt{t}$")
        for axes, shown in ((above, tables), (below, rows)):
            for index, (name, curve) in enumerate(shown.groupby("name", sort=False)):
                x, label = curve.t / 1000, name if axes is below else "simulated"
                axes.plot(x, curve[f"formula_{measure}"], color=COLOURS[index], linewidth=1)
                axes.errorbar(x, curve[value], curve[f"{value}_mcse"], ls="", label=label, **series(index))
            axes.set(xlabel="t, in thousands", ylabel=ylabel)
        for table, marker in zip(_TABLES, "sDx", strict=True):
            if (values := tables[f"{table}_{measure}"]).notna().any():
                look = {"marker": marker, "markersize": 6, "fillstyle": "none", "markeredgewidth": 0.8}
                above.plot(tables.t / 1000, values, ls="none", color=INK, label=f"Table B.{table[1]}", **look)
        below.set_xscale("log")
        plain_log_ticks(below.xaxis)
    for axes in panels[:, 0]:
        axes.axhline(found.level, color=GREY, linestyle="--", linewidth=0.8)
    panels[0, 1].legend()
    figure.legend(*panels[1, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    marks = " Published values are means over arms and models." if rows.B1_length.notna().any() else ""
    caption = (
        f"{_FORMULA} Lines are the formula, points are simulated with Monte Carlo errors, and the dashed "
        f"line is the nominal level. Above: the tables' settings.{marks} Below: one setting changed at a "
        f"time. An automatic burn-in grows in steps, which makes its length jagged. {_accuracy(rows, found)}"
    )
    return Drawing(figure, rows, caption)


def parts_table(found: Coverage, published: pd.DataFrame) -> Table:
    """Show what the noise and the start add to the variance, and the coverage that results."""
    rows = _with_published(found, published)
    rows = rows[rows.t.isin(found.judged_at)].sort_values("t", kind="stable")
    columns = {
        "variance: noise": rows.noise_part,
        "variance: start": rows.start_part,
        "plug-in variance": rows.plugin_ratio,
        "coverage: formula": rows.formula_coverage,
        "coverage: simulated": rows.simulated_coverage,
        "length: formula": rows.formula_length,
        "length: simulated": rows.simulated_length,
    }
    shown = pd.DataFrame({"t": rows.t.map("{:,}".format), "setting": rows.name})
    shown = shown.assign(**{name: values.map(decimals) for name, values in columns.items()})
    caption = (
        f"{_FORMULA} Variances are multiples of the limiting one. The variance of √t(θ̄ − θ*) is the sum of "
        "the parts due to the noise and to the start, and an interval undercovers when the plug-in variance "
        "falls short of that sum. A burn-in raises both, as it leaves fewer steps. Simulated coverages have "
        f"Monte Carlo errors of at most {rows.simulated_coverage_mcse.max():.4f}. {_accuracy(rows, found)}"
    )
    return Table(shown, rows, caption)


def policy_invariance(linear: Coverage, published: pd.DataFrame, rule: ScorecardRule) -> Iterator[Finding]:
    """Test the published tables against each other, without any of our recovered settings.

    By the symmetry behind the recursion, vanilla's mean length at a given t is the same under every policy.
    So Table B.3 must repeat Tables B.1 and B.2 if they share their settings, whatever those are.
    """
    if (lengths := _published_vanilla(published, "length")).empty:
        return
    is_b3 = lengths.table == "B3"
    pairs = lengths[~is_b3].merge(lengths[is_b3], on=["model", "arm", "t"], suffixes=("", "_b3"))
    pairs["gap"] = (pairs.published - pairs.published_b3).abs()
    pairs["error"] = np.hypot(pairs.published_sd, pairs.published_sd_b3) / rule.published_replications**0.5
    early, late = (pairs[pairs.t == time] for time in (pairs.t.min(), pairs.t.max()))
    ours = linear.rows.query("weight == 'vanilla' and measure == 'plugin_length'")
    by_policy = ours.pivot(index=["model", "arm", "t"], columns="study", values="value")
    words = f"Table B.3's rows for t = {pairs.t.min():,} are inconsistent with Tables B.1 and B.2"
    yield Claim("b3_inconsistent", words, "Section B.3, Table B.3", OWN).above(
        2 * ROUNDING,
        f"The smallest of the {len(early)} differences between their published vanilla lengths",
        least(early.gap, early.error),
        "Under any common settings these lengths have the same expectation, so the threshold is their "
        f"rounding. At t = {pairs.t.max():,} the published lengths differ by at most {late.gap.max():.3f}, "
        "and in our run the two policies' differ by at most "
        f"{(by_policy.greedy - by_policy.exponential).abs().max():.4f}.",
    )


def topic(settings: Settings) -> Topic:
    steps, cases, burn_in = settings.steps, variants(settings), scaled_burn_in(settings)
    name, target, paper = "undercoverage", "extra-undercoverage", "published-simulations"
    times = union(steps.grid[:2], steps.transition, steps.linear_tables)
    grids = [  # the recursion needs μ = 0, and the burn-in is read off the baseline's run
        {"study": case.key, "context_mean": 0, "start_variance": case.start_variance, "eta": case.eta}
        for case in cases
        if case.key != _BURN_IN
    ]
    after_burn_in = tuple(time for time in times if burnt_steps(burn_in, time) < time)
    kept = {"plugin_times": times, "burn_in_times": after_burn_in, "random_scaling": False, "tallies": False}
    planned = experiment(settings, name, "sweep", grids, times, steps.linear_tables, burn_in=burn_in, **kept)
    return Topic(
        "studies/undercoverage",
        "The undercoverage, by formula",
        "An exact recursion shows how the start, η and a burn-in affect the vanilla intervals.",
        target=target,
        summaries=(Summary(name, partial(undercoverage, variants=cases, level=settings.level), (planned,)),),
        items=(
            Item(f"{target}-figure", FIGURE, "Coverage by formula", undercoverage_figure, (name, paper)),
            Item(f"{target}-parts", TABLE, "The start, η and a burn-in", parts_table, (name, paper)),
        ),
        checks=(Check(partial(policy_invariance, rule=settings.scorecard), ("linear", paper)),),
    )
