"""What an experiment is, and the parts that each is built from."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from banditsgd.method.policies import Policy
from banditsgd.method.schedules import BurnIn
from banditsgd.replication.plan.settings import Settings, Times
from banditsgd.simulation.design import Design, Model, Scenario

_MOST_COORDINATES = 7_000_000  # of θ̄ in one chunk, which bounds a job's memory whatever `chunk_size` is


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

    design: Design
    labels: tuple[Label, ...]  # of the design's scenarios
    judged_at: Times  # the times of its tables or fit
    chunks: tuple[range, ...]  # the replications of each job

    @property
    def replications(self) -> int:
        return sum(map(len, self.chunks))


Member = tuple[Label, Scenario]


def union(*times: Times) -> Times:
    return tuple(sorted(set().union(*times)))


def chunk_ranges(settings: Settings, count: str, most: int) -> tuple[range, ...]:
    """The scale's `replications[count]`, in jobs of at most `most` and at most `chunk_size`.

    A chunk ends wherever a smaller scale does, so that scale's work is reused.
    """
    total, size = settings.replications[count], min(settings.chunk_size, max(most, 1))
    sharing = [scale for scale in settings.scales.values() if scale.shrink == settings.shrink]
    cuts = {*range(0, total, size), *(scale.replications[count] for scale in sharing)}
    return tuple(range(start, stop) for start, stop in pairwise(sorted(cuts)) if stop <= total)


def linear_model(settings: Settings) -> Model:
    mean = np.broadcast_to(settings.context_mean, settings.dimension).astype(float)
    return Model(
        "linear",
        tuple(mean.tolist()),
        sigma=settings.sigma,
        eta=settings.eta,
        alpha=settings.alpha,
        meltdown=settings.meltdown,
        eigenvalue_floor=settings.eigenvalue_floor,
    )


def scaled_burn_in(settings: Settings) -> BurnIn:
    burn_in = settings.extras.burn_in
    return burn_in if burn_in == "auto" else burn_in // settings.shrink


def member(study: str, policy: Policy, weight: str | float, gap: float, start_variance: float) -> Member:
    model, epsilon = "non-degenerate" if gap else "degenerate", float(getattr(policy, "epsilon", "nan"))
    label = Label(study, policy.name, model, str(weight), float(gap), epsilon)
    return label, Scenario(policy, weight, gap, start_variance)


def experiment(
    settings: Settings,
    count: str,
    model: Model,
    members: Sequence[Member],
    *,
    judged_at: Times,
    times: Times,
    plugin_times: Times = (),
    studentized_times: Times = (),
    burn_in_times: Times = (),
    leading_term: bool = False,
) -> Experiment:
    """`count` is its key under the scale's `replications`. `Design` says what is kept at which times."""
    labels, scenarios = zip(*members, strict=True)
    design = Design(
        model,
        scenarios,
        settings.seed,
        times,
        plugin_times=plugin_times,
        studentized_times=studentized_times,
        burn_in_times=burn_in_times,
        burn_in=scaled_burn_in(settings) if burn_in_times else 0,
        leading_term=leading_term,
    )
    coordinates = len(scenarios) * len(times) * 2 * model.dimension
    return Experiment(
        design, labels, judged_at, chunk_ranges(settings, count, _MOST_COORDINATES // coordinates)
    )
