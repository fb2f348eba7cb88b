"""Coverage and length by gap and time, for classical and modified ε-greedy."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from banditsgd.replication.exhibits import Drawing, simulated
from banditsgd.replication.summaries.kinds import Coverage
from banditsgd.replication.summaries.views import both_arms
from banditsgd.support.style import HEATMAP

_POLICIES = {"epsilon-greedy": "classical ε-greedy", "modified-epsilon-greedy": "modified ε-greedy"}
_MEASURES = {"plugin_coverage": "coverage", "plugin_length": r"mean length × $\sqrt{t}$"}


def heatmaps(sweep: Coverage, gaps: Sequence[float]) -> Drawing:
    chosen = sweep.rows[(sweep.rows.study == "heatmap") & sweep.rows.gap.isin(gaps)]
    data = both_arms(chosen[chosen.measure.isin(_MEASURES)], ["policy", "gap", "t", "measure"])
    figure = Figure(figsize=(9, 6))
    for row, (measure, label) in zip(figure.subplots(2, 2), _MEASURES.items(), strict=True):
        values = data[data.measure == measure]
        finite = values.value[np.isfinite(values.value)]
        # The first checkpoints are far off, and would use up the whole colour scale.
        shares, extend = ((0.05, 1), "min") if measure == "plugin_coverage" else ((0, 0.9), "max")
        low, high = np.quantile(finite, shares) if len(finite) else (0, 1)
        for axes, (policy, name) in zip(row, _POLICIES.items(), strict=True):
            cells = values[values.policy == policy].pivot(index="gap", columns="t", values="value")
            image = axes.pcolormesh(
                cells.columns / 1000, range(len(cells)), cells, cmap=HEATMAP, vmin=low, vmax=high
            )
            axes.set_yticks(range(len(cells)), [f"{gap:g}" for gap in cells.index])
            axes.set(title=f"{name}: {label}", xlabel="t, in thousands", ylabel="gap between the arms")
        figure.colorbar(image, ax=row, label=label, extend=extend)
    blown = chosen[chosen.measure == "blown_up"].value.max()
    error = data[data.measure == "plugin_coverage"].mcse.max()
    caption = (
        f"The paper's {sweep.level:.0%} plug-in intervals with sqrt-IPW weights, averaged over "
        f"both arms. A coverage has a Monte Carlo error of at most {error:.3f}. {simulated(sweep)} Most "
        f"blown up in one scenario: {blown:.0f}."
    )
    return Drawing(figure, data, caption)
