"""The saved state: one JSON object with a format version and a checksum."""

import json
import math
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from banditsgd.data.dropped_rows import DroppedRows
from banditsgd.data.outcomes import Outcomes
from banditsgd.support.files import PathLike

FORMAT, VERSION = "banditsgd-state", 3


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


def parse_state(text: str | bytes, name: object) -> dict[str, Any]:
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


def read_state(path: PathLike) -> dict[str, Any]:
    return parse_state(Path(path).read_bytes(), path)
