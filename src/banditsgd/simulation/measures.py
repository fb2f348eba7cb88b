"""From a study's records to its intervals, and to coverage, length, bias and regret with their errors."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product
from typing import Any, TypedDict

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import covers
from banditsgd.method.schedules import burnt_steps
from banditsgd.simulation.cell import Records
from banditsgd.simulation.interval_methods import METHODS, record_name
from banditsgd.simulation.oracle import DRAWS, has_closed_form
from banditsgd.simulation.study import Study

COUNTS = ("blown_up", "floor_bound")
ALL_ARMS = "all"
_ORACLE_ESTIMATE = {
    True: " is for the estimate after the burn-in. On the command line it is for the estimate without one.",
    False: " is for the estimate without the burn-in. In Python it is for the estimate after it.",
}
Chunks = Iterable[list[Records]]  # each is what `run_study` returns for some replications


class MonteCarloMean(TypedDict):
    value: float
    sd: float  # across replications
    mcse: float  # the Monte Carlo standard error


def blown_up(error: Array, distance: float) -> Array:
    """Mark the estimates that diverged: those further than `distance` from θ*, or not finite."""
    with np.errstate(all="ignore"):
        return ~(np.linalg.norm(error, axis=-1) <= distance)


def mean_with_error(values: Array) -> MonteCarloMean:
    """Average over replications, and give the mean's Monte Carlo standard error."""
    finite = len(values) > 1 and np.isfinite(values).all()
    sd = math.nan if not finite else float(values.std(ddof=1)) if np.ptp(values) else 0.0
    return {"value": float(values.mean()), "sd": sd, "mcse": sd / math.sqrt(len(values))}


def _median_with_error(values: Array) -> MonteCarloMean:
    """Take the median over replications, and give its Monte Carlo standard error.

    That is half the distance between the order statistics one binomial deviation to either side.
    """
    deviation = min(0.5 / math.sqrt(len(values)), 0.5)
    low, high = np.quantile(values, [0.5 - deviation, 0.5 + deviation], method="nearest")
    return {"value": float(np.median(values)), "sd": math.nan, "mcse": float(high - low) / 2}


def _reduced(measure: str, values: Array, is_known: bool = True) -> dict[str, MonteCarloMean]:
    """Reduce a measure over replications: to a total if it is a count, and else to a mean.

    An estimated length also gets its median, since a few diverged replications can swamp the mean.
    """
    if measure in COUNTS or not is_known:
        return {
            measure: {
                "value": float(values.sum()) if is_known else math.nan,
                "sd": math.nan,
                "mcse": math.nan,
            }
        }
    if measure.endswith("length") and measure != "oracle_length":
        return {measure: mean_with_error(values), f"{measure}_median": _median_with_error(values)}
    return {measure: mean_with_error(values)}


def intervals(
    study: Study, index: int, records: Records, oracle_burn_in: bool = True
) -> Iterator[tuple[str, Array, Array]]:
    """Yield each of a cell's interval methods, its errors and its half-widths.

    The errors are (replications, times, arms, p), and the half-widths broadcast to that. Without
    `oracle_burn_in`, the oracle's interval is for the estimate that has no burn-in.
    """
    cell = study.cells[index]
    for name in study.intervals_of(cell):
        critical = np.array([METHODS[name].critical_value(cell, t, study.level) for t in study.times])
        critical = critical[:, None, None]
        if name == "oracle":
            steps = [t - burnt_steps(cell.burn_in if oracle_burn_in else 0, t) for t in study.times]
            half_width = critical * study.oracle_deviations[index] / np.sqrt(steps)[:, None, None]
            yield name, records["error" if oracle_burn_in else "whole_error"], half_width
        else:
            se = records[record_name(name, "se")]
            yield (
                name,
                records.get(record_name(name, "error"), records["error"]),
                critical.astype(se.dtype) * se,
            )


def per_replication(study: Study, index: int, records: Records, oracle_burn_in: bool = True) -> Records:
    """Compute a cell's measures, each as (replications, times, arms).

    Here a coverage is the number of an arm's coefficients that are covered, which takes the least memory.
    """
    error = records["error"]
    found = {"blown_up": blown_up(error, study.cells[index].divergence_distance)}
    if "plugin_floor_bound" in records:
        found["floor_bound"] = records["plugin_floor_bound"]
    for name, errors, half_width in intervals(study, index, records, oracle_burn_in):
        half_width = np.broadcast_to(np.where(np.isnan(half_width), np.inf, half_width), errors.shape)
        length = 2 * np.sqrt(study.times)[:, None] * half_width.mean(axis=-1, dtype=float)
        found[record_name(name, "coverage")] = covers(-half_width, half_width, errors).sum(-1, np.uint16)
        found[record_name(name, "length")] = length.astype(half_width.dtype)
    found["bias"] = error.mean(axis=-1)
    if study.steps_of("regret") == study.times:
        found["regret"] = records["regret"][..., None]
    return found


def gather(chunks: Chunks, reduce: Callable[[int, Records], Records]) -> Iterator[Records]:
    """Apply `reduce` to each cell's position and records, one chunk at a time. Yield each cell's results."""
    with np.errstate(all="ignore"):
        parts = [[reduce(index, records) for index, records in enumerate(chunk)] for chunk in chunks]
    for pieces in zip(*parts, strict=True):
        yield {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def _rows(study: Study, index: int, measures: Records) -> Iterator[dict[str, Any]]:
    """Summarise one cell: each arm, and then the arms together."""
    arms, p = study.cells[index].shape
    labels = dict(zip(study.varied, study.labels[index], strict=True))
    for position, arm in enumerate((*range(arms), ALL_ARMS)):
        for (time, t), (measure, found) in product(enumerate(study.times), measures.items()):
            if measure == "regret" and arm != ALL_ARMS:
                continue
            # Arms are combined within a replication, so that the error allows for their correlation.
            combine = np.max if measure in COUNTS else np.mean
            values = combine(found[:, time], axis=1) if arm == ALL_ARMS else found[:, time, position]
            values = values.astype(float) / (p if measure.endswith("coverage") else 1)
            is_known = not (measure.startswith("oracle") and np.isnan(study.oracle_deviations[index]).any())
            for name, numbers in _reduced(measure, values, is_known).items():
                yield {**labels, "arm": arm, "t": t, "measure": name, **numbers, "replications": len(values)}


@np.errstate(all="ignore")
def summarise(study: Study, chunks: Chunks, oracle_burn_in: bool = True) -> list[dict[str, Any]]:
    """Reduce the chunks' records to a row for each cell, arm, time and measure.

    A row has the varied settings, then arm, t, measure, value, sd, mcse and replications. No replication is
    dropped: one that overflowed has coverage 0 and infinite length.
    """
    measures = gather(chunks, partial(per_replication, study, oracle_burn_in=oracle_burn_in))
    return [row for index, found in enumerate(measures) for row in _rows(study, index, found)]


def notes(study: Study, oracle_burn_in: bool = True) -> list[str]:
    """Say which intervals are left out of which cells, and what the oracle is."""
    found = defaultdict(list)
    for index, cell in enumerate(study.cells):
        for name in study.intervals:
            if obstacle := METHODS[name].obstacle(cell):
                found[f"There is no {name} interval", f", since {obstacle}."].append(index)
            elif name == "oracle" and not has_closed_form(cell):
                found["The oracle's H and S", f" are Monte Carlo means over {DRAWS:,} contexts."].append(
                    index
                )
        if cell.burn_in and "oracle" in study.intervals_of(cell):
            found["The oracle interval", _ORACLE_ESTIMATE[oracle_burn_in]].append(index)
    return [f"{subject}{study.where(indices)}{rest}" for (subject, rest), indices in found.items()]
