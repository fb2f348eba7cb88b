"""What an experiment is, and the parts that each is built from."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from banditsgd.method.policies import EpsilonGreedy
from banditsgd.method.schedules import BurnIn
from banditsgd.replication.pipeline.settings import Scale, Settings, Times
from banditsgd.simulation.spec import Scenario, SimulatedModel, SimulationSpec

_MOST_COORDINATES = 7_000_000  # of θ̄ in one chunk, which bounds a job's memory whatever `chunk_size` is
_PERCENT_OF_SWEEP = {"theory": 32, "slopes": 8, "recovery": 8, "held_out": 4, "live": 60, "live_clicks": 12}
_PERCENT_OF_SWEEP["remainder"] = 150


@dataclass(frozen=True)
class Label:
    """What names a scenario in a summary: a column for each field. A subclass adds columns."""

    study: str
    policy: str
    model: str
    weight: str
    gap: float
    epsilon: float


@dataclass(frozen=True)
class Experiment:
    """Scenarios with one model, horizon and number of replications, which share their draws."""

    spec: SimulationSpec
    labels: tuple[Label, ...]  # of the spec's scenarios
    judged_at: Times  # the times of its tables or fit
    chunks: tuple[range, ...]  # the replications of each job

    @property
    def replications(self) -> int:
        return sum(map(len, self.chunks))


@dataclass(frozen=True)
class Part:
    """The part of an experiment that one figure or table shows."""

    labels: Mapping[str, Collection[object]]  # the values that it shows, for some fields of `Label`
    until: float = math.inf  # the last step that it shows
    intervals: bool = True  # whether it needs standard errors or studentized errors, and so Ĥ and Ŝ

    def of(self, whole: Experiment) -> Experiment:
        """Cut an experiment down to this part. Its checkpoints stay, since they set how sums are rounded."""
        shown = [
            index
            for index, label in enumerate(whole.labels)
            if all(getattr(label, name) in values for name, values in self.labels.items())
        ]

        def early(times: Sequence[int]) -> Times:
            return tuple(time for time in times if time <= self.until)

        spec = whole.spec
        spec = replace(
            spec,
            scenarios=tuple(spec.scenarios[index] for index in shown),
            times=early(spec.times),
            plugin_times=early(spec.plugin_times) if self.intervals else (),
            studentized_times=early(spec.studentized_times) if self.intervals else (),
            burn_in_times=(),  # none of the paper's exhibits has a burn-in
        )
        return replace(whole, spec=spec, labels=tuple(whole.labels[index] for index in shown))


def union(*times: Times) -> Times:
    return tuple(sorted(set().union(*times)))


def _replications(scale: Scale, count: str) -> int:
    """Look up a number of replications. One that the scale does not name is a share of the sweep's.

    That share is rounded up to fill the kernel's lanes.
    """
    if count in scale.replications:
        return scale.replications[count]
    return 8 * math.ceil(_PERCENT_OF_SWEEP[count] * scale.replications["sweep"] / 800)


def chunk_ranges(settings: Settings, count: str, most: int) -> tuple[range, ...]:
    """Split the scale's `replications[count]` into jobs of at most `most` and at most `chunk_size`.

    A chunk ends wherever a smaller scale does, so that scale's work is reused.
    """
    total, size = (
        _replications(settings.scales[settings.scale], count),
        min(settings.chunk_size, max(most, 1)),
    )
    sharing = [scale for scale in settings.scales.values() if scale.shrink == settings.shrink]
    cuts = {*range(0, total, size), *(_replications(scale, count) for scale in sharing)}
    return tuple(range(start, stop) for start, stop in pairwise(sorted(cuts)) if stop <= total)


def linear_model(settings: Settings) -> SimulatedModel:
    """Build the paper's linear model from the config."""
    mean = np.broadcast_to(settings.context_mean, settings.dimension).astype(float)
    return SimulatedModel(
        "linear",
        tuple(mean.tolist()),
        sigma=settings.sigma,
        eta=settings.eta,
        alpha=settings.alpha,
        meltdown=settings.meltdown,
        eigenvalue_floor=settings.eigenvalue_floor,
    )


def scaled_burn_in(settings: Settings) -> BurnIn:
    """Return the config's burn-in, shrunk like every other number of steps at this scale."""
    burn_in = settings.extras.burn_in
    return burn_in if burn_in == "auto" else burn_in // settings.shrink


def _label(study: str, scenario: Scenario) -> Label:
    policy, model = scenario.policy, "non-degenerate" if scenario.gap else "degenerate"
    epsilon = policy.epsilon if isinstance(policy, EpsilonGreedy) else math.nan
    return Label(study, policy.name, model, str(scenario.weight), float(scenario.gap), float(epsilon))


def experiment(
    settings: Settings, count: str, spec: SimulationSpec, judged_at: Times = (), studies: Sequence[str] = ()
) -> Experiment:
    """Make an experiment of a spec, in the config's precision and with the scale's number of replications.

    `count` is its key under the scale's `replications`. `studies` names each scenario's study, which is
    otherwise `count`. `judged_at` defaults to the spec's last time.
    """
    labels = map(_label, studies or [count] * len(spec.scenarios), spec.scenarios)
    coordinates = len(spec.scenarios) * len(spec.times) * 2 * spec.model.dimension
    chunks = chunk_ranges(settings, count, _MOST_COORDINATES // coordinates)
    spec = replace(spec, precision=settings.precision)
    return Experiment(spec, tuple(labels), judged_at or spec.times[-1:], chunks)
