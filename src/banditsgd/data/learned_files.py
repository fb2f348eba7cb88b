"""The files that have been learned, and which rows of a new file repeat them.

A file's fingerprint is made from its values, so it survives a change of format, compression or column order.
"""

import hashlib
import math
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple, Self

import numpy as np

from banditsgd.data.columns import WORDS, Column, label_text
from banditsgd.data.numerals import marks_that_fit, parse
from banditsgd.data.readers.options import flag
from banditsgd.data.stored_fields import StoredFields
from banditsgd.method.arithmetic import Array
from banditsgd.support.text import counted

LONGEST_RUN = 4096
# The random bits that rows need for a match to be no accident: at a file's start, and anywhere in a file.
_CONCLUSIVE_BITS, _END_RUN_BITS = 20, 64
_ROW_FACTOR, _WINDOW_FACTOR = np.uint32(0x9E3779B1), np.uint64(0x9E3779B97F4A7C15)

STANDARD_INPUT = "standard input"
_CHUNK_ROWS = 1 << 18
_COPY_ROWS = 1000  # equal files of this length and one name are one, however little their rows vary
_NOTABLE_ROWS = 20  # a shorter start is shared by chance too often to mention
_MOST_MATCHES = 1000  # of one run, in one file
_STORED = StoredFields("name", "rows", "digest", "last", "conclusive", "head", "tail")


class EndRun(NamedTuple):
    """The hash of a file's first or last rows: enough of them that they would not recur by chance."""

    rows: int  # a power of two
    code: int  # the hash of those rows


class Fingerprint(NamedTuple):
    """What a state keeps of a learned file, in order to recognise its rows later."""

    name: str
    rows: int
    digest: str  # of all rows but the last, which may have been half written
    last: int  # the hash of the last row
    conclusive: bool  # whether another file could hardly start with the same rows by chance
    head: EndRun | None
    tail: EndRun | None


def _key(value: object, decimal: str | None) -> float:
    """Return a value as a number if it is one, and otherwise a hash of its text."""
    text = label_text(value)
    number = WORDS.get(text.casefold(), parse(text, decimal if isinstance(value, str) else None))
    return zlib.crc32(text.encode(errors="replace")) >> 8 if number is None else number


def value_keys(column: Column, is_label: bool) -> Array:
    """Reduce each value to a float that does not depend on the file's format, or NaN if it is empty.

    Single precision hides the last digits, which exports round.
    """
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


def row_hashes(keys: Sequence[Array]) -> Array:
    """Hash each row to 32 bits, given the keys of each column."""
    codes = np.zeros(len(keys[0]), np.uint32)
    for column in keys:
        codes ^= column.view(np.uint32)
        codes *= _ROW_FACTOR
        codes ^= codes >> 15
    return codes


def hash_doubled_runs(windows: Array, rows: int) -> Array:
    """From the hash of every run of `rows` consecutive rows, compute that of every run twice as long."""
    left = windows[:-rows].astype(np.uint64) * _WINDOW_FACTOR
    return (left ^ (left >> np.uint64(29))) + windows[rows:]


def _run_lengths(keys: Array) -> Array:
    """The length of each stretch of equal keys, but for the last one."""
    return np.diff(np.flatnonzero(keys.view(np.uint32)[1:] != keys.view(np.uint32)[:-1]), prepend=-1)


def _random_bits(keys: Array, has_count: bool) -> float:
    """Estimate roughly how many bits of randomness these rows hold, and so how unlikely a repeat is.

    `keys` has a row for each column: the arm, the reward, any count, then the features. What an experimenter
    could fix counts for nothing: arms in turn, whole-numbered features, rewards that are all 0.
    """
    arms, rewards, *others = keys
    arm_runs, reward_runs = _run_lengths(arms), _run_lengths(rewards)
    # A long run counts for little more than a short one, since sorting makes them.
    bits = np.log2(arm_runs.clip(max=4)).sum() + np.log2(2 * reward_runs.clip(max=16)).sum()
    bits += 3 * max(len(set(rewards.view(np.uint32).tolist())) - 2, 0)
    with np.errstate(all="ignore"):
        bits += 2 * len(set(keys[keys > np.floor(keys)].tolist()))
        if has_count:
            counts, *_ = others
            bits += np.nansum(np.log2(1 + np.abs(counts))) / 2
    return float(bits)


class Fingerprinter:
    """Builds a file's fingerprint batch by batch."""

    def __init__(self, name: str, has_count: bool):
        self._name, self._has_count = name, has_count
        self._digest, self._last, self.rows = hashlib.sha256(), np.empty(0, np.uint32), 0
        self._head: list[Array] = []
        self._tail: list[Array] = []

    def add(self, keys: Sequence[Array]) -> Array:
        """Add a batch's keys, in the order that `_random_bits` expects, and return its row hashes."""
        codes = row_hashes(keys)
        self._digest.update(self._last.data)
        self._digest.update(codes[:-1].data)
        self._last = codes[-1:]
        if self.rows < LONGEST_RUN:
            self._head.append(np.array([column[:LONGEST_RUN] for column in keys]))
        end = np.array([column[-LONGEST_RUN:] for column in keys])
        self._tail = [end if len(codes) >= LONGEST_RUN else np.hstack([*self._tail, end])[:, -LONGEST_RUN:]]
        self.rows += len(codes)
        return codes

    def _end_run(self, keys: Array, at_end: bool) -> EndRun | None:
        """Hash the fewest first or last rows that would not recur by chance. None if all of them might."""
        windows, rows = row_hashes(list(keys)), 1
        while 2 * rows <= min(keys.shape[1], LONGEST_RUN):
            windows, rows = hash_doubled_runs(windows, rows), 2 * rows
            if _random_bits(keys[:, -rows:] if at_end else keys[:, :rows], self._has_count) >= _END_RUN_BITS:
                return EndRun(rows, int(windows[-1 if at_end else 0]))
        return None

    def finish(self) -> Fingerprint:
        """Make the fingerprint of all the rows that were added."""
        start = np.hstack(self._head)
        head, tail = self._end_run(start, False), self._end_run(self._tail[0], True)
        conclusive = _random_bits(start, self._has_count) >= _CONCLUSIVE_BITS
        digest = self._digest.hexdigest()[:32]
        return Fingerprint(self._name, self.rows, digest, int(self._last[0]), conclusive, head, tail)


class RowHashes:
    """The hash of each row of a file, kept on disk so that memory does not grow with the log."""

    def __init__(self, store: IO[bytes]):
        self._store, self.rows = store, 0

    def append(self, hashes: Array) -> None:
        self._store.write(hashes.data)
        self.rows += len(hashes)

    def read(self, start: int, stop: int) -> Array:
        """Read back the hashes of the rows from `start` up to `stop`."""
        self._store.seek(4 * start)
        return np.frombuffer(self._store.read(4 * (stop - start)), np.uint32)

    def digest(self, start: int, stop: int) -> str:
        """Hash the rows from `start` up to `stop`, as a fingerprint's `digest` does."""
        digest = hashlib.sha256()
        for first in range(start, stop, _CHUNK_ROWS):
            digest.update(self.read(first, min(first + _CHUNK_ROWS, stop)).data)
        return digest.hexdigest()[:32]

    def find_runs(self, runs: set[EndRun]) -> dict[EndRun, list[int]]:
        """Find the rows of this file at which each of `runs`, the ends of learned files, starts."""
        found: dict[EndRun, list[int]] = defaultdict(list)
        longest = max((run.rows for run in runs), default=0)
        for first in range(0, self.rows if runs else 0, _CHUNK_ROWS):
            windows, rows = self.read(first, first + _CHUNK_ROWS + LONGEST_RUN), 1
            while rows < longest and len(windows) > rows:
                windows, rows = hash_doubled_runs(windows, rows), 2 * rows
                if hashes := [run.code for run in runs if run.rows == rows]:
                    hits = np.flatnonzero(np.isin(windows[:_CHUNK_ROWS], np.array(hashes, np.uint64)))
                    for row in hits.tolist():
                        if len(starts := found[EndRun(rows, int(windows[row]))]) < _MOST_MATCHES:
                            starts.append(first + row)
        return found


@dataclass
class Repeats:
    """The rows of one file that have been learned before."""

    spans: list[range] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def covered(self, span: range) -> int:
        """Count the rows of `span` that have been learned."""
        return sum(len(range(max(old.start, span.start), min(old.stop, span.stop))) for old in self.spans)

    def new_rows(self, first: int, count: int) -> Array:
        """The indexes of the rows not yet learned, within a batch of `count` that starts at row `first`."""
        is_new = np.ones(count, dtype=bool)
        for span in self.spans:
            is_new[max(span.start - first, 0) : max(span.stop - first, 0)] = False
        return np.flatnonzero(is_new)


def _end_run(saved: Any) -> EndRun | None:
    """Restore a run from the list that a saved state holds, if there is one."""
    return EndRun(*saved) if saved else None


@dataclass(frozen=True)
class LearnedFiles:
    """The fingerprints of the files that a state has learned."""

    files: tuple[Fingerprint, ...] = ()

    def to_state(self) -> list[dict[str, Any]]:
        return [_STORED.save(file) for file in self.files]

    @classmethod
    def from_state(cls, state: list[dict[str, Any]]) -> Self:
        files = (Fingerprint(**_STORED.load(file)) for file in state)
        return cls(tuple(file._replace(head=_end_run(file.head), tail=_end_run(file.tail)) for file in files))

    def including(self, new: Fingerprint) -> "LearnedFiles":
        """Return the record with one more file, unless it has the same rows under any name."""
        known = any(file._replace(name=new.name) == new for file in self.files)
        return self if known else LearnedFiles((*self.files, new))

    def _overlaps(self, hashes: RowHashes) -> Iterator[tuple[Fingerprint, int, bool]]:
        """Yield each learned file that may lie within a new one, longest first.

        With it come the row at which it would start, and whether its first or last rows were found there.
        """
        found = hashes.find_runs({run for file in self.files for run in (file.head, file.tail) if run})
        for file in sorted(self.files, key=lambda file: -file.rows):
            starts = set(found.get(file.head, [])) if file.head else set()
            if file.tail:
                starts |= {row + file.tail.rows - file.rows for row in found.get(file.tail, [])}
            yield from ((file, start, True) for start in sorted(starts))
            if not file.head and 0 not in starts:
                yield file, 0, False

    def repeats(self, name: str, hashes: RowHashes) -> Repeats:
        """Find which rows of a new file have been learned, and format the warnings about them.

        Rejects a file that shares rows with a learned one, but does not hold all that one's rows unchanged.
        """
        result, matched_names, broken, unsure = Repeats(), [], [], None
        for file, start, run_matches in self._overlaps(hashes):
            span = range(max(start, 0), min(stop := start + file.rows, hashes.rows))
            if result.covered(span) == len(span):
                continue
            same = len(span) == file.rows and hashes.digest(start, stop - 1) == file.digest
            same_last = same and hashes.read(stop - 1, stop)[0] == file.last
            is_copy = file.name == name and file.rows == hashes.rows >= _COPY_ROWS
            if same and (run_matches or (same_last and (file.conclusive or is_copy))):
                for old in result.spans:  # two learned files may share rows
                    span = range(old.stop, span.stop) if span.start in old else span
                    span = range(span.start, old.start) if span.stop - 1 in old else span
                result.spans.append(span)
                matched_names.append(file.name)
                if not same_last:
                    result.warnings.append(f"row {stop:,} of {name} has changed, and stays as it was learned")
            elif run_matches:
                broken.append((file, span))
            elif same_last and (file.rows >= min(hashes.rows, _NOTABLE_ROWS) or file.name == name):
                unsure = unsure or file
        for file, span in broken:
            if result.covered(span) < len(span):
                raise ValueError(
                    f"{name} shares rows with {file.name}, already learned, but does not hold all its "
                    f"{counted(file.rows, 'row')} unchanged, so new rows cannot be distinguished from old "
                    f"ones. Pass only the new rows, start a new state, or use {flag('--keep-repeats')} to "
                    "learn every row"
                )
        if old_rows := result.covered(range(hashes.rows)):
            first, *others = dict.fromkeys(matched_names)
            more = f" and {len(others):,} more" if others else ""
            skipped, learned = counted(old_rows, "row"), f"already learned from {first}{more}"
            result.warnings.append(
                f"{name} has no new row: its {skipped} were {learned}"
                if old_rows == hashes.rows
                else f"{name}: skipped {skipped} {learned}, and read {hashes.rows - old_rows:,} new"
            )
        elif unsure:
            result.warnings.append(
                f"{name} starts with the {counted(unsure.rows, 'row')} already learned from {unsure.name}. "
                "So few or such uniform rows could match by coincidence, so they were learned again"
            )
        elif hashes.rows and name != STANDARD_INPUT and any(file.name == name for file in self.files):
            result.warnings.append(
                f"a file named {name} was learned before, and none of its rows is recognised in this one, so "
                "all were learned as new. If this is a later export of the same rows, changed, reordered or "
                "summed, they now count twice: start a new state"
            )
        return result
