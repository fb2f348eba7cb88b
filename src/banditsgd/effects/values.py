"""An arm's value: the IPW least-squares fit of y on z = (1, x), read at the mean context.

Everything follows from sums of uuᵀ, with u = (1, x, y). Rows fall into strata, and a group (an arm, or a
rule) is some of the strata. Each array may have more axes in front, such as one for the looks.
"""

from typing import NamedTuple

import numpy as np

from banditsgd.learning.log_sums import StratumSums
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import quadratic

ROWS_PER_COEFFICIENT = 10  # with fewer, a fit absorbs the noise that its residuals should show
_UNSEEN = 1e-10  # a direction with less than this share of a variance is rounding


class Values(NamedTuple):
    """Each group's estimated value, their covariance, and the fits behind them."""

    value: Array  # (groups,)
    covariance: Array  # (groups, groups)
    rows: Array  # (groups,): Kish's effective sample size, (Σw)²/Σw²
    shortfall: Array  # (groups,): how far the variance is below (weighted mean squared residual)·Σw²/n²
    weights: Array  # (groups, strata): what scales a stratum's w to mean 1 over all rows
    fitted: Array  # (groups, m): takes u to zᵀθ − value
    residual: Array  # (groups, m): takes u to y − zᵀθ
    adjusted: Array  # (groups,): whether the group has enough rows to use the features

    @property
    def variance(self) -> Array:
        return np.maximum(np.diagonal(self.covariance, axis1=-2, axis2=-1), 0.0)


def mean_and_covariance(sums: Array) -> tuple[Array, Array]:
    """Compute the mean and covariance of (x, y) from any weighted sum of uuᵀ."""
    moments = sums / np.maximum(sums[..., :1, :1], 1e-300)
    mean, second = moments[..., 0, 1:], moments[..., 1:, 1:]
    covariance = second - mean[..., :, None] * mean[..., None, :]
    varies = np.diagonal(covariance - 1e-13 * second, axis1=-2, axis2=-1) > 0
    return mean, covariance * (varies[..., :, None] & varies[..., None, :])


def _inverse_root_columns(matrix: Array) -> Array:
    """Find B such that BBᵀ is the pseudo-inverse of a matrix whose eigenvalues are about 1 or less."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * ((values > _UNSEEN) / np.sqrt(np.maximum(values, _UNSEEN)))[..., None, :]


def whitening(covariance: Array) -> Array:
    """Find a basis in which the features are uncorrelated with variance 1. A redundant direction is zero."""
    scale = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    scale = np.where(scale > 0, scale, 1.0)[..., None]
    return _inverse_root_columns(covariance / scale / scale.mT) / scale


def least_squares(sums: Array, basis: Array) -> Array:
    """Regress y on (1, x) from a sum of uuᵀ, and return the vector (−θ, 1) that takes u to its residual.

    Slopes that the rows do not determine are the shortest in `basis`, so that neither the features' units
    nor the order of a category's levels changes the fit.
    """
    mean, covariance = mean_and_covariance(sums)
    root = basis @ _inverse_root_columns(basis.mT @ covariance[..., :-1, :-1] @ basis)
    slopes = (root @ (root.mT @ covariance[..., :-1, -1:]))[..., 0]
    intercept = mean[..., -1:] - np.vecdot(mean[..., :-1], slopes)[..., None]
    return np.concatenate([-intercept, -slopes, np.ones_like(intercept)], axis=-1)


def _by_group(array: Array) -> Array:
    """Reshape (strata, groups, m) to (groups, strata·m), so that one product sums over the strata."""
    return array.swapaxes(-2, -3).reshape(*array.shape[:-3], array.shape[-2], -1)


def group_values(sums: StratumSums, members: Array) -> Values:
    """Estimate each group's value v = z̄ᵀθ, and the covariance Σφφᵀ/n² of the values.

    A row's influence on a value is φ = zᵀθ − v + w·(y − zᵀθ).
    `members`, of shape (groups, strata), multiplies a stratum's w in each group, and is 0 outside it.
    """
    total = sums.plain.sum(axis=-3)[..., None, :, :]
    n, (mean, spread) = total[..., 0, 0], mean_and_covariance(total)
    mass = np.vecdot(members, sums.weighted[..., None, :, 0, 0])
    weights = members * (n / np.where(mass > 0, mass, np.inf))[..., None]
    weighted = np.einsum("...gc,...cij->...gij", weights, sums.weighted)
    squares = np.vecdot(weights**2, sums.squared[..., None, :, 0, 0])
    rows = n**2 / np.where(squares > 0, squares, np.inf)

    basis = whitening(spread[..., :-1, :-1])
    rank = basis.any(axis=-2).sum(axis=-1)
    adjusted = (rows >= ROWS_PER_COEFFICIENT * (rank + 1)) | (rank == 0)
    residual = least_squares(weighted, basis * adjusted[..., None, None])
    fitted = -residual
    fitted[..., 0], fitted[..., -1] = np.vecdot(residual[..., 1:-1], mean[..., :-1]), 0.0

    # The normal equations make the two parts of φ orthogonal, so their sums of squares add.
    between = fitted[..., 1:] @ spread[..., 0, :, :] @ fitted[..., 1:].mT / n[..., None]
    scaled = weights.mT[..., None] * residual[..., None, :, :]  # (strata, groups, m)
    within = _by_group(scaled @ sums.squared) @ _by_group(scaled).mT / n[..., None] ** 2
    least = quadratic(residual, weighted) * squares / n**3
    shortfall = np.maximum(least - np.diagonal(within, axis1=-2, axis2=-1), 0.0)
    value = np.where(mass > 0, -residual[..., 0] - fitted[..., 0], np.nan)
    return Values(value, between + within, rows, shortfall, weights, fitted, residual, adjusted)


def effective_clusters(values: Values, weighted: Array) -> Array:
    """Return Kish's effective number of clusters behind each group, from each cluster's Σw·u by stratum."""
    weights = values.weights[:, : len(weighted)] @ weighted[:, 0]
    return weights.sum(axis=-1) ** 2 / np.maximum((weights**2).sum(axis=-1), 1e-300)


def _leverages(by_cluster: Array, moments: Array, is_adjusted: bool) -> tuple[Array, Array]:
    """Return each cluster's share of one group's weight, and the leverage of its mean features in the fit.

    `by_cluster` is the group's Σw·u in each cluster, of shape (m, G), and `moments` its Σw·uuᵀ.
    """
    mass, (mean, covariance) = by_cluster[0], mean_and_covariance(moments)
    shares = mass / mass.sum()
    offsets = by_cluster[1:-1] / np.maximum(mass, 1e-300) - mean[:-1, None]
    distances = ((whitening(covariance[:-1, :-1]).T @ offsets) ** 2).sum(axis=0) if is_adjusted else 0.0
    return shares, shares * distances


def clustered(
    values: Values, moments: Array, plain: Array, weighted: Array, has_few: Array
) -> tuple[Array, Array]:
    """Return the cluster-robust covariance of the values, and each group's degrees of freedom.

    The influences φ are summed within each of G clusters, and the result is scaled by G/(G − 1), on G − 1
    degrees of freedom. `plain` is each cluster's Σu, of shape (m, G), `weighted` its Σw·u by stratum,
    (strata, m, G), and `moments` each stratum's Σw·uuᵀ.

    With few clusters, the fit absorbs much of their noise. So in a group that `has_few`, each cluster's
    residual is instead inflated by its leverage, and the degrees of freedom are the group's own.
    """
    clusters, n, weights = plain.shape[-1], plain[0].sum(), values.weights[:, : len(weighted)]
    residuals = np.zeros((len(weights), clusters))
    for stratum_weights, sums in zip(weights.T, weighted, strict=True):
        inside = np.flatnonzero(stratum_weights)
        residuals[inside] += (stratum_weights[inside, None] * values.residual[inside]) @ sums
    correction, degrees = clusters / max(clusters - 1, 1), np.full(len(weights), clusters - 1.0)
    for group in np.flatnonzero(has_few & weights.any(axis=1)):
        by_cluster, own = (np.tensordot(weights[group], sums, 1) for sums in (weighted, moments))
        shares, of_features = _leverages(by_cluster, own, values.adjusted[group])
        rest = np.maximum(1 - shares, 0.0)
        residuals[group] *= np.sqrt(rest / correction) / np.maximum(rest - of_features, 0.01)
        degrees[group] = round(1 / (shares @ shares) - 1 - of_features.sum())
    influence = values.fitted @ plain + residuals
    return influence @ influence.T / n**2 * correction, degrees
