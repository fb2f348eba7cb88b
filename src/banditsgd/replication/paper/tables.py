"""Tables B.1 to B.4, with the published numbers beside ours."""

from functools import partial
from itertools import product

import pandas as pd

from banditsgd.replication.paper.published import CELL, table_rows
from banditsgd.replication.pipeline.exhibit import WEIGHT_NAMES, Table, divergence_rule, simulated
from banditsgd.replication.pipeline.summary_types import Coverage
from banditsgd.support.text import counted, decimals

_MEASURES = {
    "plugin_coverage": "plug-in coverage",
    "oracle_coverage": "oracle coverage",
    "plugin_length": "plug-in length",
    "oracle_length": "oracle length",
}
_NUMBERS = {
    "published": "published",
    "value": "ours",
    "mcse": "mcse",
    "published_sd": "sd published",
    "sd": "sd ours",
    "median": "median",
}
_REPORTED = {
    "B1": list(_MEASURES),
    "B2": list(_MEASURES),
    "B3": ["plugin_coverage", "plugin_length"],
    "B4": ["oracle_coverage", "oracle_length"],
}


def weight_and_arm(rows: pd.DataFrame) -> pd.Series:
    """The first column of the paper's tables."""
    return rows.weight.map(WEIGHT_NAMES) + ", arm " + rows.arm.astype(str)


def scenario_columns(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """Format the columns that identify a cell."""
    return {
        "model": rows.model,
        "weight": rows.weight.map(WEIGHT_NAMES),
        "arm": rows.arm,
        "t": rows.t.map("{:,}".format),
    }


def _with_sd(means: pd.Series, sds: pd.Series, measures: pd.Series) -> pd.Series:
    """Write "mean (sd)", or only the value for an oracle length, which is a constant."""
    return means.map(decimals) + (" (" + sds.map(decimals) + ")").where(measures != "oracle_length", "")


def _papers_layout(cells: pd.DataFrame, measures: list[str], is_compared: bool) -> pd.DataFrame:
    """Give a row to each weight, arm and t, with any published row beneath, and a column to each measure."""
    ours = cells.assign(source="ours", text=_with_sd(cells.value, cells.sd, cells.measure))
    parts = [ours, ours[ours.measure == measures[0]].assign(measure="diverged", text=cells.diverged.map(str))]
    if is_compared:
        text = _with_sd(cells.published, cells.published_sd, cells.measure)
        parts.append(cells.assign(source="published", text=text)[cells.published.notna()])
    long, models = pd.concat(parts), list(cells.model.unique())
    long["weight"] = pd.Categorical(long.weight, list(WEIGHT_NAMES))
    wide = long.pivot(index=["weight", "arm", "t", "source"], columns=["model", "measure"], values="text")
    keys = wide.index.to_frame(index=False).sort_values(["weight", "arm", "t", "source"])
    keys = keys.astype({"weight": str})
    columns = {("", "Weight & arm"): weight_and_arm(keys), ("", "Sample size"): keys.t.map("{:,}".format)}
    columns |= {("", "Source"): keys.source} if is_compared else {}
    for model, measure in product(models, [*measures, "diverged"]):
        name = (model.capitalize() if models[1:] else "", _MEASURES.get(measure, measure).capitalize())
        columns[name] = wide[model, measure].fillna("").reset_index(drop=True)[keys.index]
    return pd.DataFrame(columns)


def coverage_table(summary: Coverage, published: pd.DataFrame, table: str) -> Table:
    """Make one of Tables B.1 to B.4. If `published` is empty, it has only our numbers."""
    rows, measures = table_rows(table, summary.rows), _REPORTED[table]
    data = rows[rows.measure.isin([*measures, "plugin_length_median", "blown_up", "floor_bound"])]
    value = data.set_index(CELL).value
    cells = data[data.measure.isin(measures)].reset_index(drop=True)
    if is_compared := not published.empty:
        cells = cells.merge(published, on=CELL, how="left")

    def beside(measure: str) -> pd.Series:
        """Another measure's value in each cell's scenario, arm and t."""
        return pd.Series(
            value.reindex(pd.MultiIndex.from_frame(cells[CELL].assign(measure=measure))).to_numpy()
        )

    cells["diverged"] = beside("blown_up").astype(int)
    caption = (
        f"Coverage is the proportion of an arm's coordinates covered by their {summary.level:.0%} intervals, "
        "and lengths are multiplied by √t. sd, or a number in parentheses, is the standard deviation across "
        f"replications; mcse is the Monte Carlo standard error of our mean. {divergence_rule(summary)} "
    )
    if "plugin_length" in measures:
        cells["median"] = beside("plugin_length_median").where(cells.measure == "plugin_length")
        floored = int(beside("floor_bound").max())
        extent = f"up to {counted(floored, 'replication')} per cell" if floored else "no replication"
        caption += f"The floor on Ĥ's eigenvalues is active in {extent}. "
    shown = pd.DataFrame(scenario_columns(cells) | {"measure": cells.measure.map(_MEASURES)})
    for column, name in _NUMBERS.items():
        if column in cells:
            shown[name] = cells[column].map(partial(decimals, places=4 if column == "mcse" else 3))
    shown["diverged"] = cells.diverged
    typeset = _papers_layout(cells, measures, is_compared)
    return Table(shown, data, caption + simulated(summary), typeset=typeset, stub=2)
