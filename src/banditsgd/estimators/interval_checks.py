"""Which estimates and intervals the data can support, with warnings for the others."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from banditsgd.data.model_columns import ModelColumns
from banditsgd.estimators.arm_estimate import ArmEstimate, ArmTotals, fewest_rows
from banditsgd.estimators.matrices import RANK_TOLERANCE, column_space, recentred, uncentring
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import contrast_variance
from banditsgd.support.diagnostics import Diagnostic, Kind, named

# The distance from the offline fit, in standard errors, that brings a warning. The intervals always allow
# for it. Without drift it comes from the number of terms, and reordering the rows would not help.
_TOLERATED_WITH_DRIFT, _TOLERATED_WITHOUT = 0.2, 1.0

_TOO_FEW_ROWS = "arm {arm!r} has too few rows for an interval: {rows}, and {needed} are needed"
_ONE_OUTCOME = "arm {arm!r} has a constant reward ({outcome:g}), so it has no interval"
_COLLINEAR = "arm {arm!r} has {terms} collinear with the other terms, so those have no estimate"
_PERFECT = "arm {arm!r} has outcomes that {terms} predict perfectly, so those have no interval"
_FEW_ROWS_BEHIND = (
    "arm {arm!r} has too few rows (a rare level, or outliers) to support {terms}, so those have no interval"
)
_FEW_EVENTS_BEHIND = "arm {arm!r} has too few events to support {terms}, so those have no interval"
_WIDENED = "arm {arm!r} has few rows to support {terms}, so those intervals are widened"
_ONE_PASS_ERROR = (
    "for arm {arm!r}, the one-pass estimate of {terms} may differ from the offline fit by about {error:.1f} "
    "standard errors. The intervals allow for that"
)
_DRIFT = ". The arm's data drift between early and late rows, so shuffling the rows gives a closer fit"
_UNEVEN_WEIGHTS = (
    "arm {arm!r} has propensities so small that a few rows dominate its estimate: its {rows:,.0f} rows have "
    "an effective sample size of {effective:,.0f}. Vanilla or sqrt-ipw weights have lower variance"
)


def looks_like_ids(distinct: int, rows: int) -> bool:
    """Return whether a column has too many distinct values, for its rows, to hold categories."""
    return distinct > max(20, rows / 2)


def lookalike_warnings(owner: str, labels: Iterable[object]) -> Iterator[Diagnostic]:
    """Warn of labels that differ only in letter case. `owner` says what they are, such as "arms"."""
    template = "{owner} {first!r} and {label!r} differ in letter case only, and are treated as distinct"
    seen: dict[str, object] = {}
    for label in labels:
        if (first := seen.setdefault(str(label).casefold(), label)) != label:
            yield Diagnostic(Kind.NOTE, template, owner=owner, first=first, label=label)


def require_usable_features(model_columns: ModelColumns, estimates: list[ArmEstimate]) -> None:
    """Reject a feature that is constant, collinear or an id over all arms together."""
    rows = int(sum(estimate.totals.rows for estimate in estimates))
    for name, levels in model_columns.levels.items():
        if looks_like_ids(len(levels), rows):
            raise ValueError(
                f"column {name!r} has {len(levels)} values in {rows} rows: it holds ids, not categories"
            )
    if rows < fewest_rows(len(model_columns.columns)):
        return
    for name in model_columns.references():
        if len(model_columns.levels[name]) == 1:
            raise ValueError(f"feature {name!r} is constant in all {rows:,} rows. Leave it out")
    origin = max(estimates, key=lambda estimate: estimate.totals.rows).origin
    pooled = np.sum([recentred(arm.cross_products, arm.origin, origin) for arm in estimates], axis=0)
    scale = np.sqrt(np.diag(pooled))
    scale[scale == 0] = 1.0
    correlation = pooled / np.outer(scale, scale)
    for column, name in enumerate(model_columns.columns):
        # Regress each column on those before it, and see whether anything is left.
        slopes = np.linalg.solve(correlation[:column, :column], correlation[:column, column])
        if correlation[column, column] - slopes @ correlation[:column, column] <= RANK_TOLERANCE:
            others = [
                model_columns.columns[i]
                for i in np.flatnonzero(np.abs(slopes) > 1e-5)
                if i >= model_columns.intercept
            ]
            cause = f"collinear with {', '.join(map(repr, others))}" if others else "constant"
            raise ValueError(f"feature {name!r} is {cause} in all {rows:,} rows. Leave it out")


class ArmAssessment(NamedTuple):
    """Which of an arm's terms get an estimate and an interval. The warnings still lack the arm's label."""

    has_estimate: Array
    has_interval: Array
    warnings: list[Diagnostic]


def _identified(estimate: ArmEstimate, to_terms: Array) -> Array:
    """Mark the terms that the arm's rows determine: those orthogonal to the null space of its Σxxᵀ."""
    space = column_space(estimate.cross_products)
    directions = to_terms @ uncentring(estimate.origin) / space.scale
    return np.linalg.norm(directions @ space.null_space, axis=1) <= 1e-6 * np.linalg.norm(directions, axis=1)


def _too_little_data(totals: ArmTotals, terms: int) -> Diagnostic | None:
    """Say why an arm gets no interval at all, if it has too few rows or its reward never varies."""
    if totals.rows < (needed := fewest_rows(terms)):
        return Diagnostic(Kind.NO_INTERVAL, _TOO_FEW_ROWS, rows=int(totals.rows), needed=needed)
    if not totals.reward_range:
        return Diagnostic(Kind.NO_INTERVAL, _ONE_OUTCOME, outcome=totals.min_reward)
    return None


def assess_arm(estimate: ArmEstimate, terms: list[str], to_terms: Array, is_logistic: bool) -> ArmAssessment:
    """Decide which of an arm's terms get an estimate and an interval, and warn of the others.

    `to_terms` takes the model columns' coefficients to those of the reported `terms`.
    """
    totals, identified = estimate.totals, _identified(estimate, to_terms)
    no_term = np.zeros(len(terms), dtype=bool)
    if reason := _too_little_data(totals, len(terms)):
        # A logistic fit of such rows is likely to be infinite.
        return ArmAssessment(no_term if is_logistic else identified, no_term, [reason])
    if estimate.no_interval:
        return ArmAssessment(identified, no_term, [estimate.no_interval])

    warnings = list(estimate.cautions)

    def warn_of(marked: Array, kind: Kind, template: str, **facts: object) -> None:
        """Add a warning that names the marked terms, if there are any."""
        if marked.any():
            names = named([terms[index] for index in np.flatnonzero(marked)])
            warnings.append(Diagnostic(kind, template, terms=names, **facts))

    warn_of(~identified, Kind.NO_INTERVAL, _COLLINEAR)
    perfect = no_term
    if estimate.perfect_prediction:
        part, whole = (contrast_variance(to_terms, matrix) for matrix in estimate.perfect_prediction)
        perfect = identified & (part > 0.01 * whole)
        warn_of(perfect, Kind.NO_INTERVAL, _PERFECT)
    has_interval = identified & ~perfect
    for influence, template in (
        (estimate.row_influence, _FEW_ROWS_BEHIND),
        (estimate.event_influence, _FEW_EVENTS_BEHIND),
    ):
        if influence:
            thin = has_interval & influence.too_few(to_terms)
            warn_of(thin, Kind.NO_INTERVAL, template)
            has_interval &= ~thin
    variance = contrast_variance(to_terms, estimate.covariance)
    if estimate.leverage_adjustment is not None:
        added = contrast_variance(to_terms, estimate.leverage_adjustment)
        warn_of(has_interval & (added > 0.1 * variance), Kind.NOTE, _WIDENED)
    if estimate.one_pass_error is not None:
        error = contrast_variance(to_terms, estimate.one_pass_error)
        tolerated = _TOLERATED_WITH_DRIFT if estimate.has_drifted else _TOLERATED_WITHOUT
        far = has_interval & (error > tolerated**2 * (variance - error))
        largest = np.sqrt(error[far] / (variance - error)[far]).max(initial=0.0)
        warn_of(far, Kind.NOTE, _ONE_PASS_ERROR + _DRIFT * estimate.has_drifted, error=largest)
    if (effective := totals.effective_rows) < totals.rows / 10:
        warnings.append(Diagnostic(Kind.SMALL_SAMPLE, _UNEVEN_WEIGHTS, rows=totals.rows, effective=effective))
    return ArmAssessment(identified & ~perfect if is_logistic else identified, has_interval, warnings)
