"""What an arm reports: its estimate, the sandwich, and the signs that the sandwich cannot be trusted.

Small-sample corrections apply to coefficients with so few rows or events that HC0 is biased downwards.
`to_raw` takes coefficients in the fit's basis to those of the raw model columns.
"""

import numpy as np

from banditsgd.estimators.arm_estimate import ArmEstimate, ArmTotals, PerfectPrediction, RowInfluence
from banditsgd.estimators.learner import LossFunction
from banditsgd.estimators.matrices import uncentring, weighted_cross_products
from banditsgd.estimators.newton.block_fit import BlockFit, CentredRows
from banditsgd.estimators.newton.drift_correction import correct_for_drift
from banditsgd.estimators.newton.retired_subsample import RetiredSubsample
from banditsgd.estimators.newton.solvers import logistic_terms, rests_on_ties
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import sandwich
from banditsgd.method.losses import LINEAR, LOGISTIC, QUANTILE, plugin_terms
from banditsgd.support.diagnostics import Diagnostic, Kind

FEWEST_EFFECTIVE_ROWS = 4  # a term with fewer effective rows or events has no interval
_ENOUGH_EFFECTIVE_ROWS = 20  # from here on, HC0's 95% interval for a level covers about 93%
_ROWS_PER_COEFFICIENT = {LINEAR: 10, LOGISTIC: 5, QUANTILE: 0}  # with fewer, HC0 is widened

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


def row_influence(loss: LossFunction, fit: BlockFit, to_raw: Array) -> RowInfluence:
    """Measure each held row's influence by its features alone, (Σxxᵀ)⁻¹x, to find terms with few rows.

    Rows of high leverage are the last to be retired, so the held ones are enough for that.
    """
    # In an arm of a dozen rows, any slope has only about four effective ones.
    fewest = min(FEWEST_EFFECTIVE_ROWS, fit.moments.totals.rows / 4)
    if loss.kind == QUANTILE:  # two rows must be expected on each side of a median, and five in a far tail
        tail = min(loss.tau, 1 - loss.tau)
        fewest *= (5 - 6 * tail) / (FEWEST_EFFECTIVE_ROWS * tail)
    influence = to_raw @ fit.moments.basis.T @ fit.rows.x
    return RowInfluence(influence, fit.rows.frequency, to_raw @ to_raw.T, fewest)


def event_influence(
    loss: LossFunction, fit: BlockFit, rows: CentredRows, to_raw: Array, covariance: Array
) -> RowInfluence | None:
    """Measure each row's influence with its outcome, to find terms with few of the rarer outcome.

    `covariance` is the fit's HC0. Returns None unless the reward has two outcomes.
    """
    moments, totals = fit.moments, fit.moments.totals
    inverse_hessian = to_raw @ fit.inverse_hessian
    if loss.kind == LOGISTIC:
        # A row's (y − σ)² has the variance h·(1 − 4h), about the event's probability if that is small.
        _, curvature = logistic_terms(fit.coefficients @ rows.x, rows.reward)
        events = rows.frequency * rows.weight / totals.mean_weight * curvature * (1 - 4 * curvature)
        variance = inverse_hessian @ to_raw.T / totals.mean_weight
        influence = inverse_hessian @ moments.basis.T @ rows.x
        return RowInfluence(influence, events, variance, FEWEST_EFFECTIVE_ROWS)
    lowest, highest = totals.min_reward - moments.reward_origin, totals.max_reward - moments.reward_origin
    if loss.kind == LINEAR and ((rows.reward == lowest) | (rows.reward == highest)).all():
        influence = inverse_hessian @ moments.basis.T @ rows.x * (rows.weight * fit.slope)
        return RowInfluence(influence, rows.frequency, covariance, FEWEST_EFFECTIVE_ROWS)
    return None


def rarer_outcome_rows(totals: ArmTotals) -> float:
    """Count the rows with the rarer outcome, in an arm whose reward has two."""
    higher = (totals.reward_sum - totals.rows * totals.min_reward) / (totals.reward_range or 1.0)
    return round(min(higher, totals.rows - higher))


def leverage_adjustment(loss: LossFunction, fit: BlockFit, influence: RowInfluence, to_raw: Array) -> Array:
    """Compute what HC3 or HC4 adds to the HC0 covariance. In an ordinary fit nothing is added.

    A row of leverage ℓ draws the fit towards itself, so its squared slope is divided by (1 − ℓ)^δ. δ is 2
    (HC3) in an arm with few rows for its coefficients, and 4 (HC4) for the few rows that dominate one. For a
    level of five rows or more, that is close to Student's interval. A quantile's kernel widens by itself.
    """
    rows, rank = fit.moments.totals.rows, len(fit.inverse_hessian)
    is_small_arm = rows < _ROWS_PER_COEFFICIENT[loss.kind] * rank
    has_thin_term = (
        loss.kind == LINEAR
        and (influence.effective_rows(np.eye(len(to_raw))) < min(_ENOUGH_EFFECTIVE_ROWS, rows / 10)).any()
    )
    if not (is_small_arm or has_thin_term):
        return np.zeros((len(to_raw), len(to_raw)))
    z = fit.moments.basis.T @ fit.rows.x
    in_hessian, in_gram = plugin_terms(fit.rows.weight, fit.slope, fit.curvature)
    leverage = np.minimum(in_hessian * np.einsum("ij,ij->j", fit.inverse_hessian @ z, z), 0.99)
    is_high = leverage > max(3 * rank / rows, 0.5 / _ENOUGH_EFFECTIVE_ROWS)
    power = np.where(is_high, 4.0, 2.0 if is_small_arm else 0.0)
    extra = weighted_cross_products(z, fit.rows.frequency * in_gram * ((1 - leverage) ** -power - 1))
    return to_raw @ sandwich(fit.inverse_hessian, extra) @ to_raw.T


def _dispersions(inverse_hessian: Array, gram: Array) -> tuple[Array, Array]:
    """Solve S·v = λ·H·v. Returns each λ, the dispersion in its direction, and V with VVᵀ = H⁻¹."""
    values, vectors = np.linalg.eigh(inverse_hessian)
    root = vectors * np.sqrt(np.abs(values))
    dispersions, directions = np.linalg.eigh(root.T @ gram @ root)
    return dispersions, root @ directions


def _has_ties(fit: BlockFit, rows: CentredRows, tau: float) -> bool:
    """Return whether `rows`, or the fit's own, have too many ties at the quantile for an interval."""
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
