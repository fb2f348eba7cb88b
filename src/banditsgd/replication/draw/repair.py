"""The article's figures of `study-step-size` and `study-repair`, which show each cell's worst arm."""

import textwrap
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from banditsgd.replication.draw.exhibit import Drawing, most_diverged, synthetic
from banditsgd.replication.simulate.transient import least_eigenvalues
from banditsgd.simulation.interval_methods import record_name
from banditsgd.simulation.measures import ALL_ARMS, by_cell
from banditsgd.simulation.study import Study
from banditsgd.support.style import GREY, INK, legend_above, mark_beyond, page_figure, plain_log_ticks, series

_LONGEST = 3  # times Newton's length; a longer interval is drawn at the edge


def _worst_arms(study: Study, frame: pd.DataFrame) -> pd.DataFrame:
    """Give a row for each cell and interval, with the coverage of the arm that covers least."""
    rows, t = [], study.times[-1]
    for cell, labels, found in zip(
        study.cells, study.labels, by_cell(study, frame.to_dict("records")), strict=True
    ):
        for name in study.intervals_of(cell):
            coverage, mcse = min(
                found[str(arm), t, record_name(name, "coverage")] for arm in range(cell.shape[0])
            )
            eta = cell.eta if cell.method == "sgd" else np.nan
            rows.append(
                {
                    "setting": labels[0],
                    "method": cell.method,
                    "eta": eta,
                    "burn_in": cell.burn_in,
                    "interval": name,
                }
                | {"t": t, "coverage": coverage, "mcse": mcse, "loss": cell.loss}
                | {"median_length": found[ALL_ARMS, t, record_name(name, "length_median")][0]}
                | {measure: found[ALL_ARMS, t, measure][0] for measure in ("regret", "blown_up")}
                | {"replications": study.replications}
            )
    return pd.DataFrame(rows)


def _ending(rows: pd.DataFrame) -> str:
    counts = most_diverged(rows.blown_up), synthetic(rows.replications.iloc[0])
    return " ".join(["Bars are two Monte Carlo errors.", *counts])


def against_step_size(frame: pd.DataFrame, study: Study) -> Drawing:
    """Draw the plug-in's coverage against η times the least eigenvalue of H, without and with a burn-in."""
    models = {labels[0]: cell for labels, cell in zip(study.labels, study.cells, strict=True)}
    rows = _worst_arms(study, frame)
    rows["eigenvalue"] = rows.setting.map(
        {name: min(least_eigenvalues(cell)) for name, cell in models.items()}
    )
    rows["product"], figure = rows.eta * rows.eigenvalue, page_figure(2.3)
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, (burn_in, title) in zip(
        panels, ((0, "no burn-in, as in the paper"), ("auto", "with a burn-in")), strict=True
    ):
        axes.axhline(study.level, color=GREY, linestyle=":")
        for index, (setting, line) in enumerate(rows[rows.burn_in == burn_in].groupby("setting", sort=False)):
            axes.errorbar(line["product"], line.coverage, 2 * line.mcse, label=setting, **series(index))
        axes.set(xscale="log", xlabel="η·λ (log scale)", title=title, ylim=(0, 1.02))
        plain_log_ticks(axes.xaxis, (1, 3))
    panels[0].set_ylabel("worst arm's coverage")
    legend_above(figure)
    caption = (
        f"Coverage of the vanilla plug-in interval at t = {study.times[-1]:,} as η varies, from "
        "study-step-size. λ is the least eigenvalue of any arm's limiting H. The dotted line is the nominal "
        f"level. {_ending(rows)}"
    )
    return Drawing(figure, rows, caption)


def _draw_lengths(axes: Axes, ratios: np.ndarray, places: np.ndarray, style: dict[str, Any]) -> None:
    is_beyond = ~(ratios <= _LONGEST)
    axes.plot(np.where(is_beyond, np.nan, ratios), places, **style)
    mark_beyond(axes.xaxis, places[is_beyond], style)


def repaired(frame: pd.DataFrame, study: Study) -> Drawing:
    """Draw each method's coverage and length after the burn-in, with a row for each setting."""
    rows = _worst_arms(study, frame)
    usual = rows.eta.iloc[0]
    rows["step_size"] = np.where(
        rows.method == "newton", "none", np.where(rows.eta == usual, "usual", "chosen")
    )
    burnt, figure = rows[rows.burn_in == "auto"], page_figure(3.9)
    newton, settings = burnt[burnt.method == "newton"], list(rows.setting.unique())
    covers, near, lengths = figure.subplots(1, 3, sharey=True, width_ratios=(3, 3, 2))
    kinds = [
        (f"{name}, {words}", interval, step, series(index) | ({"mfc": "white"} if step == "usual" else {}))
        for index, (name, interval) in enumerate((("plug-in", "plugin"), ("one-step", "one-step")))
        for step, words in (("usual", f"η = {usual:g}"), ("chosen", "chosen η"))
    ] + [("Newton", "plugin", "none", {"color": INK, "marker": "D", "ms": 3})]
    for position, (label, interval, step, style) in enumerate(kinds):
        marks = burnt[(burnt.interval == interval) & (burnt.step_size == step)]
        places = np.arange(len(settings)) + 0.17 * (position - 2)
        style = style | {"linestyle": ""}
        covers.plot(marks.coverage, places, label=label, **style)
        near.errorbar(marks.coverage, places, xerr=2 * marks.mcse, elinewidth=0.8, **style)
        _draw_lengths(
            lengths, marks.median_length.to_numpy() / newton.median_length.to_numpy(), places, style
        )
    for axes in (covers, near):
        axes.axvline(study.level, color=GREY, linestyle=":")
    covers.set_yticks(range(len(settings)), [textwrap.fill(setting, 15) for setting in settings])
    near.set(xlabel="the same, enlarged", xlim=(study.level - 0.12, study.level + 0.04))
    covers.set(xlabel="worst arm's coverage", xlim=(-0.02, 1.02), ylim=(len(settings) - 0.5, -0.5))
    lengths.set(xlabel="length / Newton's", xlim=(0, _LONGEST))
    for axes, row in product(figure.axes, range(1, len(settings), 2)):
        axes.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", zorder=0)
    legend_above(figure)
    caption = (
        f"The settings of study-repair at t = {study.times[-1]:,}, after a burn-in. The chosen η is the "
        "best for the plug-in interval in a pilot on other draws. The dotted line is the nominal level. "
        "Lengths are medians of the mean over all arms, and an arrow marks one beyond the axis. "
        f"{_ending(burnt)}"
    )
    return Drawing(figure, rows, caption)
