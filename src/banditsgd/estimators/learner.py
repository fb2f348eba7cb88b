"""The interface that the methods "auto" and "sgd" share: learn rows, inform a policy, report estimates."""

from typing import Any, NamedTuple, Protocol

from banditsgd.estimators.arm_estimate import ArmEstimate
from banditsgd.method.arithmetic import Array
from banditsgd.method.policies import Knowledge
from banditsgd.support.diagnostics import Wording

SGD_ADVICE = Wording(
    "Use --method auto, or else standardise the features and try another --eta",
    "Use method='auto', or else standardise the features and try another eta",
)


class Diverged(ValueError):
    """The SGD recursion diverged at the row with index `row`, which `place` names for the user."""

    def __init__(self, row: int, place: str = "this row"):
        super().__init__(
            f"the SGD recursion diverged at {place}: its steps are too large for these features. {SGD_ADVICE}"
        )
        self.row, self.place = row, place


class LossFunction(NamedTuple):
    """A loss by its code in `method.losses`, and the quantile τ, which only the quantile loss reads."""

    kind: int
    tau: float


class Estimates(NamedTuple):
    """Each arm's estimate and, under random scaling, V/t with shape (arms, columns, arms, columns)."""

    arms: list[ArmEstimate]
    random_scale: Array | None = None


class Learner(Knowledge, Protocol):
    """An estimator of every arm's coefficients from a stream of rows."""

    def learn(self, table: Array, arms: Array) -> None:
        """Learn rows in order, given the index of each one's arm.

        `table` has shape (columns + 2, rows): the model columns, then the reward, then the weight.
        """

    def learn_one(self, row: list[float], arm: int) -> None:
        """Learn one row, given as its model columns, its reward and its weight."""

    def rows_until_refresh(self) -> list[int] | None:
        """Count the rows that each arm may learn before a policy sees a change. None if it sees each row."""

    def add_column(self) -> None:
        """Add a last model column, which was 0 in all earlier rows."""

    def policy_coefficients(self) -> Array:
        """Return the coefficients by which a policy scores the arms, with shape (arms, columns)."""

    def estimates(self) -> Estimates:
        """Compute the coefficients and covariances to report. This changes nothing that is learned."""

    def to_state(self) -> dict[str, Any]:
        """Return all that has been learned, under the keys of the saved format."""

    def restore(self, state: dict[str, Any]) -> None:
        """Load what `to_state` gave into a new learner with the same settings."""
