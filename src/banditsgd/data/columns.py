"""A column of a user's table, read as numbers or as labels."""

import math
import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np

from banditsgd.method.arithmetic import Array

LARGEST = 1e50  # squares of products of such numbers still fit in a float
Place = Callable[[int], str]  # from a row's index to where the user finds it, such as "line 12"

_NO_NUMBER = {"na", "n/a", "#n/a", "nan", "null", "none"}
_WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.ASCII)
_FORMATTED = re.compile(r"[-+(]?[$€£¥]?\s?[-+]?\d[\d.,'’\s]*[%$€£¥)]?")


def all_in_range(numbers: Array) -> bool:
    """A quick test, in one pass, that can only err towards False."""
    flat = numbers.ravel(order="K")
    with np.errstate(all="ignore"):
        return bool(flat @ flat < LARGEST**2)


def label_text(value: object) -> str:
    """A label as text. 1, 1.0 and "1.0" are the same label, since tools save them in all three ways."""
    text = unicodedata.normalize("NFC", str(value).strip())
    if text.casefold() in ("true", "false"):
        return text.casefold()
    return text.partition(".")[0] if re.fullmatch(r"-?\d+\.0", text) else text


def label_order(value: object) -> tuple[float, str]:
    """Numbers by value, then text alphabetically."""
    text = str(value)
    return (float(text) if _NUMBER.fullmatch(text) else math.inf, text)


class Column:
    """Values in an array, a Series or a list. Readers of files override `plain_numbers` and `distinct`."""

    decimal_comma = False

    def __init__(self, name: str, values: Any, place: Place, complete: bool = False):
        self.name, self.place = name, place
        self.complete = complete  # known to hold finite numbers and no gap
        self.values: Any = np.array(values, dtype=object) if isinstance(values, list | tuple) else values

    def __len__(self) -> int:
        return len(self.values)

    def plain_numbers(self) -> Array | None:
        """The values as floats if they need no parsing, with NaN where empty."""
        dtype = self.values.dtype
        return (
            np.asarray(self.values, dtype=float)
            if isinstance(dtype, np.dtype) and dtype.kind in "fiub"
            else None
        )

    def distinct(self) -> tuple[Array, list[Any]]:
        """Each row's index into a list of the distinct values, or -1 where there is none."""
        import pandas as pd  # slow to import, and reading a CSV does not need it

        try:
            codes, values = pd.factorize(self.values)
        except TypeError:
            row = next(
                row
                for row, value in enumerate(self.values)
                if np.ndim(value) or isinstance(value, dict | set)
            )
            raise self.error(row, "holds several values where one belongs") from None
        return codes, values.tolist()

    def error(self, row: int, problem: str) -> ValueError:
        return ValueError(f"column {self.name!r}, {self.place(int(row))}: {problem}")

    def refuse(self, wrong: Array, values: Array, problem: str) -> None:
        if wrong.any():
            raise self.error(row := int(wrong.argmax()), f"{values[row]:g} {problem}")

    def _parse(self, value: object) -> float | None:
        if isinstance(value, bool | np.bool_):
            return float(value)
        text = str(value).strip().casefold().replace("−", "-")
        if not text or text in _NO_NUMBER:
            return math.nan
        if self.decimal_comma:
            text = text.translate({ord(","): ".", ord("."): "?"})
        return float(text) if _NUMBER.fullmatch(text) else None

    def holds_text(self) -> bool:
        """Whether most filled cells are not numbers. So one bad cell leaves a number column what it is."""
        if getattr(getattr(self.values, "dtype", None), "name", "") == "category":
            return True
        if self.plain_numbers() is not None:
            return False
        codes, values = self.distinct()
        lead = 0
        for value, count in zip(values, np.bincount(codes[codes >= 0], minlength=len(values)), strict=True):
            parsed = self._parse(value)
            if parsed is None and not _FORMATTED.fullmatch(str(value).strip()):
                lead += count
            elif parsed is None or not math.isnan(parsed):
                lead -= count
        return lead > 0

    def numbers(self, words: bool = False, advice: str = "") -> Array:
        """Finite floats, with NaN where empty. `words` admits true, false, yes and no."""
        numbers = self.plain_numbers()
        if numbers is None:
            codes, values = self.distinct()
            known = _WORDS if words else {}
            parsed = [known.get(str(value).strip().casefold(), self._parse(value)) for value in values]
            if (wrong := np.array([value is None for value in parsed] + [False])[codes]).any():
                text = str(values[codes[row := int(wrong.argmax())]]).strip()
                if _FORMATTED.fullmatch(text):
                    mark = "comma" if self.decimal_comma else "point"
                    advice = f". Write it with a decimal {mark} and no unit or thousands separator"
                raise self.error(row, f"{text[:60]!r} is not a number{advice}")
            numbers = np.array([*parsed, math.nan], dtype=float)[codes]
        self.complete = self.complete or all_in_range(numbers)
        if not self.complete:
            self.refuse(np.abs(numbers) > LARGEST, numbers, f"is infinite or beyond ±{LARGEST:g}")
        return numbers

    def labels(self) -> tuple[Array, list[str]]:
        """Each row's index into a list of distinct labels, or -1 where empty."""
        codes, values = self.distinct()
        index: dict[str, int] = {}
        merged = [index.setdefault(text, len(index)) if text else -1 for text in map(label_text, values)]
        return np.array([*merged, -1])[codes], list(index)
