from dataclasses import replace

import numpy as np
import pytest
from on_kernel import study_of
from small_run import STUDIES, run_of, source

from banditsgd.replication.aggregate.remainder import Line, remainder
from banditsgd.replication.draw.remainder import readings_figure, readings_table, remainder_slope
from banditsgd.replication.simulate.experiments import LABELS, with_cells
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.runner import run_study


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
    small_gap = replace(
        found, fits={f"small_gap_{w}": Line(-0.3, 0, 0.002, 9, 0.01) for w in ("vanilla", "ipw")}
    )
    table = readings_table(found, found, small_gap, 4, show_published=True)
    expected = ["both", "slope", "level", "level", "neither", "neither"] * 2 + ["neither"] * 2
    assert table.data.matches.tolist() == expected
    assert "10 of the 14 readings differ from it, and 2 agree" in table.caption


@pytest.mark.parametrize("shown", [True, False])
def test_the_published_line_is_shown_only_when_asked_for(shown):
    linear, quantile = source("remainder-linear"), source("remainder-quantile")
    for drawing in (
        remainder_slope(source("remainder"), shown),
        readings_figure(linear, quantile, source("remainder-small-gap"), 4, shown),
    ):
        assert ("published" in drawing.caption) == shown
        assert any("published" in text.get_text() for text in drawing.figure.legends[0].texts) == shown
        assert drawing.data.filter(like="published").notna().any(axis=None) == shown


@pytest.mark.parametrize(
    "settings",
    [
        {"start_variance": 0},
        {"start_variance": 0.3, "sigma": 0.3},
        {"start_variance": 0, "dimension": 4, "gap": 1, "epsilon": 0.2, "alpha": 0.7, "eta": 1},
        {"start_variance": 0, "epsilon": 1},
        {"start_variance": 0, "gap": 0.2, "policy": "modified-epsilon-greedy"},
    ],
)
def test_the_formula_predicts_the_kernels_remainder_and_its_parts(settings):
    cell, times = Cell(**{"policy": "epsilon-greedy"} | settings), (20_000, 80_000)
    study = replace(study_of([cell], times, "leading_mean"), varied=LABELS)
    study = with_cells(study, [("only", cell)])
    found = remainder(study, [run_study(study, range(400))], times)
    simulated = found.rows.assign(square=found.rows.value**2 + found.rows.sd**2)
    simulated = simulated.pivot(index="t", columns="part", values="square") ** 0.5
    formula = found.formula.pivot(index="t", columns="part", values="value")
    formula["rest"] = np.hypot(formula.noise, formula.actions)
    for part in ("remainder", "start", "covariance", "rest"):
        assert formula[part].tolist() == pytest.approx(simulated[part].tolist(), rel=0.06), part
