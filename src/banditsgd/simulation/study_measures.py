"""From a study's records to its intervals, and to coverage, length, bias and regret."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.schedules import burnt_steps
from banditsgd.simulation.interval_methods import METHODS, record_name
from banditsgd.simulation.measures import COUNTS, blown_up, coverage_and_length, reduced
from banditsgd.simulation.oracle import DRAWS, has_closed_form, oracle_deviation
from banditsgd.simulation.spec import Records
from banditsgd.simulation.study import Study

ALL_ARMS = "all"


class Oracle(NamedTuple):
    """One cell's oracle interval."""

    record: str  # the error that it is judged on
    deviation: Array  # the limiting standard deviations, as (arms, p)
    steps: list[int]  # that the estimate averages, at each time


Oracles = dict[int, Oracle]


def oracles(study: Study, with_burn_in: bool = True) -> Oracles:
    """Compute the oracle of each cell that has one, for the estimate after the burn-in or without it."""
    found = {}
    for index, cell in enumerate(study.cells):
        if "oracle" in study.intervals_of(cell):
            burn_in = cell.burn_in if with_burn_in else 0
            record = "error" if burn_in == cell.burn_in else "whole_error"
            steps = [t - burnt_steps(burn_in, t) for t in study.times]
            found[index] = Oracle(record, oracle_deviation(cell), steps)
    return found


def intervals(
    study: Study, index: int, records: Records, oracle: Oracles
) -> Iterator[tuple[str, Array, Array]]:
    """Yield each of a cell's interval methods, its errors and its half-widths.

    The errors are (replications, times, arms, p), and the half-widths broadcast to that.
    """
    cell, error = study.cells[index], records[f"{index}.error"]
    for name in study.intervals_of(cell):
        critical = np.array([METHODS[name].critical_value(cell, t, study.level) for t in study.times])
        critical = critical[:, None, None]
        if name == "oracle":
            record, deviation, steps = oracle[index]
            yield name, records[f"{index}.{record}"], critical * deviation / np.sqrt(steps)[:, None, None]
        else:
            own = records.get(f"{index}.{record_name(name, 'error')}", error)
            yield name, own, critical * records[f"{index}.{record_name(name, 'se')}"]


def _per_replication(
    study: Study, index: int, records: Records, oracle: Oracles
) -> Iterator[tuple[str, Array]]:
    """Yield each of a cell's measures, with its values as (replications, times, arms)."""
    error = records[f"{index}.error"]
    yield "blown_up", blown_up(error, study.cells[index].divergence_distance)
    if (name := f"{index}.plugin_floor_bound") in records:
        yield "floor_bound", records[name]
    for name, errors, half_width in intervals(study, index, records, oracle):
        coverage, length = coverage_and_length(errors, half_width, study.times)
        yield record_name(name, "coverage"), coverage
        yield record_name(name, "length"), length
    yield "bias", error.mean(axis=-1)
    yield "regret", records[f"{index}.regret"][..., None]


def _rows(
    study: Study, index: int, measures: dict[str, list[Array]], oracle: Oracles
) -> Iterator[dict[str, Any]]:
    """Summarise one cell: each arm, and then the arms together."""
    arms, p = study.cells[index].shape
    labels = dict(zip(study.varied, study.labels[index], strict=True))
    for position, arm in enumerate((*range(arms), ALL_ARMS)):
        for time, t in enumerate(study.times):
            for measure, pieces in measures.items():
                if measure == "regret" and arm != ALL_ARMS:
                    continue
                # Arms are combined within a replication, so that the error allows for their correlation.
                combine = np.max if measure in COUNTS else np.mean
                parts = [
                    combine(v[:, time], axis=1) if arm == ALL_ARMS else v[:, time, position] for v in pieces
                ]
                values = np.concatenate(parts) / (p if measure.endswith("coverage") else 1)
                is_known = not (measure.startswith("oracle") and np.isnan(oracle[index].deviation).any())
                for name, numbers in reduced(measure, values, is_known).items():
                    yield {
                        **labels,
                        "arm": arm,
                        "t": t,
                        "measure": name,
                        **numbers,
                        "replications": len(values),
                    }


def summary_rows(
    study: Study, chunks: Iterable[Records], oracle_burn_in: bool = True
) -> list[dict[str, Any]]:
    """Reduce the chunks' records, one chunk at a time, to a row for each cell, arm, time and measure.

    No replication is dropped: one that overflowed has coverage 0 and infinite length.
    """
    oracle = oracles(study, oracle_burn_in)
    measures: list[dict[str, list[Array]]] = [defaultdict(list) for _ in study.cells]
    with np.errstate(all="ignore"):
        for records in chunks:
            for index, kept in enumerate(measures):
                for measure, values in _per_replication(study, index, records, oracle):
                    kept[measure].append(values)
        return [row for index, kept in enumerate(measures) for row in _rows(study, index, kept, oracle)]


def notes(study: Study) -> list[str]:
    """Say which intervals are left out of which cells, and where the oracle is not exact."""
    found = defaultdict(list)
    for index, cell in enumerate(study.cells):
        for name in study.intervals:
            if obstacle := METHODS[name].obstacle(cell):
                found[f"There is no {name} interval", f", since {obstacle}."].append(index)
            elif name == "oracle" and not has_closed_form(cell):
                found["The oracle's H and S", f" are Monte Carlo means over {DRAWS:,} contexts."].append(
                    index
                )
    return [f"{subject}{study.where(indices)}{rest}" for (subject, rest), indices in found.items()]
