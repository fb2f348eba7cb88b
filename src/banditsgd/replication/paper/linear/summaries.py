"""The three weights set against each other on the same draws, as Section 5.1 does in words."""

import numpy as np
import pandas as pd

from banditsgd.method.intervals import normal_critical_value
from banditsgd.method.policies import ModifiedEpsilonGreedy
from banditsgd.replication.pipeline.experiment import Run
from banditsgd.replication.pipeline.statistics import Estimate, gather, mean, ratio
from banditsgd.simulation.spec import Records

# IPW's mean length has no usable error. Capping at this many oracle lengths gives it one, and only lowers it.
CAP = 20


def compare_weights(run: Run, level: float) -> pd.DataFrame:
    """Tabulate `Estimate`s of coverage, length and variance under modified ε-greedy, at the last t.

    Lengths are multiples of the oracle's. A replication is "greedy" once its policy has played unevenly.
    """
    spec = run.experiment.spec
    time = spec.plugin_times[-1]
    last, oracle = spec.times.index(time), [spec.model.oracle_deviation(s) for s in spec.scenarios]

    def reduce(records: Records) -> Records:
        se, imbalance = records["plugin_se"][:, :, -1].astype(float), records["imbalance"]
        covered = np.abs(records["error"][:, :, last]) <= normal_critical_value(level) * se
        return {
            "covered": (covered & np.isfinite(se)).mean(axis=(-1, -2)),
            "length": (np.where(np.isnan(se), np.inf, se) * np.sqrt(time) / oracle).mean(axis=(-1, -2)),
            "square": (records["burn_in_error"][:, :, -1].astype(float) ** 2).mean(axis=(-1, -2)),
            "greedy": imbalance[:, :, last] > 0,
            "greedy_late": imbalance[:, :, last] > imbalance[:, :, 0],
        }

    found = gather(run.chunks, reduce)
    size, length, capped = len(found["length"]), found["length"], np.minimum(found["length"], CAP)
    unequal, equal = (
        {
            str(scenario.weight): index
            for index, scenario in enumerate(spec.scenarios)
            if isinstance(scenario.policy, ModifiedEpsilonGreedy) and (scenario.gap > 0) == has_gap
        }
        for has_gap in (True, False)
    )
    vanilla, sqrt_ipw, ipw = equal["vanilla"], equal["sqrt-ipw"], equal["ipw"]
    estimates = [
        *(
            Estimate("coverage", weight, *mean(found["covered"][:, unequal[weight]]), size, time, level)
            for weight in ("vanilla", "sqrt-ipw")
        ),
        Estimate("ipw_length", "capped_mean", *mean(capped[:, unequal["ipw"]]), size),
        Estimate("ipw_length", "mean", *mean(length[:, unequal["ipw"]]), size),
        Estimate("ipw_length", "median", float(np.median(length[:, unequal["ipw"]])), np.nan, size),
        Estimate("ipw_inflation", "ipw", *ratio(capped[:, ipw], capped[:, vanilla]), size),
        Estimate("greedy", "ipw", *mean(found["greedy"][:, ipw]), size),
        Estimate("greedy_late", "ipw", *mean(found["greedy_late"][:, ipw]), size, spec.times[0]),
        Estimate("length_ratio", "sqrt-ipw", *ratio(length[:, sqrt_ipw], length[:, vanilla]), size),
    ]
    for weight in ("sqrt-ipw", "ipw"):
        variances = found["square"][:, equal[weight]], found["square"][:, vanilla]
        estimates.append(Estimate("variance_ratio", weight, *ratio(*variances), size))
    return pd.DataFrame(estimates).rename(columns={"measure": "key"})
