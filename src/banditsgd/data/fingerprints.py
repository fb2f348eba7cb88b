"""A short description of a file's rows, by which they can be recognised in another file.

It is made from the cells' values, so it survives a change of format, compression or column order.
"""

import hashlib
import math
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from banditsgd.data.columns import WORDS, Column, label_text
from banditsgd.data.numerals import marks_that_fit, parse
from banditsgd.method.arithmetic import Array

LONGEST_ANCHOR = 4096
# Evidence, in bits, that equal rows are no accident: at a file's start, and anywhere in a file.
_CONCLUSIVE_BITS, _ANCHOR_BITS = 20, 64
_ROW_FACTOR, _WINDOW_FACTOR = np.uint32(0x9E3779B1), np.uint64(0x9E3779B97F4A7C15)


class Anchor(NamedTuple):
    """A run of rows at one end of a file, varied enough not to recur by chance."""

    rows: int  # a power of two
    code: int


class Fingerprint(NamedTuple):
    name: str
    rows: int
    digest: str  # of all rows but the last, which may have been half written
    last: int
    conclusive: bool  # whether another file could hardly start with the same rows by chance
    head: Anchor | None
    tail: Anchor | None


def _key(value: object, decimal: str | None) -> float:
    text = label_text(value)
    number = WORDS.get(text.casefold(), parse(text, decimal if isinstance(value, str) else None))
    return zlib.crc32(text.encode(errors="replace")) >> 8 if number is None else number


def cell_keys(column: Column, is_label: bool) -> Array:
    """A float for each cell, NaN if empty. Single precision hides the last digits, which exports round."""
    numbers = None if is_label else column.plain_numbers()
    with np.errstate(all="ignore"):
        if numbers is None:
            codes, values = column.distinct()
            numeric = not is_label and any(marks_that_fit(str(value)) for value in values)
            decimal = column.decimal_mark() if numeric and not column.holds_text() else None
            keys = np.array([*(_key(value, decimal) for value in values), math.nan], np.float32).take(codes)
        else:
            keys = numbers.astype(np.float32)
        keys += np.float32(0)  # -0 becomes 0
    return keys


def row_codes(keys: Sequence[Array]) -> Array:
    codes = np.zeros(len(keys[0]), np.uint32)
    for column in keys:
        codes ^= column.view(np.uint32)
        codes *= _ROW_FACTOR
        codes ^= codes >> 15
    return codes


def doubled(windows: Array, rows: int) -> Array:
    """From the code of each run of `rows` rows, the code of each run twice as long."""
    left = windows[:-rows].astype(np.uint64) * _WINDOW_FACTOR
    return (left ^ (left >> np.uint64(29))) + windows[rows:]


def _run_lengths(keys: Array) -> Array:
    return np.diff(np.flatnonzero(keys.view(np.uint32)[1:] != keys.view(np.uint32)[:-1]), prepend=-1)


def _evidence(keys: Array, has_count: bool) -> float:
    """Roughly, the bits that chance put into these rows. Rows of `keys` are the arm, the reward and the rest.

    What a design could fix counts for nothing: arms in turn, whole-numbered features, rewards that are all 0.
    """
    arm_runs, reward_runs = _run_lengths(keys[0]), _run_lengths(keys[1])
    # A long run counts for little more than a short one, since sorting makes them.
    bits = np.log2(arm_runs.clip(max=4)).sum() + np.log2(2 * reward_runs.clip(max=16)).sum()
    bits += 3 * max(len(set(keys[1].view(np.uint32).tolist())) - 2, 0)
    with np.errstate(all="ignore"):
        bits += 2 * len(set(keys[keys > np.floor(keys)].tolist()))
        return float(bits + (np.nansum(np.log2(1 + np.abs(keys[2]))) / 2 if has_count else 0))


class Fingerprinter:
    """Takes the cells' keys batch by batch: the arm's, the reward's, any count's, then the features'."""

    def __init__(self, name: str, has_count: bool):
        self._name, self._has_count = name, has_count
        self._digest, self._last, self.rows = hashlib.sha256(), np.empty(0, np.uint32), 0
        self._head: list[Array] = []
        self._tail: list[Array] = []

    def add(self, keys: Sequence[Array]) -> Array:
        """Returns a code for each row."""
        codes = row_codes(keys)
        self._digest.update(self._last.data)
        self._digest.update(codes[:-1].data)
        self._last = codes[-1:]
        if self.rows < LONGEST_ANCHOR:
            self._head.append(np.array([column[:LONGEST_ANCHOR] for column in keys]))
        end = np.array([column[-LONGEST_ANCHOR:] for column in keys])
        self._tail = [
            end if len(codes) >= LONGEST_ANCHOR else np.hstack([*self._tail, end])[:, -LONGEST_ANCHOR:]
        ]
        self.rows += len(codes)
        return codes

    def _anchor(self, keys: Array, at_end: bool) -> Anchor | None:
        windows, rows = row_codes(list(keys)), 1
        while 2 * rows <= min(keys.shape[1], LONGEST_ANCHOR):
            windows, rows = doubled(windows, rows), 2 * rows
            if _evidence(keys[:, -rows:] if at_end else keys[:, :rows], self._has_count) >= _ANCHOR_BITS:
                return Anchor(rows, int(windows[-1 if at_end else 0]))
        return None

    def finish(self) -> Fingerprint:
        start = np.hstack(self._head)
        head, tail = self._anchor(start, False), self._anchor(self._tail[0], True)
        conclusive = _evidence(start, self._has_count) >= _CONCLUSIVE_BITS
        digest = self._digest.hexdigest()[:32]
        return Fingerprint(self._name, self.rows, digest, int(self._last[0]), conclusive, head, tail)
