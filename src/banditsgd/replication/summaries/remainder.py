"""The size of the Bahadur remainder and of its parts against t, with the fitted log-log slope."""

import numpy as np
import pandas as pd

from banditsgd.method.arithmetic import Array
from banditsgd.method.theory.bahadur import Representation
from banditsgd.replication.plan.experiments import Experiment
from banditsgd.replication.summaries.simulations import Chunks, labelled
from banditsgd.simulation.measures import mean_with_error


def fitted_line(times: Array, norms: Array) -> dict[str, float]:
    """log(mean norm) against log t. The times share replications, so the error is the delta method's."""
    centred = np.log(times) - np.log(times).mean()
    weights, means = centred / (centred @ centred), norms.mean(axis=0)
    slope = float(weights @ np.log(means))
    intercept = float(np.log(means).mean() - slope * np.log(times).mean())
    return {
        "slope": slope,
        "intercept": intercept,
        "mcse": mean_with_error(norms @ (weights / means))["mcse"],
    }


def remainder(experiment: Experiment, chunks: Chunks) -> pd.DataFrame:
    design, model, times = experiment.design, experiment.design.model, np.array(experiment.design.times)
    representation = Representation(
        *model.limits(design.scenarios[0]), times, model.eta, model.alpha, model.meltdown
    )
    pieces: dict[tuple[int, str], list[Array]] = {}
    for records in chunks:
        for scenario in range(len(design.scenarios)):
            parts = representation.split(
                records["error"][:, scenario],
                records["leading_mean"][:, 0],
                records["start_error"][:, scenario],
            )
            for part, values in parts.items():
                pieces.setdefault((scenario, part), []).append(np.sqrt((values**2).sum(axis=(-1, -2))))
    norms = {key: np.concatenate(values) for key, values in pieces.items()}
    frame = labelled(
        experiment,
        [
            {"scenario": scenario, "part": part, "t": time, **mean_with_error(values[:, index])}
            for (scenario, part), values in norms.items()
            for index, time in enumerate(design.times)
        ],
    )
    late = np.isin(times, experiment.judged_at)
    frame.attrs["fits"] = {
        label["study"]: fitted_line(times[late], norms[scenario, "remainder"][:, late])
        for scenario, label in enumerate(experiment.labels)
    }
    return frame
