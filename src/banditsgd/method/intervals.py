"""The plug-in sandwich covariance, and intervals from it."""

import math
from statistics import NormalDist

import numpy as np

from banditsgd.method.arithmetic import Array

EIGENVALUE_FLOOR = 1e-6


def _spectral(eigenvectors: Array, eigenvalues: Array) -> Array:
    return (eigenvectors * eigenvalues[..., None, :]) @ eigenvectors.mT


def _finite_or_identity(matrices: Array) -> tuple[Array, Array]:
    """LAPACK refuses a whole stack for one matrix that overflowed, so set those aside."""
    finite = np.isfinite(matrices).all(axis=(-1, -2), keepdims=True)
    return np.where(finite, matrices, np.eye(matrices.shape[-1])), np.where(finite, 1.0, np.nan)


def inverse_root(matrices: Array) -> Array:
    """M^-½ for a stack of symmetric matrices; NaN where one is not positive definite."""
    safe, mark = _finite_or_identity(matrices)
    eigenvalues, eigenvectors = np.linalg.eigh(safe)
    return mark * _spectral(eigenvectors, 1 / np.sqrt(np.where(eigenvalues > 0, eigenvalues, np.nan)))


def floored_inverse(hessian: Array, floor: float) -> tuple[Array, Array]:
    """H̃⁻¹, where H̃ is a stack of Ĥ with eigenvalues raised to `floor`, and where the floor bound."""
    safe, mark = _finite_or_identity(hessian)
    # Gershgorin's bound clears most matrices without the cost of their eigenvalues.
    clear = (2 * np.diagonal(safe, axis1=-1, axis2=-2) - np.abs(safe).sum(axis=-1)).min(axis=-1) > floor
    inverse, bound = np.empty_like(safe), np.zeros(clear.shape, dtype=bool)
    inverse[clear] = np.linalg.inv(safe[clear])
    eigenvalues, eigenvectors = np.linalg.eigh(safe[~clear])
    inverse[~clear] = _spectral(eigenvectors, 1 / np.maximum(eigenvalues, floor))
    bound[~clear] = eigenvalues[:, 0] < floor
    return mark * inverse, bound


def sandwich(inverse_hessian: Array, gram: Array) -> Array:
    """H⁻¹SH⁻¹."""
    return inverse_hessian @ gram @ inverse_hessian


def studentize(error: Array, hessian: Array, gram: Array, steps: int) -> Array:
    """√t·Ŝ^-½Ĥ(θ̄ − θ*)."""
    return math.sqrt(steps) * (inverse_root(gram) @ hessian @ error[..., None])[..., 0]


def contrast_variance(contrasts: Array, covariance: Array) -> Array:
    """cᵀΣc for each row c of `contrasts`."""
    return np.maximum(((contrasts @ covariance) * contrasts).sum(axis=-1), 0.0)


def quadratic(vectors: Array, matrices: Array) -> Array:
    """vᵀMv over any leading axes. Each has the same bits whether it is alone or one of many."""
    return np.maximum(np.vecdot(vectors, np.vecdot(matrices, vectors[..., None, :])), 0.0)


def normal_critical_value(level: float) -> float:
    return NormalDist().inv_cdf((1 + level) / 2)


def normal_p_value(statistic: float) -> float:
    return math.erfc(abs(statistic) / math.sqrt(2))


def chi_square_p_value(statistic: float, degrees: int) -> float:
    """By Wilson and Hilferty's cube root, which is close enough for a warning and needs no SciPy."""
    if degrees < 1:
        return 1.0
    spread = 2 / (9 * degrees)
    z = ((max(statistic, 0.0) / degrees) ** (1 / 3) - 1 + spread) / math.sqrt(spread)
    return math.erfc(z / math.sqrt(2)) / 2
