"""Fit a block of rows exactly, beside the quadratic that stands for the retired rows."""

import math
from typing import NamedTuple

import numpy as np

from banditsgd.estimators.arm_estimate import ArmTotals
from banditsgd.estimators.learner import LossFunction
from banditsgd.estimators.matrices import solve, uncentring, weighted_cross_products
from banditsgd.estimators.newton.retired_sums import BlockSums, RetiredSums
from banditsgd.estimators.newton.solvers import (
    Objective,
    fit_logistic,
    fit_quantile,
    logistic_terms,
    quantile_curvature,
)
from banditsgd.method.arithmetic import Array
from banditsgd.method.losses import LINEAR, LOGISTIC, loss_curvature, loss_slope, plugin_terms

# A logistic fit adds, for each coefficient, this many pseudo-rows with the reward ½, much as Firth's does.
# One keeps steps and choices moderate under separation. A reported estimate gets only enough to be finite.
PSEUDO_ROWS_IN_STEPS, PSEUDO_ROWS_IN_REPORTS = 1.0, 1e-6


class CentredRows(NamedTuple):
    """Rows with the arm's origin subtracted from their columns and their reward."""

    x: Array
    reward: Array
    weight: Array
    frequency: Array  # how many rows each stands for: 1 if held, and 1/probability if sampled


class ArmMoments(NamedTuple):
    """What is known of all an arm's rows, held or retired, before any fit."""

    totals: ArmTotals
    column_origin: Array
    reward_origin: float
    cross_products: Array  # Σ xxᵀ
    basis: Array  # in which `cross_products` is the identity


class BlockFit(NamedTuple):
    """The minimiser of the loss of `rows` plus the quadratic of `retired`, and each row's terms at it."""

    moments: ArmMoments
    retired: RetiredSums
    rows: CentredRows
    inverse_hessian: Array  # in the basis
    coefficients: Array  # of the centred columns
    score: Array
    slope: Array
    curvature: Array
    leverage: Array  # xᵀ(Σxxᵀ)⁻¹x. The linear loss has no use for it, and leaves it empty
    has_ties: bool = False  # so many rewards lie on a quantile's fit that they leave no density
    linear_hessian: Array | None = None  # Σ w·xxᵀ over `rows`, under the linear loss

    def raw_coefficients(self) -> Array:
        """Return the coefficients of the columns as the user gave them, before centring."""
        coefficients = uncentring(self.moments.column_origin) @ self.coefficients
        coefficients[0] += self.moments.reward_origin
        return coefficients

    def gram(self) -> Array:
        """Compute the middle of the sandwich, Σ (w·g)²·xxᵀ over all the arm's rows, in the basis."""
        rows, basis = self.rows, self.moments.basis
        _, in_gram = plugin_terms(rows.weight, self.slope, self.curvature)
        of_rows = weighted_cross_products(basis.T @ rows.x, rows.frequency * in_gram)
        return basis.T @ self.retired.gram @ basis + of_rows

    def score_uncertainty(self) -> Array:
        """Compute xᵀH⁻¹x for each row, which is proportional to the variance of its fitted score."""
        x, basis = self.rows.x, self.moments.basis
        return np.einsum("ij,ij->j", (basis @ self.inverse_hessian @ basis.T) @ x, x)

    def sums_over(self, retiring: Array, raw_reward: Array) -> BlockSums:
        """Sum the rows that the mask `retiring` marks. `raw_reward` is each row's reward before centring."""
        x, weight, staying = self.rows.x, self.rows.weight * retiring, np.flatnonzero(~retiring)
        in_hessian, in_gram = plugin_terms(weight, self.slope, self.curvature)
        # Fewer rows stay than retire, so a sum that is known for all is cheaper by subtraction.
        x_staying = x.take(staying, axis=1)
        cross_products = self.moments.cross_products - self.retired.cross_products - x_staying @ x_staying.T
        if self.linear_hessian is not None:
            hessian = self.linear_hessian - weighted_cross_products(x_staying, self.rows.weight[staying])
            weighted = hessian
        else:
            hessian = weighted_cross_products(x, in_hessian)
            weighted = cross_products if (self.rows.weight == 1).all() else weighted_cross_products(x, weight)
        weighted_score, going = in_hessian * self.score, np.flatnonzero(retiring)
        return BlockSums(
            totals=self.retired.totals.with_rows(raw_reward[going], weight[going]),
            cross_products=cross_products,
            hessian=hessian,
            gram=weighted_cross_products(x, in_gram),
            gradient=x @ (weight * self.slope),
            score_products=x @ weighted_score,
            score_squares=weighted_score @ self.score,
            slope_squares=in_gram.sum(),
            weighted_cross_products=weighted,
            weighted_reward_products=x @ (weight * self.rows.reward),
        )


def fit_block(
    loss: LossFunction,
    moments: ArmMoments,
    retired: RetiredSums,
    rows: CentredRows,
    start: Array,
    pseudo_rows: float,
) -> BlockFit:
    """Minimise the loss of `rows` plus the quadratic of the `retired` rows, from the coefficients `start`.

    The solvers work in the whitening basis, where the columns are z and their coefficients β. A logistic
    fit is penalised by `pseudo_rows` half-successes for each coefficient.
    """
    if loss.kind == LINEAR:
        return _least_squares(moments, retired, rows)
    basis, reward, weight = moments.basis, rows.reward, rows.weight * rows.frequency
    z = basis.T @ rows.x
    objective = Objective(basis.T @ retired.hessian @ basis, basis.T @ retired.linear_term, z, reward, weight)
    start, leverage = basis.T @ (moments.cross_products @ start), np.einsum("ij,ij->j", z, z)
    if loss.kind == LOGISTIC:
        beta = fit_logistic(objective, start, pseudo_rows * rows.weight.sum() / len(weight) * leverage)
        score, has_ties = beta @ z, False
        slope, curvature = logistic_terms(score, reward)
    else:
        beta, slope = fit_quantile(objective, start, loss.tau)
        score, totals = beta @ z, moments.totals
        curvature, has_ties = quantile_curvature(
            reward - score, leverage, loss.tau, totals.rows, totals.reward_range
        )
    inverse = solve(objective.quadratic + weighted_cross_products(z, weight * curvature), np.eye(len(z)))
    return BlockFit(
        moments, retired, rows, inverse, basis @ beta, score, slope, curvature, leverage, has_ties
    )


def _least_squares(moments: ArmMoments, retired: RetiredSums, rows: CentredRows) -> BlockFit:
    """Solve the normal equations. The quadratic is exact for the linear loss, so this is the offline fit."""
    basis, totals = moments.basis, moments.totals
    if totals.rows == totals.weight_sum == totals.squared_weight_sum:  # every weight is 1, as is usual
        hessian = moments.cross_products - retired.cross_products
    else:
        hessian = weighted_cross_products(rows.x, rows.weight)
    inverse = solve(basis.T @ (retired.hessian + hessian) @ basis, np.eye(basis.shape[1]))
    right_side = retired.linear_term + rows.x @ (rows.weight * rows.reward)
    coefficients = basis @ (inverse @ (basis.T @ right_side))
    score = coefficients @ rows.x
    slope, curvature = loss_slope(LINEAR, score, rows.reward, 0.0), loss_curvature(LINEAR, score)
    return BlockFit(
        moments, retired, rows, inverse, coefficients, score, slope, curvature, np.empty(0), False, hessian
    )


def has_drifted(loss: LossFunction, fit: BlockFit) -> bool:
    """Test whether the retired rows' scores have changed significantly, and by enough to matter.

    Without drift, the fit after t rows has a squared error of about p/t in a score, in units of the
    dispersion. Summed over the rows, that is about p·log t, which sets the threshold.
    """
    retired, basis = fit.retired, fit.moments.basis
    if not retired.totals.rows:
        return False
    if loss.kind == LOGISTIC:
        dispersion = retired.totals.squared_weight_sum / retired.totals.weight_sum
    else:
        inverse = basis @ fit.inverse_hessian @ basis.T
        dispersion = np.vdot(inverse, retired.gram) / (np.vdot(inverse, retired.hessian) or 1.0)
    threshold = (2 * basis.shape[1] + 6) * math.log(3 + retired.totals.rows / 1000)
    return bool(
        retired.squared_score_change(fit.coefficients) > dispersion * threshold
        and retired.approximation_error(fit.coefficients, dispersion) > 0.1
    )
