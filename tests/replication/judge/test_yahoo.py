from types import SimpleNamespace

import hypothesis
import numpy as np
import pandas as pd
import pytest
from checkout import ROOT, settings
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from banditsgd.replication.judge.yahoo import judge_estimates, judge_yahoo

RULE = settings().scorecard
PUBLISHED = pd.read_csv(ROOT / "config/published-yahoo.csv")


def judged(change, tables=("B5", "B6")):
    rows = (change(PUBLISHED[PUBLISHED.table == table]) for table in tables)
    found = (judge_estimates(ours, PUBLISHED, table, RULE) for ours, table in zip(rows, tables, strict=True))
    return pd.DataFrame([finding for some in found for finding in some]).set_index("item").verdict


def test_the_stand_in_is_not_judged():
    (finding,) = judge_yahoo(SimpleNamespace(why_not_judged="A stand-in."), PUBLISHED, "B5", RULE)
    assert finding.verdict == "not checked"


def test_the_published_values_agree_wherever_zero_would_not():
    verdicts = judged(lambda rows: rows, ["B5"])
    cells = PUBLISHED[PUBLISHED.table == "B5"]
    telling = cells.estimate.abs() > 0.005 + 4 * np.sqrt(2) * cells.se
    is_joint = verdicts.index.str.endswith("joint")
    assert list(verdicts[is_joint]) == ["agrees"] * 3
    assert list(verdicts[~is_joint]) == list(np.where(telling, "agrees", "too noisy"))


def test_cells_that_each_pass_can_fail_together():
    verdicts = judged(lambda rows: rows.assign(estimate=rows.estimate + 5 * rows.se))
    assert verdicts.value_counts().to_dict() == {"too noisy": 60, "differs": 6}


@hypothesis.settings(max_examples=12)
@given(st.floats(-3.5, -2), st.floats(0.1, 30))
def test_where_no_feature_matters_at_most_a_fifth_agree(intercept, noise):
    def featureless(rows):
        return rows.assign(estimate=np.where(rows.parameter % 5 == 1, intercept, 0), se=noise * rows.se)

    assert (judged(featureless) == "agrees").mean() <= 0.2


def test_a_replay_that_diverged_differs():
    verdicts = judged(lambda rows: rows[rows.weight != "ipw"], ["B5"])
    assert set(verdicts[verdicts.index.str.startswith("B5 ipw")]) == {"differs"}


@pytest.mark.parametrize(("share", "verdict"), [(0.99, "agrees"), (1.01, "differs")])
def test_one_weights_joint_test_decides_for_its_whole_table(share, verdict):
    shift = np.sqrt(2 * share * stats.chi2(10).isf(0.001) / 10)
    verdicts = judged(
        lambda rows: rows.assign(estimate=rows.estimate + shift * rows.se * (rows.weight == "ipw"))
    )
    assert verdicts["B5 ipw joint"] == verdict
    assert (verdicts["B5 vanilla arm=0 parameter=1"] == "agrees") == (verdict == "agrees")
