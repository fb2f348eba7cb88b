"""The article's supplement: every exhibit and verdict on one static page that needs no network."""

import html
import re
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from functools import partial
from pathlib import Path

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from banditsgd.replication.pipeline.entries import PAPER, Item, Topic
from banditsgd.replication.pipeline.exhibit import Shown, readable
from banditsgd.replication.pipeline.findings import CELL, KINDS, VERDICTS, YAHOO
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.replication.report import overview, provenance
from banditsgd.replication.report.record import RunRecord
from banditsgd.replication.verdict.scorecard import SHOWN, shown, tally, unexplained
from banditsgd.support.files import write_text

TEMPLATES = Path(__file__).with_name("templates")
_MOST_ROWS, _MOST_CHARACTERS = 20, 2200  # of a table that is not folded away
_EXPONENT = re.compile(r"(?<![\w.])(\d(?:\.\d+)?)e[+-]\d\d+(?!\w)")


@dataclass(frozen=True)
class ExhibitEntry:
    """A figure or table as the page shows it."""

    item: Item
    shown: Shown
    origin: provenance.Provenance
    compared: overview.SideBySide | None  # for a table whose published cells are judged

    @property
    def is_long(self) -> bool:
        characters = sum(len(cell) for row in self.shown.rows for cell in row)
        return len(self.shown.rows) > _MOST_ROWS or characters > _MOST_CHARACTERS

    @property
    def is_the_papers(self) -> bool:
        return self.item.section == PAPER

    @property
    def has_users_text(self) -> bool:
        return bool(self.item.entry)

    @property
    def place(self) -> tuple[str, bool, int]:
        """Its place in the paper: by section, with a section's figures before its tables."""
        section, number = re.split(r"(?=\d)", self.item.name.partition("-")[2], maxsplit=1)
        return section, not self.item.is_figure, int(number)


@dataclass(frozen=True)
class PageSection:
    """A topic with its rows of the scorecard and its exhibits."""

    topic: Topic
    card: pd.DataFrame
    exhibits: list[ExhibitEntry]

    @property
    def anchor(self) -> str:
        return "-".join(re.findall(r"\w+", self.topic.title.lower()))

    def rows(self, kind: str) -> list[tuple[object, ...]]:
        return list(self.card[self.card.kind == kind].itertuples())

    def explanations(self, kind: str) -> list[str]:
        """What is known of its disagreements of one kind, each said once."""
        return [why for why in self.card[self.card.kind == kind].explanation.unique() if why]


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
    templates: Sequence[str],
    settings: Settings,
    topics: Sequence[Topic],
    card: pd.DataFrame,
    record: RunRecord,
    origins: Sequence[provenance.Provenance],
    residuals: Shown,
    *seen: Shown,
) -> None:
    """Write the page. `origins` and `seen` have an entry for each of the topics' items, in their order."""
    items = [item for topic in topics for item in topic.items]
    compared = {
        f"table-{name}": overview.side_by_side(rows)
        for name, rows in overview.table_cells(card).groupby("table")
        if settings.is_judged
    }
    entries = {
        item.name: ExhibitEntry(item, one, origin, compared.get(item.name))
        for item, one, origin in zip(items, seen, origins, strict=True)
    }
    sections = [
        PageSection(
            topic,
            card[card.folder == (topic.folder if topic.checks else None)],
            [entries[item.name] for item in topic.items],
        )
        for topic in topics
        if topic.items
    ]
    environment = Environment(
        loader=FileSystemLoader(Path(templates[0]).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    anchors = {part.topic.target: part.anchor for part in reversed(sections)} | {
        name: name for name in entries
    }
    environment.filters |= {"readable": readable, "plain": without_exponents, "sentence": _as_sentence}
    environment.filters["linked"] = partial(_linked, anchors=anchors)
    environment.globals |= {"count_verdicts": _count_verdicts, "verdicts": VERDICTS, "kinds": KINDS}
    page = environment.get_template("supplement.html").render(
        record=record,
        settings=settings,
        tally=tally(card),
        papers=sorted(
            (entry for entry in entries.values() if entry.is_the_papers), key=lambda entry: entry.place
        ),
        parts=[section for section in sections if section.topic.sections],
        studies=[section for section in sections if not section.topic.sections],
        residuals=residuals,
        residuals_heading=overview.HEADING,
        unexplained=list(unexplained(card).itertuples()),
        cell_header=SHOWN,
        cell_rows=shown(card[card.kind.isin([CELL, YAHOO])]),
        provenance=provenance,
        origins=list(map(astuple, origins)),
    )
    write_text(path, page)
