"""Reading options, for what cannot be inferred from a file's content."""

from dataclasses import dataclass

from banditsgd.support.diagnostics import Wording


@dataclass(frozen=True)
class ReadOptions:
    """The values of the command line's options for reading files. docs/files.md describes each."""

    encoding: str | None = None
    decimal: str | None = None  # "." or ","; the other of the two then groups the digits
    missing: tuple[str, ...] | None = None  # more missing-value codes; if empty, no label is one
    blank_as_zero: bool = False  # of the reward
    sheet: str | None = None
    keep_repeats: bool = False  # read rows even if they have been learned


def flag(text: str) -> str:
    """Format a reading option for a message. In Python, which lacks them, it points to the command line."""
    return str(Wording(text, f"the command line's {text}"))
