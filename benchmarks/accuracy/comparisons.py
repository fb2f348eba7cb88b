"""How often `compare`'s checks and statements are right, on synthetic logs, ± the Monte Carlo error.

comparisons.py alarms    valid logs that fail the check of the probabilities
comparisons.py power     faulty logs that fail it
comparisons.py best      runs in which the best arm is among those that may be the best
comparisons.py clusters  coverage of an effect's 95% interval with few clusters
comparisons.py noisy     adaptive against two-point weights, under Monte Carlo estimates of the probabilities
"""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
from scipy import stats

from banditsgd import Bandit, compare
from banditsgd.data.rows import Roles, rows_from_frame
from banditsgd.effects.log_summary import summarise
from banditsgd.learning.fit_settings import FitSettings
from banditsgd.learning.reward_model import RewardModel
from banditsgd.method.policies import drawn_arms
from banditsgd.replication.simulate.starved import (
    DESIGNS,
    Design,
    play_starved,
    probabilities_of_highest,
    two_point_limits,
    with_floor,
)
from banditsgd.support.text import to_markdown

RUNS, ROWS, LOOKS = 1000, 4000, 20
Random = np.random.Generator


def share(outcomes: Iterable[float]) -> str:
    outcomes = np.array(list(outcomes), dtype=float)
    return f"{outcomes.mean():.3f} ± {stats.sem(outcomes):.3f}" if len(outcomes) > 1 else "-"


def logs_of(make, runs: int = RUNS) -> Iterator[pd.DataFrame]:
    return (make(np.random.default_rng([1, run])) for run in range(runs))


def drawn(random: Random, probabilities, rows: int = ROWS) -> pd.DataFrame:
    """A log of equal arms with these probabilities, which are one row's or every row's."""
    probabilities = np.broadcast_to(probabilities, (rows, np.shape(probabilities)[-1]))
    arms = drawn_arms(probabilities, random.random(rows))
    return pd.DataFrame(
        {"arm": arms, "y": random.standard_normal(rows), "p": probabilities[range(rows), arms]}
    )


def partly(random: Random, part: float, probabilities: list[float]) -> pd.DataFrame:
    """A log with these probabilities in a random part of its rows, and even ones in the rest."""
    return drawn(random, np.where(random.random((ROWS, 1)) < part, probabilities, 1 / len(probabilities)))


def heavy(random: Random, spread: float) -> pd.DataFrame:
    probability = 1 / (1 + np.exp(spread * random.standard_normal(ROWS)))
    return drawn(random, np.column_stack([1 - probability, probability]))


def by_cluster(random: Random, clusters: int, logged: float | None = None) -> pd.DataFrame:
    """Uneven clusters, each of which gets arm 1 with probability 0.3. `logged` replaces every propensity."""
    users = np.repeat(np.arange(clusters), random.geometric(clusters / ROWS, clusters))
    log = drawn(random, [0.7, 0.3], clusters).iloc[users].assign(user=users).reset_index(drop=True)
    return log.assign(y=log.y + random.standard_normal(len(log)), p=logged or log.p)


def thinned(random: Random, lost: float) -> pd.DataFrame:
    log = drawn(random, [0.5, 0.5])
    return log[(log.arm == 0) | (random.random(ROWS) > lost)]


def bandit_logs(design: Design, runs: int = RUNS, forgets_floor: bool = False) -> Iterator[pd.DataFrame]:
    for first in range(0, runs, 200):
        logs = play_starved(design, 1, range(first, first + 200), 10_000)
        for _, arms, rewards, probabilities in zip(*logs, strict=True):
            p = probabilities[range(len(arms)), arms]
            p = np.clip((p - design.floor) / (1 - 3 * design.floor), 1e-4, 1) if forgets_floor else p
            yield pd.DataFrame({"arm": arms, "y": rewards, "p": p})


def fails_the_check(log: pd.DataFrame) -> bool:
    model = RewardModel(FitSettings([]), [], fits=False)
    roles = Roles("arm", "y", [], "p", "user" if "user" in log else None)
    model.learn(model.check(rows_from_frame(log, roles), new_arms=True))
    return bool(summarise(model).faults())


def failures(cases: dict[str, Iterable[pd.DataFrame]]) -> str:
    rows = [[name, share(map(fails_the_check, logs))] for name, logs in cases.items()]
    return to_markdown(["log", "fails the check"], rows)


def alarms() -> str:
    return failures(
        {
            "two even arms": logs_of(partial(drawn, probabilities=[0.5, 0.5])),
            "thirds written as 0.33": logs_of(lambda random: drawn(random, [1 / 3] * 3).round({"p": 2})),
            **{f"log-odds with standard deviation {sd}": logs_of(partial(heavy, spread=sd)) for sd in (2, 3)},
            **{name: bandit_logs(design) for name, design in DESIGNS.items()},
            **{f"{n} clusters": logs_of(partial(by_cluster, clusters=n)) for n in (8, 30, 1000)},
        }
    )


def power() -> str:
    some = partial(logs_of, runs=200)
    replaced = np.repeat([[0.5, 0.5, 0], [0.5, 0, 0.5]], ROWS // 2, axis=0)
    return failures(
        {
            "an arm closed to 7% of rows": some(partial(partly, part=0.07, probabilities=[0.5, 0, 0.5])),
            "a probability of 0.0002 in 8% of rows": some(
                partial(partly, part=0.08, probabilities=[0.9998, 0.0002])
            ),
            "an arm replaced at half time": some(partial(drawn, probabilities=replaced)),
            "a floor of 0.02 left out": bandit_logs(Design((0.9, 1, 1.1), floor=0.02), 200, True),
            **{f"{lost:.0%} of an arm's rows lost": some(partial(thinned, lost=lost)) for lost in (0.1, 0.2)},
            **{
                f"arm 1's probability in every row, {n} clusters": some(
                    partial(by_cluster, clusters=n, logged=0.3)
                )
                for n in (8, 30, 1000)
            },
        }
    )


def listings(random: Random, values: list[float], clicks: bool) -> tuple[bool, bool, int]:
    """Whether the last arm is listed at one look and at every look, and how many arms the one look lists."""
    bandit, always = Bandit(len(values)), True
    for _ in range(LOOKS):
        arms = random.integers(len(values), size=ROWS // LOOKS)
        means = np.take(values, arms)
        rewards = random.random(len(arms)) < means if clicks else random.normal(means)
        bandit.partial_fit(np.empty((len(arms), 0)), arms, rewards)
        always &= len(values) - 1 in bandit.compare(anytime=ROWS).best
    listed = bandit.compare().best
    return len(values) - 1 in listed, always, len(listed)


def best() -> str:
    """A tie is the hardest case. There the last arm stands for the best."""
    cases = {
        "two equal arms": ([0.0, 0.0], False),
        "five equal arms": ([0.0] * 5, False),
        "the best ties with the control, far above three others": ([1.0, 0.0, 0.0, 0.0, 1.0], False),
        "three equal arms, 5% clicks": ([0.05] * 3, True),
    }
    rows = []
    for name, (values, clicks) in cases.items():
        once, always, listed = zip(
            *logs_of(partial(listings, values=values, clicks=clicks), 400), strict=True
        )
        rows.append([name, share(once), share(always), f"{np.mean(listed):.2f}"])
    return to_markdown(["arms", "at one look", f"--anytime, at all {LOOKS} looks", "arms listed"], rows)


def few_clusters(random: Random, clusters: int, world: str) -> pd.DataFrame:
    """Each cluster has a level and an effect of its own, and the mean effect is 0."""
    sizes = random.geometric(1 / 100, clusters) + 10 if "uneven" in world else np.full(clusters, 100)
    users, (level, effect) = np.repeat(np.arange(clusters), sizes), random.standard_normal((2, clusters))
    arms = users % 2 if "whole" in world else random.integers(2, size=len(users))
    x, noise = random.standard_normal((2, len(users)))
    y = level[users] + (arms - 0.5) * effect[users] + x + noise
    return pd.DataFrame({"user": users, "arm": arms, "x": x, "y": y > 1 if "clicks" in world else y})


def clusters() -> str:
    rows = []
    for world in ("arms mixed", "arms mixed, uneven sizes", "arms mixed, clicks", "whole clusters"):
        for count in (6, 7, 9):
            logs = logs_of(partial(few_clusters, clusters=count, world=world))
            found = (
                compare(log, "arm", "y", ["x"], cluster="user").to_dict()["estimates"][2] for log in logs
            )
            lower, upper = np.array([(effect["lower"], effect["upper"]) for effect in found]).T
            given = ~np.isnan(lower)
            rows.append([world, count, share((lower * upper <= 0)[given]), share(~given)])
    return to_markdown(["design", "clusters", "covers", "no interval"], rows)


def noisy_thompson(values: np.ndarray, draws: int, runs: int, rows: int = 10_000) -> Iterator[pd.DataFrame]:
    """Logs of Thompson sampling that estimates each row's probabilities from `draws` posterior draws."""
    random, logged = np.random.default_rng(1), []
    count, total, squares = np.ones((runs, 3)), np.zeros((runs, 3)), np.ones((runs, 3))
    for t in range(1, rows + 1):
        exact = probabilities_of_highest(total / count, (squares - total**2 / count) / count**2).clip(1e-12)
        estimated = random.multinomial(draws, exact / exact.sum(axis=1, keepdims=True)) / draws
        p = with_floor(estimated, t**-0.7 / 3.001)
        arms = drawn_arms(p, random.random(runs))
        y = values[arms] + random.uniform(-1, 1, runs)
        for sums, term in ((count, 1), (total, y), (squares, y**2)):
            sums[range(runs), arms] += term
        logged.append(np.column_stack([arms, y, p]))
    for log in np.stack(logged, axis=1):
        yield pd.DataFrame(log, columns=["arm", "y", "p_0", "p_1", "p_2"])


def noisy() -> str:
    values, rows = np.array([0.9, 1.0, 1.1]), []
    for draws in (10, 100, 1000, 1_000_000):
        limits = []
        for log in noisy_thompson(values, draws, 400):
            ours = compare(log, "arm", "y", chances="p_", weight="adaptive").to_frame()[:3]
            arms, y, p = np.split(log.to_numpy(), [1, 2], axis=1)
            limits.append([(ours.lower, ours.upper), two_point_limits(arms[:, 0], y[:, 0], p, 0.95)])
        lower, upper = np.array(limits).transpose(2, 3, 1, 0)  # each (arms, methods, runs)
        for value, low, high in zip(values, lower, upper, strict=True):
            lengths, covered = np.nanmean(high - low, axis=1), (low <= value) & (value <= high)
            rows.append([draws, value, *map(share, covered), f"{lengths[0] / lengths[1]:.2f}"])
    return to_markdown(["draws", "arm's value", "adaptive covers", "two-point covers", "length ratio"], rows)


if __name__ == "__main__":
    studies = {study.__name__: study for study in (alarms, power, best, clusters, noisy)}
    if not set(sys.argv[1:]) <= set(studies):
        sys.exit(__doc__)
    warnings.simplefilter("ignore", UserWarning)
    for name in sys.argv[1:] or studies:
        print(studies[name](), flush=True)
