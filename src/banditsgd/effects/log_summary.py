"""The summary of a log from which results are computed."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from banditsgd.data.columns import known_spelling, label_text
from banditsgd.data.dropped_rows import DroppedRows
from banditsgd.effects.adaptive import AdaptiveValues
from banditsgd.effects.eligibility import Eligibility
from banditsgd.effects.log_checks import log_faults
from banditsgd.estimators.interval_checks import lookalike_warnings
from banditsgd.learning.log_sums import LogSums
from banditsgd.learning.reward_model import RewardModel
from banditsgd.support.checks import require_choice
from banditsgd.support.diagnostics import Diagnostic, worded


@dataclass(frozen=True)
class LogSummary:
    """A log's arms, features and sums, with counts of the excluded rows."""

    arms: list[Any]
    features: list[str]
    levels: Mapping[str, Iterable[str]]  # of each categorical feature
    sums: LogSums
    dropped: DroppedRows
    unsummed_rows: int  # learned before the state had sums
    target: str | None  # the name of a target policy: its column, or the prefix of its probabilities
    target_arms: list[str]  # every arm that it picks
    log_faults: list[str] | None  # after a replay, those of the log that it took its rows from
    reward: str | None  # the name of its column
    eligibility: Eligibility | None  # if the log gives every arm's probability
    # The rest is known only while the log is at hand, and not from a saved state.
    adaptive: AdaptiveValues | None = None
    dependent_rows: Diagnostic | None = None  # duplicates, or clusters that were not named
    extreme_places: Mapping[tuple[str, float], str] = field(default_factory=dict)  # by arm and reward

    def faults(self) -> list[str]:
        """Say which checks the log fails."""
        if self.log_faults is not None:
            return list(self.log_faults)
        if self.eligibility and not self.eligibility.has_common_rows:
            return []  # its own diagnostics say why the counts cannot fit
        return worded(
            log_faults(self.sums, self.arms, self.eligibility.min_probability if self.eligibility else None)
        )

    def lookalikes(self) -> Iterator[Diagnostic]:
        """Warn of arms or levels whose labels differ in letter case only."""
        yield from lookalike_warnings("arms", self.arms)
        for name, levels in self.levels.items():
            yield from lookalike_warnings(f"in column {name!r}, the levels", levels)


def summarise(model: RewardModel, target: str | None = None, reward: str | None = None) -> LogSummary:
    """Gather the sums and counts of a model's rows, or raise an error if there are no rows.

    `target` and `reward` are the names that a report gives to the target policy and to the reward.
    """
    return LogSummary(
        list(model.arms),
        model.settings.features,
        model.model_columns.levels,
        model.sums(),
        model.dropped,
        model.unsummed_rows,
        target,
        model.target_arms,
        model.log_faults,
        reward,
        Eligibility.from_state(model.eligibility) if model.eligibility else None,
    )


def arm_index(arms: list[Any], arm: object) -> int:
    """Find an arm by its label, or raise an error that suggests the nearest one."""
    labels = [label_text(known) for known in arms]
    require_choice("arm", label := known_spelling(label_text(arm), labels), labels)
    return labels.index(label)
