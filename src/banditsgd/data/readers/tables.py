"""Read a table of logged rows in batches, in whichever format its content shows."""

import codecs
import io
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from banditsgd.data.columns import Column
from banditsgd.data.readers.cells import ArrowColumn, decode, locate, name_key
from banditsgd.data.readers.delimited import read_delimited
from banditsgd.data.readers.opening import Source
from banditsgd.data.rows import Rows
from banditsgd.support.progress import progress_bar

_BATCH_ROWS = 16_384


@dataclass(frozen=True)
class Roles:
    """Which column plays which part."""

    arm: str
    reward: str
    features: list[str]
    propensity: str | None = None
    categorical: Sequence[str] = ()

    def __post_init__(self) -> None:
        for role, name in (("arm", self.arm), ("reward", self.reward)):
            if name in self.features or self.arm == self.reward:
                raise ValueError(f"column {name!r} is the {role}, and cannot play a second part")

    @property
    def names(self) -> list[str]:
        return [
            self.arm,
            self.reward,
            *self.features,
            *([] if self.propensity is None else [self.propensity]),
        ]


def _numbered(word: str, numbers: Sequence[int], row: int) -> str:
    return f"{word} {numbers[row]}"


def _read_parquet(source: Source, wanted: Sequence[str], stream: Any) -> Iterator[list[Column]]:
    from pyarrow import parquet  # slow to import

    try:
        file = parquet.ParquetFile(stream, pre_buffer=False, buffer_size=1 << 20)
        header = file.schema_arrow.names
        actual = [header[position] for position in locate(wanted, header, source.name)]
        before = 0
        for batch in file.iter_batches(_BATCH_ROWS, columns=sorted(set(actual))):
            place = partial(_numbered, "row", range(before + 1, before + len(batch) + 1))
            yield [ArrowColumn(name, batch[found], place) for name, found in zip(wanted, actual, strict=True)]
            before += len(batch)
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"{source.name} is a damaged Parquet file ({error})") from None


def _json_object(source: Source, number: int, line: str) -> dict[str, Any]:
    try:
        record = json.loads(decode(line.encode("latin-1").removeprefix(codecs.BOM_UTF8)))
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict):
        raise ValueError(
            f"{source.name}, line {number}: not a whole JSON object. JSON Lines has one on each line"
        )
    return record


def _read_json_lines(source: Source, wanted: Sequence[str], stream: Any) -> Iterator[list[Column]]:
    lines = (
        (number, line) for number, line in enumerate(io.TextIOWrapper(stream, "latin-1"), 1) if line.strip()
    )
    seen: dict[str, None] = {}
    while batch := list(islice(lines, _BATCH_ROWS)):
        records = [_json_object(source, number, line) for number, line in batch]
        seen |= dict.fromkeys(key for record in records for key in record)
        place, columns = partial(_numbered, "line", [number for number, _ in batch]), []
        for name in wanted:
            keys = sorted(
                (key for key in seen if name_key(key) == name_key(name)), key=lambda key: key != name
            )
            if not keys:
                locate([name], list(seen), source.name)
            values = (next((record[key] for key in keys if key in record), None) for record in records)
            columns.append(Column(name, np.fromiter(values, object, len(records)), place))
        yield columns


def read_columns(source: Source, wanted: Sequence[str], labels: Sequence[str]) -> Iterator[list[Column]]:
    """Batches of the wanted columns. A long read shows a progress bar on a terminal."""
    head = source.head(1 << 16).removeprefix(codecs.BOM_UTF8).lstrip()
    if not head:
        raise ValueError(f"{source.name} is empty")
    is_json = head.startswith(b"{") or (head.startswith(b"[") and head[1:].lstrip().startswith(b"{"))
    rows = position = 0
    files = []

    def open_stream() -> Any:
        # Arrow reads ahead in a thread of its own, which must not call back into Python.
        files.append(raw := pa.OSFile(str(source.path)))
        return pa.CompressedInputStream(raw, "gzip") if source.is_gzip() else raw

    if head.startswith(b"PAR1") or is_json:
        batches = (_read_json_lines if is_json else _read_parquet)(source, wanted, open_stream())
    else:
        batches = read_delimited(source, wanted, open_stream, labels)
    with progress_bar(source.path.stat().st_size, "B") as advance:
        try:
            for columns in batches:
                rows += len(columns[0])
                yield columns
                position, before = position if files[-1].closed else files[-1].tell(), position
                advance(position - before)
        except OSError as error:
            raise ValueError(f"{source.name} is truncated or damaged ({error})") from None
    if not rows:
        raise ValueError(f"{source.name} is empty: it has a header and no rows")


def read_rows(source: Source, roles: Roles) -> Iterator[Rows]:
    for arm, reward, *others in read_columns(source, roles.names, [roles.arm, *roles.categorical]):
        yield Rows(
            others[: len(roles.features)], arm, reward, None if roles.propensity is None else others[-1]
        )
