"""The options that say how to read a log. `--help` imports this, so it imports nothing slow."""

from argparse import Namespace
from collections.abc import Callable

from banditsgd.data.readers.options import ReadOptions

_DECIMAL_MARKS = {"point": ".", "comma": ","}


def _marks(text: str) -> tuple[str, ...]:
    """Split the value of --missing at its commas."""
    return tuple(mark.strip() for mark in text.split(",") if mark.strip())


def add_reading_options(add: Callable[..., object]) -> None:
    """Declare the options through `add`, which is a parser's `add_argument`."""
    add("--blank-as-zero", action="store_true", help="treat a missing reward as 0 (default: drop its row)")
    add(
        "--missing",
        type=_marks,
        metavar="A,B,...",
        help="missing-value codes besides NULL, \\N, a dot, etc.; '' keeps every label",
    )
    add(
        "--decimal",
        choices=_DECIMAL_MARKS,
        help="point: 1,234.5; comma: 1.234,5 (default: inferred)",
    )
    add("--encoding", metavar="NAME", help="a non-Unicode file's encoding, such as cp1251 or shift_jis")
    add("--sheet", metavar="NAME", help="the worksheet to read (default: the one with the columns)")
    add("--keep-repeats", action="store_true", help="use rows even if they duplicate a file already read")


def read_options(options: Namespace) -> ReadOptions:
    """Collect the parsed options that concern reading."""
    decimal = _DECIMAL_MARKS.get(options.decimal)
    return ReadOptions(
        options.encoding, decimal, options.missing, options.blank_as_zero, options.sheet, options.keep_repeats
    )
