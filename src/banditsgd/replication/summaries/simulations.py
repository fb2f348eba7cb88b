"""From an experiment's chunks to the small tables that figures and the scorecard read.

Each function holds one chunk at a time, and gives the same bits however the replications were chunked.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from scipy.stats import binom

from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import normal_critical_value
from banditsgd.method.policies import ModifiedEpsilonGreedy
from banditsgd.method.schedules import burnt_steps
from banditsgd.replication.plan.experiments import Experiment
from banditsgd.simulation.measures import blown_up, mean_with_error, summarise

Chunks = Iterable[dict[str, Array]]
_NORMAL_EDGES = np.array([-np.inf, *np.linspace(-4, 4, 33), np.inf])


def labelled(experiment: Experiment, rows: list[dict[str, Any]] | pd.DataFrame) -> pd.DataFrame:
    """The rows with their scenario's labels in place of its number."""
    frame = pd.DataFrame(experiment.labels).merge(pd.DataFrame(rows), left_index=True, right_on="scenario")
    frame = frame.drop(columns="scenario").reset_index(drop=True)
    frame.attrs = {"replications": experiment.replications, "judged_at": list(experiment.judged_at)}
    return frame


def coverage(experiment: Experiment, chunks: Chunks, level: float) -> pd.DataFrame:
    """Coverage and length of every kind of interval that the experiment kept."""
    frame = labelled(experiment, summarise(experiment.design, chunks, level, experiment.judged_at))
    burn_in, last = experiment.design.burn_in, experiment.judged_at[-1]
    frame.attrs |= {"level": level, "burn_in": burn_in, "burnt_share": burnt_steps(burn_in, last) / last}
    return frame


def samples(experiment: Experiment, chunks: Chunks, times: list[int]) -> pd.DataFrame:
    """Each replication's first coordinate: raw, and studentized where that was kept."""
    design = experiment.design
    oracle = np.array([design.model.oracle_deviation(scenario)[:, 0] for scenario in design.scenarios])
    parts: dict[tuple[str, int], list[tuple[Array, Array]]] = {}
    for records in chunks:
        for time in times:
            error = records["error"][:, :, design.times.index(time)]
            found = {"raw": np.sqrt(time) * error[..., 0].astype(float)}
            if time in design.studentized_times:
                found["studentized"] = records["studentized"][
                    :, :, design.studentized_times.index(time), :, 0
                ].astype(float)
            for statistic, values in found.items():
                parts.setdefault((statistic, time), []).append((values, blown_up(error)))
    rows = []
    for (statistic, time), pieces in parts.items():
        values, blown = (np.concatenate(arrays) for arrays in zip(*pieces, strict=True))
        for scenario, arm in np.ndindex(values.shape[1:]):
            where = {"scenario": scenario, "arm": arm, "t": time, "statistic": statistic}
            found = {
                "oracle_sd": oracle[scenario, arm],
                "blown_up": blown[:, scenario, arm].sum(),
                "values": values[:, scenario, arm],
            }
            rows.append(where | found)
    return labelled(experiment, rows)


def _noise_floor(size: int, chances: Array) -> float:
    """The expected binned distance of a true normal sample, by de Moivre's mean absolute deviation."""
    above = np.floor(size * chances) + 1
    return float((above * (1 - chances) * binom.pmf(above, size, chances)).sum() / size)


def _per_step(totals: Array, times: tuple[int, ...]) -> Array:
    return np.diff(totals.astype(float), axis=2, prepend=0) / np.diff(times, prepend=0)


def _rows(measure: str, pieces: list[Array], times: tuple[int, ...]) -> Iterator[dict[str, Any]]:
    for scenario, index in np.ndindex(pieces[0].shape[1:]):
        values = np.concatenate([piece[:, scenario, index] for piece in pieces], dtype=float)
        yield {"scenario": scenario, "t": times[index], "measure": measure, **mean_with_error(values)}


def paths(experiment: Experiment, chunks: Chunks) -> pd.DataFrame:
    """Against t: regret per step so far; |P(arm 0) − ½| over each interval; and the total variation
    distance of all coordinates, each divided by its limiting deviation, from N(0, 1).
    """
    design, chances = experiment.design, np.diff(ndtr(_NORMAL_EDGES))
    scale = (
        np.array([design.model.oracle_deviation(s) for s in design.scenarios])[:, None]
        / np.sqrt(design.times)[:, None, None]
    )
    counts = np.zeros((*scale.shape[:2], len(chances)), dtype=int)
    regret, imbalance = [], []
    for records in chunks:
        # Held for every replication, so in the chunks' own precision.
        regret.append((records["regret"] / design.times).astype(np.float32))
        imbalance.append(_per_step(records["imbalance"], design.times).astype(np.float32))
        for scenario, index in np.ndindex(counts.shape[:2]):
            # Whatever overflowed goes in the last bin.
            bins = np.searchsorted(
                _NORMAL_EDGES[1:-1], records["error"][:, scenario, index] / scale[scenario, index]
            )
            counts[scenario, index] += np.bincount(bins.ravel(), minlength=len(chances))
    size = int(counts[0, 0].sum())
    distances = np.abs(counts / size - chances).sum(axis=-1) / 2
    rows = [*_rows("regret", regret, design.times), *_rows("imbalance", imbalance, design.times)]
    for scenario, index in np.ndindex(distances.shape):
        if np.isfinite(scale[scenario]).all():
            rows.append(
                {
                    "scenario": scenario,
                    "t": design.times[index],
                    "measure": "distance",
                    "value": distances[scenario, index],
                }
            )
    frame = labelled(experiment, rows)
    frame.attrs |= {"noise_floor": _noise_floor(size, chances), "bins": len(chances), "sample_size": size}
    return frame


def closed_form_lengths(experiment: Experiment, chunks: Chunks, level: float) -> pd.DataFrame:
    """The limiting length times √t, on a fine grid of ε through the simulated values. It reads no chunk."""
    explored = [i for i, label in enumerate(experiment.labels) if label["study"] == "exploring"]
    simulated = [experiment.labels[i]["epsilon"] for i in explored]
    rows = []
    for weight, index in {experiment.labels[i]["weight"]: i for i in explored}.items():
        for epsilon in np.unique([*np.geomspace(min(simulated), max(simulated), 40), *simulated]):
            scenario = replace(
                experiment.design.scenarios[index], policy=ModifiedEpsilonGreedy(float(epsilon))
            )
            length = (
                2 * normal_critical_value(level) * experiment.design.model.oracle_deviation(scenario).mean()
            )
            rows.append({"weight": weight, "epsilon": epsilon, "length": length})
    return pd.DataFrame(rows)
