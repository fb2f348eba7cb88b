"""The vanilla intervals' shortfall, by the exact recursion for second moments and by simulation."""

import math
from itertools import product

import pandas as pd

from banditsgd.replication.aggregate.summaries import Coverage
from banditsgd.replication.draw.exhibit import Drawing, Table, simulated
from banditsgd.replication.judge.tables import published_vanilla
from banditsgd.replication.simulate.transient import BASELINE
from banditsgd.support.style import COLOURS, GREY, INK, page_figure, plain_log_ticks, series
from banditsgd.support.text import decimals

_MEASURES, _TABLES = ("coverage", "length"), ("B1", "B2", "B3")
_FORMULA = (
    "Vanilla weights in the linear model with centred contexts. The formula's variances are exact, and its "
    "coverage and length (times √t) take θ̄ to be normal and the plug-in variance to be at its mean."
)


def _with_published(found: Coverage, published: pd.DataFrame) -> pd.DataFrame:
    """Add each table's mean over its arms and models to the baseline's rows, such as `B1_coverage`."""
    rows = found.rows.copy()
    for table, measure in product(_TABLES, _MEASURES):
        cells = published_vanilla(published[published.table == table], measure)
        means = rows.t.map(cells.groupby("t").published.mean()).astype(float)
        rows[f"{table}_{measure}"] = means.where(rows.key == BASELINE)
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
    tables = rows[(rows.key == BASELINE) & (rows.t >= found.times[-1] / 4)]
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
    rows = rows[rows.t.isin(found.times)].sort_values("t", kind="stable")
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
