"""The experiments that test the settings which we recovered from the paper's tables."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from banditsgd.method.weights import WEIGHTS
from banditsgd.replication.settings import Settings
from banditsgd.replication.simulate.experiments import (
    experiment,
    groups_of,
    linear,
    paths_at,
    quantile,
    union,
    with_cells,
)
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.seeds import start_noise
from banditsgd.simulation.study import Study

ETA, VARIANCE, BOTH, GAP, FIXED = "η", "start variance", "η and start variance", "gap", "fixed start"
FITTED, HELD_OUT = "B.1-B.3", "B.4"  # the tables that the settings were and were not fitted to
# Multiples of the values in use. A wider start and a longer step partly cancel, so they also move together.
FACTORS = {
    ETA: (0.8, 0.9, 0.96, 1.1, 1.2),
    VARIANCE: (0.8, 0.9, 1.1, 1.2),
    BOTH: (0.8, 0.9, 1.1, 1.2),
    GAP: (0.9, 0.97, 1.03, 1.1),
}
_FIRST_HORIZONS = (20_000, 80_000)


@dataclass(frozen=True)
class Variation:
    """The cells of the paper's tables with one recovered setting changed."""

    setting: str
    factor: float  # of the value in use; NaN for a fixed start
    name: str
    cells: tuple[Cell, ...]  # one for each of the tables' own, in their order


def without_burn_in(study: Study) -> Study:
    """Keep the cells that the paper's tables show."""
    return with_cells(study, (pair for pair in groups_of(study) if not pair[1].burn_in))


def _scaled(cells: Sequence[Cell], setting: str, factor: float) -> Variation:
    """Multiply one setting, or η and the start's variance together, by `factor`."""
    moved = {ETA: ["eta"], VARIANCE: ["start_variance"], BOTH: ["eta", "start_variance"], GAP: ["gap"]}[
        setting
    ]
    cells = tuple(replace(cell, **{name: getattr(cell, name) * factor for name in moved}) for cell in cells)
    values = ", ".join(f"{getattr(cells[0], name):.4g}" for name in moved)
    return Variation(setting, factor, f"({values})" if setting == BOTH else values, cells)


def _fixed_starts(cells: Sequence[Cell], seed: int) -> list[Variation]:
    """Replace the random start by zero, and by one draw as far from θ* as it is on average."""
    draw = start_noise(seed, 0, cells[0].dimension)
    draw = draw / np.sqrt((draw**2).mean(axis=1, keepdims=True))
    starts: dict[str, Callable[[Cell], Any]] = {
        "zero": lambda cell: np.zeros_like(draw),
        "one draw": lambda cell: cell.truth + math.sqrt(cell.start_variance) * draw,
    }
    return [
        Variation(FIXED, math.nan, name, tuple(replace(cell, start=start(cell)) for cell in cells))
        for name, start in starts.items()
    ]


def variations(tables: Study) -> list[Variation]:
    """List every variation of the cells that have no burn-in. Factor 1 gives the settings in use."""
    cells = without_burn_in(tables).cells
    scaled = [
        _scaled(cells, setting, factor)
        for setting, factors in FACTORS.items()
        for factor in sorted([*factors, 1.0])
    ]
    return [*scaled, *_fixed_starts(cells, tables.seed)]


def _varied(tables: Study) -> Study:
    """Give the tables' experiment every cell that some variation needs."""
    return with_cells(tables, (("", cell) for variation in variations(tables) for cell in variation.cells))


def fitted(settings: Settings) -> Study:
    """Every variation of Tables B.1 to B.3, to which the settings were fitted."""
    steps = settings.steps
    records = paths_at(union(steps.linear_tables, steps.transition, steps.grid[:1]))
    return replace(_varied(linear(settings)), records=records)


def held_out(settings: Settings) -> Study:
    """Every variation of Table B.4, at its first horizon."""
    times = settings.steps.quantile_tables[:1]
    return replace(_varied(quantile(settings)), times=times, intervals=("oracle",), records={})


def first_version(settings: Settings) -> Study:
    """The table of the paper's first version: its policy and horizons, with the recovered settings."""
    times = tuple(sorted({max(time // settings.shrink, 1) for time in _FIRST_HORIZONS}))
    grid = {"policy": "epsilon-greedy", "weight": list(WEIGHTS)}
    return experiment(settings, [grid], times, intervals=["oracle", "plugin"])
