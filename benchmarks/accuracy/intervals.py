"""Coverage of 95% intervals on synthetic data, away from the DAG's experiments.

intervals.py quantiles  Bandit on 200,000 rows with skewed and heavy-tailed noise
intervals.py settings   banditsgd simulate --burn-in auto, at settings that the rule was not chosen on
"""

import io
import os
import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
from scipy import stats

from banditsgd import Bandit
from banditsgd.support.text import to_markdown

RUNS, ROWS = 300, 200_000
NOISES = {"log-normal": stats.lognorm(1), "Student's t, 2 degrees": stats.t(2)}
OTHER_SETTINGS = [
    "--epsilon 0.1 --weight ipw",
    "--epsilon 0.005 --weight sqrt-ipw",
    "--epsilon 0.005 --weight ipw",
    "--eta 1",
    "--eta 5 --weight sqrt-ipw",
    "--eta 5 --weight ipw",
    "--eta 0.5",
    "--eta 0.1",
    "--gap 0.5 --weight ipw",
    "--gap 0.05 --weight sqrt-ipw",
    "--gap 0.1 --weight ipw",
    "--gap 5 --weight ipw --policy exponential",
    "--steps 700000 --weight ipw",
    "--steps 50000 --weight ipw",
    "--steps 20000",
    "--steps 20000 --weight ipw",
    "--steps 5000",
    "--loss quantile --steps 1500000 --tau 0.5 --gap 0.5",
    "--loss quantile --steps 1500000 --epsilon 0.1 --eta 1 --weight ipw",
    "--loss quantile --steps 200000",
    "--loss quantile --steps 200000 --weight ipw",
]


def share_covered(bandit: Bandit, truth: np.ndarray) -> float:
    """A missing interval covers nothing."""
    with warnings.catch_warnings(action="ignore"):
        lower, upper = bandit.result().conf_int().to_numpy().T
    return float(np.mean((lower <= truth.ravel()) & (truth.ravel() <= upper)))


def quantile_run(noise: str, tau: float, seed: int) -> float:
    random = np.random.default_rng(seed)
    x = np.column_stack(
        [random.uniform(18, 80, ROWS), random.lognormal(10, 0.5, ROWS), random.random(ROWS) < 0.1]
    )
    arms, truth = random.integers(2, size=ROWS), np.array([[500, 20, 0.01, -300], [0, 25, 0.02, 100]])
    errors = 400 * (NOISES[noise].rvs(ROWS, random_state=random) - NOISES[noise].ppf(tau))
    rewards = truth[arms, 0] + (truth[arms, 1:] * x).sum(axis=1) + errors * x[:, 0] / 50
    return share_covered(Bandit(2, 3, "quantile", tau=tau).partial_fit(x, arms, rewards), truth)


def over_runs(pool: ProcessPoolExecutor, run) -> str:
    shares = list(pool.map(run, range(RUNS)))
    return f"{np.mean(shares):.3f} ± {stats.sem(shares):.3f}"


def quantiles(pool: ProcessPoolExecutor) -> str:
    rows = [
        [noise, tau, over_runs(pool, partial(quantile_run, noise, tau))]
        for noise in NOISES
        for tau in (0.1, 0.5, 0.9)
    ]
    return to_markdown(["noise", "τ", "coverage"], rows)


def simulated(options: str) -> list[str]:
    command = [sys.executable, "-m", "banditsgd", "simulate", "--burn-in", "auto", "--seed", "1"]
    printed = subprocess.run([*command, "--format", "csv", *options.split()], capture_output=True, check=True)
    frame = pd.read_csv(io.BytesIO(printed.stdout))
    last = frame[frame.t == frame.t.max()].groupby("measure")
    value, mcse = last.value.mean(), last.mcse.mean()
    kind = "random_scaling" if "quantile" in options else "plugin"
    coverage = f"{value[f'{kind}_coverage']:.3f} ± {mcse[f'{kind}_coverage']:.3f}"
    length = value[f"{kind}_length_median"] / value["oracle_length"]
    return [options, coverage, f"{length:.2f}", f"{last.value.max()['blown_up']:.0f}"]


def settings(pool: ProcessPoolExecutor) -> str:
    return to_markdown(
        ["options", "coverage", "length / oracle's", "blew up"], pool.map(simulated, OTHER_SETTINGS)
    )


if __name__ == "__main__":
    studies = {study.__name__: study for study in (quantiles, settings)}
    if not set(sys.argv[1:]) <= set(studies):
        sys.exit(__doc__)
    with ProcessPoolExecutor() as processes:
        for name in sys.argv[1:] or studies:
            print(studies[name](processes), flush=True)
