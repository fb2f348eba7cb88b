"""From a study's records to its intervals, and to coverage, length and the other measures."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import product
from typing import Any, TypedDict

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import contrast_errors, covers, standard_errors
from banditsgd.method.schedules import burnt_steps
from banditsgd.simulation.cell import Records
from banditsgd.simulation.interval_methods import METHODS, interval_class, record_name
from banditsgd.simulation.oracle import DRAWS, has_closed_form
from banditsgd.simulation.study import Study, engines
from banditsgd.support.diagnostics import Option, Wording

COUNTS = ("blown_up", "floor_bound")
ALL_ARMS = "all"
_OF_CONTRASTS = "contrasts: "  # before the name of a measure that has a column for each contrast
_ORACLE_ESTIMATE = {
    True: " is for the estimate after the burn-in. On the command line it is for the estimate without one.",
    False: " is for the estimate without the burn-in. In Python it is for the estimate after it.",
}
_TWO_ENGINES = (
    "The cells ran on two engines, with different draws. For a paired comparison, set engine to general."
)
_CLEAR_SHORTFALL = 0.02
# A value and its Monte Carlo error, by arm, time and measure.
CellValues = dict[tuple[str, int, str], tuple[float, float]]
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


def median_with_error(values: Array) -> MonteCarloMean:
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
    if measure == "rmse":  # the values are squares, and the error follows by the delta method
        squares = mean_with_error(values)
        root = np.sqrt(squares["value"])
        return {measure: {"value": float(root), "sd": math.nan, "mcse": float(squares["mcse"] / (2 * root))}}
    if measure.endswith("length") and measure != "oracle_length":
        return {measure: mean_with_error(values), f"{measure}_median": median_with_error(values)}
    return {measure: mean_with_error(values)}


def _contrasted(contrasts: Array, values: Array) -> Array:
    """Compute cᵀθ, as (…, contrasts, 1). An arm that c leaves out does not count, even if it diverged."""
    by_arm = np.vecdot(contrasts, values[..., None, :, :])
    return np.where(contrasts.any(axis=-1), by_arm, 0.0).sum(axis=-1, keepdims=True)


def intervals(
    study: Study, index: int, records: Records, oracle_burn_in: bool = True, contrasts: Array | None = None
) -> Iterator[tuple[str, Array, Array]]:
    """Yield each of a cell's interval methods, its errors and its half-widths.

    The errors are (replications, times, arms, p), and the half-widths broadcast to that. Without
    `oracle_burn_in`, the oracle's interval is for the estimate that has no burn-in. With `contrasts`, each
    of those stands in place of an arm, with one coefficient.
    """
    cell = study.cells[index]
    for name in study.intervals_of(cell):
        method = interval_class(name, cell)
        if contrasts is not None and not method.has_covariance:
            continue
        critical = np.array([method.critical_value(cell, t, study.level) for t in study.times])[:, None, None]
        error = records.get(record_name(name, "error"), records["error"])
        if name == "oracle":
            covariance, error = (
                study.oracle_covariances[index],
                error if oracle_burn_in else records["whole_error"],
            )
            steps = [t - burnt_steps(cell.burn_in if oracle_burn_in else 0, t) for t in study.times]
            deviation = (
                standard_errors(covariance, 1)
                if contrasts is None
                else contrast_errors(contrasts, covariance, 1)[..., None]
            )
            half_width = critical * deviation / np.sqrt(steps)[:, None, None]
        else:
            se = (
                records[record_name(name, "se")]
                if contrasts is None
                else records[record_name(name, "contrast_se")][..., None]
            )
            half_width = critical.astype(se.dtype) * se
        yield name, error if contrasts is None else _contrasted(contrasts, error), half_width


def _interval_measures(
    study: Study, index: int, records: Records, oracle_burn_in: bool, contrasts: Array | None = None
) -> Records:
    """Compute the coverage, length, bias and squared error of the coefficients, or else of the contrasts."""
    found = {}
    for name, errors, half_width in intervals(study, index, records, oracle_burn_in, contrasts):
        half_width = np.broadcast_to(np.where(np.isnan(half_width), np.inf, half_width), errors.shape)
        length = 2 * np.sqrt(study.times)[:, None] * half_width.mean(axis=-1, dtype=float)
        found[record_name(name, "coverage")] = covers(-half_width, half_width, errors).sum(-1, np.uint16)
        found[record_name(name, "length")] = length.astype(half_width.dtype)
        if contrasts is not None:
            estimate = _contrasted(contrasts, study.cells[index].truth) + errors
            found[record_name(name, "power")] = (np.isfinite(estimate) & (abs(estimate) > half_width))[..., 0]
    error = records["error"] if contrasts is None else _contrasted(contrasts, records["error"])
    return found | {"bias": error.mean(axis=-1), "rmse": np.square(error, dtype=float).mean(axis=-1)}


def per_replication(study: Study, index: int, records: Records, oracle_burn_in: bool = True) -> Records:
    """Compute a cell's measures, each as (replications, times, arms).

    Here a coverage is the number of an arm's coefficients that are covered, which takes the least memory.
    "rmse" is still a mean square.
    """
    found = {"blown_up": blown_up(records["error"], study.cells[index].divergence_distance)}
    for name in records.keys() & {"plugin_floor_bound", "one_step_floor_bound"}:  # the two have one Ĥ
        found["floor_bound"] = records[name]
    found |= _interval_measures(study, index, records, oracle_burn_in)
    if study.steps_of("regret") == study.times:
        found["regret"] = records["regret"][..., None]
    if study.contrasts:
        of_contrasts = _interval_measures(study, index, records, oracle_burn_in, study.contrast_array)
        found |= {_OF_CONTRASTS + name: values for name, values in of_contrasts.items()}
    return found


def gather(chunks: Chunks, reduce: Callable[[int, Records], Records]) -> Iterator[Records]:
    """Apply `reduce` to each cell's position and records, one chunk at a time. Yield each cell's results."""
    with np.errstate(all="ignore"):
        parts = [[reduce(index, records) for index, records in enumerate(chunk)] for chunk in chunks]
    for pieces in zip(*parts, strict=True):
        yield {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def _rows(study: Study, index: int, measures: Records) -> Iterator[dict[str, Any]]:
    """Summarise one cell: each arm, then the arms together, and then each contrast."""
    arms, p = study.cells[index].shape
    labels = dict(zip(study.varied, study.labels[index], strict=True))
    has_oracle = index in study.oracle_covariances and not np.isnan(study.oracle_covariances[index]).any()
    targets = [*enumerate((*range(arms), ALL_ARMS)), *enumerate(name for name, _ in study.contrasts)]
    for number, (position, arm) in enumerate(targets):
        is_contrast = number > arms
        for (time, t), (key, found) in product(enumerate(study.times), measures.items()):
            measure = key.removeprefix(_OF_CONTRASTS)
            if (measure != key) != is_contrast or (measure == "regret" and arm != ALL_ARMS):
                continue
            # Arms are combined within a replication, so that the error allows for their correlation.
            combine = np.max if measure in COUNTS else np.mean
            values = combine(found[:, time], axis=1) if arm == ALL_ARMS else found[:, time, position]
            values = values.astype(float) / (p if measure.endswith("coverage") and not is_contrast else 1)
            is_known = has_oracle or measure.rpartition("_")[0] != "oracle"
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


def by_cell(study: Study, rows: Iterable[Mapping[str, Any]]) -> list[CellValues]:
    """Index `summarise`'s rows. A cell is known by its position, as a label may not survive a CSV file."""
    cells: list[CellValues] = []
    for row in rows:
        if (key := (str(row["arm"]), row["t"], row["measure"])) == ("0", study.times[0], "blown_up"):
            cells.append({})
        cells[-1][key] = row["value"], row["mcse"]
    return cells


def notes(study: Study, oracle_burn_in: bool = True) -> list[str]:
    """Say which intervals are left out of which cells, what the oracle is, and if the draws differ."""
    found = defaultdict(list)
    for index, cell in enumerate(study.cells):
        for name in filter(METHODS.get, study.intervals):
            if name == "plugin" and not isinstance(cell.method, str):
                continue  # the method's own interval takes its place
            if obstacle := METHODS[name].obstacle(cell):
                found[f"There is no {name} interval", f", since {obstacle}."].append(index)
            elif study.contrasts and not METHODS[name].has_covariance:
                found[
                    f"There is no {name} interval for the contrasts", ", since it has no covariance."
                ].append(index)
            elif name == "oracle" and not has_closed_form(cell):
                found["The oracle's H and S", f" are Monte Carlo means over {DRAWS:,} contexts."].append(
                    index
                )
        if not isinstance(cell.method, str):
            found["The method", " sets its own step sizes, weights and burn-in."].append(index)
        if cell.burn_in and "oracle" in study.intervals_of(cell):
            found["The oracle interval", _ORACLE_ESTIMATE[oracle_burn_in]].append(index)
    split = [_TWO_ENGINES] if len(set(engines(study))) > 1 else []
    return [f"{subject}{study.where(indices)}{rest}" for (subject, rest), indices in found.items()] + split


def advice(study: Study, rows: Iterable[Mapping[str, Any]]) -> list[str]:
    """Say in one line what to try, if the plug-in interval clearly undercovers for some arm of SGD."""
    cells = zip(study.cells, by_cell(study, rows), strict=True)
    last = study.times[-1], "plugin_coverage"
    low = [
        key[1:] == last and value + 3 * error < study.level - _CLEAR_SHORTFALL
        for cell, found in cells
        if cell.method == "sgd" and "one-step" not in study.intervals
        for key, (value, error) in found.items()
    ]
    one_step, newton = Wording("--intervals one-step", 'intervals=["one-step"]'), Option("method", "newton")
    line = f"The plug-in undercovers. Try {one_step} or {newton}, with {Option('burn_in', 'auto')}."
    if any(cell.reward for cell in study.cells):
        line += " But first check that theta is what the weighted fit of your reward tends to."
    return [line.replace("'", '"')] if any(low) else []
