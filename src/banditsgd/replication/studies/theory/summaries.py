"""From the runs that `plan.py` asks for to the estimates that judge the paper's theorems."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import normal_critical_value
from banditsgd.method.policies import EpsilonGreedy, Exponential, ModifiedEpsilonGreedy
from banditsgd.method.schedules import ALPHA, burnt_steps
from banditsgd.method.theory.bahadur import Representation
from banditsgd.method.theory.rates import remainder_exponent
from banditsgd.replication.paper.bahadur import slope_by_replication
from banditsgd.replication.pipeline.experiment import Run
from banditsgd.replication.pipeline.statistics import Estimate, distance, gather, mean, ratio, shares_within
from banditsgd.replication.studies.theory.plan import UNCENTRED, UNIFORM
from banditsgd.simulation.spec import Records, Scenario, SimulationSpec

Chunks = Iterable[Records]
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


def _policy(scenario: Scenario) -> str:
    """Give a scenario's policy as a key of `_POLICY_NAMES`."""
    if scenario.policy == UNIFORM:
        return "uniform"
    if type(scenario.policy) is ModifiedEpsilonGreedy and scenario.policy.decay:
        return "decaying"
    return scenario.policy.name.replace("-", "_")


def _rate_or_policy(scenario: Scenario) -> str:
    return f"ε = {scenario.policy.epsilon:g}" if isinstance(scenario.policy, EpsilonGreedy) else "exponential"


def _model(scenario: Scenario) -> str:
    return "non-degenerate" if scenario.gap else "degenerate"


def _deviations(spec: SimulationSpec, scenarios: Iterable[Scenario]) -> Array:
    """Give the limiting standard deviations of √t(θ̄ − θ*), of shape (scenarios, arms, p)."""
    return np.array([spec.model.oracle_deviation(scenario) for scenario in scenarios])


def weights(spec: SimulationSpec, chunks: Chunks) -> Iterator[Estimate]:
    """Estimate each weight's variance over σ², and its ratio to vanilla's. The first time ends a burn-in."""
    (burnt, time), noise = spec.times, spec.model.sigma**2

    def reduce(records: Records) -> Records:
        early, whole = np.moveaxis(records["error"].astype(float), 2, 0)
        return {"square": ((time * whole - burnt * early) ** 2).mean(axis=(-1, -2)) / (time - burnt) / noise}

    squares = gather(chunks, reduce)["square"]
    limits = (_deviations(spec, spec.scenarios) ** 2).mean(axis=(1, 2)) / noise
    for index, scenario in enumerate(spec.scenarios):
        vanilla = spec.scenarios.index(replace(scenario, weight=0.0, smoothing=0.0))
        case, power, size = _rate_or_policy(scenario), float(scenario.weight), len(squares)
        kind = "smoothed" if scenario.smoothing else "power"
        yield Estimate(f"{kind}_variance", case, *mean(squares[:, index]), size, power, limits[index])
        if index != vanilla:
            found = ratio(squares[:, index], squares[:, vanilla])
            yield Estimate(f"{kind}_over_vanilla", case, *found, size, power, limits[index] / limits[vanilla])
        elif isinstance(scenario.policy, EpsilonGreedy):
            for power in np.linspace(-1, 1, 41):
                limit = (spec.model.oracle_deviation(replace(scenario, weight=power)) ** 2).mean() / noise
                yield Estimate("g", case, np.nan, np.nan, 0, power, limit)


def gaps(spec: SimulationSpec, chunks: Chunks) -> Iterator[Estimate]:
    """Estimate the distance of the paper's θ̄ from its limit at each gap and t, and the worst over gaps."""
    scale = np.sqrt(spec.times)[:, None, None] / _deviations(spec, spec.scenarios)[:, None]
    shares = gather(chunks, lambda records: {"shares": shares_within(records["error"] * scale)})["shares"]
    for step, time in enumerate(spec.times):
        worst: dict[str, tuple[float, float]] = {}
        for index, scenario in enumerate(spec.scenarios):
            found, policy = distance(shares[:, index, step]), _policy(scenario)
            worst[policy] = max(worst.get(policy, found), found)
            case = f"{_POLICY_NAMES[policy]}, gap {scenario.gap:g}"
            yield Estimate("gap_distance", case, *found, len(shares), time)
        for policy, found in worst.items():
            yield Estimate(f"{policy}_worst_distance", _POLICY_NAMES[policy], *found, len(shares), time)


def slopes(spec: SimulationSpec, chunks: Chunks) -> Iterator[Estimate]:
    """Estimate the log-log slopes of the remainder's mean norm (Figure B.11) and of R₁'s root mean square."""
    times, models = np.array(spec.times), [spec.model.of(scenario) for scenario in spec.scenarios]
    representations = [
        Representation(*model.limits(scenario), times, model.eta, model.alpha, model.meltdown)
        for model, scenario in zip(models, spec.scenarios, strict=True)
    ]

    def reduce(records: Records) -> Records:
        splits = [
            representation.split(*(records[name][:, i] for name in ("error", "leading_mean", "start_error")))
            for i, representation in enumerate(representations)
        ]
        return {
            part: np.stack([(split[part] ** 2).sum(axis=(-1, -2)) for split in splits], axis=1)
            for part in ("remainder", "rest")
        }

    squares = gather(chunks, reduce)
    norms = dict(zip(spec.scenarios, np.sqrt(squares["remainder"]).swapaxes(0, 1), strict=True))
    slope = {scenario: slope_by_replication(times, values) for scenario, values in norms.items()}
    size, paper = len(squares["rest"]), spec.scenarios[0]
    for scenario, model, r1_squares in zip(
        spec.scenarios, models, squares["rest"].swapaxes(0, 1), strict=True
    ):
        case = f"{_POLICY_NAMES[_policy(scenario)]}, gap {scenario.gap:g}"
        found, bound = mean(slope[scenario]), remainder_exponent(model.alpha)
        if scenario.policy == UNIFORM:
            yield Estimate("uniform_slope", case, *found, size, model.alpha)
            slower_by = mean(slope[replace(scenario, policy=paper.policy)] - slope[scenario])
            yield Estimate("added_slope", f"α = {model.alpha:g}", *slower_by, size, model.alpha)
        elif isinstance(scenario.policy, Exponential):
            yield Estimate("exponential_slope", _model(scenario), *found, size, theory=bound)
        elif scenario == replace(paper, alpha=scenario.alpha):
            yield Estimate("slope", case, *found, size, model.alpha, bound)
        if model.alpha == ALPHA:
            for time, values in zip(times, norms[scenario].T, strict=True):
                yield Estimate("remainder", case, *mean(values), size, time)
            if scenario.policy == paper.policy:
                yield from _first_term(times, r1_squares, f"gap {scenario.gap:g}")


def _first_term(times: Array, squares: Array, case: str) -> Iterator[Estimate]:
    """Estimate R₁'s root mean square at each time, and its slope, from its squared norms."""
    yield Estimate("r1_slope", case, *mean(slope_by_replication(times, squares) / 2), len(squares))
    for time, (square, error) in zip(times, map(mean, squares.T), strict=True):
        root = np.sqrt(square)
        yield Estimate("r1", case, root, error / (2 * root), len(squares), time)


def limits_reached(
    spec: SimulationSpec, chunks: Chunks, level: float, uncentred: bool = False
) -> Iterator[Estimate]:
    """Estimate, after the burn-in, the distance from the theorem's limit and from the nearest normal.

    Under the linear loss there is the plug-in interval's coverage too. Classical ε-greedy has no limit of
    its own between equal arms, so it is held to that of Theorem 4.3's degenerate model.
    """
    (time,), (prefix, note) = spec.burn_in_times, ("uncentred_", f", {UNCENTRED}") if uncentred else ("", "")
    root_t = np.sqrt(time - burnt_steps(spec.burn_in, time))

    def reduce(records: Records) -> Records:
        error = records["burn_in_error"][:, :, -1]
        if "burn_in_se" not in records:
            return {"error": root_t * error}
        half_width = normal_critical_value(level) * records["burn_in_se"][:, :, -1]
        covered = (np.abs(error) <= half_width) & np.isfinite(half_width)
        return {"error": root_t * error, "covered": covered.mean(axis=(-1, -2))}

    found = gather(chunks, reduce)
    for index, scenario in enumerate(spec.scenarios):
        error = found["error"][:, index]
        limit = scenario if scenario.gap else replace(scenario, policy=ModifiedEpsilonGreedy())
        with np.errstate(all="ignore"):
            measures = {
                "distance": distance(shares_within(error / spec.model.oracle_deviation(limit))),
                "distance_from_normal": distance(shares_within(error / np.sqrt((error**2).mean(axis=0)))),
            }
        if "covered" in found:
            measures["coverage"] = mean(found["covered"][:, index])
        case = f"{_model(scenario)}, {scenario.weight}{note}"
        for measure, numbers in measures.items():
            yield Estimate(f"{prefix}{_policy(scenario)}_{measure}", case, *numbers, len(error), time)


def theory(
    by_weight: Run, by_gap: Run, by_alpha: Run, ties: Run, *by_policy: Run, level: float
) -> pd.DataFrame:
    """Tabulate every `Estimate` of the study. Rows are selected by `key`, and `measure` words it."""
    table = pd.DataFrame(
        [
            *weights(by_weight.experiment.spec, by_weight.chunks),
            *gaps(by_gap.experiment.spec, by_gap.chunks),
            *slopes(by_alpha.experiment.spec, by_alpha.chunks),
            *(found for run in by_policy for found in limits_reached(run.experiment.spec, run.chunks, level)),
            *limits_reached(ties.experiment.spec, ties.chunks, level, uncentred=True),
        ]
    )
    names = [_MEASURE_NAMES.get(key, key.replace("_", " ")) for key in table.measure]
    return table.assign(key=table.measure, measure=names)
