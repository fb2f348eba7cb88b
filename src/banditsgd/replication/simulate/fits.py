"""The coverage of the package's `fit` where an arm is seldom played: on uncentred features and on clicks."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from banditsgd.data.rows import rows_from_arrays
from banditsgd.learning.fit_settings import FitSettings
from banditsgd.learning.reward_model import RewardModel
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import covers
from banditsgd.method.policies import EpsilonGreedy, drawn_arms, greedy_probability
from banditsgd.online.bandit import Bandit
from banditsgd.online.bandit_state import BanditState
from banditsgd.online.result import Result
from banditsgd.replication.replay.stand_in import click_probabilities, draw_users
from banditsgd.replication.settings import YahooAnalysis
from banditsgd.simulation.cell import Cell

LIVE, OFFLINE, FRESH = "as it ran", "the same rows, fitted offline", "the same users and arms, fresh clicks"
_METHODS: dict[str, dict[str, Any]] = {
    "default": {},
    "sgd, with the burn-in": {"method": "sgd", "burn_in": "auto"},
}
_CLICK_ROWS = 200_000
_FULL_EVERY = 2
_GROWTH = 8  # the policy is refreshed when the log has grown by this part of itself
LOG_ROWS = 20_000  # of a log with uncentred features


def fitted_logs(
    replications: range, cell: Cell, means: Sequence[float], rows: int, seed: int, level: float
) -> pd.DataFrame:
    """A row for each run, mean and method: each arm's share of coefficients covered, and whether it warned.

    The log is ε-greedy's once it knows θ*, so both methods fit the same rows. No interval counts as a miss.
    """
    truth, found = cell.truth, []
    for run in replications:
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run, 4)))
        centred = random.standard_normal((rows, cell.dimension))
        uniforms, noise = random.random(rows), cell.sigma * random.standard_normal(rows)
        for mean in means:
            contexts = centred + mean
            scores = contexts @ truth.T
            probability_of_arm_0 = greedy_probability(1.0 * (scores[:, 0] > scores[:, 1]), cell.epsilon, 2)
            arms = (uniforms >= probability_of_arm_0).astype(int)
            rewards = scores[np.arange(rows), arms] + noise
            for method, options in _METHODS.items():
                bandit = Bandit(2, cell.dimension, intercept=False, **options)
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
    covered = covers(frame.lower.to_numpy(), frame.upper.to_numpy(), truth.ravel())
    return covered.reshape(truth.shape).mean(axis=1), bool(result.warnings)


def _learn(model: RewardModel, x: Array, arms: Array, clicks: Array, propensities: Array) -> RewardModel:
    model.learn(model.check(rows_from_arrays(model.settings.features, x, arms, clicks, propensities, str)))
    return model


def _models(
    x: Array, click_rates: Array, epsilon: float, random: np.random.Generator
) -> Iterator[tuple[str, RewardModel]]:
    settings, rows = FitSettings([f"x{index}" for index in range(x.shape[1])], "logistic"), len(x)
    agent, contexts = (
        BanditState(RewardModel(settings, [0, 1]), EpsilonGreedy(epsilon)),
        np.insert(x, 0, 1.0, axis=1),
    )
    agent.model.start(list(x.T))
    assert agent.model.learner is not None
    choosing, clicking, clicking_afresh = random.random((3, rows))
    arms, (clicks, propensities), start = np.zeros(rows, dtype=int), np.zeros((2, rows)), 0
    while start < rows:
        part = np.arange(start, min(start + max(start // _GROWTH, 16), rows))
        probabilities = agent.probabilities(agent.model.learner, contexts[part])
        arms[part] = drawn_arms(probabilities, choosing[part])
        propensities[part] = probabilities[part - start, arms[part]]
        clicks[part] = clicking[part] < click_rates[part, arms[part]]
        _learn(agent.model, x[part], arms[part], clicks[part], propensities[part])
        start += len(part)
    yield LIVE, agent.model
    fresh = clicking_afresh < click_rates[np.arange(rows), arms]
    yield FRESH, _learn(RewardModel(settings, [0, 1]), x, arms, fresh, propensities)
    yield OFFLINE, _learn(RewardModel(settings, [0, 1], capacity=rows + 1), x, arms, clicks, propensities)


def live_clicks(
    replications: range, truth: list[list[float]], yahoo: YahooAnalysis, seed: int, level: float, shrink: int
) -> pd.DataFrame:
    """For each run, ε and variant, the share of coefficients covered. One with no interval is not.

    Only the least ε gets the variants. The offline fit and the other ε need fewer runs.
    """
    coefficients = np.array(truth)
    rows, features, epsilons, records = (
        max(_CLICK_ROWS // shrink, 2000),
        yahoo.features,
        yahoo.epsilons.values(),
        [],
    )
    for run in replications:
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run, 3)))
        users = draw_users(random, rows, yahoo.stand_in.concentration)
        x, probabilities = (
            users[:, np.array(features) - 2],
            click_probabilities(users, features, coefficients),
        )
        is_full = run % _FULL_EVERY == 0
        for epsilon in sorted(set(epsilons))[: None if is_full else 1]:
            variants = 1 if epsilon > min(epsilons) else 3 if is_full else 2
            for variant, model in islice(_models(x, probabilities, epsilon, random), variants):
                result = Result(model, level)
                lower, upper = result.conf_int().to_numpy().T.reshape(2, *coefficients.shape)
                covered = covers(lower, upper, coefficients).mean(axis=1)
                played = [arm["rows"] for arm in result.to_dict()["arms"]]
                records.append(
                    {"run": run, "epsilon": epsilon, "variant": variant, "rows": rows}
                    | {"covered": covered.mean(), "rarer_covered": covered[np.argmin(played)]}
                    | {"rarer_share": min(played) / rows, "warned": bool(result.warnings)}
                )
    return pd.DataFrame(records)
