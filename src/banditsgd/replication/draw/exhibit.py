"""Figures and tables: their types, the wording that they share, and writing them to files."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from banditsgd.replication.aggregate.summaries import Simulated
from banditsgd.support.files import write_text
from banditsgd.support.latex import escape_latex, to_latex
from banditsgd.support.style import page_figure, save_bare_and_captioned, styled
from banditsgd.support.text import counted, decimals, escape_markdown, to_csv, to_markdown

PAPER, LOGS, EXTRAS = "The paper's figures and tables", "Logs", "Beyond the paper"
WEIGHT_NAMES = {"vanilla": "vanilla", "sqrt-ipw": "sqrt-IPW", "ipw": "IPW"}
_NO_COMPARISON = (
    "This run changes a setting that the paper states, or has no results at the paper's sample sizes, "
    "so it is not compared with the paper."
)
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass
class Drawing:
    """A figure, and the numbers that it shows."""

    figure: Figure
    data: pd.DataFrame
    caption: str


@dataclass
class Table:
    """A table as formatted text, and its numbers."""

    shown: pd.DataFrame
    data: pd.DataFrame
    caption: str
    notes: Sequence[str] = ()  # printed under the table
    typeset: pd.DataFrame | None = None  # the layout for LaTeX, if not `shown`; columns may have two levels
    stub: int = 0  # how many leading columns label groups of rows in LaTeX


def readable(value: float, digits: int = 3) -> str:
    """Write a number to so many digits as an article would: 83,200, 0.00007 or 2.5×10¹², and no 8.32e+04."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else "∞" if value > 0 else "-∞"
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    if not -7 < (power := int(exponent)) < 9:
        return f"{float(mantissa):g}×10{str(power).translate(_SUPERSCRIPTS)}"
    text = f"{float(f'{mantissa}e{power}'):,.{max(digits - 1 - power, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def with_errors(values: Iterable[float], errors: Iterable[float], places: int = 3) -> list[str]:
    """Write each value ± its error."""
    return [f"{decimals(v, places)} ± {decimals(e, places)}" for v, e in zip(values, errors, strict=True)]


def synthetic(count: int, noun: str = "replication") -> str:
    """The sentence that ends the caption of simulated results."""
    return f"Synthetic data, {counted(count, noun)}, none dropped."


def simulated(summary: Simulated) -> str:
    return synthetic(summary.replications)


def divergence_rule(summary: Simulated) -> str:
    """The sentence that defines a diverged replication."""
    distance = summary.divergence_distance
    return f"A replication has diverged if its estimate is not within distance {distance:g} of θ*."


def most_diverged(counts: pd.Series) -> str:
    """A sentence on the largest of the cells' counts of diverged replications."""
    most = int(counts.max())
    return f"Up to {counted(most, 'replication')} per cell diverged." if most else "No replication diverged."


def uncompared_table(data: pd.DataFrame) -> Table:
    """Replace a table that only compares with the paper, in a run that cannot. `data` gives its columns."""
    return Table(pd.DataFrame({"not compared": [_NO_COMPARISON]}), data.iloc[:0], "This table is empty.")


def uncompared_figure(data: pd.DataFrame, why: str = _NO_COMPARISON) -> Drawing:
    """Replace a figure, as `uncompared_table` does a table."""
    figure = page_figure(0.6)
    figure.set_layout_engine("none")
    figure.text(0.5, 0.5, why.replace(", so", ",\nso"), ha="center", va="center")
    return Drawing(figure, data.iloc[:0], "This figure is empty.")


def target_of(stem: str) -> str:
    """Give the target of the exhibit whose files have this stem: fig-1 for fig-1-linear-histograms."""
    return "-".join(stem.split("-")[:2]) if category_of(stem) == PAPER else stem


def category_of(name: str) -> str:
    return {"fig": PAPER, "table": PAPER, "log": LOGS}.get(name.partition("-")[0], EXTRAS)


@dataclass(frozen=True)
class Exhibit:
    """What the report knows of a figure or table. A figure has no header and no rows."""

    stem: str  # of its files
    suffixes: tuple[str, ...]
    title: str
    topic: str = ""  # of the supplement
    entry: str = ""  # of the config, if it has its own, as in "logs.NAME"
    caption: str = ""
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()
    # For cropping a picture to its plots: their width over their height, and the title's part of the rest.
    aspect: float = 1.0
    title_percent: float = 0.0

    @property
    def name(self) -> str:
        return target_of(self.stem)

    @property
    def is_figure(self) -> bool:
        return "png" in self.suffixes

    @property
    def is_the_papers(self) -> bool:
        return category_of(self.stem) == PAPER

    @property
    def heading(self) -> str:
        if not self.is_the_papers:
            return self.title
        number = self.name.partition("-")[2]
        dotted = number if number.isdigit() else f"{number[0]}.{number[1:]}"
        return f"{'Figure' if self.is_figure else 'Table'} {dotted}. {self.title}"


def _write_table(table: Table, exhibit: Exhibit, notice: str, md: str, tex: str) -> Exhibit:
    """Write the table as Markdown and as LaTeX."""
    notes = "".join(f"\n- {escape_markdown(note)}" for note in table.notes)
    header, rows = list(table.shown.columns), table.shown.astype(str).to_numpy().tolist()
    above = f"# {escape_markdown(exhibit.heading)}\n\n{escape_markdown(exhibit.caption)}"
    write_text(md, f"{above}\n\n{to_markdown(header, rows)}" + (f"{notes}\n" if notes else ""))
    typeset = table.shown if table.typeset is None else table.typeset
    comments = [exhibit.heading, exhibit.caption, *table.notes]
    tabular = to_latex(list(typeset), typeset.to_numpy().tolist(), comments, table.stub)
    write_text(tex, tabular + (f"\\par{{\\footnotesize {escape_latex(notice)}}}\n" if notice else ""))
    return replace(exhibit, header=header, rows=rows, notes=table.notes)


def write_exhibit(
    make: Callable[..., Drawing | Table | tuple[Drawing, Table]],
    title: str,
    topic: str,
    entry: str,
    scale: str,
    notice: str,
    **arguments: Any,
) -> Exhibit:
    """Call `make`, and write what it returns. The `arguments` that are named for a suffix are the paths.

    `notice` names any changed settings. It is printed even where the caption is not, in the PDF and the
    LaTeX.
    """
    paths = {
        suffix: arguments.pop(suffix) for suffix in ("png", "pdf", "md", "tex", "csv") if suffix in arguments
    }
    exhibit = Exhibit(Path(paths["csv"]).stem, tuple(paths), title, topic, entry)
    ending = f"Scale: {scale}" + (", too small to mean anything." if scale == "smoke" else ".")
    with styled():
        made = make(**arguments)
    for one in made if isinstance(made, tuple) else [made]:
        exhibit = replace(exhibit, caption=" ".join(filter(None, [notice, one.caption, ending])))
        if isinstance(one, Table):
            exhibit = _write_table(one, exhibit, notice, paths["md"], paths["tex"])
        else:
            texts, (width, height) = (exhibit.heading, exhibit.caption, notice), one.figure.get_size_inches()
            above = save_bare_and_captioned(one.figure, paths["pdf"], paths["png"], *texts)
            exhibit = replace(exhibit, aspect=round(width / height, 4), title_percent=round(100 * above, 2))
    write_text(paths["csv"], to_csv(one.data.to_dict("records"), digits=8, header=one.data.columns))
    return exhibit
