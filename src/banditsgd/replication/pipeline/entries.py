"""What a topic declares: summaries, exhibits and checks, each as a function and the sources that it is given.

Settings are bound to a function with `functools.partial`. A source is one of these:

- an `Experiment`, which arrives as a `Run`;
- `Runs`, which arrives as an iterable of its chunks;
- the name of a summary, of `timing`, of a replayed log (`log-NAME`) or of a table in config/
(`published-NAME`).
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from banditsgd.replication.pipeline.experiment import Experiment, Part
from banditsgd.replication.pipeline.findings import Finding

PAPER, LOGS, EXTRAS = "The paper's figures and tables", "Logs", "Beyond the paper"
FIGURE, TABLE = ("png", "pdf", "csv"), ("md", "tex", "csv")


@dataclass(frozen=True)
class Runs:
    """Replications in chunks, other than the paper's experiments.

    `make` gets the sources and then a range of replications. Its numbers must not depend on the chunks.
    """

    name: str
    make: Callable[..., Any]
    chunks: tuple[range, ...]
    sources: tuple[str, ...] = ()
    uses_kernel: bool = False  # and so waits until that is compiled


Source = str | Experiment | Runs


@dataclass(frozen=True)
class Summary:
    name: str
    make: Callable[..., Any]
    sources: tuple[Source, ...] = ()


@dataclass(frozen=True)
class Check:
    """A function that makes rows of the scorecard."""

    make: Callable[..., Finding | Iterable[Finding]]
    sources: tuple[Source, ...]


@dataclass(frozen=True)
class Item:
    """A figure or table. Its name is its target, and its files start with the name and the slug."""

    name: str
    suffixes: tuple[str, ...]
    title: str
    make: Callable[..., Any]  # returns a `Drawing`, a `Table` or both
    sources: tuple[Source, ...]
    slug: str = ""
    part: Part | None = None  # what it shows of the experiment behind its first source, if not all
    entry: str = ""  # of the config, if it has its own, as in "logs.NAME"

    @property
    def stem(self) -> str:
        return f"{self.name}-{self.slug}".rstrip("-")

    @property
    def is_figure(self) -> bool:
        return "png" in self.suffixes

    @property
    def section(self) -> str:
        return {"fig": PAPER, "table": PAPER, "log": LOGS}.get(self.name.partition("-")[0], EXTRAS)

    @property
    def heading(self) -> str:
        if self.section != PAPER:
            return self.title
        number = self.name.partition("-")[2]
        dotted = number if number.isdigit() else f"{number[0]}.{number[1:]}"
        return f"{'Figure' if self.is_figure else 'Table'} {dotted}. {self.title}"


@dataclass(frozen=True)
class Topic:
    """A part of the paper, or a study of ours."""

    folder: str  # or module, under src/banditsgd/replication
    title: str
    about: str  # opens its section of the supplement. Results belong in captions, which the run fills in
    sections: str = ""  # of the paper, if it is one of the paper's parts
    target: str = ""  # makes all its items
    summaries: tuple[Summary, ...] = ()
    items: tuple[Item, ...] = ()
    checks: tuple[Check, ...] = ()
