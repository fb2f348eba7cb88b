"""Checks of the randomisation: the arms' shares over time, runs of one arm, and covariate balance."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from banditsgd.effects.propensity_checks import propensity_fault
from banditsgd.effects.values import mean_and_covariance, whitening
from banditsgd.learning.log_sums import LogSums
from banditsgd.learning.running_sums import Timeline
from banditsgd.method.intervals import chi_square_p_value
from banditsgd.support.diagnostics import Diagnostic, Kind, Option

_FALSE_ALARMS = 1e-4  # of each check, on a valid log
_GIVE_PROPENSITY = "Use {propensity} to give each row's assignment probability"


def _persistence(timeline: Timeline) -> float:
    """Measure the serial dependence of the arms, from 0 (independent) to 1 (the arm never changes)."""
    shares = timeline.plain[..., 0].sum(axis=1) / max(timeline.rows, 1)
    expected = (timeline.rows - 1) * (1 - shares @ shares)
    return max(1 - timeline.switches / expected, 0.0) if expected > 0 else 0.0


def _variance_inflation(timeline: Timeline) -> float:
    """Return the factor by which runs of one arm, such as a household's rows, raise a count's variance."""
    persistence = min(_persistence(timeline), 1 - 1e-9)
    return (1 + persistence) / (1 - persistence)


def changing_shares(timeline: Timeline, arms: list[Any]) -> Diagnostic | None:
    """Warn if the arms' shares of the rows differ between stretches of the log, by a χ² test."""
    counts = timeline.plain[..., 0]
    counts = counts[:, counts.sum(axis=0) > timeline.length / 2]
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(counts.sum(), 1)
    judged = (expected >= 2).all(axis=1)
    if timeline.sorted_by() or not judged.any() or not counts.size:
        return None
    statistic = ((counts - expected)[judged] ** 2 / expected[judged]).sum() / _variance_inflation(timeline)
    shares = counts / counts.sum(axis=0)
    arm = int(np.ptp(shares, axis=1).argmax())
    degrees = min(judged.sum(), len(arms) - 1) * (counts.shape[1] - 1)
    if (
        chi_square_p_value(statistic, degrees) > _FALSE_ALARMS
        or np.ptp(shares[arm]) < 0.05 * shares[arm].mean()
    ):
        return None
    return Diagnostic(
        Kind.LOG_FAULT,
        "the arms' shares change over time, if the rows are in time order: the share of {arm!r} ranges from "
        "{least:.0%} to {most:.0%}, so a time trend can be mistaken for an effect. " + _GIVE_PROPENSITY,
        arm=arms[arm],
        least=shares[arm].min(),
        most=shares[arm].max(),
        propensity=Option("propensity"),
    )


def arms_follow_features(sums: LogSums) -> bool:
    """Test for covariate imbalance between arms that is both significant and large enough to matter."""
    plain = sums.arm_sums().plain
    (mean, covariance), rows = mean_and_covariance(plain.sum(axis=0)), plain[:, 0, 0]
    basis = whitening(covariance[:-1, :-1])
    distances = (((mean_and_covariance(plain)[0] - mean)[:, :-1] @ basis) ** 2).sum(axis=1) * (rows > 0)
    inflation = _variance_inflation(sums.timeline) if not sums.timeline.sorted_by() else 1.0
    if sums.clusters:
        sizes = sums.clusters.filled()[0][0]
        inflation = sizes @ sizes / sums.rows
    degrees = int(np.count_nonzero(rows) - 1) * int(basis.any(axis=0).sum())
    p = chi_square_p_value(rows @ distances / inflation, degrees)
    return bool(p < _FALSE_ALARMS and distances.max() > 0.1**2)


def log_faults(sums: LogSums, arms: list[Any], min_probability: float | None) -> Iterator[Diagnostic]:
    """Run the checks that `compare`, `fit` and `replay` share.

    `min_probability` is the least of any arm in any row, if the log gives every arm's probability.
    """
    if len(arms) < 2 or not sums.rows:
        return
    fault = (
        propensity_fault(sums, arms, min_probability)
        if sums.has_propensities
        else changing_shares(sums.timeline, arms)
    )
    if fault:
        yield fault
    if 0 < sums.rows_with_propensity < sums.rows:
        yield Diagnostic(
            Kind.LOG_FAULT,
            "only {some:,} of {rows:,} rows came with a propensity, so the average effects use none",
            some=sums.rows_with_propensity,
            rows=sums.rows,
        )


def comparison_checks(sums: LogSums, is_explained: bool = False) -> Iterator[Diagnostic]:
    """Run the further checks of `compare`, which give faults and notes.

    `is_explained` says that another warning names the cause of any runs of one arm.
    """
    timeline = sums.timeline
    # Many long runs of one arm, under probabilities that do not explain them, look like users' rows.
    has_runs = timeline.switches >= 40 and _persistence(timeline) >= 0.8
    if has_runs and not is_explained and not sums.clusters and not sums.propensities_vary():
        yield Diagnostic(
            Kind.LOG_FAULT,
            "the rows come in runs of one arm, {length:.0f} long on average. If each run belongs to one "
            "user or site, the intervals are too short: name that column with {cluster}",
            length=timeline.rows / (timeline.switches + 1),
            cluster=Option("cluster"),
        )
    if not sums.has_propensities and arms_follow_features(sums):
        yield Diagnostic(
            Kind.LOG_FAULT,
            "the features are imbalanced between arms, so the assignment probabilities were not constant. "
            "The effects then rely on the linear model, and their intervals may be too short. "
            + _GIVE_PROPENSITY,
            propensity=Option("propensity"),
        )
    if not sums.has_propensities and (timeline.sorted_by() or sums.is_counted):
        yield Diagnostic(
            Kind.NOTE,
            "the rows are {order}, so the arms' shares cannot be checked for changes over time",
            order=f"sorted by {timeline.sorted_by()}" if timeline.sorted_by() else "a table of counts",
        )
    if sums.is_counted and not sums.is_rate:
        # A mean or total of many rows is rarely 0, so a table with no zero is more likely to hold them.
        yield Diagnostic(
            Kind.LOG_FAULT if sums.strata.not_zero.sum() == sums.rows else Kind.NOTE,
            "counts are frequency weights: each line stands for that many observations with exactly its "
            "reward. If the reward is their mean, rate or total, the result is wrong: give one line for "
            "each value of the reward, such as 0 and 1",
        )
