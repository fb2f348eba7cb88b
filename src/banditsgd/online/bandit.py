"""`Bandit`: choose arms, learn from rewards, and report intervals at any time."""

import warnings
from collections.abc import Iterable
from numbers import Integral
from random import Random
from struct import Struct
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from banditsgd.data.columns import LARGEST, label_text
from banditsgd.data.encoding import MAX_COLUMNS
from banditsgd.data.rows import (
    SMALLEST_PROPENSITY,
    feature_columns,
    is_empty,
    read_features,
    rows_from_arrays,
)
from banditsgd.method.arithmetic import Array, sigmoid
from banditsgd.method.policies import EpsilonGreedy, FlooredPolicy, Policy, make_policy
from banditsgd.method.schedules import ETA, BurnIn
from banditsgd.online.learners.learner import Learner
from banditsgd.online.model import MAX_ARMS, Model, Settings
from banditsgd.online.quick_row import RowPacker
from banditsgd.online.results.result import Result, left_out_warning
from banditsgd.online.state import read_state, write_state
from banditsgd.support.checks import require_count, require_number
from banditsgd.support.files import PathLike

if TYPE_CHECKING:
    import pandas as pd

_NUMBERS = (float, int, np.floating, np.integer, np.bool_)
_LOWEST = -LARGEST
_LABELS = (str, int, *_NUMBERS)
_new_tuple, _pack_pair = tuple.__new__, Struct("2d").pack  # a live loop notices each call saved


class Choice(NamedTuple):
    """The arm to play, and the probability that it had. Pass both to `update` with the reward."""

    arm: Any
    propensity: float


def _listed(kind: str, given: Any, limit: int) -> list[Any]:
    if isinstance(given, Integral):
        require_number(f"the number of {kind}", given, 0, limit, "[]")
        return list(range(given)) if kind == "arms" else [f"x{index}" for index in range(given)]
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise ValueError(f"{kind} must be a list or a count, not {given!r}")
    labels = [label.item() if isinstance(label, np.generic) else label for label in given]
    for label in labels:
        if not isinstance(label, str | int | float if kind == "arms" else str) or label_text(label) in (
            "",
            "nan",
        ):
            raise ValueError(
                f"{label!r} cannot name one of the {kind}: use text{' or a number' * (kind == 'arms')}"
            )
    return labels


def _row_number(row: int) -> str:
    return f"row {row}"


def _one_row(x: Any) -> Any:
    if hasattr(x, "columns") or np.ndim(x) == 2:
        return x
    return {name: [value] for name, value in x.items()} if hasattr(x, "keys") else [x]


class Bandit:
    """A contextual bandit with a linear score for each arm, and confidence intervals for its coefficients.

    A context `x` is a sequence in the order of `features`, or a mapping by name. Bad input raises
    `ValueError` and leaves the bandit as it was. docs/reference.md describes each argument.
    """

    def __init__(
        self,
        arms: Iterable[Any] | int,
        features: Iterable[str] | int,
        loss: str = "linear",
        policy: Policy | None = None,
        seed: int | None = None,
        *,
        weight: str | float = "vanilla",
        method: str = "auto",
        tau: float = 0.5,
        intercept: bool = True,
        categorical: Iterable[str] = (),
        eta: float = ETA,
        burn_in: BurnIn = 0,
    ):
        names, texts = (
            _listed("features", features, MAX_COLUMNS),
            _listed("categorical features", categorical, 0),
        )
        settings = Settings(names, loss, tau, weight, method, bool(intercept), texts, eta, burn_in)
        if not (labels := _listed("arms", arms, MAX_ARMS)):
            raise ValueError("a bandit needs at least one arm")
        self._begin(Model(settings, labels), policy, seed)

    def _begin(self, model: Model, policy: Policy | None, seed: int | None) -> Self:
        policy = EpsilonGreedy() if policy is None else policy
        if not isinstance(policy, Policy):
            raise ValueError(f"policy must be a policy such as EpsilonGreedy(0.1), not {policy!r}")
        if isinstance(policy, FlooredPolicy) and policy.floor * len(model.arms) > 1:
            raise ValueError(
                f"a floor of {policy.floor:g} for each of {len(model.arms)} arms adds up to more than 1"
            )
        if seed is not None:
            require_count("seed", seed, 0)
        self._model, self._policy = model, policy
        self._random = Random(None if seed is None else int(seed))
        self._refresh()
        return self

    @classmethod
    def _of(cls, model: Model, policy: Policy | None, seed: int | None) -> Self:
        return cls.__new__(cls)._begin(model, policy, seed)

    def _refresh(self) -> None:
        """Make again what the one-row paths keep at hand."""
        self._context = np.zeros(len(self._model.encoding.columns))
        self._context_bytes = self._context.data.cast("B") if self._context.size else memoryview(bytearray())
        self._packed = RowPacker(self._model.encoding).packed
        self._binary = self._model.settings.loss == "logistic"
        self._arm_index = {arm: index for index, arm in enumerate(self._model.arms)}

    def __reduce__(self) -> tuple[Any, ...]:
        """For `copy.deepcopy` and multiprocessing, which cannot carry a view of an array's bytes."""
        return self._of, (self._model, self._policy, None), {"_random": self._random}

    def _encode(self, contexts: Any) -> tuple[Learner, Array]:
        """The learner, and the contexts as (columns, rows). Before any row, stand-ins for both."""
        model = self._model
        columns = feature_columns(contexts, model.settings.features, _row_number)
        values = read_features(columns, model.encoding.is_text)
        for column, value in zip(columns, values, strict=True):
            if (empty := is_empty(value)).any():
                raise column.error(int(empty.argmax()), "is empty")
        if model.learner is None:
            model = Model(model.settings, model.arms)
            model.encoding.start(values)
            if not model.encoding.columns:
                model.encoding.columns.append("")
        out = np.zeros((len(model.encoding.columns), len(columns[0]) if columns else len(contexts)))
        return model.learner or model.new_learner(), model.encoding.matrix(values, out)

    def choose(self, x: Any) -> Choice:
        """Draw an arm for the context `x`. This moves the random generator on, and learns nothing."""
        learner, context = self._model.learner, self._context
        if learner is not None and (row := self._packed(x)):
            self._context_bytes[:] = row
        else:
            learner, contexts = self._encode(_one_row(x))
            if contexts.shape[1] != 1:
                raise ValueError(f"choose takes one context, not {contexts.shape[1]}")
            context = contexts[:, 0].copy()
        chances = self._policy.probabilities(
            learner.policy_coefficients().dot(context).tolist(), context, learner
        )
        arm, left = 0, self._random.random()
        for chance in chances:
            if (left := left - chance) < 0.0:
                break
            arm += 1
        else:  # the chances were rounded to just under 1
            arm -= 1
        return _new_tuple(Choice, (self._model.arms[arm], chance))

    def update(self, x: Any, arm: Any, reward: Any, propensity: float | None = None) -> None:
        """Learn one row. It need not be the last one chosen: rewards may come late and in any order."""
        model = self._model
        if type(reward) is not float and isinstance(reward, _NUMBERS):
            reward = float(reward)
        if (
            model.learner is not None
            and type(reward) is float
            and _LOWEST < reward < LARGEST
            and (not self._binary or reward in (1, model.failure_code))
            and (
                not model.gamma
                if propensity is None
                else isinstance(propensity, float) and SMALLEST_PROPENSITY <= propensity <= 1.0
            )
            and isinstance(arm, _LABELS)
            and (index := self._arm_index.get(arm)) is not None
            and (row := self._packed(x))
        ):
            row += _pack_pair(
                reward == 1 if self._binary else reward, model.weights(propensity) if model.gamma else 1.0
            )
            model.learner.learn_one(row, index)
        else:
            self.partial_fit(_one_row(x), [arm], [reward], None if propensity is None else [propensity])

    def partial_fit(self, X: Any, arms: Any, rewards: Any, propensities: Any = None) -> Self:
        """Learn rows from arrays, or a DataFrame and its columns. Rows with an empty cell are left out."""
        left_out = self._model.learn(
            rows_from_arrays(self._model.settings.features, X, arms, rewards, propensities, _row_number)
        )
        self._refresh()
        if left_out:
            warnings.warn(left_out_warning(left_out), stacklevel=2)
        return self

    def predict(self, X: Any) -> "pd.DataFrame":
        """Each arm's estimated mean, quantile or probability: a row per context, a column per arm."""
        import pandas as pd  # slow to import, and the command line does not need it

        names = self._model.settings.features
        first = next((X[name] for name in names if name in X), [0]) if hasattr(X, "keys") else None
        single = np.ndim(X) == 1 and len(names) > 1 if first is None else np.ndim(first) == 0
        learner, contexts = self._encode(_one_row(X) if single else X)
        scores = contexts.T @ np.array([estimate.coefficients for estimate in learner.estimates()[0]]).T
        values = sigmoid(scores) if self._model.settings.loss == "logistic" else scores
        return pd.DataFrame(
            values, index=X.index if hasattr(X, "columns") else None, columns=self._model.arms
        )

    def result(self, level: float = 0.95) -> Result:
        """The estimates and intervals now. Each of its `warnings` is also issued as a `UserWarning`."""
        result = self._model.result(level)
        for warning in result.warnings:
            warnings.warn(warning, stacklevel=2)
        return result

    def save(self, path: PathLike) -> None:
        """Write the whole state as JSON, atomically."""
        policy = {"name": self._policy.name, **vars(self._policy)}
        write_state(path, self._model.to_state() | {"policy": policy, "random": self._random.getstate()})

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """A bandit that goes on exactly as the saved one would have."""
        state = read_state(path)
        bandit = cls._of(Model.from_state(state), make_policy(**state["policy"]), None)
        version, words, spare = state["random"]
        bandit._random.setstate((version, tuple(words), spare))
        return bandit
