"""A batch of one column's fields from a file, held as Python objects or as an Arrow array."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa

from banditsgd.data.columns import Column, MissingMarks, Place
from banditsgd.data.numerals import NO_NUMBER, PLAIN, SURE_MARKS, grouping, marks_that_fit, parse, pattern
from banditsgd.data.readers.file_scan import trimmed
from banditsgd.data.readers.text_files import decode, encoding_advice, is_utf8, looks_western
from banditsgd.method.arithmetic import Array

_GAP = f"^(?:{'|'.join(map(re.escape, sorted(NO_NUMBER)))})$"
_TEXT_TYPES = (
    pa.string(),
    pa.large_string(),
    pa.string_view(),
    pa.binary(),
    pa.large_binary(),
    pa.binary_view(),
)
_HAS_SEPARATOR = "[0-9０-９][.,．，]|[.,．，][0-9０-９]"


@dataclass(frozen=True)
class FieldRules:
    """How to read one column's fields, as the options and the rest of its file decide."""

    marks: MissingMarks
    decimal_mark: Callable[[Column], str]  # decided over the whole file, when first needed
    note_western: Callable[[str], None]
    is_label: bool = False  # kept as written, even if it looks like a number
    is_category: bool = False  # by its type in the file
    value_labels: Mapping[Any, str] | None = None  # Stata's names for some of its numeric codes
    blank_is_zero: bool = False


class FileColumn(Column):
    """Fields that are Python objects, as JSON and spreadsheets give. Each conversion is done once."""

    def __init__(self, name: str, values: Any, place: Place, rules: FieldRules):
        super().__init__(name, values, place, marks=rules.marks)
        self.rules = rules
        self.labels_found: list[str] = []
        self.blanks_filled = 0
        self._numbers: list[Array | None] = []  # holds the answer of `plain_numbers`, which may be None
        self._distinct: tuple[Array, list[Any]] | None = None

    def only(self, rows: Array) -> Self:
        """Select rows by their indexes. Errors still name each row's place in the file."""
        return type(self)(self.name, self.values.take(rows), lambda row: self.place(rows[row]), self.rules)

    def texts(self) -> list[str]:
        """The fields that are text."""
        return [value for value in self.values if isinstance(value, str)]

    def _has_separators(self) -> bool:
        """Whether a text field may be a number with a point or a comma, so that the decimal mark matters."""
        return any(mark in text and marks_that_fit(text) for text in self.texts() for mark in ".,．，")

    def decimal_mark(self) -> str:
        """The column's decimal mark in its file. It is looked for only if this batch needs it."""
        return self.rules.decimal_mark(self) if self._has_separators() else "."

    def _find_numbers(self) -> Array | None:
        """Convert the fields to floats if none needs parsing, or else return None."""
        with suppress(OverflowError):
            if set(map(type, self.values)) <= {float, int, bool, type(None)}:
                return self.values.astype(float)
        return None

    def _find_distinct(self) -> tuple[Array, list[Any]]:
        """Number the distinct values in order of appearance. A missing field gets -1."""
        index: dict[Any, int] = {}
        try:
            # True equals 1 as a key, but not as a label.
            codes = [
                -1
                if value is None or value != value
                else index.setdefault((value, value is True or value is False), len(index))
                for value in self.values
            ]
        except TypeError:
            row = next(row for row, value in enumerate(self.values) if isinstance(value, dict | list))
            inner = next(iter(field), None) if isinstance(field := self.values[row], dict) else None
            advice = "" if inner is None else f". Name one, such as {f'{self.name}.{inner}'!r}"
            raise self.error(row, f"holds several values where one belongs{advice}") from None
        return np.array(codes, dtype=np.intp), [value for value, _ in index]

    def plain_numbers(self) -> Array | None:
        self._numbers = self._numbers or [self._find_numbers()]
        return self._numbers[0]

    def distinct(self) -> tuple[Array, list[Any]]:
        self._distinct = self._distinct or self._find_distinct()
        return self._distinct

    def first_codes(self, limit: int) -> Array:
        """Return the codes of `distinct` for the first rows."""
        return self.distinct()[0][:limit]

    def holds_text(self) -> bool:
        return self.rules.is_category or super().holds_text()

    def labels(self) -> tuple[Array, list[str]]:
        codes, self.labels_found = super().labels()
        return codes, self.labels_found

    def numbers(self, words: bool = False, advice: str = "") -> Array:
        """Read the fields as floats, and apply the numeric codes of --missing, and --blank-as-zero."""
        numbers = super().numbers(words, advice)
        for mark in self.marks.missing - SURE_MARKS:  # a code such as -999
            if (code := parse(mark, None)) is not None and (hit := numbers == code).any():
                numbers, self.complete = np.where(hit, math.nan, numbers), False
                self.marks_found.add(mark)
        if self.rules.blank_is_zero:
            self.blanks_filled = int(np.isnan(numbers).sum())
            return np.nan_to_num(numbers, nan=0.0)
        return numbers


class ValueLabelledColumn(FileColumn):
    """Numeric codes with value labels. Read as labels it gives those, and read as numbers, the codes."""

    def _label(self, value: Any) -> Any:
        return (self.rules.value_labels or {}).get(value, value)

    def _find_distinct(self) -> tuple[Array, list[Any]]:
        codes, values = super()._find_distinct()
        return codes, list(map(self._label, values))

    def _find_numbers(self) -> Array | None:
        """Return the codes, or None for categories whose labels are the numbers, such as 1 = "2019"."""
        labels = (self.rules.value_labels or {}).values()
        return (
            None if self.rules.is_category and all(map(PLAIN.fullmatch, labels)) else super()._find_numbers()
        )


def _to_numpy(array: Any, dtype: Any, null: float) -> Array:
    """View a numeric Arrow array as NumPy's, with `null` in the place of each null.

    Arrow's own `to_numpy` imports pandas, which takes longer than reading a large file.
    """
    if not len(array):
        return np.empty(0, dtype)
    span = slice(array.offset, array.offset + len(array))
    values = np.frombuffer(array.buffers()[1], dtype, span.stop)[span]
    if not array.null_count:
        return values
    filled = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")[span]
    return np.where(filled, values, null)


class ArrowColumn(FileColumn):
    """Fields in an Arrow array, as CSV and Parquet give."""

    def _is_text(self) -> bool:
        kind = self.values.type
        kind = kind.value_type if pa.types.is_dictionary(kind) else kind
        return kind in _TEXT_TYPES or pa.types.is_fixed_size_binary(kind)

    def _plain(self) -> Any:
        """The array without dictionary encoding."""
        return self.values.dictionary_decode() if pa.types.is_dictionary(self.values.type) else self.values

    def texts(self) -> list[str]:
        if not self._is_text():
            return []
        fields = self._plain().drop_null().to_pylist()
        return [decode(field) if isinstance(field, bytes) else field for field in fields]

    def _has_separators(self) -> bool:
        import pyarrow.compute as pc  # slow to import, and a clean CSV does not need it

        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            texts = self._plain().cast(pa.string())
            return self._is_text() and bool(pc.any(pc.match_substring_regex(texts, _HAS_SEPARATOR)).as_py())
        return super()._has_separators()

    def _parsed_text(self) -> Any:
        """Parse text fields as floats in one vectorised step. None unless all are numbers or missing."""
        first = [field for field in self.values[:20].to_pylist() if field is not None]
        fields = [decode(field) if isinstance(field, bytes) else field for field in first]
        if any(parse(field, None) is None and not marks_that_fit(field) for field in fields):
            return None
        import pyarrow.compute as pc

        texts, mark = pc.utf8_trim_whitespace(self._plain().cast(pa.string())), self.decimal_mark()
        gaps = pc.match_substring_regex(texts, _GAP, ignore_case=True)
        texts = pc.if_else(gaps, pa.nulls(len(texts), pa.string()), texts)
        if mark == ".":
            with suppress(pa.ArrowInvalid):
                return texts.cast(pa.float64())
        if not pc.all(pc.match_substring_regex(texts, f"^{pattern(mark)}$")).as_py():
            return None
        written = texts.buffers()[2].to_pybytes()
        for separator in filter(lambda separator: separator.encode() in written, grouping(mark)):
            texts = pc.replace_substring(texts, separator, "")
        return pc.replace_substring(texts, ",", ".").cast(pa.float64())

    def _find_numbers(self) -> Array | None:
        """Convert the fields to floats inside Arrow, or return None if some field needs more care."""
        values = self.values
        if values.type == pa.int64():
            return _to_numpy(values, np.int64, np.nan).astype(float)
        if values.type != pa.float64():
            if pa.types.is_nested(values.type):
                return None
            try:
                values = (
                    self._parsed_text() if self._is_text() else self._plain().cast(pa.float64(), safe=False)
                )
            except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
                return None
        return None if values is None else _to_numpy(values, np.float64, np.nan)

    def _decoded(self, codes: Array, raw: list[bytes]) -> list[str]:
        """Decode the distinct byte strings. Rejects those that are neither UTF-8 nor Western text."""
        texts = list(map(decode, raw))
        if not is_utf8(b"\n".join(raw)):
            foreign = [code for code, field in enumerate(raw) if not is_utf8(field)]
            if garbled := [code for code in foreign if not looks_western(texts[code])]:
                advice = encoding_advice([raw[code] for code in garbled])
                row = int((codes == garbled[0]).argmax())
                raise self.error(row, f"the text is neither UTF-8 nor Western. {advice}")
            self.rules.note_western(texts[foreign[0]])
        return [trimmed(text) if '"' in text else text for text in texts]

    def _find_distinct(self) -> tuple[Array, list[Any]]:
        """Factorise the fields inside Arrow, and decode the distinct ones that are bytes."""
        kind = self.values.type
        if pa.types.is_nested(kind):
            raise self.error(0, f"holds several values where one belongs: {kind}")
        try:
            ready = kind == pa.dictionary(pa.int32(), pa.binary())
            encoded = self.values if ready else self._plain().dictionary_encode()
            codes, values = _to_numpy(encoded.indices, np.int32, -1), encoded.dictionary.to_pylist()
        except (pa.ArrowNotImplementedError, OverflowError):
            raise self.error(0, f"holds {kind}, where a number or a label belongs") from None
        if values and all(type(value) is bytes for value in values):
            return codes, self._decoded(codes, values)
        return codes, ["" if value is None or value != value else value for value in values]

    def first_codes(self, limit: int) -> Array:
        # Decoding the distinct values, which `distinct` also does, takes far longer than finding the codes.
        if self.values.type == pa.dictionary(pa.int32(), pa.binary()):
            return _to_numpy(self.values[:limit].indices, np.int32, -1)
        if self.values.type in (pa.int64(), pa.float64()):
            return _to_numpy(self.values[:limit].dictionary_encode().indices, np.int32, -1)
        return super().first_codes(limit)

    def only(self, rows: Array) -> Self:
        # Decoded first, so that the labels of the other rows go too.
        return type(self)(self.name, self._plain().take(rows), lambda row: self.place(rows[row]), self.rules)


def file_column(name: str, fields: Any, place: Place, rules: FieldRules) -> FileColumn:
    """Wrap the fields in the class of column that suits their container."""
    if rules.value_labels:
        return ValueLabelledColumn(name, fields, place, rules)
    return (FileColumn if isinstance(fields, np.ndarray) else ArrowColumn)(name, fields, place, rules)
