"""The paper's intervals set beside those after a burn-in, and the closed form of their length."""

from dataclasses import replace

import numpy as np
import pandas as pd

from banditsgd.method.intervals import normal_critical_value
from banditsgd.method.policies import ModifiedEpsilonGreedy
from banditsgd.replication.paper.published import TABLES, table_rows
from banditsgd.replication.pipeline.experiment import Experiment
from banditsgd.replication.pipeline.settings import Targets
from banditsgd.replication.pipeline.summary_types import Coverage

MEETS = "meets the targets"


def closed_form_lengths(experiment: Experiment, level: float) -> pd.DataFrame:
    """The limiting length times √t, on a fine grid of ε through the simulated values."""
    explored, rows = experiment.labels.query("study == 'exploring'"), []
    simulated = explored.epsilon.tolist()
    for index, weight in explored.weight.drop_duplicates().items():
        for epsilon in np.unique([*np.geomspace(min(simulated), max(simulated), 40), *simulated]):
            scenario = replace(experiment.spec.scenarios[index], policy=ModifiedEpsilonGreedy(float(epsilon)))
            length = (
                2 * normal_critical_value(level) * experiment.spec.model.oracle_deviation(scenario).mean()
            )
            rows.append({"weight": weight, "epsilon": epsilon, "length": length})
    return pd.DataFrame(rows)


def beside_ours(rows: pd.DataFrame, keys: list[str], is_quantile: bool) -> pd.DataFrame:
    """Set the paper's interval beside ours, in one row for each value of `keys`.

    The paper's is the plug-in, or for quantiles the oracle's. Ours follows a burn-in, and is the plug-in, or
    for quantiles random scaling. Lengths are medians, as multiples of the oracle's.
    """
    wide = rows.set_index([*keys, "measure"])[["value", "mcse"]].unstack("measure", sort=False)
    value, mcse = wide["value"], wide["mcse"]
    paper, ours = ("oracle", "random_scaling") if is_quantile else ("plugin", "burn_in_plugin")
    columns = {"ours": "random scaling" if is_quantile else "plug-in"}
    for side, interval in {"paper": paper, "our": ours}.items():
        length = "oracle_length" if interval == "oracle" else f"{interval}_length_median"
        columns[f"{side}_coverage"], columns[f"{side}_coverage_mcse"] = (
            value[f"{interval}_coverage"],
            mcse[f"{interval}_coverage"],
        )
        columns[f"{side}_length_ratio"] = value[length] / value["oracle_length"]
        columns[f"{side}_length_ratio_mcse"] = mcse[length] / value["oracle_length"]
        columns[f"{side}_blown_up"] = value["blown_up" if side == "paper" else "burn_in_blown_up"].astype(int)
    return pd.DataFrame(columns).reset_index()


def comparison(linear: Coverage, quantile: Coverage, targets: Targets) -> pd.DataFrame:
    """`beside_ours` for every cell of Tables B.1-B.4, with whether ours meets the targets."""
    summaries, keys = {"linear": linear, "quantile": quantile}, ["table", "model", "weight", "arm", "t"]
    parts = [
        beside_ours(table_rows(table, summaries[source].rows), keys, source == "quantile")
        for table, (source, *_) in TABLES.items()
    ]
    frame = pd.concat(parts, ignore_index=True)
    longest = np.where(frame.ours == "plug-in", targets.plugin_length, targets.random_scaling_length)
    low, high = targets.coverage
    faults = {
        "covers too little": ~(frame.our_coverage >= low),
        "covers too much": frame.our_coverage > high,
        "too long": ~(frame.our_length_ratio <= longest),
    }
    frame["verdict"] = [
        ", ".join(fault for fault, cells in faults.items() if cells[row]) or MEETS for row in frame.index
    ]
    return frame


def burn_in_phrase(summary: Coverage) -> str:
    """Name the summary's burn-in, for a caption."""
    burn_in = summary.burn_in
    return (
        "the automatic burn-in (about a tenth of the steps)"
        if burn_in == "auto"
        else f"a burn-in of {burn_in:,} steps"
    )
