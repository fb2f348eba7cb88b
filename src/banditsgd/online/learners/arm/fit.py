"""The fit of rows in hand beside the quadratic of retired rows."""

import math
from typing import NamedTuple

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.fits.logistic import fit_logistic, logistic_terms
from banditsgd.method.fits.problem import Problem, moment, solve
from banditsgd.method.fits.quantile import fit_quantile, quantile_curvature
from banditsgd.method.losses import LINEAR, LOGISTIC, loss_curvature, loss_slope, plugin_terms
from banditsgd.online.learners.arm.retired import Retired
from banditsgd.online.learners.learner import HIGHEST, LOWEST, ROWS, WEIGHT, WEIGHT_SQUARED, split_space

# Pseudo-rows per coefficient in a logistic fit. One keeps steps and choices sane while outcomes are
# separated; a reported estimate gets only enough to be finite.
STEADYING, VANISHING = 1.0, 1e-6


class Loss(NamedTuple):
    kind: int
    tau: float


class RowsInHand(NamedTuple):
    """The columns and the reward are less the arm's origin. Each row stands for `count` rows."""

    x: Array
    reward: Array
    weight: Array
    count: Array


class Space(NamedTuple):
    """What is known of all an arm's rows, in hand or not, before any fit."""

    tally: Array
    origin: Array  # of the columns, then of the reward
    design: Array
    basis: Array  # in which the design is the identity

    @classmethod
    def of(cls, tally: Array, origin: Array, design: Array) -> "Space":
        return cls(tally, origin, design, split_space(design)[0])


class Fit(NamedTuple):
    space: Space
    retired: Retired
    rows: RowsInHand
    hessian: Array
    inverse_hessian: Array  # in the basis
    coefficients: Array
    score: Array
    slope: Array
    curvature: Array
    leverage: Array  # xᵀ(Σxxᵀ)⁻¹x. The linear loss has no use for it, and leaves it empty
    tied: bool = False

    def gram(self) -> Array:
        """Σ (w·g)²·xxᵀ over all rows, in the basis."""
        rows, basis = self.rows, self.space.basis
        in_gram = rows.count * plugin_terms(rows.weight, self.slope, self.curvature)[1]
        return basis.T @ self.retired.gram @ basis + moment(basis.T @ rows.x, in_gram)


def fit_rows(
    loss: Loss, space: Space, old: Retired, rows: RowsInHand, start: Array, pseudo_rows: float
) -> Fit:
    if loss.kind == LINEAR:
        return _least_squares(space, old, rows)
    basis, tally, reward, weight = space.basis, space.tally, rows.reward, rows.weight * rows.count
    z = basis.T @ rows.x
    problem = Problem(basis.T @ old.hessian @ basis, basis.T @ (old.centre - old.gradient), z, reward, weight)
    start, leverage, tied = basis.T @ (space.design @ start), np.einsum("ij,ij->j", z, z), False
    if loss.kind == LOGISTIC:
        beta = fit_logistic(problem, start, pseudo_rows * rows.weight.sum() / len(weight) * leverage)
        score = beta @ z
        slope, curvature = logistic_terms(score, reward)
    else:
        beta, slope = fit_quantile(problem, start, loss.tau)
        score, span = beta @ z, tally[HIGHEST] - tally[LOWEST]
        curvature, tied = quantile_curvature(reward - score, leverage, loss.tau, tally[ROWS], span)
    in_hand = moment(z, weight * curvature)
    to_columns = space.design @ basis
    hessian = old.hessian + to_columns @ in_hand @ to_columns.T
    inverse = solve(problem.quadratic + in_hand, np.eye(len(z)))
    return Fit(space, old, rows, hessian, inverse, basis @ beta, score, slope, curvature, leverage, tied)


def _least_squares(space: Space, old: Retired, rows: RowsInHand) -> Fit:
    (x, reward, weight, _), basis, tally = rows, space.basis, space.tally
    # Equal weights are the usual case, and the design is then the Hessian.
    unweighted = tally[ROWS] == tally[WEIGHT] == tally[WEIGHT_SQUARED]
    hessian = space.design if unweighted else old.hessian + moment(x, weight)
    inverse = solve(basis.T @ hessian @ basis, np.eye(basis.shape[1]))
    coefficients = basis @ (inverse @ (basis.T @ (old.centre - old.gradient + x @ (weight * reward))))
    score = coefficients @ x
    slope, curvature = loss_slope(LINEAR, score, reward, 0.0), loss_curvature(LINEAR, score)
    return Fit(space, old, rows, hessian, inverse, coefficients, score, slope, curvature, np.empty(0))


def has_drifted(loss: Loss, fit: Fit) -> bool:
    """Whether the fit has left the retired rows' scores by more than chance would, and by enough to matter.

    Without drift a fit of t rows is off by p/t a row, in units of the dispersion. That adds up to p·log t.
    """
    old, basis = fit.retired, fit.space.basis
    if not old.tally[ROWS]:
        return False
    dispersion = old.tally[WEIGHT_SQUARED] / old.tally[WEIGHT]
    if loss.kind != LOGISTIC:
        inverse = basis @ fit.inverse_hessian @ basis.T
        dispersion = np.vdot(inverse, old.gram) / (np.vdot(inverse, old.hessian) or 1.0)
    by_chance = (2 * basis.shape[1] + 6) * math.log(3 + old.tally[ROWS] / 1000)
    return bool(
        old.movement(fit.coefficients) > dispersion * by_chance
        and old.staleness(fit.coefficients, dispersion) > 0.1
    )
