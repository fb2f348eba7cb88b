"""Tables and forest plots of a replayed log: the paper's SGD, the offline fit and the method "auto"."""

from dataclasses import replace

import numpy as np
import pandas as pd

from banditsgd.replication.draw.exhibit import WEIGHT_NAMES, Drawing, Table, readable
from banditsgd.replication.draw.tables import weight_and_arm
from banditsgd.replication.replay.logs import Replayed
from banditsgd.support.forest_plot import forest_plot
from banditsgd.support.style import PAGE_WIDTH
from banditsgd.support.text import decimals

_METHODS = {"sgd": "the paper's SGD", "offline": "offline fit", "auto": "method auto"}
_STAND_IN = "synthetic stand-in"
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_KEYS = ["weight", "arm", "term"]
_INFERENCE = ["estimate", "se", "lower", "upper", "z", "p"]


def replay_caption(analysis: Replayed) -> str:
    """Say where the log is from, how it was replayed, and how many rows each weight kept."""
    kept = ", ".join(f"{count:,} ({WEIGHT_NAMES[weight]})" for weight, count in analysis.rows_kept.items())
    references = "".join(
        f" The reference level of {name} is {level}." for name, level in analysis.references.items()
    )
    return (
        f"{analysis.origin} A replay of ε-greedy (ε = {analysis.epsilon:g}) with the {analysis.loss} loss "
        f"and the paper's SGD (η = {analysis.eta:g}, our choice) kept {kept} of "
        f"{analysis.rows_replayed:,} rows. The offline fit and the one-pass method auto use the same kept "
        f"rows and weights. The confidence level is {analysis.level:.0%}.{references}"
    ).strip()


def forest(analysis: Replayed) -> Drawing:
    """Draw each coefficient's interval by each method, and the truth if the log is synthetic."""
    rows = analysis.rows.sort_values("arm", kind="stable")
    rows = rows.assign(arm=rows.arm.astype(str) + ", " + rows.weight.map(WEIGHT_NAMES))
    series = {name: rows[rows.method == method].to_dict("records") for method, name in _METHODS.items()}
    if analysis.synthetic:
        truth = rows[rows.method == "auto"]
        series["true value"] = truth.assign(estimate=truth.truth, lower=np.nan, upper=np.nan).to_dict(
            "records"
        )
    figure = forest_plot(series)
    figure.set_size_inches(PAGE_WIDTH, 0.7 * figure.get_figheight())
    caption = f"{replay_caption(analysis)} SGD estimates far from the offline fit have not converged."
    if (rows.method == "sgd").sum() < (rows.method == "auto").sum():
        caption += " SGD is missing where it diverged."
    if not analysis.synthetic:
        return Drawing(figure, analysis.rows, caption)
    key = next(legend for axes in figure.axes if (legend := axes.get_legend()))
    key.set_title("Synthetic stand-in,\nnot the Yahoo log")
    return Drawing(figure, analysis.rows.assign(data=_STAND_IN), caption)


def log_table(analysis: Replayed) -> Table:
    """Tabulate the paper's SGD for each weight, arm and term, with the other two methods beside it."""
    rows = analysis.rows
    by_method = {
        method: rows[rows.method == method].set_index(_KEYS) for method in ("sgd", "offline", "auto")
    }
    data = by_method["sgd"].reindex(by_method["auto"].index)[_INFERENCE]
    for method in ("offline", "auto"):
        data[[method, f"{method}_se"]] = by_method[method][["estimate", "se"]]
    extra = [column for column in ("parameter", "truth") if column in rows]
    data = data.join(by_method["auto"][extra]).reset_index()
    shown = data[_KEYS].assign(weight=data.weight.map(WEIGHT_NAMES))
    shown[["SGD", "se", "lower", "upper", "z"]] = data[_INFERENCE[:-1]].map(readable)
    shown["p"] = data.p.map(decimals)
    for method in ("offline", "auto"):
        shown[f"{method} (se)"] = _with_error(data[method], data[f"{method}_se"])
    warned = " The fits' warnings are listed as notes." if analysis.notes else ""
    sgd, auto = (((data[name] - data.offline) / data.offline_se).abs().max() for name in ("estimate", "auto"))
    distances = (
        f" SGD's estimates lie up to {sgd:,.1f} standard errors from the offline fit's, and those of the "
        f"method auto, which is this package's default, up to {auto:,.2f}."
    )
    notes = [f"{note}." for note in analysis.notes]
    return Table(shown, data, replay_caption(analysis) + distances + warned, notes, stub=2)


def _with_error(estimates: pd.Series, errors: pd.Series) -> list[str]:
    return [
        f"{readable(estimate)} ({readable(error, 2)})"
        for estimate, error in zip(estimates, errors, strict=True)
    ]


def _papers_layout(data: pd.DataFrame, level: float, group: str) -> pd.DataFrame:
    """Lay out SGD's results as Tables B.5 and B.6 do, under the heading `group`."""
    names = ["Estimate", "S.E.", f"{level:.0%} LB", f"{level:.0%} UB", "t-value", "p-value"]
    columns = {
        ("", "Weight & arm"): weight_and_arm(data),
        ("", "Parameter"): "θ" + data.parameter.astype(str).str.translate(_SUBSCRIPTS),
    }
    for name, column in zip(names, _INFERENCE, strict=True):
        columns[group, name] = data[column].map(lambda value: decimals(value, 2))
    return pd.DataFrame(columns)


def yahoo_table(analysis: Replayed, published: pd.DataFrame, table: str) -> Table:
    """Make Table B.5 or B.6: `log_table`, with the published values beside ours unless there are none."""
    result, origin = log_table(analysis), _STAND_IN if analysis.synthetic else "Yahoo R6A"
    group = "Synthetic stand-in, not the Yahoo log" if analysis.synthetic else "Our replay of the Yahoo log"
    data, shown, typeset = result.data, result.shown, _papers_layout(result.data, analysis.level, group)
    if analysis.synthetic:
        shown["true value"] = data.truth.map(lambda value: readable(value, 4))
        typeset[group, "True value"] = data.truth.map(lambda value: decimals(value, 2))
    data[["published", "published_se"]] = np.nan
    if not published.empty:
        theirs = data[["weight", "parameter"]].merge(published[published.table == table], how="left")
        data[["published", "published_se"]] = theirs[["estimate", "se"]]
        shown["published (se)"] = _with_error(theirs.estimate, theirs.se)
        for name, column in (("Estimate", theirs.estimate), ("S.E.", theirs.se)):
            typeset["Published", name] = column.map(lambda value: decimals(value, 2))
        if analysis.synthetic:
            result.caption += " The published values come from the real log, so they do not validate these."
    for frame in (data, shown):
        frame.insert(0, "data", origin)
    data.insert(0, "table", table)
    return replace(result, typeset=typeset, stub=1)
