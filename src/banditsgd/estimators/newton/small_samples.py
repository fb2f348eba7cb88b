"""Small-sample corrections, for coefficients with so few rows or events that HC0 is biased downwards.

`to_raw` takes coefficients in the fit's basis to those of the raw model columns.
"""

import numpy as np

from banditsgd.estimators.arm_estimate import ArmTotals, RowInfluence
from banditsgd.estimators.learner import LossFunction
from banditsgd.estimators.matrices import weighted_cross_products
from banditsgd.estimators.newton.block_fit import BlockFit, CentredRows
from banditsgd.estimators.newton.solvers.logistic import logistic_terms
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import sandwich
from banditsgd.method.losses import LINEAR, LOGISTIC, QUANTILE, plugin_terms

FEWEST_EFFECTIVE_ROWS = 4  # a term with fewer effective rows or events has no interval
_ENOUGH_EFFECTIVE_ROWS = 20  # from here on, HC0's 95% interval for a level covers about 93%
_ROWS_PER_COEFFICIENT = {LINEAR: 10, LOGISTIC: 5, QUANTILE: 0}  # with fewer, HC0 is widened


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
