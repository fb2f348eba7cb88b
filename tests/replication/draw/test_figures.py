"""What the figures draw, on samples whose answers are known."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from checkout import ROOT
from small_run import STUDIES, run_of

from banditsgd.replication.aggregate.summaries import Coverage, Samples, paths
from banditsgd.replication.draw.curves import total_variation
from banditsgd.replication.draw.heatmaps import heatmaps
from banditsgd.replication.draw.histograms import by_weight
from banditsgd.simulation.oracle import oracle_deviation


def histograms(spreads):
    normal = np.random.default_rng(0).normal(size=3999)
    rows = pd.DataFrame(
        {"weight": weight, "arm": arm, "values": np.append(spread * normal, 4000 * spread)}
        for (weight, spread), arm in product(spreads.items(), (0, 1))
    ).assign(group="greedy", model="m", statistic="raw", t=9, oracle_sd=0.1, blown_up=1)
    drawing = by_weight(Samples(rows, 4000, (9,), divergence_distance=20), "greedy", "m", "raw", early=False)
    return normal, drawing, {axes.get_title().lower(): axes for axes in drawing.figure.axes}


def test_a_diverged_replication_moves_the_mean_but_not_the_fitted_normal():
    normal, drawing, panels = histograms(spreads := {"vanilla": 0.1, "sqrt-ipw": 0.2, "ipw": 5})
    for weight, spread in spreads.items():
        fitted, _, mean = panels[f"{weight}, arm 1"].lines
        assert fitted.get_ydata().max() == pytest.approx(1 / (spread * np.sqrt(2 * np.pi)), rel=0.03)
        assert mean.get_xdata()[0] == pytest.approx(spread * (normal.sum() + 4000) / 4000)
    assert "within distance 20 of" in drawing.caption


@pytest.mark.parametrize("ipw_spread", [0.01, 0.3, 5])
def test_vanilla_and_sqrt_ipw_share_their_axes_and_no_limit_is_clipped(ipw_spread):
    *_, panels = histograms({"vanilla": 0.1, "sqrt-ipw": 0.2, "ipw": ipw_spread})
    assert panels["vanilla, arm 0"].axis() == panels["sqrt-ipw, arm 1"].axis() != panels["ipw, arm 0"].axis()
    assert panels["vanilla, arm 0"].get_xlim()[1] == pytest.approx(4.4 * 0.2, rel=0.05)
    for axes in panels.values():
        assert 1 / (0.1 * np.sqrt(2 * np.pi)) == pytest.approx(axes.lines[1].get_ydata().max())
        assert axes.get_ylim()[1] > axes.lines[1].get_ydata().max()
        assert axes.get_xlim()[1] > 4 * 0.1


def test_figure_3_marks_gap_008_at_its_own_row_and_shows_modified_minus_classical():
    gaps, values = [0.06, 0.07, 0.08, 0.09], {"epsilon-greedy": 0.9, "modified-epsilon-greedy": 0.87}
    measures = ("plugin_coverage", "plugin_length", "blown_up")
    rows = pd.DataFrame(
        product(values, gaps, (50_000, 100_000), measures), columns=["policy", "gap", "t", "measure"]
    )
    rows = rows.assign(value=rows.policy.map(values), mcse=0.01)
    sweep = Coverage(rows, 10, (100_000,), 1.0, rows, 0.95, 0)
    differences = heatmaps(sweep, gaps).figure.axes[2:6:3]
    assert [np.asarray(axes.collections[0].get_array()).mean() for axes in differences] == pytest.approx(
        [-0.03] * 2
    )
    assert differences[1].lines[0].get_ydata()[0] == gaps.index(0.08)
    variant = heatmaps(sweep, gaps, show_published=False)
    assert "paper" not in variant.caption
    assert not any(axes.lines for axes in variant.figure.axes)


def test_the_heatmaps_colours_are_linear_in_the_values():
    cells = pd.read_csv(ROOT / "figures/paper/fig-3-near-degenerate-heatmaps.csv")
    rows = pd.concat([cells, cells.head(1).assign(measure="blown_up", value=0)])
    sweep = Coverage(rows[rows.policy.str.endswith("greedy")], 10, (200_000,), 1.0, rows, 0.95, 0)
    for axes in heatmaps(sweep, list(cells.gap.unique())).figure.axes[:6]:
        (image,) = axes.collections
        values = image.get_array().ravel()
        assert np.corrcoef(values, image.norm(values))[0, 1] == pytest.approx(1)
        assert 0 <= image.norm(values).min() < image.norm(values).max() <= 1


def test_figure_b12_counts_overflowed_runs_and_draws_them_at_the_greatest_distance():
    study, (chunk,) = run_of(STUDIES["early-steps"])
    found = paths(
        study, [[one | {"path": one["path"] * np.nan, "imbalance": one["imbalance"] * 0} for one in chunk]]
    )
    drawing = total_variation(found)
    values = drawing.data.groupby("measure").value.min()
    assert values["estimates"] > 0.999
    assert (values["policy"], values["diverged"]) == (0.5, found.replications)
    assert set(drawing.figure.axes[1].lines[0].get_ydata()) == {0.5}


def test_the_distances_error_matches_its_spread_though_coordinates_are_dependent():
    study, random = replace(STUDIES["linear"], replications=400), np.random.default_rng(0)
    times, chunk = np.array(study.steps_of("path")), []
    for cell in study.cells:
        # Twice the limit's spread, and all of a replication's coordinates equal.
        path = (
            2
            * random.normal(size=(400, len(times), 1, 1))
            * oracle_deviation(cell)
            / np.sqrt(times)[:, None, None]
        )
        chunk.append({"path": path} | dict.fromkeys(("regret", "imbalance"), np.zeros(path.shape[:2])))
    rows = paths(study, [chunk]).rows
    distances = rows[rows.measure == "distance"]
    assert distances.mcse.mean() == pytest.approx(distances.value.std(), rel=0.2)
