"""From an experiment's chunks to the small tables that figures and the scorecard read.

Each function holds one chunk at a time, and gives the same bits however the replications were chunked.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy  # loads scipy.stats, which is slow, only when it is used
from scipy.special import ndtr

from banditsgd.method.arithmetic import Array
from banditsgd.method.schedules import burnt_steps
from banditsgd.replication.pipeline.experiment import Run
from banditsgd.replication.pipeline.summary_types import Coverage, Paths, Samples
from banditsgd.simulation.measures import mean_with_error, summarise

_NORMAL_EDGES = np.array([-np.inf, *np.linspace(-4, 4, 33), np.inf])


def coverage(run: Run, level: float) -> Coverage:
    """Summarise the coverage and length of every kind of interval that the experiment kept."""
    spec, times = run.experiment.spec, run.experiment.judged_at
    rows = run.labelled(summarise(spec, run.chunks, level, times))
    burnt_share = burnt_steps(spec.burn_in, times[-1]) / times[-1]
    return Coverage(rows, *run.facts, level, spec.burn_in, burnt_share)


def samples(run: Run, times: Sequence[int]) -> Samples:
    """Collect each replication's first coordinate of √t(θ̄ − θ*), and of its studentized form where kept."""
    spec = run.experiment.spec
    oracle = np.array([spec.model.oracle_deviation(scenario)[:, 0] for scenario in spec.scenarios])
    parts: dict[tuple[str, int], list[tuple[Array, Array]]] = {}
    for records in run.chunks:
        for time in sorted({*times} & {*spec.times}):  # a part of an experiment may stop early
            error = records["error"][:, :, spec.times.index(time)]
            found = {"raw": np.sqrt(time) * error[..., 0].astype(float)}
            if time in spec.studentized_times:
                found["studentized"] = records["studentized"][
                    :, :, spec.studentized_times.index(time), :, 0
                ].astype(float)
            for statistic, values in found.items():
                parts.setdefault((statistic, time), []).append((values, run.diverged(error)))
    rows = []
    for (statistic, time), pieces in parts.items():
        values, diverged = (np.concatenate(arrays) for arrays in zip(*pieces, strict=True))
        for scenario, arm in np.ndindex(values.shape[1:]):
            where = {"scenario": scenario, "arm": arm, "t": time, "statistic": statistic}
            found = {
                "oracle_sd": oracle[scenario, arm],
                "blown_up": diverged[:, scenario, arm].sum(),
                "values": values[:, scenario, arm],
            }
            rows.append(where | found)
    return Samples(run.labelled(rows), *run.facts)


def _noise_floor(size: int, probabilities: Array) -> float:
    """Compute the expected total variation distance between a normal sample's histogram and its law.

    `probabilities` are the bins'. The formula is de Moivre's, for a binomial's mean absolute deviation.
    """
    above = np.floor(size * probabilities) + 1
    masses = scipy.stats.binom.pmf(above, size, probabilities)
    return float((above * (1 - probabilities) * masses).sum() / size)


def _per_step(totals: Array, times: tuple[int, ...]) -> Array:
    """Turn running totals at `times` into means per step over each interval between them."""
    return np.diff(totals.astype(float), axis=2, prepend=0) / np.diff(times, prepend=0)


def _rows(measure: str, pieces: list[Array], times: tuple[int, ...]) -> Iterator[dict[str, object]]:
    """Yield a row with the mean over replications for each scenario and time. `pieces` are by chunk."""
    for scenario, index in np.ndindex(pieces[0].shape[1:]):
        values = np.concatenate([piece[:, scenario, index] for piece in pieces], dtype=float)
        yield {"scenario": scenario, "t": times[index], "measure": measure, **mean_with_error(values)}


def _bin_counts(standardised: Array) -> Array:
    """Count each replication's values in each bin. A value that overflowed is in an outer bin."""
    bins, size = len(_NORMAL_EDGES) - 1, len(standardised)
    places = np.searchsorted(_NORMAL_EDGES[1:-1], standardised.reshape(size, -1))
    places += bins * np.arange(size)[:, None]
    return np.bincount(places.ravel(), minlength=bins * size).reshape(size, bins).astype(float)


def _distance(counts: Array, products: Array, probabilities: Array, replications: int) -> dict[str, float]:
    """Compute a histogram's total variation distance from `probabilities`, with its delta-method error.

    `counts` and `products` are sums over the replications, of their bin counts and of those counts' outer
    products. So the error allows for dependence between the coordinates of one replication.
    """
    size = counts.sum()
    excess = counts / size - probabilities
    over = excess > 0  # the distance is the excess mass in these bins
    squares = products[np.ix_(over, over)].sum() - counts[over].sum() ** 2 / replications
    variance = max(squares, 0) * replications / (replications - 1) if replications > 1 else np.nan
    return {"value": np.abs(excess).sum() / 2, "mcse": np.sqrt(variance) / size}


def paths(run: Run) -> Paths:
    """Summarise four measures at each of the experiment's times.

    They are the regret per step so far; the imbalance |P(arm 0) − ½| since the previous time; the total
    variation distance from N(0, 1) of all coordinates, each divided by its limiting standard deviation; and
    the number of replications in which either arm has diverged.
    """
    spec, replications = run.experiment.spec, run.experiment.replications
    probabilities = np.diff(ndtr(_NORMAL_EDGES))
    oracle = np.array([spec.model.oracle_deviation(scenario) for scenario in spec.scenarios])
    scale = oracle[:, None] / np.sqrt(spec.times)[:, None, None]
    diverged = np.zeros(scale.shape[:2], dtype=int)
    # Sums of whole numbers, and so exact in any order.
    counts = np.zeros((*diverged.shape, len(probabilities)))
    products = np.zeros((*counts.shape, len(probabilities)))
    regret, imbalance = [], []
    for records in run.chunks:
        error = records["error"]
        diverged += run.diverged(error).any(axis=-1).sum(axis=0)
        # After an overflow the policy is undefined and the kernel plays evenly, which would count as 0.
        is_finite = np.isfinite(error).all(axis=(-1, -2))
        uneven = np.where(is_finite, _per_step(records["imbalance"], spec.times), 0.5)
        # Held for every replication, so in the chunks' own precision.
        imbalance.append(uneven.astype(np.float32))
        regret.append((records["regret"] / spec.times).astype(np.float32))
        for scenario, index in np.ndindex(diverged.shape):
            each = _bin_counts(error[:, scenario, index] / scale[scenario, index])
            counts[scenario, index] += each.sum(axis=0)
            products[scenario, index] += each.T @ each
    rows = [*_rows("regret", regret, spec.times), *_rows("imbalance", imbalance, spec.times)]
    for scenario, index in np.ndindex(diverged.shape):
        where = {"scenario": scenario, "t": spec.times[index]}
        rows.append({**where, "measure": "diverged", "value": diverged[scenario, index]})
        if np.isfinite(scale[scenario]).all():
            found = _distance(counts[scenario, index], products[scenario, index], probabilities, replications)
            rows.append({**where, "measure": "distance", **found})
    size = int(counts[0, 0].sum())
    return Paths(
        run.labelled(rows),
        *run.facts,
        noise_floor=_noise_floor(size, probabilities),
        bins=len(probabilities),
        sample_size=size,
    )
