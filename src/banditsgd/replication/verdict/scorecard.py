"""Judge every published cell and claim against this run."""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from functools import partial

import pandas as pd

from banditsgd.replication.plan.published import TABLES
from banditsgd.replication.plan.settings import Explained, ScorecardRule, Settings
from banditsgd.replication.verdict.cells import judge_cells
from banditsgd.replication.verdict.claims import claims
from banditsgd.replication.verdict.findings import DIFFERS, KINDS, NOT_CHECKED, VERDICTS, Check, Finding
from banditsgd.replication.verdict.yahoo import judge_yahoo
from banditsgd.support.text import number, to_markdown

SHOWN = ["item", "published", "ours", "mcse", "verdict", "evidence", "explanation"]


def checks(settings: Settings) -> list[Check]:
    cells = partial(judge_cells, rule=settings.scorecard, shrink=settings.shrink)
    yahoo = partial(judge_yahoo, rule=settings.scorecard)
    return [
        *claims(settings),
        *(
            Check(partial(cells, table=table), (source, "published-simulations"))
            for table, (source, *_) in TABLES.items()
        ),
        *(
            Check(partial(yahoo, table=table), (f"log-yahoo-{table}", "published-yahoo"))
            for table in ("B5", "B6")
        ),
    ]


def _covers(known: Explained, finding: Finding, rule: ScorecardRule) -> bool:
    if finding.verdict != DIFFERS or not fnmatchcase(finding.item, known.item):
        return False
    if known.between is None:
        return True
    noise = rule.standard_errors * finding.mcse if finding.mcse > 0 else 0
    return known.between[0] - noise <= finding.ours <= known.between[1] + noise


def scorecard(*found: Finding | Iterable[Finding], rule: ScorecardRule, judged: bool = True) -> pd.DataFrame:
    """A row for each finding of each check."""
    findings = [one for some in found for one in ([some] if isinstance(some, Finding) else some)]
    findings.sort(key=lambda finding: list(KINDS).index(finding.kind))
    card = pd.DataFrame(findings)
    card["explanation"] = [
        next((known.why for known in rule.explained if _covers(known, finding, rule)), "")
        for finding in findings
    ]
    if not judged:
        card = card.assign(verdict=NOT_CHECKED, evidence="Nothing is judged at smoke scale.", explanation="")
    return card[[*SHOWN, "kind"]]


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
