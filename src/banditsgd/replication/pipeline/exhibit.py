"""Figures and tables: their types, the wording that they share, and writing them to files."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd
from matplotlib.figure import Figure

from banditsgd.replication.pipeline.summary_types import Simulated
from banditsgd.support.files import write_text
from banditsgd.support.latex import escape_latex, to_latex
from banditsgd.support.style import page_figure, save_bare_and_captioned, styled
from banditsgd.support.text import counted, decimals, escape_markdown, to_csv, to_markdown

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


@dataclass(frozen=True)
class Shown:
    """What the report shows of an exhibit. A figure has no header and no rows."""

    caption: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()
    # For cropping a picture to its plots: their width over their height, and the title's part of the rest.
    aspect: float = 1.0
    title_percent: float = 0.0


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


def uncompared_figure(data: pd.DataFrame) -> Drawing:
    """Replace a figure, as `uncompared_table` does a table."""
    figure = page_figure(0.6)
    figure.set_layout_engine("none")
    figure.text(0.5, 0.5, _NO_COMPARISON.replace(", so", ",\nso"), ha="center", va="center")
    return Drawing(figure, data.iloc[:0], "This figure is empty.")


def _write_table(table: Table, heading: str, caption: str, notice: str, paths: Mapping[str, str]) -> Shown:
    """Write the table as Markdown and as LaTeX."""
    notes = "".join(f"\n- {escape_markdown(note)}" for note in table.notes)
    header, rows = list(table.shown.columns), table.shown.astype(str).to_numpy().tolist()
    write_text(
        paths["md"],
        f"# {escape_markdown(heading)}\n\n{escape_markdown(caption)}\n\n{to_markdown(header, rows)}"
        + (f"{notes}\n" if notes else ""),
    )
    typeset = table.shown if table.typeset is None else table.typeset
    tabular = to_latex(
        list(typeset), typeset.to_numpy().tolist(), [heading, caption, *table.notes], table.stub
    )
    write_text(
        paths["tex"], tabular + (f"\\par{{\\footnotesize {escape_latex(notice)}}}\n" if notice else "")
    )
    return Shown(caption, header, rows, table.notes)


def make_exhibit(
    make: Callable[..., Drawing | Table | tuple[Drawing, Table]],
    heading: str,
    scale: str,
    notice: str,
    paths: Mapping[str, str],
    *sources: object,
) -> Shown:
    """Make an exhibit from its sources, and write it to `paths`, which are by suffix.

    `notice` names any changed settings. It is printed even where the caption is not, in the PDF and the
    LaTeX.
    """
    ending = f"Scale: {scale}" + (", too small to mean anything." if scale == "smoke" else ".")
    with styled():
        made = make(*sources)
    shown = Shown("")
    for exhibit in made if isinstance(made, tuple) else [made]:
        caption = " ".join(filter(None, [notice, exhibit.caption, ending]))
        if isinstance(exhibit, Table):
            table = _write_table(exhibit, heading, caption, notice, paths)
            shown = replace(table, aspect=shown.aspect, title_percent=shown.title_percent)
        else:
            figure, (width, height) = exhibit.figure, exhibit.figure.get_size_inches()
            title = save_bare_and_captioned(figure, paths["pdf"], paths["png"], heading, caption, notice)
            shown = Shown(caption, aspect=round(width / height, 4), title_percent=round(100 * title, 2))
    write_text(paths["csv"], to_csv(exhibit.data.to_dict("records"), digits=8, header=exhibit.data.columns))
    return shown
