import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm
from small_run import source

from banditsgd.replication.judge.recovery import controlled_mean
from banditsgd.replication.statistics import distance, ratio, shares_within


@pytest.mark.parametrize("sd", [0.77, 1, 1.3])
def test_the_distance_between_centred_normals_is_their_total_variation(sd):
    exact = quad(lambda x: abs(norm.pdf(x) - norm.pdf(x, scale=sd)), 0, 10)[0]
    value, mcse = distance(shares_within(np.random.default_rng(0).normal(0, sd, (4000, 2, 10))))
    assert abs(value - exact) < 4 * mcse < 0.01


def test_errors_are_the_scatter_of_repeated_runs():
    random, ratios, means = np.random.default_rng(0), [], []
    for _ in range(400):
        long_run = random.normal(3, 1, 2000)
        moved = long_run[:100] + random.normal(1, 0.3, 100)
        ratios.append(ratio(moved, long_run[:100]))
        means.append(controlled_mean(moved, long_run[:100], (long_run.mean(), 2000**-0.5)))
    for found, truth in ((ratios, 4 / 3), (means, 4)):
        values, errors = np.array(found).T
        assert values.std() == pytest.approx(errors.mean(), rel=0.12)
        assert abs(values.mean() - truth) < 4 * values.std() / 20
    assert errors.mean() < 0.05  # without the long run it is 0.104


def test_the_curve_drawn_is_the_papers_g():
    rows = source("theory").query("measure == 'g' and case == 'ε = 0.2'")
    high, low, gamma = 0.9, 0.1, rows.x.to_numpy()
    g = (
        (high ** (1 + 2 * gamma) + low ** (1 + 2 * gamma))
        / 2
        / ((high ** (1 + gamma) + low ** (1 + gamma)) / 2) ** 2
    )
    np.testing.assert_allclose(rows.theory, g)
