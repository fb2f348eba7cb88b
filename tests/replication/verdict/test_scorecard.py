import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from checkout import ROOT, settings

from banditsgd.replication.summaries.remainder import fitted_line
from banditsgd.replication.verdict.cells import judge_cells
from banditsgd.replication.verdict.scorecard import require_explained, scorecard
from banditsgd.replication.verdict.yahoo import judge_yahoo

RULE = settings().scorecard
PUBLISHED = pd.read_csv(ROOT / "config/published-simulations.csv")
YAHOO = pd.read_csv(ROOT / "config/published-yahoo.csv")


def run_that_misses(table, tolerances):
    """A summary whose every cell lies that many tolerances from the published one."""
    rows = PUBLISHED[PUBLISHED.table == table].drop(columns="table")
    tolerance = 0.0005 + 4 * np.sqrt(rows.published_sd.fillna(0) ** 2 / 1000 + 0.2**2 / 400)
    found = rows.assign(value=rows.published + tolerances * tolerance, sd=0.2, mcse=0.01, replications=400)
    summary = found.assign(study="exponential" if table == "B3" else "greedy")
    return list(judge_cells(SimpleNamespace(rows=summary), PUBLISHED, table, RULE))


@pytest.mark.parametrize(("tolerances", "verdict"), [(0.99, "agrees"), (-0.99, "agrees"), (-1.01, "differs")])
def test_the_rule_and_its_eight_noisy_cells(tolerances, verdict):
    findings = [
        finding for table in ("B1", "B2", "B3", "B4") for finding in run_that_misses(table, tolerances)
    ]
    assert pd.Series(f.verdict for f in findings).value_counts().to_dict() == {verdict: 184, "too noisy": 8}
    noisy = pd.Series(finding.item for finding in findings if finding.verdict == "too noisy")
    assert noisy.str.fullmatch(r"B[12] \S+ ipw .* plugin_length").all()


def test_a_mean_that_overflowed_differs():
    assert {finding.verdict for finding in run_that_misses("B4", math.inf)} == {"differs"}


def test_a_known_disagreement_still_differs_and_only_the_others_fail_the_check():
    card = scorecard(run_that_misses("B3", 2), rule=RULE)
    known = card[card["item"].str.contains("t=100000")]
    assert set(known.verdict) == {"differs"}
    assert known.explanation.str.contains("repeat").all()
    require_explained(known)
    with pytest.raises(ValueError, match="does not explain 24 disagreements"):
        require_explained(card)


@pytest.mark.parametrize(
    ("synthetic", "errors", "verdicts"),
    [(True, 0, ["not checked"]), (False, 1, ["agrees"] * 30), (False, 8, ["differs"] * 30)],
)
def test_yahoo_is_judged_on_the_real_log_only(synthetic, errors, verdicts):
    rows = YAHOO[YAHOO.table == "B5"]
    ours = rows[["weight", "parameter", "se"]].assign(method="sgd", estimate=rows.estimate + errors * rows.se)
    ours = SimpleNamespace(rows=ours, synthetic=synthetic)
    assert [finding.verdict for finding in judge_yahoo(ours, YAHOO, "B5", RULE)] == verdicts


def test_the_slope_and_its_error_are_those_seen_over_many_runs():
    times, random = np.linspace(2e6, 4e6, 9), np.random.default_rng(0)
    norms = times**-0.3 * np.exp(0.1 * random.standard_normal((400, 200, 9)).cumsum(axis=-1))
    fits = pd.DataFrame([fitted_line(times, run) for run in norms])
    expected = np.polyfit(np.log(times), -0.3 * np.log(times) + 0.005 * np.arange(1, 10), 1)[0]
    assert fits.slope.mean() == pytest.approx(expected, abs=0.005)
    assert fits.mcse.mean() == pytest.approx(fits.slope.std(), rel=0.1)
