"""Why a live logistic fit covers too little at a small ε: the same runs, with one thing changed at a time."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from banditsgd.data.rows import rows_from_arrays
from banditsgd.method.arithmetic import Array
from banditsgd.method.policies import EpsilonGreedy, drawn_arms
from banditsgd.online.bandit_state import BanditState
from banditsgd.online.fit_settings import FitSettings
from banditsgd.online.reward_model import RewardModel
from banditsgd.replication.paper.published import stand_in_coefficients
from banditsgd.replication.paper.yahoo.stand_in import click_probabilities, draw_users
from banditsgd.replication.pipeline.settings import YahooAnalysis
from banditsgd.replication.studies.live.names import FRESH, LIVE, OFFLINE

ROWS = 200_000
_FULL_EVERY = 2
_GROWTH = 8  # the policy is refreshed when the log has grown by this part of itself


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
    published: pd.DataFrame, runs: range, *, yahoo: YahooAnalysis, seed: int, level: float, shrink: int
) -> pd.DataFrame:
    """For each run, ε and variant, the share of coefficients covered. One with no interval is not.

    Only the least ε gets the variants. The offline fit and the other ε need fewer runs.
    """
    coefficients = np.array(stand_in_coefficients(published))
    rows, features, epsilons, records = max(ROWS // shrink, 2000), yahoo.features, yahoo.epsilons.values(), []
    for run in runs:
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
                result = model.result(level)
                lower, upper = result.conf_int().to_numpy().T.reshape(2, *coefficients.shape)
                covered = ((lower <= coefficients) & (coefficients <= upper)).mean(axis=1)
                played = [arm["rows"] for arm in result.to_dict()["arms"]]
                records.append(
                    {"run": run, "epsilon": epsilon, "variant": variant, "rows": rows}
                    | {"covered": covered.mean(), "rarer_covered": covered[np.argmin(played)]}
                    | {"rarer_share": min(played) / rows, "warned": bool(result.warnings)}
                )
    return pd.DataFrame(records)
