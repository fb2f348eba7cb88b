"""The printed formulas are right wherever the errata say that they are, which checks their transcription."""

import numpy as np
import pytest
from scipy.special import ndtr

from banditsgd.method.intervals import sandwich
from banditsgd.method.policies import ModifiedEpsilonGreedy
from banditsgd.method.theory.closed_forms import half_space_moments, limit_matrices, second_moment
from banditsgd.method.theory.printed import (
    printed_eigenvalues,
    printed_half_moment,
    printed_half_space_gradient,
    printed_multipliers,
    printed_variance_along,
)
from banditsgd.method.theory.rates import remainder_exponent

DIRECTION = np.array([0.6, 0.0, 0.8])


@pytest.mark.parametrize("a", [0.0, 0.5, -1.2])
def test_the_half_moment_is_right_for_a_mean_along_the_arms_difference(a):
    ours = second_moment(half_space_moments(a), a * DIRECTION, DIRECTION)
    np.testing.assert_allclose(printed_half_moment(a * DIRECTION, DIRECTION), ours, atol=1e-12)


@pytest.mark.parametrize("gamma", [0.0, -0.5, 0.7])
def test_the_eigenvalues_are_right_at_mean_zero(gamma):
    truth = np.array([DIRECTION, -DIRECTION])
    hessian, gram = limit_matrices(ModifiedEpsilonGreedy(0.1), gamma, truth, np.zeros(3), (1.0, 1.0))
    ours = np.linalg.eigvalsh(sandwich(np.linalg.inv(hessian), gram))
    np.testing.assert_allclose(printed_eigenvalues(np.zeros(3), DIRECTION, 0.1, gamma), ours[0])
    assert printed_variance_along(0.0, 0.1, gamma) == pytest.approx(ours[1, 0])


def test_the_multipliers_follow_their_definition():
    size = {k: 0.9 * k**-0.7 for k in range(1, 9)}
    defined = [
        size[i] * sum(np.prod([1 - 0.5 * size[k] for k in range(i + 1, j + 1)]) for j in range(i, 8))
        for i in size
    ]
    np.testing.assert_allclose(printed_multipliers(0.5, 8, 0.9, 0.7, 1), defined)


def test_the_bound_is_least_at_the_papers_alpha():
    best = min(np.arange(51, 100) / 100, key=remainder_exponent)
    assert (best, remainder_exponent(best)) == pytest.approx((0.8, -0.2))


def test_the_half_space_gradient_is_right_for_a_unit_vector():
    mean, steps = np.array([1.0, 0.5, -0.3]), 1e-6 * np.eye(3)
    above, below = (
        ndtr(theta @ mean / np.linalg.norm(theta, axis=1)) for theta in (DIRECTION + steps, DIRECTION - steps)
    )
    np.testing.assert_allclose(
        printed_half_space_gradient(mean, DIRECTION), (above - below) / 2e-6, rtol=1e-6
    )
