"""The earlier way to read one file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from banditsgd.data.rows import Roles as NewRoles
from banditsgd.data.rows import Rows


@dataclass(frozen=True)
class Roles:
    arm: str
    reward: str
    features: list[str]
    propensity: str | None = None
    categorical: Sequence[str] = ()


def read_rows(log: Any, roles: Roles) -> Iterator[Rows]:
    return log.rows(NewRoles(roles.arm, roles.reward, roles.features, roles.propensity), roles.categorical)
