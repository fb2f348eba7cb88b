"""The figure and the table of a study that the config declares."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from banditsgd.replication.draw.exhibit import Drawing, Table, most_diverged, synthetic
from banditsgd.simulation.frames import summary_table, table_notes
from banditsgd.simulation.measures import notes
from banditsgd.simulation.plot import plot_study
from banditsgd.simulation.study import Study, engines

_SHOWN_ANYWAY = ("vary", "times", "replications", "intervals", "level")


def study_exhibits(frame: pd.DataFrame, study: Study, written: Mapping[str, Any]) -> tuple[Drawing, Table]:
    """Make a study's figure and table from its summary. `written` is its entry in the config."""
    fixed = [f"{key}={value}" for key, value in written.items() if key not in _SHOWN_ANYWAY]
    settings_text = f"Settings beyond the config's: {', '.join(fixed)}." if fixed else ""
    used = " and ".join(dict.fromkeys(engines(study)))
    diverged = most_diverged(frame[frame.measure == "blown_up"].value)
    about = (
        f"{settings_text} {' '.join(notes(study))} Engine: {used}. {diverged} {synthetic(study.replications)}"
    )
    intervals = f"Coverage and length of {study.level * 100:g}% intervals"
    figure = f"{intervals}, averaged over arms and coefficients. Bars are two Monte Carlo errors. {about}"
    return (
        Drawing(plot_study(study, frame), frame, " ".join(figure.split())),
        Table(
            summary_table(study, frame),
            frame,
            " ".join(f"{intervals}. {' '.join(table_notes(study))} {about}".split()),
        ),
    )
