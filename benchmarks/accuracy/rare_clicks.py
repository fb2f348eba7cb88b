"""Why Newton undercovers with the rare clicks of `study-repair`, on fresh synthetic draws.

It compares Newton with the exact fit of the same rows, also with less exploration, and with other ridges.
"""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.special import expit

from banditsgd.method import newton
from banditsgd.method.schedules import burnt_steps
from banditsgd.replication.loading import load_settings
from banditsgd.replication.simulate.declared import declared_study
from banditsgd.simulation.measures import summarise
from banditsgd.simulation.runner import run_study
from banditsgd.simulation.user_code import UserMethod

ROOT, SEED, RIDGE = Path(__file__).parents[2], 4, newton.RIDGE
SETTINGS = load_settings(ROOT, {"scale": "paper"})
STUDY = declared_study(SETTINGS, "repair", SETTINGS.studies["repair"], ROOT).study


def init(theta_0):
    return SimpleNamespace(shape=theta_0.shape, rows=[])


def step(state, x, arm, reward, propensity):
    state.rows.append((x.copy(), arm, reward))
    return state


def estimate(state):
    """Fit each arm's rows after the burn-in by maximum likelihood, with the sandwich covariance."""
    kept = state.rows[burnt_steps("auto", len(state.rows)) :]
    contexts, arms, rewards = (np.stack(part, axis=1) for part in zip(*kept, strict=True))
    theta, covariance = np.zeros(state.shape), np.zeros((*state.shape, state.shape[-1]))
    for run, arm in np.ndindex(state.shape[:2]):
        x, y = contexts[run, arms[run] == arm], rewards[run, arms[run] == arm]
        for _ in range(12):
            rate = expit(x @ theta[run, arm])
            inverse = np.linalg.pinv((x.T * rate * (1 - rate)) @ x)
            theta[run, arm] += inverse @ x.T @ (y - rate)
        covariance[run, arm] = inverse @ (x.T * (y - rate) ** 2) @ x @ inverse
    return theta, covariance


for labels, cell in zip(STUDY.labels, STUDY.cells, strict=True):
    if not labels[0].startswith(("1% clicks", "Yahoo")) or (cell.method, cell.burn_in) != ("newton", "auto"):
        continue
    for ridge, epsilon in ((RIDGE, 0.2), (RIDGE, 0.02), (10 * RIDGE, 0.2), (RIDGE / 10, 0.2)):
        newton.RIDGE = ridge
        exact = {"exact": UserMethod("exact", init, step, estimate)} if ridge == RIDGE else {}
        study = replace(STUDY, cells=(replace(cell, epsilon=epsilon),), labels=(labels,), seed=SEED)
        study = replace(study, intervals=("plugin", *exact), observers=exact)
        chunks = (run_study(study, range(first, first + 250)) for first in (0, 250))
        rows = pd.DataFrame(summarise(study, chunks))
        worst = rows[rows.measure.str.endswith("coverage")].groupby("measure").value.min().round(3).to_dict()
        diverged = rows[rows.measure == "blown_up"].value.max()
        print(f"{labels[0]}, ridge {ridge:g}, ε = {epsilon}: {worst}, {diverged:g} diverged", flush=True)
