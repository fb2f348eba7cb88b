"""Statistics of replications, each with its Monte Carlo error, as the rows of one kind of table."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from banditsgd.method.arithmetic import Array
from banditsgd.simulation.measures import mean_with_error

_LEVELS = np.arange(1, 20) / 20
Measured = tuple[float, float]  # a value and its Monte Carlo error


@dataclass(frozen=True)
class Estimate:
    """One simulated quantity in one case, such as the coverage under vanilla weights."""

    measure: str
    case: str
    value: float
    mcse: float
    replications: int
    x: float = math.nan  # γ, α or t, where the measure is a curve
    theory: float = math.nan  # what the paper predicts or bounds


def mean(values: Array) -> Measured:
    """Average over replications, with the Monte Carlo error of that average."""
    found = mean_with_error(values.astype(float))
    return found["value"], found["mcse"]


def ratio(above: Array, below: Array) -> Measured:
    """The ratio of two means over the same replications, with the delta method's error."""
    if not len(above):
        return math.nan, math.nan
    with np.errstate(all="ignore"):
        value = above.mean() / below.mean()
        return float(value), mean((above - value * below) / below.mean())[1]


def bootstrapped(statistic: Callable[[Array], float], values: Array) -> Measured:
    """Compute a statistic that is no mean, with its error from resampling the replications on axis 0."""
    random = np.random.default_rng(0)
    return statistic(values), float(
        np.std([statistic(random.choice(values, len(values))) for _ in range(100)])
    )


def shares_within(standardised: Array) -> Array:
    """Find the share of coordinates inside each central interval of N(0, 1), at the levels 5% … 95%.

    The last two axes, of arms and coordinates, become one of levels.
    """
    inside = np.abs(standardised)[..., None] <= ndtri((1 + _LEVELS) / 2)
    return inside.mean(axis=(-2, -3), dtype=np.float32)


def distance(shares: Array) -> Measured:
    """Measure the distance from N(0, 1) as the largest error in coverage, from `shares_within`'s result.

    Between two centred normal laws this is their total variation distance, with far less noise.
    """
    errors = shares.astype(float) - _LEVELS
    value, mcse = mean(errors[:, np.abs(errors.mean(axis=0)).argmax()])
    return abs(value), mcse


def slope_by_replication(times: Array, norms: Array) -> Array:
    """Split the slope of log(mean norm) on log t into a term for each replication, by the delta method.

    The terms' mean is the slope, and their standard error is its own, although the times share replications.
    """
    centred = np.log(times) - np.log(times).mean()
    weights, means = centred / (centred @ centred), norms.mean(axis=0)
    return weights @ np.log(means) + (norms / means - 1) @ weights
