"""The general engine's synthetic contexts, noise and rewards."""

import math
from collections.abc import Iterator, Sequence
from statistics import NormalDist

import numpy as np
from numpy.random import Generator

from banditsgd.method.arithmetic import Array, sigmoid
from banditsgd.simulation import user_functions
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.seeds import CHOICE_STREAM, CONTEXT_STREAM, NOISE_STREAM, generators


def draw_contexts(cell: Cell, generators: Sequence[Generator], steps: int) -> Array:
    """Draw contexts of shape (generators, steps, p)."""
    p = cell.shape[1]
    if cell.contexts:
        return np.array(
            [user_functions.finite("contexts", cell.contexts, (steps, p), g, steps) for g in generators]
        )
    x = np.empty((len(generators), steps, p - cell.intercept))
    for generator, rows in zip(generators, x, strict=True):
        generator.standard_normal(out=rows)
    if cell.context_correlation:
        terms = np.arange(x.shape[-1])
        x = x @ np.linalg.cholesky(cell.context_correlation ** np.abs(terms[:, None] - terms)).T
    if cell.mean.any():
        x += cell.mean
    return np.insert(x, 0, 1.0, axis=-1) if cell.intercept else x


def noise_quantile(cell: Cell) -> float:
    """Give the τ-quantile of the named noise, when it has mean 0 and variance 1."""
    if cell.noise == "normal":
        return NormalDist().inv_cdf(cell.tau)
    from scipy.special import stdtrit  # slow to import

    return float(stdtrit(3, cell.tau)) / math.sqrt(3)


def draw_noise(cell: Cell, generators: Sequence[Generator], x: Array) -> Array:
    """Draw noise of shape (generators, steps) for the contexts `x`."""
    steps = x.shape[1]
    if cell.loss == "logistic":
        return np.array([generator.random(steps) for generator in generators])
    if callable(cell.noise):
        pairs = zip(generators, user_functions.read_only(x), strict=True)
        return np.array([user_functions.finite("noise", cell.noise, (steps,), *pair) for pair in pairs])
    if cell.noise == "normal":
        noise = np.array([generator.standard_normal(steps) for generator in generators])
    else:
        noise = np.array([generator.standard_t(3, steps) for generator in generators]) / math.sqrt(3)
    return cell.sigma * (noise - noise_quantile(cell) if cell.loss == "quantile" else noise)


def draws(cell: Cell, seed: int, replications: list[int], steps: int) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the next `steps` contexts, noises and uniforms that choose the arm, for each replication.

    Each has its own stream, so cells that differ in one of them still share the others.
    """
    for_contexts, for_noise, for_choice = (
        generators(seed, replications, stream) for stream in (CONTEXT_STREAM, NOISE_STREAM, CHOICE_STREAM)
    )
    while True:
        x = draw_contexts(cell, for_contexts, steps)
        yield x, draw_noise(cell, for_noise, x), np.array([one.random(steps) for one in for_choice])


def values_and_rewards(loss: str, true_scores: Array, noise: Array) -> tuple[Array, Array]:
    """Give each arm's value, by which regret is measured, and the reward that it would pay."""
    if loss == "logistic":
        rates = sigmoid(true_scores)
        return rates, (noise < rates).astype(float)
    return true_scores, true_scores + noise
