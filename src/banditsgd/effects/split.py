"""The sample ratio mismatch test: whether the arms' counts fit the planned split."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from banditsgd.data.columns import known_spelling, label_text
from banditsgd.effects.propensity_checks import design_effect
from banditsgd.effects.row_checks import cluster_mixing
from banditsgd.learning.log_sums import LogSums
from banditsgd.learning.state import Split
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import chi_square_p_value
from banditsgd.support.checks import suggestion
from banditsgd.support.diagnostics import Diagnostic, Kind, Option

_ALPHA = 0.001
_MOST_NAMED = 4


class _Counts(NamedTuple):
    """The units that were randomised, by arm."""

    by_arm: Array
    unit: str
    design_effect: float = 1.0


def _counts(sums: LogSums) -> _Counts:
    """Count clusters if arms were assigned to whole clusters, and otherwise rows."""
    if sums.clusters:
        mixing = cluster_mixing(sums)
        if mixing.clusters and mixing.mixed <= mixing.expected / 2:
            unit = "sampled clusters" if sums.clusters.is_sampled else "clusters"
            return _Counts(sums.clusters.count_by_arm(sums.strata_per_arm), unit)
    return _Counts(sums.arm_sums().plain[:, 0, 0], "rows", design_effect(sums))


def _planned_shares(split: Mapping[str, float], labels: list[str]) -> dict[str, float]:
    """Order the plan like the logged arms, followed by any planned arm that has no rows."""
    shares = {known_spelling(label, labels): share for label, share in split.items()}
    for label in labels:
        if label not in shares:
            unmatched = [name for name in shares if name not in labels]
            advice = f". It has {unmatched[0]!r}: {suggestion(unmatched[0], labels)}" if unmatched else ""
            raise ValueError(f"{Option('split')} gives no share for the log's arm {label!r}{advice}")
    return {label: shares[label] for label in labels} | shares


def _statistic(observed: Array, expected: Array) -> float:
    """Return the smaller of Pearson's χ² and the likelihood ratio G, as either can be liberal."""
    pearson = ((observed - expected) ** 2 / expected).sum()
    ratio = 2 * observed @ np.log(np.where(observed > 0, observed / expected, 1.0))
    return float(min(pearson, max(ratio, 0.0)))  # G of a perfect fit may round to below 0


def split_mismatch(sums: LogSums, arms: list[Any], split: Split) -> Diagnostic | None:
    """Test the arms' counts against the planned split, and warn if they do not fit."""
    from scipy.special import chdtrc  # slow to import

    labels, counts = list(map(label_text, arms)), _counts(sums)
    if isinstance(split, str) and len(labels) < 2:
        return Diagnostic(Kind.LOG_FAULT, "sample ratio mismatch: every row has arm {only!r}", only=labels[0])
    plan = dict.fromkeys(labels, 1.0) if isinstance(split, str) else _planned_shares(split, labels)
    observed, weights = np.pad(counts.by_arm, (0, len(plan) - len(labels))), np.array([*plan.values()])
    expected = weights / weights.sum() * (total := observed.sum())
    p = chdtrc(len(plan) - 1, _statistic(observed, expected) / counts.design_effect)
    if p >= _ALPHA:
        return None
    furthest = np.sort(np.argsort(-abs(observed - expected) / np.sqrt(expected))[:_MOST_NAMED])
    return Diagnostic(
        Kind.LOG_FAULT,
        "sample ratio mismatch: the counts of {unit} do not fit the planned split (p {p}): {counts}. Data "
        "may have been lost or filtered in one arm, which can bias every estimate. Find the cause first",
        unit=counts.unit,
        p="< 1e-15" if p < 1e-15 else f"= {p:.2g}",
        counts=", ".join(
            f"{list(plan)[arm]!r} has {observed[arm]:,.0f} ({observed[arm] / total:.1%}, planned "
            f"{expected[arm] / total:.1%})"
            for arm in furthest
        ),
    )


def unequal_counts(sums: LogSums) -> Diagnostic | None:
    """Suggest the test if the counts are clearly unequal, and no propensities explain that."""
    if sums.has_propensities:
        return None
    observed, unit, inflation = _counts(sums)
    statistic = _statistic(observed, np.full(len(observed), observed.mean())) / inflation
    if chi_square_p_value(statistic, len(observed) - 1) >= _ALPHA:
        return None
    return Diagnostic(
        Kind.NOTE,
        "the arms have unequal counts ({fewest:,.0f} to {most:,.0f} {unit}): use {split} to test them "
        "against the planned split",
        fewest=observed.min(),
        most=observed.max(),
        unit=unit,
        split=Option("split"),
    )
