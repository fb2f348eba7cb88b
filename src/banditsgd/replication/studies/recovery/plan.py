"""What `extra-recovery` simulates: the scenarios of the paper's tables, with the recovered settings moved."""

import math
from dataclasses import dataclass, replace

import numpy as np

from banditsgd.replication.pipeline.experiment import Experiment, union, with_scenarios
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.simulation.draws import start_noise
from banditsgd.simulation.spec import Scenario, SimulationSpec

ETA, VARIANCE, BOTH, GAP, FIXED = "η", "start variance", "η and start variance", "gap", "fixed start"
FITTED, HELD_OUT = "B.1-B.3", "B.4"  # the tables that the settings were and were not fitted to
# Multiples of the values in use. A wider start and a longer step partly cancel, so they also move together.
FACTORS = {
    ETA: (0.8, 0.9, 0.96, 1.1, 1.2),
    VARIANCE: (0.8, 0.9, 1.1, 1.2),
    BOTH: (0.8, 0.9, 1.1, 1.2),
    GAP: (0.9, 0.97, 1.03, 1.1),
}


@dataclass(frozen=True)
class Variation:
    """The tables' scenarios with one recovered setting changed."""

    setting: str
    factor: float  # of the value in use; NaN for a fixed start
    name: str
    scenarios: tuple[Scenario, ...]  # one for each of the tables' own, in their order


def _scaled(tables: SimulationSpec, setting: str, factor: float) -> Variation:
    """Multiply one setting, or η and the start's variance together, by `factor`."""
    moves = {name: factor if setting in (name, BOTH) else 1.0 for name in (ETA, VARIANCE)}
    scenarios = tuple(
        replace(
            scenario,
            eta=None if moves[ETA] == 1 else tables.model.eta * moves[ETA],
            start_variance=scenario.start_variance * moves[VARIANCE],
            gap=scenario.gap * (factor if setting == GAP else 1.0),
        )
        for scenario in tables.scenarios
    )
    eta, variance = f"{tables.model.eta * moves[ETA]:.4g}", f"{scenarios[0].start_variance:.4g}"
    names = {ETA: eta, VARIANCE: variance, BOTH: f"({eta}, {variance})", GAP: f"{scenarios[0].gap:.4g}"}
    return Variation(setting, factor, names[setting], scenarios)


def _fixed_starts(tables: SimulationSpec) -> list[Variation]:
    """Replace the random start by zero, and by one draw as far from θ* as it is on average."""
    model = tables.model
    draw = start_noise(tables.seed, 0, model.dimension)
    draw = draw / np.sqrt((draw**2).mean(axis=1, keepdims=True))
    starts = {
        "zero": [np.zeros_like(draw) for _ in tables.scenarios],
        "one draw": [model.truth(s.gap) + math.sqrt(s.start_variance) * draw for s in tables.scenarios],
    }
    return [
        Variation(
            FIXED,
            math.nan,
            name,
            tuple(
                replace(scenario, start=tuple(map(tuple, start.tolist())))
                for scenario, start in zip(tables.scenarios, points, strict=True)
            ),
        )
        for name, points in starts.items()
    ]


def variations(tables: SimulationSpec) -> list[Variation]:
    """List every variation. The settings in use stand at factor 1 of each setting."""
    scaled = [
        _scaled(tables, setting, factor)
        for setting, factors in FACTORS.items()
        for factor in sorted([*factors, 1.0])
    ]
    return [*scaled, *_fixed_starts(tables)]


def varied(tables: SimulationSpec) -> tuple[Scenario, ...]:
    """List every scenario that some variation needs, once."""
    return tuple(dict.fromkeys(s for variation in variations(tables) for s in variation.scenarios))


def recovery_experiments(
    settings: Settings, linear: SimulationSpec, quantile: SimulationSpec
) -> tuple[Experiment, Experiment]:
    """Plan the variations of the fitted Tables B.1-B.3, and of the held-out Table B.4."""
    tables, first = settings.steps.linear_tables, settings.steps.quantile_tables[:1]
    fitted = replace(
        linear,
        scenarios=varied(linear),
        times=union(tables, settings.steps.transition, settings.steps.grid[:1]),
        studentized_times=(),
        burn_in_times=tables[-1:],
        burn_in_plugin=False,
        random_scaling=False,
    )
    held_out = replace(quantile, scenarios=varied(quantile), times=first, burn_in_times=())
    return (
        with_scenarios(
            settings, "recovery", "recovery", fitted, ["recovery"] * len(fitted.scenarios), tables
        ),
        with_scenarios(
            settings, "held-out", "held_out", held_out, ["held-out"] * len(held_out.scenarios), first
        ),
    )
