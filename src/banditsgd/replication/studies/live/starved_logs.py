"""Logs of three-armed bandits that starve their worse arms, after Hadad et al. (2021).

Arm a's reward is its value, plus its slope times a context x ~ N(0, 1), plus noise uniform on [−1, 1].
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, owens_t

from banditsgd.method.arithmetic import Array
from banditsgd.method.policies import drawn_arms

ARMS = 3
FLOOR_DECAY = 0.7
_LONGEST_BATCH = 10  # rows between two updates of the policy; the first 200 rows each have their own


class Design(NamedTuple):
    """Without slopes the policy is Thompson sampling. With them it is greedy on each arm's fitted line."""

    values: tuple[float, ...]
    slopes: tuple[float, ...] = ()
    floor: float | None = None  # of each arm's probability; by default t^-0.7/3


DESIGNS = {
    "Thompson, equal arms": Design((1.0, 1.0, 1.0)),
    "Thompson, close arms": Design((0.9, 1.0, 1.1)),
    "Thompson, distant arms": Design((0.5, 1.0, 1.5)),
    "greedy in x, floor 0.02": Design((0.9, 1.0, 1.1), (-0.5, 0.0, 0.5), 0.02),
    "greedy in x": Design((0.9, 1.0, 1.1), (-0.5, 0.0, 0.5)),
}


class StarvedLogs(NamedTuple):
    """Each has shape (runs, rows), and `probabilities` (runs, rows, arms)."""

    x: Array
    arms: Array
    rewards: Array
    probabilities: Array


def probabilities_of_highest(mean: Array, variance: Array) -> Array:
    """Give the probability that each of three independent normals, along the last axis, is the highest.

    It is the bivariate normal law of an arm's two leads, by Owen's (1956) T function.
    """
    sds = [np.sqrt(variance + np.roll(variance, shift, -1)) for shift in (1, 2)]
    h, k = ((mean - np.roll(mean, shift, -1)) / sd + 1e-12 for shift, sd in zip((1, 2), sds, strict=True))
    rho = variance / (sds[0] * sds[1])
    tails = (owens_t(a, (b / a - rho) / np.sqrt(1 - rho**2)) for a, b in ((h, k), (k, h)))
    return (ndtr(h) + ndtr(k) - (h * k < 0)) / 2 - sum(tails)


def with_floor(probabilities: Array, floor: Array) -> Array:
    """Raise each probability to the floor, and take that from the others in proportion to their excess."""
    excess = np.maximum(probabilities - floor, 0.0)
    return floor + excess * (1 - ARMS * floor) / np.maximum(excess.sum(axis=-1, keepdims=True), 1e-300)


def _preferences(sums: Array, x: Array, uses_context: bool) -> Array:
    """Give the policy's probabilities before the floor, from each arm's Σuuᵀ with u = (1, x, y)."""
    if uses_context:
        theta = np.linalg.solve(sums[..., :2, :2], sums[..., :2, 2:])[:, None, ..., 0]
        scores = theta[..., 0] + theta[..., 1] * x[..., None]
        return np.eye(ARMS)[scores.argmax(axis=-1)]
    rows, total, squares = (sums[..., i, j] for i, j in ((0, 0), (0, 2), (2, 2)))
    return probabilities_of_highest(total / rows, (squares - total**2 / rows) / rows**2)[:, None]


def play_starved(design: Design, seed: int, runs: range, rows: int) -> StarvedLogs:
    """Run the design's bandit. Each arm's fit starts from a prior worth one row, with noise 1."""
    generators = [np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run, 4))) for run in runs]
    x = np.array([random.standard_normal(rows) for random in generators])
    noise, choosing = np.stack([random.random((2, rows)) for random in generators], axis=1)
    logs = StarvedLogs(x, np.zeros(x.shape, dtype=int), 2 * noise - 1, np.zeros((*x.shape, ARMS)))
    values, slopes = np.array(design.values), np.array(design.slopes or [0.0] * ARMS)
    floor = np.maximum(np.arange(1, rows + 1) ** -FLOOR_DECAY / ARMS, design.floor or 0.0)[:, None]
    sums, first = np.tile(np.eye(3), (len(runs), ARMS, 1, 1)), 0
    while first < rows:
        part = slice(first, first + min(max(first // 100, 1), _LONGEST_BATCH))
        probabilities = with_floor(_preferences(sums, x[:, part], bool(design.slopes)), floor[part])
        arms = drawn_arms(probabilities.reshape(-1, ARMS), choosing[:, part].ravel()).reshape(len(runs), -1)
        logs.probabilities[:, part], logs.arms[:, part] = probabilities, arms
        logs.rewards[:, part] += values[arms] + slopes[arms] * x[:, part]
        u = np.stack([np.ones(arms.shape), x[:, part], logs.rewards[:, part]], axis=1)[:, None]
        sums += (u * (arms[:, None] == np.arange(ARMS)[:, None])[:, :, None]) @ u.mT
        first = part.stop
    return logs
