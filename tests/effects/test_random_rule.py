"""The value of a new rule that is random, and logs with many arms."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from plain_effects import with_chances

from banditsgd import compare


def with_rule():
    frame = with_chances(np.random.default_rng(1).dirichlet([9, 9, 9], 1500))
    new = np.where(frame[["x"]] > 0, [0.7, 0.3, 0.0], [0.1, 0.4, 0.5])
    frame[["new_a", "new_b", "new_c"]] = new
    frame["y"] += frame.x * (frame.arm == "a")
    return frame.assign(user=frame.index % 97), new[frame.index, frame.arm.map("abc".index)]


def influence(frame, weight, features):
    """A weighted fit read at the mean context, and each row's influence on that value."""
    z, w = (
        sm.add_constant(frame[features].to_numpy()) if features else np.ones((len(frame), 1)),
        weight / weight.mean(),
    )
    fitted = z @ sm.WLS(frame.y.to_numpy(), z, w).fit().params
    return fitted.mean(), (fitted - fitted.mean() + w * (frame.y - fitted)) / len(frame)


@pytest.mark.parametrize("features", [[], ["x"]])
@pytest.mark.parametrize("cluster", [None, "user"])
def test_it_is_the_self_normalised_estimate(features, cluster):
    frame, chance = with_rule()
    (value, ours), (_, base) = (
        influence(frame, picks / frame.p, features) for picks in (chance, frame.arm == "a")
    )
    answer = compare(frame, "arm", "y", features, propensity="p", target_chances="new_", cluster=cluster)
    rule = answer.to_frame().query("name == 'new_'")
    assert rule.estimate.iloc[0] == pytest.approx(value)
    for se, terms in zip(rule.se, (ours, ours - base), strict=False):
        terms = terms.groupby(frame.user).sum() * (97 / 96) ** 0.5 if cluster else terms
        assert se == pytest.approx(np.linalg.norm(terms))


def test_a_sure_rule_equals_its_column_and_a_state_goes_on(tmp_path):
    frame = with_rule()[0].assign(rule=lambda f: np.where(f.x > 0, "a", "c"))
    frame = frame.assign(**{f"sure_{arm}": (frame.rule == arm) * 1.0 for arm in "abc"})
    sure, named = (
        compare(frame, "arm", "y", **rule) for rule in ({"target_chances": "sure_"}, {"target": "rule"})
    )
    pd.testing.assert_frame_equal(sure.to_frame().replace("sure_", "rule"), named.to_frame())
    options = {"chances": "p_", "target_chances": "new_"}
    for day in (frame[:600], frame[600:]):
        answer = compare(day, "arm", "y", state=tmp_path / "state.json", **options)
    pd.testing.assert_frame_equal(answer.to_frame(), compare(frame, "arm", "y", **options).to_frame())


@pytest.mark.filterwarnings("ignore:.*sum to less than 1")
def test_a_rule_that_may_pick_an_arm_with_no_row_gets_no_value():
    answer = compare(with_rule()[0].assign(new_b=0.1), "arm", "y", propensity="p", target_chances="new_")
    assert np.isnan(answer.to_frame().estimate[3])
    assert "may choose an arm that is not in the log" in answer.warnings[0]


@pytest.mark.parametrize("command", ["compare", "fit"])
def test_a_warning_about_each_of_many_arms_is_given_once(cli, command):
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"arm": random.permutation(1200) % 150, "y": random.standard_normal(1200)})
    outcome = cli(command, "-", "--arm", "arm", "--reward", "y", stdin=frame.to_csv().encode())
    assert outcome.err.count("too few") == 1
    assert "and 141 more" in outcome.err
