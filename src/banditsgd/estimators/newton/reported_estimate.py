"""What an arm reports: its estimate, the sandwich, and the signs that the sandwich cannot be trusted."""

import numpy as np

from banditsgd.estimators.arm_estimate import ArmEstimate, PerfectPrediction
from banditsgd.estimators.learner import LossFunction
from banditsgd.estimators.matrices import uncentring
from banditsgd.estimators.newton.block_fit import BlockFit, CentredRows
from banditsgd.estimators.newton.drift_correction import correct_for_drift
from banditsgd.estimators.newton.retired_subsample import RetiredSubsample
from banditsgd.estimators.newton.small_samples import (
    FEWEST_EFFECTIVE_ROWS,
    event_influence,
    leverage_adjustment,
    rarer_outcome_rows,
    row_influence,
)
from banditsgd.estimators.newton.solvers.quantile import rests_on_ties
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import sandwich
from banditsgd.method.losses import LOGISTIC, QUANTILE
from banditsgd.support.diagnostics import Diagnostic, Kind

_RARE_OUTCOME = Diagnostic(
    Kind.NO_INTERVAL,
    "arm {arm!r} has fewer than {needed} rows with the rarer of its two outcomes, so it has no interval",
    needed=FEWEST_EFFECTIVE_ROWS,
)
_TIES = Diagnostic(
    Kind.NO_INTERVAL, "arm {arm!r} has many rewards tied at this quantile, so it has no interval"
)
_UNCORRECTED_DRIFT = Diagnostic(
    Kind.MODEL_FAULT,
    "arm {arm!r} drifts between its early and late rows, and the early ones come from a state that kept no "
    "sample of them. So it may differ from the offline fit by more than a standard error. Fit the whole log "
    "again",
)


def _dispersions(inverse_hessian: Array, gram: Array) -> tuple[Array, Array]:
    """Solve S·v = λ·H·v. Returns each λ, the dispersion in its direction, and V with VVᵀ = H⁻¹."""
    values, vectors = np.linalg.eigh(inverse_hessian)
    root = vectors * np.sqrt(np.abs(values))
    dispersions, directions = np.linalg.eigh(root.T @ gram @ root)
    return dispersions, root @ directions


def _has_ties(fit: BlockFit, rows: CentredRows, tau: float) -> bool:
    """Return whether rewards near a quantile's fit are too tied for an interval, among `rows` or its own."""
    # The rows' own fit lies exactly on any ties, which the last step of a correction moves it off.
    score = fit.score if fit.rows is rows else fit.coefficients @ rows.x
    rank, reward_range = len(fit.inverse_hessian), fit.moments.totals.reward_range
    return fit.has_ties or rests_on_ties(rows.reward, score, rows.frequency, rank, tau, reward_range)


def reported_estimate(loss: LossFunction, one_pass: BlockFit, subsample: RetiredSubsample) -> ArmEstimate:
    """Correct a one-pass fit for drift, and add its covariance and the checks of that covariance.

    The covariance is the HC0 sandwich, plus a part for rows of high leverage and one for the correction.
    """
    fit, rows, correction_error, has_drifted = correct_for_drift(loss, one_pass, subsample)
    moments, gram = fit.moments, fit.gram()
    to_raw = uncentring(moments.column_origin) @ moments.basis
    hc0 = to_raw @ sandwich(fit.inverse_hessian, gram) @ to_raw.T
    influence = row_influence(loss, one_pass, to_raw)
    adjustment = leverage_adjustment(loss, fit, influence, to_raw)
    one_pass_error = to_raw @ correction_error @ to_raw.T

    dispersions, directions = _dispersions(fit.inverse_hessian, gram)
    least = 5e-3 * moments.totals.mean_weight if loss.kind == LOGISTIC else 1e-14 * dispersions.max(initial=0)
    perfect = to_raw @ directions[:, dispersions <= least]

    estimate = ArmEstimate(
        moments.totals,
        moments.column_origin,
        moments.cross_products,
        fit.raw_coefficients(),
        covariance=hc0 + adjustment + one_pass_error,
        perfect_prediction=PerfectPrediction(perfect @ perfect.T, to_raw @ fit.inverse_hessian @ to_raw.T),
        row_influence=influence,
        event_influence=event_influence(loss, fit, rows, to_raw, hc0),
        leverage_adjustment=adjustment,
        one_pass_error=one_pass_error,
        has_drifted=has_drifted,
    )
    if estimate.event_influence and rarer_outcome_rows(moments.totals) < FEWEST_EFFECTIVE_ROWS:
        estimate.no_interval = _RARE_OUTCOME
    if loss.kind == QUANTILE and _has_ties(fit, rows, loss.tau):
        estimate.no_interval = _TIES
    if len(gram) and subsample.unsampled.approximation_error(fit.coefficients, dispersions.mean()) > 1:
        estimate.cautions.append(_UNCORRECTED_DRIFT)
    return estimate
