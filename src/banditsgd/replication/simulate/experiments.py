"""The paper's experiments, each a `Study` in the settings of `banditsgd.simulate`.

The config gives whatever an experiment does not set. `records` asks for more than the intervals, by the names
that `simulation.runner` lists.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, product, starmap
from typing import Any

from banditsgd.method.policies import EpsilonGreedy, Policy
from banditsgd.method.weights import WEIGHTS
from banditsgd.replication.settings import Replicated, Settings, Times
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.grid import Label
from banditsgd.simulation.study import Study, check

_MOST_COORDINATES = 7_000_000  # of θ̄ in one chunk, which bounds a job's memory whatever `chunk_size` is
Grid = Mapping[str, Any]  # settings of `simulate`, and perhaps a "group"
# The config's top-level settings that are also a study's.
_SHARED = (
    "seed level precision dimension context_mean sigma tau gap eta alpha meltdown start_variance epsilon"
)
_HALVINGS = 14  # of the horizon, down to the first steps, in which the policy still changes
STARTS = {"random": "random start", "truth": "start at θ*"}  # the first reproduces the tables
# The control, "uniform", plays the arms at random, so its data are not adaptive.
DESIGN_SETTINGS: dict[str, Grid] = {
    "vanilla": {"weight": "vanilla"},
    "sqrt_ipw": {"weight": "sqrt-ipw"},
    "uniform": {"weight": "vanilla", "policy": "epsilon-greedy", "epsilon": 1},
}
SMALL_GAP = 0.2
LABELS = ("group", "policy", "model", "weight", "gap", "epsilon", "burn_in")  # that start a summary's rows


def union(*times: Times) -> Times:
    return tuple(sorted(set().union(*times)))


def study_defaults(settings: Settings) -> dict[str, Any]:
    """Select the config's top-level settings that are the defaults of every experiment and study."""
    return {name: getattr(settings, name) for name in (*_SHARED.split(), "eigenvalue_floor")}


def _labels(group: str, cell: Cell) -> tuple[Label, ...]:
    policy, model = cell.rule, "non-degenerate" if cell.gap else "degenerate"
    assert isinstance(policy, Policy)
    epsilon = float(policy.epsilon) if isinstance(policy, EpsilonGreedy) else math.nan
    return group, policy.name, model, str(cell.weight), cell.gap, epsilon, cell.burn_in


def with_cells(study: Study, groups: Iterable[tuple[str, Cell]]) -> Study:
    """Give the study other cells, each under the name of its group."""
    pairs = list(dict.fromkeys(groups))
    return replace(study, cells=tuple(cell for _, cell in pairs), labels=tuple(starmap(_labels, pairs)))


def groups_of(study: Study) -> list[tuple[str, Cell]]:
    """List an experiment's cells, each with the name of its group."""
    return [(str(labels[0]), cell) for labels, cell in zip(study.labels, study.cells, strict=True)]


def experiment(
    settings: Settings,
    grids: Iterable[Grid],
    times: Times,
    intervals: Sequence[str] = (),
    records: Mapping[str, Times] | None = None,
    **shared: Any,
) -> Study:
    """Describe a study for the kernel, with every combination of the settings that a grid gives as lists.

    The first changes slowest. A grid's "group" names its cells in the summaries. The settings in `shared`
    are those of every grid.
    """
    defaults = study_defaults(settings)
    own = {name: defaults.pop(name) for name in ("seed", "level", "precision")}
    groups = []
    for grid in grids:
        grid = {**grid, **shared}
        grid |= {name: value for name, value in defaults.items() if name not in grid}
        group = grid.pop("group", "")
        if grid.get("loss") != "quantile":
            del grid["tau"]  # so that changing it reruns no linear experiment
        for values in product(*(value if isinstance(value, list) else [value] for value in grid.values())):
            groups.append((group, Cell(**dict(zip(grid, values, strict=True)))))
    study = Study(
        (), LABELS, times=times, intervals=tuple(intervals), records=records or {}, engine="kernel", **own
    )
    check(study := with_cells(study, groups))
    return study


def both_models(settings: Settings, group: str, **more: object) -> Grid:
    """Describe the paper's usual grid: each weight, with unequal and with equal arms."""
    return {"group": group, "gap": [settings.gap, 0], "weight": list(WEIGHTS), **more}


def paths_at(times: Times) -> dict[str, Times]:
    """Ask for the records that `aggregate.summaries.paths` reads."""
    return dict.fromkeys(("path", "regret", "imbalance"), times)


def linear_cell(settings: Settings) -> Cell:
    """Give the first cell of Table B.1, whose model other runs borrow."""
    return experiment(settings, [{}], times=(1,)).cells[0]


def one_step(settings: Settings) -> Study:
    """Describe the least study that makes the kernel compile."""
    cells = (Cell(dimension=settings.dimension),)
    return Study(cells, times=(1,), precision=settings.precision, engine="kernel")


def linear(settings: Settings) -> Study:
    """Tables B.1 to B.3 and their figures: modified ε-greedy and the exponential policy."""
    steps = settings.steps
    return experiment(
        settings,
        [
            both_models(settings, "greedy", policy="modified-epsilon-greedy"),
            both_models(settings, "exponential", policy="exponential", floor=settings.exponential_floor),
        ],
        burn_in=[0, settings.burn_in],
        times=steps.linear_tables,
        intervals=["oracle", "plugin"],
        records=paths_at(union(steps.linear_tables, steps.transition, steps.grid))
        | {"studentized": steps.linear_tables[-1:]},
    )


def early_steps(settings: Settings) -> Study:
    """Figure B.12: Table B.2's cells at times that double. In `linear` those would change the rounding."""
    times = tuple(sorted({max(settings.steps.grid[-1] >> halvings, 2) for halvings in range(_HALVINGS + 1)}))
    grid = {"group": "greedy", "gap": 0, "weight": list(WEIGHTS)}
    return experiment(settings, [grid], times=times[-1:], records=paths_at(times))


def sweep(settings: Settings) -> Study:
    """Figures 3 and I.1: both ε-greedy policies, over a grid of gaps between the arms."""
    gaps = sorted({*settings.heatmap_gaps.near, *settings.heatmap_gaps.far})
    grid = {"policy": ["epsilon-greedy", "modified-epsilon-greedy"], "gap": gaps, "weight": "sqrt-ipw"}
    return experiment(settings, [grid], times=settings.steps.grid, intervals=["plugin"])


def quantile(settings: Settings) -> Study:
    """Table B.4 and Figures B.3 to B.5."""
    steps = settings.steps
    return experiment(
        settings,
        [both_models(settings, "greedy")],
        loss="quantile",
        burn_in=[0, settings.burn_in],
        times=steps.quantile_tables,
        intervals=["oracle", "random-scaling"],
        records={"path": union(steps.quantile_early, steps.quantile_tables[-1:])},
    )


def remainder(
    settings: Settings, loss: str, designs: Iterable[str] = tuple(DESIGN_SETTINGS), early: Times = ()
) -> Study:
    """The Bahadur remainder for each design from each start, in groups named START_DESIGN."""
    variances = {"random": settings.start_variance, "truth": 0}
    grids = [
        {"group": f"{start}_{design}", "start_variance": variances[start], **DESIGN_SETTINGS[design]}
        for start, design in product(STARTS, designs)
    ]
    times = union(early, settings.steps.remainder_fit)
    return experiment(settings, grids, loss=loss, times=times, records={"leading_mean": ()})


def remainder_small_gap(settings: Settings) -> Study:
    """The remainder from θ* with close arms, where more actions differ from those of θ*'s policy."""
    grids = [{"group": f"small_gap_{weight}", "weight": weight} for weight in ("vanilla", "ipw")]
    times, records = settings.steps.remainder_fit, {"leading_mean": ()}
    return experiment(settings, grids, times, records=records, gap=SMALL_GAP, start_variance=0)


def bahadur(settings: Settings) -> Study:
    """Figure B.11: the linear loss with vanilla weights, at earlier times too."""
    return remainder(settings, "linear", ["vanilla"], settings.steps.remainder_early)


def split_replications(settings: Settings, counts: Replicated | Mapping[Any, int], most: int) -> list[range]:
    """Split this scale's replications into chunks of at most `most` and at most `chunk_size`.

    `counts` has each scale's count, or is its key under `replications`. A chunk ends wherever a smaller scale
    does, so that scale's work is reused.
    """
    if isinstance(counts, str):
        counts = {name: scale.replications[counts] for name, scale in settings.scales.items()}
    total, size = counts[settings.scale], min(settings.chunk_size, max(most, 1))
    sharing = (count for scale, count in counts.items() if settings.scales[scale].shrink == settings.shrink)
    cuts = sorted({*range(0, total, size), *sharing})
    return [range(start, stop) for start, stop in pairwise(cuts) if stop <= total]


def in_chunks(settings: Settings, study: Study, count: Replicated) -> tuple[Study, list[range]]:
    """Give an experiment this scale's `replications[count]`, and split them into chunks."""
    steps = len(study.times) + len(study.steps_of("path"))
    coordinates = len(study.cells) * steps * 2 * settings.dimension
    chunks = split_replications(settings, count, _MOST_COORDINATES // coordinates)
    return replace(study, replications=settings.replications[count]), chunks


def as_simulated(study: Study) -> Study:
    """Leave out what a chunk does not depend on, so that scales and levels share their chunks."""
    return replace(study, replications=1, level=Study.level)
