"""The cells of the paper's tables under each variation of the recovered settings.

A variation has few replications, but they are the first of the tables' own long run, on the same draws. So
that run serves as a control variate, and near the settings in use it leaves little error.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from banditsgd.method.arithmetic import Array
from banditsgd.replication.pipeline.experiment import Experiment, Run
from banditsgd.replication.pipeline.statistics import Measured, gather, mean
from banditsgd.replication.pipeline.summary_types import Coverage
from banditsgd.replication.studies.recovery.plan import Variation, variations
from banditsgd.simulation.measures import per_replication
from banditsgd.simulation.spec import Records

SPREAD = "plugin_length_sd"  # the figure in parentheses, which tells a fixed start from a random one
_MEASURES = ("plugin_coverage", "oracle_coverage", "plugin_length")


def controlled_mean(moved: Array, in_use: Array, known: Measured, widening: float = 1.0) -> Measured:
    """Estimate the mean of `moved`, with `in_use` on the same draws as its control variate.

    `known` is the mean of `in_use` from a much longer run. `widening` multiplies the remaining error.
    """
    if not (np.isfinite(moved).all() and np.isfinite([*in_use, *known]).all()):
        return mean(moved)
    covariance = np.cov(moved, in_use)
    slope = float(np.clip(covariance[0, 1] / covariance[1, 1], 0, 1)) if np.ptp(in_use) else 1.0
    value, error = mean(moved - slope * in_use)
    return value + slope * known[0], math.hypot(widening * error, slope * known[1])


def _spread_terms(values: Array) -> Array:
    """Write a standard deviation as a mean of terms, whose scatter gives its error by the delta method."""
    sd, squares = values.std(ddof=1), (values - values.mean()) ** 2
    return sd + (squares - squares.mean()) / (2 * sd)


def _each_replication(run: Run, level: float) -> Records:
    """Collect coverage and length by measure, as arrays of shape (replications, scenarios, times, arms)."""
    spec, times = run.experiment.spec, run.experiment.judged_at
    oracle = np.array([spec.model.oracle_deviation(scenario) for scenario in spec.scenarios])

    def reduce(records: Records) -> Records:
        return {
            name: values.astype(float) / (spec.model.dimension if name.endswith("coverage") else 1)
            for name, _, values in per_replication(spec, records, level, oracle, times)
            if name in _MEASURES
        }

    return gather(run.chunks, reduce)


def moved_cells(
    run: Run, summary: Coverage, tables: Experiment, standard_errors: float
) -> Iterator[tuple[Variation, pd.DataFrame]]:
    """Estimate the tables' cells under each variation, in rows like those of the tables' own `summary`."""
    found, place = _each_replication(run, summary.level), run.experiment.spec.scenarios.index
    # An error estimated from few replications is itself unsure. Student's t makes up for that.
    widening = -stdtrit(max(run.experiment.replications - 2, 1), ndtr(-standard_errors)) / standard_errors
    keys = ["study", "model", "weight", "arm", "t", "measure"]
    known = {tuple(getattr(row, key) for key in keys): row for row in summary.rows.itertuples()}
    for variation in variations(tables.spec):
        rows = []
        for label, own, moved in zip(
            tables.labels.to_dict("records"), tables.spec.scenarios, variation.scenarios, strict=True
        ):
            places = [place(moved), place(own)]
            for measure, values in found.items():
                for step, arm in np.ndindex(values.shape[2:]):
                    where = {"arm": arm, "t": run.experiment.judged_at[step]}
                    cell = known[label["study"], label["model"], label["weight"], *where.values(), measure]
                    pair = values[:, places, step, arm].T
                    with np.errstate(all="ignore"):
                        numbers = {
                            measure: controlled_mean(pair[0], pair[1], (cell.value, cell.mcse), widening)
                        }
                        if measure == "plugin_length" and label["weight"] == "vanilla":
                            terms = _spread_terms(pair[0]), _spread_terms(pair[1])
                            numbers[SPREAD] = controlled_mean(*terms, (cell.sd, cell.mcse), widening)
                    rows += [
                        label | where | {"measure": name, "value": value, "mcse": mcse}
                        for name, (value, mcse) in numbers.items()
                    ]
        yield variation, pd.DataFrame(rows).assign(sd=math.nan, replications=run.experiment.replications)


def moved_runs(run: Run, tables: Experiment) -> Iterator[tuple[Variation, Run]]:
    """Cut from the study's run, for each variation, the run that would have made Tables B.1 and B.2."""
    whole, records = run.experiment, gather(run.chunks, lambda records: records)
    greedy = [index for index, study in enumerate(tables.studies) if study == "greedy"]
    for variation in variations(tables.spec):
        scenarios = tuple(variation.scenarios[index] for index in greedy)
        places = [whole.spec.scenarios.index(scenario) for scenario in scenarios]
        part = replace(
            whole, spec=replace(whole.spec, scenarios=scenarios), studies=("greedy",) * len(greedy)
        )
        yield variation, Run(part, [{name: values[:, places] for name, values in records.items()}])
