"""Numbers as people write them: 1,234.5, 1.234,5, 1 234,5, 1'234.5 and 1,23,456.7.

A column's other values decide its decimal mark: whether its 1.183 is a little over one, or over a thousand.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

# These stand for a missing value in any column.
SURE_MARKS = frozenset(
    {
        ".",
        "\\N",
        "NULL",
        "(null)",
        "NaN",
        "nan",
        "<NA>",
        "#N/A",
        "#NULL!",
        "#DIV/0!",
        "#VALUE!",
        "#NUM!",
        "#REF!",
    }
)
# These could be labels too: Namibia, the null treatment, a minus sign.
DOUBTFUL_MARKS = frozenset(
    {"NA", "N/A", "n/a", "n.a.", "null", "Null", "None", "-", "--", "–", "—", "?", ".."}
)
NO_NUMBER = {mark.casefold() for mark in SURE_MARKS | DOUBTFUL_MARKS} | {""}

PLAIN = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.ASCII)
FORMATTED = re.compile(r"[-+−(]?[$€£¥]?\s?[-+−]?\d[\d.,'’\s]*[%$€£¥)-]?")
_SPACERS = " \u00a0\u202f\u2009'’"
OTHER_MARK = {".": ",", ",": "."}

# A value's shape has 1 for each digit but 0. Both fit the same marks, and a column has few shapes.
_TO_SHAPE = str.maketrans("23456789", "1" * 8)
_WHOLE = re.compile(r"[-+−]?([1-9][0-9]{2,})")
_MANY = 20


def pattern(decimal: str) -> str:
    """A regular expression for the finite numbers with this decimal mark, for both Python and Arrow."""
    whole = ["[0-9]+"] + [
        f"[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}})+|[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}}"
        for group in (OTHER_MARK[decimal], _SPACERS)
    ]
    return f"[-+−]?(?:(?:{'|'.join(whole)})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+−]?[0-9]+)?"


def grouping(decimal: str) -> str:
    """The characters that may group digits beside this decimal mark."""
    return OTHER_MARK[decimal] + _SPACERS


_TO_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # full-width forms
_NUMBER = {decimal: re.compile(pattern(decimal)) for decimal in ".,"}
_TO_PLAIN = {
    decimal: str.maketrans({decimal: ".", "−": "-"} | dict.fromkeys(grouping(decimal))) for decimal in ".,"
}


def _normalised(text: str) -> str:
    """Rewrite full-width digits as ASCII, and an accountant's (12) or 12- as -12."""
    text = text.strip()
    if not text.isascii():
        text = text.translate(_TO_NARROW)
    if text[:1] == "(" and text[-1:] == ")":
        return "-" + text[1:-1]
    return "-" + text[:-1] if text[-1:] == "-" else text


def parse(text: str, decimal: str | None) -> float | None:
    """Read text as a number with the given decimal mark, or as a plain one if `decimal` is None.

    Returns NaN for a missing-value code, and None for text that is not a number.
    """
    text = text.strip().casefold()
    if text in NO_NUMBER:
        return math.nan
    if decimal and _NUMBER[decimal].fullmatch(number := _normalised(text)):
        return float(number.translate(_TO_PLAIN[decimal]))
    text = text.replace("−", "-")
    return float(text) if PLAIN.fullmatch(text) and not (decimal == "," and "." in text) else None


def marks_that_fit(text: str) -> str:
    """List the decimal marks with which the text is a number: "." for 1.5, and ".," for 950 or 1.183."""
    number = _normalised(text)
    return "".join(decimal for decimal in ".," if _NUMBER[decimal].fullmatch(number))


@dataclass
class DecimalMarkCounts:
    """Counts of a column's values by what they show about its decimal mark."""

    proofs: Counter[str] = field(default_factory=Counter)  # values that fit one decimal mark only, by mark
    two_way: Counter[str] = field(default_factory=Counter)  # values such as 1.183, by their separator
    hundreds: int = 0  # values such as 950, which suggest that 1.183 has grouped thousands
    thousands: int = 0  # values such as 1183, which suggest that it has not
    example: str = ""  # of a two-way value

    def add(self, texts: Iterable[str]) -> "DecimalMarkCounts":
        """Count more values, and return self."""
        texts = list(texts)
        shapes = "\0".join(texts).translate(_TO_SHAPE).split("\0")
        for shape, count in Counter(shapes).items():
            if whole := _WHOLE.fullmatch(shape.strip()):
                if len(whole[1]) == 3:
                    self.hundreds += count
                else:
                    self.thousands += count
            elif ("." in shape or "," in shape) and len(fits := marks_that_fit(shape)) == 1:
                self.proofs[fits] += count
            elif ("." in shape or "," in shape) and fits:
                self.two_way["." if "." in shape else ","] += count
                self.example = self.example or next(
                    (text.strip() for text in texts if text.translate(_TO_SHAPE) == shape), shape
                )
        return self

    def _separator(self) -> str:
        """The most common separator among the values that can be read two ways."""
        return self.two_way.most_common(1)[0][0]

    def proven(self) -> str | None:
        """Return the decimal mark if the values leave no doubt, and otherwise None."""
        if self.proofs:
            mark, count = self.proofs.most_common(1)[0]
            # One mistyped 12.5 must not outweigh a column of 950 and 1.183.
            return None if min(self.hundreds, self.two_way[mark]) > _MANY * count else mark
        if len(self.two_way) == 1 and self.thousands > self.two_way.total():
            return self._separator()
        return None

    def likely(self, usual: str | None, neighbours: str | None) -> str | None:
        """Choose the decimal mark, given the format's `usual` one and the one that other columns prove.

        Returns None if the column can truly be read in two ways.
        """
        if proven := self.proven():
            return proven
        if not self.two_way:
            return "."
        separator = self._separator()
        if len(self.two_way) > 1:
            return None
        if neighbours == (other := OTHER_MARK[separator]):
            return other
        if not self.hundreds:
            return separator if separator in (usual, neighbours) else None
        if usual == ".":
            return "." if separator == "," or self.two_way.total() < _MANY else None
        return None
