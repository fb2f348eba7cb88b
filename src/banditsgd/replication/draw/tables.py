"""Tables B.1 to B.4 and the first version's table, with the published numbers beside ours."""

from collections.abc import Iterator
from itertools import product

import pandas as pd

from banditsgd.replication.aggregate.summaries import Coverage
from banditsgd.replication.draw.exhibit import (
    WEIGHT_NAMES,
    Table,
    divergence_rule,
    readable,
    simulated,
    uncompared_table,
)
from banditsgd.replication.judge.findings import AGREES, DIFFERS, TOO_NOISY
from banditsgd.replication.judge.tables import BOTH_ARMS, FIRST_VERSION_KEYS
from banditsgd.replication.published import CELL, table_rows
from banditsgd.support.text import counted, decimals

_MEASURES = {
    "plugin_coverage": "plug-in coverage",
    "oracle_coverage": "oracle coverage",
    "plugin_length": "plug-in length",
    "oracle_length": "oracle length",
}
_REPORTED = {
    "B1": list(_MEASURES),
    "B2": list(_MEASURES),
    "B3": ["plugin_coverage", "plugin_length"],
    "B4": ["oracle_coverage", "oracle_length"],
}
_ARMS = {"0": "arm 0", "1": "arm 1", BOTH_ARMS: "mean of arms"}
_MARKS = {DIFFERS: " *", TOO_NOISY: " ?"}


def weight_and_arm(rows: pd.DataFrame) -> pd.Series:
    """The first column of the paper's tables."""
    return rows.weight.map(WEIGHT_NAMES) + ", arm " + rows.arm.astype(str)


def key_columns(rows: pd.DataFrame) -> dict[str, pd.Series]:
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
    if "median" in cells:  # a few diverged replications dominate some means
        medians = ours[ours.measure == "plugin_length"]
        parts.append(medians.assign(measure="median length", text=medians["median"].map(decimals)))
        measures = [*measures, "median length"]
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
        """Another measure's value in each cell's model, weight, arm and t."""
        return pd.Series(
            value.reindex(pd.MultiIndex.from_frame(cells[CELL].assign(measure=measure))).to_numpy()
        )

    cells["diverged"] = beside("blown_up").astype(int)
    caption = (
        f"Coverage is the proportion of an arm's coordinates covered by their {summary.level:.0%} intervals, "
        "and lengths are multiplied by √t. A number in parentheses is the standard deviation across "
        f"replications; the CSV file has each mean's Monte Carlo error. {divergence_rule(summary)} "
    )
    if "plugin_length" in measures:
        cells["median"] = beside("plugin_length_median").where(cells.measure == "plugin_length")
        floored = int(beside("floor_bound").max())
        extent = f"up to {counted(floored, 'replication')} per cell" if floored else "no replication"
        caption += f"The floor on Ĥ's eigenvalues is active in {extent}. "
    typeset = _papers_layout(cells, measures, is_compared)
    shown = typeset.set_axis([": ".join(filter(None, name)) for name in typeset], axis=1)
    return Table(shown, data, caption + simulated(summary), typeset=typeset, stub=2)


def _agreeing(cells: pd.DataFrame) -> str:
    noisy = (cells.verdict == TOO_NOISY).sum()
    rest = f" ({noisy} too noisy to compare)" if noisy else ""
    return f"{(cells.verdict == AGREES).sum()} of {len(cells)} agree{rest}"


def _findings(cells: pd.DataFrame) -> str:
    """Count the cells that agree, separately for coverages, simulated lengths and closed forms."""
    single = cells[cells.arm != BOTH_ARMS]
    coverages = cells[cells.measure.str.endswith("coverage")]
    means, by_arm = coverages[coverages.arm == BOTH_ARMS], coverages[coverages.arm != BOTH_ARMS]
    lengths = single[single.measure == "plugin_length"]
    apart = by_arm.groupby(FIRST_VERSION_KEYS)[["published", "value"]].diff().abs().max()
    return (
        f"Of the coverages, arm by arm, {_agreeing(by_arm)}. The published arms differ from each other "
        f"by up to {apart.published:.2f} and ours, whose start is symmetric in the arms, by up to "
        f"{apart.value:.2f}. As means of the two arms, {_agreeing(means)}, and the furthest is "
        f"{(means.value - means.published).abs().max():.3f} away. Of the plug-in lengths, "
        f"{_agreeing(lengths)}. A ? marks a cell that is too noisy. Of the oracle's "
        f"lengths, which are closed forms, {_agreeing(single[single.measure == 'oracle_length'])}."
    )


def _beside(cells: pd.DataFrame) -> Iterator[str]:
    """Write each cell as "published / ours", with a mark unless they agree, and a noisy length's median."""
    for cell in cells.itertuples():
        published = f"{cell.published:.3f}" if cell.arm == BOTH_ARMS else f"{cell.published:.2f}"
        ours = f"{cell.value:.3f}" if cell.value < 10 else readable(cell.value)
        has_median = cell.verdict == TOO_NOISY and cell.arm != BOTH_ARMS
        median = f" (median {readable(cell.median_length)})" if has_median else ""
        yield f"{published} / {ours}{_MARKS.get(cell.verdict, '')}{median}"


def first_version_table(summary: Coverage) -> Table:
    """Show the published cells beside ours, a row for each weight, time and measure."""
    if (cells := summary.rows).empty:
        return uncompared_table(cells)
    means = cells[cells.arm == BOTH_ARMS]
    shown = pd.DataFrame(
        {
            "weight": list(means.weight.map(WEIGHT_NAMES)),
            "t": list(means.t.map("{:,}".format)),
            "measure": list(means.measure.str.replace("plugin", "plug-in").str.replace("_", " ")),
            **{name: list(_beside(cells[cells.arm == arm])) for arm, name in _ARMS.items()},
            "mcse": [readable(error, 2) for error in means.mcse],
            "diverged": list(means.blown_up),
        }
    )
    caption = (
        "Table 1 of the paper's first version (Chen, Lai, Li and Zhang, December 2022), which ran classical "
        "ε-greedy to earlier horizons. We ran it with the settings that we use for the later version, and "
        "fitted nothing to it. Each cell is published / ours, and * marks a difference beyond the "
        "scorecard's tolerance, with rounding to two decimals and the number of replications that the "
        "later tables suggest. These cells are not in the scorecard. "
        f"{_findings(cells)} mcse is our Monte Carlo standard error for one arm, and the last column is the "
        f"larger of the arms' counts. {divergence_rule(summary)} {simulated(summary)}"
    )
    return Table(shown, cells, caption, stub=2)
