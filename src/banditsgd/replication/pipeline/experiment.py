"""An experiment of the paper or of ours: grids in the settings of `simulate`, run on shared draws."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import pandas as pd

from banditsgd.method.arithmetic import Array
from banditsgd.method.policies import EpsilonGreedy
from banditsgd.method.schedules import BurnIn
from banditsgd.method.weights import WEIGHTS
from banditsgd.replication.pipeline.settings import Replicated, Settings, Times
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.measures import blown_up
from banditsgd.simulation.spec import Records, SimulatedModel, SimulationSpec
from banditsgd.simulation.study import describe, kernel_spec

_MOST_COORDINATES = 7_000_000  # of θ̄ in one chunk, which bounds a job's memory whatever `chunk_size` is
# The config's top-level settings that are also a study's.
_SHARED = (
    "seed level precision dimension context_mean sigma tau gap eta alpha meltdown start_variance epsilon"
)

# Settings of `simulate`. Each combination of those given as lists is run, and "study" labels the results.
Grid = Mapping[str, Any]


@dataclass(frozen=True)
class Experiment:
    """Scenarios with one model, horizon and number of replications, which share their draws."""

    name: str
    spec: SimulationSpec
    studies: tuple[str, ...]  # each scenario's label
    judged_at: Times  # the times of its tables or fit
    chunks: tuple[range, ...]  # the replications of each job

    @property
    def replications(self) -> int:
        return sum(map(len, self.chunks))

    @property
    def labels(self) -> pd.DataFrame:
        """The columns that name each scenario in a summary."""
        return pd.DataFrame(
            {
                "study": study,
                "policy": one.policy.name,
                "model": "non-degenerate" if one.gap else "degenerate",
                "weight": str(one.weight),
                "gap": float(one.gap),
                "epsilon": float(one.policy.epsilon) if isinstance(one.policy, EpsilonGreedy) else math.nan,
            }
            for study, one in zip(self.studies, self.spec.scenarios, strict=True)
        )


@dataclass(frozen=True)
class Run:
    """What a summary is made from: an experiment and its chunks."""

    experiment: Experiment
    chunks: Iterable[Records]

    @property
    def facts(self) -> tuple[int, Times, float]:
        """What every summary holds beside its rows, in the order of `Simulated`'s fields."""
        experiment = self.experiment
        return experiment.replications, experiment.judged_at, experiment.spec.model.divergence_distance

    def diverged(self, error: Array) -> Array:
        return blown_up(error, self.experiment.spec.model.divergence_distance)

    def labelled(self, rows: Sequence[Mapping[str, object]]) -> pd.DataFrame:
        """Make a table of the rows, with each one's scenario given by its labels in place of its number."""
        frame = self.experiment.labels.merge(pd.DataFrame(rows), left_index=True, right_on="scenario")
        return frame.drop(columns="scenario").reset_index(drop=True)


@dataclass(frozen=True)
class Part:
    """The part of an experiment that one figure or table shows."""

    labels: Mapping[str, Collection[object]]  # the values that it shows, for some of the experiment's labels
    until: float = math.inf  # the last step that it shows
    intervals: bool = True  # whether it needs standard errors or studentized errors, and so Ĥ and Ŝ

    def of(self, whole: Experiment) -> Experiment:
        """Cut an experiment down to this part. Its checkpoints stay, since they set how sums are rounded."""
        spec, labels = whole.spec, whole.labels
        shown = labels.index[labels[list(self.labels)].isin(dict(self.labels)).all(axis=1)]

        def early(times: Sequence[int]) -> Times:
            return tuple(time for time in times if time <= self.until)

        spec = replace(
            spec,
            scenarios=tuple(spec.scenarios[index] for index in shown),
            times=early(spec.times),
            plugin_times=early(spec.plugin_times) if self.intervals else (),
            studentized_times=early(spec.studentized_times) if self.intervals else (),
            burn_in_times=(),  # none of the paper's exhibits has a burn-in
        )
        return replace(whole, spec=spec, studies=tuple(whole.studies[index] for index in shown))


def union(*times: Times) -> Times:
    return tuple(sorted(set().union(*times)))


def study_defaults(settings: Settings) -> dict[str, Any]:
    """Select the config's top-level settings that are the defaults of every experiment and study."""
    return {name: getattr(settings, name) for name in (*_SHARED.split(), "eigenvalue_floor")}


def both_models(settings: Settings, study: str, **more: object) -> Grid:
    """Describe the paper's usual grid: each weight, with unequal and with equal arms."""
    return {"study": study, "gap": [settings.gap, 0], "weight": list(WEIGHTS), **more}


def linear_model(settings: Settings) -> SimulatedModel:
    return experiment(settings, "", "linear", [{}], (1,)).spec.model


def scaled_burn_in(settings: Settings) -> BurnIn:
    """Return the config's burn-in, shrunk like every other number of steps at this scale."""
    burn_in = settings.extras.burn_in
    return burn_in if burn_in == "auto" else burn_in // settings.shrink


def split_replications(settings: Settings, counts: Mapping[Any, int], most: int) -> tuple[range, ...]:
    """Split this scale's count of replications into jobs of at most `most` and at most `chunk_size`.

    `counts` has each scale's. A chunk ends wherever a smaller scale does, so that scale's work is reused.
    """
    total, size = counts[settings.scale], min(settings.chunk_size, max(most, 1))
    sharing = (count for scale, count in counts.items() if settings.scales[scale].shrink == settings.shrink)
    cuts = sorted({*range(0, total, size), *sharing})
    return tuple(range(start, stop) for start, stop in pairwise(cuts) if stop <= total)


def chunk_ranges(settings: Settings, count: Replicated, most: int) -> tuple[range, ...]:
    """Split the scale's `replications[count]` into jobs."""
    counts = {name: scale.replications[count] for name, scale in settings.scales.items()}
    return split_replications(settings, counts, most)


def with_scenarios(
    settings: Settings,
    name: str,
    count: Replicated,
    spec: SimulationSpec,
    studies: Sequence[str],
    judged_at: Times,
) -> Experiment:
    """Make an experiment of a spec that is at hand."""
    coordinates = len(spec.scenarios) * len(spec.times) * 2 * spec.model.dimension
    chunks = chunk_ranges(settings, count, _MOST_COORDINATES // coordinates)
    return Experiment(name, spec, tuple(studies), judged_at or spec.times[-1:], chunks)


def experiment(
    settings: Settings,
    name: str,
    count: Replicated,
    grids: Iterable[Grid],
    times: Times,
    judged_at: Times = (),
    /,
    **kept: Any,
) -> Experiment:
    """Describe an experiment by its grids. `count` is its key under the scale's `replications`.

    The estimates are kept at `times`, and `kept` names what else is, as `SimulationSpec` does. `judged_at`
    defaults to the last time.
    """
    cells: list[Cell] = []
    studies = []
    for grid in grids:
        vary = {key: values for key, values in grid.items() if isinstance(values, list)}
        fixed = {key: value for key, value in {**study_defaults(settings), **grid}.items() if key not in vary}
        label = fixed.pop("study", name)
        if fixed.get("loss") != "quantile":
            del fixed["tau"]  # so that changing it reruns no linear experiment
        study = describe(**fixed, vary=vary or None, times=times)
        cells += study.cells
        studies += [label] * len(study.cells)
    spec = kernel_spec(replace(study, cells=tuple(cells)), **kept)
    return with_scenarios(settings, name, count, spec, studies, judged_at)
