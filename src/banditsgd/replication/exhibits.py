"""What a figure's or table's maker returns, and writing that to its files."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from banditsgd.support.files import write_text
from banditsgd.support.text import escape_markdown, to_csv, to_latex, to_markdown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WEIGHT_NAMES = {"vanilla": "vanilla", "sqrt-ipw": "sqrt-IPW", "ipw": "IPW"}


@dataclass
class Drawing:
    figure: "Figure"
    data: pd.DataFrame
    caption: str


@dataclass
class Table:
    shown: pd.DataFrame  # as text, for people
    data: pd.DataFrame
    caption: str


def simulated(summary: pd.DataFrame) -> str:
    return f"Synthetic data, {summary.attrs['replications']:,} replications, none dropped."


def _write_table(table: Table, heading: str, caption: str, paths: dict[str, str]) -> dict[str, Any]:
    header, rows = list(table.shown.columns), table.shown.astype(str).to_numpy().tolist()
    write_text(
        paths["md"],
        f"# {escape_markdown(heading)}\n\n{escape_markdown(caption)}\n\n{to_markdown(header, rows)}",
    )
    write_text(paths["tex"], to_latex(header, rows, f"{heading}. {caption}"))
    return {"header": header, "rows": rows}


def make_exhibit(
    make: Callable[..., Any],
    sources: list[pd.DataFrame],
    options: dict[str, Any],
    heading: str,
    scale: str,
    paths: dict[str, str],
) -> None:
    """Write the files in `paths`, by suffix. The one named "json" holds what the report shows of it."""
    ending = f" Scale: {scale}" + (", too small to mean anything." if scale == "smoke" else ".")
    if "png" in paths:
        from banditsgd.support.style import add_caption, save_figure, styled  # tables need no Matplotlib

        with styled():
            exhibit, shown = make(*sources, **options), {}
            add_caption(exhibit.figure, heading, exhibit.caption + ending)
        for suffix in ("png", "pdf"):
            save_figure(exhibit.figure, paths[suffix])
    else:
        exhibit = make(*sources, **options)
        shown = _write_table(exhibit, heading, exhibit.caption + ending, paths)
    write_text(paths["csv"], to_csv(exhibit.data.to_dict("records"), digits=8))
    write_text(paths["json"], json.dumps({"caption": exhibit.caption + ending, **shown}))
