"""The streaming estimator beside statsmodels, River and Vowpal Wabbit: p = 10, two arms, linear loss.

Needs the `benchmarks` extra. Everything runs on one core, and the commands' times include their start-up.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from timing import best_seconds, peak_megabytes, run

# isort: split
import numpy as np
import pandas as pd
import statsmodels.api as sm
from river import linear_model

from banditsgd import Bandit, EpsilonGreedy
from banditsgd.support.text import to_markdown

ROWS = 1_000_000
NAMES = [f"x{index}" for index in range(10)]
random = np.random.default_rng(0)
X = random.standard_normal((ROWS, len(NAMES))).round(4)
ARMS, PROPENSITIES = random.integers(2, size=ROWS), random.uniform(0.2, 0.8, ROWS).round(4)
REWARDS = (0.3 * X.sum(axis=1) * (1 - 2 * ARMS) + random.standard_normal(ROWS)).round(4)
LIVE = [dict(zip(NAMES, row, strict=True)) for row in X.tolist()]

VOWPAL_WABBIT = """
import sys, vowpalwabbit
vowpalwabbit.Workspace(arg_list=["--cb", "2", "--quiet", "-d", sys.argv[1]]).finish()
"""


def our_arrays() -> None:
    Bandit(2, NAMES, weight="ipw").partial_fit(X, ARMS, REWARDS, PROPENSITIES).result()


def statsmodels_arrays() -> None:
    for rows in (ARMS == 0, ARMS == 1):
        sm.WLS(REWARDS[rows], sm.add_constant(X[rows]), 1 / PROPENSITIES[rows]).fit(cov_type="HC0").conf_int()


def our_loop() -> None:
    bandit = Bandit(2, NAMES, policy=EpsilonGreedy(0.1), seed=0)
    for x, reward in zip(X, REWARDS.tolist(), strict=True):
        choice = bandit.choose(x)
        bandit.update(x, choice.arm, reward, choice.propensity)


def river_loop() -> None:
    models = [linear_model.LinearRegression(), linear_model.LinearRegression()]
    for x, reward in zip(LIVE, REWARDS.tolist(), strict=True):
        models[int(models[1].predict_one(x) > models[0].predict_one(x))].learn_one(x, reward)


def write_files(folder: Path) -> None:
    frame = pd.DataFrame(X, columns=NAMES).assign(arm=ARMS, reward=REWARDS, propensity=PROPENSITIES)
    frame.to_csv(folder / "1.csv", index=False)
    with (folder / "10.csv").open("wb") as long:
        for copy in range(10):
            with (folder / "1.csv").open("rb") as short:
                short.readline() if copy else None
                shutil.copyfileobj(short, long)
    line = "{}:{}:{} | " + " ".join(f"{name}:{{}}" for name in NAMES) + "\n"
    rows = zip((ARMS + 1).tolist(), (-REWARDS).tolist(), PROPENSITIES.tolist(), *X.T.tolist(), strict=True)
    (folder / "1.vw").write_text("".join(line.format(*row) for row in rows))


def main(folder: Path) -> None:
    write_files(folder)
    fit = [sys.executable, "-m", "banditsgd", "fit", "--arm", "arm", "--reward", "reward"]
    fit += ["--propensity", "propensity", "--features", ",".join(NAMES)]
    contests = [
        ("partial_fit on arrays", "statsmodels WLS with HC0", our_arrays, statsmodels_arrays),
        ("choose and update", "River, two predictions and an update", our_loop, river_loop),
        (
            "fit on a CSV",
            "Vowpal Wabbit --cb 2 on its own file",
            lambda: run(*fit, folder / "1.csv"),
            lambda: run(sys.executable, "-c", VOWPAL_WABBIT, folder / "1.vw"),
        ),
    ]
    table = []
    for task, peer, *works in contests:
        ours, theirs = best_seconds(works, 8)
        table.append(
            [task, f"{ours / ROWS * 1e6:.2f}", peer, f"{theirs / ROWS * 1e6:.2f}", f"{theirs / ours:.2f}"]
        )
    print(to_markdown(["task", "µs a row", "peer", "µs a row", "ratio"], table))
    for millions in (1, 10):
        print(
            f"fit on {millions} million rows: {peak_megabytes(*fit, folder / f'{millions}.csv'):.0f} MB at "
            "peak"
        )
    print(f"--help: {best_seconds([lambda: run(*fit[:3], '--help')])[0]:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
