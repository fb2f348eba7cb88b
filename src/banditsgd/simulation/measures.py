"""From the records of replications to coverage and length, with Monte Carlo standard errors."""

import math
from collections.abc import Iterable, Iterator
from typing import TypedDict

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import normal_critical_value
from banditsgd.method.random_scaling import random_scaling_critical_value
from banditsgd.simulation.spec import Records, SimulationSpec

COUNTS = ("blown_up", "floor_bound")


class MonteCarloMean(TypedDict):
    value: float
    sd: float  # across replications
    mcse: float  # the Monte Carlo standard error


class Measure(MonteCarloMean):
    """A row of a summary."""

    scenario: int
    arm: int
    t: int
    measure: str
    replications: int


def coverage_and_length(error: Array, half_width: Array, times: tuple[int, ...]) -> tuple[Array, Array]:
    """Count each arm's covered coordinates, and average their intervals' lengths times √t.

    An interval that overflowed covers nothing.
    """
    half_width = np.where(np.isfinite(half_width), half_width, np.inf)
    covered = (np.abs(error) <= half_width) & np.isfinite(half_width)
    length = 2 * np.sqrt(times)[:, None] * np.broadcast_to(half_width, error.shape).mean(axis=-1, dtype=float)
    # These are held for every replication, so they are no wider than they need be.
    return covered.sum(axis=-1, dtype=np.uint16), length.astype(half_width.dtype)


def blown_up(error: Array, distance: float) -> Array:
    """Mark the estimates that diverged: those further than `distance` from θ*, or not finite."""
    with np.errstate(all="ignore"):
        return ~(np.linalg.norm(error, axis=-1) <= distance)


def per_replication(
    spec: SimulationSpec, records: Records, level: float, oracle: Array, at: tuple[int, ...]
) -> Iterator[tuple[str, tuple[int, ...], Array]]:
    """Yield each measure's name, its times, and its values as (replications, scenarios, times, arms).

    `oracle` has the limiting standard deviations, whose interval is judged at the times `at`.
    """
    z, distance = normal_critical_value(level), spec.model.divergence_distance

    def error(times: tuple[int, ...]) -> Array:
        return records["error"][:, :, [spec.times.index(time) for time in times]]

    intervals = {"oracle": (at, error(at), z * oracle[:, None] / np.sqrt(at)[:, None, None])}
    yield "blown_up", at, blown_up(error(at), distance)
    if times := spec.plugin_times:
        intervals["plugin"] = (times, error(times), z * records["plugin_se"])
        yield "floor_bound", times, records["floor_bound"]
    if times := spec.burn_in_times:
        recent = records["burn_in_error"]
        if spec.random_scaling:
            half_width = random_scaling_critical_value(level) * records["random_scaling_se"]
            intervals["random_scaling"] = (times, recent, half_width)
        yield "burn_in_blown_up", times, blown_up(recent, distance)
        if "burn_in_se" in records:
            intervals["burn_in_plugin"] = (times, recent, z * records["burn_in_se"])
            yield "burn_in_floor_bound", times, records["burn_in_floor_bound"]
    for name, (times, errors, half_width) in intervals.items():
        coverage, length = coverage_and_length(errors, half_width, times)
        yield f"{name}_coverage", times, coverage
        yield f"{name}_length", times, length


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


def reduced(measure: str, values: Array, is_known: bool = True) -> dict[str, MonteCarloMean]:
    """Reduce a measure over replications: to a total if it is a count, and else to a mean.

    An estimated length also gets its median, since a few diverged replications can swamp the mean.
    """
    if measure.endswith(COUNTS) or not is_known:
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


def summarise(
    spec: SimulationSpec, chunks: Iterable[Records], level: float, at: tuple[int, ...]
) -> list[Measure]:
    """Reduce the chunks' records to a row for each scenario, arm, time and measure.

    The oracle interval is judged at the times `at`. No replication is dropped: one that overflowed has
    coverage 0 and infinite length.
    """
    oracle = np.array([spec.model.oracle_deviation(scenario) for scenario in spec.scenarios])
    parts: dict[tuple[str, tuple[int, ...]], list[Array]] = {}
    rows: list[Measure] = []
    with np.errstate(all="ignore"):
        for records in chunks:
            for measure, times, values in per_replication(spec, records, level, oracle, at):
                parts.setdefault((measure, times), []).append(values)
        for (measure, times), pieces in parts.items():
            for scenario, time, arm in np.ndindex(pieces[0].shape[1:]):
                values = np.concatenate([piece[:, scenario, time, arm] for piece in pieces]).astype(float)
                values /= spec.model.dimension if measure.endswith("coverage") else 1
                is_known = not (measure.startswith("oracle") and np.isnan(oracle[scenario]).any())
                rows += [
                    Measure(
                        scenario=scenario,
                        arm=arm,
                        t=times[time],
                        measure=name,
                        **numbers,
                        replications=len(values),
                    )
                    for name, numbers in reduced(measure, values, is_known).items()
                ]
    return sorted(rows, key=lambda row: (row["scenario"], row["arm"], row["t"]))
