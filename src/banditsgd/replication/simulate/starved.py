"""Each method's interval for each arm's value, where a bandit lets some arms' probabilities fall near zero.

The three arms follow Hadad et al. (2021). Arm a's reward is its value, plus its slope times a context
x ~ N(0, 1), plus noise uniform on [−1, 1].
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, owens_t

from banditsgd.data.rows import Roles, rows_from_arrays
from banditsgd.effects.adaptive import variance_shares
from banditsgd.effects.compare import compare_log
from banditsgd.effects.comparison import Comparison
from banditsgd.effects.log_summary import summarise
from banditsgd.learning.fit_settings import FitSettings
from banditsgd.learning.log_run import open_run
from banditsgd.learning.reward_model import RewardModel
from banditsgd.learning.state import Question
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import normal_critical_value
from banditsgd.method.policies import drawn_arms
from banditsgd.replication.simulate.live import FEWEST_ROWS, ROWS

IPW, ADAPTIVE, TWO_POINT = "IPW", "adaptive", "two-point"
ARMS = 3
FLOOR_DECAY = 0.7
_LONGEST_BATCH = 10  # rows between two updates of the policy; the first 200 rows each have their own
_RUNS_AT_ONCE = 125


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


def two_point_limits(arms: Array, rewards: Array, probabilities: Array, level: float) -> tuple[Array, Array]:
    """Give each arm's interval under the two-point weights of Hadad et al. (2021), as they state them.

    A row's weight comes from its own probability, and its AIPW score from the mean of the arm's earlier rows.
    """
    e, is_played = probabilities.T, arms == np.arange(ARMS)[:, None]
    earned = is_played * rewards
    prediction = (earned.cumsum(axis=1) - earned) / np.maximum(is_played.cumsum(axis=1) - is_played, 1)
    scores = prediction + is_played * (rewards - prediction) / e
    shares = variance_shares(e, np.arange(1.0, len(arms) + 1), len(arms))
    unspent = np.cumprod(np.insert(1 - shares[:, :-1], 0, 1.0, axis=1), axis=1)
    h = np.sqrt(e * shares * unspent)
    value = np.average(scores, axis=1, weights=h)
    reach = (
        normal_critical_value(level) * np.linalg.norm(h * (scores - value[:, None]), axis=1) / h.sum(axis=1)
    )
    return value - reach, value + reach


class _Answer(NamedTuple):
    """Each field has an entry for each arm, which is NaN where the method gives none."""

    lower: Array
    upper: Array
    listed_as_best: Array = np.full(ARMS, np.nan)
    false_alarm: Array = np.full(ARMS, np.nan)


def _answer(comparison: Comparison, model: RewardModel) -> _Answer:
    limits, is_listed = np.full((2, ARMS), np.nan), np.zeros(ARMS)
    for row in comparison.to_dict()["estimates"]:
        if row["quantity"] == "value":
            limits[:, int(row["name"])] = row["lower"], row["upper"]
    is_listed[[int(arm) for arm in comparison.best]] = 1
    return _Answer(limits[0], limits[1], is_listed, np.full(ARMS, float(bool(summarise(model).faults()))))


def _answers(design: Design, log: Sequence[Array], level: float) -> Iterator[tuple[str, _Answer]]:
    """Run each method on one log. `compare` has the context as a feature if the policy used it."""
    x, arms, rewards, probabilities = log
    features = ["x"] if design.slopes else []
    model, propensities = (
        RewardModel(FitSettings(features), list(range(ARMS)), fits=False),
        probabilities[range(len(x)), arms],
    )
    rows = rows_from_arrays(features, x[:, None][:, : len(features)], arms, rewards, propensities, str)
    model.learn(model.check(rows))
    yield IPW, _answer(Comparison(summarise(model), Question(level)), model)

    roles = Roles("arm", "y", features, chances="p_")
    with open_run(None, "compare", roles, FitSettings(features)) as run:
        columns = {f"p_{arm}": probabilities[:, arm] for arm in range(ARMS)}
        run.frame = pd.DataFrame({"arm": arms, "y": rewards, "x": x} | columns)
        state, _, comparison = compare_log(run, Question(level), is_adaptive=True)
    yield ADAPTIVE, _answer(comparison, state.model)
    yield TWO_POINT, _Answer(*two_point_limits(arms, rewards, probabilities, level))


def starved_runs(seed: int, level: float, shrink: int, replications: range) -> pd.DataFrame:
    """A row for each run, design, method and arm, with that arm's true value and its interval."""
    rows, records = max(ROWS // shrink, FEWEST_ROWS), []
    for first, (name, design) in product(range(0, len(replications), _RUNS_AT_ONCE), DESIGNS.items()):
        part = replications[first : first + _RUNS_AT_ONCE]
        for run, *log in zip(part, *play_starved(design, seed, part, rows), strict=True):
            for method, answer in _answers(design, log, level):
                by_arm = enumerate(zip(design.values, *answer, strict=True))
                records += [(run, name, method, arm, rows, *numbers) for arm, numbers in by_arm]
    columns = ["run", "design", "method", "arm", "rows", "truth", *_Answer._fields]
    return pd.DataFrame(records, columns=columns).sort_values("run", kind="stable", ignore_index=True)
