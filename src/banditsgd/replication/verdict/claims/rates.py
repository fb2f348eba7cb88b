"""The rates of the Bahadur remainder. They are bounds, and a faster fall contradicts no upper bound."""

import math
from collections.abc import Iterator

import pandas as pd

from banditsgd.method.schedules import ALPHA
from banditsgd.method.theory.rates import FIRST_TERM_FLOOR
from banditsgd.replication.plan.published import PUBLISHED_SLOPE, SLOPE_BOUND
from banditsgd.replication.plan.thresholds import SLOPE_SLACK
from banditsgd.replication.summaries.kinds import Remainder
from banditsgd.replication.verdict.claims.bounds import above, below, by_case, largest, least, measured
from banditsgd.replication.verdict.findings import AGREES, DIFFERS, Finding


def figure_b11(remainder: Remainder, standard_errors: float) -> Iterator[Finding]:
    fits = remainder.fits
    slopes = "; ".join(f"{start}: {fit.slope:.3f} ± {fit.mcse:.3f}" for start, fit in fits.items())
    slowest, recovered = max(fits.values(), key=lambda fit: fit.slope), fits["random start"]
    yield below(
        f"the remainder falls at least as fast as t^{SLOPE_BOUND:g}",
        "4.1",
        (slowest.slope, slowest.mcse),
        SLOPE_BOUND,
        f"The slower of the two starts' slopes ({slopes}).",
    )
    agrees = abs(recovered.slope - PUBLISHED_SLOPE) <= 0.005 + standard_errors * recovered.mcse
    yield Finding(
        f"claim: the fitted slope is {PUBLISHED_SLOPE:g}",
        PUBLISHED_SLOPE,
        recovered.slope,
        recovered.mcse,
        AGREES if agrees else DIFFERS,
        f"The slope from the start that reproduces the tables ({slopes}).",
        section="B.4",
    )


def _against_alpha(estimates: pd.DataFrame) -> Iterator[Finding]:
    rows = measured(estimates, "slope against α")
    slopes = "; ".join(f"α = {row.x:g}: {row.value:.3f}, bound {row.theory:.3g}" for row in rows.itertuples())
    yield below(
        "the remainder keeps to its bound for α from 0.6 to 0.9",
        "4.1",
        largest(rows.value - rows.theory, rows.mcse),
        SLOPE_SLACK,
        f"The most by which a slope from θ* lies above its bound ({slopes}). The bound is on the order as t "
        "grows, so a slope at finite t can bear it out but not refute it.",
    )
    best, others = rows[rows.x == ALPHA].iloc[0], rows[rows.x != ALPHA]
    steepest, error = least(others.value, others.mcse)
    yield below(
        f"the remainder falls fastest at α = {ALPHA:g}",
        "4.1",
        (best.value - steepest, math.hypot(best.mcse, error)),
        SLOPE_SLACK,
        f"Its slope at α = {ALPHA:g} minus the steepest other. That {ALPHA:g} minimises the bound is "
        "arithmetic, and holds. This asks whether the remainder itself follows suit at these t.",
    )


def _lower_bound(estimates: pd.DataFrame) -> Finding:
    rows = measured(estimates, "R₁'s slope")
    return above(
        f"the term R₁ falls no faster than its lower bound, t^{FIRST_TERM_FLOOR:g}",
        "F.1",
        largest(rows.value, rows.mcse),
        FIRST_TERM_FLOOR - SLOPE_SLACK,
        f"The slower slope of its root mean square ({by_case(rows)}). Section 4.1 calls the bound matching, "
        f"but F.1 derives t^{FIRST_TERM_FLOOR:g}, and the upper bound is t^{SLOPE_BOUND:g}. A slope "
        "at finite t cannot say which order is the true one.",
    )


def _exponential(estimates: pd.DataFrame) -> Finding:
    rows = measured(estimates, "exponential slope")
    return below(
        "the remainder keeps to the same bound under the exponential policy",
        "4.2",
        largest(rows.value, rows.mcse),
        SLOPE_BOUND + SLOPE_SLACK,
        f"The slower slope from θ* ({by_case(rows)}). The rate is an upper bound, so a steeper slope agrees.",
    )


def rates(estimates: pd.DataFrame) -> list[Finding]:
    return [*_against_alpha(estimates), _lower_bound(estimates), _exponential(estimates)]
