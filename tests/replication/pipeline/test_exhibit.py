"""This file stores its annotations as text, as an exhibit's file may."""

from __future__ import annotations

import json
import math
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread

from banditsgd.replication.pipeline.entries import Item
from banditsgd.replication.pipeline.exhibit import Drawing, Table, make_exhibit, most_diverged, readable
from banditsgd.replication.pipeline.store import Stored, Task, save
from banditsgd.replication.pipeline.summary_types import Simulated
from banditsgd.support.style import page_figure

if TYPE_CHECKING:
    from collections.abc import Sequence


def drawing(summary: Simulated, unit: Sequence[str]) -> Drawing:
    figure = page_figure(2)
    figure.subplots().set_xlabel("ε")
    return Drawing(figure, summary.rows, f"{summary.replications} {unit}.")


def table(rows: pd.DataFrame) -> Table:
    return Table(rows, rows, "A caption.", ["50% of a_b"], qualifier="synthetic stand-in")


def made(item, folder):
    save(Simulated(pd.DataFrame({"t": [1]}), 7, (1,)), source := str(folder / "source.parquet"))
    paths = {suffix: folder / f"made.{suffix}" for suffix in (*item.suffixes, "json")}
    make_exhibit(Task(item.make, [Stored((source,))]), item.heading, "quick", paths)
    return paths


def test_annotations_stored_as_text_still_give_a_figure_and_its_summary(tmp_path):
    item = Item("fig-9", "", "Title", partial(drawing, unit="runs"), ("source",))
    assert item.heading == "Figure 9. Title"
    paths = made(item, tmp_path)
    assert paths["png"].read_bytes().startswith(b"\x89PNG")
    assert "7 runs." in paths["json"].read_text()


def test_a_tables_notes_stand_under_it_as_text(tmp_path):
    paths = made(Item("table-9", "", "Title", table, ("source",)), tmp_path)
    assert paths["md"].read_text().endswith("| 1 |\n\n- 50% of a\\_b\n")
    assert (
        paths["tex"]
        .read_text()
        .startswith("% Table 9. Title (synthetic stand-in)\n% A caption. Scale: quick.\n% 50% of a_b\n")
    )
    assert json.loads(paths["json"].read_text())["qualifier"] == "synthetic stand-in"


def test_only_the_png_has_the_heading_and_caption(tmp_path):
    pdfs, heights = [], []
    for title, unit in (("Title", "runs"), ("Another title", "runs " * 99)):
        paths = made(Item("fig-9", "", title, partial(drawing, unit=unit), ("source",)), tmp_path)
        pdfs.append(paths["pdf"].read_bytes())
        heights.append(len(imread(paths["png"])))
    assert pdfs[0] == pdfs[1]
    assert heights[0] < heights[1]
    assert b"/MediaBox [ 0 0 453.6 144 ]" in pdfs[0]
    assert b"/CIDFontType2" in pdfs[0]
    assert b"/Type3" not in pdfs[0]


def test_a_count_of_diverged_replications_reads_as_a_sentence():
    assert most_diverged(pd.Series([0.0, 0.0])) == "No replication diverged."
    assert most_diverged(pd.Series([0.0, 1.0])) == "Up to 1 replication per cell diverged."


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (83_217.0, "83,200"),
        (7.08e-5, "0.0000708"),
        (-2.5e12, "-2.5×10¹²"),
        (0.0, "0"),
        (999.7, "1,000"),
        (math.inf, "∞"),
    ],
)
def test_numbers_are_written_as_in_an_article(value, text):
    assert readable(value) == text


@given(st.floats(-1e8, 1e8).filter(lambda value: abs(value) > 1e-6))
def test_a_readable_number_is_the_rounded_number(value):
    assert float(readable(value).replace(",", "")) == float(f"{value:.3g}")
