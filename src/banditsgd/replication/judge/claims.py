"""What the paper says in words of its simulations, judged on the runs of its tables and figures."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy  # loads scipy.stats, which is slow, only when it is used
from scipy.special import ndtr, ndtri

from banditsgd.method.arithmetic import Array
from banditsgd.method.weights import WEIGHTS
from banditsgd.replication import published
from banditsgd.replication.aggregate.remainder import Remainder
from banditsgd.replication.aggregate.summaries import CAP, Coverage, Paths, Samples, both_arms
from banditsgd.replication.judge.findings import (
    CLAIM,
    COVERAGE_SHORTFALL,
    LINE,
    MUCH_WIDER,
    OWN,
    SAME,
    WIDEST_SHARE,
    Claim,
    Finding,
    by_case,
    closeness,
    largest,
    least,
    listed,
    measured,
)
from banditsgd.replication.published import CLOSE_AFTER, SHORTER_BELOW
from banditsgd.replication.settings import Times
from banditsgd.replication.simulate.experiments import STARTS
from banditsgd.replication.simulate.timing import REFIT, SGD
from banditsgd.replication.statistics import Measured, bootstrapped

_UNEQUAL_ARMS = "group == 'greedy' and model == 'non-degenerate'"
_CLASSICAL, _MODIFIED = "epsilon-greedy", "modified-epsilon-greedy"


def _spread(errors: Array) -> float:
    """Estimate a centred normal's standard deviation robustly, from the median absolute error."""
    return float(np.median(np.abs(errors)) / ndtri(0.75))


def _distance_from_normal(errors: Array) -> float:
    """Compute Kolmogorov's distance from the centred normal that has the same `_spread`."""
    fitted = ndtr(np.sort(errors, axis=None) / _spread(errors))
    return float(np.abs(fitted - (np.arange(errors.size) + 0.5) / errors.size).max() + 0.5 / errors.size)


def figure_1(samples: Samples) -> list[Finding]:
    """Judge the two things said of Figure 1, by statistics that are robust to diverged runs."""
    rows = samples.rows.query(f"{_UNEQUAL_ARMS} and statistic == 'raw' and t == {samples.times[-1]}")
    by_weight = [np.stack(rows[rows.weight == weight]["values"].tolist()) for weight in WEIGHTS]
    errors = np.nan_to_num(np.transpose(by_weight, (2, 0, 1)), nan=np.inf)  # (replications, weights, arms)
    diverged = rows[rows.weight == "ipw"].blown_up.mean() / len(errors)

    def spreads(errors: Array) -> dict[str, float]:
        return {weight: _spread(errors[:, index]) for index, weight in enumerate(WEIGHTS)}

    def distances(errors: Array) -> dict[str, float]:
        return {weight: _distance_from_normal(errors[:, index]) for index, weight in enumerate(WEIGHTS)}

    def spread_ratio(errors: Array) -> float:
        found = spreads(errors)
        return found["ipw"] / max(found["vanilla"], found["sqrt-ipw"])

    def distance_excess(errors: Array) -> float:
        found = distances(errors)
        return found["ipw"] - max(found["vanilla"], found["sqrt-ipw"]) - diverged

    where = "Section 5.1.1, Figure 1"
    return [
        Claim(
            "ipw_spread", "vanilla and sqrt-IPW have a much smaller standard deviation than IPW", where
        ).above(
            MUCH_WIDER,
            "The ratio of IPW's standard deviation to the larger of the other two",
            bootstrapped(spread_ratio, errors),
            "Each is estimated from the median absolute error, which is robust to diverged replications "
            f"({listed(spreads(errors))}).",
        ),
        Claim(
            "ipw_normality", "vanilla and sqrt-IPW are better approximated by a normal than IPW", where
        ).above(
            0,
            "The excess of IPW's Kolmogorov distance from normality over the larger of the other two",
            bootstrapped(distance_excess, errors),
            f"The distances are from robustly fitted centred normals ({listed(distances(errors))}). The "
            f"share of IPW's replications that diverged, {diverged:.3f}, has been subtracted.",
        ),
    ]


def figure_4(paths: Paths, times: Times) -> Finding:
    """Judge whether vanilla's errors come nearer their normal limit over Figure 4's `times`."""
    rows = paths.rows.query(f"{_UNEQUAL_ARMS} and weight == 'vanilla' and measure == 'distance'")
    distances = rows.set_index("t").value[list(times)]
    each = listed({f"t = {time:,}": value for time, value in distances.items()})
    words = "vanilla's histogram comes nearer the theoretical normal as t grows"
    return Claim("approach_to_normal", words, "Section 5.1.1, Figure 4").below(
        0,
        "The change in total variation distance from the limit",
        (distances.iloc[-1] - distances.iloc[0], math.sqrt(0.5 / paths.sample_size)),
        f"All coordinates are pooled ({each}). The standard error is approximated by √(0.5/n) for n values.",
    )


def _validity(estimates: pd.DataFrame) -> Iterator[Finding]:
    """Keep apart the authors' word "valid", which describes their table, and our finding of a shortfall."""
    rows, where = measured(estimates, "coverage"), "Section 5.1.1, Table B.1"
    level, time = rows.theory.iloc[0], rows.x.iloc[0]
    coverages = f"of their {level:.0%} plug-in intervals' coverages at t = {time:,.0f}"
    yield Claim(
        "valid_intervals", "vanilla and sqrt-IPW give valid intervals in Table B.1", where
    ).illustrated(
        f"The lower {coverages}",
        least(rows.value, rows.mcse),
        "The authors say this of the coverages in their table, which are counted among the cells.",
    )
    yield Claim(
        "undercoverage", "vanilla's and sqrt-IPW's intervals cover less than their level", where, OWN
    ).below(
        level,
        f"The higher {coverages}",
        largest(rows.value, rows.mcse),
        f"Each is a mean over both arms ({by_case(rows)}). A shortfall at a finite t does not contradict "
        "the limit. See extra-undercoverage.",
    )


def _lengths(estimates: pd.DataFrame) -> Iterator[Finding]:
    rows = measured(estimates, "ipw_length").set_index("case")
    yield Claim(
        "ipw_wider", "IPW's interval is much wider than its oracle's", "Section 5.1.1, Table B.1"
    ).above(
        MUCH_WIDER,
        "The mean ratio of IPW's plug-in length to the oracle's",
        (rows.value["capped_mean"], rows.mcse["capped_mean"]),
        f"Each replication's ratio is averaged over both arms and capped at {CAP}. Without the cap the mean "
        f"is {rows.value['mean']:,.1f}, and the median {rows.value['median']:.2f}.",
    )
    (inflation,), (greedy,), (late,) = (
        measured(estimates, key).itertuples() for key in ("ipw_inflation", "greedy", "greedy_late")
    )
    words = "with equal arms IPW's intervals are much wider than the other weights'"
    yield Claim("ipw_wider_equal_arms", words, "Section 5.1.2, Table B.2 and Figure 2").above(
        MUCH_WIDER,
        "The ratio of IPW's capped mean length to vanilla's",
        (inflation.value, inflation.mcse),
        f"The paper attributes this to early greedy steps, which occurred in {greedy.value:.1%} of "
        f"replications, and after t = {late.x:,.0f} in {late.value:.1%}. Without them every weight is 1, so "
        "that cause holds by construction.",
    )
    ratios = measured(estimates, "length_ratio")
    words = "with equal arms vanilla's and sqrt-IPW's intervals are comparable"
    yield Claim("comparable_equal_arms", words, "Section 5.1.2, Table B.2").below(
        SAME,
        "The relative difference between their mean plug-in lengths",
        largest((ratios.value - 1).abs(), ratios.mcse),
    )


def _same_covariance(estimates: pd.DataFrame) -> Finding:
    variances = measured(estimates, "variance_ratio")
    words = "with equal arms the limiting covariance does not depend on the weight"
    return Claim("same_covariance", words, "Section 4.1, after Theorem 4.3").illustrated(
        "After a burn-in, the largest relative difference from vanilla's variance",
        largest((variances.value - 1).abs(), variances.mcse),
        "Once the policy plays the arms evenly every weight is 1, so this holds by construction.",
    )


def tables_b1_and_b2(estimates: pd.DataFrame) -> list[Finding]:
    """Judge what is said of the intervals in Tables B.1 and B.2, from `compare_weights`' table."""
    return [*_validity(estimates), *_lengths(estimates), _same_covariance(estimates)]


def _cells(sweep: Coverage, measure: str, gaps: Sequence[float]) -> pd.DataFrame:
    """Give a measure's mean over both arms, with a row for each gap and t and columns for each policy."""
    rows = sweep.rows[(sweep.rows.measure == measure) & sweep.rows.gap.isin(gaps)]
    return both_arms(rows, ["policy", "gap", "t"]).pivot(index=["gap", "t"], columns="policy")


def close_coverage(sweep: Coverage, gaps: Sequence[float], shrink: int, within: float) -> Finding:
    """Judge whether the two policies' coverage differs by less than `within` in Figure 3's later cells."""
    cells = _cells(sweep, "plugin_coverage", gaps)
    later = cells[cells.index.get_level_values("t") > CLOSE_AFTER / shrink]
    signed = later.value[_MODIFIED] - later.value[_CLASSICAL]
    differences = signed.abs()
    words = f"the two ε-greedy policies' coverage is generally close after {CLOSE_AFTER:,} steps"
    return Claim("close_coverage", words, "Section 5.1.2, Figure 3").below(
        within,
        f"The mean absolute difference in coverage over the figure's {len(later)} later cells",
        (
            differences.mean(skipna=False),
            np.sqrt((later.mcse**2).sum(axis=1, skipna=False)).mean(skipna=False),
        ),
        f"The largest is {differences.max():.3f}, and {(differences > within).sum()} exceed {within:g}. The "
        f"modified policy covers less in {(signed < 0).sum()}. The standard error is that of one cell, and "
        "so an upper bound.",
    )


def shorter_intervals(sweep: Coverage, gaps: Sequence[float]) -> Finding:
    """Judge whether the modified policy's intervals are the shorter at each of Figure 3's narrow gaps."""
    words = (
        f"the modified policy's intervals are shorter than the classical one's below gap {SHORTER_BELOW:g}"
    )
    claim = Claim("shorter_intervals", words, "Section 5.1.2, Figure 3")
    if not (narrow := [gap for gap in gaps if gap < SHORTER_BELOW]):
        return claim.not_checked("No such gap was simulated.")
    cells, time = _cells(sweep, "plugin_length", narrow), sweep.times[-1]
    ratios = (cells.value[_MODIFIED] / cells.value[_CLASSICAL]).where(np.isfinite(cells.value).all(axis=1))
    errors = ratios * np.sqrt(((cells.mcse / cells.value) ** 2).sum(axis=1, skipna=False))
    return claim.below(
        1,
        f"The largest ratio of modified to classical length at t = {time:,}",
        largest(ratios.xs(time, level="t"), errors.xs(time, level="t")),
        f"Over all t, the ratio is below 1 in {(ratios < 1).sum()} of {len(ratios)} cells. The paper says "
        f"nothing of wider gaps, so no cutoff at {SHORTER_BELOW:g} is judged.",
    )


def figure_i1(sweep: Coverage, gaps: Sequence[float]) -> Finding:
    """Describe our Figure I.1. What the paper's shows cannot be judged without its image."""
    cells = _cells(sweep, "plugin_length", gaps)
    lengths, errors = (cells[part][_CLASSICAL].groupby("t").mean() for part in ("value", "mcse"))
    change = (lengths / lengths.iloc[-1] - 1).abs()
    modified, classical = (cells.value[policy].unstack("t") for policy in (_MODIFIED, _CLASSICAL))
    by_gap = classical.iloc[:, -1]
    reached = (modified > (1 - SAME) * classical).sum()
    words = "in Figure I.1 the length under classical ε-greedy remains constant"
    return Claim("figure_i1", words, "Section I.1, Figure I.1").not_checked(
        "We have neither the paper's image nor its grid of t. In our figure the length differs from its last "
        f"value by up to {change.max():.0%}: it is {lengths.iloc[0]:.2f} at t = {lengths.index[0]:,} and "
        f"{lengths.iloc[-1]:.2f} at {lengths.index[-1]:,}, where it varies by "
        f"{by_gap.max() / by_gap.min() - 1:.1%} between the gaps. The modified policy comes within "
        f"{SAME:.0%} of the classical length at {reached.iloc[0]} of {len(modified)} gaps at the first t, "
        f"and at {reached.iloc[-1]} at the last.",
        largest(change, errors / lengths.iloc[-1]),
    )


def _growth(rows: pd.DataFrame) -> Measured:
    """Estimate the power of t by which time grows. The Theil-Sen slope is robust to load on the machine."""
    costs, middles = np.diff(rows.seconds) + 1e-9, rows.t[1:] + rows.t[:-1].to_numpy()
    fit = scipy.stats.theilslopes(np.log(costs), np.log(middles), alpha=0.68)
    return 1 + fit.slope, (fit.high_slope - fit.low_slope) / 2


def judge_growth(timing: pd.DataFrame) -> Finding:
    """Show how fast the time of SGD and of the refitted M-estimator grow with t."""
    sgd, (refit, _) = (_growth(timing[timing.method == method]) for method in (SGD, REFIT))
    words = "refitting an M-estimator at each step takes time of order t², which SGD avoids"
    return Claim("running_time", words, "Section 1, Figure B.10").illustrated(
        "The power of t by which SGD's running time grows",
        sgd,
        f"The refit's is {refit:.2f}. Both follow from how the loops are written. Recursive least squares "
        "gives the same M-estimator in linear time.",
    )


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
        return replace(row, item=f"B11 {STARTS.get(start, start)}: {name}", tolerance=allowed)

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


def exact_in_the_limit(linear: Coverage) -> Finding:
    """Judge Corollary 3.5. The early steps have no part in a limit, so a burn-in comes nearer to it."""
    time = linear.times[-1]
    rows = linear.after_burn_in.query(f"measure == 'plugin_coverage' and t == {time}")
    cases = both_arms(rows, ["group", "model", "weight"])
    where = "Section 3.3, Corollary 3.5 and Proposition 3.4, with Theorem 3.1 and Corollaries 4.1 and 4.8"
    return Claim("coverage_in_the_limit", "the plug-in interval's coverage tends to its level", where).below(
        COVERAGE_SHORTFALL,
        f"After a burn-in, the largest distance of a coverage from {linear.level:g} at t = {time:,}",
        largest((cases.value - linear.level).abs(), cases.mcse),
        f"The {len(cases)} combinations of policy, model and weight in Tables B.1-B.3 cover "
        f"{cases.value.min():.3f} to {cases.value.max():.3f}. The burn-in does not change the limit.",
    )


def variance_as_epsilon_falls(policies: Coverage) -> Finding:
    """Show how much each weight's variance grows from the largest ε simulated to the least."""
    rows = policies.after_burn_in.query("group == 'exploring' and measure == 'plugin_length_median'")
    lengths = both_arms(rows, ["epsilon", "weight"]).set_index(["epsilon", "weight"])
    lowest, highest = rows.epsilon.min(), rows.epsilon.max()
    growth = (lengths.value[lowest] / lengths.value[highest]) ** 2
    error = 2 * growth["ipw"] * math.hypot(*(lengths.mcse / lengths.value)[:, "ipw"][[lowest, highest]])
    words = "IPW's variance grows as 1/ε, while vanilla's and sqrt-IPW's stay bounded"
    return Claim("variance_against_epsilon", words, "Sections 1 and 4.1, Remark 4.5").illustrated(
        f"As ε falls from {highest:g} to {lowest:g}, the factor by which IPW's squared median length grows",
        (growth["ipw"], error),
        f"The three factors ({listed(growth.to_dict())}) follow from g(γ), which is counted as a claim.",
    )
