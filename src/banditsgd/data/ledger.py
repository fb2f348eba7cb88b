"""The files that have been learned, and which rows of a new file repeat them."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any, Self

import numpy as np

from banditsgd.data.fingerprints import LONGEST_ANCHOR, Anchor, Fingerprint, doubled
from banditsgd.method.arithmetic import Array

STANDARD_INPUT = "standard input"
_CHUNK_ROWS = 1 << 18
_COPY_ROWS = 1000  # equal files of this length and one name are one, however little their rows vary
_NOTABLE_ROWS = 20  # a shorter start is shared by chance too often to mention
_MOST_SIGHTINGS = 1000  # of one anchor


class RowCodes:
    """A code for each row of a file, kept on disk so that memory does not grow with the log."""

    def __init__(self, store: IO[bytes]):
        self._store, self.rows = store, 0

    def append(self, codes: Array) -> None:
        self._store.write(codes.data)
        self.rows += len(codes)

    def read(self, start: int, stop: int) -> Array:
        self._store.seek(4 * start)
        return np.frombuffer(self._store.read(4 * (stop - start)), np.uint32)

    def digest(self, start: int, stop: int) -> str:
        digest = hashlib.sha256()
        for first in range(start, stop, _CHUNK_ROWS):
            digest.update(self.read(first, min(first + _CHUNK_ROWS, stop)).data)
        return digest.hexdigest()[:32]

    def sightings(self, anchors: set[Anchor]) -> dict[Anchor, list[int]]:
        """The rows at which each anchor starts."""
        found: dict[Anchor, list[int]] = defaultdict(list)
        longest = max((anchor.rows for anchor in anchors), default=0)
        for first in range(0, self.rows if anchors else 0, _CHUNK_ROWS):
            windows, rows = self.read(first, first + _CHUNK_ROWS + LONGEST_ANCHOR), 1
            while rows < longest and len(windows) > rows:
                windows, rows = doubled(windows, rows), 2 * rows
                if codes := [anchor.code for anchor in anchors if anchor.rows == rows]:
                    hits = np.flatnonzero(np.isin(windows[:_CHUNK_ROWS], np.array(codes, np.uint64)))
                    for row in hits.tolist():
                        if len(starts := found[Anchor(rows, int(windows[row]))]) < _MOST_SIGHTINGS:
                            starts.append(first + row)
        return found


@dataclass
class Repeats:
    """The rows of one file that have been learned before."""

    spans: list[range] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def covered(self, span: range) -> int:
        return sum(len(range(max(old.start, span.start), min(old.stop, span.stop))) for old in self.spans)

    def new_rows(self, first: int, count: int) -> Array:
        """Of a batch that starts at the row `first`."""
        is_new = np.ones(count, dtype=bool)
        for span in self.spans:
            is_new[max(span.start - first, 0) : max(span.stop - first, 0)] = False
        return np.flatnonzero(is_new)


def _anchor(saved: Any) -> Anchor | None:
    return Anchor(*saved) if saved else None


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"


@dataclass(frozen=True)
class Ledger:
    files: tuple[Fingerprint, ...] = ()

    def to_state(self) -> list[dict[str, Any]]:
        return [file._asdict() for file in self.files]

    @classmethod
    def from_state(cls, state: list[dict[str, Any]]) -> Self:
        files = (Fingerprint(**file) for file in state)
        return cls(tuple(file._replace(head=_anchor(file.head), tail=_anchor(file.tail)) for file in files))

    def including(self, new: Fingerprint) -> "Ledger":
        known = any(file._replace(name=new.name) == new for file in self.files)
        return self if known else Ledger((*self.files, new))

    def _overlaps(self, codes: RowCodes) -> Iterator[tuple[Fingerprint, int, bool]]:
        """Each learned file that may lie in this one, the row it would start at, and if an anchor says so."""
        found = codes.sightings(
            {anchor for file in self.files for anchor in (file.head, file.tail) if anchor}
        )
        for file in sorted(self.files, key=lambda file: -file.rows):
            starts = set(found.get(file.head, [])) if file.head else set()
            if file.tail:
                starts |= {row + file.tail.rows - file.rows for row in found.get(file.tail, [])}
            yield from ((file, start, True) for start in sorted(starts))
            if not file.head and 0 not in starts:
                yield file, 0, False

    def repeats(self, name: str, codes: RowCodes) -> Repeats:
        """Refuses a file that shares rows with a learned one, but does not hold that one's rows unchanged."""
        result, sources, broken, unsure = Repeats(), [], [], None
        for file, start, anchored in self._overlaps(codes):
            span = range(max(start, 0), min(stop := start + file.rows, codes.rows))
            if result.covered(span) == len(span):
                continue
            same = len(span) == file.rows and codes.digest(start, stop - 1) == file.digest
            same_last = same and codes.read(stop - 1, stop)[0] == file.last
            is_copy = file.name == name and file.rows == codes.rows >= _COPY_ROWS
            if same and (anchored or (same_last and (file.conclusive or is_copy))):
                for old in result.spans:  # two learned files may share rows
                    span = range(old.stop, span.stop) if span.start in old else span
                    span = range(span.start, old.start) if span.stop - 1 in old else span
                result.spans.append(span)
                sources.append(file.name)
                if not same_last:
                    result.warnings.append(f"row {stop:,} of {name} has changed, and stays as it was learned")
            elif anchored:
                broken.append((file, span))
            elif same_last and (file.rows >= min(codes.rows, _NOTABLE_ROWS) or file.name == name):
                unsure = unsure or file
        for file, span in broken:
            if result.covered(span) < len(span):
                raise ValueError(
                    f"{name} shares rows with {file.name}, already learned, but does not hold all its "
                    f"{_rows(file.rows)} unchanged, so the new rows cannot be told from the old. Give "
                    "only the new rows, start a new state, or give --keep-repeats to learn every row"
                )
        if old_rows := result.covered(range(codes.rows)):
            first, *others = dict.fromkeys(sources)
            learned = f"already learned from {first}" + f" and {len(others):,} more" * bool(others)
            result.warnings.append(
                f"{name} has no new row: its {_rows(old_rows)} were {learned}"
                if old_rows == codes.rows
                else f"{name}: skipped {_rows(old_rows)} {learned}, and read {codes.rows - old_rows:,} new"
            )
        elif unsure:
            result.warnings.append(
                f"{name} starts with the {_rows(unsure.rows)} already learned from {unsure.name}. Rows so "
                "few or so alike could repeat by chance, so they were learned again"
            )
        elif codes.rows and name != STANDARD_INPUT and any(file.name == name for file in self.files):
            result.warnings.append(
                f"a file named {name} was learned before, and none of its rows is recognised in this one, so "
                "all were learned as new. If this is a later export of the same rows, changed, reordered or "
                "summed, they now count twice: start a new state"
            )
        return result
