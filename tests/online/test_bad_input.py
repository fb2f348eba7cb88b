"""In Python, bad input raises ValueError and changes nothing; thin data warns and gets no interval."""

import numpy as np
import pytest
from samples import FEATURES, learn, log

from banditsgd import Bandit, Exponential, Thompson

pytestmark = pytest.mark.filterwarnings("ignore:.*counts do not fit")
ROW = {"x": [30.0, 1e4, "Oslo"], "arm": "a", "reward": 1.0, "propensity": 0.5}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"propensity": 0.0}, "'propensity', row 0: 0 is not a propensity"),
        ({"propensity": -0.1}, "not a propensity"),
        ({"propensity": 1.1}, "not a propensity"),
        ({"propensity": None}, "needs a propensity"),
        ({"reward": np.inf}, "'reward', row 0: inf is infinite"),
        ({"reward": "high"}, "'high' is not a number"),
        ({"reward": 2}, "2 is not allowed"),
        ({"reward": -1}, "third outcome"),
        ({"arm": "A"}, "not one of the arms. Did you mean 'a'"),
        ({"x": [np.inf, 1.0, "Oslo"]}, "'age', row 0: inf"),
        ({"x": ["old", 1.0, "Oslo"]}, "'age', row 0: 'old' is not a number"),
        ({"x": [30.0, 1e4]}, "needs 3 features"),
        ({"x": {"age": 30, "incme": 1, "city": "Oslo"}}, "no column 'income'. Did you mean 'incme'"),
    ],
)
def test_a_bad_row_is_refused_and_the_state_stays(tmp_path, change, message):
    bandit = learn(Bandit(["a", "b"], FEATURES, "logistic", weight="ipw"), log(loss="logistic"))
    bandit.save(tmp_path / "before")
    with pytest.raises(ValueError, match=message):
        bandit.update(**ROW | change)
    bandit.save(tmp_path / "after")
    assert (tmp_path / "after").read_bytes() == (tmp_path / "before").read_bytes()


def test_a_batch_is_learned_whole_or_not_at_all():
    bandit, bad = learn(Bandit(["a", "b"], FEATURES), log()), log(seed=1).assign(city="Accra")
    before, bad.loc[599, "reward"] = bandit.result().summary(), np.inf
    with pytest.raises(ValueError, match="'reward', row 599"):
        learn(bandit, bad)
    assert bandit.result().summary() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"loss": "logit"}, "Did you mean 'logistic'"),
        ({"weight": "sqrt_ipw"}, "Did you mean 'sqrt-ipw'"),
        ({"tau": 1}, "tau must be"),
        ({"arms": ["a", "a"]}, "named twice"),
        ({"arms": 10**9}, "number of arms"),
        ({"arms": 2001}, "number of arms"),
        (
            {"arms": 1000, "features": 25},
            "1,000 arms times 26 model columns is 26,000, and the limit is 25,000",
        ),
        ({"arms": 501, "policy": Thompson(0.001)}, "Thompson's limit is 500"),
        ({"features": 10**9}, "number of features"),
        ({"features": "age"}, "must be a list"),
        ({"policy": "thompson"}, "must be a policy"),
        ({"arms": 5, "policy": Exponential(0.3)}, "more than 1"),
        ({"burn_in": -1}, "burn-in"),
    ],
)
def test_impossible_settings(arguments, message):
    with pytest.raises(ValueError, match=message):
        Bandit(**{"arms": 2, "features": 2} | arguments)


@pytest.mark.filterwarnings("ignore:.*few rows to support")
def test_the_stated_limits_can_be_reached():
    random = np.random.default_rng(0)
    wide = Bandit(1, 249).partial_fit(random.standard_normal((600, 249)), [0] * 600, random.random(600))
    many = Bandit(100, 1).partial_fit(random.random(3000), np.arange(3000) % 100, random.random(3000))
    assert [bandit.result().to_frame().se.notna().sum() for bandit in (wide, many)] == [250, 200]


@pytest.mark.filterwarnings("ignore:.*is absent from")
@pytest.mark.parametrize("method", ["auto", "sgd"])
@pytest.mark.parametrize(
    ("thin", "message"),
    [
        (lambda frame: frame.drop(frame.index[frame.arm == "b"][4:]), "'b' has too few rows"),
        (lambda frame: frame[frame.arm == "a"], "'b' has too few rows"),
        (lambda frame: frame.assign(reward=frame.reward * (frame.arm == "a")), "'b' has a constant reward"),
    ],
)
def test_a_thin_arm_gets_no_interval(thin, message, method):
    bandit = learn(Bandit(["a", "b"], ["city"], "logistic", method=method), thin(log(loss="logistic")))
    with pytest.warns(UserWarning, match=message):
        frame = bandit.result().to_frame()
    assert frame[frame.arm == "b"][["se", "lower", "upper", "z", "p"]].isna().all(axis=None)
    assert frame[frame.arm == "a"].notna().all(axis=None)


def test_a_category_with_no_click_gets_no_interval_and_the_others_do():
    frame = log(loss="logistic")
    frame.loc[(frame.arm == "b") & (frame.city == "Oslo"), "reward"] = 0
    with pytest.warns(UserWarning, match=r"'city\[Oslo\]' predict perfectly"):
        ours = learn(Bandit(["a", "b"], FEATURES, "logistic"), frame).result().to_frame()
    assert ours[ours.se.isna()][["arm", "term"]].to_numpy().tolist() == [["b", "city[Oslo]"]]


@pytest.mark.parametrize(("rows", "untied"), [(600, 0.3), (600, 0.008), (30_000, 0.05), (30_000, 0.0003)])
@pytest.mark.parametrize("unit", [1e-8, 1.0, 1e8])
def test_a_quantile_among_tied_rewards_gets_no_interval(rows, untied, unit):
    frame = log(rows)
    frame["reward"] = unit * frame.reward.clip(
        lower=frame.groupby("arm").reward.transform("quantile", 1 - untied)
    )
    with pytest.warns(UserWarning, match="tied at this quantile"):
        assert learn(Bandit(["a", "b"], FEATURES, "quantile"), frame).result().to_frame().se.isna().all()


def test_one_wild_reward_is_no_tie():
    frame = log()
    usual = learn(Bandit(["a", "b"], FEATURES, "quantile"), frame).result().to_frame()
    frame.loc[frame.reward.idxmax(), "reward"] = 1e7
    wild = learn(Bandit(["a", "b"], FEATURES, "quantile"), frame).result().to_frame()
    assert (wild.se / usual.se - 1).abs().max(skipna=False) < 0.01


def test_tiny_propensities_warn():
    frame = log()
    frame.loc[:3, "propensity"] = 1e-5
    with pytest.warns(UserWarning, match="a few rows dominate its estimate"):
        learn(Bandit(["a", "b"], FEATURES, weight="ipw"), frame).result()


def test_rows_with_an_empty_value_are_left_out_and_counted():
    frame = log()
    for row, column in enumerate(["arm", "age", "city", "reward", "propensity"]):
        frame.loc[row, column] = None
    with pytest.warns(UserWarning, match="left out 5 rows"):
        ours = learn(Bandit(["a", "b"], FEATURES), frame).result().to_frame()
    assert ours.equals(learn(Bandit(["a", "b"], FEATURES), frame[5:]).result().to_frame())
