"""The model behind `Bandit` and the commands, which learns a batch of rows whole or not at all."""

import copy
from bisect import bisect_left
from typing import Any, Self

import numpy as np

from banditsgd.data.columns import Place, label_order, label_text
from banditsgd.data.dropped_rows import DroppedRows
from banditsgd.data.model_columns import INTERCEPT, ModelColumns
from banditsgd.data.rows import CheckedRows, Labels, Outcomes, Rows, check_rows, take
from banditsgd.estimators.learner import Diverged, Learner
from banditsgd.estimators.newton.arm import CAPACITY
from banditsgd.estimators.newton.learner import NewtonLearner
from banditsgd.learning.fit_settings import (
    MAX_ARMS,
    FitSettings,
    columns_after,
    require_distinct,
    require_known_arms,
    require_room_for_coefficients,
    require_room_for_labels,
    require_room_for_random_scaling,
)
from banditsgd.learning.log_sums import LogSums, PendingRows, RowBlock
from banditsgd.method.arithmetic import Array
from banditsgd.method.losses import LOSSES
from banditsgd.method.weights import row_weight, weight_exponent
from banditsgd.support.diagnostics import Wording

UNLOGGED_ARM = ""  # among a stochastic policy's arms, one that has no row and so no known label
_BLOCK_VALUES = 1 << 17  # rows are encoded in blocks of this many numbers, which stay in cache


class RewardModel:
    """All that has been learned from rows: the sums for `compare` and, if `fits`, each arm's coefficients."""

    def __init__(self, settings: FitSettings, arms: list[Any], fits: bool = True, capacity: int = CAPACITY):
        """Start with no rows. Under "auto", an arm's fit is the offline one for its first `capacity` rows."""
        if len(arms) > MAX_ARMS:
            raise ValueError(f"there are {len(arms):,} arms, and the limit is {MAX_ARMS}")
        require_distinct("arm", [label_text(arm) for arm in arms])
        if fits and settings.intercept and INTERCEPT in settings.features:
            raise ValueError(
                f"a feature is named {INTERCEPT!r}, as the constant term is. Rename it or, if it is that "
                f"constant, use {Wording('--no-intercept', 'intercept=False')}"
            )
        self.settings, self.arms, self.fits, self._capacity = settings, arms, fits, capacity
        self.gamma = weight_exponent(settings.weight)
        self.model_columns = ModelColumns(
            settings.features, settings.intercept, dict.fromkeys(settings.categorical, True)
        )
        # Both are made when the first row shows which features are text.
        self.learner: Learner | None = None
        self._sums: LogSums | None = None
        self.dropped, self.outcomes = DroppedRows(), Outcomes()
        self.unsummed_rows = 0
        self.log_faults: list[str] | None = None
        self.eligibility: dict[str, Any] | None = None  # `compare`'s saved record of unavailable arms
        self.target_arms: list[str] = []  # every arm that a target policy picks
        self._pending = PendingRows()

    def start(
        self, features: list[Array | Labels], has_target: bool = False, has_clusters: bool = False
    ) -> None:
        """Fix which features are text, and make the sums and the learner, unless earlier rows have."""
        if self._sums is None:
            self.model_columns.start(features)
            self._make_sums_and_learner(has_target, has_clusters)

    def _make_sums_and_learner(self, has_target: bool, has_clusters: bool) -> None:
        settings, columns = self.settings, len(self.model_columns.columns)
        is_linear = self.fits and settings.loss == "linear"
        self._sums = LogSums(
            len(self.arms), columns - settings.intercept, has_target, has_clusters, is_linear
        )
        shared = (len(self.arms), columns, LOSSES.index(settings.loss), settings.tau, settings.intercept)
        if self.fits and settings.method == "sgd":
            from banditsgd.estimators.sgd.learner import SgdLearner  # Numba is slow to import

            self.learner = SgdLearner(*shared, settings.eta, settings.burn_in)
        elif self.fits:
            self.learner = NewtonLearner(*shared, self._capacity)

    def _weights(self, propensity: Any) -> Any:
        """Return the paper's weight (K·p)^γ for one propensity or an array of them."""
        # K cancels in the method "auto", whose arms need not be known in advance.
        return row_weight(propensity, len(self.arms) if self.settings.method == "sgd" else 1, self.gamma)

    def arm_indices(self, labels: Labels) -> Array:
        """Return each row's index in `arms`, or -1 for a label that is not an arm."""
        index = {label_text(arm): position for position, arm in enumerate(self.arms)}
        return np.array([index.get(label, -1) for label in labels.values], dtype=int)[labels.codes]

    def check(self, rows: Rows, new_arms: bool = False, needs_propensity: bool = True) -> CheckedRows:
        """Read the rows' values, and reject the batch if it cannot be learned. This changes nothing."""
        if needs_propensity and self.gamma and rows.propensity is None:
            raise ValueError(f"the weight {self.settings.weight!r} needs a propensity column")
        arms = [label_text(arm) for arm in self.arms]
        for column in (rows.arm, rows.target):
            if column is not None:
                column.known_labels = arms
        for column in rows.features:
            column.known_labels = self.model_columns.levels.get(column.name, {})
        is_binary, is_text = self.settings.loss == "logistic", self.model_columns.known_kinds()
        # A fit's coefficients are those of the features as given. In a comparison they only remove noise.
        checked = check_rows(rows, is_text, is_binary, self.outcomes, keeps_gaps=not self.fits)
        if not new_arms:
            require_known_arms(rows, checked, arms)
        require_room_for_labels(rows.arm, checked.arm, checked, arms)
        if rows.target is not None and checked.target is not None:
            require_room_for_labels(rows.target, checked.target, checked, self.target_arms)
        columns = columns_after(rows, checked, self.model_columns)
        require_room_for_coefficients(len(arms) + len(checked.arm.first_rows(set(arms))), columns)
        require_room_for_random_scaling(self.settings, len(arms) * columns)
        return checked

    def learn(self, checked: CheckedRows, place: Place = "row {}".format) -> None:
        """Learn rows that passed `check`. `place` names one of them, by its index before the check."""
        self._flush_pending()
        # Only the recursion can fail midway.
        before = copy.deepcopy(vars(self)) if self.settings.method == "sgd" else None
        try:
            if len(checked.kept):
                self._learn_kept(checked)
        except Diverged as failure:
            vars(self).update(before or {})
            raise Diverged(failure.row, place(int(checked.kept[failure.row]))) from None
        self.dropped, self.outcomes = self.dropped + checked.dropped, checked.outcomes

    def _learn_kept(self, checked: CheckedRows) -> None:
        """Make room for new arms and levels as they appear, and learn the rows."""
        has_target = checked.target is not None or checked.target_chances is not None
        self.start(checked.features, has_target, checked.cluster is not None)
        assert self._sums is not None
        for arm in checked.arm.first_rows({label_text(arm) for arm in self.arms}):
            position = bisect_left(self.arms, label_order(arm), key=label_order)
            self._sums.add_arm(position)
            self.arms.insert(position, arm)
            if self.learner:
                assert isinstance(self.learner, NewtonLearner)
                self.learner.add_arm(position)
        if checked.dropped.filled or self.model_columns.gap_columns:
            gaps = checked.dropped.filled
            for _ in range(self.model_columns.allow_gaps(checked.features, gaps, not self._sums.rows)):
                self._sums.add_feature_column()
        arms, done = self.arm_indices(checked.arm), 0
        on_target = self._on_target(checked, arms)
        # A new column starts at its own first row, so that batching cannot change the result.
        for row, feature, level in self.model_columns.new_levels(checked.features):
            self._learn_blocks(checked, arms, on_target, range(done, row))
            width, done = len(self.model_columns.columns), row
            self.model_columns.add_level(feature, level)
            if len(self.model_columns.columns) > width:
                self._sums.add_feature_column()
                if self.learner:
                    self.learner.add_column()
        self._learn_blocks(checked, arms, on_target, range(done, len(arms)))

    def _on_target(self, checked: CheckedRows, arms: Array) -> Array | None:
        """Return a target policy's probability of each row's logged arm, and record the arms it picks."""
        if checked.target is not None:
            self.target_arms += checked.target.first_rows(self.target_arms)
            return self.arm_indices(checked.target) == arms
        if (rule := checked.target_chances) is None:
            return None
        picked = [arm for arm, chances in zip(rule.arms, rule.table, strict=True) if chances.any()]
        picked += [UNLOGGED_ARM] if rule.unassigned.any() else []
        self.target_arms = list(dict.fromkeys([*self.target_arms, *picked]))
        return rule.of(rule.positions(checked.arm.values)[checked.arm.codes])

    def _learn_blocks(self, checked: CheckedRows, arms: Array, on_target: Array | None, rows: range) -> None:
        """Encode a range of rows with no new level, and pass it to the learner and the sums."""
        assert self._sums is not None
        columns = len(self.model_columns.columns)
        height = columns + 2  # the learner's table ends in the reward and the weight
        for first in rows[:: (size := _BLOCK_VALUES // height)]:
            block = slice(first, min(first + size, rows.stop))
            table = np.empty((height, block.stop - first))
            self.model_columns.matrix([take(values, block) for values in checked.features], table[:columns])
            others = (arms, checked.reward, checked.propensity, checked.count, on_target, checked.cluster)
            part = RowBlock(
                table[self.settings.intercept : columns], *(take(column, block) for column in others)
            )
            if self.learner:
                table[columns], table[columns + 1] = (
                    part.reward,
                    self._weights(part.propensity) if self.gamma else 1.0,
                )
                try:
                    self.learner.learn(table, part.arms)
                except Diverged as error:
                    raise Diverged(first + error.row) from None
            self._sums.add(part)

    def learn_one(self, row: list[float], arm: int, reward: float, propensity: float | None) -> None:
        """Learn one checked row with no new level. `row` holds its model columns, and is altered."""
        assert self.learner is not None
        row += reward, self._weights(propensity) if self.gamma else 1.0
        self.learner.learn_one(row, arm)
        if self._pending.append(row, arm, propensity):
            self._flush_pending()

    def _flush_pending(self) -> None:
        """Add the single rows that were buffered to the sums for `compare`."""
        if self._sums is not None:
            self._pending.flush(self._sums, self.settings.intercept)

    def sums(self) -> LogSums:
        """Return the sums of the rows so far, or raise an error if there are no rows."""
        self._flush_pending()
        if self._sums is None or not self._sums.rows + self.unsummed_rows:
            cause = f": each one had a missing value. It {'; '.join(self.dropped.warnings())}"
            raise ValueError("the model has no rows yet" + (cause if self.dropped.total else ""))
        return self._sums

    def to_state(self) -> dict[str, Any]:
        self._flush_pending()
        return {
            "settings": self.settings.to_state(),
            "arms": self.arms,
            "fits": self.fits,
            "encoding": self.model_columns.to_state(),
            "losses": self.dropped.to_state(),
            "outcomes": list(self.outcomes),
            "unsummed_rows": self.unsummed_rows,
            "log_faults": self.log_faults,
            "target_arms": self.target_arms,
            "eligibility": self.eligibility,
            "learner": self.learner and self.learner.to_state(),
            "sums": self._sums and self._sums.to_state(),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        model = cls(FitSettings.from_state(state["settings"]), state["arms"], state["fits"])
        model.model_columns = ModelColumns.from_state(state["encoding"])
        model.dropped, model.outcomes = DroppedRows.from_state(state["losses"]), Outcomes(*state["outcomes"])
        model.unsummed_rows, model.log_faults = state["unsummed_rows"], state["log_faults"]
        model.eligibility = state["eligibility"]
        model.restore_sums_and_learner(state)
        return model

    def restore_sums_and_learner(self, state: dict[str, Any]) -> None:
        """Load the parts of a saved state that exist only once a row has been learned."""
        self.target_arms, sums = state["target_arms"], state["sums"]
        if sums or state["learner"]:
            self._make_sums_and_learner(bool(self.target_arms), bool(sums and sums["clusters"]))
        if self.learner:
            self.learner.restore(state["learner"])
        if self._sums and sums:
            self._sums.restore(sums)
