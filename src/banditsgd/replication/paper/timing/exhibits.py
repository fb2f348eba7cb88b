"""Figure B.10: running time against t."""

import pandas as pd

from banditsgd.replication.pipeline.exhibit import Drawing
from banditsgd.support.style import legend_above, page_figure, plain_log_ticks, series


def running_time(timing: pd.DataFrame) -> Drawing:
    """Draw each method's CPU time against t, on linear and on logarithmic axes."""
    figure = page_figure(2.4)
    plain, logarithmic = figure.subplots(1, 2)
    for axes in (plain, logarithmic):
        for index, (method, rows) in enumerate(timing.groupby("method", sort=False)):
            axes.plot(rows.t / 1000, rows.seconds, label=method, **series(index))
        axes.set(xlabel="t (thousands)", ylabel="CPU time (seconds)")
    plain.set_title("Linear axes")
    logarithmic.set(xscale="log", yscale="log", title="Logarithmic axes")
    plain_log_ticks(logarithmic.xaxis)
    plain_log_ticks(logarithmic.yaxis, (1,))
    legend_above(figure)
    caption = (
        "One run of each method on synthetic data, in the same NumPy loop. Refitting uses all past rows at "
        "every step. Recursive least squares computes the same estimator at a constant cost per step, and so "
        "is the fairer comparison. The times depend on the machine."
    )
    return Drawing(figure, timing, caption)
