"""The exact fits meet the conditions for a minimum."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

from banditsgd.estimators.newton.solvers import Objective, fit_logistic, fit_quantile, logistic_terms
from banditsgd.method.losses import LOGISTIC, loss_curvature, loss_slope

SEEDS, STIFFNESS = st.integers(0, 1000), st.sampled_from([0.0, 10.0, 3000.0])


def problem(seed, stiffness):
    random = np.random.default_rng(seed)
    z, root = random.standard_normal((4, 300)), random.standard_normal((4, 12))
    quadratic = stiffness * root @ root.T / 12
    return Objective(
        quadratic, quadratic @ np.full(4, 0.1), z, random.normal(size=300), random.uniform(1, 3, 300)
    )


@settings(max_examples=30)
@given(SEEDS, STIFFNESS, st.sampled_from([0.1, 0.5, 0.75]), st.sampled_from([0, 8]))
def test_a_quantile_fit_has_slopes_that_balance(seed, stiffness, tau, decimals):
    quadratic, linear, z, reward, weight = problem(seed, stiffness)
    beta, slope = fit_quantile(
        Objective(quadratic, linear, z, reward := reward.round(decimals), weight), np.zeros(4), tau
    )
    residual = reward - beta @ z
    off_fit = np.abs(residual) > 1e-4
    np.testing.assert_allclose(slope[off_fit], ((residual < 0) - tau)[off_fit], atol=1e-4)
    assert -tau - 1e-9 <= slope.min() <= slope.max() <= 1 - tau + 1e-9
    np.testing.assert_allclose(quadratic @ beta - linear + z @ (weight * slope), 0, atol=1e-5)


@settings(max_examples=20)
@given(SEEDS, STIFFNESS, st.sampled_from([0.0, 3.0]))
def test_a_logistic_fit_has_no_gradient_from_any_start(seed, stiffness, start):
    quadratic, linear, z, reward, weight = problem(seed, stiffness)
    beta = fit_logistic(Objective(quadratic, linear, z, reward > 0, weight), np.full(4, start), np.zeros(300))
    gradient = quadratic @ beta - linear + z @ (weight * (expit(beta @ z) - (reward > 0)))
    np.testing.assert_allclose(gradient, 0, atol=1e-4)


def test_the_logistic_terms_are_the_losses():
    score = np.array([-1e4, -30, -1, 0, 2, 40, 1e4])
    expected = loss_slope(LOGISTIC, score, 1.0, 0.0), loss_curvature(LOGISTIC, score)
    np.testing.assert_allclose(logistic_terms(score, np.ones(7)), expected)
