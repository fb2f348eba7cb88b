"""The paper's theorems beside simulations, and the errors in its formulas beside Monte Carlo estimates."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from banditsgd.method.schedules import ALPHA
from banditsgd.method.theory.rates import FIRST_TERM_FLOOR, remainder_exponent
from banditsgd.replication.draw.exhibit import Drawing, Table, readable, synthetic, uncompared_table
from banditsgd.replication.judge.findings import DIFFERS, FAR
from banditsgd.replication.judge.theorems import errata_verdicts, theorems
from banditsgd.replication.simulate.errata import ERRATA_EPSILON
from banditsgd.support.style import (
    COLOURS,
    GREY,
    INK,
    SMALL,
    legend_above,
    page_figure,
    plain_log_ticks,
    series,
)
from banditsgd.support.text import number

_CASE_WORDS = {
    "^degenerate": "equal arms",
    "^non-degenerate": "unequal arms",
    "ipw": "IPW",
    ", feature": ",\nfeature",
}


def _of(estimates: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Select the rows whose key matches one of these regular expressions."""
    return estimates[estimates.key.str.fullmatch("|".join(keys))]


def _simulated(data: pd.DataFrame) -> str:
    return f"Bars are Monte Carlo standard errors. {synthetic(data.replications.max())}"


def _curves(axes: Axes, rows: pd.DataFrame) -> None:
    """Draw a curve against t for each case."""
    for index, (case, curve) in enumerate(rows.groupby("case", sort=False)):
        axes.errorbar(curve.x / 1000, curve.value, curve.mcse, label=case, **series(index))
    axes.set(xscale="log", xlabel="t (thousands, log scale)")
    plain_log_ticks(axes.xaxis)


def variance(estimates: pd.DataFrame) -> Drawing:
    """Draw the simulated variance beside g(γ), and each other weight's variance over vanilla's."""
    data = _of(estimates, "g", "power_.*", "smoothed_.*")
    figure = page_figure(2.7)
    powers, others = figure.subplots(1, 2)
    top = 3 * _of(data, "g").theory.max()
    for index, (case, line) in enumerate(_of(data, "g").groupby("case", sort=False)):
        marks = _of(data, "power_variance").query("case == @case")
        shown = marks[marks.value <= top]
        powers.plot(line.x, line.theory, color=COLOURS[index], linewidth=1, label=f"g(γ), {case}")
        powers.errorbar(
            shown.x, shown.value, shown.mcse, linestyle="none", label=f"simulated, {case}", **series(index)
        )
        for mark in marks.drop(shown.index).itertuples():
            powers.text(mark.x, top, f"↑ {readable(mark.value)}", color=COLOURS[index], va="top", size=SMALL)
    powers.set(
        yscale="log", ylim=(None, top), xlabel="γ, in the weight (2p)^γ", ylabel="variance / σ² (log scale)"
    )
    powers.set_title("Variance against the weight's power")
    plain_log_ticks(powers.yaxis)
    powers.set_xticks(np.linspace(-1, 1, 5))
    powers.legend()
    rivals = pd.concat(
        [_of(data, "power_over_vanilla").query("abs(x) <= 0.5 or x > 0"), _of(data, "smoothed_over_vanilla")]
    )
    rivals = rivals[rivals.case.isin(_of(data, "smoothed_over_vanilla").case)]
    names = [f"{row.measure.split()[0]} γ = {row.x:g}, {row.case}" for row in rivals.itertuples()]
    others.errorbar(rivals.value, names, xerr=rivals.mcse, linestyle="none", label="simulated", **series(1))
    others.plot(rivals.theory, names, "|", color=INK, markersize=9, label="the limit")
    others.axvline(1, color=GREY, linestyle="--", label="vanilla")
    others.set(
        xlabel="variance ratio, on the same draws",
        title="Other weights against vanilla",
    )
    others.invert_yaxis()
    others.legend()
    caption = (
        "g(γ) = 2[(1 − ε/2)^(1+2γ) + (ε/2)^(1+2γ)] / [(1 − ε/2)^(1+γ) + (ε/2)^(1+γ)]² is the paper's "
        "equation (20) for centred features. The non-degenerate linear model, with the first eighth of the "
        "steps left out, under modified ε-greedy unless the exponential policy is named. A smoothed weight "
        "is (1.6p + 0.2)^γ, which is not a power of p. A ratio below 1 would beat vanilla. "
        "At a small ε, g is nearly flat above 0. "
        f"{_simulated(data)}"
    )
    return Drawing(figure, data, caption)


def remainder(estimates: pd.DataFrame) -> Drawing:
    """Draw the remainder's slope against α, and its size and R₁'s against t, beside the paper's bounds."""
    data = _of(estimates, ".*slope", "remainder", "r1")
    figure = page_figure(3.2)
    by_alpha, by_policy, first = figure.subplots(1, 3)
    slopes, alphas = _of(data, "slope"), np.linspace(0.55, 0.95, 121)
    bounds = [remainder_exponent(alpha) for alpha in alphas]
    by_alpha.plot(alphas, bounds, "--", color=GREY, label="the paper's upper bound")
    by_alpha.errorbar(slopes.x, slopes.value, slopes.mcse, label="modified ε-greedy", **series(0))
    control = _of(data, "uniform_slope")
    by_alpha.errorbar(control.x, control.value, control.mcse, label="uniform play (ε = 1)", **series(1))
    by_alpha.set(xlabel="α", ylabel="log-log slope (lower is faster)", title="Slope against α")
    guides = {"remainder": ("upper", remainder_exponent(ALPHA)), "r1": ("lower", FIRST_TERM_FLOOR)}
    for axes, (measure, (side, power)) in zip((by_policy, first), guides.items(), strict=True):
        rows = _of(data, measure)
        start, times = rows.groupby("case").value.transform("first"), rows.x.unique()
        _curves(axes, rows.assign(value=rows.value / start, mcse=rows.mcse / start))
        axes.plot(
            times / 1000,
            (times / times[0]) ** power,
            "--",
            color=GREY,
            label=f"{side} bound, slope {power:g}",
        )
        axes.set(yscale="log", ylabel="relative size (log scale)")
        plain_log_ticks(axes.xaxis, (1, 3))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("{x:g}")
    by_policy.set_title(f"The remainder at α = {ALPHA:g}")
    first.set_title(f"Its term R₁ at α = {ALPHA:g}")
    for axes in figure.axes:
        axes.legend(loc="upper left", bbox_to_anchor=(-0.25, -0.25), borderaxespad=0)
    caption = (
        "Vanilla weights in the linear model, from θ*, under modified ε-greedy unless named. The remainder's "
        "size is its mean norm, and R₁'s its root mean square, each relative to its first value. The "
        "slopes on the left are fitted over the t of the other panels. The bounds are asymptotic, so a "
        f"steeper fall at these t contradicts neither. {_simulated(data)}"
    )
    return Drawing(figure, data, caption)


def uniformity(estimates: pd.DataFrame) -> Drawing:
    """Draw the distance from the limit at the worst gap against t, and at the last t against the gap."""
    data = _of(estimates, ".*_worst_distance", "gap_distance")
    figure = page_figure(2.5)
    worst, by_gap = figure.subplots(1, 2, sharey=True)
    _curves(worst, _of(data, ".*_worst_distance"))
    last = _of(data, "gap_distance").query("x == x.max()")
    names = last.case.str.partition(", gap ")
    for index, (_, rows) in enumerate(last.groupby(names[0], sort=False)):
        by_gap.errorbar(names[2][rows.index].astype(float), rows.value, rows.mcse, **series(index))
    for axes in (worst, by_gap):
        axes.axhline(FAR, color=GREY, linestyle="--", label="our threshold")
    worst.set(ylim=(0, None), ylabel="distance from the limit", title="The worst gap, as t grows")
    by_gap.set(xscale="log", xlabel="gap (log scale)", title=f"Each gap, at t = {last.x.max():,.0f}")
    plain_log_ticks(by_gap.xaxis)
    legend_above(figure)
    caption = (
        "The linear model with sqrt-IPW. The distance is the largest error in coverage of the limit's own "
        "central intervals, over levels from 5% to 95%. Uniform convergence takes the worst gap's distance "
        "to 0. The modified policy treats a gap below t^(−α/4) as none, and there has the limit of equal "
        f"arms. Sampling noise biases a distance slightly upwards. {_simulated(data)}"
    )
    return Drawing(figure, data, caption)


def equal_arms(estimates: pd.DataFrame, level: float) -> Drawing:
    """Draw coverage and distances from normality for both ε-greedy policies between equal arms."""
    policies = {"modified_epsilon_greedy": "modified ε-greedy", "epsilon_greedy": "classical ε-greedy"}
    panels = {
        "coverage": (f"coverage of the\n{level:.0%} plug-in interval", level),
        "distance": ("distance from\nthe theorem's limit", FAR),
        "distance_from_normal": ("distance from\nits fitted normal", FAR),
    }
    data = _of(estimates, *(f"(uncentred_)?{policy}_{name}" for policy in policies for name in panels))
    figure = page_figure(2.3)
    for axes, (name, (label, line)) in zip(figure.subplots(1, 3, sharey=True), panels.items(), strict=True):
        for index, (policy, words) in enumerate(policies.items()):
            rows = _of(data, f"(uncentred_)?{policy}_{name}")
            places = np.arange(len(rows)) + 0.2 * index - 0.1
            axes.errorbar(rows.value, places, xerr=rows.mcse, linestyle="none", label=words, **series(index))
        axes.axvline(line, color=GREY, linestyle="--")
        axes.set_yticks(range(len(rows)), rows.case.replace(_CASE_WORDS, regex=True))
        axes.set(xlabel=label, ylim=(len(rows) - 0.5, -0.5), xlim=(None if name == "coverage" else 0, None))
    legend_above(figure)
    caption = (
        "The linear model after the burn-in, with the paper's features and ε in the first two rows. At "
        "that ε, uncentred features lower coverage with unequal arms too (extra-uncentred). So the "
        "other rows explore more, and the last is their control. A distance is the largest error in "
        "coverage of central intervals, over levels from 5% to 95%. Dashed lines are the nominal level and "
        f"our threshold for a large distance. {_simulated(data)}"
    )
    return Drawing(figure, data, caption)


def theory_claims(estimates: pd.DataFrame, show_published: bool = True) -> Table:
    """Tabulate the study's rows of the scorecard."""
    data = pd.DataFrame(theorems(estimates))
    data = data.assign(claim=data.item.str.removeprefix("claim: "), threshold=data.published)
    data = data[["claim", "section", "threshold", "ours", "mcse", "verdict", "evidence", "where"]]
    if not show_published:
        return uncompared_table(data)
    shown = data.assign(
        claim=data.claim.str.removeprefix("illustration: "),
        ours=[number(x, 3) for x in data.ours],
        mcse=[number(x, 2) for x in data.mcse],
        verdict=data.verdict.mask(data.claim.str.startswith("illustration: "), "illustration"),
    )
    caption = (
        "The thresholds are ours. A claim within two Monte Carlo errors of its threshold is too noisy, and "
        "an illustration is not judged. These are the scorecard's own rows, which it gives with their "
        "evidence. Synthetic data, with no replication dropped."
    )
    return Table(shown[["claim", "where", "threshold", "ours", "mcse", "verdict"]], data, caption)


def errata_table(errata: pd.DataFrame, standard_errors: float, show_published: bool = True) -> Table:
    """Set each printed formula and ours beside the Monte Carlo estimate."""
    data = errata_verdicts(errata, standard_errors)
    shown = data[["erratum", "section", "quantity"]].assign(
        **{
            "the paper's": data.paper.map("{:.3f}".format),
            "ours": data.ours.map("{:.3f}".format),
            "Monte Carlo": [f"{row.monte_carlo:.4f} ± {row.mcse:.4f}" for row in data.itertuples()],
            "touches a conclusion": data.touches_conclusion.map({True: "yes", False: "no"}),
        }
    )
    caption = (
        "Each estimate is made on synthetic draws from the definition, without either formula, at ε = "
        f"{ERRATA_EPSILON:g}. They reject the paper's value in {(data.verdict == DIFFERS).sum()} of the "
        f"{len(data)} rows. The lower bound that the paper proves is weaker than the matching one that it "
        "states, which the article argues is true nevertheless. The errors in G₀, the eigendecomposition "
        "and c₄ vanish at μ = 0, as in the paper's experiments."
    )
    columns = ["erratum", "section", "quantity", "paper", "ours", "monte_carlo", "mcse", "allowance", "where"]
    data = data[[*columns, "verdict", "key", "erratum_key", "touches_conclusion"]]
    return Table(shown, data, caption) if show_published else uncompared_table(data)
