"""The figure and tables of `extra-live`."""

import pandas as pd

from banditsgd.replication.draw.exhibit import Drawing, Table, synthetic, with_errors
from banditsgd.replication.simulate.live import (
    ANYTIME,
    COMPARE,
    DIFFERENCE_OF_MEANS,
    FIT,
    LIVE_METHODS,
    LOOKS,
)
from banditsgd.replication.simulate.starved import ADAPTIVE, IPW, TWO_POINT
from banditsgd.support.style import GREY, PALE, legend_above, page_figure, series

_LOOK_OF = dict(zip(LIVE_METHODS, (3, 1, 0, 2), strict=True))


def live_figure(coverage: pd.DataFrame, level: float) -> Drawing:
    """Draw each method's coverage of the effect, at the last look and simultaneously at all looks."""
    figure = page_figure(4.4)
    panels = figure.subplots(1, 2, sharey=True)
    titles = {
        "covered": f"At one look, after {coverage.rows[0]:,} rows",
        "never_wrong": f"At all {LOOKS} looks",
    }
    for axes, (measure, title) in zip(panels, titles.items(), strict=True):
        for index, method in enumerate(LIVE_METHODS):
            rows = coverage[coverage.method == method].reset_index()
            places, errors = rows.index + 0.17 * (index - 1.5), rows[f"{measure}_mcse"]
            axes.errorbar(
                rows[measure], places, xerr=errors, linestyle="none", label=method, **series(_LOOK_OF[method])
            )
        axes.axvline(level, color=GREY, linewidth=0.8, zorder=0)
        for boundary in rows.index[1:][rows.world[1:].to_numpy() != rows.world[:-1].to_numpy()]:
            axes.axhline(boundary - 0.5, color=PALE, linewidth=0.8)
        axes.set(title=title, xlabel="coverage of the effect", xlim=(-0.03, 1.03))
    panels[0].set_yticks(rows.index, rows.world + ", " + rows.policy)
    panels[0].set_ylim(len(rows) - 0.5, -0.5)
    legend_above(figure)
    caption = (
        f"Coverage of {level:.0%} intervals for the effect between two arms, in five environments under "
        "three policies, with Monte Carlo standard errors. Marks left of the grey line show undercoverage. "
        f"The table shows how often fit warns. {synthetic(coverage.runs[0], 'run')}"
    )
    return Drawing(
        figure,
        coverage[["world", "policy", "method", "covered", "covered_mcse", "never_wrong", "never_wrong_mcse"]],
        caption,
    )


def _with_error(rows: pd.DataFrame, measure: str) -> list[str]:
    return with_errors(rows[measure], rows[f"{measure}_mcse"])


def live_table(coverage: pd.DataFrame, level: float) -> Table:
    """Tabulate each method's coverage of the effect, and how often `fit` warns."""
    means, fit, compare, anytime = (
        coverage[coverage.method == name] for name in (DIFFERENCE_OF_MEANS, FIT, COMPARE, ANYTIME)
    )
    columns = {
        "means cover": (means, "covered"),
        "fit covers": (fit, "covered"),
        "fit warns": (fit, "warned"),
        "fit misses, no warning": (fit, "missed_in_silence"),
        "compare covers": (compare, "covered"),
        "at every look": (compare, "never_wrong"),
        "anytime, at every look": (anytime, "never_wrong"),
    }
    shown = fit[["world", "policy"]].assign(**{name: _with_error(*cells) for name, cells in columns.items()})
    caption = (
        f"Coverage of {level:.0%} intervals for the effect of arm 1 against arm 0, after "
        f"{fit.rows.iloc[0]:,} rows or simultaneously at {LOOKS} looks, ± its Monte Carlo standard error. "
        "fit's interval is for its contrast at the mean context. compare's coverage is "
        f"{compare.covered.min():.3f} to {compare.covered.max():.3f} for the effect, and "
        f"{compare.value_covered.min():.3f} to {compare.value_covered.max():.3f} for one arm's value. With "
        f"--anytime, the lowest simultaneous coverage is {anytime.never_wrong.min():.3f}. "
        f"{synthetic(fit.runs.iloc[0], 'run')}"
    )
    return Table(shown, coverage, caption, stub=1)


def clicks_table(coverage: pd.DataFrame, level: float) -> Table:
    """Tabulate the logistic fit's coverage on adaptively collected clicks, and under two controls."""
    shown = pd.DataFrame(
        {
            "ε": coverage.epsilon.map("{:g}".format),
            "fit": coverage.variant,
            "runs": coverage.runs,
            "covers": _with_error(coverage, "covered"),
            "change": _with_error(coverage, "change"),
            "in the rarer arm": _with_error(coverage, "rarer_covered"),
            "that arm's share": _with_error(coverage, "rarer_share"),
            "warns": _with_error(coverage, "warned"),
        }
    )
    caption = (
        f"Coverage of the default logistic fit's {level:.0%} intervals after {coverage.rows[0]:,} steps of "
        "ε-greedy between the stand-in's nearly equal arms, ± its Monte Carlo standard error. The offline "
        "fit is a control for the single pass. Fresh clicks are a control for adaptivity: they keep each "
        "arm's rows, and redraw the outcomes. Synthetic data, no run dropped."
    )
    return Table(shown, coverage, caption)


def starved_table(coverage: pd.DataFrame, level: float) -> Table:
    """Tabulate the coverage and length of intervals for rarely played arms, under three weightings."""
    by_method = {name: coverage[coverage.method == name] for name in (IPW, ADAPTIVE, TWO_POINT)}
    ipw, adaptive = by_method[IPW], by_method[ADAPTIVE]
    columns = {"design": ipw.design, "arm": ipw.arm, "value": ipw.truth.map("{:g}".format)}
    columns |= {f"{name} covers": _with_error(rows, "covered") for name, rows in by_method.items()}
    columns |= {f"{name} length": _with_error(rows, "length") for name, rows in by_method.items()}
    columns["IPW refuses"] = _with_error(ipw, "refused")
    ours = coverage[coverage.method != TWO_POINT]
    best = ours[ours.truth == ours.groupby("design").truth.transform("max")]
    caption = (
        f"The {level:.0%} interval of each arm's value after {ipw.rows.iloc[0]:,} rows, under compare's "
        "default IPW weights, its adaptive weights, and the two-point weights of Hadad et al. (2021), ± "
        "Monte Carlo standard errors. Each propensity has the floor t^-0.7/3, unless another is named. The "
        "two-point weights are designed for policies without context, and fail where the policy depends on "
        "x. Coverage and mean length are over the runs that give an interval; adaptive weights give one in "
        f"at least {1 - adaptive.refused.max():.1%} of runs. compare's set of possibly best arms contains a "
        f"best arm in at least {best.listed_as_best.min():.1%} of runs, and its propensity check passes at "
        f"least {1 - ours.false_alarm.max():.1%} of these correct logs. Synthetic data, "
        f"{ipw.runs.iloc[0]:,} runs."
    )
    return Table(pd.DataFrame(columns), coverage, caption, stub=1)
