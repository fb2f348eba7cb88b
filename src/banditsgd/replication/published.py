"""The paper's published numbers, which config/ holds where they are tables."""

import math

import pandas as pd

# What the paper says in words: Figure B.11's slope, its theorem's bound, and two thresholds on Figure 3.
PUBLISHED_SLOPE, SLOPE_BOUND, CLOSE_AFTER, SHORTER_BELOW = -0.21, -0.2, 70_000, 0.08
# That figure's line is log(mean norm) = slope·log t + intercept, from this many replications.
PUBLISHED_INTERCEPT, LINE_REPLICATIONS = 3.33, 3000
LINE_ROUNDING = 0.005  # of the published slope and intercept
CELL = ["table", "model", "weight", "arm", "t", "measure"]
# The experiment, the group of cells and the models of each of the paper's simulation tables.
TABLES = {
    "B1": ("linear", "greedy", ["non-degenerate"]),
    "B2": ("linear", "greedy", ["degenerate"]),
    "B3": ("linear", "exponential", ["non-degenerate", "degenerate"]),
    "B4": ("quantile", "greedy", ["non-degenerate", "degenerate"]),
}


def read_published(path: str, is_shown: bool) -> pd.DataFrame:
    """Read a table in config/. A run of another experiment than the paper's gets only its columns."""
    table = pd.read_csv(path)
    return table if is_shown else table.iloc[:0]


def published_line(time: float) -> float:
    """Evaluate Figure B.11's line, taking its logarithms to be natural."""
    return math.exp(PUBLISHED_INTERCEPT) * time**PUBLISHED_SLOPE


def table_rows(table: str, summary: pd.DataFrame) -> pd.DataFrame:
    """Select all that a summary holds on one table's cells, with the columns of the table's CSV."""
    _, group, models = TABLES[table]
    rows = summary[(summary.group == group) & summary.model.isin(models)].assign(table=table)
    return rows[[*CELL, "value", "sd", "mcse", "replications"]].reset_index(drop=True)


def stand_in_coefficients(path: str) -> list[list[float]]:
    """Give the synthetic click log's true coefficients: Table B.5's vanilla estimates, from this file."""
    rows = pd.read_csv(path).query("table == 'B5' and weight == 'vanilla'").sort_values("parameter")
    return rows.estimate.to_numpy().reshape(2, -1).tolist()
