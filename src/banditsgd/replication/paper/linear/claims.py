"""Section 5.1's claims about the three weights, judged on the runs of Tables B.1 and B.2."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from banditsgd.method.arithmetic import Array
from banditsgd.method.weights import WEIGHTS
from banditsgd.replication.paper.linear.summaries import CAP
from banditsgd.replication.paper.thresholds import MUCH_WIDER, SAME
from banditsgd.replication.pipeline.claims import Claim, by_case, largest, least, listed, measured
from banditsgd.replication.pipeline.findings import OWN, Finding
from banditsgd.replication.pipeline.settings import Times
from banditsgd.replication.pipeline.statistics import bootstrapped
from banditsgd.replication.pipeline.summary_types import Paths, Samples

_UNEQUAL_ARMS = "study == 'greedy' and model == 'non-degenerate'"


def _spread(errors: Array) -> float:
    """Estimate a centred normal's standard deviation robustly, from the median absolute error."""
    return float(np.median(np.abs(errors)) / ndtri(0.75))


def _distance_from_normal(errors: Array) -> float:
    """Compute Kolmogorov's distance from the centred normal that has the same `_spread`."""
    fitted = ndtr(np.sort(errors, axis=None) / _spread(errors))
    return float(np.abs(fitted - (np.arange(errors.size) + 0.5) / errors.size).max() + 0.5 / errors.size)


def figure_1(samples: Samples) -> list[Finding]:
    """Judge the two things said of Figure 1, by statistics that are robust to diverged runs."""
    rows = samples.rows.query(f"{_UNEQUAL_ARMS} and statistic == 'raw' and t == {samples.judged_at[-1]}")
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
    yield Claim("ipw_wider_equal_arms", words, "Section 5.1.2, Figure 2 and Table B.2").above(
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
