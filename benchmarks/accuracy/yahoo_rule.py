"""How often the scorecard's rule for Tables B.5 and B.6 passes synthetic logs of the real one's size.

One kind of log is made from Table B.5's vanilla coefficients, and in the other no feature matters. A compiled
loop picks the rows that ε-greedy would keep, which is the slow part of a replay. `Bandit` then fits them.
"""

import sys
import warnings
from pathlib import Path

import numba
import numpy as np
import pandas as pd

from banditsgd import Bandit
from banditsgd.method.compiling import register_formulas
from banditsgd.method.losses import LOGISTIC, loss_slope
from banditsgd.method.policies import greedy_probability
from banditsgd.method.schedules import ALPHA, MELTDOWN, step_size
from banditsgd.method.weights import WEIGHTS, row_weight
from banditsgd.replication.judge.scorecard import scorecard
from banditsgd.replication.judge.yahoo import judge_estimates
from banditsgd.replication.loading import load_settings
from banditsgd.replication.published import stand_in_coefficients
from banditsgd.replication.replay.stand_in import click_probabilities, draw_users
from banditsgd.support.text import to_markdown

ROOT = Path(__file__).parents[2]
SETTINGS = load_settings(ROOT, {"scale": "paper"})
YAHOO, RULE = SETTINGS.yahoo_analysis, SETTINGS.scorecard
PUBLISHED = pd.read_csv(ROOT / "config/published-yahoo.csv")
TRUTHS = {
    "published coefficients": np.array(stand_in_coefficients(ROOT / "config/published-yahoo.csv")),
    "no feature matters": np.array([[-3.0, 0, 0, 0, 0]] * 2),  # the real log's click rate, 4.7%
}
register_formulas()


@numba.njit
def propensities(contexts, arms, clicks, uniforms, epsilon, gamma, eta):
    """Of the rows that are kept, and 0 for the others."""
    theta, found, steps = np.zeros((2, contexts.shape[1])), np.zeros(len(arms)), 0
    for row in range(len(arms)):
        x, arm, own, other = contexts[row], arms[row], 0.0, 0.0
        for i in range(len(x)):
            own, other = own + theta[arm, i] * x[i], other + theta[1 - arm, i] * x[i]
        probability = greedy_probability(0.5 if own == other else 1.0 * (own > other), epsilon, 2)
        if uniforms[row] < probability:
            found[row], steps = probability, steps + 1
            size = step_size(steps, eta, ALPHA, MELTDOWN) * row_weight(probability, 2, gamma)
            move = size * loss_slope(LOGISTIC, own, clicks[row], 0.5)
            for i in range(len(x)):
                theta[arm, i] -= move * x[i]
    return found


def judged_log(truth: np.ndarray, seed: int) -> pd.DataFrame:
    random, lines = np.random.default_rng(seed), YAHOO.stand_in.lines
    users, arms = draw_users(random, lines, YAHOO.stand_in.concentration), random.integers(2, size=lines)
    clicks = 1.0 * (
        random.random(lines) < click_probabilities(users, YAHOO.features, truth)[np.arange(lines), arms]
    )
    contexts = np.column_stack([np.ones(lines), users[:, np.array(YAHOO.features) - 2]])
    uniforms, findings = random.random(lines), []
    for table, epsilon in YAHOO.epsilons.items():
        fits = []
        for weight, gamma in WEIGHTS.items():
            probabilities = propensities(contexts, arms, clicks, uniforms, epsilon, gamma, float(YAHOO.eta))
            kept = probabilities > 0
            bandit = Bandit(2, len(YAHOO.features), "logistic", weight=weight, method="sgd", eta=YAHOO.eta)
            bandit.partial_fit(contexts[kept, 1:], arms[kept], clicks[kept], probabilities[kept])
            fits.append(bandit.result().to_frame().assign(weight=weight, parameter=range(1, 11)))
        findings += judge_estimates(pd.concat(fits), PUBLISHED, table, RULE)
    return scorecard({"yahoo": findings}, RULE).assign(log=seed)


def describe(name: str, logs: int) -> list[object]:
    cards = pd.concat(judged_log(TRUTHS[name], seed) for seed in range(logs))
    is_joint = cards["item"].str.endswith("joint")
    agreeing = (cards.verdict == "agrees").groupby(cards.log).sum()
    passed = ~(cards.verdict == "differs").groupby(cards.log).any()
    failures = is_joint & (cards.verdict == "differs")
    return [
        name,
        f"{passed.sum()} of {logs}",
        f"{agreeing.mean():.1f} ({agreeing.min()} to {agreeing.max()}) of {len(cards) // logs}",
        f"{failures.sum()} of {is_joint.sum()}",
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # each fit warns that SGD is far from the offline fit
    header = ["log", "logs with no row that differs", "rows that agree: mean (range)", "joint tests failed"]
    print(to_markdown(header, [describe(name, int(sys.argv[1]) if sys.argv[1:] else 40) for name in TRUTHS]))
