"""The streaming estimator beside statsmodels, River and Vowpal Wabbit: a million rows, p = 10, two arms.

    python benchmarks/peers.py [CONTEST ...]

Needs the `benchmarks` extra. Everything runs on one core. The commands' times include their start-up; the
others are the least CPU time of several turns, so they leave out imports and compiling.
"""

import argparse
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from timing import best_seconds, peak_megabytes, run

# isort: split
import numpy as np
import pandas as pd
import statsmodels.api as sm

from banditsgd import Bandit, EpsilonGreedy
from banditsgd.support.text import to_markdown

ROWS, BATCH = 1_000_000, 10_000
NAMES = [f"x{index}" for index in range(10)]
random = np.random.default_rng(0)
X = random.standard_normal((ROWS, len(NAMES))).round(4)
CHANCES = random.uniform(0.2, 0.8, ROWS).round(4)  # of arm 1
ARMS = (random.random(ROWS) < CHANCES).astype(int)
PROPENSITIES = np.where(ARMS, CHANCES, 1 - CHANCES).round(4)
SCORES = 0.3 * X.sum(axis=1) * (1 - 2 * ARMS)
REWARDS = (SCORES + random.standard_normal(ROWS)).round(4)
CLICKS = (SCORES + random.logistic(size=ROWS) > 0).astype(float)

FIT = [sys.executable, "-m", "banditsgd", "fit", "--arm", "arm", "--reward", "reward"]
FIT += ["--propensity", "propensity", "--features", ",".join(NAMES)]
VOWPAL_WABBIT = """
import sys, vowpalwabbit
vowpalwabbit.Workspace(arg_list=["--cb", "2", "--quiet", "-d", sys.argv[1]]).finish()
"""


class Contest(NamedTuple):
    task: str
    peer: str
    ours: Callable[[], object]
    theirs: Callable[[], object]
    rounds: int
    clock: Callable[[], float] = time.process_time


def each_arm(fit: Callable[[np.ndarray, np.ndarray], object]) -> Callable[[], object]:
    """`fit` takes an arm's design matrix and its rows' mask."""
    return lambda: [fit(sm.add_constant(X[rows]), rows).conf_int() for rows in (ARMS == 0, ARMS == 1)]


def linear(_: Path) -> Contest:
    return Contest(
        "linear partial_fit",
        "statsmodels WLS with HC0",
        lambda: Bandit(2, NAMES, weight="ipw").partial_fit(X, ARMS, REWARDS, PROPENSITIES).result(),
        each_arm(lambda x, rows: sm.WLS(REWARDS[rows], x, 1 / PROPENSITIES[rows]).fit(cov_type="HC0")),
        8,
    )


def logistic(_: Path) -> Contest:
    return Contest(
        "logistic partial_fit",
        "statsmodels Logit with HC0",
        lambda: Bandit(2, NAMES, "logistic").partial_fit(X, ARMS, CLICKS).result(),
        each_arm(lambda x, rows: sm.Logit(CLICKS[rows], x).fit(disp=0, cov_type="HC0")),
        6,
    )


def quantile(_: Path) -> Contest:
    return Contest(
        "quantile partial_fit",
        "statsmodels QuantReg",
        lambda: Bandit(2, NAMES, "quantile").partial_fit(X, ARMS, REWARDS).result(),
        each_arm(lambda x, rows: sm.QuantReg(REWARDS[rows], x).fit(0.5)),
        3,
    )


def river_loop() -> Callable[[], None]:
    from river import linear_model

    contexts = [dict(zip(NAMES, row, strict=True)) for row in X.tolist()]

    def play() -> None:
        models = [linear_model.LinearRegression(), linear_model.LinearRegression()]
        for x, reward in zip(contexts, REWARDS.tolist(), strict=True):
            models[int(models[1].predict_one(x) > models[0].predict_one(x))].learn_one(x, reward)

    return play


def loop(_: Path) -> Contest:
    def play() -> None:
        bandit = Bandit(2, NAMES, policy=EpsilonGreedy(0.1), seed=0)
        for x, reward in zip(X, REWARDS.tolist(), strict=True):
            choice = bandit.choose(x)
            bandit.update(x, choice.arm, reward, choice.propensity)

    return Contest("choose and update", "River, two predictions and an update", play, river_loop(), 3)


def batches(_: Path) -> Contest:
    def play() -> None:
        bandit = Bandit(2, NAMES, policy=EpsilonGreedy(0.1), seed=0)
        for start in range(0, ROWS, BATCH):
            rows = slice(start, start + BATCH)
            choices = bandit.choose_many(X[rows])
            bandit.partial_fit(X[rows], choices["arm"], REWARDS[rows], choices["propensity"])

    task = f"choose_many and partial_fit, {BATCH:,} rows at a time"
    return Contest(task, "River, two predictions and an update", play, river_loop(), 3)


@cache
def csv_file(folder: Path) -> Path:
    frame = pd.DataFrame(X, columns=NAMES).assign(arm=ARMS, reward=REWARDS, propensity=PROPENSITIES)
    frame.to_csv(path := folder / "1.csv", index=False)
    return path


def csv(folder: Path) -> Contest:
    line = "{}:{}:{} | " + " ".join(f"{name}:{{}}" for name in NAMES) + "\n"
    rows = zip((ARMS + 1).tolist(), (-REWARDS).tolist(), PROPENSITIES.tolist(), *X.T.tolist(), strict=True)
    (folder / "1.vw").write_text("".join(line.format(*row) for row in rows))
    path = csv_file(folder)
    return Contest(
        "fit on a CSV",
        "Vowpal Wabbit --cb 2 on its own file",
        lambda: run(*FIT, path),
        lambda: run(sys.executable, "-c", VOWPAL_WABBIT, folder / "1.vw"),
        5,
        time.perf_counter,
    )


def print_footprint(folder: Path) -> None:
    with (folder / "10.csv").open("wb") as long:
        for copy in range(10):
            with csv_file(folder).open("rb") as short:
                short.readline() if copy else None
                shutil.copyfileobj(short, long)
    for millions in (1, 10):
        peak = peak_megabytes(*FIT, folder / f"{millions}.csv")
        print(f"fit on {millions} million rows: {peak:.0f} MB at peak")
    print(f"--help: {best_seconds([lambda: run(*FIT[:3], '--help')])[0]:.2f} s")


CONTESTS = {make.__name__: make for make in (linear, logistic, quantile, loop, batches, csv)}


def main(names: list[str], folder: Path) -> None:
    table = []
    for name in filter(CONTESTS.__contains__, names):
        contest = CONTESTS[name](folder)
        ours, theirs = best_seconds([contest.ours, contest.theirs], contest.rounds, contest.clock)
        micros = [f"{seconds / ROWS * 1e6:.2f}" for seconds in (ours, theirs)]
        table.append([contest.task, micros[0], contest.peer, micros[1], f"{theirs / ours:.2f}"])
    if table:
        print(to_markdown(["task", "µs a row", "peer", "µs a row", "ratio"], table))
    if "footprint" in names:
        print_footprint(folder)


if __name__ == "__main__":
    known = [*CONTESTS, "footprint"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="CONTEST", help=f"{', '.join(known)}; all by default")
    names = parser.parse_args().names or known
    if unknown := set(names) - set(known):
        parser.error(f"no contest is named {min(unknown)!r}. Choose from {', '.join(known)}")
    with tempfile.TemporaryDirectory() as scratch:
        main(names, Path(scratch))
