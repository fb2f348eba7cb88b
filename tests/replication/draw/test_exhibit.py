import math
from functools import partial

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread

from banditsgd.replication.draw.exhibit import Drawing, Table, most_diverged, readable, write_exhibit
from banditsgd.support.style import page_figure


def drawing(rows, unit):
    figure = page_figure(2)
    figure.subplots().set_xlabel("ε")
    return Drawing(figure, rows, f"7 {unit}.")


def table(rows):
    return Table(rows, rows, "A caption.", ["50% of a_b"])


def made(stem, make, title, notice=""):
    suffixes = ("md", "tex", "csv") if make is table else ("png", "pdf", "csv")
    paths = {suffix: stem.with_suffix(f".{suffix}") for suffix in suffixes}
    write_exhibit(make, title, "", "", "quick", notice, rows=pd.DataFrame({"t": [1]}), **paths)
    return paths


def test_a_tables_notes_stand_under_it_and_a_variants_notice_is_printed(tmp_path):
    paths = made(tmp_path / "table-9", table, "Title", "Variant: a_b=1.")
    assert paths["md"].read_text().endswith("| 1 |\n\n- 50% of a\\_b\n")
    latex = paths["tex"].read_text()
    assert latex.startswith("% Table 9. Title\n% Variant: a_b=1. A caption. Scale: quick.\n% 50% of a_b\n")
    assert latex.endswith("\\par{\\footnotesize Variant: a\\_b=1.}\n")


def test_only_the_png_has_the_heading_and_caption(tmp_path):
    pdfs, heights = [], []
    for title, unit in (("Title", "runs"), ("Another title", "runs " * 99)):
        paths = made(tmp_path / "fig-9", partial(drawing, unit=unit), title)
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
