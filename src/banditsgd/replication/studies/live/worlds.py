"""Five worlds, or data-generating processes, with two arms and x ~ N(0, 1), and a bandit's logs in them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from banditsgd.method.arithmetic import Array, normal_cdf, sigmoid
from banditsgd.method.intervals import quadratic
from banditsgd.method.policies import EpsilonGreedy, Policy, Thompson, drawn_arms

REFIT_EVERY = 50  # rows
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(40)


class World(NamedTuple):
    """`mean` takes x, the arm, and the time from 0 to 1. Rewards are that plus N(0, 1), or else clicks."""

    mean: Callable[[Array, Array, Array], Array]
    clicks: bool = False

    def value(self, arm: int) -> float:
        """Over all contexts. The drift is a straight line, so its average is its value at half time."""
        return float(np.average(self.mean(_NODES, np.array(arm), np.array(0.5)), weights=_NODE_WEIGHTS))


def _linear(x: Array, arm: Array, time: Array) -> Array:
    return 0.5 * x + arm * (0.2 + 0.5 * x)


WORLDS = {
    "linear": World(_linear),
    "equal arms": World(lambda x, arm, time: 0.5 * x),
    "curved": World(lambda x, arm, time: _linear(x, arm, time) + 0.5 * x**2),
    "drifting": World(lambda x, arm, time: _linear(x, arm, time) + 2 * time),
    "5% clicks": World(lambda x, arm, time: sigmoid(-3.1 + 0.3 * x + arm * (0.2 - 0.6 * x)), clicks=True),
}
POLICIES: dict[str, Policy] = {
    "ε = 0.1": EpsilonGreedy(0.1),
    "decaying ε": EpsilonGreedy(0.02, decay=0.3),
    "Thompson": Thompson(0.02),
}


class Draws(NamedTuple):
    """Each of shape (runs, rows). Every world and policy gets the same."""

    x: Array
    noise: Array
    uniforms: Array

    @classmethod
    def of(cls, seed: int, runs: range, rows: int) -> "Draws":
        generators = [np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run, 2))) for run in runs]
        x, noise = np.stack([random.standard_normal((2, rows)) for random in generators], axis=1)
        return cls(x, noise, np.array([random.random(rows) for random in generators]))


class Logs(NamedTuple):
    x: Array
    arms: Array
    rewards: Array
    propensities: Array


@dataclass(frozen=True)
class _Fits:
    """What a policy knows of each run's least squares."""

    steps: int
    covariance: Array  # (runs, arms, 2, 2)

    def distances(self) -> Array:
        raise NotImplementedError("no policy here shares ties")

    def score_variances(self, contexts: Array) -> Array:
        by_run = contexts.reshape(len(self.covariance), -1, 1, 2)
        variances = np.einsum("rnai,raij,rnaj->rna", by_run, self.covariance, by_run)
        return variances.reshape(-1, 2)


def play(world: World, policy: Policy, draws: Draws) -> Logs:
    """The policy acts on each arm's least-squares line, refitted every REFIT_EVERY rows.

    Each line starts from a prior worth one row, with coefficients 0 and noise 1.
    """
    runs, rows = draws.x.shape
    logs = Logs(draws.x, np.zeros((runs, rows), dtype=int), *np.zeros((2, runs, rows)))
    sums = np.tile(np.eye(3), (runs, 2, 1, 1))  # each arm's Σuuᵀ, with u = (1, x, y)
    for first in range(0, rows, REFIT_EVERY):
        part = slice(first, min(first + REFIT_EVERY, rows))
        x, steps = draws.x[:, part], np.arange(part.start, part.stop)
        inverse = np.linalg.inv(sums[..., :2, :2])
        theta = (inverse @ sums[..., :2, 2:])[..., 0]
        noise = quadratic(np.insert(-theta, 2, 1.0, axis=-1), sums) / sums[..., 0, 0]
        contexts, knowledge = (
            np.stack([np.ones_like(x), x], axis=-1),
            _Fits(first, noise[..., None, None] * inverse),
        )
        scores = (contexts @ theta.mT).reshape(-1, 2)
        probabilities = policy.table(scores, contexts.reshape(-1, 2), np.tile(steps, runs), knowledge)
        arms = drawn_arms(probabilities, draws.uniforms[:, part].ravel())
        logs.propensities[:, part] = probabilities[np.arange(len(arms)), arms].reshape(runs, -1)
        logs.arms[:, part] = arms = arms.reshape(runs, -1)
        mean, shock = world.mean(x, arms, steps / (rows - 1)), draws.noise[:, part]
        logs.rewards[:, part] = normal_cdf(shock) < mean if world.clicks else mean + shock
        u = np.stack([np.ones_like(x), x, logs.rewards[:, part]], axis=1)
        for arm in range(2):
            sums[:, arm] += (u * (arms == arm)[:, None]) @ u.mT
    return logs
