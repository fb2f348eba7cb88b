from dataclasses import replace

import numpy as np
import pytest
from small_run import STUDIES, run_of, source

from banditsgd.replication.aggregate.remainder import Line, remainder
from banditsgd.replication.draw.remainder import readings_figure, readings_table, remainder_slope


def test_the_linear_vanilla_readings_are_figure_b11s_own():
    study, chunks = run_of(STUDIES["remainder-linear"], STUDIES["bahadur"].replications)
    found = remainder(study, chunks, study.times).fits
    for key, fit in source("remainder").fits.items():
        assert found[key].slope == pytest.approx(fit.slope, abs=1e-3)


@pytest.mark.parametrize("loss", ["linear", "quantile"])
def test_each_cell_is_paired_with_its_own_leading_term(loss):
    rows = source(f"remainder-{loss}").rows.query("t == t.max() and group.str.startswith('truth')")
    sizes = rows.pivot(index="group", columns="part", values="value")
    # W has 20 standard normal coordinates, and an unrelated W would leave a remainder larger than itself.
    assert sizes.leading.tolist() == pytest.approx([np.sqrt(20)] * 3, rel=0.15)
    assert (sizes.remainder < sizes.leading).all()


def test_a_match_needs_the_published_line_within_a_narrow_tolerance():
    lines = [
        (-0.22, 0.002, 1.25),
        (-0.22, 0.002, 2),
        (-0.3, 0.002, 1.2),
        (-0.21, 0.1, 1.2),
        (np.nan, 0, np.inf),
        (-0.5, 0.002, 9),
    ]
    found = source("remainder-linear")
    fits = {
        key: Line(slope, 0, mcse, level, 0.01)
        for key, (slope, mcse, level) in zip(found.fits, lines, strict=True)
    }
    found = replace(found, fits=fits, times=(3_000_000,))
    table = readings_table(found, found, 4, show_published=True)
    assert table.data.matches.tolist() == ["both", "slope", "level", "level", "neither", "neither"] * 2
    assert "8 of the 12 readings differ from it, and 2 agree" in table.caption


@pytest.mark.parametrize("shown", [True, False])
def test_the_published_line_is_shown_only_when_asked_for(shown):
    linear, quantile = source("remainder-linear"), source("remainder-quantile")
    for drawing in (
        remainder_slope(source("remainder"), shown),
        readings_figure(linear, quantile, 4, shown),
    ):
        assert ("published" in drawing.caption) == shown
        assert any("published" in text.get_text() for text in drawing.figure.legends[0].texts) == shown
        assert drawing.data.filter(like="published").notna().any(axis=None) == shown
