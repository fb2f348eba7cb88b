"""The saved state: one JSON object with a format version and a checksum."""

import json
import math
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from banditsgd.support.files import PathLike, write_text

FORMAT, VERSION = "banditsgd-state", 1


def _plain(value: np.ndarray | np.generic) -> Any:
    """Strict JSON has no infinity, so it is written as text, which NumPy reads back."""
    if value.dtype.kind != "f" or np.isfinite(value).all():
        return value.tolist()
    return np.frompyfunc(lambda x: x if math.isfinite(x) else str(x), 1, 1)(value).tolist()


def _text(state: dict[str, Any]) -> str:
    return json.dumps(state, default=_plain, allow_nan=False, separators=(",", ":"))


def write_state(path: PathLike, state: dict[str, Any]) -> None:
    body = _text(state)
    write_text(
        path,
        f'{{"format":"{FORMAT}","version":{VERSION},"crc32":{zlib.crc32(body.encode())},"bandit":{body}}}\n',
    )


def read_state(path: PathLike) -> dict[str, Any]:
    try:
        document = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not a saved state: it is not whole, valid JSON ({error})") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is not a saved state of banditsgd")
    if document.get("version") != VERSION:
        raise ValueError(
            f"{path} has format version {document.get('version')!r}, and this release reads version "
            f"{VERSION}. Upgrade banditsgd"
        )
    state = document.get("bandit")
    if not isinstance(state, dict) or zlib.crc32(
        json.dumps(state, separators=(",", ":")).encode()
    ) != document.get("crc32"):
        raise ValueError(f"{path} is damaged or was edited: its checksum does not match")
    return state
