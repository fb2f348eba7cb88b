"""The tables in the paper's layout, and exhibits that have no published numbers to show."""

from dataclasses import replace

import pandas as pd
import pytest
from checkout import SMOKE
from small_run import source

from banditsgd.replication.draw.logs import forest, yahoo_table
from banditsgd.replication.draw.recovery import misfit, recovered_claims, recovered_ranges
from banditsgd.replication.draw.tables import coverage_table, first_version_table
from banditsgd.replication.published import TABLES
from banditsgd.replication.replay.logs import Replayed


def text_of(table):
    return f"{table.shown.to_csv()} {table.typeset.to_csv()} {table.caption}".lower()


def test_table_b3_has_the_papers_rows_and_columns():
    summary, published = source("linear"), source("published-simulations")
    table = coverage_table(summary, published.assign(t=published.t // SMOKE.shrink), "B3")
    cells = table.typeset.set_index(list(table.typeset)[:3])
    ours = table.data.query("model == 'degenerate' and weight == 'ipw' and arm == 1 and t == 2000")
    ours = ours.set_index("measure").loc["plugin_coverage"]
    assert list(cells.index.unique(0))[::2] == ["vanilla, arm 0", "sqrt-IPW, arm 0", "IPW, arm 0"]
    assert list(cells["Degenerate", "Plug-in coverage"])[-2:] == [
        f"{ours.value:.3f} ({ours.sd:.3f})",
        "0.933 (0.078)",
    ]
    assert table.shown.to_numpy().tolist() == table.typeset.to_numpy().tolist()


@pytest.mark.parametrize("name", TABLES)
def test_a_table_without_published_numbers_keeps_ours(name):
    summary, published = source(TABLES[name][0]), source("published-simulations")
    compared, alone = (coverage_table(summary, rows, name) for rows in (published, published.iloc[:0]))
    assert "published" not in text_of(alone)
    assert len(alone.typeset) == 12
    pd.testing.assert_frame_equal(alone.shown, compared.shown[alone.shown.columns])
    pd.testing.assert_frame_equal(alone.data, compared.data)


def test_a_stand_in_says_so_without_its_caption_and_needs_no_published_numbers():
    published = source("published-yahoo")
    fits = published[published.table == "B5"].rename(columns={"t_value": "z", "p_value": "p"})
    fits = fits.assign(term="x" + (fits.parameter % 5).astype(str), truth=0.0)
    rows = pd.concat([fits.assign(method=method) for method in ("sgd", "offline", "auto")])
    analysis = Replayed(rows, 0.2, 25, "logistic", 0.9, (), {"ipw": 5}, 9, {}, synthetic=True)
    compared, alone = (yahoo_table(analysis, theirs, "B5") for theirs in (published, published.iloc[:0]))
    assert compared.typeset["Published", "Estimate"].iloc[0] == "-2.56"
    assert "published" not in text_of(alone)
    assert list(alone.data) == list(compared.data)
    assert ("Synthetic stand-in, not the Yahoo log", "90% LB") in alone.typeset
    drawing = forest(analysis)
    assert "Synthetic stand-in" in drawing.figure.axes[-1].get_legend().get_title().get_text()


def test_a_bare_comparison_says_why_it_is_empty_and_keeps_its_columns():
    misfits, claims, first = source("recovery"), source("recovery-claims"), source("first-version-judged")
    pairs = [
        [make(rows, claims) for rows in (misfits, misfits.iloc[:0])]
        for make in (recovered_ranges, recovered_claims)
    ]
    pairs.append([first_version_table(one) for one in (first, replace(first, rows=first.rows.iloc[:0]))])
    for full, empty in pairs:
        assert "not compared with the paper" in empty.shown.iloc[0, 0]
        assert empty.data.empty
        assert list(empty.data) == list(full.data)
    assert "not compared with the paper" in misfit(misfits.iloc[:0]).figure.texts[0].get_text()
