"""Judge every published cell and claim against this run."""

import math
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd

from banditsgd.replication.plan.published import CELL, TABLES, table_rows
from banditsgd.replication.verdict.claims import (
    AGREES,
    DIFFERS,
    NOT_CHECKED,
    TOO_NOISY,
    VERDICTS,
    Finding,
    check_claims,
)
from banditsgd.support.text import number, to_markdown

SHOWN = ["item", "published", "ours", "mcse", "verdict", "evidence", "explanation"]


def judge_cells(
    table: str, summary: pd.DataFrame, published: pd.DataFrame, rule: dict[str, Any], shrink: int = 1
) -> Iterator[Finding]:
    """A cell agrees when |ours − published| ≤ 0.0005 + 4·√(sd_published²/1000 + sd_ours²/R)."""
    ours = table_rows(table, summary)
    cells = published[published.table == table].merge(ours.assign(t=ours.t * shrink), on=CELL, how="left")
    for cell in cells.fillna({"published_sd": 0.0}).itertuples():
        item = f"{table} {cell.model} {cell.weight} arm={cell.arm} t={cell.t} {cell.measure}"
        difference = abs(cell.value - cell.published)
        tolerance = 0.0005 + rule["standard_errors"] * math.sqrt(
            cell.published_sd**2 / rule["published_replications"] + cell.mcse**2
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
        yield Finding(item, cell.published, cell.value, cell.mcse, verdict, evidence)


def judge_yahoo(
    table: str, analysis: pd.DataFrame, published: pd.DataFrame, rule: dict[str, Any]
) -> Iterator[Finding]:
    """Two replays keep different rows, so estimates are compared within their own standard errors."""
    if analysis.attrs["synthetic"]:
        yield Finding(
            f"{table} Yahoo",
            "",
            math.nan,
            math.nan,
            NOT_CHECKED,
            "The run used the synthetic stand-in, not the licensed log.",
        )
        return
    ours = analysis[analysis.method == "sgd"]
    for cell in (
        published[published.table == table]
        .merge(ours, on=["weight", "parameter"], how="left", suffixes=("", "_ours"))
        .itertuples()
    ):
        difference = abs(cell.estimate_ours - cell.estimate)
        tolerance = 0.005 + rule["standard_errors"] * math.hypot(cell.se, cell.se_ours)
        evidence = (
            f"The difference is {number(difference, 2)}, and the tolerance {number(tolerance, 2)}. The "
            f"published standard error is {cell.se:g}."
        )
        verdict = AGREES if difference <= tolerance else DIFFERS
        yield Finding(
            f"{table} {cell.weight} arm={cell.arm} parameter={cell.parameter}",
            cell.estimate,
            cell.estimate_ours,
            cell.se_ours,
            verdict,
            evidence,
        )


def as_scorecard(groups: dict[str, list[Finding]], rule: dict[str, Any]) -> pd.DataFrame:
    card = pd.DataFrame(
        [vars(finding) | {"kind": kind} for kind, findings in groups.items() for finding in findings]
    )
    card["explanation"] = [
        next(
            (
                known["why"]
                for known in rule["explained"]
                if row.verdict == DIFFERS and fnmatchcase(row.item, known["item"])
            ),
            "",
        )
        for row in card.itertuples()
    ]
    return card[[*SHOWN, "kind"]]


def scorecard(sources: dict[str, pd.DataFrame], settings: dict[str, Any]) -> pd.DataFrame:
    rule = settings["scorecard"]
    cells = (
        judge_cells(t, sources[source], sources["published-simulations"], rule, settings["shrink"])
        for t, (source, *_) in TABLES.items()
    )
    yahoo = (
        judge_yahoo(table, sources[f"log-yahoo-{table}"], sources["published-yahoo"], rule)
        for table in ("B5", "B6")
    )
    groups = {
        "claim": check_claims(sources, settings),
        "cell": [finding for findings in cells for finding in findings],
        "yahoo": [finding for findings in yahoo for finding in findings],
    }
    card = as_scorecard(groups, rule)
    if settings["scale"] == "smoke":
        return card.assign(verdict=NOT_CHECKED, evidence="Nothing is judged at smoke scale.", explanation="")
    return card


def read_scorecard(path: str) -> pd.DataFrame:
    return pd.read_csv(path, dtype={"published": str}).fillna({"published": "", "explanation": ""})


def unexplained(card: pd.DataFrame) -> pd.DataFrame:
    return card[(card.verdict == DIFFERS) & (card.explanation == "")]


def tally(card: pd.DataFrame) -> str:
    counts = ", ".join(f"{verdict} {(card.verdict == verdict).sum()}" for verdict in VERDICTS)
    return f"{counts}; unexplained disagreements {len(unexplained(card))}"


def require_explained(card: pd.DataFrame) -> None:
    if len(rows := unexplained(card)):
        lines = [
            f"  {row.item}: published {row.published}, ours {number(row.ours)}" for row in rows.itertuples()
        ]
        raise ValueError(
            "\n".join([f"the config does not explain {len(rows)} disagreements with the paper:", *lines])
        )


def shown(card: pd.DataFrame) -> list[list[str]]:
    return (
        card[SHOWN]
        .assign(ours=card.ours.map(number), mcse=card.mcse.map(lambda x: number(x, 2)))
        .astype(str)
        .to_numpy()
        .tolist()
    )


def as_markdown(card: pd.DataFrame, scale: str) -> str:
    return f"# Scorecard\n\nScale: {scale}. Tally: {tally(card)}.\n\n{to_markdown(SHOWN, shown(card))}"
