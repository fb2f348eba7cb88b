"""What an arm reports: its estimate, the sandwich, and the signs that the sandwich cannot be trusted."""

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.fits.logistic import logistic_terms
from banditsgd.method.fits.quantile import rests_on_ties
from banditsgd.method.intervals import sandwich
from banditsgd.method.losses import LINEAR, LOGISTIC, QUANTILE
from banditsgd.online.learners.arm.correction import corrected
from banditsgd.online.learners.arm.fit import Fit, Loss, RowsInHand
from banditsgd.online.learners.arm.sample import Sample
from banditsgd.online.learners.learner import (
    HIGHEST,
    LOWEST,
    ROWS,
    WEIGHT,
    ArmEstimate,
    Influence,
    uncentring,
)


def raw_coefficients(fit: Fit) -> Array:
    coefficients = uncentring(fit.space.origin[:-1]) @ fit.coefficients
    coefficients[0] += fit.space.origin[-1]
    return coefficients


def arm_estimate(loss: Loss, one_pass: Fit, sample: Sample) -> ArmEstimate:
    fit, rows, error = corrected(loss, one_pass, sample)
    tally, origin, design, basis = fit.space
    gram, to_raw = fit.gram(), uncentring(origin[:-1]) @ basis
    covariance = to_raw @ (sandwich(fit.inverse_hessian, gram) + error) @ to_raw.T
    estimate = ArmEstimate(tally, origin[:-1], design, raw_coefficients(fit), covariance)
    estimate.one_pass_error = to_raw @ error @ to_raw.T

    values, vectors = np.linalg.eigh(fit.inverse_hessian)
    root = vectors * np.sqrt(np.abs(values))
    dispersions, directions = np.linalg.eigh(root.T @ gram @ root)
    mean_weight = tally[WEIGHT] / tally[ROWS]
    least = 5e-3 * mean_weight if loss.kind == LOGISTIC else 1e-14 * dispersions.max(initial=0)
    unvaried = to_raw @ root @ directions[:, dispersions <= least]
    estimate.unvaried = (unvaried @ unvaried.T, to_raw @ fit.inverse_hessian @ to_raw.T)

    # Rows of high leverage are the last to be retired, so those held show whether a few carry a term.
    estimate.by_rows = Influence(to_raw @ basis.T @ one_pass.rows.x, one_pass.rows.count, to_raw @ to_raw.T)
    estimate.by_events = _influence_of_events(loss, fit, rows, to_raw, covariance)
    if loss.kind == QUANTILE:
        estimate.rarer_side = min(loss.tau, 1 - loss.tau)
        score = fit.score if fit.rows is rows else fit.coefficients @ rows.x
        span = tally[HIGHEST] - tally[LOWEST]
        if fit.tied or rests_on_ties(rows.reward, score, rows.count, len(gram), loss.tau, span):
            estimate.no_interval = "has many rewards tied at this quantile"
    if len(gram) and sample.unsampled.staleness(fit.coefficients, dispersions.mean()) > 1:
        estimate.cautions.append(
            "changed much between its early and late rows, and the early ones come from a state that kept "
            "no sample of them. So it may miss the offline fit by more than a standard error. Fit the whole "
            "log again"
        )
    return estimate


def _influence_of_events(
    loss: Loss, fit: Fit, rows: RowsInHand, to_raw: Array, covariance: Array
) -> Influence | None:
    """For a reward with two outcomes, the influence of the rarer. None for any other reward."""
    tally, origin, _, basis = fit.space
    to_pulls = to_raw @ fit.inverse_hessian
    if loss.kind == LOGISTIC:
        # The expected number of surprises: a row's (y − σ)² has the variance h·(1 − 4h).
        curvature = logistic_terms(fit.coefficients @ rows.x, rows.reward)[1]
        mean_weight = tally[WEIGHT] / tally[ROWS]
        surprises = rows.count * rows.weight / mean_weight * curvature * (1 - 4 * curvature)
        return Influence(to_pulls @ basis.T @ rows.x, surprises, to_pulls @ to_raw.T / mean_weight)
    lowest, highest = tally[LOWEST] - origin[-1], tally[HIGHEST] - origin[-1]
    if loss.kind == LINEAR and ((rows.reward == lowest) | (rows.reward == highest)).all():
        return Influence(to_pulls @ basis.T @ rows.x * (rows.weight * fit.slope), rows.count, covariance)
    return None
