"""From the runs of `simulate.theorems` to the estimates that judge the paper's theorems."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from banditsgd.method.arithmetic import Array
from banditsgd.method.policies import EpsilonGreedy, Exponential, ModifiedEpsilonGreedy, Policy
from banditsgd.method.schedules import ALPHA, burnt_steps
from banditsgd.method.theory.rates import remainder_exponent
from banditsgd.replication.aggregate.remainder import squared_norms
from banditsgd.replication.simulate.theorems import UNCENTRED, UNIFORM
from banditsgd.replication.statistics import (
    Estimate,
    distance,
    mean,
    ratio,
    shares_within,
    slope_by_replication,
)
from banditsgd.simulation.cell import Cell, Records
from banditsgd.simulation.measures import Chunks, gather, per_replication
from banditsgd.simulation.oracle import oracle_deviation
from banditsgd.simulation.study import Study

_POLICY_NAMES = {
    "uniform": "uniform play",
    "decaying": "decaying ε",
    "epsilon_greedy": "classical ε-greedy",
    "modified_epsilon_greedy": "modified ε-greedy",
    "vanishing_epsilon_greedy": "vanishing ε",
    "thompson": "Thompson",
    "hodges_thompson": "Hodges-Thompson",
    "exponential": "exponential",
}
# The wording of the column `measure`, for the keys that do not read as words themselves.
_MEASURE_NAMES = {
    "gap_distance": "distance at a gap",
    "slope": "slope against α",
    "uniform_slope": "slope without adaptivity",
    "added_slope": "slope added by adaptivity",
    "r1": "R₁",
    "r1_slope": "R₁'s slope",
    **{f"{policy}_worst_distance": "worst distance" for policy in _POLICY_NAMES},
    **{
        f"{prefix}{policy}_{measure}": f"{name}'s {measure.replace('_', ' ')}"
        for prefix in ("", "uncentred_")
        for policy, name in _POLICY_NAMES.items()
        for measure in ("distance", "distance_from_normal", "coverage")
    },
}


def _policy(cell: Cell) -> str:
    """Give a cell's policy as a key of `_POLICY_NAMES`."""
    policy = cell.rule
    assert isinstance(policy, Policy)
    if policy == UNIFORM:
        return "uniform"
    return (
        "decaying"
        if type(policy) is ModifiedEpsilonGreedy and policy.decay
        else policy.name.replace("-", "_")
    )


def _rate_or_policy(cell: Cell) -> str:
    return f"ε = {cell.rule.epsilon:g}" if isinstance(cell.rule, EpsilonGreedy) else "exponential"


def _model(cell: Cell) -> str:
    return "non-degenerate" if cell.gap else "degenerate"


def weights(study: Study, chunks: Chunks) -> Iterator[Estimate]:
    """Estimate each weight's variance over σ², and its ratio to vanilla's. The first time ends a burn-in."""
    (burnt, time), noise, size = study.times, study.cells[0].sigma ** 2, study.replications

    def reduce(index: int, records: Records) -> Records:
        early, whole = np.moveaxis(records["error"].astype(float), 1, 0)
        return {"square": ((time * whole - burnt * early) ** 2).mean(axis=(-1, -2)) / (time - burnt) / noise}

    def limit(cell: Cell) -> float:
        return float((oracle_deviation(cell) ** 2).mean() / noise)

    squares = {cell: found["square"] for cell, found in zip(study.cells, gather(chunks, reduce), strict=True)}
    for cell, own in squares.items():
        assert isinstance(cell.weight, float)
        vanilla, case = replace(cell, weight=0.0, smoothing=0.0), _rate_or_policy(cell)
        kind = "smoothed" if cell.smoothing else "power"
        yield Estimate(f"{kind}_variance", case, *mean(own), size, cell.weight, limit(cell))
        if cell != vanilla:
            found = ratio(own, squares[vanilla])
            yield Estimate(
                f"{kind}_over_vanilla", case, *found, size, cell.weight, limit(cell) / limit(vanilla)
            )
        elif isinstance(cell.rule, EpsilonGreedy):
            for power in np.linspace(-1, 1, 41):
                yield Estimate("g", case, np.nan, np.nan, 0, power, limit(replace(cell, weight=power)))


def gaps(study: Study, chunks: Chunks) -> Iterator[Estimate]:
    """Estimate the distance of the paper's θ̄ from its limit at each gap and t, and the worst over gaps."""

    def reduce(index: int, records: Records) -> Records:
        scale = np.sqrt(study.times)[:, None, None] / oracle_deviation(study.cells[index])
        return {"shares": shares_within(records["error"] * scale)}

    shares, size = [found["shares"] for found in gather(chunks, reduce)], study.replications
    for step, time in enumerate(study.times):
        worst: dict[str, tuple[float, float]] = {}
        for cell, own in zip(study.cells, shares, strict=True):
            found, policy = distance(own[:, step]), _policy(cell)
            worst[policy] = max(worst.get(policy, found), found)
            yield Estimate("gap_distance", f"{_POLICY_NAMES[policy]}, gap {cell.gap:g}", *found, size, time)
        for policy, found in worst.items():
            yield Estimate(f"{policy}_worst_distance", _POLICY_NAMES[policy], *found, size, time)


def slopes(study: Study, chunks: Chunks) -> Iterator[Estimate]:
    """Estimate the log-log slopes of the remainder's mean norm (Figure B.11) and of R₁'s root mean square."""
    times, size, paper = np.array(study.times), study.replications, study.cells[0]
    squares = dict(zip(study.cells, squared_norms(study, chunks), strict=True))
    norms = {cell: np.sqrt(found["remainder"]) for cell, found in squares.items()}
    slope = {cell: slope_by_replication(times, values) for cell, values in norms.items()}
    for cell in study.cells:
        case = f"{_POLICY_NAMES[_policy(cell)]}, gap {cell.gap:g}"
        found, bound = mean(slope[cell]), remainder_exponent(cell.alpha)
        if cell.policy == UNIFORM:
            yield Estimate("uniform_slope", case, *found, size, cell.alpha)
            slower_by = mean(slope[replace(cell, policy=paper.policy)] - slope[cell])
            yield Estimate("added_slope", f"α = {cell.alpha:g}", *slower_by, size, cell.alpha)
        elif isinstance(cell.policy, Exponential):
            yield Estimate("exponential_slope", _model(cell), *found, size, theory=bound)
        elif cell == replace(paper, alpha=cell.alpha):
            yield Estimate("slope", case, *found, size, cell.alpha, bound)
        if cell.alpha == ALPHA:
            for time, values in zip(times, norms[cell].T, strict=True):
                yield Estimate("remainder", case, *mean(values), size, time)
            if cell.policy == paper.policy:
                yield from _first_term(times, squares[cell]["rest"], f"gap {cell.gap:g}")


def _first_term(times: Array, squares: Array, case: str) -> Iterator[Estimate]:
    """Estimate R₁'s root mean square at each time, and its slope, from its squared norms."""
    yield Estimate("r1_slope", case, *mean(slope_by_replication(times, squares) / 2), len(squares))
    for time, (square, error) in zip(times, map(mean, squares.T), strict=True):
        root = np.sqrt(square)
        yield Estimate("r1", case, root, error / (2 * root), len(squares), time)


def limits_reached(study: Study, chunks: Chunks, uncentred: bool = False) -> Iterator[Estimate]:
    """Estimate, after the burn-in, the distance from the theorem's limit and from the nearest normal.

    Under the linear loss there is the plug-in interval's coverage too. Classical ε-greedy has no limit of
    its own between equal arms, so it is held to that of Theorem 4.3's degenerate model.
    """
    (time,), (prefix, note) = study.times, ("uncentred_", f", {UNCENTRED}") if uncentred else ("", "")

    def reduce(index: int, records: Records) -> Records:
        return per_replication(study, index, records) | {"error": records["error"]}

    for cell, found in zip(study.cells, gather(chunks, reduce), strict=True):
        limit = oracle_deviation(cell if cell.gap else replace(cell, policy=ModifiedEpsilonGreedy()))
        with np.errstate(all="ignore"):
            error = np.sqrt(time - burnt_steps(cell.burn_in, time)) * found["error"][:, 0]
            measures = {
                "distance": distance(shares_within(error / limit)),
                "distance_from_normal": distance(shares_within(error / np.sqrt((error**2).mean(axis=0)))),
            }
        if "plugin_coverage" in found:
            measures["coverage"] = mean(found["plugin_coverage"][:, 0].mean(axis=-1) / cell.dimension)
        case = f"{_model(cell)}, {cell.weight}{note}"
        for measure, numbers in measures.items():
            yield Estimate(f"{prefix}{_policy(cell)}_{measure}", case, *numbers, len(error), time)


def theory(studies: Mapping[str, Study], **chunks: Chunks) -> pd.DataFrame:
    """Tabulate every `Estimate`, from each experiment's chunks. Select by `key`; `measure` words it."""
    summaries: dict[str, Callable[[Study, Chunks], Iterator[Estimate]]] = {
        "weights": weights,
        "gaps": gaps,
        "slopes": slopes,
        "other-policies": limits_reached,
        "quantile-exponential": limits_reached,
        "uncentred-ties": partial(limits_reached, uncentred=True),
    }
    table = pd.DataFrame(
        found
        for name, make in summaries.items()
        for found in make(studies[name], chunks[name.replace("-", "_")])
    )
    names = [_MEASURE_NAMES.get(key, key.replace("_", " ")) for key in table.measure]
    return table.assign(key=table.measure, measure=names)
