"""The running time of SGD and of the M-estimator, for Figure B.10."""

import time
from collections.abc import Callable

import numpy as np
import pandas as pd

from banditsgd.method.arithmetic import Array
from banditsgd.method.policies import greedy_probability
from banditsgd.method.schedules import step_size
from banditsgd.simulation.cell import Cell

SGD, REFIT, RECURSIVE = "SGD", "M-estimator, refitted at each step", "M-estimator, by recursive least squares"
_Update = Callable[[Array, int, int, Array, float], None]


def _sgd(cell: Cell, steps: int) -> _Update:
    """Make the update that takes one SGD step, in place."""

    def update(theta: Array, arm: int, step: int, x: Array, reward: float) -> None:
        theta[arm] -= step_size(step, cell.eta, cell.alpha, cell.meltdown) * (x @ theta[arm] - reward) * x

    return update


def _refit(cell: Cell, steps: int) -> _Update:
    """Make the update that stores the row and solves least squares on all of its arm's rows."""
    contexts, rewards, counts = np.empty((2, steps, cell.dimension)), np.empty((2, steps)), [0, 0]

    def update(theta: Array, arm: int, step: int, x: Array, reward: float) -> None:
        contexts[arm, counts[arm]], rewards[arm, counts[arm]] = x, reward
        counts[arm] += 1
        theta[arm] = np.linalg.lstsq(contexts[arm, : counts[arm]], rewards[arm, : counts[arm]])[0]

    return update


def _recursive(cell: Cell, steps: int) -> _Update:
    """Make the update that gives the same least-squares fit by a rank-one change of the inverse."""
    inverse = 1e6 * np.array([np.eye(cell.dimension)] * 2)

    def update(theta: Array, arm: int, step: int, x: Array, reward: float) -> None:
        direction = inverse[arm] @ x
        gain = direction / (1 + x @ direction)
        theta[arm] += (reward - x @ theta[arm]) * gain
        inverse[arm] -= np.outer(gain, direction)

    return update


def running_times(cell: Cell, times: tuple[int, ...], seed: int) -> pd.DataFrame:
    """Time each method up to each of `times`, in CPU seconds.

    The last iterate's error is kept too, to show that the work was done.
    """
    random, truth = np.random.default_rng(seed), cell.truth
    contexts = random.standard_normal((times[-1], cell.dimension)) + cell.mean
    rewards = contexts @ truth.T + cell.sigma * random.standard_normal((times[-1], 1))
    uniforms = random.random(times[-1])
    rows = []
    for method, make in {SGD: _sgd, REFIT: _refit, RECURSIVE: _recursive}.items():
        theta, update, start = np.zeros_like(truth), make(cell, times[-1]), time.process_time()
        for step, x in enumerate(contexts, 1):
            scores = theta @ x
            arm = int(uniforms[step - 1] >= greedy_probability(float(scores[0] > scores[1]), cell.epsilon, 2))
            update(theta, arm, step, x, rewards[step - 1, arm])
            if step in times:
                rows.append(
                    {
                        "method": method,
                        "t": step,
                        "seconds": time.process_time() - start,
                        "error": np.linalg.norm(theta - truth),
                    }
                )
    return pd.DataFrame(rows)
