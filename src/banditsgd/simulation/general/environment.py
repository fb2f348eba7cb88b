"""The general engine's contexts, noise and rewards, and the checks of a user's weights and policy."""

import math
from collections.abc import Iterator, Sequence
from itertools import count
from statistics import NormalDist

import numpy as np
from numpy.random import Generator

from banditsgd.method.arithmetic import Array, sigmoid
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.seeds import CHOICE_STREAM, CONTEXT_STREAM, NOISE_STREAM, generators
from banditsgd.simulation.user_code import Function, finite, read_only

BLOCK = 100  # steps drawn at once; a power of 2 would make transposed arrays collide in the cache
_SUM_TOLERANCE = 1e-6  # admits single precision


def checked_weights(function: Function, propensity: Array) -> Array:
    """Call the weight function. Where a diverged replication has no propensity, it is given 1."""
    found = finite("weight", function, propensity.shape, np.where(propensity > 0, propensity, 1.0))
    if (found < 0).any():
        raise ValueError(f"the weight function returned a negative weight, {found.min():g}")
    return found


def checked_probabilities(table: Array, diverged: Function) -> Array:
    """Check a user's policy's probabilities, of shape (rows, arms).

    A policy may fail in a replication that has diverged, which then plays evenly. `diverged()` marks those.
    """
    table = np.asfortranarray(table)  # so that a row's sum has the same bits whatever the user's layout
    total = table.sum(axis=1)
    valid = (np.abs(total - 1) <= _SUM_TOLERANCE) & (table.min(axis=1) >= 0)
    if valid.all():
        return table / total[:, None]
    if (faulty := ~valid & ~diverged()).any():
        row = ", ".join(f"{value:.6g}" for value in table[faulty.argmax()][:10])
        raise ValueError(
            f"the policy must return probabilities that are at least 0 and sum to 1, but it returned {row}"
        )
    return np.where(valid[:, None], table / total[:, None], 1 / table.shape[1])


def draw_contexts(cell: Cell, generators: Sequence[Generator], steps: int) -> Array:
    """Draw contexts of shape (generators, steps, p)."""
    p = cell.shape[1]
    if cell.contexts:
        return np.array([finite("contexts", cell.contexts, (steps, p), g, steps) for g in generators])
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
        pairs = zip(generators, read_only(x), strict=True)
        return np.array([finite("noise", cell.noise, (steps,), *pair) for pair in pairs])
    if cell.noise == "normal":
        noise = np.array([generator.standard_normal(steps) for generator in generators])
    else:
        noise = np.array([generator.standard_t(3, steps) for generator in generators]) / math.sqrt(3)
    return cell.sigma * (noise - noise_quantile(cell) if cell.loss == "quantile" else noise)


def draw_rewards(cell: Cell, generators: Sequence[Generator], x: Array, done: int) -> Array:
    """Draw every arm's reward after step `done`, as (generators, steps, arms), by the user's function."""
    assert cell.reward
    t, shape = read_only(done + 1 + np.arange(x.shape[1])), (x.shape[1], cell.shape[0])
    pairs = zip(generators, read_only(x), strict=True)
    rewards = np.array([finite("reward", cell.reward, shape, *pair, t) for pair in pairs])
    if cell.loss == "logistic" and (np.abs(rewards - 0.5) > 0.5).any():
        raise ValueError("for the logistic loss, the reward function must return values between 0 and 1")
    return rewards


def draws(cell: Cell, seed: int, replications: list[int], steps: int) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the next `steps` contexts, noises and uniforms that choose the arm, for each replication.

    With a reward function, every arm's reward stands in place of the noise.
    Each has its own stream, so cells that differ in one of them still share the others.
    """
    for_contexts, for_noise, for_choice = (
        generators(seed, replications, stream) for stream in (CONTEXT_STREAM, NOISE_STREAM, CHOICE_STREAM)
    )
    for done in count(0, steps):
        try:
            x = draw_contexts(cell, for_contexts, steps)
            noise = draw_rewards(cell, for_noise, x, done) if cell.reward else draw_noise(cell, for_noise, x)
        except ValueError as error:
            raise ValueError(f"for steps {done + 1:,} to {done + steps:,}, {error}") from error.__cause__
        yield x, noise, np.array([one.random(steps) for one in for_choice])


def values_and_rewards(cell: Cell, true_scores: Array, noise: Array) -> tuple[Array, Array]:
    """Give each arm's value, by which regret is measured, and the reward that it would pay."""
    values = sigmoid(true_scores) if cell.loss == "logistic" else true_scores
    if cell.reward:
        rewards = np.empty_like(true_scores)  # in their layout
        rewards[...] = noise.swapaxes(0, 1)
        return values, rewards
    noise = noise.T.copy()[..., None]
    return values, (noise < values).astype(float) if cell.loss == "logistic" else true_scores + noise
