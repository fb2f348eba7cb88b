"""The arms that may be the best, and a closing sentence that agrees with the table."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_effects import values
from scipy import stats

from banditsgd import Bandit, compare
from banditsgd.effects.comparison import p_text


def even_log(means, seed=0, rows=1200):
    random = np.random.default_rng(seed)
    arms = random.integers(len(means), size=rows)
    return pd.DataFrame({"arm": np.array(list("abcde"))[arms], "y": random.normal(np.take(means, arms))})


@pytest.mark.parametrize("seed", range(8))
def test_an_arm_is_listed_unless_another_beats_it_or_it_loses_holms_test(seed):
    frame = even_log([0, 0.1, 0.2, 0.3], seed)
    value, covariance = values(frame, "arm", "y")
    variance, answer = np.diag(covariance), compare(frame, "arm", "y")
    leads = np.subtract.outer(value.to_numpy(), value.to_numpy())
    beaten = set(
        value.index[
            (leads / np.sqrt(np.add.outer(variance, variance))).max(axis=0) > stats.norm.isf(0.025 / 3)
        ]
    )
    clear = answer.to_frame().query("quantity == 'effect' and p_adjusted < 0.05")
    beaten |= {"a" if effect.estimate > 0 else effect.name for effect in clear.itertuples()}
    assert answer.best == answer.to_dict()["best"] == sorted(set("abcd") - beaten)


@pytest.mark.parametrize(
    ("means", "ending"),
    [
        ([0, 0], "either arm may have the highest mean."),
        ([0, 1, 0], "the arm with the highest mean is b."),
        ([0, 1, 1], "the arm with the highest mean is b or c."),
    ],
)
def test_the_sentence_ends_with_the_best_arms(means, ending):
    assert compare(even_log(means), "arm", "y").summary().endswith(ending)


def test_anytime_lists_more_arms_and_a_rule_is_no_arm():
    frame = even_log([0, 0], rows=4000).assign(y=lambda f: f.y - f.groupby("arm").y.transform("mean"))
    frame = frame.assign(y=frame.y + 0.08 * (frame.arm == "b"), rule="b")  # about 2.5 standard errors
    assert compare(frame, "arm", "y", target="rule").best == ["b"]
    assert compare(frame, "arm", "y", anytime=4000).best == ["a", "b"]


@pytest.mark.filterwarnings(
    "ignore:.*constant reward",
    "ignore:.*effective sample size",
    "ignore:.*nonzero rewards",
    "ignore:.*one outlier dominates",
    "ignore:.*rows of each outcome",
)
@settings(max_examples=150)
@given(
    arms=st.lists(st.tuples(st.integers(0, 40), st.integers(1, 300)), min_size=2, max_size=4),
    level=st.sampled_from([0.8, 0.95, 0.99]),
    anytime=st.sampled_from([None, 500]),
    reward=st.sampled_from([1, 2]),
)
def test_p_values_intervals_the_best_arms_and_the_sentence_agree(arms, level, anytime, reward):
    table = pd.DataFrame({"arm": np.repeat(list("abcd")[: len(arms)], 2), "y": [reward, 0] * len(arms)})
    answer = compare(table.assign(n=np.ravel(arms)), "arm", "y", count="n", level=level, anytime=anytime)
    frame, sentence = answer.to_frame(), answer.to_dict()["conclusion"]
    assert answer.best
    for effect in frame[frame.quantity == "effect"].itertuples():
        assert (effect.p < 1 - level) == (effect.lower > 0 or effect.upper < 0)
        assert (is_clear := effect.p_adjusted < 1 - level) == (f"{effect.name} has a " in sentence)
        assert not is_clear or ("a" if effect.estimate > 0 else effect.name) not in answer.best
    assert ("Wilson intervals" in answer.summary()) == (reward == 1 or not np.ravel(arms)[::2].any())


@pytest.mark.parametrize(("p", "text"), [(0.0499, "0.0499"), (0.05004, "0.05004"), (0.2, "0.200")])
def test_a_p_value_is_not_rounded_onto_the_level(p, text):
    assert p_text(p) == text


@given(
    seed=st.integers(0, 1000),
    means=st.lists(st.sampled_from([0, 0.15, 0.3, 1]), min_size=2, max_size=5),
    is_rate=st.booleans(),
    anytime=st.sampled_from([None, 1000]),
)
def test_minimizing_is_maximizing_the_opposite_reward_and_changes_no_estimate(seed, means, is_rate, anytime):
    frame = even_log(means, seed)
    frame = frame.assign(y=(frame.y > 1.3).astype(int)) if is_rate else frame
    lowest = compare(frame, "arm", "y", anytime=anytime, minimize=True)
    assert lowest.best == compare(frame.assign(y=1 - frame.y), "arm", "y", anytime=anytime).best
    assert frame.groupby("arm").y.mean().idxmin() in lowest.best
    pd.testing.assert_frame_equal(lowest.to_frame(), compare(frame, "arm", "y", anytime=anytime).to_frame())


def test_a_bandit_can_name_the_lowest_mean_and_the_sentence_starts_with_it():
    frame = even_log([0, -1, 1, 2, 3])
    bandit = Bandit(list("abcde")).partial_fit({}, frame.arm, frame.y)
    assert (bandit.compare().best, bandit.compare(minimize=np.True_).best) == (["e"], ["b"])
    assert "analysis, b has a lower mean reward" in bandit.compare(minimize=True).summary()
    with pytest.raises(ValueError, match="minimize must be True or False"):
        bandit.compare(minimize="no")


def test_show_remembers_minimize_and_a_later_look_without_it_warns(cli, tmp_path):
    even_log([0, -1]).to_csv(path := tmp_path / "log.csv", index=False)
    command = ["compare", path, "--arm", "arm", "--reward", "y", "--state", state := tmp_path / "state.json"]
    for outcome in (cli(*command, "--minimize"), cli("show", state)):
        assert outcome.out.endswith("the best arm is b (lowest mean).\n")
    forgotten = cli(*command)
    assert forgotten.out.endswith("the arm with the highest mean is a.\n")
    assert "the previous analysis used --minimize" in forgotten.err


@pytest.mark.filterwarnings("ignore:.*features are imbalanced")
def test_a_feature_may_be_named_intercept_unless_a_fit_has_that_term():
    frame = even_log([0, 1]).assign(x=lambda frame: frame.y + frame.index % 3)
    named = compare(frame.rename(columns={"x": "intercept"}), "arm", "y", ["intercept"]).to_frame()
    np.testing.assert_allclose(named.estimate[:2], values(frame, "arm", "y", ["x"])[0])
    with pytest.raises(ValueError, match=r"named 'intercept'.*intercept=False"):
        Bandit(2, ["intercept"])
