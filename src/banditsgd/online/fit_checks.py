"""Checks of a fit on an adaptive log: misspecification, drift, and a policy that has not converged.

None of these invalidates the intervals under fixed probabilities or IPW weights. The tests use
an arm's sums of uuᵀ, where u = (z, y) and z = (1, x): `plain`, `weighted` by w = 1/p, and `squared`, by w².
`residual` is the vector r for which rᵀu is a row's least-squares residual.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from banditsgd.effects.log_checks import arms_follow_features, changing_shares
from banditsgd.effects.values import least_squares, mean_and_covariance, whitening
from banditsgd.learning.log_sums import LogSums
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import chi_square_p_value, quadratic
from banditsgd.support.diagnostics import Diagnostic, Kind, named

_FALSE_ALARMS = 0.005  # of each test, over all arms, where the model is right
_DISTINCT = 0.01  # the p-value below which two arms count as distinct
_FEWEST_ROWS = 30

_ADVICE = "Use compare with the propensities, which does not assume this"
_MISSPECIFIED = (
    "{signs}, and on an adaptive log these intervals assume a correctly specified model. " + _ADVICE
)
_DRIFTING = (
    "the residuals of arm {arms} trend with time, and on an adaptive log these intervals assume stationary "
    "rewards. " + _ADVICE
)
_NOT_CONVERGED = (
    "arms {first!r} and {second!r} are nearly equal, so an adaptive policy may not have converged, which "
    "these intervals assume. " + _ADVICE
)


class FittedTerms(NamedTuple):
    """Each arm's estimates and their covariance, as the checks need them."""

    estimates: Array  # (arms, terms)
    covariances: Array  # (arms, terms, terms)
    has_interval: Array  # (arms, terms)
    slope_variances: Array  # (arms, columns): of the model columns that are not the constant


def _wald_p_value(vector: Array, covariance: Array) -> float:
    """Test that a normal vector has mean 0. Its covariance may be singular."""
    basis = whitening(covariance)
    return chi_square_p_value(float(((vector @ basis) ** 2).sum()), int(basis.any(axis=0).sum()))


def _mean_squared_residual(sums: Array, residual: Array) -> float:
    """Average the squared residuals, with the weights that `sums` was made with."""
    return float(quadratic(residual, sums) / sums[0, 0])


def _hausman_p_value(plain: Array, weighted: Array, squared: Array, residual: Array) -> float:
    """Test whether the weighted and the unweighted fit agree, as they do if the linear model is right.

    This is Hausman's test in score form: Σw·z·e should be about 0 at the unweighted fit too.
    """
    basis = whitening(plain[:-1, :-1])
    first, second = (basis.T @ sums[:-1, :-1] @ basis for sums in (weighted, squared))
    variances, directions = np.linalg.eigh(second - first @ first)
    varies = variances > 1e-6 * np.trace(second)
    noise = max(_mean_squared_residual(sums, residual) for sums in (plain, squared))
    scores = (weighted @ residual)[:-1] @ basis @ directions[:, varies]
    return chi_square_p_value((scores**2 / variances[varies]).sum() / noise, int(varies.sum()))


def _curvature_p_value(plain: Array, square_moments: Array, residual: Array, slope_variances: Array) -> float:
    """Test whether some feature's square explains the residuals, with Bonferroni's correction.

    `square_moments` has Σx²·(z, y, x²) for each feature x. Noise that varies with a feature widens the
    statistic more than it does the slope, so the slope's ratio of sandwich to classical variance is squared.
    """
    basis, noise = whitening(plain[:-1, :-1]), _mean_squared_residual(plain, residual)
    with_z, with_u, fourth_powers = square_moments[:, :-2], square_moments[:, :-1], square_moments[:, -1]
    unexplained = fourth_powers - ((with_z @ basis) ** 2).sum(axis=1)
    if not (testable := unexplained > 1e-8 * fourth_powers).any():  # an indicator is its own square
        return 1.0
    classical_variances = noise * (basis[1:][testable] ** 2).sum(axis=1)
    inflation = np.fmax(slope_variances[testable] / classical_variances, 1.0) ** 2
    statistics = (with_u[testable] @ residual) ** 2 / (unexplained[testable] * noise * inflation)
    return chi_square_p_value(statistics.max(), 1) * len(statistics)


def _drift_p_value(stretches: Array, squared_weights: Array, residual: Array, noise: float) -> float:
    """Test whether the residuals change with time, in a straight trend or in any pattern.

    For each stretch of the log, `stretches` has Σw·u and `squared_weights` has Σw². `noise` is the
    residuals' variance. The smaller of the two tests' p-values is doubled.
    """
    times = np.flatnonzero(squared_weights > 0)
    if len(times) < 2:
        return 1.0
    totals, variances = stretches[times] @ residual, noise * squared_weights[times]
    centred = times - np.average(times, weights=stretches[times, 0])
    straight = chi_square_p_value((centred @ totals) ** 2 / (centred**2 @ variances), 1)
    return 2 * min(straight, chi_square_p_value((totals**2 / variances).sum(), len(times)))


def _model_warnings(
    sums: LogSums, arms: list[Any], is_linear: bool, fit: FittedTerms
) -> Iterator[Diagnostic]:
    """Warn of the arms whose linear model is wrong, and of those whose rewards drift.

    The sums hold least squares, so only the linear loss can be tested for its form. For the others, the
    weights make a straight line's residuals average 0 at every time, whatever the true form.
    """
    timeline, (plain, weighted, squared) = sums.timeline, sums.arm_sums()
    basis = whitening(mean_and_covariance(plain.sum(axis=0))[1][:-1, :-1])
    is_weighted, alarm = sums.has_propensities and not is_linear, _FALSE_ALARMS / len(arms)
    can_test_drift = (is_linear or is_weighted) and timeline.sorted_by() != "reward"
    disagreeing, curved, drifting = [], [], []
    for arm in np.flatnonzero(plain[:, 0, 0] >= _FEWEST_ROWS + 2 * len(basis)):
        # `squared_sums` has the squares of the weights that the fit has.
        if is_weighted:
            residual, squared_sums = least_squares(weighted[arm], basis), squared[arm]
            stretches, squared_weights = timeline.weighted[arm], timeline.squared[arm]
        else:
            residual, squared_sums = least_squares(plain[arm], basis), plain[arm]
            stretches, squared_weights = timeline.plain[arm], timeline.plain[arm, :, 0]
        noise = _mean_squared_residual(squared_sums, residual)
        mean_squared_reward = squared_sums[-1, -1] / squared_sums[0, 0]
        if noise <= 1e-12 * mean_squared_reward:  # a perfect fit leaves nothing to test
            continue
        if is_linear:
            square_moments = sums.strata.square_moments[arm]
            if _hausman_p_value(plain[arm], weighted[arm], squared[arm], residual) < alarm:
                disagreeing.append(arms[arm])
            elif _curvature_p_value(plain[arm], square_moments, residual, fit.slope_variances[arm]) < alarm:
                curved.append(arms[arm])
        if can_test_drift and _drift_p_value(stretches, squared_weights, residual, noise) < alarm:
            drifting.append(arms[arm])
    signs = {
        "the weighted and unweighted fits disagree": disagreeing,
        "the reward is nonlinear in a feature": curved,
    }
    if found := [f"{sign} for arm {named(labels)}" for sign, labels in signs.items() if labels]:
        yield Diagnostic(Kind.MODEL_FAULT, _MISSPECIFIED, signs="; ".join(found))
    if drifting:
        yield Diagnostic(Kind.MODEL_FAULT, _DRIFTING, arms=named(drifting))


def _favours_arms(sums: LogSums) -> bool:
    """Return whether the propensities both vary and are far from even, by the mean of (K·p − 1)²."""
    strata, rows, n_arms = sums.strata, max(sums.rows, 1), len(sums.timeline.plain)
    mean, mean_square = strata.propensity_sum.sum() / rows, strata.propensity_square_sum.sum() / rows
    unevenness = n_arms**2 * mean_square - 2 * n_arms * mean + 1
    return sums.propensities_vary() and unevenness > 0.05


def _convergence_warnings(sums: LogSums, arms: list[Any], fit: FittedTerms) -> Iterator[Diagnostic]:
    """Warn of the first two arms that the fit cannot tell apart, of which the policy often played one."""
    rows = sums.arm_sums().plain[:, 0, 0]
    most_played_first = [arm for arm in np.argsort(-rows, kind="stable") if fit.has_interval[arm].any()]
    for first, second in combinations(most_played_first, 2):
        if rows[first] < rows.mean():
            return
        terms = np.flatnonzero(fit.has_interval[first] & fit.has_interval[second])
        difference = (fit.estimates[first] - fit.estimates[second])[terms]
        covariance = (fit.covariances[first] + fit.covariances[second])[np.ix_(terms, terms)]
        if len(terms) and _wald_p_value(difference, covariance) > _DISTINCT:
            yield Diagnostic(Kind.MODEL_FAULT, _NOT_CONVERGED, first=arms[first], second=arms[second])
            return


def adaptive_warnings(
    sums: LogSums, arms: list[Any], is_linear: bool, fit: FittedTerms
) -> Iterator[Diagnostic]:
    """Run the checks that apply, if the log looks adaptive by its propensities or else by its arms."""
    if len(arms) < 2 or not sums.rows:
        return
    if sums.has_propensities:
        propensities_vary, favours_arms = sums.propensities_vary(), _favours_arms(sums)
    else:
        propensities_vary = favours_arms = arms_follow_features(sums) or bool(
            changing_shares(sums.timeline, arms)
        )
    if propensities_vary:
        yield from _model_warnings(sums, arms, is_linear, fit)
    if favours_arms:
        yield from _convergence_warnings(sums, arms, fit)
