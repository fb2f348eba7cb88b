"""The workflow's own experiments, resized, so that a benchmark times what the DAG runs."""

from dataclasses import replace
from pathlib import Path

from banditsgd.replication.graph import Graph
from banditsgd.replication.pipeline.loading import load_settings
from banditsgd.simulation.spec import SimulationSpec

ROOT = Path(__file__).parents[1]


SETTINGS = load_settings(ROOT, {"scale": "paper"})
EXPERIMENTS = Graph(SETTINGS, ROOT).experiments


def studies(experiment: str, *kept: str) -> SimulationSpec:
    """An experiment with the scenarios of some studies only."""
    spec, labels = EXPERIMENTS[experiment].spec, EXPERIMENTS[experiment].studies
    pairs = zip(spec.scenarios, labels, strict=True)
    return replace(spec, scenarios=tuple(scenario for scenario, label in pairs if label in kept))


def ending_at(spec: SimulationSpec, steps: int) -> SimulationSpec:
    """With one checkpoint, which keeps all that the spec keeps at any."""
    kinds = ("times", "plugin_times", "studentized_times", "burn_in_times")
    return replace(spec, **{kind: (steps,) for kind in kinds if getattr(spec, kind)})
