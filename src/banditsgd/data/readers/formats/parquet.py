"""Parquet files, with their structs, their categories, and the columns that their folders' names hold."""

import base64
import mmap
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from banditsgd.data.columns import label_text
from banditsgd.data.readers.file_scan import BATCH_ROWS, FieldBatch, FileScan, name_key
from banditsgd.data.readers.text_files import decode, is_utf8, looks_western

_SHORTEST_ID = 8  # bytes
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x1f]")


def _fields(fields: Any, parents: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yield the path and the type of each column, and of each field of a struct at any depth."""
    for field in fields:
        yield (*parents, field.name), field.type
        if pa.types.is_struct(field.type):
            yield from _fields(field.type, (*parents, field.name))


def _categorical_names(table: Any) -> set[str]:
    """Name the columns that were categories when the file was written.

    Parquet has no such type but ENUM, so writers record it in the Arrow schema or in pandas' metadata. Arrow
    itself restores only categories of text.
    """
    stored = (table.metadata.metadata or {}).get(b"ARROW:schema")
    schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(stored))) if stored else table.schema_arrow
    described = (table.schema_arrow.pandas_metadata or {}).get("columns", [])
    return (
        {".".join(path) for path, kind in _fields(schema) if pa.types.is_dictionary(kind)}
        | {column["name"] for column in described if column.get("pandas_type") == "categorical"}
        | {column.path for column in table.schema if column.logical_type.type == "ENUM"}
    )


def _is_several_files(path: Path, metadata: Any) -> bool:
    """Whether one file ends and another begins after the data that the last footer describes.

    Arrow reads files that were joined end to end as the first of them, if their layouts agree.
    """
    if not metadata.num_row_groups:
        return False
    last = metadata.row_group(metadata.num_row_groups - 1).column(metadata.num_columns - 1)
    end = (last.dictionary_page_offset or last.data_page_offset) + last.total_compressed_size
    with path.open("rb") as raw, mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ) as content:
        # A file ends with its footer's length, whose last byte is 0, and with the letters that start one.
        return content.find(b"\0PAR1PAR1", end, len(content) - metadata.serialized_size) >= 0


def _holds_binary_ids(array: Any) -> bool:
    """Whether the values are bytes of one length that are not text, as UUIDs and hashes are."""
    if pa.types.is_fixed_size_binary(array.type):
        return True
    if array.type not in (pa.binary(), pa.large_binary(), pa.binary_view()):
        return False
    values = [value for value in array[:100].to_pylist() if value]
    if len(lengths := set(map(len, values))) != 1 or min(lengths) < _SHORTEST_ID:
        return False
    return any(
        _CONTROL_BYTE.search(value) or not (is_utf8(value) or looks_western(decode(value)))
        for value in values
    )


def _values(batch: Any, path: tuple[str, ...]) -> Any:
    """Take a column, or a field of a struct, from a batch. Binary ids are written as text."""
    top, *inner = path
    array = batch[top]
    for name in inner:
        array = array.flatten()[array.type.get_field_index(name)]
    if isinstance(array, pa.ExtensionArray) and array.type.extension_name == "arrow.uuid":
        array = array.storage
    if _holds_binary_ids(array):
        return np.array([label_text(value) if value else None for value in array.to_pylist()], object)
    return array


def read_parquet(scan: FileScan) -> Iterator[FieldBatch]:
    """Yield the wanted columns in batches. One that the file lacks may come from a folder `name=value`."""
    from pyarrow import parquet  # slow to import

    file = scan.file
    with pa.OSFile(str(file.path)) as raw:
        with file.damage_reported("Parquet file"):
            table = parquet.ParquetFile(raw, pre_buffer=False, buffer_size=1 << 20)
            paths = [path for path, _ in _fields(table.schema_arrow)]
            categorical = _categorical_names(table)
            if _is_several_files(file.path, table.metadata):
                raise ValueError("several files are joined end to end. Pass each separately")
        stored = list(map(".".join, paths))
        keys = set(map(name_key, stored))
        partition = {name: value for name, value in file.partition().items() if name_key(name) not in keys}
        header = [*stored, *partition]
        found = [header[position] for position in scan.locate(header, file.name)]
        for name, column in zip(scan.wanted, found, strict=True):
            if column in categorical or (column in partition and column in file.text_partitions):
                scan.categorical.add(name)
            if column in partition:
                scan.decimal_marks[name] = "."
            if column in file.partition() and name in (scan.arm, scan.reward):
                scan.notes[f"order by {name}"] = (
                    f"the folders group the rows by {name!r}, so they are not in time order. "
                    "That order matters to replay, SGD, adaptive weights and the checks of drift"
                )
        path_of = dict(zip(stored, paths, strict=True))
        with file.damage_reported("Parquet file"):
            for batch in table.iter_batches(BATCH_ROWS, columns=sorted(set(found) - set(partition))):
                batch.validate(full=True)
                numbers = scan.count_rows(len(batch))
                scan.reached(raw.size() * numbers.stop // (table.metadata.num_rows + 1))
                values = [
                    pa.repeat(pa.scalar(partition[column], pa.string()), len(batch))
                    if column in partition
                    else _values(batch, path_of[column])
                    for column in found
                ]
                yield FieldBatch(values, "row", numbers)
