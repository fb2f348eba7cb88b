"""What model to fit, and the limits on its size, which rows are checked against before any is learned."""

import copy
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Self

from banditsgd.data.columns import Column
from banditsgd.data.model_columns import MAX_COLUMNS, ModelColumns
from banditsgd.data.rows import CheckedRows, Labels, Rows
from banditsgd.data.stored_fields import StoredFields
from banditsgd.method.losses import LOSSES
from banditsgd.method.schedules import ETA, BurnIn, require_burn_in
from banditsgd.method.weights import weight_exponent
from banditsgd.support.checks import as_builtin, require_choice, require_number, suggestion

MAX_ARMS = 2000  # a comparison holds matrices of arms by arms
MAX_COEFFICIENTS = 25_000  # arms times columns
MAX_RANDOM_SCALING = 1000  # arms times columns, for V is a square matrix of that size
METHODS = ("auto", "sgd")
_STORED = StoredFields(
    "features", "loss", "tau", "weight", "method", "intercept", "categorical", "eta", "burn_in"
)


def require_distinct(kind: str, labels: list[str]) -> None:
    """Reject a label that is listed twice."""
    if twice := [label for label, count in Counter(labels).items() if count > 1]:
        raise ValueError(f"{kind} {twice[0]!r} is named twice")


def require_room_for_arms(column: Column, first_rows: list[int], known: int) -> None:
    """Reject the row at which `known` arms plus new ones, first seen at `first_rows`, exceed the limit."""
    if known + len(first_rows) > MAX_ARMS:
        raise column.error(
            first_rows[MAX_ARMS - known], f"this exceeds the limit of {MAX_ARMS:,} arms. Does it hold ids?"
        )


def require_room_for_coefficients(arms: int, columns: int) -> None:
    """Reject a model whose arms have, together, too many coefficients."""
    if arms * columns > MAX_COEFFICIENTS:
        raise ValueError(
            f"{arms:,} arms times {columns:,} model columns is {arms * columns:,}, and the limit is "
            f"{MAX_COEFFICIENTS:,}. Use fewer features or levels, or merge arms"
        )


@dataclass(frozen=True)
class FitSettings:
    """The arguments of `Bandit` that decide what is learned from a row, checked."""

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
        for name, value in vars(self).items():
            object.__setattr__(self, name, as_builtin(value))
        require_choice("loss", self.loss, LOSSES)
        require_choice("method", self.method, METHODS)
        require_number("tau", self.tau, 0, 1)
        require_number("eta", self.eta, 0)
        require_burn_in(self.burn_in)
        weight_exponent(self.weight)
        if not 0 < (columns := len(self.features) + self.intercept) <= MAX_COLUMNS:
            raise ValueError(f"the model has {columns:,} columns, and the limit is from 1 to {MAX_COLUMNS}")
        require_distinct("term", self.features)
        for name in self.categorical:
            require_choice("categorical feature", name, self.features)

    def in_effect(self) -> dict[str, Any]:
        """Return the settings that a summary shows: those that this loss and this method read."""
        of_loss = ["tau"] if self.loss == "quantile" else []
        of_method = ["eta", "burn_in"] if self.method == "sgd" else []
        shown = ["loss", *of_loss, "weight", "method", *of_method]
        return {name: getattr(self, name) for name in shown}

    def essential(self) -> dict[str, Any]:
        """Return every setting that has an effect, which a run that resumes from a saved state must match."""
        columns = {"features": self.features, "intercept": self.intercept, "categorical": self.categorical}
        return columns | self.in_effect()

    def to_state(self) -> dict[str, Any]:
        return _STORED.save(self)

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return cls(**_STORED.load(state))


def require_known_arms(rows: Rows, checked: CheckedRows, arms: list[str]) -> None:
    """Reject the first row whose arm is not among `arms`."""
    for arm, row in checked.arm.first_rows(arms).items():
        raise rows.arm.error(checked.kept[row], f"{arm!r} is not one of the arms. {suggestion(arm, arms)}")


def require_room_for_labels(
    column: Column, labels: Labels, checked: CheckedRows, known: Collection[str]
) -> None:
    """Reject the row of a column of arms at which its labels exceed the limit on arms."""
    first_rows = checked.kept[list(labels.first_rows(known).values())]
    require_room_for_arms(column, first_rows.tolist(), len(known))


def columns_after(rows: Rows, checked: CheckedRows, model_columns: ModelColumns) -> int:
    """Count the model columns with these rows' new levels. Reject the row that exceeds the limit."""
    new_levels = model_columns.new_levels(checked.features)
    if model_columns.is_started and not new_levels:
        return len(model_columns.columns)
    trial = copy.deepcopy(model_columns)
    if not trial.is_started:
        trial.start(checked.features)
    for new in new_levels:
        trial.levels.setdefault(new.feature, {})  # a feature that was always missing may turn out to be text
        trial.add_level(new.feature, new.level)
        if len(trial.columns) > MAX_COLUMNS:
            widest = max(trial.levels, key=lambda name: len(trial.levels[name]))
            raise rows.features[trial.features.index(widest)].error(
                checked.kept[new.row],
                f"its {len(trial.levels[widest])} values so far take the model past the limit of "
                f"{MAX_COLUMNS} columns. Does it hold ids and not categories?",
            )
    return len(trial.columns)


def require_room_for_random_scaling(settings: FitSettings, coefficients: int) -> None:
    """Reject a quantile fit by SGD whose arms have, together, too many coefficients for random scaling."""
    if (settings.method, settings.loss) == ("sgd", "quantile") and coefficients > MAX_RANDOM_SCALING:
        raise ValueError(
            f"arms times columns is {coefficients:,}, and the limit for random scaling is "
            f"{MAX_RANDOM_SCALING:,}. Use the method 'auto'"
        )
