"""Each method's interval for each arm's value, where some arms' probabilities fall near zero."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from banditsgd.data.rows import Roles, rows_from_arrays
from banditsgd.effects.adaptive import variance_shares
from banditsgd.effects.comparison import Comparison
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import normal_critical_value
from banditsgd.online.bandit_state import Question
from banditsgd.online.compare_passes import compare_log
from banditsgd.online.fit_settings import FitSettings
from banditsgd.online.log_run import open_run
from banditsgd.online.reward_model import RewardModel
from banditsgd.replication.studies.live.grid import FEWEST_ROWS, ROWS
from banditsgd.replication.studies.live.names import ADAPTIVE, IPW, TWO_POINT
from banditsgd.replication.studies.live.starved_logs import ARMS, DESIGNS, Design, play_starved

_RUNS_AT_ONCE = 125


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
    return _Answer(limits[0], limits[1], is_listed, np.full(ARMS, float(bool(model.log_summary().faults()))))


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
    yield IPW, _answer(model.compare(None, level, None), model)

    roles = Roles("arm", "y", features, chances="p_")
    with open_run(None, "compare", roles, FitSettings(features)) as run:
        columns = {f"p_{arm}": probabilities[:, arm] for arm in range(ARMS)}
        run.frame = pd.DataFrame({"arm": arms, "y": rewards, "x": x} | columns)
        state, _, comparison = compare_log(run, Question(level), is_adaptive=True)
    yield ADAPTIVE, _answer(comparison, state.model)
    yield TWO_POINT, _Answer(*two_point_limits(arms, rewards, probabilities, level))


def starved_runs(seed: int, level: float, shrink: int, runs: range) -> pd.DataFrame:
    """A row for each run, design, method and arm, with that arm's true value and its interval."""
    rows, records = max(ROWS // shrink, FEWEST_ROWS), []
    for first, (name, design) in product(range(0, len(runs), _RUNS_AT_ONCE), DESIGNS.items()):
        part = runs[first : first + _RUNS_AT_ONCE]
        for run, *log in zip(part, *play_starved(design, seed, part, rows), strict=True):
            for method, answer in _answers(design, log, level):
                by_arm = enumerate(zip(design.values, *answer, strict=True))
                records += [(run, name, method, arm, rows, *numbers) for arm, numbers in by_arm]
    columns = ["run", "design", "method", "arm", "rows", "truth", *_Answer._fields]
    return pd.DataFrame(records, columns=columns).sort_values("run", kind="stable", ignore_index=True)
