"""The report: one static page that needs no network."""

import json
from pathlib import Path

import pandas as pd
from jinja2 import Environment, StrictUndefined

from banditsgd.replication.catalogue.entries import EXTRAS, LOGS, PAPER, Item
from banditsgd.replication.report.record import RunRecord
from banditsgd.replication.summaries.views import MEETS
from banditsgd.replication.verdict.findings import DIFFERS, VERDICTS
from banditsgd.replication.verdict.scorecard import SHOWN, shown, unexplained

TEMPLATE = Path(__file__).with_name("report.html")
_KINDS = {
    "cell": "Cells of Tables B.1-B.4",
    "claim": "Claims made in words",
    "yahoo": "Yahoo, Tables B.5 and B.6",
}


def _span(values: pd.Series) -> str:
    return f"{values.min():.3f} to {values.max():.3f}"


def _distance_from_offline(table: pd.DataFrame, column: str) -> str:
    return f"{((table[column] - table.offline) / table.offline_se).abs().max():.1f}"


def render_report(
    folder: Path, items: list[Item], captions: list[str], card: pd.DataFrame, record: RunRecord
) -> str:
    """`captions` are the items' JSON files, and `folder` holds their other files."""
    data = {item.name: folder / f"{item.stem}.csv" for item in items}
    coverage, clicks = pd.read_csv(data["extra-coverage"]), pd.read_csv(data["table-B5"])
    plugin = coverage[coverage.table != "B4"]
    template = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    ).from_string(TEMPLATE.read_text(encoding="utf-8"))
    differing = card[card.verdict == DIFFERS]
    return template.render(
        record=record,
        config=record.config,
        config_text=json.dumps(record.config, indent=1, ensure_ascii=False),
        verdicts=VERDICTS,
        counts={
            kind: card[card.kind == kind].verdict.value_counts().reindex(VERDICTS, fill_value=0).to_dict()
            for kind in _KINDS
        },
        kinds=_KINDS,
        header=SHOWN,
        claims=shown(card[card.kind == "claim"]),
        cells=shown(card[card.kind != "claim"]),
        unexplained=shown(unexplained(card)),
        explained=differing[differing.explanation != ""]
        .groupby("explanation", sort=False)["item"]
        .agg(list)
        .to_dict(),
        exhibits=[
            {"item": item, **json.loads(Path(path).read_text())}
            for item, path in zip(items, captions, strict=True)
        ],
        sections={"paper": PAPER, "logs": LOGS, "extras": EXTRAS},
        coverage={
            "vanilla": _span(plugin[plugin.weight == "vanilla"].paper_coverage),
            "ipw": _span(plugin[plugin.weight == "ipw"].paper_coverage),
            "ours": _span(coverage.our_coverage),
            "met": int((coverage.verdict == MEETS).sum()),
            "cells": len(coverage),
        },
        clicks={
            "data": clicks.data[0],
            "sgd": _distance_from_offline(clicks, "estimate"),
            "auto": _distance_from_offline(clicks, "auto"),
        },
    )
