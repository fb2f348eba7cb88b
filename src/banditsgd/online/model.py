"""The model behind `Bandit` and the commands: checked rows go in, whole or not at all."""

import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from banditsgd.data.columns import Column, label_order, label_text
from banditsgd.data.encoding import INTERCEPT, MAX_COLUMNS, Encoding
from banditsgd.data.rows import CheckedRows, Labels, Rows, check_rows, take
from banditsgd.method.arithmetic import Array
from banditsgd.method.losses import LOSSES
from banditsgd.method.schedules import ETA, BurnIn, require_burn_in
from banditsgd.method.weights import row_weight, weight_exponent
from banditsgd.online.learners.learner import Diverged, Learner
from banditsgd.online.learners.newton import NewtonLearner
from banditsgd.online.learners.newton_arm import CAPACITY
from banditsgd.online.results.result import Result
from banditsgd.support.checks import require_choice, require_number, suggestion

MAX_ARMS = 100
MAX_RANDOM_SCALING = 1000  # arms times columns, for V is a square matrix of that size
METHODS = ("auto", "sgd")
_SLAB_VALUES = 1 << 16  # rows are encoded in slabs of this many numbers, which stay in cache


def _require_distinct(kind: str, labels: list[str]) -> None:
    if twice := [label for index, label in enumerate(labels) if label in labels[:index]]:
        raise ValueError(f"{kind} {twice[0]!r} is named twice")


def require_room_for_arms(column: Column, first_rows: list[int], known: int) -> None:
    """`first_rows` has the row at which each new arm appears."""
    if known + len(first_rows) > MAX_ARMS:
        raise column.error(
            first_rows[MAX_ARMS - known], f"this passes the limit of {MAX_ARMS} arms. Does it hold ids?"
        )


@dataclass(frozen=True)
class Settings:
    features: list[str]
    loss: str = "linear"
    tau: float = 0.5
    weight: str | float = "vanilla"
    method: str = "auto"
    intercept: bool = True
    categorical: list[str] = field(default_factory=list)
    eta: float = ETA
    burn_in: BurnIn = 0

    def __post_init__(self) -> None:
        require_choice("loss", self.loss, LOSSES)
        require_choice("method", self.method, METHODS)
        require_number("tau", self.tau, 0, 1)
        require_number("eta", self.eta, 0)
        require_burn_in(self.burn_in)
        weight_exponent(self.weight)
        if not 0 < (columns := len(self.features) + self.intercept) <= MAX_COLUMNS:
            raise ValueError(f"the model has {columns:,} columns, and the limit is from 1 to {MAX_COLUMNS}")
        _require_distinct("term", [INTERCEPT] * self.intercept + self.features)
        for name in self.categorical:
            require_choice("categorical feature", name, self.features)

    def in_effect(self) -> dict[str, Any]:
        """The settings that bear on the estimates, beside the columns."""
        shown = [
            "loss",
            *["tau"] * (self.loss == "quantile"),
            "weight",
            "method",
            *["eta", "burn_in"] * (self.method == "sgd"),
        ]
        return {name: getattr(self, name) for name in shown}

    def essential(self) -> dict[str, Any]:
        """Every setting that has an effect."""
        return {
            name: getattr(self, name) for name in ("features", "intercept", "categorical")
        } | self.in_effect()


class Model:
    def __init__(self, settings: Settings, arms: list[Any], capacity: int = CAPACITY):
        """With a `capacity` above the number of rows, the method "auto" is the offline fit."""
        self._capacity = capacity
        if len(arms) > MAX_ARMS:
            raise ValueError(f"there are {len(arms):,} arms, and the limit is {MAX_ARMS}")
        _require_distinct("arm", [label_text(arm) for arm in arms])
        self.settings, self.arms, self.gamma = settings, arms, weight_exponent(settings.weight)
        self.encoding = Encoding(
            settings.features, settings.intercept, dict.fromkeys(settings.categorical, True)
        )
        self.learner: Learner | None = None  # made when the first row shows which features are text
        self.left_out = 0
        self.failure_code: float | None = None
        self.source: dict[str, Any] = {}  # the command and columns of a log, which a later run must match

    def new_learner(self) -> Learner:
        s = self.settings
        shared = (len(self.arms), len(self.encoding.columns), LOSSES.index(s.loss), s.tau, s.intercept)
        if s.method == "auto":
            return NewtonLearner(*shared, self._capacity)
        from banditsgd.online.learners.sgd import (
            SgdLearner,  # Numba is slow to import, and "auto" does not need it
        )

        return SgdLearner(*shared, s.eta, s.burn_in)

    def weights(self, propensity: Any) -> Any:
        # K cancels in the method "auto", whose arms need not be known in advance.
        return row_weight(propensity, len(self.arms) if self.settings.method == "sgd" else 1, self.gamma)

    def check(self, rows: Rows, new_arms: bool = False, needs_propensity: bool = True) -> CheckedRows:
        """Refuse rows that cannot be learned. This changes nothing."""
        if needs_propensity and self.gamma and rows.propensity is None:
            raise ValueError(f"the weight {self.settings.weight!r} needs a propensity column")
        checked = check_rows(rows, self.encoding.is_text, self.settings.loss == "logistic", self.failure_code)
        labels = [label_text(arm) for arm in self.arms]
        unknown = {arm: int(checked.kept[row]) for arm, row in checked.arm.first_rows(labels).items()}
        if unknown and not new_arms:
            arm = next(iter(unknown))
            raise rows.arm.error(unknown[arm], f"{arm!r} is not one of the arms. {suggestion(arm, labels)}")
        require_room_for_arms(rows.arm, list(unknown.values()), len(labels))
        self._check_width(rows, checked)
        return checked

    def _new_levels(self, checked: CheckedRows) -> list[tuple[int, int, str]]:
        """The row, feature and level of each level's first appearance."""
        return sorted(
            (row, index, level)
            for index, (name, values) in enumerate(zip(self.settings.features, checked.features, strict=True))
            if isinstance(values, Labels)
            for level, row in values.first_rows(self.encoding.levels.get(name, {})).items()
        )

    def _check_width(self, rows: Rows, checked: CheckedRows) -> None:
        trial = copy.deepcopy(self.encoding)
        if self.learner is None:
            trial.start(checked.features)
        for row, index, level in self._new_levels(checked):
            trial.add_level(self.settings.features[index], level)
            if len(trial.columns) > MAX_COLUMNS:
                widest = max(trial.levels, key=lambda name: len(trial.levels[name]))
                raise rows.features[self.settings.features.index(widest)].error(
                    checked.kept[row],
                    f"its {len(trial.levels[widest])} values so far take the model past the limit of "
                    f"{MAX_COLUMNS} columns. Does it hold ids and not categories?",
                )
        size = len(self.arms) * len(trial.columns)
        if (self.settings.method, self.settings.loss) == ("sgd", "quantile") and size > MAX_RANDOM_SCALING:
            raise ValueError(
                f"arms times columns is {size:,}, and the limit for random scaling is "
                f"{MAX_RANDOM_SCALING:,}. Use the method 'auto'"
            )

    def learn(self, rows: Rows, new_arms: bool = False) -> int:
        """Learn the complete rows, and return how many were left out."""
        checked = self.check(rows, new_arms)
        # Only the recursion can fail midway.
        before = copy.deepcopy(vars(self)) if self.settings.method == "sgd" else None
        try:
            self._learn_checked(checked)
        except Diverged as failure:
            vars(self).update(before or {})
            raise Diverged(failure.row, rows.arm.place(int(checked.kept[failure.row]))) from None
        self.left_out += checked.left_out
        self.failure_code = checked.failure_code
        return checked.left_out

    def _learn_checked(self, checked: CheckedRows) -> None:
        if not len(checked.kept):
            return
        if self.learner is None:
            self.encoding.start(checked.features)
            self.learner = self.new_learner()
        for arm in checked.arm.first_rows([label_text(arm) for arm in self.arms]):
            assert isinstance(self.learner, NewtonLearner)
            position = sum(label_order(known) < label_order(arm) for known in self.arms)
            self.arms.insert(position, arm)
            self.learner.add_arm(position)
        index = {label_text(arm): position for position, arm in enumerate(self.arms)}
        arms = np.array([index.get(label, -1) for label in checked.arm.values])[checked.arm.codes]
        done = 0
        # A new column starts at its own first row, so that batching cannot change the result.
        for row, feature, level in self._new_levels(checked):
            self._learn_slabs(checked, arms, done, row)
            width, done = len(self.encoding.columns), row
            self.encoding.add_level(self.settings.features[feature], level)
            if len(self.encoding.columns) > width:
                self.learner.add_column()
        self._learn_slabs(checked, arms, done, len(arms))

    def _learn_slabs(self, checked: CheckedRows, arms: Array, start: int, stop: int) -> None:
        assert self.learner is not None
        height = len(self.encoding.columns) + 2
        for first in range(start, stop, size := _SLAB_VALUES // height):
            slab = slice(first, min(first + size, stop))
            table = np.empty((height, slab.stop - first))
            self.encoding.matrix([take(values, slab) for values in checked.features], table[:-2])
            table[-2] = checked.reward[slab]
            table[-1] = 1.0 if checked.propensity is None else self.weights(checked.propensity[slab])
            try:
                self.learner.learn(table, arms[slab])
            except Diverged as error:
                raise Diverged(first + error.row) from None

    def result(self, level: float) -> Result:
        if self.learner is None:
            raise ValueError("no row has been learned" + ": each one had an empty cell" * bool(self.left_out))
        return Result(self.learner, self.encoding, self.arms, self.settings.in_effect(), self.left_out, level)

    def to_state(self) -> dict[str, Any]:
        return {
            "settings": vars(self.settings),
            "arms": self.arms,
            "encoding": vars(self.encoding),
            "source": self.source,
            "left_out": self.left_out,
            "failure_code": self.failure_code,
            "learner": self.learner and self.learner.to_state(),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Model":
        model = cls(Settings(**state["settings"]), state["arms"])
        model.encoding = Encoding(**state["encoding"])
        model.left_out, model.failure_code = state["left_out"], state["failure_code"]
        model.source = state["source"]
        if state["learner"]:
            model.learner = model.new_learner()
            model.learner.restore(state["learner"])
        return model
