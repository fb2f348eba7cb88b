"""The kinds of figure, table and check that several parts of the paper have."""

import math
from functools import partial

from banditsgd.replication.paper.cells import judge_cells
from banditsgd.replication.paper.histograms import by_weight
from banditsgd.replication.paper.published import TABLES
from banditsgd.replication.paper.tables import coverage_table
from banditsgd.replication.pipeline.entries import FIGURE, TABLE, Check, Item
from banditsgd.replication.pipeline.experiment import Part
from banditsgd.replication.pipeline.settings import Settings


def histograms_item(
    settings: Settings,
    number: str,
    kind: str,
    model: str,
    statistic: str = "raw",
    early_time: float = math.inf,
) -> Item:
    """Describe a figure of histograms by weight and arm. `kind` is linear, quantile or exponential.

    It shows the experiment's last time, or else `early_time`, which is its first.
    """
    early = early_time < math.inf
    setting = "Exponential policy" if kind == "exponential" else f"{kind.capitalize()} regression"
    words = [
        kind,
        "degenerate" if model == "degenerate" else "",
        "early" if early and model != "degenerate" else "",  # tells Figure B.3's file from B.4's
        "histograms" if statistic == "raw" else statistic,
    ]
    errors = "scaled" if statistic == "raw" else statistic
    title = f"{setting}, {model} model: {errors} errors{', early' if early else ''}"
    study = "exponential" if kind == "exponential" else "greedy"
    draw = partial(
        by_weight,
        study=study,
        model=model,
        statistic=statistic,
        early=early,
        show_published=settings.show_published,
    )
    source = "quantile-samples" if kind == "quantile" else "linear-samples"
    part = Part({"study": [study], "model": [model]}, early_time, intervals=statistic == "studentized")
    return Item(f"fig-{number}", FIGURE, title, draw, (source,), "-".join(filter(None, words)), part)


def table_item(table: str, slug: str, title: str) -> Item:
    """Describe one of Tables B.1 to B.4."""
    experiment, study, models = TABLES[table]
    part = Part({"study": [study], "model": models}) if experiment == "linear" else None
    make = partial(coverage_table, table=table)
    return Item(f"table-{table}", TABLE, title, make, (experiment, "published-simulations"), slug, part)


def cells_check(settings: Settings, table: str) -> Check:
    """Describe the comparison of one table's published cells with ours."""
    judge = partial(judge_cells, table=table, rule=settings.scorecard, shrink=settings.shrink)
    return Check(judge, (TABLES[table][0], "published-simulations"))
