"""The contexts and rewards that the studies in config.yaml name. All are synthetic."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray


def user_shares(rng: Generator, n: int) -> NDArray:
    """Like the Yahoo stand-in's features: a constant, and four of five shares that sum to 1."""
    shares = rng.dirichlet(np.full(5, 0.25), n)
    shares[:, 0] = 1
    return shares


def raw_units(rng: Generator, n: int) -> NDArray:
    """A constant, an age in years and a past spend in dollars, neither centred nor scaled."""
    return np.column_stack([np.ones(n), rng.uniform(18, 90, n), rng.lognormal(5, 1, n)])


def _rewards(rng: Generator, x: NDArray, variance_ratio: float) -> NDArray:
    """The arms pay x₁ and −x₁. The better one's noise has this many times the variance of the other's."""
    means = np.outer(x[:, 0], [1, -1])
    return means + 0.1 * np.sqrt(np.where(means > 0, variance_ratio, 1)) * rng.standard_normal((len(x), 1))


def equal_noise(rng: Generator, x: NDArray, t: NDArray) -> NDArray:
    return _rewards(rng, x, 1)


def better_arm_noisier(rng: Generator, x: NDArray, t: NDArray) -> NDArray:
    return _rewards(rng, x, 3)
