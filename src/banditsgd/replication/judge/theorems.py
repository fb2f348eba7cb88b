"""What the theorems say: the limit's variance, the policies that reach it, and the remainder's rate.

A run sees one finite t. It can support a limit, or show that it is not yet reached, but cannot refute it.
Each function takes the table that `aggregate.theorems.theory` makes, or that of the errata.
"""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from banditsgd.method.schedules import ALPHA
from banditsgd.replication.judge.findings import (
    AGREES,
    COVERAGE_SHORTFALL,
    DIFFERS,
    ERRATUM,
    FAR,
    SAME,
    TOO_NOISY,
    Claim,
    Finding,
    by_case,
    largest,
    least,
    listed,
    measured,
)
from banditsgd.replication.published import SLOPE_BOUND
from banditsgd.replication.simulate.theorems import UNCENTRED, WIDE_EPSILON
from banditsgd.replication.statistics import Measured

_WIDE = f"ε = {WIDE_EPSILON:g}"


def variance(estimates: pd.DataFrame) -> Iterator[Finding]:
    """Judge the closed form of the variance, and whether vanilla weights give the least."""
    rows, words = (
        measured(estimates, "power_variance", _WIDE),
        "with the weight (2p)^γ the limiting variance is g(γ)",
    )
    yield Claim("variance_formula", words, "Section 4.1, equation (20)").below(
        SAME,
        "After a burn-in, the largest relative difference between the variance and g(γ)",
        largest((rows.value / rows.theory - 1).abs(), rows.mcse / rows.theory),
        f"It is taken over {len(rows)} powers from −1 to 1 at {_WIDE}.",
    )
    powers = measured(estimates, "power_over_vanilla", _WIDE)
    others = measured(estimates, "smoothed_over_vanilla")
    rows, words = pd.concat([powers, others]), "no weight gives a smaller limiting variance than vanilla"
    yield Claim("vanilla_optimal", words, "Section 4.1, Corollary 4.6 and Remark 4.5").above(
        1,
        "The smallest ratio of another weight's variance to vanilla's",
        least(rows.value, rows.mcse),
        f"It is taken over {len(powers)} other powers at {_WIDE} and {len(others)} cases of a weight that is "
        "not a power. The corollary covers every weight, and the run only these.",
    )


def _worst_gap(estimates: pd.DataFrame, policy: str, remark: str) -> tuple[str, Measured, str]:
    """Report a policy's largest distance from the limit over the gaps, at the last t."""
    rows = measured(estimates, f"{policy}_worst_distance")
    first, last = rows.iloc[0], rows.iloc[-1]
    return (
        f"With sqrt-IPW, the largest distance from the limit over the gaps simulated at t = {last.x:,.0f}",
        (last.value, last.mcse),
        f"At t = {first.x:,.0f} it was {first.value:.3f}. {remark}",
    )


def uniformity(estimates: pd.DataFrame) -> Iterator[Finding]:
    """Judge whether the limit is reached at every gap under the exponential and modified policies."""
    words = "under modified ε-greedy the normal limit is not uniform over models"
    remark = "The policy treats any gap below t^(−α/4) as zero, so this holds by construction."
    yield Claim("modified_not_uniform", words, "Section 4.1, Remark 4.2, and Section I.1").illustrated(
        *_worst_gap(estimates, "modified_epsilon_greedy", remark)
    )
    words = "under the exponential policy the normal limit is uniform over models"
    remark = "Uniformity concerns all models and all later t, which no run can cover."
    yield Claim("exponential_uniform", words, "Section 4.2, Remark 4.9, and Section I.2").below(
        FAR, *_worst_gap(estimates, "exponential", remark)
    )


def equal_arms(estimates: pd.DataFrame) -> Finding:
    """Judge whether classical ε-greedy invalidates the intervals between equal arms. One case is enough."""
    classical, modified, centred, distances = (
        measured(estimates, key)
        for key in (
            "uncentred_epsilon_greedy_coverage",
            "uncentred_modified_epsilon_greedy_coverage",
            "epsilon_greedy_coverage",
            "epsilon_greedy_distance",
        )
    )
    equal, unequal, with_rule = (
        rows[rows.case.str.startswith(model)].iloc[0]
        for rows, model in (
            (classical, "degenerate"),
            (classical, "non-degenerate"),
            (modified, "degenerate"),
        )
    )
    controls = pd.DataFrame([with_rule, unequal])
    control, error = least(controls.value, controls.mcse)
    words = "with equal arms classical ε-greedy invalidates the inference"
    return Claim("classical_equal_arms", words, "Section 4.1, before equation (19)").above(
        COVERAGE_SHORTFALL,
        f"In a case of our choosing ({UNCENTRED}), the coverage that it loses after a burn-in",
        (control - equal.value, math.hypot(error, equal.mcse)),
        f"It covers {equal.value:.3f}, against {with_rule.value:.3f} under the modified policy and "
        f"{unequal.value:.3f} with unequal arms. We read the claim as “not valid in general”, so one case is "
        f"enough. In the paper's own setting the intervals cover {centred.value.min():.3f} or more, and the "
        f"errors are up to {distances.value.max():.3f} from Theorem 4.3's limit.",
    )


def _from_limit(estimates: pd.DataFrame, policy: str, remark: str = "") -> tuple[str, Measured, str]:
    """Report the case that is furthest from Theorem 3.1's limit under `policy`."""
    rows, coverage = (measured(estimates, f"{policy}_{measure}") for measure in ("distance", "coverage"))
    ends = " to ".join(sorted({f"{coverage.value.min():.3f}", f"{coverage.value.max():.3f}"}))
    covers = f" The plug-in intervals cover {ends}." if len(coverage) else ""
    return (
        f"After a burn-in, the largest distance from the normal limit at t = {rows.x.iloc[0]:,.0f}",
        largest(rows.value, rows.mcse),
        f"It is taken over {len(rows)} cases ({by_case(rows)}).{covers} {remark}",
    )


def other_policies(estimates: pd.DataFrame) -> Iterator[Finding]:
    """Judge the limit under each further policy or loss for which the paper claims it."""
    words = "the limit holds when ε_t tends to a positive constant"
    remark = "Only the limit of ε_t is tested, and not its rate."
    yield Claim("limit_decaying_epsilon", words, "Section G, Theorem G.1").below(
        FAR, *_from_limit(estimates, "decaying", remark)
    )
    where = "Section 4.2, first paragraph"
    remark = (
        "The run cannot distinguish this from a small constant ε, whose limit is nearly the same, and "
        "Theorem G.1 assumes a positive limit. IPW is left out, as Remark 4.5 gives it no finite variance."
    )
    yield Claim("limit_vanishing_epsilon", "the limit holds when ε_t tends to 0", where).illustrated(
        *_from_limit(estimates, "vanishing_epsilon_greedy", remark)
    )
    remark = "The arms are unequal, and each arm's probability has a floor, as the paper assumes."
    yield Claim("limit_thompson", "the limit holds under Thompson sampling", where).below(
        FAR, *_from_limit(estimates, "thompson", remark)
    )
    words = "with equal arms the limit holds under a variant of Thompson sampling with a Hodges rule"
    remark = (
        "The paper cites Zhang et al. (2021) for that variant, and does not define it. Ours plays the arms "
        "evenly under the condition of equation (19), as modified ε-greedy does, so it is not counted again."
    )
    yield Claim("limit_hodges_thompson", words, "Section 1").illustrated(
        *_from_limit(estimates, "hodges_thompson", remark)
    )
    words = "the limit holds for quantile regression under the exponential policy"
    yield Claim("limit_quantile_exponential", words, "Section E, Corollary E.2").below(
        FAR, *_from_limit(estimates, "exponential")
    )


def remainder_rates(estimates: pd.DataFrame) -> Iterator[Finding]:
    """Compare the Bahadur remainder's log-log slopes with its bounds, and with a non-adaptive control."""
    rows, exponential, added, control = (
        measured(estimates, key) for key in ("slope", "exponential_slope", "added_slope", "uniform_slope")
    )
    where, excess = "Section 4.1, Corollary 4.7", "From θ*, the largest excess of a slope over its bound"
    controls = listed({f"α = {row.x:g}": row.value for row in control.itertuples()})
    uncounted = (
        "This is not counted: any faster rate meets an upper bound, so it does not separate adaptive SGD "
        f"from SGD under uniform play (whose slopes are {controls})."
    )
    slopes = "; ".join(f"α = {row.x:g}: {row.value:.3f}, bound {row.theory:.3g}" for row in rows.itertuples())
    words = "under modified ε-greedy the remainder is at most of order t^(½ − α) + t^(−α/4) + t^(α − 1)"
    yield Claim("remainder_bound", words, where).illustrated(
        excess, largest(rows.value - rows.theory, rows.mcse), f"W's sign is corrected ({slopes}). {uncounted}"
    )
    words = "under the exponential policy the remainder has the same bound, in both models"
    yield Claim("remainder_bound_exponential", words, "Section 4.2, Corollary 4.10").illustrated(
        excess,
        largest(exponential.value - exponential.theory, exponential.mcse),
        f"The bound is {SLOPE_BOUND:g} at α = {ALPHA:g} ({by_case(exponential)}). {uncounted}",
    )
    (best,) = rows[rows.x == ALPHA].itertuples()
    yield Claim(
        "best_alpha", f"α = {ALPHA:g} gives that bound its best order, t^{SLOPE_BOUND:g}", where
    ).illustrated(
        f"The remainder's own slope at α = {ALPHA:g}",
        (best.value, best.mcse),
        "The statement itself follows from the bound by arithmetic.",
    )
    words = "the remainder falls more slowly than classical SGD's, because the data are adaptive"
    yield Claim(
        "adaptivity_slows_remainder", words, "Abstract; Section 3.2, Remark 3.3; Corollary 4.7"
    ).above(
        0,
        "The smallest excess of the slope over that under uniform play on the same draws",
        least(added.value, added.mcse),
        f"It is taken over {len(added)} values of α ({by_case(added)}). The paper compares two upper bounds, "
        f"(16) and Corollary 4.7's, whose orders differ only for 2/3 < α < {ALPHA:g}.",
    )


def theorems(estimates: pd.DataFrame) -> list[Finding]:
    """Judge all of the above."""
    return [
        *variance(estimates),
        *uniformity(estimates),
        equal_arms(estimates),
        *other_policies(estimates),
        *remainder_rates(estimates),
    ]


def errata_verdicts(errata: pd.DataFrame, standard_errors: float) -> pd.DataFrame:
    """Add each printed formula's verdict, and whether the estimate rejects our formula as well."""
    tolerance = errata.allowance + standard_errors * errata.mcse
    theirs, ours = (
        (values - errata.monte_carlo).abs() <= tolerance for values in (errata.paper, errata.ours)
    )
    verdict = np.select([~theirs, ours], [DIFFERS, TOO_NOISY], AGREES)
    return errata.assign(tolerance=tolerance, verdict=verdict, both_rejected=~theirs & ~ours)


def judge_errata(errata: pd.DataFrame, standard_errors: float) -> Iterator[Finding]:
    """Make a row for each erratum, with the numbers of its first counterexample that differs, if any does.

    Where an estimate rejects our formula too the row has no value, so that no explanation covers it.
    """
    for key, rows in errata_verdicts(errata, standard_errors).groupby("erratum_key", sort=False):
        evidence = " ".join(
            f"{row.quantity} is {row.monte_carlo:.4g} by Monte Carlo (tolerance: {row.tolerance:.2g}), "
            f"against {row.paper:.4g} by the paper and {row.ours:.4g} by our derivation."
            for row in rows.itertuples()
        )
        first = rows.iloc[(rows.verdict == DIFFERS).argmax()]
        ours = math.nan if rows.both_rejected.any() else first.ours
        claim = Claim(f"erratum_{key}", first.erratum, f"Section {first.section}, {first['where']}", ERRATUM)
        yield claim.row(round(first.paper, 4), (ours, first.mcse), first.verdict, evidence)
