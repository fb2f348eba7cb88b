import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from checkout import ROOT, settings

from banditsgd.replication.aggregate.remainder import Line, Remainder, fitted_line
from banditsgd.replication.draw.overview import overview
from banditsgd.replication.judge import scorecard as judging
from banditsgd.replication.judge.claims import against_published
from banditsgd.replication.judge.findings import Finding
from banditsgd.replication.judge.scorecard import require_explained, tally
from banditsgd.replication.judge.tables import judge_cells, judge_horizon
from banditsgd.replication.settings import Explained

RULE = settings().scorecard
PUBLISHED = pd.read_csv(ROOT / "config/published-simulations.csv")


def scorecard(*found, rule):
    """Make a scorecard of findings, and of lists of them."""
    lists = ([some] if isinstance(some, Finding) else some for some in found)
    return judging.scorecard(dict(enumerate(lists)), rule)


def run_that_misses(table, tolerances):
    """A summary whose every cell lies that many tolerances from the published one."""
    rows = PUBLISHED[PUBLISHED.table == table].drop(columns="table")
    tolerance = 0.0005 + 4 * np.sqrt(rows.published_sd.fillna(0) ** 2 / 1000 + 0.001**2)
    found = rows.assign(value=rows.published + tolerances * tolerance, sd=0.02, mcse=0.001, replications=400)
    summary = found.assign(group="exponential" if table == "B3" else "greedy")
    return list(judge_cells(SimpleNamespace(rows=summary), PUBLISHED, table, RULE))


@pytest.mark.parametrize(
    ("tolerances", "verdict", "count"), [(0.99, "agrees", 9), (-0.99, "agrees", 9), (-1.01, "differs", 8)]
)
def test_the_rule_and_its_noisy_cells(tolerances, verdict, count):
    """Eight lengths are heavy-tailed, and a ninth's published sd alone makes its tolerance too wide."""
    findings = [
        finding for table in ("B1", "B2", "B3", "B4") for finding in run_that_misses(table, tolerances)
    ]
    assert pd.Series(f.verdict for f in findings).value_counts().to_dict() == {
        verdict: 192 - count,
        "too noisy": count,
    }
    noisy = pd.Series(finding.item for finding in findings if finding.verdict == "too noisy")
    assert noisy.str.fullmatch(r"B[123] \S+ ipw .* plugin_length").all()


def test_a_mean_that_overflowed_differs():
    assert {finding.verdict for finding in run_that_misses("B4", math.inf)} == {"differs"}


def one_cell(measure, value, mcse):
    """The verdict on Table B.1's last sqrt-IPW cell, published as a length of 0.74 or a coverage of 0.93."""
    cell = PUBLISHED.query("table == 'B1' and weight == 'sqrt-ipw' and measure == @measure").tail(1)
    rows = cell.assign(value=value, sd=0.0, mcse=mcse, replications=400, group="greedy")
    return next(judge_cells(SimpleNamespace(rows=rows), cell, "B1", RULE)).verdict


@pytest.mark.parametrize(
    ("measure", "value", "mcse", "verdict"),
    [
        ("plugin_length", 0.74, 0.01, "agrees"),
        ("plugin_length", 0.74, 0.2, "too noisy"),
        ("plugin_length", 1.5e15, 1.5e15, "differs"),
        ("plugin_length", math.inf, math.inf, "differs"),
        ("plugin_length", math.nan, 0.01, "differs"),
        ("plugin_coverage", 0.93, 0.005, "agrees"),
        ("plugin_coverage", 0.86, 0.02, "too noisy"),
    ],
)
def test_our_own_noise_does_not_make_a_cell_agree(measure, value, mcse, verdict):
    assert one_cell(measure, value, mcse) == verdict


def table_b3(early, late):
    """A run whose values at its two times are these multiples of the published cells for t = 100,000."""
    cells = PUBLISHED.query("table == 'B3' and t == 100000").assign(sd=0.0, mcse=1e-5, replications=400)
    rows = pd.concat(
        cells.assign(t=time, value=cells.published * factor, group="exponential")
        for time, factor in ((100_000, early), (200_000, late))
    )
    run = SimpleNamespace(rows=rows)
    card = scorecard(judge_cells(run, PUBLISHED, "B3", RULE), judge_horizon(run, PUBLISHED, RULE), rule=RULE)
    return card[card["item"].str.contains("t=100000") | (card.kind == "horizon")]


def test_table_b3_is_explained_while_it_matches_our_later_horizon():
    card = table_b3(early=0.975, late=1)
    differing = card[card.verdict == "differs"]
    assert len(differing) > 12
    assert differing.evidence.str.contains("agrees with our run to t = 200,000").all()
    assert card[card.kind == "horizon"][["ours", "verdict"]].to_numpy().tolist() == [[24, "agrees"]]
    require_explained(card)


@pytest.mark.parametrize(("early", "late"), [(0.975, 0.975), (0.5, 1), (math.nan, 1), (math.inf, 1)])
def test_a_broken_policy_is_not_covered_by_that_explanation(early, late):
    card = table_b3(early, late)
    assert set(card.explanation[card["item"].str.contains("vanilla")]) == {""}
    with pytest.raises(ValueError, match="does not explain"):
        require_explained(card)


@pytest.mark.parametrize(
    ("bounds", "ours", "covered"),
    [
        ({}, 99, True),
        ({"between": (1, 2)}, 2.39, True),
        ({"between": (1, 2)}, 2.41, False),
        ({"between": (1, 2)}, 0.59, False),
        ({"between": (1, 2)}, math.nan, False),
        ({"within": 0.5}, 1, False),
    ],
)
def test_an_entry_covers_a_claim_inside_its_bounds(bounds, ours, covered):
    rule = replace(RULE, explained=(Explained("claim: *", "known", **bounds),))
    card = scorecard(Finding("claim: x", "< 0", ours, 0.1, "differs", ""), rule=rule)
    assert card.explanation[0] == "known" * covered


@pytest.mark.parametrize("bounds", [{"between": (1, 2)}, {"within": 0.5}])
@pytest.mark.parametrize(("ours", "covered"), [(2.2, True), (1e15, False), (math.inf, False)])
def test_noise_widens_an_entrys_bounds_only_so_far(bounds, ours, covered):
    rule = replace(RULE, explained=(Explained("the_key", "known", **bounds),))
    card = scorecard(Finding("x", 1.3, ours, 1e15, "differs", "", key="the_key"), rule=rule)
    assert card.explanation[0] == "known" * covered


def test_every_entry_of_the_config_is_bounded():
    assert [known.item for known in RULE.explained if known == Explained(known.item, known.why)] == []


def test_the_tally_counts_each_distinct_cell_once_and_by_its_basis():
    findings = [found for table in ("B1", "B2", "B3", "B4") for found in run_that_misses(table, 0)]
    card = scorecard(findings, rule=RULE)
    assert ",".join(card).startswith("item,published,ours,mcse,verdict,evidence,explanation,kind,basis")
    assert (
        "141 of 150 distinct table cells agree (6 of 6 closed form, 87 of 88 fitted, 24 of 24 held out, "
        "24 of 24 early horizon, 0 of 8 heavy-tailed)" in tally(card)
    )
    last = [found for found in findings if found.basis == "closed form"][-1]
    one_wrong = [replace(found, verdict="differs") if found is last else found for found in findings]
    assert "(5 of 6 closed form" in tally(scorecard(one_wrong, rule=RULE))


def test_the_overview_shows_the_residuals_of_each_basis_in_its_own_panel():
    card = scorecard(run_that_misses("B1", 0.5), run_that_misses("B4", -0.25), rule=RULE)
    fitted, held_out, _ = (
        [line for line in axes.lines if line.get_label() == "coverage"] for axes in overview(card).figure.axes
    )
    # A tolerance is four standard errors and the rounding.
    assert list(fitted[0].get_ydata()) == pytest.approx([2] * 24, abs=0.15)
    assert list(held_out[0].get_ydata()) == pytest.approx([-1] * 24, abs=0.1)


def test_a_run_without_published_numbers_has_no_cells():
    run, empty = (
        SimpleNamespace(rows=PUBLISHED.assign(value=1, sd=0, mcse=0, replications=1, group="")),
        PUBLISHED[:0],
    )
    card = scorecard(judge_cells(run, empty, "B3", RULE), judge_horizon(run, empty, RULE), rule=RULE)
    assert card.verdict.tolist() == ["not checked"]
    assert overview(card).data.empty


@pytest.mark.parametrize(
    ("slope", "level", "verdicts"),
    [
        (-0.21, 1.22, ["agrees"] * 2),
        (-0.21, 0.5, ["agrees", "differs"]),
        (-0.28, 1.22, ["differs", "agrees"]),
    ],
)
def test_figure_b11_is_judged_in_slope_and_in_level(slope, level, verdicts):
    fits = {"truth_vanilla": Line(slope, 0, 0.002, level, 0.002)}
    remainder = Remainder(pd.DataFrame(), 3000, (3_000_000,), 1.0, fits, formula=pd.DataFrame())
    assert [finding.verdict for finding in against_published(remainder, "truth", "vanilla", 4)] == verdicts


def test_the_slope_and_its_error_are_those_seen_over_many_runs():
    times, random = np.linspace(2e6, 4e6, 9), np.random.default_rng(0)
    norms = times**-0.3 * np.exp(0.1 * random.standard_normal((400, 200, 9)).cumsum(axis=-1))
    fits = pd.DataFrame([fitted_line(times, run) for run in norms])
    expected = np.polyfit(np.log(times), -0.3 * np.log(times) + 0.005 * np.arange(1, 10), 1)[0]
    assert fits.slope.mean() == pytest.approx(expected, abs=0.005)
    assert fits.mcse.mean() == pytest.approx(fits.slope.std(), rel=0.1)
