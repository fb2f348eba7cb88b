"""One pass over a log that drifts, or is sorted, against the offline fit of the same rows."""

import json

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

from banditsgd.estimators.interval_checks import assess_arm
from banditsgd.estimators.newton import retired_subsample
from banditsgd.estimators.newton.arm import CAPACITY, NewtonArm
from banditsgd.method.losses import LOGISTIC, QUANTILE

ORDERS = {
    "time": lambda table: np.arange(table.shape[1]),
    "outcome": lambda table: table[-2].argsort(kind="stable"),
    "feature": lambda table: table[1].argsort(),
}


def seasons(rows, features, loss, seed=0, drift=1.0):
    """The first feature and the reward both rise with time, which the model does not know."""
    random, time = np.random.default_rng(seed), drift * np.linspace(-0.5, 0.5, rows)
    x = random.standard_normal((features, rows))
    score = 6 * time + 0.3 * x[1:].sum(axis=0)
    x[0] += 4 * time
    reward = random.random(rows) < expit(score) if loss == LOGISTIC else score + random.standard_normal(rows)
    return np.vstack([np.ones(rows), x, reward, np.ones(rows)])


def learned(table, loss, order="time", capacity=CAPACITY):
    arm = NewtonArm(len(table) - 2, loss, 0.5, True, capacity)
    arm.learn(table, ORDERS[order](table))
    return arm


def offline(table, loss):
    return learned(table, loss, capacity=table.shape[1] + 1).estimate()


def reloaded(arm, columns, loss, without=()):
    state = json.loads(json.dumps(arm.to_state(), default=np.ndarray.tolist))
    fresh = NewtonArm(columns, loss, 0.5, True, CAPACITY)
    fresh.restore({key: value for key, value in state.items() if key not in without})
    return fresh


def errors(covariance):
    return np.sqrt(np.diag(covariance))


def warnings_of(estimate):
    terms = len(estimate.coefficients)
    found = assess_arm(estimate, [f"x{index}" for index in range(terms)], np.eye(terms), False)
    return [str(warning.about("a")) for warning in found.warnings]


@pytest.fixture
def little_room(monkeypatch):
    """So that a short log is thinned as a long one is."""
    monkeypatch.setattr(retired_subsample, "STEADY_ROWS", {LOGISTIC: 2000, QUANTILE: 2000})
    monkeypatch.setattr(retired_subsample, "MOST_VALUES", 40_000)


@pytest.mark.parametrize(
    ("rows", "features", "order"),
    [*((30_000, 1, order) for order in ORDERS), (300_000, 10, "time"), (300_000, 10, "outcome")],
)
def test_a_logistic_fit_is_the_offline_fit_in_any_order(rows, features, order):
    table = seasons(rows, features, LOGISTIC)
    ours = learned(table, LOGISTIC, order).estimate()
    if features == 1:
        theirs = sm.Logit(table[-2], table[:-2].T).fit(disp=0, cov_type="HC0")
        coefficients, se = theirs.params, theirs.bse
    else:
        coefficients, se = (whole := offline(table, LOGISTIC)).coefficients, errors(whole.covariance)
    assert np.abs((ours.coefficients - coefficients) / se).max() < 0.5
    np.testing.assert_allclose(errors(ours.covariance), se, rtol=0.03)
    assert not warnings_of(ours)


@pytest.mark.parametrize("order", ORDERS)
def test_a_quantile_fit_is_quantreg_in_any_order(order):
    table = seasons(30_000, 2, QUANTILE)
    ours, theirs = learned(table, QUANTILE, order).estimate(), sm.QuantReg(table[-2], table[:-2].T).fit(0.5)
    assert np.abs((ours.coefficients - theirs.params) / theirs.bse).max() < 0.5
    np.testing.assert_allclose(errors(ours.covariance), theirs.bse, rtol=0.1)


@pytest.mark.usefixtures("little_room")
@pytest.mark.parametrize("loss", [LOGISTIC, QUANTILE])
def test_a_thinned_sample_knows_its_own_error(loss):
    misses = []
    for seed in range(8):
        table = seasons(25_000, 4, loss, seed)
        table[-1] = np.random.default_rng(seed).uniform(1, 3, table.shape[1])
        ours = learned(table, loss).estimate()
        misses += list((ours.coefficients - offline(table, loss).coefficients) / errors(ours.one_pass_error))
    assert 0.65 < np.sqrt(np.mean(np.square(misses))) < 1.4
    if loss == QUANTILE:
        assert "drift between early and late rows" in warnings_of(ours)[0]


@pytest.mark.usefixtures("little_room")
@pytest.mark.parametrize("loss", [LOGISTIC, QUANTILE])
@settings(max_examples=3, deadline=None)
@given(cut=st.integers(8000, 19_000))
def test_a_reload_and_a_new_column_leave_a_thinned_sample_the_same(loss, cut):
    table = seasons(20_000, 2, loss)
    table[2, :7000] = 0.0
    arms = [learned(np.delete(table[:, :7000], 2, axis=0), loss) for _ in range(2)]
    for arm in arms:
        arm.add_column()
    arms[0].learn(table, np.arange(7000, 20_000))
    arms[1].learn(table, np.arange(7000, cut))
    arms[1].estimate()
    arms[1] = reloaded(arms[1], 3, loss)
    arms[1].learn(table, np.arange(cut, 20_000))
    first, second = (arm.estimate() for arm in arms)
    np.testing.assert_array_equal(first.coefficients, second.coefficients)
    np.testing.assert_array_equal(first.covariance, second.covariance)
    miss = first.coefficients - offline(table, loss).coefficients
    assert first.one_pass_error.any()
    assert (np.abs(miss) < 4 * errors(first.one_pass_error)).all()


@pytest.mark.usefixtures("little_room")
def test_a_level_with_no_click_stays_without_an_interval_in_a_thinned_sample():
    table = seasons(40_000, 2, LOGISTIC)
    table[2] = table[2] > 0.5
    table[-2] *= 1 - table[2]
    estimate = learned(table, LOGISTIC).estimate()
    assert assess_arm(estimate, ["1", "x", "level"], np.eye(3), True).has_interval.tolist() == [
        True,
        True,
        False,
    ]


def test_a_state_without_a_sample_goes_on_and_says_what_it_cannot_correct():
    table = seasons(30_000, 1, LOGISTIC)
    whole = offline(table, LOGISTIC)
    for cut, correctable in ((20_000, False), (3000, True)):
        arm = reloaded(learned(table[:, :cut], LOGISTIC), 2, LOGISTIC, without=["sample"])
        arm.learn(table, np.arange(cut, 30_000))
        ours = reloaded(arm, 2, LOGISTIC).estimate()
        assert (
            np.abs(ours.coefficients - whole.coefficients) < errors(whole.covariance) / 2
        ).all() == correctable
        assert any("kept no sample" in warning for warning in warnings_of(ours)) != correctable


def test_a_wide_quantile_fit_of_independent_rows_does_not_warn():
    random = np.random.default_rng(0)
    x = random.standard_normal((200, 15_000))
    table = np.vstack([np.ones(15_000), x, x[0] + random.standard_normal(15_000), np.ones(15_000)])
    ours = learned(table, QUANTILE).estimate()
    assert ours.one_pass_error.any()
    assert not warnings_of(ours)
    z = (ours.coefficients - np.eye(201)[1]) / errors(ours.covariance)
    assert 0.85 < z.std() < 1.15
    ours.has_drifted = True
    (warning,) = warnings_of(ours)
    assert warning.count("'x") == 8
