"""Sums from which Σ w·sᵏ·x follows for k ≤ 3 and the scores s = xᵀθ of any θ.

A cubic in the score is close to the sigmoid, so these correct a logistic sample well even if the rows were
retired far from the final θ. They cost p⁴ a row, so an arm keeps them only while its log drifts.
"""

import numpy as np

from banditsgd.method.arithmetic import Array

MOST_COLUMNS = 16
LARGEST_VALUE = 1e30  # the square of a fourth power must not overflow
_BLOCK = 1024  # rows whose products stay in cache


def pair_count(columns: int) -> int:
    """Count the distinct products xᵢxⱼ of this many columns."""
    return columns * (columns + 1) // 2


def fourth_moments(x: Array, weight: Array) -> Array:
    """Compute Σ w·qqᵀ, where q holds the products xᵢxⱼ for j ≤ i. A new column's products come last."""
    first, second = np.tril_indices(len(x))
    scaled = x * weight**0.25
    blocks = (scaled[:, start : start + _BLOCK] for start in range(0, len(weight), _BLOCK))
    products = (block[first] * block[second] for block in blocks)
    return sum((q @ q.T for q in products), np.zeros((len(first), len(first))))


def score_powers(moments: Array, theta: Array, x: Array) -> tuple[Array, Array]:
    """Return the powers 0 to 3 of the score s = xᵀθ as control variates, with their exact sums.

    Returns c = sᵏ·x₀³⁻ᵏ at each row of `x`, and Σ w·c·x over the rows that made the fourth `moments`.
    x₀ is the first column, which is 1 in a model with an intercept.
    """
    place = np.zeros((len(x), len(x)), dtype=int)
    place[np.tril_indices(len(x))] = np.arange(len(moments))
    place = np.maximum(place, place.T)
    tensor, first, score = moments[place[:, :, None, None], place], np.eye(len(x))[0], theta @ x
    factors = ([theta] * k + [first] * (3 - k) for k in range(4))
    powers = np.array([score**k * x[0] ** (3 - k) for k in range(4)])
    return powers, np.array([tensor @ a @ b @ c for a, b, c in factors])
