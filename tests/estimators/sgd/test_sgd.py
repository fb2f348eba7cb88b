"""The method "sgd" equals `method.algorithm`, the paper's recursion, on the same rows."""

import copy
from functools import lru_cache

import numpy as np
import pandas as pd
import plain
import pytest
from numpy.testing import assert_allclose
from samples import FEATURES, learn, log
from scipy.special import expit

from banditsgd import Bandit, EpsilonGreedy, Exponential, ModifiedEpsilonGreedy, Thompson
from banditsgd.estimators.sgd.learner import SgdLearner
from banditsgd.method import algorithm
from banditsgd.method.losses import LINEAR

pytestmark = pytest.mark.filterwarnings("ignore:.*has not converged")


def standard_rows(loss, rows=2000):
    random = np.random.default_rng(0)
    x, arms = random.standard_normal((rows, 2)), random.integers(3, size=rows)
    score = x[:, 0] * arms / 2
    rewards = (
        random.random(rows) < expit(score) if loss == "logistic" else score + random.standard_normal(rows)
    )
    return x, arms, rewards.astype(float), random.uniform(0.2, 0.8, rows)


def papers_states(x, arms, rewards, propensities, n_arms, **settings):
    """The specification's state before the first row and after each, from θ_0 = 0."""
    states = [algorithm.init(np.zeros((n_arms, x.shape[1])))]
    for row in zip(x, arms, rewards, propensities, strict=True):
        states.append(algorithm.step(states[-1], *row, **settings))
    return states


@lru_cache(maxsize=1)
def standard_states(loss, gamma):
    """The states on `standard_rows`, which the tests of every burn-in share."""
    x, *others = standard_rows(loss)
    return papers_states(np.insert(x, 0, 1, axis=1), *others, 3, loss=loss, tau=0.3, gamma=gamma)


def without_first(burnt, whole):
    """A state whose sums leave out the steps of an earlier one."""
    return algorithm.State(*(after - before for after, before in zip(whole, burnt, strict=True)))


@pytest.mark.filterwarnings("ignore:.*nearly equal", "ignore:.*was unavailable")
@pytest.mark.parametrize(("burn_in", "burnt"), [(0, 0), (333, 333), ("auto", 200)])
@pytest.mark.parametrize(("weight", "gamma"), [("vanilla", 0), ("sqrt-ipw", -0.5), ("ipw", -1), (0.7, 0.7)])
@pytest.mark.parametrize("loss", ["linear", "logistic", "quantile"])
def test_equals_the_papers_algorithm(loss, weight, gamma, burn_in, burnt):
    x, arms, rewards, propensities = standard_rows(loss)
    bandit = Bandit(3, 2, loss, method="sgd", weight=weight, tau=0.3, burn_in=burn_in)
    ours = bandit.partial_fit(x, arms, rewards, propensities).result().to_frame()
    states = standard_states(loss, gamma)
    theirs = without_first(states[burnt], states[-1])
    assert_allclose(ours.estimate, theirs.theta_sum.ravel() / theirs.t, rtol=1e-9)
    if loss == "quantile":  # the paper has no interval for it
        iterates = np.array([state.theta for state in states[burnt:-1]])
        assert_allclose(ours.se, np.sqrt(plain.random_scale(iterates) / theirs.t).ravel(), rtol=1e-9)
        assert_allclose(ours.upper - ours.estimate, 6.747 * ours.se, rtol=1e-4)
    else:
        assert_allclose([ours.lower, ours.upper], np.reshape(algorithm.interval(theirs), (2, -1)), rtol=1e-9)


def test_a_random_scaling_contrast_scales_by_the_difference_of_the_paths():
    x, arms, rewards, _ = standard_rows("quantile")
    result = Bandit(3, 2, "quantile", method="sgd", intercept=False).partial_fit(x, arms, rewards).result()
    states = papers_states(x, arms, rewards, np.ones(len(x)), 3, loss="quantile", tau=0.5)
    iterates = np.array([state.theta for state in states[:-1]])
    assert_allclose(
        result.contrast(2, 0).se ** 2, plain.random_scale(iterates[:, 2] - iterates[:, 0]) / len(x)
    )


@pytest.mark.parametrize(
    ("policy", "chance_of_arm_0"),
    [
        (EpsilonGreedy(0.2), lambda state, x: algorithm.epsilon_greedy(state, x, 0.2)),
        (
            EpsilonGreedy(0.2, 0.5),
            lambda state, x: algorithm.epsilon_greedy(state, x, 0.2 + 0.8 / (state.t + 1) ** 0.5),
        ),
        (ModifiedEpsilonGreedy(0.2), lambda state, x: algorithm.modified_epsilon_greedy(state, x, 0.2)),
        (Exponential(0.3), lambda state, x: algorithm.exponential(state, x, 0.3)),
    ],
)
def test_choices_follow_the_current_iterate(policy, chance_of_arm_0):
    random, bandit, rows = np.random.default_rng(0), Bandit(2, 3, "logistic", policy, 0, method="sgd"), []
    for x in (contexts := random.standard_normal((400, 3))):
        arm, propensity = bandit.choose(x)
        rows.append((arm, float(random.random() < expit(x[0] * arm)), propensity))
        bandit.update(x, *rows[-1])
    arms, rewards, propensities = map(np.array, zip(*rows, strict=True))
    x = np.insert(contexts, 0, 1, axis=1)
    states = papers_states(x, arms, rewards, propensities, 2, loss="logistic")
    first = np.array([chance_of_arm_0(state, row) for state, row in zip(states[:-1], x, strict=True)])
    assert_allclose(propensities, np.where(arms, 1 - first, first))


def test_warns_only_when_it_has_not_converged():
    x, arms, rewards, _ = standard_rows("linear", 30_000)

    def warnings(eta):
        return Bandit(3, 2, method="sgd", eta=eta).partial_fit(x, arms, rewards).result().warnings

    assert warnings(5) == []
    assert any("has not converged" in warning for warning in warnings(0.05))


def test_divergence_stops_with_advice_and_learns_nothing():
    bandit = Bandit(["a", "b"], FEATURES, method="sgd")
    with pytest.raises(ValueError, match=r"diverged at row \d+.*'auto'"):
        learn(bandit, log())
    with pytest.raises(ValueError, match="the model has no rows yet"):
        bandit.result()


@pytest.mark.filterwarnings("ignore:.*counts do not fit")
@pytest.mark.parametrize("loss", ["linear", "quantile"])
def test_text_features_alone_need_no_intercept(loss):
    frame = log()
    bandit = Bandit(["a", "b"], ["city"], loss, Thompson(), method="sgd", intercept=False)
    assert bandit.choose(["Oslo"]).propensity == 0.5
    ours = learn(copy.copy(bandit), frame).result().to_frame()
    indicators = pd.get_dummies(frame.city, dtype=float).to_numpy()
    rows = (indicators, (frame.arm == "b") * 1, frame.reward, frame.propensity)
    theirs = papers_states(*rows, 2, loss=loss, tau=0.5)[-1]
    assert ours.term.tolist() == ["city[Lima]", "city[Oslo]", "city[Zürich]"] * 2
    assert_allclose(ours.estimate, theirs.theta_sum.ravel() / theirs.t)


def test_a_state_whose_open_stretch_spans_the_burn_in_goes_on():
    """An older release saved such states when `burn_in` was a NumPy integer."""
    x, arms, rewards, _ = standard_rows("linear")
    table = np.vstack([x.T, rewards, np.ones(len(x))])
    saved, loaded = (SgdLearner(3, 2, LINEAR, 0.5, False, 2.5, burn_in) for burn_in in (0, 333))
    saved.learn(table[:, :350], arms[:350])
    loaded.restore(saved.to_state() | {"stretches": []})
    loaded.learn(table[:, 350:], arms[350:])
    states = papers_states(x, arms, rewards, np.ones(len(x)), 3)
    theirs = without_first(states[400], states[-1])  # the first restart after the burn-in
    assert_allclose([arm.coefficients for arm in loaded.estimates().arms], theirs.theta_sum / theirs.t)
