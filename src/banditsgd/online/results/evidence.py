"""What a result is told of the rows behind it."""

from dataclasses import dataclass, field
from typing import Any

from banditsgd.data.columns import label_text
from banditsgd.data.losses import Losses
from banditsgd.online.results.log_checks import log_warnings
from banditsgd.online.sums.log_sums import LogSums
from banditsgd.support.checks import require_choice


@dataclass(frozen=True)
class Evidence:
    arms: list[Any]
    features: list[str]
    sums: LogSums
    losses: Losses
    unsummed_rows: int = 0  # learned before the state had sums
    target: str | None = None  # the column of a new rule's arms
    target_arms: list[str] = field(default_factory=list)  # every label in it
    log_faults: list[str] | None = None  # after a replay, those of the log that it took its rows from

    def faults(self) -> list[str]:
        return log_warnings(self.sums, self.arms) if self.log_faults is None else list(self.log_faults)


def arm_index(arms: list[Any], arm: object) -> int:
    require_choice("arm", label_text(arm), labels := [label_text(known) for known in arms])
    return labels.index(label_text(arm))
