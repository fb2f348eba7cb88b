"""Gaps in features, few clusters, copies, clusters with two arms, one outsize reward."""

import numpy as np
import pandas as pd
import pytest
from plain_effects import assert_equal, experiment
from scipy import stats

from banditsgd import Bandit, compare


def with_gaps():
    frame, is_new = experiment(), np.random.default_rng(1).random(4000) < 0.4
    city = pd.Series(["Oslo", "Lima"] * 2000).mask(frame.index % 7 == 0)
    return frame.assign(y=frame.y + 2 * is_new * (frame.arm == "b"), x=frame.x.mask(is_new), city=city)


@pytest.mark.filterwarnings("ignore:.*rows with a missing value")
def test_a_features_gaps_are_filled_and_marked_in_compare_only():
    frame = with_gaps()
    answer = compare(frame, "arm", "y", ["x", "city"])
    filled = frame.assign(x=frame.x.fillna(0), gap=frame.x.isna() * 1.0, city=frame.city.fillna("?"))
    assert_equal(answer.to_frame(), filled, arm="arm", reward="y", features=["x", "gap", "city"])
    assert answer.to_frame().lower[2] < 0.8 < answer.to_frame().upper[2]
    assert answer.warnings == []
    fit = Bandit(["a", "b"], ["x"]).partial_fit(frame, frame.arm, frame.y).result()
    assert fit.to_dict()["rows"] == frame.x.notna().sum()


@pytest.mark.parametrize("feature", ["x", "city"])
@pytest.mark.parametrize("gaps_first", [True, False])
def test_gaps_may_come_on_another_day_than_the_values(tmp_path, feature, gaps_first):
    frame = with_gaps()
    for day in [frame[frame[feature].isna()], frame[frame[feature].notna()]][:: 1 if gaps_first else -1]:
        answer = compare(day, "arm", "y", [feature], state=tmp_path / "state.json")
    pd.testing.assert_frame_equal(answer.to_frame(), compare(frame, "arm", "y", [feature]).to_frame())


@pytest.mark.filterwarnings("ignore:.*effective sample size")
@pytest.mark.parametrize("users", [5, 6, 9])
def test_few_balanced_clusters_give_the_paired_t_test_from_six_on(users):
    frame = experiment(40 * users).assign(arm=list("ab") * 20 * users, user=lambda f: f.index // 40)
    answer, means = compare(frame, "arm", "y", cluster="user"), frame.pivot_table("y", "user", "arm")
    paired, effect = stats.ttest_rel(means.b, means.a), answer.to_frame().iloc[2]
    expected = [*paired.confidence_interval(), paired.pvalue] if users > 5 else [np.nan] * 3
    np.testing.assert_allclose([effect.lower, effect.upper, effect.p], expected)
    assert (f"with {users - 1} degrees of freedom" if users > 5 else "too few") in answer.warnings[0]


@pytest.mark.filterwarnings("ignore:.*exact duplicates")
@pytest.mark.parametrize("is_rate", [False, True])
def test_copied_lines_are_counted_and_chance_repeats_are_not(tmp_path, is_rate):
    frame = experiment(800).assign(user=range(800), y=lambda f: (f.y > 0) * 1 if is_rate else f.y)
    joined = frame.loc[frame.index.repeat(5), ["user", "arm", "y"]].sample(frac=1, random_state=0)
    joined.to_csv(path := tmp_path / "log.csv", index=False)
    for log in (joined, path):
        assert "3,200 of the 4,000 lines are exact duplicates" in compare(log, "arm", "y").warnings[0]
    assert compare(joined, "arm", "y", cluster="user").warnings == []
    visits = experiment().assign(
        y=lambda f: (f.y > 1) * 1, x=lambda f: f.x.round(1), day=lambda f: f.index // 20
    )
    assert compare(visits, "arm", "y").warnings == []


@pytest.mark.filterwarnings("ignore:.*most clusters have one arm")
@pytest.mark.parametrize("users", [1000, 12_000])
def test_clusters_with_two_arms_are_counted_if_most_have_one(users):
    frame = experiment(4 * users).assign(user=lambda f: f.index // 4)
    assert compare(frame, "arm", "y", cluster="user").warnings == []
    frame["arm"] = np.where(frame.user % 2, "a", "b")
    frame = frame.sample(frac=1, random_state=0)
    assert compare(frame, "arm", "y", cluster="user").warnings == []
    frame.loc[frame.index % 40 == 0, "arm"] = "a"
    (warning,) = compare(frame, "arm", "y", cluster="user").warnings
    assert f"but {users // 10:,} of {users:,} have two" in warning


@pytest.mark.filterwarnings("ignore:.*one outlier dominates")
@pytest.mark.parametrize("reward", [90_000, -90_000])
def test_the_line_that_decides_a_value_is_named(tmp_path, reward):
    frame = experiment()
    row, others = frame.index[frame.arm == "b"][7], frame.y[frame.arm == "b"]
    frame.assign(y=frame.y.mask(frame.index == row, reward)).to_csv(path := tmp_path / "log.csv")
    (warning,) = compare(path, "arm", "y").warnings
    assert f"arm 'b': line {row + 2} has the reward {reward:,}" in warning
    assert f"mean reward is {others.drop(row).mean():.4g}" in warning


def schools(by_school):
    random = np.random.default_rng(0)
    school = random.integers(40, size=3000)
    arm = school % 2 if by_school else random.integers(2, size=3000)
    return pd.DataFrame(
        {
            "arm": arm,
            "y": random.normal(size=40)[school] + random.normal(size=3000),
            "class": 3 * school + random.integers(3, size=3000),
            "school": school,
            "name_of_arm": np.array(["old", "new"])[arm],
            "discount": arm * random.integers(1, 30, size=3000),
        }
    )


@pytest.mark.parametrize("in_runs", [False, True])
def test_a_column_within_which_the_arm_never_varies_is_named(cli, tmp_path, in_runs):
    frame = schools(by_school=True)
    frame = frame.sort_values("class") if in_runs else frame
    with pytest.warns(UserWarning, match="column 'school', which has 40 values|shares change") as raised:
        compare(frame, "arm", "y")
    assert sum("cluster=" in str(warning.message) for warning in raised) == 1
    frame.to_csv(path := tmp_path / "log.csv", index=False)
    assert "use --cluster school" in cli("compare", path, "--arm", "arm", "--reward", "y").err
    assert "--cluster" not in cli("compare", path, "--arm", "arm", "--reward", "y", "--cluster", "school").err


def test_rows_that_were_randomised_one_by_one_are_not_taken_for_clusters():
    frame = schools(by_school=False)
    assert compare(frame, "arm", "y").warnings == []
    assert compare(frame.sort_values("arm", kind="stable"), "arm", "y").warnings == []
