from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import norm

from banditsgd import EpsilonGreedy, Exponential, ModifiedEpsilonGreedy, Thompson
from banditsgd.method.policies import HodgesThompson, VanishingEpsilonGreedy
from banditsgd.method.theory.closed_forms import (
    half_space_moments,
    limit_matrices,
    noise_constants,
    second_moment,
)
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.oracle import limits, oracle_deviation

MEAN, DIRECTION, DRAWS = np.array([1, 0.5, -0.3]), np.array([0.6, 0, 0.8]), 300_000


def assert_mean_of(expected, x, factors):
    """`expected` is E[factor·xxᵀ], within five Monte Carlo errors."""
    terms = factors[:, None, None] * x[:, :, None] * x[:, None, :]
    assert (np.abs(terms.mean(axis=0) - expected) < 5 * terms.std(axis=0) / np.sqrt(len(x))).all()


@pytest.mark.parametrize(("gamma", "smoothing"), [(0, 0), (-0.5, 0), (-1, 0), (0.4, 0), (-1, 0.3)])
@pytest.mark.parametrize("policy", [ModifiedEpsilonGreedy(0.2), Exponential(0.05)], ids=repr)
@pytest.mark.parametrize("gap", [0, 2])
@pytest.mark.parametrize("mean", [0 * MEAN, MEAN], ids=["centred", "shifted"])
@pytest.mark.parametrize("loss", ["linear", "quantile"])
def test_limits_equal_monte_carlo(loss, mean, gap, policy, gamma, smoothing):
    random, truth, sigma, tau = np.random.default_rng(0), np.outer([1, 1 - gap], DIRECTION), 0.5, 0.75
    x = random.standard_normal((DRAWS, 3)) + mean
    noise = sigma * (random.standard_normal(DRAWS) - norm.ppf(tau) * (loss == "quantile"))
    lead = x @ (truth[0] - truth[1])
    chance = expit(lead).clip(0.05, 0.95) if policy.name == "exponential" else 0.5 + 0.4 * np.sign(lead)
    arm = random.random(DRAWS) >= chance
    weight = ((1 - smoothing) * 2 * np.where(arm, 1 - chance, chance) + smoothing) ** gamma
    slope, curvature = -noise, 1.0
    if loss == "quantile":  # the curvature is the mean slope's derivative, by a central difference
        slope, curvature = (noise < 0) - tau, (np.abs(noise) < 0.05) / 0.1
    hessian, gram = limit_matrices(policy, gamma, truth, mean, noise_constants(loss, sigma, tau), smoothing)
    for index in (0, 1):
        assert_mean_of(hessian[index], x, (arm == index) * weight * curvature)
        assert_mean_of(gram[index], x, (arm == index) * (weight * slope) ** 2)


def test_truncated_second_moment_when_the_mean_is_not_along_the_difference():
    x = np.random.default_rng(1).standard_normal((DRAWS, 3)) + MEAN
    assert_mean_of(second_moment(half_space_moments(MEAN @ DIRECTION), MEAN, DIRECTION), x, x @ DIRECTION > 0)


@pytest.mark.parametrize(("loss", "published"), [("linear", 0.554), ("quantile", 0.755)])
def test_vanilla_oracle_lengths_are_those_of_tables_b1_and_b4(loss, published):
    assert 2 * 1.96 * oracle_deviation(Cell(loss=loss)).mean() == pytest.approx(published, abs=6e-4)


def test_classical_greedy_has_no_limit_between_equal_arms():
    assert np.isnan(limits(Cell(policy=EpsilonGreedy(0.1), gap=0))).all()


@pytest.mark.parametrize(
    ("policy", "gap", "twin"),
    [
        (EpsilonGreedy(1.0), 0, ModifiedEpsilonGreedy()),
        (EpsilonGreedy(1.0), 2, Exponential(0.5)),
        (HodgesThompson(0.1), 0, ModifiedEpsilonGreedy()),
        (HodgesThompson(0.1), 2, Thompson(0.1)),
        (VanishingEpsilonGreedy(), 2, ModifiedEpsilonGreedy(1e-20)),
    ],
)
@pytest.mark.parametrize("weight", ["vanilla", "sqrt-ipw"])
def test_policies_that_end_up_alike_have_the_same_limits(policy, gap, twin, weight):
    cell = Cell(dimension=len(MEAN), context_mean=MEAN, weight=weight, gap=gap)
    ours, theirs = (limits(replace(cell, policy=one)) for one in (policy, twin))
    np.testing.assert_allclose(ours, theirs, atol=1e-9, equal_nan=False)


def test_ipw_has_no_finite_variance_when_exploring_vanishes():
    hessian, gram = limits(Cell(policy=VanishingEpsilonGreedy(), weight="ipw"))
    np.testing.assert_allclose(hessian, [np.eye(10) / 2] * 2, atol=1e-12)
    assert np.isnan(gram).all()
