"""The method "auto" against statsmodels, on raw and awkward data."""

import os
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import FEATURES, assert_near_offline, learn, log, offline
from scipy.special import expit

from banditsgd import Bandit, EpsilonGreedy, ModifiedEpsilonGreedy, Thompson
from banditsgd.estimators.newton.learner import NewtonLearner
from banditsgd.method.losses import LINEAR

pytestmark = pytest.mark.filterwarnings("ignore:.*counts do not fit")


@pytest.mark.parametrize(("weight", "gamma"), [("vanilla", 0), ("sqrt-ipw", -0.5), ("ipw", -1)])
@pytest.mark.parametrize("loss", ["linear", "logistic"])
@pytest.mark.parametrize(("rows", "standard_errors", "share"), [(600, 1e-4, 1e-4), (40_000, 0.2, 0.02)])
def test_equals_the_offline_fit(rows, standard_errors, share, loss, weight, gamma):
    frame = log(rows, loss)
    ours = learn(Bandit(["a", "b"], FEATURES, loss, weight=weight), frame).result().to_frame()
    assert_near_offline(ours, offline(frame, FEATURES, loss, gamma=gamma), standard_errors, share)


@pytest.mark.parametrize("loss", ["linear", "logistic"])
def test_broockmans_experiment(cli, loss):
    path = files("causaldata") / "black_politicians/black_politicians.csv"
    features = ["leg_black", "totalpop", "medianhhincom", "blackpercent", "leg_democrat", "south"]
    columns = ["--arm", "treat_out", "--reward", "responded", "--features", ",".join(features)]
    ours = cli("fit", path, *columns, "--loss", loss, "--format", "csv").frame()
    assert_near_offline(ours, offline(pd.read_csv(path), features, loss, "treat_out", "responded"))


@pytest.mark.skipif("HILLSTROM_CSV" not in os.environ, reason="HILLSTROM_CSV does not name Hillstrom's log")
@pytest.mark.parametrize("text", [[], ["zip_code", "channel", "history_segment"]])
@pytest.mark.parametrize(("reward", "loss"), [("visit", "logistic"), ("spend", "linear")])
def test_hillstroms_experiment(cli, reward, loss, text):
    path, features = os.environ["HILLSTROM_CSV"], ["recency", "history", "mens", "womens", "newbie", *text]
    columns = ["--arm", "segment", "--reward", reward, "--features", ",".join(features)]
    ours = cli("fit", path, *columns, "--loss", loss, "--format", "csv").frame()
    assert_near_offline(ours, offline(pd.read_csv(path), features, loss, "segment", reward))


@pytest.mark.filterwarnings("ignore:.*nearly equal")
@pytest.mark.parametrize(("noise", "tau"), [("skewed", 0.75), ("heavy", 0.25), ("heavy", 0.5)])
def test_quantiles_equal_quantreg_in_any_unit(noise, tau):
    frame, random = log(200_000), np.random.default_rng(1)
    errors = random.lognormal(size=len(frame)) if noise == "skewed" else random.standard_t(2, len(frame))
    frame["reward"] = 1e4 * (frame.age / 50 + errors)
    ours = learn(Bandit(["a", "b"], FEATURES, "quantile", tau=tau), frame).result().to_frame()
    assert_near_offline(ours, offline(frame, FEATURES, "quantile", tau=tau), 1, 0.15)


@settings(max_examples=12)
@given(
    st.sampled_from(["linear", "logistic", "quantile"]),
    st.sampled_from([1e-9, -3.0, 1e12]),
    st.sampled_from([0.0, 2000.0, -1e7]),
)
def test_a_features_unit_and_origin_change_no_prediction(loss, unit, origin):
    frame = log(14_000, loss)
    moved = frame.assign(age=(frame.age + origin) * unit)
    before, after = (learn(Bandit(["a", "b"], FEATURES, loss), f).predict(f[:50]) for f in (frame, moved))
    np.testing.assert_allclose(after, before, rtol=0, atol=1e-5)


def test_a_category_that_is_rare_and_comes_late():
    frame = log(60_000, "logistic")
    frame.loc[frame.index[30_000::200], "city"] = "Accra"
    ours = learn(Bandit(["a", "b"], FEATURES, "logistic"), frame).result()
    assert ours.to_dict()["reference_levels"] == {"city": "Accra"}
    assert_near_offline(ours.to_frame(), offline(frame, FEATURES, "logistic"))


@pytest.mark.filterwarnings("ignore:.*trend with time")
def test_no_click_in_the_first_rows():
    frame = log(200_000, "logistic")
    frame["reward"] *= (np.random.default_rng(2).random(len(frame)) < 0.01) & (frame.index > 8000)
    ours = learn(Bandit(["a", "b"], FEATURES, "logistic"), frame).result().to_frame()
    assert_near_offline(ours, offline(frame, FEATURES, "logistic"))


def test_the_state_does_not_grow_with_the_rows(tmp_path):
    learn(Bandit(["a", "b"], FEATURES, "logistic"), log(300_000, "logistic")).save(tmp_path / "state.json")
    assert (tmp_path / "state.json").stat().st_size < 700_000


@pytest.mark.parametrize("policy", [EpsilonGreedy(0.1), ModifiedEpsilonGreedy(0.1), Thompson(0.02)], ids=repr)
def test_a_live_loop_learns_to_play_well_and_its_propensities_are_true(policy):
    random, truth = np.random.default_rng(0), np.array([[0.0, 2, 0], [0, -2, 0], [0, 0, 2]])
    bandit, choices = Bandit([1, 2, 3], 2, "logistic", policy, seed=0), []
    for x in (contexts := random.standard_normal((4000, 2))):
        choices.append(choice := bandit.choose(x))
        bandit.update(
            x, choice.arm, random.random() < expit(truth[choice.arm - 1, 1:] @ x), choice.propensity
        )
    arms, propensities = np.array(choices).T
    assert (arms == 1 + (contexts @ truth[:, 1:].T).argmax(axis=1))[2000:].mean() > 0.8
    for arm in (1, 2, 3):  # E[1{A = a}/p] = 1 for true propensities only
        ratios = (arms == arm) / propensities
        assert abs(ratios.mean() - 1) < 4 * ratios.std() / np.sqrt(len(ratios))
    fit = bandit.result().to_frame()
    assert ((fit.estimate - truth.ravel()).abs() / fit.se).max() < 4


def test_the_distance_between_arms_is_the_root_mean_square_difference_of_their_scores():
    random, truth = np.random.default_rng(0), np.array([[1.0, 2.0], [3.0, -1.0], [0.0, 0.5]])
    arms = np.arange(3 * 64) % 3
    x = np.array([np.ones(len(arms)), 100 + 5 * arms + random.standard_normal(len(arms))])
    scores, learner = truth @ x, NewtonLearner(3, 2, LINEAR, 0.5, True, 1000)
    learner.learn(np.vstack([x, scores[arms, np.arange(len(arms))], np.ones(len(arms))]), arms)
    expected = np.sqrt(((scores[:, None] - scores) ** 2).mean(axis=-1))
    np.testing.assert_allclose(learner.distances(), expected)
