"""The description of a study: a grid of cells, and what to measure in each.

This module imports neither Numba, pandas nor Matplotlib, so that describing a study is quick.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.policies import HodgesThompson
from banditsgd.method.schedules import burnt_steps
from banditsgd.simulation.cell import LEARNERS, SETTINGS, Cell, Matrix, plain_array
from banditsgd.simulation.general.trial import contract_breaches, try_functions
from banditsgd.simulation.grid import Label, Level, column, combinations, grids_of, label_text
from banditsgd.simulation.interval_methods import METHODS, IntervalMethod, interval_class, record_name
from banditsgd.simulation.oracle import oracle_covariance
from banditsgd.simulation.user_code import UserMethod
from banditsgd.support.checks import (
    as_builtin,
    as_whole,
    require_choice,
    require_count,
    require_number,
    suggestion,
)

# The paper has 10,000 replications of at most 2,000,000 steps.
MOST_REPLICATIONS, MOST_STEPS, MOST_WORK, MOST_TIMES = 10**6, 10**9, 10**13, 1000
_MOST_KERNEL_DIMENSION = 32  # the kernel unrolls its loops over p², so its compile time grows with that


@dataclass(frozen=True)
class Study:
    """Cells that are simulated on the same seeds. `describe` builds and checks one."""

    cells: tuple[Cell, ...]
    varied: tuple[str, ...] = ()
    labels: tuple[tuple[Label, ...], ...] = ((),)  # for each cell, a label for each varied setting
    times: tuple[int, ...] = (100_000, 200_000)
    intervals: tuple[str, ...] = ("plugin",)
    replications: int = 1000
    seed: int = 0
    level: float = 0.95
    precision: str = "double"  # of the kernel; the general engine's is always double
    engine: str = "auto"  # or the engine that must run every cell
    # The further records to keep, each with its steps, or with () for `times`. `runner` lists them.
    records: Mapping[str, tuple[int, ...]] = field(default_factory=lambda: {"regret": ()}, hash=False)

    observers: Mapping[str, UserMethod] = field(default_factory=dict, hash=False)  # the user's `intervals`
    contrasts: tuple[tuple[str, Matrix], ...] = ()

    @cached_property
    def contrast_array(self) -> Array | None:
        """The contrasts as (contrasts, arms, p), if there are any."""
        return np.array([weights for _, weights in self.contrasts]) if self.contrasts else None

    def steps_of(self, record: str) -> tuple[int, ...]:
        """List the steps at which a further record is kept."""
        return self.records[record] or self.times if record in self.records else ()

    @cached_property
    def oracle_covariances(self) -> dict[int, Array]:
        """The limiting covariance of each cell that has an oracle interval, by its position."""
        cells = enumerate(self.cells)
        return {
            index: oracle_covariance(cell) for index, cell in cells if "oracle" in self.intervals_of(cell)
        }

    def intervals_of(self, cell: Cell) -> list[str]:
        """List the study's interval methods that apply to a cell."""
        return [
            name
            for name in self.intervals
            if (
                not METHODS[name].obstacle(cell)
                if name in METHODS
                else name in (*self.observers, cell.method_name)
            )
        ]

    def unused(self, cell: Cell) -> set[str]:
        """List a cell's settings that have no effect. A user's method does its own weighting and burn-in."""
        is_all_the_users = not isinstance(cell.method, str) and not METHODS.keys() & self.intervals_of(cell)
        return cell.unused | ({"weight", "smoothing", "burn_in"} if is_all_the_users else set())

    def where(self, indices: Sequence[int]) -> str:
        """Point to some of the cells, as in " for loss=quantile". All of them need no words."""
        if len(indices) == len(self.cells):
            return ""
        for setting, labels in zip(self.varied, zip(*self.labels, strict=True), strict=True):
            chosen = dict.fromkeys(labels[index] for index in indices)
            if sum(label in chosen for label in labels) == len(indices):
                return f" for {setting}={' or '.join(map(label_text, chosen))}"
        more = f" and {len(indices) - 3} more" if len(indices) > 3 else ""
        return f" for {', '.join(f'({self.name_of(index)})' for index in indices[:3])}{more}"

    @contextmanager
    def naming(self, indices: Sequence[int]) -> Iterator[None]:
        """Add to the message of a ValueError which cells it came from."""
        try:
            yield
        except ValueError as error:
            raise ValueError(
                f"{error}{self.where(indices) and ','}{self.where(indices)}"
            ) from error.__cause__

    def name_of(self, index: int) -> str:
        """Name a cell by its labels, as in "eta=2.5, weight=ipw"."""
        pairs = zip(self.varied, self.labels[index], strict=True)
        return ", ".join(f"{setting}={label_text(label)}" for setting, label in pairs)


LEARNER_SETTINGS = ("weight", "smoothing", "burn_in", "eta", "meltdown", "use_average")
_OF_THE_STUDY = ("times", "intervals", "replications", "seed", "level", "precision", "engine", "contrasts")


def engines(study: Study) -> tuple[str, ...]:
    """Say for each cell whether the "kernel" or the "general" engine runs it."""
    if study.engine != "auto":
        return (study.engine,) * len(study.cells)
    return tuple(
        "kernel"
        if not cell.outside_kernel
        and cell.dimension <= _MOST_KERNEL_DIMENSION
        and all(interval_class(name, cell).in_kernel for name in study.intervals_of(cell))
        else "general"
        for cell in study.cells
    )


def _listed(value: Any) -> list[Any]:
    """Read a list, or one value as a list of one."""
    many = isinstance(value := as_builtin(value), Iterable) and not isinstance(value, str)
    return [as_whole(item) for item in (value if many else [value])]


def _times(given: Any) -> tuple[int, ...]:
    too_many = isinstance(given, range) and len(given[: MOST_TIMES + 1]) > MOST_TIMES
    if too_many or not 1 <= len(times := _listed(given)) <= MOST_TIMES:
        raise ValueError(f"times must list between 1 and {MOST_TIMES:,} steps")
    for time in times:
        require_count("each of times", time, 1)
    return tuple(sorted(set(times)))


def _intervals(given: Any, cells: Sequence[Cell]) -> tuple[tuple[str, ...], dict[str, UserMethod]]:
    """Name the study's interval methods, and collect the user's. A learner of the user's gives its own."""
    learners = [cell.method for cell in cells if isinstance(cell.method, UserMethod)]
    if given is None:
        ours = (cell for cell in cells if isinstance(cell.method, str))
        given = ["random-scaling" if cell.loss == "quantile" else "plugin" for cell in ours]
    elif not (given := _listed(given)):
        raise ValueError(f"intervals must name at least one of {', '.join(METHODS)}")
    entries = [entry if isinstance(entry, str) else UserMethod.of("intervals", entry) for entry in given]
    observers = [entry for entry in entries if isinstance(entry, UserMethod)]
    for name in (entry for entry in entries if isinstance(entry, str)):
        require_choice("intervals entry", name, [*METHODS, *(method.name for method in learners)])
        if name in METHODS and all(obstacles := [METHODS[name].obstacle(cell) for cell in cells]):
            raise ValueError(f"intervals: there is no {name} interval, since {obstacles[0]}")
    for method in (*observers, *learners):
        # Learners may share a name, since each is alone in its cell.
        others = [one.name for one in (*observers, *learners) if one.name != method.name]
        others += [one.name for one in observers if one != method]
        if record_name(method.name, "") in [record_name(name, "") for name in (*METHODS, *LEARNERS, *others)]:
            raise ValueError(f"two methods are named {method.name!r}: give yours another `name`")
    names = (entry if isinstance(entry, str) else entry.name for entry in (*entries, *learners))
    return tuple(dict.fromkeys(names)), {method.name: method for method in observers}


def _contrasts(given: Any, cells: Sequence[Cell]) -> tuple[tuple[str, Matrix], ...]:
    if given is None:
        return ()
    if not isinstance(given, Mapping):
        raise ValueError(
            "contrasts must map names to arrays shaped like theta, as in {'effect': [[1], [-1]]}"
        )
    found = tuple((str(name), plain_array(f"the contrast {name!r}", c, "start")) for name, c in given.items())
    for name, weights in found:
        if name == "all" or name.isdigit():
            raise ValueError(f"the contrast {name!r} needs another name, since the column `arm` has that one")
        if not np.any(weights):
            raise ValueError(f"the contrast {name!r} is all zeros")
        for shape in {cell.shape for cell in cells} - {np.shape(weights)}:
            raise ValueError(
                f"the contrast {name!r} must have the shape of theta, {shape}, not {np.shape(weights)}"
            )
    return found


def check(study: Study) -> None:
    """Refuse a study that is too large, or whose settings conflict."""
    require_count("replications", study.replications, 1)
    require_count("seed", study.seed, 0)
    require_number("level", study.level, 0, 1)
    require_choice("precision", study.precision, ("single", "double"))
    for name, value, limit in (
        ("replications", study.replications, MOST_REPLICATIONS),
        ("the last of times", study.times[-1], MOST_STEPS),
        ("cells × replications × steps", len(study.cells) * study.replications * study.times[-1], MOST_WORK),
    ):
        if value > limit:
            raise ValueError(f"{name} is above the limit of {limit:,}")
    for index, (cell, engine) in enumerate(zip(study.cells, engines(study), strict=True)):
        if burnt_steps(cell.burn_in, study.times[0]) >= study.times[0]:
            raise ValueError(f"a burn_in of {cell.burn_in} leaves nothing of {study.times[0]} steps")
        if engine == "general" and type(cell.policy) is HodgesThompson:
            raise ValueError("policy: hodges-thompson runs only in the kernel, which this study does not fit")
        if engine == "kernel" and (outside := cell.outside_kernel):
            raise ValueError(f"the kernel does not implement this {' or '.join(outside)}")
        with study.naming([index]):
            try_functions(cell, list(study.observers.values()), study.times[0])


def require_few_estimates(study: Study, limit: int) -> None:
    """Refuse a study that would give more than `limit` rows of estimates."""
    coefficients = sum(math.prod(cell.shape) * len(study.intervals_of(cell)) for cell in study.cells)
    if (count := study.replications * len(study.times) * coefficients) > limit:
        raise ValueError(
            f"replications × times × intervals × coefficients, over all cells, gives {count:,} estimates, "
            f"above the limit of {limit:,}"
        )


def describe(**settings: Any) -> Study:
    """Build a study from its settings, or raise a ValueError that names the setting at fault.

    `vary` is {setting: values}, with the first key slowest, a list of such grids, or a data frame of cells.
    The values are a list, or {label: value}. A varied setting overrides the one given beside it.
    """
    known = [*SETTINGS, *_OF_THE_STUDY, "vary"]
    for name in settings:
        if name not in known:
            hint = "Did you mean 'times'?" if name == "steps" else suggestion(name, known)
            raise ValueError(f"unknown setting {name!r}. {hint}")
    grid = combinations(settings.get("vary"))
    shared = {name: value for name, value in settings.items() if name in SETTINGS}
    cells = tuple(Cell(**shared | {name: level.value for name, level in one.items()}) for one in grid)
    varied = tuple(dict.fromkeys(name for one in grid for name in one))
    columns = [
        column(
            name, [one.get(name, Level(getattr(cell, name))) for one, cell in zip(grid, cells, strict=True)]
        )
        for name in varied
    ]
    others = {name: as_whole(value) for name, value in settings.items() if name in _OF_THE_STUDY}
    others["times"] = _times(settings.get("times", Study.times))
    others["intervals"], others["observers"] = _intervals(settings.get("intervals"), cells)
    others["contrasts"] = _contrasts(settings.get("contrasts"), cells)
    require_choice("engine", settings.get("engine", "auto"), ("auto", "general"))
    labels = tuple(tuple(labels[index] for labels in columns) for index in range(len(cells)))
    study = Study(cells, varied, labels, **others)
    ((repeated, count),) = Counter(labels).most_common(1)
    if count > 1:
        raise ValueError(f"vary repeats the combination {study.name_of(labels.index(repeated))}")
    if study.contrasts and not any(
        METHODS.get(name, IntervalMethod).has_covariance for name in study.intervals
    ):
        raise ValueError(f"contrasts need a covariance, which {' and '.join(study.intervals)} cannot give")
    check(study)
    return study


def ignored_settings(study: Study, settings: Mapping[str, Any]) -> dict[str, str]:
    """Find the settings that were given or varied but have no effect, each with a sentence that says so."""
    grids, found = grids_of(settings.get("vary")), {}
    for name in SETTINGS:
        is_given = settings.get(name) is not None
        if (is_given or name in study.varied) and all(name in study.unused(cell) for cell in study.cells):
            found[name] = f"{name} has no effect with the other settings"
        elif is_given and all(name in grid for grid in grids):
            found[name] = f"{name} has no effect beside vary, which sets {name} in every cell"
    return found


def cautions(study: Study, settings: Mapping[str, Any]) -> list[str]:
    """Say where the study that `settings` describe may not be the one that was meant."""
    found = list(ignored_settings(study, settings).values())
    for grid in grids_of(settings.get("vary")):
        names = [list(values) for values in grid.values() if isinstance(values, Mapping)]
        if len(names) > 1 and len(names[0]) > 1 and all(own == names[0] for own in names):
            found.append(
                f"vary runs every combination of {' and '.join(grid)}, although their values have the same "
                "names. For a cell from each row of a data frame, pass the frame itself and not its to_dict()"
            )
    for name in (name for name in LEARNER_SETTINGS if name not in ignored_settings(study, settings)):
        idle = [cell for cell in study.cells if cell.method != "sgd" and name in study.unused(cell)]
        for cell in idle:
            is_varied = len({repr(getattr(one, name)) for one in idle if one.method == cell.method}) > 1
            if is_varied or (name in settings and cell.method != "newton"):
                found.append(f"{name} has no effect on the method {cell.method_name!r}")
    for index, cell in enumerate(study.cells):
        with study.naming([index]):
            found += contract_breaches(cell)
    return list(dict.fromkeys(found))
