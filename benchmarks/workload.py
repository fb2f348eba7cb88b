"""The workflow's own experiments, resized, so that a benchmark times what the DAG runs."""

from dataclasses import replace
from pathlib import Path

from banditsgd.replication.loading import load_settings
from banditsgd.replication.simulate.experiments import groups_of, with_cells
from banditsgd.simulation.study import Study

ROOT = Path(__file__).parents[1]
SETTINGS = load_settings(ROOT, {"scale": "paper"})


def only(study: Study, group: str) -> Study:
    return with_cells(study, (pair for pair in groups_of(study) if pair[0] == group))


def ending_at(study: Study, steps: int) -> Study:
    """With one checkpoint, which keeps all that the study keeps at any."""
    return replace(study, times=(steps,), records=dict.fromkeys(study.records, ()))
