"""What the reading and the replay of a log leave for figures, tables and the scorecard."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Clicks:
    """The lines of a click log that show one of the two articles: `arm`, `click` and the user's features."""

    rows: pd.DataFrame
    lines: str  # a sentence on how many were read, and how many could not be
    dates: str = ""  # a sentence if the timestamps are not those of the paper's day


@dataclass(frozen=True)
class Replayed:
    """A row for each weight, method, arm and term, with the columns of `fit`."""

    rows: pd.DataFrame
    epsilon: float
    eta: float
    loss: str
    level: float
    notes: tuple[str, ...]
    rows_kept: dict[str, int]  # by weight
    rows_replayed: int
    references: dict[str, str]  # each text feature's reference level
    origin: str = ""
    synthetic: bool = False
    why_not_judged: str = ""  # a sentence, if the click log is not the paper's
