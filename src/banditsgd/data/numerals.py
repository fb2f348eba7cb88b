"""Numbers as people write them: 1,234.5, 1.234,5, 1 234,5, 1'234.5 and 1,23,456.7."""

import math
import re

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
