"""The plug-in sandwich covariance, and intervals from it."""

import math
from statistics import NormalDist

import numpy as np

from banditsgd.method.arithmetic import Array

EIGENVALUE_FLOOR = 1e-6


def _from_eigenvectors(eigenvectors: Array, eigenvalues: Array) -> Array:
    """Build the symmetric matrices that have these eigenvectors and eigenvalues."""
    return (eigenvectors * eigenvalues[..., None, :]) @ eigenvectors.mT


def _finite_or_identity(matrices: Array) -> tuple[Array, Array]:
    """Replace the matrices that overflowed by the identity, since LAPACK refuses a whole stack for one.

    Also return a factor that is NaN for those, and 1 for the others.
    """
    finite = np.isfinite(matrices).all(axis=(-1, -2), keepdims=True)
    return np.where(finite, matrices, np.eye(matrices.shape[-1])), np.where(finite, 1.0, np.nan)


def inverse_root(matrices: Array) -> Array:
    """Compute M^-½ for a stack of symmetric matrices, or NaN where one is not positive definite."""
    safe, nan_unless_finite = _finite_or_identity(matrices)
    eigenvalues, eigenvectors = np.linalg.eigh(safe)
    return nan_unless_finite * _from_eigenvectors(
        eigenvectors, 1 / np.sqrt(np.where(eigenvalues > 0, eigenvalues, np.nan))
    )


def floored_inverse(hessian: Array, floor: float) -> tuple[Array, Array]:
    """Invert a stack of Ĥ after raising its eigenvalues to `floor`, and say where one was raised."""
    safe, nan_unless_finite = _finite_or_identity(hessian)
    # Gershgorin's bound clears most matrices without the cost of their eigenvalues.
    clear = (2 * np.diagonal(safe, axis1=-1, axis2=-2) - np.abs(safe).sum(axis=-1)).min(axis=-1) > floor
    inverse, bound = np.empty_like(safe), np.zeros(clear.shape, dtype=bool)
    inverse[clear] = np.linalg.inv(safe[clear])
    eigenvalues, eigenvectors = np.linalg.eigh(safe[~clear])
    inverse[~clear] = _from_eigenvectors(eigenvectors, 1 / np.maximum(eigenvalues, floor))
    bound[~clear] = eigenvalues[:, 0] < floor
    return nan_unless_finite * inverse, bound


def sandwich(inverse_hessian: Array, gram: Array) -> Array:
    """Compute the covariance H⁻¹SH⁻¹ from H⁻¹ and S."""
    return inverse_hessian @ gram @ inverse_hessian


def plugin_covariance(hessian: Array, gram: Array, floor: float) -> tuple[Array, Array]:
    """Compute the plug-in covariance Ĥ⁻¹ŜĤ⁻¹, and say where Ĥ's eigenvalues were raised to `floor`."""
    inverse, floor_bound = floored_inverse(hessian, floor)
    return sandwich(inverse, gram), floor_bound


def limiting_covariance(hessian: Array, gram: Array) -> Array:
    """Compute H⁻¹SH⁻¹ from the limits H and S, which need no floor."""
    return sandwich(np.linalg.inv(hessian), gram)


def covers(lower: Array, upper: Array, truth: Array | float) -> Array:
    """Mark the intervals that hold the truth. One that is missing or has overflowed holds nothing."""
    return (lower <= truth) & (truth <= upper) & np.isfinite(lower) & np.isfinite(upper)


def standard_errors(covariance: Array, steps: int) -> Array:
    """Compute each coefficient's standard error from the covariance of √steps times the estimate."""
    return np.sqrt(np.abs(np.diagonal(covariance, axis1=-1, axis2=-2)) / steps)


def contrast_errors(contrasts: Array, covariance: Array, steps: int) -> Array:
    """Compute the standard error of cᵀθ for each c of `contrasts`, which is (contrasts, arms, p).

    `covariance` has each arm's block, as `standard_errors` takes it. An arm that c leaves out is not read.
    """
    by_arm = quadratic(contrasts, covariance[..., None, :, :, :])
    return np.sqrt(np.where(contrasts.any(axis=-1), by_arm, 0.0).sum(axis=-1) / steps)


def studentize(error: Array, hessian: Array, gram: Array, steps: int) -> Array:
    """Scale θ̄ − θ* to √t·Ŝ^-½Ĥ(θ̄ − θ*), which tends to N(0, I)."""
    return math.sqrt(steps) * (inverse_root(gram) @ hessian @ error[..., None])[..., 0]


def contrast_variance(contrasts: Array, covariance: Array) -> Array:
    """Compute cᵀΣc for each row c of `contrasts`."""
    return np.maximum(((contrasts @ covariance) * contrasts).sum(axis=-1), 0.0)


def quadratic(vectors: Array, matrices: Array) -> Array:
    """Compute vᵀMv over any leading axes, with the same bits for a vector alone or among many."""
    return np.maximum(np.vecdot(vectors, np.vecdot(matrices, vectors[..., None, :])), 0.0)


def normal_critical_value(level: float) -> float:
    return NormalDist().inv_cdf((1 + level) / 2)


def normal_p_value(statistic: float) -> float:
    """Give the two-sided p-value of a standard normal statistic."""
    return math.erfc(abs(statistic) / math.sqrt(2))


def chi_square_p_value(statistic: float, degrees: int) -> float:
    """Approximate the upper tail of χ² by Wilson and Hilferty's cube root.

    That is close enough for a warning, and needs no SciPy.
    """
    if degrees < 1:
        return 1.0
    spread = 2 / (9 * degrees)
    z = ((max(statistic, 0.0) / degrees) ** (1 / 3) - 1 + spread) / math.sqrt(spread)
    return math.erfc(z / math.sqrt(2)) / 2
