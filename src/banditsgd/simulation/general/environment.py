"""The general engine's contexts, noise and rewards, and the checks of what a user's function returns."""

import math
from collections.abc import Iterator, Sequence
from itertools import count
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.random import Generator

from banditsgd.method.arithmetic import Array, sigmoid
from banditsgd.simulation.cell import Cell, Function
from banditsgd.simulation.seeds import CHOICE_STREAM, CONTEXT_STREAM, NOISE_STREAM, generators

BLOCK = 100  # steps drawn at once; a power of 2 would make transposed arrays collide in the cache
_SUM_TOLERANCE = 1e-6  # admits single precision


def read_only(array: Array) -> Array:
    """Give a view that a user's function cannot change by accident."""
    view = array.view()
    view.flags.writeable = False
    return view


def returned(setting: str, function: Function, shape: tuple[int, ...], *arguments: Any) -> Array:
    """Call the function, and refuse anything but numbers in the given shape."""
    try:
        result = function(*arguments)
    except Exception as error:
        raise ValueError(f"the {setting} function raised {type(error).__name__}: {error}") from error
    try:
        array = np.asarray(result)
    except ValueError:  # rows of different lengths
        array = np.array(None)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"the {setting} function must return an array of numbers, not {result!r:.60}")
    if array.shape != shape:
        raise ValueError(f"the {setting} function must return the shape {shape}, not {array.shape}")
    return array.astype(float)  # a copy, since the function may reuse its array


def finite(setting: str, function: Function, shape: tuple[int, ...], *arguments: Any) -> Array:
    """Call the function, and refuse anything but finite numbers in the given shape."""
    array = returned(setting, function, shape, *arguments)
    if not np.isfinite(array).all():
        raise ValueError(f"the {setting} function returned NaN or infinity")
    return array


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


def draws(cell: Cell, seed: int, replications: list[int], steps: int) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the next `steps` contexts, noises and uniforms that choose the arm, for each replication.

    Each has its own stream, so cells that differ in one of them still share the others.
    """
    for_contexts, for_noise, for_choice = (
        generators(seed, replications, stream) for stream in (CONTEXT_STREAM, NOISE_STREAM, CHOICE_STREAM)
    )
    for done in count(0, steps):
        try:
            x = draw_contexts(cell, for_contexts, steps)
            noise = draw_noise(cell, for_noise, x)
        except ValueError as error:
            raise ValueError(f"for steps {done + 1:,} to {done + steps:,}, {error}") from error.__cause__
        yield x, noise, np.array([one.random(steps) for one in for_choice])


def values_and_rewards(loss: str, true_scores: Array, noise: Array) -> tuple[Array, Array]:
    """Give each arm's value, by which regret is measured, and the reward that it would pay."""
    if loss == "logistic":
        rates = sigmoid(true_scores)
        return rates, (noise < rates).astype(float)
    return true_scores, true_scores + noise
