"""The general engine against other authors' published simulations. No setting here was fitted to them.

Each comparison allows four standard errors of the difference, from both sides' Monte Carlo errors.
"""

import numpy as np
from numpy.testing import assert_allclose
from scipy.stats import t as student

from banditsgd import simulate


def assert_agree(ours, published, published_error):
    """`ours` has a value for each replication."""
    assert abs(ours.mean() - published) < 4 * np.hypot(ours.sem(), published_error)


def covered(rows):
    return (rows.lower <= rows.truth) & (rows.truth <= rows.upper)


# Chen, Lu and Song (2021), "Statistical Inference for Online Decision Making via Stochastic Gradient
# Descent". The numbers are the stored outputs of their notebook, of 200 runs, in
# github.com/ideechy/Online-Decision-Making.
CHEN = {
    "theta": [[0.3, -0.1, 0.7], [0.8, 0.5, -0.4]],
    "intercept": True,
    "start": np.zeros((2, 3)),
    "weight": "ipw",
    "use_average": True,
    "eta": 0.5,
    "alpha": 0.501,
    "meltdown": 1,
}


def test_the_limiting_standard_errors_of_chen_lu_and_song():
    found = simulate(
        **CHEN, policy="epsilon-greedy", epsilon=0.1, intervals=["oracle"], times=[1], replications=1
    )
    ours = (found.estimates.upper - found.estimates.estimate) / 1.959964
    assert_allclose(ours, [0.367, 0.357, 0.335, 0.276, 0.288, 0.313], rtol=0.015)


def test_the_plug_in_coverage_of_chen_lu_and_song():
    def explore_then_greedy(state, x):
        scores = np.einsum("rap,rp->ra", state.theta, x)
        epsilon = 1.0 if state.t < 50 else max(state.t**-0.3, 0.1)
        return (1 - epsilon) * np.eye(2)[scores.argmax(axis=1)] + epsilon / 2

    published = {1000: [0.94, 0.95, 0.93, 0.89, 0.86, 0.88], 10_000: [0.96, 0.95, 0.92, 0.96, 0.92, 0.92]}
    rows = simulate(**CHEN, policy=explore_then_greedy, times=list(published), replications=400).estimates
    for t, values in published.items():
        ours = rows.assign(covered=covered(rows))[rows.t == t]
        table = ours.pivot(index="replication", columns=["arm", "term"], values="covered").astype(float)
        for column, value in zip(table, values, strict=True):
            assert_agree(table[column], value, table[column].std() / np.sqrt(200))
        assert_agree(table.mean(axis=1), np.mean(values), table.mean(axis=1).std() / np.sqrt(200))


# Lee, Liao, Seo and Shin (2025), "Fast inference for quantile regression with tens of millions of
# observations", Journal of Econometrics 249, 105673.
# The numbers and settings are from github.com/SGDinference-Lab/replication_qr_sgd: one slope in 1,000 runs.
# The ten slopes are exchangeable, so we use them all.
LEE = {"theta": np.ones((1, 11)), "intercept": True, "loss": "quantile", "tau": 0.5, "sigma": 1, "eta": 1}


def lees_slopes(**settings):
    rows = simulate(**LEE, meltdown=1, times=[100_000], **settings).estimates.query("term > 0")
    return rows.assign(covered=covered(rows), length=rows.upper - rows.lower)


def test_the_random_scaling_interval_of_lee_liao_seo_and_shin():
    # They start from a fit of 5,000 rows, whose variance is π/2 over that number.
    rows = lees_slopes(alpha=0.501, start_variance=np.pi / 2 / 5000, replications=64)
    means = rows.groupby("replication")[["covered", "length"]].mean()
    assert_agree(means.covered, 0.945, np.sqrt(0.945 * 0.055 / 1000))
    assert_agree(means.length, 0.0204, rows.length.std() / np.sqrt(1000))


def test_the_bootstrap_interval_of_lee_liao_seo_and_shin():
    # Their bootstrap starts at 0 with α = 0.667. With 1,000 copies it needs no Student's t.
    rows = lees_slopes(alpha=0.667, start=np.zeros((1, 11)), intervals=["bootstrap"], replications=24)
    rows["square"] = (rows.length * 1.959964 / student(16).ppf(0.975)) ** 2
    means = rows.groupby("replication")[["covered", "square"]].mean()
    assert_agree(means.covered, 0.966, np.sqrt(0.966 * 0.034 / 1000))
    assert_agree(means.square, 0.0171**2, 0.0171 * 0.0001)  # the error is that of their rounding
