"""A column of a user's table, read as numbers or as labels."""

import datetime
import math
import re
import unicodedata
import uuid
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from banditsgd.data.numerals import DOUBTFUL_MARKS, FORMATTED, PLAIN, SURE_MARKS, marks_that_fit, parse
from banditsgd.method.arithmetic import Array
from banditsgd.support.checks import suggestion

LARGEST = 1e50  # squares of products of such numbers still fit in a float
Place = Callable[[int], str]  # from a row's index to where the user finds it, such as "line 12"

WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_LARGEST_SINGLE = 2.0**24  # from here on, single precision holds whole numbers only
_MOST_DIGITS = 100  # of a decimal that is written out in full
_MOST_RESPELLED = 1000  # a column with more labels holds ids, and no arms or levels
_DATA = re.compile(r"[-+]?[.,]?\d[-+\d.,:/ eET]*|(?i:true|false|yes|no)")  # a number, a date or a truth value
_WHOLE = re.compile(r"-?\d+\.0")


@dataclass(frozen=True)
class MissingMarks:
    """Missing-value codes: those read as missing, and ambiguous ones kept as labels with a warning."""

    missing: frozenset[str] = SURE_MARKS
    doubtful: frozenset[str] = DOUBTFUL_MARKS


# For values from a program, which has None for a missing one: every mark is kept as a label, with a warning.
LITERAL = MissingMarks(frozenset(), SURE_MARKS | DOUBTFUL_MARKS)


def all_in_range(numbers: Array) -> bool:
    """Test quickly that all numbers are finite and within ±LARGEST. It may wrongly say False, never True."""
    flat = numbers.ravel(order="K")
    with np.errstate(all="ignore"):
        return bool(flat @ flat < LARGEST**2)


def _float_text(value: float) -> str:
    """Write a float briefly. A single-precision 0.1, which widens to 0.10000000149011612, is "0.1"."""
    if value.is_integer():
        return str(int(value))
    if abs(value) < _LARGEST_SINGLE and float(single := np.float32(value)) == value:
        shortest = float(str(single))
        if shortest == float(f"{shortest:.7g}"):
            return str(shortest)
    return str(value)


def _decimal_text(value: Decimal) -> str:
    """Write a decimal as the equal int or float is written, whatever its scale: 0E-9 is "0"."""
    if not value.is_finite() or abs(value.adjusted()) > _MOST_DIGITS:
        return str(value)
    if value == value.to_integral_value():
        return str(int(value))
    text = _float_text(float(value))
    return text if Decimal(str(float(value))) == value else f"{value:f}".rstrip("0")


def _bytes_text(value: bytes) -> str:
    """Write bytes as the text that they hold, or else as a UUID if there are 16, or else in hexadecimal."""
    with suppress(UnicodeDecodeError):
        if (text := value.decode()).isprintable():
            return text.strip()
    return str(uuid.UUID(bytes=bytes(value))) if len(value) == 16 else value.hex()


def label_text(value: object) -> str:
    """Write a label as text. A number is one label in any type: 1, 1.0, "1.0" and Decimal("1.00") are "1"."""
    if type(value) is str:
        text = value.strip()
    elif type(value) is int:  # as a column of a million ids may be
        return str(value)
    elif isinstance(value, float | np.floating):
        return _float_text(float(value))
    elif isinstance(value, Decimal):
        return _decimal_text(value)
    elif isinstance(value, bytes):
        text = _bytes_text(value)
    elif isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    else:
        text = str(value).strip()
    if not text.isascii():
        return unicodedata.normalize("NFC", text)
    if text[-1:] in "eE" and text.lower() in ("true", "false"):
        return text.lower()
    return text[:-2] if text[-2:] == ".0" and _WHOLE.fullmatch(text) else text


def plain_number(text: str) -> str:
    """Rewrite text that is a number as `label_text` writes that number. Other text is returned as it is."""
    with suppress(InvalidOperation):
        return _decimal_text(Decimal(text)) if PLAIN.fullmatch(text.lower()) else text
    return text


def known_spelling(label: str, known: Collection[str]) -> str:
    """Return the one `known` label that is the same number as `label`, such as "0.10" for "0.1".

    If `label` is itself known, or no single known label equals it, it is returned as it is.
    """
    if label in known:
        return label
    number = plain_number(label)
    equal = [other for other in known if plain_number(other) == number]
    return equal[0] if len(equal) == 1 else label


def label_order(value: object) -> tuple[float, str]:
    """A sort key for labels: numbers by value, then text alphabetically."""
    text = str(value)
    return (float(text) if PLAIN.fullmatch(text) else math.inf, text)


class Column:
    """A named column that can be read as numbers or as labels, with errors that name the row.

    Its values are an array, a Series or a list. Columns from files override `plain_numbers` and `distinct`.
    """

    def __init__(
        self, name: str, values: Any, place: Place, complete: bool = False, marks: MissingMarks = LITERAL
    ):
        self.name, self.place, self.marks = name, place, marks
        self.complete = complete  # known to hold finite numbers and no missing value
        self.values: Any = np.array(values, dtype=object) if isinstance(values, list | tuple) else values
        self.marks_found: set[str] = set()  # of either kind, once `labels` has been called
        # The labels learned so far. A value of a numeric type takes the spelling of the one that it equals.
        self.known_labels: Collection[str] = ()

    def __len__(self) -> int:
        return len(self.values)

    def plain_numbers(self) -> Array | None:
        """Return the values as floats, with NaN where empty, or None if they would need parsing."""
        dtype = self.values.dtype
        if getattr(dtype, "kind", "O") not in "fiub":
            return None
        if isinstance(dtype, np.dtype):
            return np.asarray(self.values, dtype=float)
        return self.values.to_numpy(float, na_value=np.nan)  # pandas' types that allow a missing value

    def distinct(self) -> tuple[Array, list[Any]]:
        """Factorise the values: return each row's code, or -1 where empty, and the value of each code."""
        import pandas as pd  # slow to import, and reading a CSV does not need it

        try:
            codes, values = pd.factorize(self.values)
        except TypeError:
            row = next(
                row
                for row, value in enumerate(self.values)
                if isinstance(value, dict | set | list) or np.ndim(value)
            )
            raise self.error(row, "holds several values where one belongs") from None
        return codes, values.tolist()

    def decimal_mark(self) -> str | None:
        """The decimal mark of numbers that are written as text. None admits plain numbers only."""
        return None

    def error(self, row: int, problem: str) -> ValueError:
        """Make an error that names the column and the row's place."""
        return ValueError(f"column {self.name!r}, {self.place(int(row))}: {problem}")

    def refuse(self, wrong: Array, values: Array, problem: str) -> None:
        """Raise an error for the first row where `wrong` is true, if any, and quote its value."""
        if wrong.any():
            raise self.error(row := int(wrong.argmax()), f"{values[row]:.12g} {problem}")

    def _parse(self, value: object, decimal: str | None) -> float | None:
        """Read one value as a number. Returns NaN if it is missing, and None if it is not a number."""
        if isinstance(value, bool | np.bool_):
            return float(value)
        if not isinstance(value, str):
            return parse(str(value), None)
        return math.nan if value.strip() in self.marks.missing else parse(value, decimal)

    def holds_text(self) -> bool:
        """Whether the column is categorical: by its type, or because most of its values are not numbers.

        So one bad value in a column of numbers is an error later, and does not make it categorical.
        """
        if getattr(getattr(self.values, "dtype", None), "name", "") == "category":
            return True
        if self.plain_numbers() is not None:
            return False
        codes, values = self.distinct()
        text_majority = 0
        for value, count in zip(values, np.bincount(codes[codes >= 0], minlength=len(values)), strict=True):
            parsed, text = self._parse(value, None), str(value).strip()
            if parsed is None and not FORMATTED.fullmatch(text) and not marks_that_fit(text):
                text_majority += count
            elif parsed is None or not math.isnan(parsed):
                text_majority -= count
        return text_majority > 0

    def _parsed(self, words: bool, advice: str) -> Array:
        """Parse each distinct value as a number, and reject the first row that holds none."""
        codes, values = self.distinct()
        known, decimal = WORDS if words else {}, self.decimal_mark()
        parsed = [known.get(str(value).strip().casefold(), self._parse(value, decimal)) for value in values]
        if (wrong := np.array([value is None for value in parsed] + [False])[codes]).any():
            text = str(values[codes[row := int(wrong.argmax())]]).strip()
            mark = "comma" if decimal == "," else "point"
            if decimal and marks_that_fit(text):
                advice = f" in a column that is read with a decimal {mark}"
            elif FORMATTED.fullmatch(text):
                advice = f". Write it with a decimal {mark} and no unit or thousands separator"
            raise self.error(row, f"{text[:60]!r} is not a number{advice}")
        return np.array([*parsed, math.nan], dtype=float)[codes]

    def numbers(self, words: bool = False, advice: str = "") -> Array:
        """Read the column as finite floats, with NaN where empty.

        `words` admits true, false, yes and no. `advice` ends the error for a value that is not a number.
        """
        numbers = self.plain_numbers()
        if numbers is None:
            numbers = self._parsed(words, advice)
        self.complete = self.complete or all_in_range(numbers)
        if not self.complete:
            self.refuse(np.abs(numbers) > LARGEST, numbers, f"is infinite or beyond ±{LARGEST:g}")
        return numbers

    def labels(self) -> tuple[Array, list[str]]:
        """Read the column as labels: return each row's code, or -1 where empty, and each code's text."""
        codes, values = self.distinct()
        texts = list(map(label_text, values))
        if self.known_labels and len(texts) <= _MOST_RESPELLED:
            texts = [
                known_spelling(text, self.known_labels)
                if isinstance(value, float | np.floating | Decimal)
                else text
                for value, text in zip(values, texts, strict=True)
            ]
        present = set(texts)
        self.marks_found = present & (self.marks.missing | self.marks.doubtful)
        empty = self.marks.missing | {""}
        if len(present) == len(texts) and not present & empty:
            return codes.astype(np.intp), texts
        index: dict[str, int] = {}
        merged = [-1 if text in empty else index.setdefault(text, len(index)) for text in texts]
        return np.array([*merged, -1])[codes], list(index)


def missing_column_advice(name: str, header: Collection[object]) -> str:
    """Suggest the column that was meant or, if the header looks like a row of data, say that."""
    advice = suggestion(name, header)
    values = [text for text in map(str, header) if _DATA.fullmatch(text.strip())]
    if values and advice.startswith("Known"):
        return (
            f"Its column names include {values[0][:40]!r}, so the file may have no header. Add a first line "
            f"that names the columns. {advice}"
        )
    return advice
