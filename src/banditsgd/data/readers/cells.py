"""Column names and cells as files hold them."""

import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from banditsgd.data.columns import Column, Place
from banditsgd.method.arithmetic import Array
from banditsgd.support.checks import suggestion

ENCODED_TEXT = pa.dictionary(pa.int32(), pa.binary())


def decode(raw: bytes) -> str:
    """UTF-8, or else the Windows code page that Excel writes in western locales."""
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def trimmed(cell: str) -> str:
    """Without stray spaces, or the quotes that a space before them hid from the parser."""
    text = cell.strip()
    hidden = cell[:1].isspace() and len(text) > 1 and text[0] == text[-1] == '"'
    return text[1:-1].strip() if hidden else text


def name_key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", trimmed(name)).casefold().split())


def locate(wanted: Sequence[str], header: Sequence[str], where: str) -> list[int]:
    """The position of each wanted column. Case and spaces matter only where they tell two columns apart."""
    positions = []
    for name in wanted:
        found = [index for index, cell in enumerate(header) if trimmed(cell) == name]
        found = found or [index for index, cell in enumerate(header) if name_key(cell) == name_key(name)]
        if not found:
            raise ValueError(f"{where} has no column {name!r}. {suggestion(name, map(trimmed, header))}")
        if len(found) > 1:
            raise ValueError(f"{where} has {len(found)} columns named {name!r}")
        positions.append(found[0])
    return positions


def is_filled(array: Any) -> Array:
    if not array.null_count:
        return np.ones(len(array), dtype=bool)
    bits = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].astype(bool)


def _to_numpy(array: Any, dtype: Any, null: float) -> Array:
    """Arrow's own `to_numpy` imports pandas, which takes longer than reading a large file."""
    if not len(array):
        return np.empty(0, dtype)
    values = np.frombuffer(array.buffers()[1], dtype)[array.offset : array.offset + len(array)]
    return np.where(is_filled(array), values, null) if array.null_count else values


class ArrowColumn(Column):
    def __init__(self, name: str, values: Any, place: Place, decimal_comma: bool = False):
        plain = pa.types.is_dictionary(values.type) and values.type != ENCODED_TEXT
        super().__init__(name, values.dictionary_decode() if plain else values, place)
        self.decimal_comma = decimal_comma

    def decimal_mark(self) -> str:
        return "," if self.decimal_comma else "."

    def plain_numbers(self) -> Array | None:
        values = self.values
        if values.type == pa.float64():
            return _to_numpy(values, np.float64, np.nan)
        import pyarrow.compute as pc  # slow to import, and a clean CSV does not need it

        try:
            if self.decimal_comma:
                values = pc.replace_substring(pc.replace_substring(values, ".", "?"), ",", ".")
            return _to_numpy(values.cast(pa.float64(), safe=False), np.float64, np.nan)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return None

    def distinct(self) -> tuple[Array, list[Any]]:
        kind = self.values.type
        if pa.types.is_nested(kind) or pa.types.is_temporal(kind):
            raise self.error(0, f"holds {kind}, where a number or a label belongs")
        encoded = self.values if kind == ENCODED_TEXT else self.values.dictionary_encode()
        values = [
            trimmed(decode(value)) if isinstance(value, bytes) else value
            for value in encoded.dictionary.to_pylist()
        ]
        return _to_numpy(encoded.indices, np.int32, -1), ["" if value != value else value for value in values]
