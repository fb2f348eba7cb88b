"""The workflow's own experiments, resized, so that a benchmark times what the DAG runs."""

from dataclasses import replace
from pathlib import Path

from banditsgd.replication.plan.experiments import experiments
from banditsgd.replication.plan.loading import load_settings
from banditsgd.simulation.design import Design

ROOT = Path(__file__).parents[1]


SETTINGS = load_settings(ROOT, {"scale": "paper"})
EXPERIMENTS = experiments(SETTINGS)


def studies(experiment: str, *kept: str) -> Design:
    """An experiment with the scenarios of some studies only."""
    design, labels = EXPERIMENTS[experiment].design, EXPERIMENTS[experiment].labels
    pairs = zip(design.scenarios, labels, strict=True)
    return replace(design, scenarios=tuple(scenario for scenario, label in pairs if label.study in kept))


def ending_at(design: Design, steps: int) -> Design:
    """With one checkpoint, which keeps all that the design keeps at any."""
    kinds = ("times", "plugin_times", "studentized_times", "burn_in_times")
    return replace(design, **{kind: (steps,) for kind in kinds if getattr(design, kind)})
