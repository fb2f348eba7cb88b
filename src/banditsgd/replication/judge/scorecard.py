"""Judge every published cell and claim against this run."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from fnmatch import fnmatchcase
from functools import partial
from types import SimpleNamespace
from typing import Any

import pandas as pd

from banditsgd.replication.judge import claims, yahoo
from banditsgd.replication.judge.findings import (
    AGREES,
    BASES,
    CELL,
    CLAIM,
    CLOSED_FORM,
    DIFFERS,
    KINDS,
    NOT_CHECKED,
    VERDICTS,
    Finding,
)
from banditsgd.replication.judge.tables import judge_cells, judge_horizon, policy_invariance
from banditsgd.replication.judge.theorems import judge_errata, theorems
from banditsgd.replication.settings import Explained, ScorecardRule, Settings
from banditsgd.support.files import write_text
from banditsgd.support.text import escape_markdown, number, to_csv, to_markdown

COLUMNS = [
    *("item", "published", "ours", "mcse", "verdict", "evidence", "explanation", "kind", "basis", "section"),
    *("where", "key", "tolerance", "z", "distinct"),
]
SHOWN = ["item", "where", "basis", "published", "ours", "mcse", "verdict", "evidence", "explanation"]
# Our Monte Carlo error widens an explanation's bound by at most this share of it.
_MOST_WIDENING = 0.25


def _keeps_bounds(finding: Finding, known: Explained, rule: ScorecardRule) -> bool:
    """Tell whether a disagreement is still within the bounds that its entry in the config allows."""
    noise = rule.standard_errors * finding.mcse if math.isfinite(finding.mcse) else 0

    def inside(low: float, high: float) -> bool:
        margin = min(noise, _MOST_WIDENING * max(abs(low), abs(high)))
        return low - margin <= finding.ours <= high + margin

    if known.between and not inside(*known.between):
        return False
    if known.within is not None:
        published = math.nan if isinstance(finding.published, str) else finding.published
        reach = known.within * abs(published)
        if not inside(published - reach, published + reach):
            return False
    return known.agrees_at is None or known.agrees_at in finding.agrees_at


def _explained(finding: Finding, rule: ScorecardRule) -> tuple[str, str]:
    """Give a row's evidence, and the config's explanation of it if it differs and one applies."""
    names = finding.item, finding.key
    matching = [known for known in rule.explained if any(fnmatchcase(name, known.item) for name in names)]
    if finding.verdict != DIFFERS or not matching:
        return finding.evidence, ""
    for known in matching:
        if _keeps_bounds(finding, known, rule):
            return finding.evidence, known.why
    return f"{finding.evidence} It is outside the bounds of the config's entry for it.", ""


def _distinct(card: pd.DataFrame) -> pd.Series:
    """Mark the rows that count. A closed form that fills several cells counts once, by its worst cell."""
    closed = card[card.basis == CLOSED_FORM]
    worst_first = closed.sort_values("verdict", key=lambda verdicts: verdicts == AGREES, kind="stable")
    return ~worst_first.published.duplicated().reindex(card.index, fill_value=False)


def scorecard(
    by_topic: Mapping[str, Iterable[Finding]], rule: ScorecardRule, judged: bool = True
) -> pd.DataFrame:
    """Make a row for each finding, in the order of their kinds."""
    findings = [replace(finding, topic=topic) for topic, some in by_topic.items() for finding in some]
    findings.sort(key=lambda finding: list(KINDS).index(finding.kind))
    card = pd.DataFrame(findings, columns=[field.name for field in fields(Finding)])
    explained = [_explained(finding, rule) for finding in findings]
    card["evidence"], card["explanation"] = ([pair[side] for pair in explained] for side in (0, 1))
    card["distinct"] = _distinct(card)
    if not judged:
        card = card.assign(
            verdict=NOT_CHECKED,
            evidence="Nothing is judged at horizons shorter than the paper's.",
            explanation="",
        )
    return card[[*COLUMNS, "topic"]]


def read_scorecard(path: str) -> pd.DataFrame:
    texts = ("published", "explanation", "basis", "section", "where", "key")
    return pd.read_csv(path, dtype=dict.fromkeys(texts, str)).fillna(dict.fromkeys(texts, ""))


def unexplained(card: pd.DataFrame) -> pd.DataFrame:
    """Select the rows that differ and have no explanation."""
    return card[(card.verdict == DIFFERS) & (card.explanation == "")]


def cell_tally(card: pd.DataFrame) -> str:
    """Count the distinct cells that agree, always by basis, since the bases are not equal evidence."""
    cells = card[(card.kind == CELL) & card.distinct]
    agrees = cells.verdict == AGREES
    parts = (f"{agrees[cells.basis == name].sum()} of {(cells.basis == name).sum()} {name}" for name in BASES)
    return f"{agrees.sum()} of {len(cells)} distinct table cells agree ({', '.join(parts)})"


def tally(card: pd.DataFrame) -> str:
    """Sum up the scorecard in two sentences: the cells, and then the claims."""
    if (card.verdict == NOT_CHECKED).all():
        return "nothing is judged"
    on_claims = card.verdict[card.kind == CLAIM]
    counts = (f"{verdict} {count}" for verdict in VERDICTS if (count := (on_claims == verdict).sum()))
    return (
        f"{cell_tally(card)}.\nOf {len(on_claims)} claims: {', '.join(counts)}. "
        f"In all rows: unexplained disagreements {len(unexplained(card))}"
    )


def require_explained(card: pd.DataFrame) -> None:
    """Raise an error that lists every disagreement that the config does not explain."""
    if len(rows := unexplained(card)):
        lines = [
            f"  {row.item}: published {row.published}, ours {number(row.ours)}" for row in rows.itertuples()
        ]
        raise ValueError(
            "\n".join([f"the config does not explain {len(rows)} disagreements with the paper:", *lines])
        )


def shown(card: pd.DataFrame) -> list[list[str]]:
    """Format the rows for reading, in the columns `SHOWN`."""
    return (
        card[SHOWN]
        .assign(ours=card.ours.map(number), mcse=card.mcse.map(lambda x: number(x, 2)))
        .astype(str)
        .to_numpy()
        .tolist()
    )


def all_findings(settings: Settings, **summaries: Any) -> dict[str, list[Finding]]:
    """Judge every published cell and claim, by the supplement's topics. The rule names the summaries."""
    found, rule, gaps = SimpleNamespace(**summaries), settings.scorecard, settings.heatmap_gaps
    cells = partial(judge_cells, published=found.published, rule=rule, shrink=settings.shrink)
    return {
        "linear": [
            *claims.figure_1(found.linear_samples),
            claims.figure_4(found.linear_paths, settings.steps.transition),
            *claims.tables_b1_and_b2(found.linear_weights),
            *cells(found.linear, table="B1"),
            *cells(found.linear, table="B2"),
        ],
        "near-degenerate": [
            claims.close_coverage(found.sweep, gaps.near, settings.shrink, rule.close_coverage),
            claims.shorter_intervals(found.sweep, gaps.near),
            claims.figure_i1(found.sweep, gaps.far),
        ],
        "exponential": [
            *cells(found.linear, table="B3"),
            judge_horizon(found.linear, found.published, rule, settings.shrink),
        ],
        "yahoo": [
            yahoo.standard_errors(found.published_yahoo, found.yahoo_b5, found.yahoo_b6),
            *yahoo.judge_yahoo(found.yahoo_b5, found.published_yahoo, "B5", rule),
            *yahoo.judge_yahoo(found.yahoo_b6, found.published_yahoo, "B6", rule),
        ],
        "quantile": [*cells(found.quantile, table="B4")],
        "timing": [claims.judge_growth(found.timing)],
        "bahadur": [*claims.figure_b11(found.remainder, rule.standard_errors)],
        "theory": theorems(found.theory),
        "errata": [*judge_errata(found.errata, rule.standard_errors)],
        "undercoverage": [*policy_invariance(found.linear, found.published, rule)],
        "burn-in": [
            claims.exact_in_the_limit(found.linear),
            claims.variance_as_epsilon_falls(found.policies),
        ],
    }


def write_scorecard(csv: str, md: str, settings: Settings, **summaries: Any) -> pd.DataFrame:
    """Make the scorecard, and write it to its two files. A run of another experiment has no rows."""
    found = all_findings(settings, **summaries) if settings.show_published else {}
    card = scorecard(found, settings.scorecard, settings.is_judged)
    write_text(csv, to_csv(card[COLUMNS].to_dict("records"), digits=8, header=COLUMNS))
    about = f"{escape_markdown(settings.variant.notice(''))} Scale: {settings.scale}. Tally: {tally(card)}."
    write_text(md, f"# Scorecard\n\n{about.lstrip()}\n\n{to_markdown(SHOWN, shown(card))}")
    return card
