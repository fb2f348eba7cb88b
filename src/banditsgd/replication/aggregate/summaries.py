"""The summaries that the paper's figures and tables read. A row starts with its cell's `experiments.LABELS`.

Each function holds one chunk at a time, and gives the same bits however the replications were chunked.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import scipy  # loads scipy.stats, which is slow, only when it is used
from scipy.special import ndtr

from banditsgd.method.arithmetic import Array
from banditsgd.method.policies import ModifiedEpsilonGreedy
from banditsgd.method.schedules import BurnIn, burnt_steps
from banditsgd.replication.statistics import Estimate, mean, ratio
from banditsgd.simulation.cell import Records
from banditsgd.simulation.grid import Label
from banditsgd.simulation.measures import (
    ALL_ARMS,
    Chunks,
    blown_up,
    gather,
    mean_with_error,
    per_replication,
    summarise,
)
from banditsgd.simulation.oracle import oracle_deviation
from banditsgd.simulation.study import Study

_NORMAL_EDGES = np.array([-np.inf, *np.linspace(-4, 4, 33), np.inf])
# IPW's mean length has no usable error. Capping at this many oracle lengths gives it one, and only lowers it.
CAP = 20


@dataclass(frozen=True)
class Simulated:
    """A summary of an experiment. Its rows start with the columns `experiments.LABELS`."""

    rows: pd.DataFrame
    replications: int
    times: tuple[int, ...]  # of the experiment's tables or fit
    divergence_distance: float  # from θ*, beyond which a replication has diverged


@dataclass(frozen=True)
class Samples(Simulated):
    """Columns: arm, t, statistic, oracle_sd, blown_up, and `values`, an array over the replications."""


@dataclass(frozen=True)
class Paths(Simulated):
    """Columns: t, measure (regret, imbalance, distance or the count `diverged`), value, sd, mcse."""

    noise_floor: float  # the expected distance of an exactly normal sample of this size
    bins: int
    sample_size: int


def both_arms(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Average the two arms' values. The mean of their errors bounds the error, whatever their correlation."""
    groups = rows.groupby(keys, sort=False)[["value", "mcse"]]
    return groups.mean().where(groups.count().eq(groups.size(), axis=0)).reset_index()  # NaN if either is


def _noise_floor(size: int, probabilities: Array) -> float:
    """Compute the expected total variation distance between a normal sample's histogram and its law.

    `probabilities` are the bins'. The formula is de Moivre's, for a binomial's mean absolute deviation.
    """
    above = np.floor(size * probabilities) + 1
    masses = scipy.stats.binom.pmf(above, size, probabilities)
    return float((above * (1 - probabilities) * masses).sum() / size)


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


@dataclass(frozen=True)
class Coverage(Simulated):
    """Columns: those of `Simulation.to_frame`, with its measures. `rows` has the cells without a burn-in."""

    after_burn_in: pd.DataFrame  # the same columns for the other cells
    level: float
    burn_in: int | str

    @property
    def burnt_share(self) -> float:
        """The burn-in's share of the steps up to the last time."""
        return burnt_steps(self.burn_in, self.times[-1]) / self.times[-1]


def facts(study: Study) -> tuple[int, tuple[int, ...], float]:
    """Give what every summary holds beside its rows, in the order of `Simulated`'s fields."""
    return study.replications, study.times, study.cells[0].divergence_distance


def labels(study: Study, index: int) -> dict[str, Label]:
    return dict(zip(study.varied, study.labels[index], strict=True))


def burn_in_of(study: Study) -> BurnIn:
    """Give the burn-in of those cells of an experiment that have one."""
    return next((cell.burn_in for cell in study.cells if cell.burn_in), 0)


def coverage(study: Study, chunks: Chunks) -> Coverage:
    """Summarise each arm's coverage and length, under every interval of the study."""
    rows, burn_in = pd.DataFrame(summarise(study, chunks)), burn_in_of(study)
    rows = rows[rows.arm != ALL_ARMS].astype({"arm": int})
    whole, after = (rows[rows.burn_in == one].reset_index(drop=True) for one in (0, burn_in))
    return Coverage(whole, *facts(study), after, study.level, burn_in)


def samples(study: Study, chunks: Chunks, times: Sequence[int]) -> Samples:
    """Collect each replication's first coordinate of √t(θ̄ − θ*), and of its studentized form where kept."""

    def reduce(index: int, records: Records) -> Records:
        if "path" not in records:
            return {}
        path = records["path"][:, [study.steps_of("path").index(t) for t in times]]
        found = {"raw": np.sqrt(times)[:, None] * path[..., 0].astype(float)}
        if "studentized" in records:
            found["studentized"] = records["studentized"][..., 0].astype(float)
        return found | {"diverged": blown_up(path, study.cells[index].divergence_distance)}

    rows = []
    for index, found in enumerate(gather(chunks, reduce)):
        if not found:
            continue
        diverged, oracle = found.pop("diverged").sum(axis=0), oracle_deviation(study.cells[index])[:, 0]
        for statistic, values in found.items():
            steps = times if statistic == "raw" else study.steps_of(statistic)
            rows += [
                labels(study, index)
                | {"arm": arm, "t": t, "statistic": statistic, "oracle_sd": oracle[arm]}
                | {"blown_up": diverged[times.index(t), arm], "values": values[:, step, arm].copy()}
                for (step, t), arm in product(enumerate(steps), range(2))
            ]
    return Samples(pd.DataFrame(rows), *facts(study))


def paths(study: Study, chunks: Chunks) -> Paths:
    """Summarise four measures along the path of each cell that has no burn-in.

    They are the regret per step so far; the imbalance |P(arm 0) − ½| since the previous time; the total
    variation distance from N(0, 1) of all coordinates, each divided by its limiting standard deviation; and
    the number of replications in which either arm has diverged.
    """
    times, probabilities = study.steps_of("path"), np.diff(ndtr(_NORMAL_EDGES))
    scales = [oracle_deviation(cell) / np.sqrt(times)[:, None, None] for cell in study.cells]
    # Sums of whole numbers, and so exact in any order.
    counts = np.zeros((len(study.cells), len(times), len(probabilities)))
    products = np.zeros((*counts.shape, len(probabilities)))

    def reduce(index: int, records: Records) -> Records:
        if (path := records.get("path")) is None:
            return {}
        for step, scale in enumerate(scales[index]):
            each = _bin_counts(path[:, step] / scale)
            counts[index, step] += each.sum(axis=0)
            products[index, step] += each.T @ each
        imbalance = np.diff(records["imbalance"].astype(float), prepend=0) / np.diff(times, prepend=0)
        # After an overflow the policy is undefined and the kernel plays evenly, which would count as 0.
        imbalance = np.where(np.isfinite(path).all(axis=(-1, -2)), imbalance, 0.5)
        return {  # These are held for every replication, so in the chunks' own precision.
            "regret": (records["regret"] / times).astype(np.float32),
            "imbalance": imbalance.astype(np.float32),
            "diverged": blown_up(path, study.cells[index].divergence_distance).max(axis=-1),
        }

    def rows(index: int, found: Records) -> Iterator[dict[str, object]]:
        for measure, (step, t) in product(("regret", "imbalance"), enumerate(times)):
            yield {"t": t, "measure": measure, **mean_with_error(found[measure][:, step].astype(float))}
        for step, t in enumerate(times):
            yield {"t": t, "measure": "diverged", "value": found["diverged"][:, step].sum()}
            if np.isfinite(scales[index]).all():
                sums = counts[index, step], products[index, step]
                yield {"t": t, "measure": "distance", **_distance(*sums, probabilities, study.replications)}

    cells = [(index, found) for index, found in enumerate(gather(chunks, reduce)) if found]
    table = pd.DataFrame(labels(study, index) | row for index, found in cells for row in rows(index, found))
    size = int(counts[0, 0].sum())
    return Paths(table, *facts(study), _noise_floor(size, probabilities), len(probabilities), size)


def compare_weights(study: Study, chunks: Chunks) -> pd.DataFrame:
    """Tabulate `Estimate`s of coverage, length and variance under modified ε-greedy, at the last t.

    Lengths are multiples of the oracle's. A replication is "greedy" once its policy has played unevenly.
    """
    time, steps, size = study.times[-1], study.steps_of("imbalance"), study.replications

    def reduce(index: int, records: Records) -> Records:
        se, imbalance = records["plugin_se"][:, -1].astype(float), records["imbalance"]
        covered = per_replication(study, index, records)["plugin_coverage"][:, -1]
        length = np.where(np.isnan(se), np.inf, se) * np.sqrt(time) / oracle_deviation(study.cells[index])
        return {
            "covered": covered.mean(axis=-1) / study.cells[index].dimension,
            "length": length.mean(axis=(-1, -2)),
            "square": (records["error"][:, -1].astype(float) ** 2).mean(axis=(-1, -2)),
            "greedy": imbalance[:, steps.index(time)] > 0,
            "greedy_late": imbalance[:, steps.index(time)] > imbalance[:, 0],
        }

    found = list(zip(study.cells, gather(chunks, reduce), strict=True))
    unequal, equal, after_burn_in = (
        {
            str(cell.weight): values
            for cell, values in found
            if isinstance(cell.rule, ModifiedEpsilonGreedy) and (cell.gap > 0, cell.burn_in) == wanted
        }
        for wanted in ((True, 0), (False, 0), (False, burn_in_of(study)))
    )
    ipw, lengths = unequal["ipw"]["length"], {weight: values["length"] for weight, values in equal.items()}
    capped = (np.minimum(lengths[weight], CAP) for weight in ("ipw", "vanilla"))
    estimates = [
        *(
            Estimate("coverage", weight, *mean(unequal[weight]["covered"]), size, time, study.level)
            for weight in ("vanilla", "sqrt-ipw")
        ),
        Estimate("ipw_length", "capped_mean", *mean(np.minimum(ipw, CAP)), size),
        Estimate("ipw_length", "mean", *mean(ipw), size),
        Estimate("ipw_length", "median", float(np.median(ipw)), np.nan, size),
        Estimate("ipw_inflation", "ipw", *ratio(*capped), size),
        Estimate("greedy", "ipw", *mean(equal["ipw"]["greedy"]), size),
        Estimate("greedy_late", "ipw", *mean(equal["ipw"]["greedy_late"]), size, steps[0]),
        Estimate("length_ratio", "sqrt-ipw", *ratio(lengths["sqrt-ipw"], lengths["vanilla"]), size),
    ]
    for weight in ("sqrt-ipw", "ipw"):
        variances = after_burn_in[weight]["square"], after_burn_in["vanilla"]["square"]
        estimates.append(Estimate("variance_ratio", weight, *ratio(*variances), size))
    return pd.DataFrame(estimates).rename(columns={"measure": "key"})
