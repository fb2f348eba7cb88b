"""The files that a saved state has learned, known by their content."""

from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Ledger:
    entries: tuple[Any, ...] = ()

    def to_state(self) -> list[Any]:
        return list(self.entries)

    @classmethod
    def from_state(cls, state: list[Any]) -> Self:
        return cls(tuple(state))
