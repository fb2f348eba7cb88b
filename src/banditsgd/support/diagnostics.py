"""Warnings as typed records. Code branches on a record's kind, and the text is formatted last.

The same advice names a flag on the command line and an argument in Python:

>>> runs = Diagnostic(Kind.LOG_FAULT, "the rows come in runs: give {cluster}", cluster=Option("cluster"))
>>> worded([runs])
['the rows come in runs: give cluster=']
>>> with on_command_line():
...     worded([runs])
['the rows come in runs: give --cluster']
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from enum import Enum, auto

_FOLDED_FROM = 3  # so many arms with one warning share a message
_MOST_NAMED = 8
_is_command_line = ContextVar("is_command_line", default=False)


class Kind(Enum):
    """What a warning means for the result."""

    LOG_FAULT = auto()  # the log fails a check, so the result may be wrong
    MODEL_FAULT = auto()  # the model does not suit the log, so its intervals may be wrong
    SMALL_SAMPLE = auto()  # an interval is given, but may be too short
    NO_INTERVAL = auto()  # an interval or an estimate is withheld
    NOTE = auto()  # the result stands, and this is worth knowing


@contextmanager
def on_command_line() -> Iterator[None]:
    """Format messages for the command line inside this block, and for Python outside it."""
    token = _is_command_line.set(True)
    try:
        yield
    finally:
        _is_command_line.reset(token)


@dataclass(frozen=True)
class Wording:
    """A phrase that differs between the command line and Python. `str` gives the one that applies."""

    command_line: str
    python: str

    def __str__(self) -> str:
        return self.command_line if _is_command_line.get() else self.python


@dataclass(frozen=True)
class Option:
    """An option that both interfaces have: `str` gives `--burn-in 5` or `burn_in=5`."""

    name: str  # as in Python
    value: object = None

    def __str__(self) -> str:
        flag = "--" + self.name.replace("_", "-")
        if self.value is None:
            return str(Wording(flag, f"{self.name}="))
        return str(Wording(f"{flag} {self.value}", f"{self.name}={self.value!r}"))


@dataclass(init=False)
class Diagnostic:
    """One warning: its kind, a template for `str.format`, and the facts that fill the template.

    Users' text goes among the facts and never in the template, where its braces would be read as fields.
    A fact named `arm` says which arm the warning is about.
    """

    kind: Kind
    template: str
    facts: dict[str, object]

    def __init__(self, kind: Kind, template: str, /, **facts: object):
        self.kind, self.template, self.facts = kind, template, facts

    def about(self, arm: object) -> "Diagnostic":
        """Return the same warning for the arm with this label."""
        return Diagnostic(self.kind, self.template, **self.facts | {"arm": arm})

    def __str__(self) -> str:
        return self.template.format(**self.facts)


def named(labels: Sequence[object]) -> str:
    """List the first few labels, and count the rest."""
    listed = ", ".join(map(repr, labels[:_MOST_NAMED]))
    return f"{listed} and {len(labels) - _MOST_NAMED:,} more" if len(labels) > _MOST_NAMED else listed


def _folded(repeats: list[Diagnostic]) -> str:
    """Format the first arm's warning in full, and name the other arms."""
    first, *others = repeats
    are_alike = all(other.about(first.facts["arm"]) == first for other in others)
    details = "" if are_alike else ", with different numbers"
    return f"{first}. The same goes for arms {named([other.facts['arm'] for other in others])}{details}"


def worded(diagnostics: Iterable[Diagnostic | str]) -> list[str]:
    """Turn diagnostics into messages, in order. One that repeats for three arms or more is given once.

    A plain string is already formatted, and passes through.
    """
    diagnostics = list(diagnostics)
    by_template: dict[str, list[Diagnostic]] = {}
    for diagnostic in diagnostics:
        if isinstance(diagnostic, Diagnostic) and "arm" in diagnostic.facts:
            by_template.setdefault(diagnostic.template, []).append(diagnostic)
    messages = []
    for diagnostic in diagnostics:
        repeats = by_template.get(diagnostic.template, []) if isinstance(diagnostic, Diagnostic) else []
        if len(repeats) < _FOLDED_FROM:
            messages.append(str(diagnostic))
        elif diagnostic is repeats[0]:
            messages.append(_folded(repeats))
    return messages
