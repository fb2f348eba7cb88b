"""The article's supplement: every exhibit and verdict on one static page that needs no network."""

import html
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass
from functools import partial
from pathlib import Path

import pandas as pd
import yaml
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from banditsgd.replication.draw.exhibit import (
    WEIGHT_NAMES,
    Exhibit,
    readable,
)
from banditsgd.replication.draw.overview import table_cells
from banditsgd.replication.judge.findings import (
    CELL,
    KINDS,
    VERDICTS,
    YAHOO,
)
from banditsgd.replication.judge.scorecard import SHOWN, shown, tally, unexplained
from banditsgd.replication.report.record import HEADER, NOTE, Provenance, RunRecord
from banditsgd.replication.settings import Settings
from banditsgd.support.files import write_text

TEMPLATES = Path(__file__).with_name("templates")
_MOST_ROWS, _MOST_CHARACTERS = 20, 2200  # of a table that is not folded away
_EXPONENT = re.compile(r"(?<![\w.])(\d(?:\.\d+)?)e[+-]\d\d+(?!\w)")


@dataclass(frozen=True)
class SideBySide:
    """A published table with ours: rows by model, weight and t, and columns by measure and arm."""

    measures: list[str]
    arms: list[str]
    rows: dict[tuple[str, str, str], list[pd.Series]]


def side_by_side(cells: pd.DataFrame) -> SideBySide:
    """Arrange one table's rows of `table_cells`."""
    measures, arms = sorted(set(cells.measure), key=_measure_order), sorted(set(cells.arm))
    rows = {}
    cells = cells.sort_values("model", ascending=False, kind="stable")  # non-degenerate first
    for (model, weight, time), row in cells.groupby(["model", "weight", "t"], sort=False):
        by_column = row.set_index(["measure", "arm"])
        columns = [by_column.loc[measure, arm] for measure in measures for arm in arms]
        rows[model, WEIGHT_NAMES[weight], f"{time:,}"] = columns
    return SideBySide([name.replace("plugin", "plug-in").replace("_", " ") for name in measures], arms, rows)


def _measure_order(measure: str) -> tuple[bool, bool]:
    """Sort coverage before length, and then the plug-in interval before the oracle's."""
    return measure.endswith("length"), measure.startswith("oracle")


@dataclass(frozen=True)
class ExhibitEntry:
    """A figure or table as the page shows it."""

    shown: Exhibit
    origin: Provenance
    compared: SideBySide | None  # for a table whose published cells are judged

    @property
    def is_long(self) -> bool:
        characters = sum(len(cell) for row in self.shown.rows for cell in row)
        return len(self.shown.rows) > _MOST_ROWS or characters > _MOST_CHARACTERS


@dataclass(frozen=True)
class PageSection:
    """A topic with its rows of the scorecard and its exhibits."""

    key: str
    title: str
    about: str
    card: pd.DataFrame
    exhibits: list[ExhibitEntry]
    sections: str = ""  # of the paper, if it is one of the paper's parts

    @property
    def anchor(self) -> str:
        return "-".join(re.findall(r"\w+", self.title.lower()))

    def rows(self, kind: str) -> list[tuple[object, ...]]:
        return list(self.card[self.card.kind == kind].itertuples())

    def explanations(self, kind: str) -> list[str]:
        """What is known of its disagreements of one kind, each said once."""
        return [why for why in self.card[self.card.kind == kind].explanation.unique() if why]


def topics() -> dict[str, dict[str, str]]:
    return yaml.safe_load((TEMPLATES / "topics.yaml").read_text(encoding="utf-8"))


def without_exponents(text: object) -> str:
    """Rewrite each number such as 8.32e+04 in a text as `readable` writes it."""
    return _EXPONENT.sub(lambda match: readable(float(match[0]), len(match[1].replace(".", ""))), str(text))


def _as_sentence(item: str) -> str:
    """A scorecard's item without its kind's prefix, and with a capital unless it starts with a symbol."""
    text = re.sub(rf"^({'|'.join(KINDS)}): ", "", item)
    return text[0].upper() + text[1:] if re.match(r"(?!sqrt)[a-z][a-z ]", text) else text


def _linked(text: str, anchors: Mapping[str, str]) -> str:
    """Escape a text, and make each study or exhibit that it names by its target a link."""

    def link(match: re.Match[str]) -> str:
        return f'<a href="#{anchors[match[0]]}">{match[0]}</a>' if match[0] in anchors else match[0]

    return re.sub(r"(extra|study)(-[a-z]+)+", link, html.escape(text))


def _count_verdicts(rows: pd.DataFrame) -> dict[str, int]:
    return {verdict: int((rows.verdict == verdict).sum()) for verdict in VERDICTS}


def write_supplement(
    path: str,
    settings: Settings,
    card: pd.DataFrame,
    record: RunRecord,
    origins: Sequence[Provenance],
    residuals: Exhibit,
    exhibits: Iterable[Exhibit],
) -> None:
    """Write the page. `origins` has an entry for each of the exhibits."""
    compared = {
        f"table-{name}": side_by_side(rows)
        for name, rows in table_cells(card).groupby("table")
        if settings.is_judged
    }
    entries = [
        ExhibitEntry(one, origin, compared.get(one.name))
        for one, origin in zip(exhibits, origins, strict=True)
    ]
    sections = [
        PageSection(key, card=card[card.topic == key], exhibits=own, **words)
        for key, words in topics().items()
        if (own := [entry for entry in entries if entry.shown.topic == key])
    ]
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    anchors = {f"extra-{part.key}": part.anchor for part in sections}
    anchors |= {entry.shown.name: entry.shown.name for entry in entries}
    environment.filters |= {"readable": readable, "plain": without_exponents, "sentence": _as_sentence}
    environment.filters["linked"] = partial(_linked, anchors=anchors)
    environment.globals |= {"count_verdicts": _count_verdicts, "verdicts": VERDICTS, "kinds": KINDS}
    page = environment.get_template("supplement.html").render(
        record=record,
        settings=settings,
        tally=tally(card),
        papers=[entry for entry in entries if entry.shown.is_the_papers],
        parts=[section for section in sections if section.sections],
        studies=[section for section in sections if not section.sections],
        residuals=residuals,
        unexplained=list(unexplained(card).itertuples()),
        cell_header=SHOWN,
        cell_rows=shown(card[card.kind.isin([CELL, YAHOO])]),
        origins_header=HEADER,
        origins_note=NOTE,
        origins=list(map(astuple, origins)),
    )
    write_text(path, page)
