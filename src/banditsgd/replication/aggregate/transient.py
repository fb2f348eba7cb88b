"""The summaries of `simulate.transient`: coverage by formula, closed-form lengths, and uncentred features."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from banditsgd.method.intervals import normal_critical_value
from banditsgd.method.schedules import burnt_steps, step_size
from banditsgd.method.theory.second_moments import second_moments
from banditsgd.replication.aggregate.summaries import Coverage, both_arms, burn_in_of, coverage, labels
from banditsgd.replication.settings import Times
from banditsgd.replication.simulate.experiments import groups_of
from banditsgd.replication.simulate.transient import (
    LARGE,
    MODERATE,
    ORACLE,
    UNCHANGED,
    Change,
    least_eigenvalues,
)
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.measures import Chunks
from banditsgd.simulation.oracle import oracle_deviation
from banditsgd.simulation.study import Study

WHOLE_PATH, BURN_IN = "plugin_coverage", "burn_in_plugin_coverage"


def _by_formula(change: Change, cell: Cell, times: Sequence[int], level: float) -> pd.DataFrame:
    """Evaluate the recursion. The variance is affine in the start's, which gives the start's share of it."""
    times = [time for time in times if burnt_steps(change.burn_in, time) < time]
    shared = (cell.dimension, cell.sigma, change.eta, cell.alpha, cell.meltdown, change.burn_in)
    whole, noise = (second_moments(times, start, *shared) for start in (change.start_variance, 0.0))
    ratio, noise_part = whole.variance / whole.limit, noise.variance / whole.limit
    return pd.DataFrame(
        asdict(change)
        | {"t": times, "burn_in": [burnt_steps(change.burn_in, time) for time in times]}
        | {"noise_part": noise_part, "start_part": ratio - noise_part, "variance_ratio": ratio}
        | {"plugin_ratio": whole.plugin_variance / whole.limit}
        | {"formula_coverage": whole.coverage(level), "formula_length": whole.length(level)}
    )


def undercoverage(
    studies: Sequence[Study], changes: Sequence[Change], times: Times, whole: Chunks, after_burn_in: Chunks
) -> Coverage:
    """Tabulate the formula for each change on a grid of t, with the simulated values where there are any.

    `studies` are those of the two sets of chunks, and `times` those of the paper's tables.
    """
    study, found = studies[0], coverage(studies[0], whole)
    rows = pd.concat([found.rows, coverage(studies[1], after_burn_in).after_burn_in])
    grid = sorted({*study.times, *map(round, np.geomspace(study.times[0], study.times[-1], 25).tolist())})
    tables = []
    for change in changes:
        table, own = _by_formula(change, study.cells[0], grid, study.level), rows[rows.group == change.key]
        for measure in ("coverage", "length"):
            means = both_arms(own[own.measure == f"plugin_{measure}"], ["t"]).set_index("t")
            table[f"simulated_{measure}"] = table.t.map(means.value)
            table[f"simulated_{measure}_mcse"] = table.t.map(means.mcse)
        diverged = own[own.measure == "blown_up"].groupby("t").value.max()
        tables.append(table.assign(diverged=table.t.map(diverged)))
    return replace(found, rows=pd.concat(tables, ignore_index=True), times=times)


def closed_form_lengths(study: Study) -> pd.DataFrame:
    """Give the limiting length times √t, on a fine grid of ε through those of the group "exploring"."""
    explored = {(cell.weight, cell.epsilon): cell for group, cell in groups_of(study) if group == "exploring"}
    simulated, z = [epsilon for _, epsilon in explored], normal_critical_value(study.level)
    epsilons = np.unique([*np.geomspace(min(simulated), max(simulated), 40), *simulated])
    return pd.DataFrame(
        {
            "weight": cell.weight,
            "epsilon": epsilon,
            "length": 2 * z * oracle_deviation(replace(cell, epsilon=epsilon)).mean(),
        }
        for cell in explored.values()
        if cell.epsilon == simulated[0]
        for epsilon in epsilons
    )


def _forgetting(study: Study) -> pd.DataFrame:
    """For each cell after the burn-in and each arm, give H's least eigenvalue λ, and exp(−λ·Ση_t) over it.

    That is about the share of the start's error along λ's eigenvector that is left when averaging begins.
    """
    first, burn_in = study.cells[0], burn_in_of(study)
    steps = range(1, burnt_steps(burn_in, study.times[-1]) + 1)
    unit_steps = sum(step_size(step, 1.0, first.alpha, first.meltdown) for step in steps)
    return pd.DataFrame(
        labels(study, index)
        | {"arm": arm, "eigenvalue": least, "start_left": np.exp(-least * cell.eta * unit_steps)}
        for index, cell in enumerate(study.cells)
        if cell.burn_in == burn_in
        for arm, least in enumerate(least_eigenvalues(cell))
    )


def _controls(study: Study, chunks: Chunks) -> Iterator[pd.DataFrame]:
    """Yield the rows of each mean, with their counts of divergences and their rates of forgetting."""
    means = [cell.context_mean for cell in study.cells]
    labelled = tuple((*own, mean) for own, mean in zip(study.labels, means, strict=True))
    study = replace(study, varied=(*study.varied, "mean"), labels=labelled)  # type: ignore[arg-type]
    found, keys = coverage(study, chunks), ["mean", "model", "group", "arm"]
    whole, after = (dict(list(rows.groupby("measure"))) for rows in (found.rows, found.after_burn_in))
    about = _forgetting(study)[[*keys, "eigenvalue", "start_left"]]
    about = about.assign(blown_up=after["blown_up"].value.astype(int).to_numpy())
    pairs = [whole[WHOLE_PATH], after[WHOLE_PATH].assign(measure=BURN_IN)]
    rows = (
        pd.concat([one.reset_index(drop=True) for one in pairs])
        .sort_index(kind="stable")
        .merge(about, on=keys)
    )
    for mean, own in rows.groupby("mean", sort=False):
        yield own
        if mean in (MODERATE, LARGE) and "oracle" in study.intervals:
            oracle = after["oracle_coverage"].merge(about, on=keys)
            chosen = (oracle["mean"] == mean) & (oracle.group == UNCHANGED) & (oracle.gap > 0)
            yield oracle[chosen].assign(group=ORACLE, measure=BURN_IN)


def uncentred(studies: Sequence[Study], at_each_mean: Chunks, long_run: Chunks) -> pd.DataFrame:
    """Give a row for each model, mean, control, arm and interval: of the whole path, or after the burn-in."""
    tables = [*_controls(studies[0], at_each_mean), *_controls(studies[1], long_run)]
    table = pd.concat(tables, ignore_index=True).rename(columns={"group": "control"})
    keys = ["model", "mean", "control", "t", "arm", "measure"]
    return table[[*keys, "value", "mcse", "replications", "blown_up", "eigenvalue", "start_left"]]
