"""Correct a one-pass fit that has drifted from where its quadratic is accurate, by the retired subsample.

The subsample takes the quadratic's place, with inverse-probability weights. While it holds every row,
that is the offline fit. After that, its gradient has an error, most of which shows in sums that are known
for all rows. Newton steps take that part out (control variates), and the rest is estimated.
"""

from typing import NamedTuple

import numpy as np

from banditsgd.estimators.learner import LossFunction
from banditsgd.estimators.matrices import column_space, weighted_cross_products
from banditsgd.estimators.newton.block_fit import (
    PSEUDO_ROWS_IN_REPORTS,
    BlockFit,
    CentredRows,
    fit_block,
    has_drifted,
)
from banditsgd.estimators.newton.retired_subsample import RetiredSubsample, SampledRows, score_powers
from banditsgd.estimators.newton.retired_sums import RetiredSums
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import sandwich
from banditsgd.method.losses import LOGISTIC, loss_slope

_NEGLIGIBLE = 0.1  # standard errors


class CorrectedFit(NamedTuple):
    """The fit to report, and how far it may be from the offline fit."""

    fit: BlockFit
    rows: CentredRows  # those sampled, then those held
    error: Array  # the covariance, in the basis, of the distance from the offline fit
    has_drifted: bool = False


def correct_for_drift(loss: LossFunction, fit: BlockFit, subsample: RetiredSubsample) -> CorrectedFit:
    """Refit from the subsample and the held rows if the quadratic is off. Otherwise keep `fit` as it is."""
    no_error = np.zeros_like(fit.inverse_hessian)
    if not len(subsample) or not no_error.size:
        return CorrectedFit(fit, fit.rows, no_error)
    sampled = subsample.rows()
    rows = CentredRows(*(np.concatenate(pair, axis=-1) for pair in zip(sampled.rows, fit.rows, strict=True)))
    if not ((drifted := has_drifted(loss, fit)) or _subsample_disagrees(loss, fit, sampled)):
        return CorrectedFit(fit, rows, no_error)
    # A drifted logistic fit can be so far out that no row has any curvature left, so start anew.
    start = np.zeros_like(fit.coefficients)
    refit = fit_block(loss, fit.moments, subsample.unsampled, rows, start, PSEUDO_ROWS_IN_REPORTS)
    if (sampled.rows.frequency == 1).all():
        return CorrectedFit(refit, rows, no_error)
    basis, theta, slope = fit.moments.basis, refit.coefficients, refit.slope
    # The subsample's Hessian is a few percent off, which matters where the controls leave little else.
    for _ in range(2 if loss.kind == LOGISTIC else 1):
        controls, totals = _control_variates(fit.retired, subsample, sampled, theta)
        missed, variance = _gradient_error(refit, sampled.rows, slope[: len(subsample)], controls, totals)
        gradient = rows.x @ (rows.frequency * rows.weight * (slope - refit.slope))
        gradient += subsample.unsampled.hessian @ (theta - refit.coefficients)
        theta = theta - basis @ (refit.inverse_hessian @ (missed + basis.T @ gradient))
        slope = loss_slope(loss.kind, theta @ rows.x, rows.reward, loss.tau)
    error = sandwich(refit.inverse_hessian, variance)
    return CorrectedFit(refit._replace(coefficients=theta), rows, error, drifted)


def _subsample_disagrees(loss: LossFunction, fit: BlockFit, sampled: SampledRows) -> bool:
    """Test whether the sampled rows' true slopes, in place of the quadratic's, would move a coefficient."""
    (x, reward, weight, frequency), basis = sampled.rows, fit.moments.basis
    score = fit.coefficients @ x
    assumed = sampled.slope + sampled.curvature * (score - sampled.score)
    remainder = weight * (loss_slope(loss.kind, score, reward, loss.tau) - assumed)
    to_coefficients = basis @ fit.inverse_hessian
    influence = to_coefficients @ basis.T @ x
    shift = influence @ (frequency * remainder)
    sampling_error = np.sqrt(influence**2 @ (frequency * (frequency - 1) * remainder**2))
    standard_error = np.sqrt(np.abs(np.diag(to_coefficients @ fit.gram() @ to_coefficients.T)))
    return bool((np.abs(shift) > _NEGLIGIBLE * standard_error + 3.5 * sampling_error).any())


def _control_variates(
    retired: RetiredSums, subsample: RetiredSubsample, sampled: SampledRows, theta: Array
) -> tuple[Array, Array]:
    """List the functions c of a row whose Σ c·x is known exactly over the rows that were sampled from.

    Returns their values at the sampled rows, as (controls, rows), and those sums, as (controls, columns).
    """
    rows, unsampled = sampled.rows, subsample.unsampled
    pairs = [
        (sampled.slope, retired.gradient - unsampled.gradient),
        (sampled.curvature * sampled.score, retired.score_products - unsampled.score_products),
        (sampled.curvature * rows.x, retired.hessian - unsampled.hessian),
        (rows.x, subsample.weighted_cross_products),
        (rows.reward, subsample.weighted_reward_products),
    ]
    if subsample.fourth_moments is not None:
        pairs.append(score_powers(subsample.fourth_moments, theta, rows.x * sampled.in_fourth_moments))
    controls, totals = map(np.vstack, zip(*pairs, strict=True))
    controls *= rows.weight
    return controls, totals


def _gradient_error(
    refit: BlockFit, sampled: CentredRows, slope: Array, controls: Array, totals: Array
) -> tuple[Array, Array]:
    """Estimate the subsample's error in the retired rows' gradient, by regression on the control variates.

    `slope` is that of each sampled row, and `controls` and `totals` come from `_control_variates`. Returns
    the estimate and the covariance of what it leaves, both in the basis.
    """
    basis, frequency = refit.moments.basis, sampled.frequency
    z = basis.T @ sampled.x
    variance_factor = frequency * (frequency - 1)  # Horvitz-Thompson: (1 − π)/π², for probability π
    control_errors = totals @ basis - controls @ (z * frequency).T
    regression_weight = variance_factor * refit.leverage[: len(frequency)]
    whitening = column_space(weighted_cross_products(controls, regression_weight)).basis
    # Whitened, an error's squared length is 1 on average. One far above that is due to rows unlike any drawn.
    whitening = whitening[:, ((whitening.T @ control_errors) ** 2).sum(axis=1) < 25]
    slope = sampled.weight * slope
    regression = whitening @ (whitening.T @ (controls @ (regression_weight * slope)))
    predicted = regression @ controls
    # The prediction serves some directions better than others, so it gets a matrix of coefficients.
    covariance = weighted_cross_products(z, variance_factor * slope * predicted)
    inverse_root = column_space(weighted_cross_products(z, variance_factor * predicted**2)).basis
    coefficients = covariance @ inverse_root @ inverse_root.T
    variance = weighted_cross_products(z, variance_factor * slope**2) - coefficients @ covariance
    random_rows = np.count_nonzero(variance_factor)
    degrees_of_freedom = max(random_rows - whitening.shape[1], 1)
    return coefficients @ (regression @ control_errors), variance * random_rows / degrees_of_freedom
