"""Synthetic logs, and statsmodels' fit of them."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.special import expit

FEATURES = ["age", "income", "city"]


def log(rows=600, loss="linear", seed=0, arms=("a", "b")):
    """Raw units, a text feature, and arms drawn evenly. `propensity` varies, so that weights matter.

    It is not the arms' true probability, so a fit warns that the counts do not fit it.
    """
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "arm": random.choice(arms, rows),
            "age": random.integers(18, 80, rows).astype(float),
            "income": random.lognormal(10, 0.5, rows).round(2),
            "city": random.choice(["Zürich", "Oslo", "Lima"], rows),
            "propensity": random.uniform(0.2, 0.8, rows).round(3),
        }
    )
    score = -1.5 + frame.age / 50 * (frame.arm == arms[0]) + frame.income / 1e5 + 0.4 * (frame.city == "Oslo")
    if loss == "logistic":
        return frame.assign(reward=(random.random(rows) < expit(score)).astype(int))
    return frame.assign(reward=(score + random.standard_normal(rows) * frame.age / 50).round(4))


def learn(bandit, frame):
    return bandit.partial_fit(frame, frame.arm, frame.reward, frame.propensity)


def flags(features=FEATURES, reward="reward", output="csv"):
    return ["--arm", "arm", "--reward", reward, "--features", ",".join(features), "--format", output]


def offline(frame, features, loss, arm="arm", reward="reward", gamma=0.0, tau=0.5):
    """Estimates and HC0 standard errors, indexed by arm and term."""
    design = pd.get_dummies(frame[features], prefix_sep="[", drop_first=True, dtype=float)
    design = design.rename(columns=lambda name: name if name in features else f"{name}]").assign(
        intercept=1.0
    )
    fits = {}
    for label, rows in frame.groupby(arm):
        x, y, weights = design.loc[rows.index], rows[reward], rows.propensity**gamma if gamma else 1.0
        if loss == "linear":
            fit = sm.WLS(y, x, weights).fit(cov_type="HC0")
        elif loss == "logistic":
            fit = sm.GLM(y, x, sm.families.Binomial(), var_weights=weights * np.ones(len(y))).fit(
                cov_type="HC0"
            )
        else:
            fit = sm.QuantReg(y, x).fit(tau, max_iter=5000, p_tol=1e-6 * y.abs().median())
        fits[str(label)] = pd.DataFrame({"estimate": fit.params, "se": fit.bse})
    return pd.concat(fits, names=["arm", "term"])


def assert_near_offline(ours, theirs, standard_errors=0.5, share=0.1):
    ours = ours.astype({"arm": str}).set_index(["arm", "term"])
    assert set(ours.index) == set(theirs.index)
    assert ((ours.estimate - theirs.estimate).abs() / theirs.se).max(skipna=False) < standard_errors
    assert (ours.se / theirs.se - 1).abs().max(skipna=False) < share
