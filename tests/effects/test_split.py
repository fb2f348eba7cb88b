"""The sample ratio mismatch test, against SciPy's χ² test of the randomised units."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

from banditsgd import Bandit, compare
from banditsgd.learning import running_sums

pytestmark = pytest.mark.filterwarnings("ignore:.*sample ratio mismatch")


def counted(*rows, labels="abcd"):
    arms = np.random.default_rng(0).permutation(np.repeat(list(labels)[: len(rows)], rows))
    return pd.DataFrame({"arm": arms, "y": np.random.default_rng(1).normal(size=len(arms))})


def users(*by_arm, visits=(3, 3)):
    """Each user has one arm, and a number of rows whose mean depends on it."""
    frame, random = counted(*by_arm).reset_index(names="user"), np.random.default_rng(2)
    rows = np.repeat(frame.index, random.geometric(1 / np.where(frame.arm == "a", *visits)))
    return frame.loc[random.permutation(rows)].reset_index(drop=True)


def mismatch(frame, split="equal", **options):
    found = [w for w in compare(frame, "arm", "y", split=split, **options).warnings if "mismatch" in w]
    return found[0] if found else ""


def p_value(warning):
    return float(re.search(r"p [=<] ([\d.e-]+)", warning)[1])


def hints(answer):
    return [note for note in answer.to_dict()["notes"] if "split" in note]


def test_lost_rows_fail_the_check_or_without_a_plan_get_one_line(cli, tmp_path):
    counted(5000, 4500).to_csv(path := tmp_path / "log.csv", index=False)
    command = ["compare", path, "--arm", "arm", "--reward", "y"]
    planned, unplanned = cli(*command, "--split", "equal"), cli(*command)
    assert "'a' has 5,000 (52.6%, planned 50.0%), 'b' has 4,500 (47.4%, planned 50.0%)" in planned.err
    assert p_value(planned.err) == pytest.approx(stats.chisquare([5000, 4500]).pvalue, rel=0.06)
    assert planned.out.splitlines()[-1].startswith("The log fails a check")
    assert (unplanned.out.count("--split"), unplanned.err) == (1, "")
    assert unplanned.out.splitlines()[-1].startswith("In a single planned analysis")
    assert "--split" in cli(*command, "--format", "csv").err
    for split in ("a=10,b=9", "a=52.6%, b=47.4%", "b=.474,a=0.526"):
        outcome = cli(*command, "--split", split)
        assert (outcome.status, outcome.err, "--split" in outcome.out) == (0, "", False)


@given(st.lists(st.tuples(st.integers(1, 4), st.integers(-130, 130)), min_size=2, max_size=4))
def test_a_table_of_counts_is_flagged_when_scipy_rejects_it(plan):
    shares, excess = np.array(plan).T
    rows, arms = 1000 * shares + excess, list("abcd")[: len(plan)]
    table = pd.DataFrame({"arm": arms, "y": 1, "n": rows})
    expected = rows.sum() * shares / shares.sum()
    p = max(stats.power_divergence(rows, expected, lambda_=power).pvalue for power in (0, 1))
    assert bool(mismatch(table, dict(zip(arms, shares, strict=True)), count="n")) == (p < 0.001)


@pytest.mark.filterwarnings("ignore:.*exact duplicates")
@pytest.mark.parametrize("each", [2000, 15_000])  # the second has more clusters than slots
def test_clusters_are_counted_and_not_their_rows(each):
    busier = users(each, each, visits=(3, 4))
    assert mismatch(busier)
    assert not mismatch(busier, cluster="user")
    assert not hints(compare(busier, "arm", "y", cluster="user"))
    fewer = each - round(6 * each**0.5)
    warning = mismatch(users(each, fewer), cluster="user")
    assert f"'b' has {fewer:,} " in warning
    assert p_value(warning) == pytest.approx(stats.chisquare([each, fewer]).pvalue, rel=0.06)


def test_a_sample_stands_for_very_many_clusters(monkeypatch):
    monkeypatch.setattr(running_sums, "_SAMPLE_SIZE", 4000)
    assert not mismatch(users(6000, 6000, visits=(1, 2)), cluster="user")
    assert "sampled clusters" in mismatch(users(6000, 4500), cluster="user")


@pytest.mark.filterwarnings("ignore:.*effective sample size")
def test_rows_are_counted_if_they_were_randomised_within_clusters():
    for rows, is_flagged in ((5000, False), (4400, True)):
        sites = counted(5000, rows).assign(site=lambda frame: frame.index % 8)
        assert ("counts of rows" in mismatch(sites, cluster="site")) == is_flagged


def test_an_arm_that_lost_every_row_is_a_mismatch():
    assert "'c' has 0 (0.0%, planned 33.3%)" in mismatch(counted(100, 100), {"a": 1, "b": 1, "c": 1})
    assert "every row has arm 'a'" in mismatch(counted(100))


def test_the_plan_may_name_arms_by_number_or_with_punctuation(cli, tmp_path):
    assert not mismatch(counted(900, 100, labels=[0, 1]), pd.Series([0.9, 0.1]))
    counted(900, 100, labels=["x=1", "red, big"]).to_csv(path := tmp_path / "log.csv", index=False)
    outcome = cli("compare", path, "--arm", "arm", "--reward", "y", "--split", "red, big=0.1,x=1=0.9")
    assert (outcome.status, outcome.err) == (0, "")


def test_no_hint_for_counts_that_are_near_equal_or_have_propensities_or_come_from_a_bandit():
    uneven = counted(900, 100).assign(p=lambda frame: np.where(frame.arm == "a", 0.9, 0.1))
    assert hints(compare(uneven, "arm", "y"))
    assert not hints(compare(counted(1000, 930), "arm", "y"))
    assert not hints(compare(uneven, "arm", "y", propensity="p"))
    assert not hints(Bandit(["a", "b"]).partial_fit({}, uneven.arm, uneven.y).compare())


@pytest.mark.parametrize(
    ("split", "cause"),
    [
        ("50/50", "neither 'equal' nor of the form"),
        ("a=1,b=half", "neither 'equal' nor of the form"),
        ("a=1", "two or more arms"),
        ("a=1,a=2", "names an arm twice"),
        ("a=1,b=0", "the share of arm 'b' in --split must be"),
        ("a=1,B=1", "no share for the log's arm 'b'. It has 'B': Did you mean 'b'?"),
    ],
)
def test_a_bad_plan_is_refused_and_no_state_is_written(cli, tmp_path, split, cause):
    counted(50, 50).to_csv(path := tmp_path / "log.csv", index=False)
    options = ["--split", split, "--state", tmp_path / "state.json"]
    assert cause in cli("compare", path, "--arm", "arm", "--reward", "y", *options).refusal()
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("split", ["even", [0.5, 0.5], {"a": "1", "b": 1}, {"a": np.nan, "b": 1}])
def test_a_bad_plan_is_refused_in_python(split):
    with pytest.raises(ValueError, match="split="):
        mismatch(counted(50, 50), split)


def test_show_repeats_the_test(cli, tmp_path):
    warning = mismatch(users(2000, 1500), {"a": 1, "b": 1}, cluster="user", state=tmp_path / "state.json")
    assert warning
    assert warning in cli("show", tmp_path / "state.json").err


def test_a_state_with_the_older_small_sample_keeps_sampling_the_same_clusters(monkeypatch, tmp_path):
    frame, state = users(6000, 4000), tmp_path / "state.json"
    with monkeypatch.context() as older:
        older.setattr(running_sums, "_SAMPLE_SIZE", 2048)
        unbroken = mismatch(frame, cluster="user")
        mismatch(frame[:25_000], cluster="user", state=state)
    assert "sampled clusters" in mismatch(frame[25_000:], cluster="user", state=state)
    assert p_value(mismatch(frame[:0], cluster="user", state=state)) == p_value(unbroken)


@given(st.lists(st.integers(1, 20), min_size=2, max_size=4), st.sampled_from([1, 10, 100]))
@example([7, 2, 1], 100)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_counts_that_equal_the_plan_exactly_are_no_mismatch(parts, times):
    plan = {arm: part / sum(parts) for arm, part in zip("abcd", parts, strict=False)}
    answer = compare(counted(*(part * times for part in parts)), "arm", "y", split=plan)
    assert "mismatch" not in " ".join(answer.warnings)
