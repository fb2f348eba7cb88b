"""What the package's own `fit` makes of a bandit's log with uncentred features."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from banditsgd.method.arithmetic import Array
from banditsgd.method.policies import greedy_probability
from banditsgd.online.bandit import Bandit
from banditsgd.simulation.spec import SimulatedModel

_METHODS: dict[str, dict[str, Any]] = {
    "default": {},
    "sgd, with the burn-in": {"method": "sgd", "burn_in": "auto"},
}


def fitted_logs(
    runs: range,
    *,
    model: SimulatedModel,
    means: tuple[float, ...],
    gap: float,
    epsilon: float,
    rows: int,
    seed: int,
    level: float,
) -> pd.DataFrame:
    """A row for each run, mean and method: each arm's share of coefficients covered, and whether it warned.

    The log is ε-greedy's once it knows θ*, so both methods fit the same rows. No interval counts as a miss.
    """
    truth, found = model.truth(gap), []
    for run in runs:
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run, 4)))
        centred = random.standard_normal((rows, model.dimension))
        uniforms, noise = random.random(rows), model.sigma * random.standard_normal(rows)
        for mean in means:
            contexts = centred + mean
            scores = contexts @ truth.T
            probability_of_arm_0 = greedy_probability(1.0 * (scores[:, 0] > scores[:, 1]), epsilon, 2)
            arms = (uniforms >= probability_of_arm_0).astype(int)
            rewards = scores[np.arange(rows), arms] + noise
            for method, options in _METHODS.items():
                bandit = Bandit(2, model.dimension, intercept=False, **options)
                covered, warned = _judge(bandit, (contexts, arms, rewards), truth, level)
                found.append(
                    {"mean": mean, "method": method, "rows": rows, "arm_1_share": arms.mean()}
                    | {"arm_0_covered": covered[0], "arm_1_covered": covered[1], "warned": warned}
                )
    return pd.DataFrame(found)


def _judge(bandit: Bandit, log: tuple[Array, Array, Array], truth: Array, level: float) -> tuple[Array, bool]:
    """Fit the log, and return each arm's share of coefficients covered and whether the fit warned."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are read from the result
        try:
            result = bandit.partial_fit(*log).result(level)
        except ValueError:  # the recursion diverged, and the fit was refused
            return np.zeros(len(truth)), True
    frame = result.to_frame()
    covered = (frame.lower <= truth.ravel()) & (truth.ravel() <= frame.upper)
    return covered.to_numpy().reshape(truth.shape).mean(axis=1), bool(result.warnings)
