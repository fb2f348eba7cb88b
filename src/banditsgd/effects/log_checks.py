"""Checks of how a log's arms were drawn: their shares over time, their runs and their features."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from banditsgd.effects.propensity_checks import propensity_fault
from banditsgd.effects.sums.log_sums import LogSums
from banditsgd.effects.sums.timeline import Timeline
from banditsgd.effects.values import mean_and_covariance, whitening
from banditsgd.method.intervals import chi_square_p_value
from banditsgd.support.diagnostics import Diagnostic, Kind, Option

_FALSE_ALARMS = 1e-4  # of each check, on a sound log
_GIVE_PROPENSITY = "Give {propensity}, the chance that the logged arm had in its row"


def _persistence(timeline: Timeline) -> float:
    """Measure how much oftener than by chance a row has the arm of the row before, from 0 to 1."""
    shares = timeline.plain[..., 0].sum(axis=1) / max(timeline.rows, 1)
    expected = (timeline.rows - 1) * (1 - shares @ shares)
    return max(1 - timeline.switches / expected, 0.0) if expected > 0 else 0.0


def _variance_inflation(timeline: Timeline) -> float:
    """Give the factor by which runs of one arm, such as a household's rows, raise a count's variance."""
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
        "the arms' shares change over time, if the rows are in time order: that of {arm!r} ranges from "
        "{least:.0%} to {most:.0%}, so a trend can pass for an effect. " + _GIVE_PROPENSITY,
        arm=arms[arm],
        least=shares[arm].min(),
        most=shares[arm].max(),
        propensity=Option("propensity"),
    )


def arms_follow_features(sums: LogSums) -> bool:
    """Test whether some arm's rows have other features than the rest, by more than chance and a little."""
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

    `min_probability` is the least of any arm in any row, if the log gives every arm's chance.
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


def comparison_checks(sums: LogSums) -> Iterator[Diagnostic]:
    """Run the further checks of `compare`, which give faults and notes."""
    timeline = sums.timeline
    # Many long runs of one arm, under chances that do not explain them, look like users' rows.
    has_runs = timeline.switches >= 40 and _persistence(timeline) >= 0.8
    if has_runs and not sums.clusters and not sums.propensities_vary():
        yield Diagnostic(
            Kind.LOG_FAULT,
            "the rows come in runs of one arm, {length:.0f} long on average. If a run is one user's or one "
            "site's, the intervals are too short: name that column with {cluster}",
            length=timeline.rows / (timeline.switches + 1),
            cluster=Option("cluster"),
        )
    if not sums.has_propensities and arms_follow_features(sums):
        yield Diagnostic(
            Kind.LOG_FAULT,
            "the arms' rows differ in their features, so the arms were not drawn with fixed chances, and the "
            "effects rest on a linear model and may have intervals that are too short. " + _GIVE_PROPENSITY,
            propensity=Option("propensity"),
        )
    if not sums.has_propensities and (timeline.sorted_by() or sums.is_counted):
        yield Diagnostic(
            Kind.NOTE,
            "the rows are {order}, so nothing shows whether the arms' shares changed over time",
            order=f"sorted by {timeline.sorted_by()}" if timeline.sorted_by() else "a table of counts",
        )
    if sums.is_counted and not sums.is_rate:
        # A mean or total of many rows is seldom 0, so a table with no zero is the likelier to hold them.
        yield Diagnostic(
            Kind.LOG_FAULT if sums.cells.not_zero.sum() == sums.rows else Kind.NOTE,
            "each line is taken for that many rows with exactly its reward. If the reward is their mean, "
            "rate or total, the answer is wrong: give one line for each value of the reward, such as 0 and 1",
        )
