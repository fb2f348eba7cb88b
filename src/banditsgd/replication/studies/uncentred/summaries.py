"""Each arm's coverage at each mean and under each control, beside how fast that arm forgets its start."""

from dataclasses import replace

import numpy as np
import pandas as pd

from banditsgd.method.schedules import burnt_steps, step_size
from banditsgd.replication.pipeline.experiment import Run
from banditsgd.replication.pipeline.summaries import coverage
from banditsgd.replication.studies.uncentred.plan import (
    LARGE,
    MODERATE,
    ORACLE,
    UNCHANGED,
    least_eigenvalues,
)

WHOLE_PATH, BURN_IN = "plugin_coverage", "burn_in_plugin_coverage"
_KEYS = ["model", "study", "arm"]


def _forgetting(run: Run) -> pd.DataFrame:
    """For each arm, H's least eigenvalue λ, and exp(−λ·Ση_t) over the burn-in.

    That is about the share of the start's error along λ's eigenvector that is left when averaging begins.
    """
    spec = run.experiment.spec
    model, burnt = spec.model, burnt_steps(spec.burn_in, spec.times[-1])
    unit_steps = sum(step_size(step, 1.0, model.alpha, model.meltdown) for step in range(1, burnt + 1))
    rows = [
        {
            "scenario": index,
            "arm": arm,
            "eigenvalue": eigenvalue,
            "start_left": np.exp(-eigenvalue * model.of(scenario).eta * unit_steps),
        }
        for index, scenario in enumerate(spec.scenarios)
        for arm, eigenvalue in enumerate(least_eigenvalues(model, scenario))
    ]
    return run.labelled(rows)[[*_KEYS, "eigenvalue", "start_left"]]


def _with_oracle_errors(run: Run) -> Run:
    """The same run, with the limit's standard errors in place of the plug-in's after the burn-in."""
    spec = run.experiment.spec
    kept = spec.times[-1] - burnt_steps(spec.burn_in, spec.times[-1])
    errors = np.array([spec.model.oracle_deviation(one) for one in spec.scenarios])[:, None] / np.sqrt(kept)
    return replace(run, chunks=[records | {"burn_in_se": errors[None]} for records in run.chunks])


def _coverages(run: Run, level: float) -> pd.DataFrame:
    """The rows of one experiment, each with its count of divergences and its rate of forgetting."""
    rows = coverage(run, level).rows
    blown_up = rows[rows.measure == "burn_in_blown_up"].set_index(_KEYS).value.astype(int).rename("blown_up")
    rows = rows[rows.measure.isin([WHOLE_PATH, BURN_IN])].join(blown_up, on=_KEYS)
    return rows.merge(_forgetting(run), on=_KEYS).assign(mean=run.experiment.spec.model.mean[0])


def uncentred(*runs: Run, level: float) -> pd.DataFrame:
    """A row for each model, mean, control, arm and interval: with the whole path, or after the burn-in."""
    tables = []
    for run in runs:
        tables.append(own := _coverages(run, level))
        if own["mean"].iloc[0] in (MODERATE, LARGE):
            oracle = _coverages(_with_oracle_errors(run), level)
            chosen = (oracle.study == UNCHANGED) & (oracle.gap > 0) & (oracle.measure == BURN_IN)
            tables.append(oracle[chosen].assign(study=ORACLE))
    table = pd.concat(tables, ignore_index=True).rename(columns={"study": "control"})
    keys = ["model", "mean", "control", "t", "arm", "measure"]
    return table[[*keys, "value", "mcse", "replications", "blown_up", "eigenvalue", "start_left"]]
