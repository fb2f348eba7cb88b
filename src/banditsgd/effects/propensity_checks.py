"""Test a log's counts against its propensities, validly under heavy-tailed weights and adaptivity.

Given the earlier rows, an arm's weight w = 1{played}/p has mean 1. So a product of factors 1 ± λ(w − 1), if
none can be negative, is a martingale with mean 1, and by Markov's inequality it exceeds 1/α with probability
α at most. It needs no normal approximation. Its mean over a grid of λ is an e-value.
"""

from typing import Any, NamedTuple

import numpy as np

from banditsgd.effects.eligibility import FAR_BELOW, harmless_rows
from banditsgd.learning.log_sums import LogSums
from banditsgd.method.arithmetic import Array
from banditsgd.support.diagnostics import Diagnostic, Kind, Option, Wording

_FALSE_ALARMS = 0.004  # a bound, over all the tests of one log
_ROUNDING = 0.02  # what 0.33 in place of a third, and the like, does to every arm's mean weight
_LAMBDAS = 0.95 / 2.0 ** np.arange(14)  # as shares of the greatest λ that keeps each factor positive
_FEWEST_DRAWS = 5.5  # independent ones, for two arms to be all that there were

_MISFIT = (
    "the arms' counts do not fit the propensities: the mean of 1{{arm}}/propensity should be 1, and is "
    "{means}. "
)
_POSITIVITY_ADVICE = (
    "Positivity then fails, and the effects may be biased. Given every arm's probability, {chances} uses "
    "only the rows where all arms were available"
)
_COMPARE_CHANCES = Wording("compare --chances PREFIX", "compare(chances=)")


class _Histogram(NamedTuple):
    """The rows whose propensity is below 1, by arm and by bin of propensity."""

    rows: Array
    weight: Array  # the mean of 1/p in the bin, or 1 if it is empty


class _Alarms(NamedTuple):
    too_many: Array  # for each arm, whether it has more rows than its propensities explain
    too_few: Array
    too_few_arms: bool  # whether the mean of 1/p, which counts the arms that could be played, is too low


def _histogram(sums: LogSums) -> _Histogram:
    rows, weights = (
        sums.by_arm(bins).sum(axis=1) for bins in (sums.strata.bin_rows, sums.strata.bin_weights)
    )
    filled = rows.any(axis=0)
    filled[-1] = False
    rows, weights = rows[:, filled], weights[:, filled]
    return _Histogram(rows, np.divide(weights, rows, out=np.ones_like(rows), where=rows > 0))


def _log_e_value(rows: Array, gains: Array, greatest_loss: Array | float) -> Array:
    """Return the log of the mean over λ of Π(1 + λ·gain). `rows` counts each gain, along the last axis."""
    logs = np.array([np.vecdot(rows, np.log1p(share * gains / greatest_loss)) for share in _LAMBDAS])
    return np.logaddexp.reduce(logs, axis=0) - np.log(len(_LAMBDAS))


def design_effect(sums: LogSums) -> float:
    """Estimate the design effect of clustering on the arms' counts. It is 1 without clusters.

    It is the larger of two estimates: one treats each single-arm cluster as one draw, and the other divides
    the weights' variance between clusters by that between rows.
    """
    if not sums.clusters:
        return 1.0
    plain, weighted = sums.clusters.filled()
    sizes, weights = plain[0], sums.by_arm(weighted[:, 0]).sum(axis=1)
    whole = np.where(np.count_nonzero(weights, axis=0) == 1, sizes**2, sizes).sum() / sums.rows
    means = weights.sum(axis=1) / sums.rows
    between = ((weights - np.outer(means, sizes)) ** 2).sum()
    within = (sums.arm_sums().squared[:, 0, 0] - sums.rows * means**2).sum()
    return float(max(whole, between / max(within, 1e-300), 1.0))


def _greatest_weights(sums: LogSums, histogram: _Histogram) -> Array:
    """Guess a bound on each arm's weight, for a log that has only the played arm's probability.

    It is twice the arm's largest weight, or twice the weight implied by a near-certain other arm.
    """
    arms = int(np.count_nonzero(histogram.rows.any(axis=1)))
    surest = 1 / float(histogram.weight.min(where=histogram.rows > 0, initial=np.inf))
    return 2 * np.maximum(1 / sums.propensity_range()[0], max(arms - 1, 1) / max(1 - surest, 1e-16))


def _alarms(sums: LogSums, means: Array, draws_per_row: float, min_probability: float | None) -> _Alarms:
    """Run the tests. With clusters, the rows count only as the draws that they hold."""
    histogram, played = _histogram(sums), means > 0
    arms, certain = int(played.sum()), sums.by_arm(sums.strata.certain).sum(axis=1)
    threshold = np.log((2 * arms + 1) / _FALSE_ALARMS)
    bound = (
        np.full(len(means), 1 / min_probability) if min_probability else _greatest_weights(sums, histogram)
    )

    # Each arm's weight is 0 in the other arms' rows, and 1 in those of its own where it was certain.
    elsewhere = sums.rows - histogram.rows.sum(axis=1) - certain
    rows = draws_per_row * np.column_stack([elsewhere, certain, histogram.rows])
    weight = np.column_stack([np.zeros(len(means)), np.ones(len(means)), histogram.weight])
    common = float(means.mean()) if abs(means.mean() - 1) < _ROUNDING else 1.0
    too_many = _log_e_value(rows, weight / max(common, 1) - 1, 1.0)
    low = min(common, 1)
    too_few = _log_e_value(rows, 1 - weight / low, np.maximum(bound / low - 1, 1.0)[:, None])

    # Over all arms, 1/p has mean K. Under even probabilities it never varies, so a few exceptions stand out.
    is_even = abs(1 / histogram.weight - 1 / arms) <= 0.00501
    gains = np.where(is_even | (histogram.rows == 0), 0.0, arms - histogram.weight * (1 + _ROUNDING))
    loss = max(bound[played].max() * (1 + _ROUNDING) - arms, 1.0)
    too_few_arms = _log_e_value(draws_per_row * histogram.rows.ravel(), gains.ravel(), loss)
    # An arm with no row has no known probability, so its count tells nothing.
    return _Alarms(too_many > threshold, (too_few > threshold) & played, bool(too_few_arms > threshold))


def _absences(sums: LogSums, arms: list[Any]) -> list[str]:
    """Describe each arm that lacks the start or the end of the log, where it should have many rows."""
    timeline, found = sums.timeline, []
    if timeline.sorted_by() or sums.is_counted:
        return []
    for arm, counts, least in zip(arms, timeline.plain[..., 0], sums.propensity_range()[0], strict=True):
        if len(stretches := np.flatnonzero(counts)):
            start, stop = stretches[0] * timeline.length, (stretches[-1] + 1) * timeline.length
            if start * least > 20:
                found.append(f"arm {arm!r} is absent from the first {start:,} rows or so")
            if (timeline.rows - stop) * least > 20:
                found.append(f"arm {arm!r} is absent from the last {timeline.rows - stop:,} rows or so")
    return found


def _unavailable_arm(sums: LogSums, arms: list[Any], means: Array) -> Diagnostic:
    """Name the arm that seems to have been unavailable in some rows, and estimate their share."""
    histogram, played = _histogram(sums), means > 0
    count = int(played.sum())
    arm = int(np.where(played, means, np.inf).argmin())
    share = 1 - means[arm]
    if histogram.weight.max(initial=1.0) < count * (1 + _ROUNDING):
        # The probabilities are even among the available arms, so the unavailable one is absent from the
        # higher probabilities.
        higher = (histogram.rows * (histogram.weight < count / (1 + _ROUNDING))).sum(axis=1)
        arm = int(np.where(played, higher, np.inf).argmin()) if higher.any() else arm
        share = higher.sum() / sums.rows if higher.any() and not higher[arm] else 1 - means[arm]
    return Diagnostic(
        Kind.LOG_FAULT,
        "by the propensities, arm {closed!r} was unavailable or had near-zero probability in about "
        "{share:.0%} of the rows, or else has lost rows. " + _POSITIVITY_ADVICE,
        closed=arms[arm],
        share=max(share, 0.01),
        chances=_COMPARE_CHANCES,
    )


def _misfit(sums: LogSums, arms: list[Any], means: Array, alarms: _Alarms, inflation: float) -> Diagnostic:
    """Name the most likely cause of a failed test."""
    if (alarms.too_few_arms or alarms.too_few.any()) and (absences := _absences(sums, arms)):
        return Diagnostic(
            Kind.LOG_FAULT,
            "{absences}, as when an arm is added, stopped or replaced during the experiment. A time trend "
            "can then be mistaken for an effect: analyse each period separately",
            absences=", and ".join(absences[:4]),
        )
    n, off = sums.rows, alarms.too_many | alarms.too_few
    rows, weights, squares = (moments[:, 0, 0] for moments in sums.arm_sums())
    # A column with one arm's probability in every row adds up to about that arm's count. The other arms' Σw
    # is then about that arm's Σw(w − 1), where a floor that was left out makes it far more.
    distance = abs(sums.strata.propensity_sum.sum() - rows)
    is_ruled_out = off | (weights.sum() - weights > 10 * (squares - weights))
    distance = np.where(
        is_ruled_out, np.inf, distance / np.sqrt(np.maximum(inflation * rows * (1 - rows / n), 1))
    )
    is_for_one_arm = (distance < 4).any() if len(arms) == 2 else off.any() and (distance < 4).sum() == 1
    if is_for_one_arm:
        cause = (
            "The column seems to hold the probability of arm {likeliest!r} in every row. It must hold the "
            "probability of the logged arm"
        )
    elif not alarms.too_many.any() and alarms.too_few_arms:
        return _unavailable_arm(sums, arms, means)
    elif sums.propensities_vary() and means[alarms.too_many].max(initial=0) > 1.5:
        cause = (
            "Arm {highest!r} was played more often than its logged propensities imply. They may omit a "
            "probability floor or other exploration, or the column is not the logged arm's probability"
        )
    elif (means[rows > 0] > 1).all():
        cause = "An arm's rows may be missing, or the column is not the logged arm's probability"
    else:
        cause = (
            "Rows of arm {lowest!r} may have been lost or filtered out, or it was unavailable in some "
            "rows, or the column is not the logged arm's probability"
        ) + ("" if sums.clusters else ". If one user has many rows, compare needs {cluster}")
    shown = np.flatnonzero(off if off.any() else rows > 0)
    shown = shown[np.argsort(-abs(np.log(means[shown])))[:4]]
    return Diagnostic(
        Kind.LOG_FAULT,
        _MISFIT + cause,
        means=", ".join(
            f"{float(f'{means[arm]:.3g}'):,g} for {arms[arm]!r}"
            for arm in sorted(shown, key=means.__getitem__)
        ),
        likeliest=arms[int(distance.argmin())],
        highest=arms[int(np.where(alarms.too_many, means, 0).argmax())],
        lowest=arms[int(np.where(rows > 0, means, np.inf).argmin())],
        cluster=Option("cluster"),
    )


def _near_certain_rows(sums: LogSums) -> Diagnostic | None:
    """Warn of rows in which the other arms' probabilities were far below any at which an arm was played."""
    histogram = _histogram(sums)
    others = 1 - 1 / histogram.weight
    unseen = (others < FAR_BELOW * sums.strata.min_propensity.min()) & (histogram.rows > 0)
    # With rewards 5 standard deviations off, this many rows would shift an effect by one standard error.
    harmful_rows = np.sqrt(2 * sums.arm_sums().squared[:, 0, 0].mean()) / 5
    if (rows := histogram.rows[unseen].sum()) <= max(harmful_rows, 10):
        return None
    return Diagnostic(
        Kind.LOG_FAULT,
        "in {rows:,.0f} of {total:,} rows the other arms had near-zero probability ({others:.1g} or less) "
        "and were never played. " + _POSITIVITY_ADVICE,
        rows=rows,
        total=sums.rows,
        others=others[unseen].max(),
        chances=_COMPARE_CHANCES,
    )


def propensity_fault(
    sums: LogSums, arms: list[Any], min_probability: float | None = None
) -> Diagnostic | None:
    """Test the counts against the propensities, and name the most likely cause if they do not fit.

    `min_probability` is the least of any arm in any row, if the log gives every arm's probability.
    """
    n, certain, inflation = sums.rows, sums.strata.certain.sum(), design_effect(sums)
    means = sums.arm_sums().weighted[:, 0, 0] / n
    alarms = _alarms(sums, means, 1 / inflation, min_probability)
    is_off = bool(alarms.too_many.any() or alarms.too_few.any())
    if certain > harmless_rows(n) or (certain and is_off):
        return Diagnostic(
            Kind.LOG_FAULT,
            "the propensity is 1 in {certain:,.0f} of {rows:,} rows: the policy never explores there, so "
            "the other arms' rewards cannot be estimated for those rows",
            certain=certain,
            rows=n,
        )
    # With few clusters a test has no power, but two arms can share a probability only if it is a half.
    least, greatest = sums.strata.min_propensity.min(), sums.strata.max_propensity.max()
    is_impossible = len(arms) == 2 and least == greatest and abs(least - 0.5) > _ROUNDING and means.all()
    if is_off or alarms.too_few_arms or (sums.clusters and is_impossible and n / inflation > _FEWEST_DRAWS):
        return _misfit(sums, arms, means, alarms, inflation)
    return None if min_probability else _near_certain_rows(sums)
