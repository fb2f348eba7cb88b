"""The article: a Typst template that is filled in from the run's CSV files, and typeset as a PDF.

A passage that states a result stands in a `finding` block, with the condition under which it is true. In a
run that does not meet the condition, a notice takes the passage's place.
"""

import json
import math
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import typst
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from banditsgd.method.arithmetic import normal_cdf
from banditsgd.method.newton import RIDGE
from banditsgd.replication import published
from banditsgd.replication.draw.exhibit import readable
from banditsgd.replication.judge.scorecard import read_scorecard
from banditsgd.replication.judge.tables import ROUNDING
from banditsgd.replication.settings import Settings
from banditsgd.replication.simulate.experiments import linear_cell
from banditsgd.support.files import atomic_write
from banditsgd.support.text import printable


def _literal(value: object) -> str:
    """Write a value so that Typst shows it as it is."""
    if isinstance(value, Markup):  # it is Typst already
        return value
    if isinstance(value, float):
        value = f"{value:g}"
    return f"#{json.dumps(printable(value), ensure_ascii=False)};"


def _fixed(value: float, places: int = 3) -> str:
    text = f"{value:,.{places}f}" if math.isfinite(value) and abs(value) < 1e6 else readable(value)
    return text.replace("-", "−")


def _span(values: pd.Series, places: int = 3) -> str:
    """Write the range of some values, or their one value if it rounds alike."""
    return " to ".join(dict.fromkeys(_fixed(end, places) for end in (values.min(), values.max())))


def _place(where: str) -> str:
    """Cut a claim's places in the paper to its first theorem or exhibit, or else to its section."""
    named = re.search(r"(Figure|Table|Theorem|Corollary|Remark|Proposition)s? [\w.]*\w", where)
    return named[0].replace("Tables", "Table") if named else where.partition(",")[0]


def _statistic(evidence: str) -> str:
    """Take from a claim's evidence the words that define its statistic."""
    found = re.match(r"(.*?) is -?\d", evidence)
    return found[1] if found else ""


def article_source(template: str, figures: Path, settings: Settings) -> str:
    """Fill in the template from the run whose files are in `figures`."""

    @cache
    def table(target: str) -> pd.DataFrame:
        if target == "scorecard":
            return read_scorecard(str(figures / "scorecard.csv"))
        exact = figures / f"{target}.csv"
        return pd.read_csv(exact if exact.exists() else next(figures.glob(f"{target}-*.csv")))

    def rows(target: str, **wanted: Any) -> pd.DataFrame:
        """Select an exhibit's rows by their columns' values. A list allows any of its values."""
        found = table(target)
        for column, values in wanted.items():
            found = found[found[column].isin(values if isinstance(values, list | tuple) else [values])]
        return found

    def row(target: str, **wanted: Any) -> dict[str, Any]:
        (only,) = rows(target, **wanted).to_dict("records")
        return only

    def is_ours(study: str) -> bool:
        """Whether the config has one of our studies unchanged, so that the article's words describe it."""
        return settings.variant.keeps("studies", study)

    def finding(topic: str, holds: bool, caller: Callable[[], str]) -> Markup:
        return Markup(caller() if holds else f"#withheld[{_literal(topic)}]")

    environment = Environment(
        "<%", "%>", "<<", ">>", "<#", "#>", trim_blocks=True, undefined=StrictUndefined, finalize=_literal
    )
    environment.filters |= {"fixed": _fixed, "span": _span, "count": "{:,.0f}".format, "plain": readable}
    environment.filters |= {"place": _place, "statistic": _statistic}
    environment.globals["divergence_distance"] = linear_cell(settings).divergence_distance
    environment.globals |= {"normal_cdf": normal_cdf, "rounding": ROUNDING, "ridge": RIDGE}
    functions = {"rows": rows, "row": row, "is_ours": is_ours, "finding": finding}
    return environment.from_string(template).render(functions, settings=settings, paper=published)


def write_article(pdf: str, template: str, settings: Settings) -> None:
    """Typeset the article beside the run's figures. Typst's own fonts and no date keep its bytes the same."""
    figures = Path(pdf).parent
    source = article_source(Path(template).read_text(encoding="utf-8"), figures, settings)
    document = typst.compile(source.encode(), root=figures, ignore_system_fonts=True)  # type: ignore[type-var]
    with atomic_write(pdf) as stream:
        stream.write(document)
