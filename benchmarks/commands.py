"""`replay`, `fit` and `compare` beside an earlier commit, by CPU time with start-up. One core.

commands.py [COMMIT]
"""

import json
import sys
import tempfile
from pathlib import Path

import timing  # noqa: F401

# isort: split
import numpy as np
import pandas as pd
from earlier import run_python, trees

from banditsgd.support.text import to_markdown

ROWS, SMALL, ROUNDS = 1_000_000, 2000, 3
COLUMNS = ["--arm", "arm", "--reward", "reward", "--features", "x0,x1", "--format", "json"]


def write_logs(folder: Path) -> None:
    random = np.random.default_rng(0)
    x, arms = random.standard_normal((ROWS, 2)).round(4), random.integers(2, size=ROWS)
    rewards = (0.3 * x.sum(axis=1) * (1 - 2 * arms) + random.standard_normal(ROWS)).round(4)
    frame = pd.DataFrame(x, columns=["x0", "x1"]).assign(arm=arms, reward=rewards)
    frame.to_csv(folder / "long.csv", index=False)
    frame[:SMALL].to_csv(folder / "short.csv", index=False)


def command(tree: Path, log: Path, words: str) -> tuple[float, str]:
    name, *options = words.split()
    return run_python(tree, "-W", "ignore", "-m", "banditsgd", name, log, *COLUMNS, *options)


def start_up(before: Path, now: Path, log: Path) -> str:
    """The first call after an install, which for `sgd` compiles, and the best of the next ones."""
    rows = []
    for words in ("fit", "compare", "replay", "fit --method sgd"):
        rows.append([words])
        for tree in (before, now):
            if words == "compare" and not (tree / "src/banditsgd/cli/compare.py").exists():
                rows[-1] += ["", ""]
                continue
            first, *later = (command(tree, log, words)[0] for _ in range(1 + ROUNDS))
            rows[-1] += [f"{first:.2f}", f"{min(later):.2f}"]
    return to_markdown(
        [f"{SMALL:,} rows", "first call before, s", "later", "first call now, s", "later"], rows
    )


def replays(before: Path, now: Path, log: Path) -> str:
    rows = []
    for words in ("replay", "replay --policy thompson"):
        (old, theirs), (new, ours) = (
            command(before, log, words),
            min(command(now, log, words) for _ in range(ROUNDS)),
        )
        same = all(json.loads(ours)[key] == json.loads(theirs)[key] for key in ("rows_kept", "arms"))
        rows.append([words, *(f"{1e6 * time / ROWS:.2f}" for time in (old, new)), f"{old / new:.1f}", same])
    return to_markdown([f"{ROWS:,} rows", "before, µs a row", "now", "ratio", "same rows of each arm"], rows)


def compare_beside_fit(before: Path, now: Path, log: Path) -> str:
    works = ((before, "fit"), (now, "fit"), (now, "compare"))
    old, fit, compare = np.min(
        [[command(tree, log, words)[0] for tree, words in works] for _ in range(5)], axis=0
    )
    return f"compare takes {compare / fit:.2f} of fit's time, and fit {fit / old:.2f} of what it took before."


if __name__ == "__main__":
    with trees(*sys.argv[1:]) as pair, tempfile.TemporaryDirectory() as scratch:
        write_logs(folder := Path(scratch))
        print(start_up(*pair, folder / "short.csv"), flush=True)
        print(replays(*pair, folder / "long.csv"), flush=True)
        print(compare_beside_fit(*pair, folder / "long.csv"))
