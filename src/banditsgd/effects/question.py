"""The options that shape a report. They change nothing that is learned."""

from dataclasses import dataclass, field
from typing import Any, Self

from banditsgd.data.stored_fields import StoredFields
from banditsgd.effects.split import Split, checked_split
from banditsgd.support.checks import as_builtin, require_count, require_number

_STORED = StoredFields("level", "reference", "control", "anytime")
_STORED_IF_SET = StoredFields("minimize", "split")  # so that earlier releases still open the other states


@dataclass
class Question:
    """The confidence level and the other options of a report, validated."""

    level: float = 0.95
    reference: dict[str, str] = field(default_factory=dict)
    control: Any = None
    anytime: int | None = None
    minimize: bool = False
    split: Split | None = None

    def __post_init__(self) -> None:
        self.level, self.anytime, self.minimize = map(as_builtin, (self.level, self.anytime, self.minimize))
        require_number("level", self.level, 0, 1)
        if self.anytime is not None:
            require_count("anytime, the planned number of rows,", self.anytime, 1)
            require_number("anytime, the planned number of rows,", self.anytime, 0, 1e18)
        if not isinstance(self.minimize, bool):
            raise ValueError(f"minimize must be True or False, not {self.minimize!r}")
        self.split = checked_split(self.split)

    def to_state(self) -> dict[str, Any]:
        return _STORED.save(self) | {key: value for key, value in _STORED_IF_SET.save(self).items() if value}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return cls(**_STORED.load(state), **_STORED_IF_SET.load(state))
