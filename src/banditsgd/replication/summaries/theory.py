"""From the designs of `plan/studies.py`, and two of the paper's, to the estimates that judge its theorems."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import normal_critical_value
from banditsgd.method.policies import EpsilonGreedy, Exponential, ModifiedEpsilonGreedy
from banditsgd.method.schedules import burnt_steps
from banditsgd.method.theory.bahadur import Representation
from banditsgd.method.theory.rates import remainder_exponent
from banditsgd.replication.plan.studies import ALPHAS
from banditsgd.replication.summaries.comparisons import compare_weights
from banditsgd.replication.summaries.estimates import Estimate, distance, gather, mean, ratio, shares_within
from banditsgd.replication.summaries.remainder import fitted_line
from banditsgd.replication.summaries.run import Run
from banditsgd.simulation.design import Design, Records, Scenario

Chunks = Iterable[Records]


def _policy(scenario: Scenario) -> str:
    if isinstance(scenario.policy, Exponential):
        return "exponential"
    return "modified ε-greedy" if isinstance(scenario.policy, ModifiedEpsilonGreedy) else "classical ε-greedy"


def _rate_or_policy(scenario: Scenario) -> str:
    return f"ε = {scenario.policy.epsilon:g}" if isinstance(scenario.policy, EpsilonGreedy) else "exponential"


def _model(scenario: Scenario) -> str:
    return "non-degenerate" if scenario.gap else "degenerate"


def _deviations(design: Design, scenarios: Iterable[Scenario]) -> Array:
    return np.array([design.model.oracle_deviation(scenario) for scenario in scenarios])


def _after_burn_in(design: Design, records: Records) -> Array:
    """√t(θ̄ − θ*) of the steps after the burn-in, at the last t."""
    time = design.burn_in_times[-1]
    return np.sqrt(time - burnt_steps(design.burn_in, time)) * records["burn_in_error"][:, :, -1]


def weights(design: Design, chunks: Chunks) -> Iterator[Estimate]:
    """The variance over σ² of the steps between the design's two times, and its ratio to vanilla's."""
    (burnt, time), noise = design.times, design.model.sigma**2

    def reduce(records: Records) -> Records:
        early, whole = np.moveaxis(records["error"].astype(float), 2, 0)
        return {"square": ((time * whole - burnt * early) ** 2).mean(axis=(-1, -2)) / (time - burnt) / noise}

    squares = gather(chunks, reduce)["square"]
    limits = (_deviations(design, design.scenarios) ** 2).mean(axis=(1, 2)) / noise
    for index, scenario in enumerate(design.scenarios):
        vanilla = design.scenarios.index(replace(scenario, weight=0.0, smoothing=0.0))
        case, power, size = _rate_or_policy(scenario), float(scenario.weight), len(squares)
        kind = "smoothed" if scenario.smoothing else "power"
        yield Estimate(f"{kind} variance", case, *mean(squares[:, index]), size, power, limits[index])
        if index != vanilla:
            found = ratio(squares[:, index], squares[:, vanilla])
            yield Estimate(f"{kind} over vanilla", case, *found, size, power, limits[index] / limits[vanilla])
        elif isinstance(scenario.policy, EpsilonGreedy):
            for power in np.linspace(-1, 1, 41):
                limit = (design.model.oracle_deviation(replace(scenario, weight=power)) ** 2).mean() / noise
                yield Estimate("g", case, np.nan, np.nan, 0, power, limit)


def gaps(design: Design, chunks: Chunks) -> Iterator[Estimate]:
    """The distance of the paper's estimate from its limit at each gap and t, and the worst over gaps."""
    scale = np.sqrt(design.times)[:, None, None] / _deviations(design, design.scenarios)[:, None]
    shares = gather(chunks, lambda records: {"shares": shares_within(records["error"] * scale)})["shares"]
    for step, time in enumerate(design.times):
        worst: dict[str, tuple[float, float]] = {}
        for index, scenario in enumerate(design.scenarios):
            found, policy = distance(shares[:, index, step]), _policy(scenario)
            worst[policy] = max(worst.get(policy, found), found)
            yield Estimate("distance at a gap", f"{policy}, gap {scenario.gap:g}", *found, len(shares), time)
        for policy, found in worst.items():
            yield Estimate("worst distance", policy, *found, len(shares), time)


def slopes(design: Design, chunks: Chunks) -> Iterator[Estimate]:
    """The remainder's mean norm, as in Figure B.11, and R₁'s root mean square, as in Section F.1."""
    times, models = np.array(design.times), [design.model.of(scenario) for scenario in design.scenarios]
    representations = [
        Representation(*model.limits(scenario), times, model.eta, model.alpha, model.meltdown)
        for model, scenario in zip(models, design.scenarios, strict=True)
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
    for index, (model, scenario) in enumerate(zip(models, design.scenarios, strict=True)):
        norms, first = np.sqrt(squares["remainder"][:, index]), squares["rest"][:, index]
        size, case = len(norms), f"{_policy(scenario)}, gap {scenario.gap:g}"
        line, bound = fitted_line(times, norms), remainder_exponent(model.alpha)
        if index < len(ALPHAS):
            yield Estimate("slope against α", case, line.slope, line.mcse, size, model.alpha, bound)
        elif isinstance(scenario.policy, Exponential):
            yield Estimate("exponential slope", _model(scenario), line.slope, line.mcse, size, theory=bound)
        if model.alpha == design.scenarios[-1].alpha:
            for time, values in zip(times, norms.T, strict=True):
                yield Estimate("remainder", case, *mean(values), size, time)
            if not isinstance(scenario.policy, Exponential):
                line = fitted_line(times, first)
                yield Estimate("R₁'s slope", f"gap {scenario.gap:g}", line.slope / 2, line.mcse / 2, size)
                for time, (square, error) in zip(times, map(mean, first.T), strict=True):
                    root = np.sqrt(square)
                    yield Estimate("R₁", f"gap {scenario.gap:g}", root, error / (2 * root), size, time)


def ties(design: Design, chunks: Chunks, level: float) -> Iterator[Estimate]:
    """After the burn-in: coverage, and the distance from the theorem's limit and from the nearest normal."""

    def reduce(records: Records) -> Records:
        reach = normal_critical_value(level) * records["burn_in_se"][:, :, -1]
        covered = (np.abs(records["burn_in_error"][:, :, -1]) <= reach) & np.isfinite(reach)
        return {"covered": covered.mean(axis=(-1, -2)), "error": _after_burn_in(design, records)}

    found = gather(chunks, reduce)
    covered, size = found["covered"], len(found["covered"])
    for index, scenario in enumerate(design.scenarios):
        assert isinstance(scenario.policy, EpsilonGreedy)
        modified = replace(scenario, policy=ModifiedEpsilonGreedy(scenario.policy.epsilon))
        error, case = found["error"][:, index], f"μ = {design.model.mean[0]:g}, {scenario.weight}"
        with np.errstate(all="ignore"):
            measures = {
                "coverage": mean(covered[:, index]),
                "distance": distance(shares_within(error / design.model.oracle_deviation(modified))),
                "distance from normal": distance(shares_within(error / np.sqrt((error**2).mean()))),
            }
        for measure, numbers in measures.items():
            yield Estimate(f"{_policy(scenario)}'s {measure}", case, *numbers, size)
        if scenario != modified:
            lost = covered[:, design.scenarios.index(modified)] - covered[:, index]
            yield Estimate("coverage lost", case, *mean(lost), size)


def decaying(design: Design, chunks: Chunks) -> Iterator[Estimate]:
    """After the burn-in, the distance from the closed form at ε_∞."""
    chosen = {
        index: scenario
        for index, scenario in enumerate(design.scenarios)
        if isinstance(scenario.policy, EpsilonGreedy) and scenario.policy.decay
    }
    deviations = _deviations(design, chosen.values())
    shares = gather(
        chunks,
        lambda records: {"shares": shares_within(_after_burn_in(design, records)[:, [*chosen]] / deviations)},
    )["shares"]
    for index, scenario in enumerate(chosen.values()):
        case = f"{_model(scenario)}, {scenario.weight}"
        yield Estimate("decaying ε's distance", case, *distance(shares[:, index]), len(shares))


def theory(
    linear: Run, policies: Run, by_weight: Run, by_gap: Run, by_alpha: Run, *tied: Run, level: float
) -> pd.DataFrame:
    """A row for each `Estimate`."""
    return pd.DataFrame(
        [
            *compare_weights(linear.experiment.design, linear.chunks, level),
            *decaying(policies.experiment.design, policies.chunks),
            *weights(by_weight.experiment.design, by_weight.chunks),
            *gaps(by_gap.experiment.design, by_gap.chunks),
            *slopes(by_alpha.experiment.design, by_alpha.chunks),
            *(estimate for run in tied for estimate in ties(run.experiment.design, run.chunks, level)),
        ]
    )
