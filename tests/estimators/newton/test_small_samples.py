"""Few rows, few events and tied rewards get an honest interval or none. Every true last term is 0."""

import numpy as np
import pytest
import statsmodels.api as sm

from banditsgd.estimators.interval_checks import assess_arm
from banditsgd.estimators.newton.arm import CAPACITY, NewtonArm
from banditsgd.method.losses import LINEAR, LOGISTIC, QUANTILE


def fitted(features, reward, loss, tau=0.5):
    """Estimates, standard errors (NaN if withheld) and the warnings as one text."""
    ones, terms = np.ones(len(reward)), len(features) + 1
    arm = NewtonArm(terms, loss, tau, True, CAPACITY)
    arm.learn(np.vstack([ones, *features, reward, ones]), np.arange(len(reward)))
    estimate = arm.estimate()
    _, given, warnings = assess_arm(
        estimate, [f"x{i}" for i in range(terms)], np.eye(terms), loss == LOGISTIC
    )
    se = np.where(given, np.sqrt(np.abs(np.diag(estimate.covariance))), np.nan)
    return estimate.coefficients, se, "; ".join(str(warning.about("a")) for warning in warnings)


@pytest.mark.parametrize("loss", [LINEAR, QUANTILE, LOGISTIC])
@pytest.mark.parametrize("rows", [2000, 20_000])
def test_a_level_of_two_early_rows_gets_no_interval_and_the_others_do(loss, rows):
    x, reward = np.random.default_rng(0).standard_normal((2, rows))
    x[:2], reward[:2] = 0.0, (-0.01, 0.01)
    _, se, warnings = fitted([x, np.arange(rows) < 2], reward > 0 if loss == LOGISTIC else reward, loss)
    assert np.isnan(se).tolist() == [False, False, True]
    assert "too few rows (a rare level, or outliers) to support 'x2'" in warnings


@pytest.mark.parametrize(
    "features",
    [
        lambda random: [np.arange(200) < 5],
        lambda random: [np.arange(200) < 12],
        lambda random: [random.lognormal(0, 1.5, 200)],
        lambda random: random.standard_normal((10, 40)),
    ],
    ids=["five rows", "twelve rows", "extreme values", "many terms"],
)
def test_widened_intervals_cover(features):
    random, covered = np.random.default_rng(0), []
    for _ in range(500):
        x = features(random)
        estimates, se, _ = fitted(x, random.standard_normal(len(x[0])), LINEAR)
        covered += [abs(estimates[-1]) < 1.96 * se[-1]] * int(np.isfinite(se[-1]))
    assert len(covered) > 250
    assert 0.925 < np.mean(covered) < 0.99


def test_only_the_thin_term_is_widened_and_the_warning_names_it():
    x, reward = np.random.default_rng(0).standard_normal((2, 2000))
    for level_rows, factor in ((6, (6 / 5) ** 2), (60, 1.0)):
        features = [x, np.arange(2000) < level_rows]
        _, se, warnings = fitted(features, reward, LINEAR)
        hc0 = sm.OLS(reward, sm.add_constant(np.transpose(features))).fit(cov_type="HC0").bse
        np.testing.assert_allclose(se / hc0, [1, 1, factor], rtol=1e-9 if factor == 1 else 0.01)
        assert warnings == (
            "arm 'a' has few rows to support 'x2', so those intervals are widened" if factor > 1 else ""
        )


@pytest.mark.parametrize("loss", [LINEAR, LOGISTIC])
@pytest.mark.parametrize(("events", "given"), [(1, False), (2, False), (8, True)])
def test_a_level_with_few_events(loss, events, given):
    rows = np.arange(2000)
    _, se, warnings = fitted([rows < 200], np.where(rows < 200, rows < events, rows % 50 == 0), loss)
    assert np.isfinite(se).tolist() == [True, given]
    assert ("too few events to support 'x1'" in warnings) != given


@pytest.mark.parametrize("loss", [LINEAR, LOGISTIC])
@pytest.mark.parametrize("rows", [300, 10_000])
def test_one_sale_gets_no_interval(loss, rows):
    _, se, warnings = fitted([], np.arange(rows) == 0, loss)
    assert np.isnan(se).all()
    assert "fewer than 4 rows with the rarer" in warnings


@pytest.mark.parametrize(("level_rows", "given"), [(45, False), (200, True)])
def test_a_far_quantile_needs_rows_beyond_it(level_rows, given):
    reward = np.random.default_rng(0).standard_normal(2000)
    se = fitted([np.arange(2000) < level_rows], reward, QUANTILE, tau=0.95)[1]
    assert np.isfinite(se).tolist() == [True, given]


@pytest.mark.parametrize("rows", [2000, 12_000])
@pytest.mark.parametrize("features", [0, 1, 3])
@pytest.mark.parametrize("mean", [20, 20.65])  # the median is on a step, or between two
def test_a_quantile_of_counts_gets_no_interval(mean, features, rows):
    random = np.random.default_rng(0)
    _, se, warnings = fitted(random.standard_normal((features, rows)), random.poisson(mean, rows), QUANTILE)
    assert np.isnan(se).all()
    assert "tied at this quantile" in warnings


@pytest.mark.parametrize(
    ("step", "slope", "least_given"), [(0.01, 0.0, 0.9), (0.1, 0.0, 0.0), (0.5, 1.0, 0.9)]
)
def test_rounded_rewards_give_few_false_differences(step, slope, least_given):
    random = np.random.default_rng(0)

    def arm():
        x, noise = random.standard_normal((2, 400))
        return fitted([x], step * np.round((slope * x + noise) / step + 0.4), QUANTILE)[:2]

    estimates, se = np.array([arm() for _ in range(120)]).transpose(1, 0, 2)
    z = (estimates[:, None] - estimates) / np.hypot(se[:, None], se)  # every pair of arms
    assert (np.abs(z) > 1.96).mean() <= 0.07
    assert np.isfinite(se).mean() >= least_given
