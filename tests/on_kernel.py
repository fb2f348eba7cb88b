"""Run some cells on the kernel, with any records."""

from banditsgd.simulation.runner import run_study
from banditsgd.simulation.study import Study, check


def study_of(cells, times, *kept, **settings):
    """`kept` names the intervals and the further records."""
    intervals = tuple(name for name in kept if name in ("plugin", "oracle", "random-scaling"))
    records = {name: () for name in kept if name not in intervals}
    labels = ((),) * len(cells)
    check(
        study := Study(
            tuple(cells), (), labels, times, intervals, engine="kernel", records=records, **settings
        )
    )
    return study


def records_of(cell, times, replications, *kept, **settings):
    return run_study(study_of([cell], times, *kept, **settings), replications)[0]
