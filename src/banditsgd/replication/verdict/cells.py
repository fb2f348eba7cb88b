"""The cells of Tables B.1-B.4, against this run."""

import math
from collections.abc import Iterator

import pandas as pd

from banditsgd.replication.plan.published import CELL, table_rows
from banditsgd.replication.plan.settings import ScorecardRule
from banditsgd.replication.summaries.kinds import Coverage
from banditsgd.replication.verdict import findings
from banditsgd.replication.verdict.findings import AGREES, DIFFERS, NOT_CHECKED, TOO_NOISY, Finding
from banditsgd.support.text import number


def judge_cells(
    summary: Coverage, published: pd.DataFrame, table: str, rule: ScorecardRule, shrink: int = 1
) -> Iterator[Finding]:
    """A cell agrees when |ours − published| ≤ 0.0005 + 4·√(sd_published²/1000 + sd_ours²/R)."""
    ours = table_rows(table, summary.rows)
    cells = published[published.table == table].merge(ours.assign(t=ours.t * shrink), on=CELL, how="left")
    for cell in cells.fillna({"published_sd": 0.0}).itertuples():
        item = f"{table} {cell.model} {cell.weight} arm={cell.arm} t={cell.t} {cell.measure}"
        difference = abs(cell.value - cell.published)
        tolerance = 0.0005 + rule.standard_errors * math.sqrt(
            cell.published_sd**2 / rule.published_replications + cell.mcse**2
        )
        verdict = AGREES if difference <= tolerance else DIFFERS
        evidence = f"The difference is {number(difference, 2)}, and the tolerance {number(tolerance, 2)}."
        if math.isnan(cell.replications):
            verdict, evidence = NOT_CHECKED, "This run has no result at that t."
        elif cell.measure == "plugin_length" and cell.published_sd > 2 * cell.published:
            verdict = TOO_NOISY
            evidence += (
                f" The published sd, {cell.published_sd:g}, is far above the mean: a few replications "
                "decide it."
            )
        yield Finding(item, cell.published, cell.value, cell.mcse, verdict, evidence, findings.CELL)
