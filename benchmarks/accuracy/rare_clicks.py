"""Why Newton undercovers with the rare clicks of `study-repair`, on fresh synthetic draws.

It compares Newton with the exact fit of the same rows, and with Newton under a tenth of the ridge.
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

ROOT, SEED = Path(__file__).parents[2], 2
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
            inverse = np.linalg.inv((x.T * rate * (1 - rate)) @ x)
            theta[run, arm] += inverse @ x.T @ (y - rate)
        covariance[run, arm] = inverse @ (x.T * (y - rate) ** 2) @ x @ inverse
    return theta, covariance


for labels, cell in zip(STUDY.labels, STUDY.cells, strict=True):
    if not labels[0].startswith(("1% clicks", "Yahoo")) or (cell.method, cell.burn_in) != ("newton", "auto"):
        continue
    for ridge, exact in ((1.0, {"exact": UserMethod("exact", init, step, estimate)}), (0.1, {})):
        newton.RIDGE = ridge
        study = replace(STUDY, cells=(cell,), labels=(labels,), seed=SEED)
        study = replace(study, intervals=("plugin", *exact), observers=exact)
        chunks = (run_study(study, range(first, first + 250)) for first in (0, 250))
        rows = pd.DataFrame(summarise(study, chunks))
        rows = rows[rows.measure.str.endswith(("coverage", "blown_up"))][["arm", "measure", "value", "mcse"]]
        print(f"{labels[0]}, ridge {ridge:g}", rows.round(3).to_string(index=False), sep="\n", flush=True)
