"""Whether each of the package's intervals holds the effect, on bandits' logs from five synthetic worlds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from banditsgd.data.rows import rows_from_arrays
from banditsgd.effects.log_summary import summarise
from banditsgd.effects.margins import (
    Margins,
    anytime_critical_value,
    effect_margins,
    reportable,
    value_margins,
)
from banditsgd.effects.values import group_values
from banditsgd.learning.fit_settings import FitSettings
from banditsgd.learning.log_sums import StratumSums
from banditsgd.learning.reward_model import RewardModel
from banditsgd.method.arithmetic import Array, normal_cdf, sigmoid
from banditsgd.method.intervals import covers, normal_critical_value, quadratic, sandwich
from banditsgd.method.policies import EpsilonGreedy, Policy, Thompson, drawn_arms
from banditsgd.online.result import Result

DIFFERENCE_OF_MEANS, FIT, COMPARE, ANYTIME = LIVE_METHODS = (
    "difference of means",
    "fit",
    "compare",
    "compare --anytime",
)
LOOKS = 50
REFIT_EVERY = 50  # rows
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(40)
POLICIES: dict[str, Policy] = {
    "ε = 0.1": EpsilonGreedy(0.1),
    "decaying ε": EpsilonGreedy(0.02, decay=0.3),
    "Thompson": Thompson(0.02),
}
ROWS = 10_000
FEWEST_ROWS = 1000
_RUNS_AT_ONCE = 50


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


class Limits(NamedTuple):
    """Each of shape (runs, looks), with NaN where there is no interval."""

    lower: Array
    upper: Array

    def cover_at_the_end(self, truth: float) -> Array:
        """No interval is a miss."""
        return covers(self.lower[:, -1], self.upper[:, -1], truth)

    def are_never_wrong(self, truth: float) -> Array:
        """No interval at some look is not a wrong one."""
        return np.logical_not(((self.lower > truth) | (self.upper < truth)).any(axis=1))


class Looks:
    """The logs' sums at evenly spaced looks, which must divide their rows."""

    def __init__(self, logs: Logs, looks: int, level: float):
        x, arms, y, probability = (column.reshape(len(column), looks, -1) for column in logs)
        self._level, self._rows = level, x.shape[-1] * np.arange(1, looks + 1)
        u, played = np.stack([np.ones_like(x), x, y], axis=-2), np.stack([arms == 0, arms == 1], axis=2)

        def running(vectors: Array, weight: Array) -> Array:
            return ((vectors[:, :, None] * weight[..., None, :]) @ vectors[:, :, None].mT).cumsum(axis=1)

        self._sums = StratumSums(
            *(running(u, played / probability[:, :, None] ** power) for power in range(3))
        )
        self._values = group_values(self._sums, np.eye(2))
        # A squared residual is quadratic in u, so the sandwich needs the products of z and u.
        self._fourth = running(np.concatenate([u, u * x[:, :, None]], axis=-2), played)

    def _around(self, estimates: Array, variances: Array) -> Limits:
        effect = estimates[..., 1] - estimates[..., 0]
        reach = normal_critical_value(self._level) * np.sqrt(np.maximum(variances.sum(axis=-1), 0))
        return Limits(effect - reach, effect + reach)

    def means(self) -> Limits:
        """The difference of the arms' means, as if the arms had been drawn with fixed probabilities."""
        rows, total, squares = (self._sums.plain[..., i, j] for i, j in ((0, 0), (0, 2), (2, 2)))
        rows = np.where(rows > 1, rows, np.nan)
        return self._around(total / rows, (squares / rows - (total / rows) ** 2) / rows)

    def fit(self) -> Limits:
        """The default fit's contrast of intercepts, which is its effect at the true mean of x.

        This is the plain sandwich, which `fit` would widen or withhold while an arm has few rows or clicks.
        """
        plain = self._sums.plain
        inverse = np.linalg.inv(plain[..., :2, :2] + 1e-12 * np.eye(2))
        theta = (inverse @ plain[..., :2, 2:])[..., 0]
        residual = np.insert(-theta, 2, 1.0, axis=-1)
        fourth = self._fourth.reshape(*plain.shape[:3], 2, 3, 2, 3)
        gram = np.einsum("...i,...aibj,...j->...ab", residual, fourth, residual)
        return self._around(theta[..., 0], sandwich(inverse, gram)[..., 0, 0])

    def compare(self, is_rate: bool, anytime: bool) -> tuple[Limits, Limits]:
        """For the effect, and for arm 1's value. Anytime, the logs' length is the planned rows."""
        plain, critical = self._sums.plain, normal_critical_value(self._level)
        if anytime:
            critical = anytime_critical_value(self._rows, int(self._rows[-1]), self._level)[:, None]
        rarer_outcomes = (
            np.minimum(plain[..., 0, 2], plain[..., 0, 0] - plain[..., 0, 2]) if is_rate else None
        )
        values = reportable(self._values, rarer_outcomes, anytime)

        def around(estimates: Array, margins: Margins) -> Limits:
            return Limits((estimates - margins.below)[..., 1], (estimates + margins.above)[..., 1])

        return (
            around(values.value - values.value[..., :1], effect_margins(values, 0, critical, is_rate)),
            around(values.value, value_margins(values, critical, is_rate)),
        )


def _whole_logs(logs: Logs, level: float) -> pd.DataFrame:
    """`fit`'s own interval for each log, whether it warns, and whether `compare`'s checks do."""
    found = []
    for x, arms, rewards, propensities in zip(*logs, strict=True):
        model = RewardModel(FitSettings(["x"]), [0, 1])
        model.learn(model.check(rows_from_arrays(["x"], x, arms, rewards, propensities, str)))
        result = Result(model, level)
        contrast = result.combination({(1, "intercept"): 1, (0, "intercept"): -1})
        found.append(
            contrast | {"fit_warns": bool(result.warnings), "check_warns": bool(summarise(model).faults())}
        )
    return pd.DataFrame(found)


def _judge(world: World, logs: Logs, level: float) -> Iterator[pd.DataFrame]:
    looks, effect = Looks(logs, LOOKS, level), world.value(1) - world.value(0)
    fit, whole = looks.fit(), _whole_logs(logs, level)
    fit.lower[:, -1], fit.upper[:, -1] = whole.lower, whole.upper
    for method, (limits, value), warns in (
        (DIFFERENCE_OF_MEANS, (looks.means(), None), False),
        (FIT, (fit, None), whole.fit_warns),
        (COMPARE, looks.compare(world.clicks, anytime=False), whole.check_warns),
        (ANYTIME, looks.compare(world.clicks, anytime=True), whole.check_warns),
    ):
        yield pd.DataFrame(
            {
                "method": method,
                "covered": limits.cover_at_the_end(effect),
                "never_wrong": limits.are_never_wrong(effect),
                "warned": warns,
                "value_covered": value.cover_at_the_end(world.value(1)) * 1.0 if value else np.nan,
                "length": (limits.upper - limits.lower)[:, -1],
            }
        )


def live_grid(seed: int, level: float, shrink: int, replications: range) -> pd.DataFrame:
    """A row for each run, world, policy and method."""
    rows, frames = max(ROWS // shrink // LOOKS * LOOKS, FEWEST_ROWS), []
    for first in range(0, len(replications), _RUNS_AT_ONCE):
        draws = Draws.of(seed, part := replications[first : first + _RUNS_AT_ONCE], rows)
        for (world_name, world), (policy_name, policy) in product(WORLDS.items(), POLICIES.items()):
            cell = {"run": part, "world": world_name, "policy": policy_name, "rows": rows}
            frames += [found.assign(**cell) for found in _judge(world, play(world, policy, draws), level)]
    return pd.concat(frames).sort_values("run", kind="stable", ignore_index=True)
