"""The figure and the table of a study that the config declares."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from banditsgd.replication.draw.exhibit import Drawing, Table, most_diverged, synthetic
from banditsgd.simulation.frames import summary_table, table_notes
from banditsgd.simulation.measures import notes
from banditsgd.simulation.plot import plot_study
from banditsgd.simulation.study import Study

_SHOWN_ANYWAY = ("vary", "times", "replications", "intervals", "level", "contrasts", "engine")


def study_exhibits(
    frame: pd.DataFrame, study: Study, written: Mapping[str, Any], caption: str
) -> tuple[Drawing, Table]:
    """Make a study's figure and table. Without a `caption`, they list the settings that were `written`."""
    fixed = [f"{key}={value}" for key, value in written.items() if key not in _SHOWN_ANYWAY]
    described = caption or (f"Settings beyond the config's: {', '.join(fixed)}." if fixed else "")
    diverged = most_diverged(frame[frame.measure == "blown_up"].value)
    ending = [*notes(study), diverged, synthetic(study.replications)]
    intervals = f"Coverage and length of {study.level * 100:g}% intervals"
    averaged = "averaged over arms and coefficients" + (", and for each contrast" if study.contrasts else "")
    figure = [described, f"{intervals}, {averaged}. Bars are two Monte Carlo errors.", *ending]
    table = [described, f"{intervals}.", *table_notes(study), *ending]
    return (
        Drawing(plot_study(study, frame), frame, " ".join(filter(None, figure))),
        Table(summary_table(study, frame), frame, " ".join(filter(None, table))),
    )
