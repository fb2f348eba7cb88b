"""`compare` against statsmodels and a row-by-row version, on made-up and real experiments."""

import os
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from plain_effects import assert_equal, experiment
from samples import FEATURES, log
from scipy import stats
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.proportion import confint_proportions_2indep, proportion_confint

from banditsgd import Bandit, compare


def by_quantity(comparison):
    return comparison.to_frame().set_index(["quantity", "name"])


def sales(a, b):
    """From each arm's sales and visitors."""
    return pd.DataFrame({"arm": list("aabb"), "y": [1, 0, 1, 0], "n": [a[0], a[1] - a[0], b[0], b[1] - b[0]]})


@pytest.mark.filterwarnings("ignore:.*was unavailable")
@pytest.mark.parametrize("features", [[], FEATURES], ids=["plain", "features"])
@pytest.mark.parametrize("propensity", [None, "propensity"])
@pytest.mark.parametrize("cluster", [None, "user"])
@pytest.mark.parametrize("target", [None, "rule"])
def test_equals_the_row_by_row_version(features, propensity, cluster, target):
    frame = log(1500, arms=("a", "b", "c")).assign(user=np.arange(1500) % 211, reward=lambda f: f.reward + 5)
    frame["rule"] = np.where(frame.age > 50, "a", "c")
    columns = {"arm": "arm", "reward": "reward", "features": features, "propensity": propensity}
    columns |= {"cluster": cluster, "target": target}
    assert_equal(compare(frame, control="b", **columns).to_frame(), frame, **columns)


def assert_near_lins_regression(frame, arm, reward, features, control, cluster=None):
    """The effects are its arms' coefficients. Its errors leave out the noise of the mean context."""
    centred = pd.get_dummies(frame[features], drop_first=True, dtype=float) if features else frame[[]]
    centred = (centred - centred.mean()).set_axis([f"x{i}" for i in range(centred.shape[1])], axis=1)
    data = centred.assign(y=frame[reward], arm=frame[arm].astype(str))
    errors = (
        {"cov_type": "cluster", "cov_kwds": {"groups": frame[cluster]}} if cluster else {"cov_type": "HC0"}
    )
    slopes = f" * ({' + '.join(centred)})" if features else ""
    fit = smf.ols(f"y ~ C(arm, Treatment({control!r})){slopes}", data).fit(**errors)
    answer = compare(frame, arm, reward, features, control=control, cluster=cluster)
    for name, effect in by_quantity(answer).loc["effect"].iterrows():
        term = f"C(arm, Treatment({control!r}))[T.{name}]"
        assert effect.estimate == pytest.approx(fit.params[term], rel=1e-7)
        assert effect.se == pytest.approx(fit.bse[term], rel=0.03 if cluster else 0.002)
    return answer


@pytest.mark.parametrize(
    ("variable", "arm", "reward", "features", "control"),
    [
        ("HILLSTROM_CSV", "segment", "spend", ["recency", "history", "channel"], "No E-Mail"),
        ("HILLSTROM_CSV", "segment", "conversion", [], "No E-Mail"),
        ("TURNOUT_CSV", "messages", "primary2006", ["yearofbirth", "primary2004", "sex"], "Control"),
    ],
)
def test_real_experiments(variable, arm, reward, features, control):
    if variable not in os.environ:
        pytest.skip(f"{variable} does not name a copy of that log")
    answer = assert_near_lins_regression(pd.read_csv(os.environ[variable]), arm, reward, features, control)
    assert answer.warnings == []


@pytest.mark.filterwarnings("ignore:.*shares change over time")
@pytest.mark.parametrize("features", [[], ["age", "distvct"]])
def test_thorntons_experiment_by_village(features):
    frame = pd.read_stata(files("causaldata") / "thornton_hiv/thornton_hiv.dta")
    frame = frame.dropna(subset=["got", "any", "villnum", "age"]).astype({"any": int, "distvct": float})
    answer = assert_near_lins_regression(frame, "any", "got", features, "0", "villnum")
    assert_equal(
        answer.to_frame(), frame, 1e-5, arm="any", reward="got", features=features, cluster="villnum"
    )


def test_intervals_and_p_values_are_normal_or_students_and_holm_adjusted():
    frame = log(900, arms=("a", "b", "c", "d")).assign(user=np.arange(900) % 40)
    for cluster, law in ((None, stats.norm()), ("user", stats.t(39))):
        effects = by_quantity(compare(frame, "arm", "reward", cluster=cluster, level=0.9)).loc["effect"]
        np.testing.assert_allclose(effects.upper, effects.estimate + law.ppf(0.95) * effects.se)
        np.testing.assert_allclose(effects.p, 2 * law.sf(effects.estimate.abs() / effects.se))
        np.testing.assert_allclose(effects.p_adjusted, multipletests(effects.p, method="holm")[1])


def test_a_lifts_limits_are_where_the_scaled_difference_just_touches_zero():
    frame = experiment(400).assign(y=lambda f: f.y + 1)
    lift = by_quantity(compare(frame, "arm", "y")).loc["lift", "b"]
    for limit in (lift.lower, lift.upper):
        scaled = frame.assign(y=frame.y * np.where(frame.arm == "a", 1 + limit, 1))
        assert by_quantity(compare(scaled, "arm", "y")).loc["effect", "b"].p == pytest.approx(0.05)
    near_zero = compare(frame.assign(y=frame.y - frame.y[frame.arm == "a"].mean() + 0.01), "arm", "y")
    assert np.isnan(by_quantity(near_zero).loc["lift", "b"].lower)
    assert "interval includes 0" in near_zero.summary()


@pytest.mark.parametrize("b", [(1, 300), (0, 300), (300, 300), (0, 3), (40, 300)])
def test_a_scarce_rate_has_wilsons_interval_and_its_effect_newcombes(b):
    found = by_quantity(compare(sales((54, 2700), b), "arm", "y", count="n"))
    limits = found[["lower", "upper"]]
    np.testing.assert_allclose(limits.loc["value", "b"], proportion_confint(*b, method="wilson"), atol=1e-12)
    np.testing.assert_allclose(
        limits.loc["effect", "b"], confint_proportions_2indep(*b, 54, 2700, method="newcomb")
    )
    effect = found.loc["effect", "b"]
    assert (effect.p < 0.05) == (effect.lower * effect.upper > 0)
    assert found.loc["value", "b"].se > 0


@pytest.mark.filterwarnings("ignore:.*counts do not fit")
def test_a_table_of_counts_equals_its_rows():
    frame = log(3000, "logistic").assign(propensity=lambda f: f.propensity.round(1))
    counts = frame.groupby(["arm", "city", "propensity", "reward"]).size().reset_index(name="n")
    counted, plain = (
        compare(rows, "arm", "reward", ["city"], propensity="propensity", **more)
        for rows, more in ((counts, {"count": "n"}), (frame, {}))
    )
    pd.testing.assert_frame_equal(counted.to_frame(), plain.to_frame())
    assert counted.to_dict()["rows"] == 3000


@pytest.mark.filterwarnings("ignore:.*rows of each outcome")
def test_anytime_raises_the_variance_and_waits_for_ten_of_each_outcome():
    frame = experiment(share=np.tile([0.05, 0.95], 2000))
    frame["y"] *= frame.p  # the heavy rows are the quiet ones
    value = by_quantity(compare(frame, "arm", "y", propensity="p", anytime=4000)).loc["value", "b"]
    w, y = 1 / frame.p[frame.arm == "b"], frame.y[frame.arm == "b"]
    assert value.se**2 == pytest.approx(np.cov(y, aweights=w, ddof=0) * (w**2).sum() / w.sum() ** 2)
    assert (value.upper - value.estimate) / value.se == pytest.approx(3.035, abs=1e-3)
    early, later = (compare(sales((90, 900), (k, 900)), "arm", "y", count="n", anytime=5000) for k in (9, 10))
    assert "needs 10 rows of each outcome" in early.warnings[0]
    assert "too little data to compare" in early.summary()
    assert " ".join(later.summary().split()).endswith("is established, so you may stop now.")


@pytest.mark.filterwarnings("ignore:.*features predict the reward")
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.drop(f.index[f.arm == "b"][5:]), "'b' has an effective sample size of 5 rows.*too few"),
        (
            lambda f: f.drop(f.index[f.arm == "b"][20:]),
            "'b' has an effective sample size of 20 rows.*may be too short",
        ),
        (lambda f: f.assign(y=f.y.where(f.arm == "a", 2.0)), "'b' has a constant reward"),
        (lambda f: f.assign(y=0.3 * f.x + 1), "predict the reward of arm 'b' perfectly"),
        (lambda f: f.assign(y=f.y.where(f.index < 20, 0.0)), "nonzero rewards"),
    ],
)
def test_thin_arms_say_why(change, message):
    with pytest.warns(UserWarning, match=message):
        effect = by_quantity(compare(change(experiment(600)), "arm", "y", ["x"])).loc["effect", "b"]
    assert np.isnan(effect.se) == any(word in message for word in ("few", "constant", "perfectly"))


@pytest.mark.filterwarnings("ignore:.*not in the log, so")
def test_a_rule_that_picks_an_arm_never_logged_gets_no_value():
    frame = experiment().assign(rule=lambda f: np.where(f.x > 0, "a", "z"))
    answer = compare(frame, "arm", "y", target="rule")
    assert by_quantity(answer).loc["value", "rule"].isna().all()
    assert "chooses 'z'" in answer.warnings[0]


def test_the_sentence_says_what_the_data_support():
    frame = experiment().replace({"b": "Control"})
    assert "no arm differs significantly from Control" in compare(frame, "arm", "y").summary()
    frame["y"] -= frame.arm == "a"
    assert (
        "a has a lower mean reward than Control, by " in compare(frame, "arm", "y").summary().splitlines()[-1]
    )


@pytest.mark.filterwarnings("ignore:.*rows with a missing value")
def test_the_sentence_owns_up_to_many_lost_rows():
    frame = experiment().assign(y=lambda f: f.y.where(f.x > 0))
    assert compare(frame, "arm", "y").to_dict()["conclusion"].startswith("Many rows have missing values")


def test_a_bandit_gives_the_same_comparison_and_a_fit_shows_the_average_effect():
    frame = experiment().assign(x=lambda f: 40 + 10 * f.x)
    frame["y"] += (frame.arm == "b") * (1 + 0.1 * (frame.x - 40))
    bandit = Bandit(["a", "b"], ["x"]).partial_fit(frame, frame.arm, frame.y, frame.p)
    expected = compare(frame, "arm", "y", ["x"], propensity="p", anytime=9000, level=0.9).to_frame()
    pd.testing.assert_frame_equal(bandit.compare("a", 0.9, 9000).to_frame(), expected)
    facts = bandit.result().to_dict()
    assert facts["contrasts"][0]["estimate"] == pytest.approx(-3, abs=0.4)
    assert facts["average_effects"][0]["lower"] < 1 < facts["average_effects"][0]["upper"] < 1.2
    assert "intercepts is not the average effect" in bandit.result().summary()


def test_a_plot_takes_labels_as_text(tmp_path):
    figure = compare(log(arms=(r"$\bad{$", "_b")), "arm", "reward").plot(tmp_path / "plot.svg")
    assert [len(axes.lines) for axes in figure.axes] == [4, 3]
    assert (tmp_path / "plot.svg").stat().st_size
