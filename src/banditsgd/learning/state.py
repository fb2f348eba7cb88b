"""The saved state: what it holds, and its file, one JSON object with a format version and a checksum."""

import json
import math
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from banditsgd.data.columns import label_text
from banditsgd.data.dropped_rows import DroppedRows
from banditsgd.data.rows import Outcomes
from banditsgd.data.stored_fields import StoredFields
from banditsgd.learning.reward_model import RewardModel
from banditsgd.method.policies import (
    POLICIES,
    EpsilonGreedy,
    Exponential,
    FlooredPolicy,
    ModifiedEpsilonGreedy,
    Policy,
    Thompson,
)
from banditsgd.support.checks import as_builtin, as_whole, require_choice, require_count, require_number
from banditsgd.support.diagnostics import Option
from banditsgd.support.files import PathLike

Split = str | dict[str, float]  # "equal", or each arm's share by its label
_STORED_QUESTION = StoredFields("level", "reference", "control", "anytime")
_STORED_IF_SET = StoredFields("minimize", "split")  # so that earlier releases still open the other states


_MAX_THOMPSON_ARMS = 500  # its probabilities take time and memory in the square of the arms
_STORED_POLICIES: dict[type[Policy], StoredFields] = {
    EpsilonGreedy: StoredFields("epsilon", "decay"),
    ModifiedEpsilonGreedy: StoredFields("epsilon", "decay"),
    Exponential: StoredFields("floor"),
    Thompson: StoredFields("floor"),
}
_STORED_COLUMNS = StoredFields(
    "command", "arm", "reward", "propensity", "cluster", "count_column", "target", "chances", "target_chances"
)
_DEFAULT_POLICY = {"name": "epsilon-greedy", "epsilon": 0.1, "decay": 0.0}  # that of a `Bandit`

FORMAT, VERSION = "banditsgd-state", 3


def checked_split(split: object) -> Split | None:
    """Validate a user's planned split, and write its arms as text."""
    if split is None or (isinstance(split, str) and split == "equal"):
        return None if split is None else "equal"
    if not hasattr(split, "items") or len(dict(split.items())) < 2:
        raise ValueError(f"{Option('split')} takes 'equal' or the shares of two or more arms, not {split!r}")
    shares: dict[str, float] = {}
    for arm, share in split.items():
        if (label := label_text(arm)) in shares:
            raise ValueError(f"{Option('split')} names arm {label!r} twice")
        require_number(f"the share of arm {label!r} in {Option('split')}", share, 0, 1e50)
        shares[label] = float(share)
    return shares


@dataclass
class Question:
    """The confidence level and the other options of a report, validated. None changes what is learned."""

    level: float = 0.95
    reference: dict[str, str] = field(default_factory=dict)
    control: Any = None
    anytime: int | None = None
    minimize: bool = False
    split: Split | None = None

    def __post_init__(self) -> None:
        self.level, self.minimize = as_builtin(self.level), as_builtin(self.minimize)
        self.anytime = as_whole(self.anytime)
        require_number("level", self.level, 0, 1)
        if self.anytime is not None:
            require_count("anytime, the planned number of rows,", self.anytime, 1)
            require_number("anytime, the planned number of rows,", self.anytime, 0, 1e18)
        if not isinstance(self.minimize, bool):
            raise ValueError(f"minimize must be True or False, not {self.minimize!r}")
        self.split = checked_split(self.split)

    def to_state(self) -> dict[str, Any]:
        return _STORED_QUESTION.save(self) | {
            key: value for key, value in _STORED_IF_SET.save(self).items() if value
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return cls(**_STORED_QUESTION.load(state), **_STORED_IF_SET.load(state))


class LogColumns(NamedTuple):
    """The command that made a state and the log's columns that it read, which a later run must match."""

    command: str
    arm: str
    reward: str
    propensity: str | None = None
    cluster: str | None = None
    count_column: str | None = None
    target: str | None = None
    chances: str | None = None
    target_chances: str | None = None


@dataclass
class SavedState:
    """The contents of a state file.

    `fit` and `compare` choose no arms, so a state that they start has no policy and no random stream. Its
    file names the default policy, for a `Bandit` that loads it.
    """

    model: RewardModel
    policy: Policy | None = None
    is_seeded: bool = False
    stream: Any = None  # the result of `Random.getstate`, which is written only if it came from a seed
    source: LogColumns | None = None
    question: Question = field(default_factory=Question)
    files: list[Any] | None = None  # the saved record of the files that have been learned

    def __post_init__(self) -> None:
        policy, arms = self.policy, len(self.model.arms)
        if policy is not None and not isinstance(policy, Policy):
            raise ValueError(f"policy must be a policy such as EpsilonGreedy(0.1), not {policy!r}")
        if isinstance(policy, FlooredPolicy) and policy.floor * arms > 1:
            raise ValueError(f"a floor of {policy.floor:g} for each of {arms} arms adds up to more than 1")
        if isinstance(policy, Thompson) and arms > _MAX_THOMPSON_ARMS:
            raise ValueError(f"there are {arms:,} arms, and Thompson's limit is {_MAX_THOMPSON_ARMS}")

    @property
    def has_custom_policy(self) -> bool:
        """Whether the policy is of a user's class, which JSON cannot hold."""
        return self.policy is not None and type(self.policy) not in _STORED_POLICIES

    def _policy_record(self) -> dict[str, Any] | None:
        if self.policy is None:
            return _DEFAULT_POLICY
        stored = _STORED_POLICIES.get(type(self.policy))
        return {"name": self.policy.name, **stored.save(self.policy)} if stored else None

    def to_text(self) -> str:
        """Write the state in the saved format. A custom policy is left out."""
        own = {
            "policy": self._policy_record(),
            "seeded": self.is_seeded,
            "random": self.stream if self.is_seeded else None,
            "source": _STORED_COLUMNS.save(self.source) if self.source else {},
            "question": self.question.to_state(),
            "files": self.files,
        }
        return state_text(self.model.to_state() | own)

    @classmethod
    def from_text(cls, text: str | bytes, name: object, custom_policy: Policy | None = None) -> Self:
        """Undo `to_text`, for any format version. `name` stands for the text in an error."""
        state, policy = _parse_state(text, name), custom_policy
        if state["fits"] and (saved := state["policy"]):
            require_choice("saved policy", saved["name"], POLICIES)
            kind = POLICIES[saved["name"]]
            policy = kind(**_STORED_POLICIES[kind].load(saved))
        source = LogColumns(**_STORED_COLUMNS.load(state["source"])) if state["source"] else None
        # Older states lack the key "seeded". Of those, only `replay`'s are sure to have had a seed.
        is_seeded = bool(state["random"]) and state.get("seeded", state["source"].get("command") == "replay")
        model, question = RewardModel.from_state(state), Question.from_state(state["question"])
        return cls(model, policy, is_seeded, state["random"], source, question, state["files"])

    @classmethod
    def read(cls, path: PathLike) -> Self:
        return cls.from_text(Path(path).read_bytes(), path)


def _to_lists(value: np.ndarray | np.generic) -> Any:
    """Turn an array into lists. Strict JSON has no infinity, so that becomes text, which NumPy reads back."""
    if value.dtype.kind != "f" or np.isfinite(value).all():
        return value.tolist()
    return np.frompyfunc(lambda x: x if math.isfinite(x) else str(x), 1, 1)(value).tolist()


def state_text(state: dict[str, Any]) -> str:
    """Write a state as JSON, with the format's name, its version and a checksum."""
    body = json.dumps(state, default=_to_lists, allow_nan=False, separators=(",", ":"))
    return (
        f'{{"format":"{FORMAT}","version":{VERSION},"crc32":{zlib.crc32(body.encode())},"bandit":{body}}}\n'
    )


def _from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """Migrate version 1, which lacks the sums for `compare`, the files learned, and why rows were dropped."""
    return state | {
        "losses": DroppedRows(state["left_out"]).to_state(),
        "outcomes": list(Outcomes.of_failure_code(state["failure_code"])),
        "fits": True,
        "sums": None,
        "unsummed_rows": state["learner"]["steps"] if state["learner"] else 0,
        "target_arms": [],
        "log_faults": [] if state["source"].get("command") == "replay" else None,
        "question": {},
        "files": None,
    }


def _from_version_2(state: dict[str, Any]) -> dict[str, Any]:
    """Migrate version 2, which lacks per-arm probabilities, stochastic targets and the propensity histogram.

    Its other missing fields have defaults where they are defined.
    """
    if sums := state["sums"]:
        lacking = ("bin_rows", "bin_weights", "rule_moments", "rule_rows", "rule_not_zero")
        clusters = sums["clusters"] and sums["clusters"] | {"sample": [[], [], []]}
        sums = sums | {"cells": sums["cells"] | dict.fromkeys(lacking), "clusters": clusters}
    return state | {"sums": sums, "eligibility": None}


def _parse_state(text: str | bytes, name: object) -> dict[str, Any]:
    """Check a saved state, and migrate it to today's version. `name` stands for it in an error."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is not a saved state: it is not whole, valid JSON ({error})") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{name} is not a saved state of banditsgd")
    if (version := document.get("version", 0)) not in range(1, VERSION + 1):
        raise ValueError(
            f"{name} has format version {version!r}, and this release reads up to version {VERSION}. "
            "Upgrade banditsgd"
        )
    state = document.get("bandit")
    checksum = zlib.crc32(json.dumps(state, separators=(",", ":")).encode())
    if not isinstance(state, dict) or checksum != document.get("crc32"):
        raise ValueError(f"{name} is damaged or was edited: its checksum does not match")
    for migrate in (_from_version_1, _from_version_2)[int(version) - 1 :]:
        state = migrate(state)
    return state
