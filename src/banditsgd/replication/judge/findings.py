"""A row of the scorecard, and how a claim made in words becomes one.

A simulated number must lie on one side of a threshold. A value within two Monte Carlo errors of it is too
noisy to decide, and one that is not finite differs. For every counted claim, tests/replication/test_claims.py
has a mutation that flips its verdict.

The paper gives no thresholds, and ours are not a preregistration.

The first four were set with the paper's tables and our replication of them in view, but before the studies of
the theorems were first run. Their values have not changed since. However, some claims' statistics, settings
and inclusion in the count were revised after their results had been seen. The limits on a tolerance were also
set with the results in view, and can only withdraw agreement.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from banditsgd.replication.statistics import Measured

# Coverage this far from the level has not reached it. Our own intervals are held to the same bar.
COVERAGE_SHORTFALL = 0.015
# Lengths this many times another are "much wider".
MUCH_WIDER = 1.5
# Variances or lengths within this share of each other are "the same", or "comparable".
SAME = 0.1
# A distribution this far from the limit has not reached it. It is half the distance between sqrt-IPW's limits
# for equal and for unequal arms at ε = 0.02.
FAR = 0.06
# A wider tolerance is too noisy to give agreement: for a coverage, and as a share of any other number.
WIDEST_FOR_COVERAGE, WIDEST_SHARE = 0.05, 0.1
AGREES, DIFFERS, TOO_NOISY, NOT_CHECKED = VERDICTS = ("agrees", "differs", "too noisy", "not checked")
CLAIM, ERRATUM, CELL, HORIZON, LINE, YAHOO = "claim", "erratum", "cell", "horizon", "line", "yahoo"
# A statement that no plausible wrong kernel or model would change, or that follows from a counted claim.
ILLUSTRATION = "illustration"
# A result of ours that the paper does not state. It "agrees" where the run supports it, and is not counted.
OWN = "finding"
# The kinds of row in the scorecard's order, each with its heading in the report.
KINDS = {
    CLAIM: "Claims made in words",
    ILLUSTRATION: "Statements that are shown, but not counted",
    OWN: "Findings of our own",
    ERRATUM: "The paper's doubtful formulas, against Monte Carlo",
    CELL: "Cells of Tables B.1-B.4",
    HORIZON: "Table B.3's earlier rows, against our later horizon",
    LINE: "Figure B.11's line, from each start",
    YAHOO: "Yahoo, Tables B.5 and B.6",
}
# What a cell's agreement is evidence of: a formula, a fit of the unstated settings, or a prediction.
CLOSED_FORM, FITTED, HELD_OUT = "closed form", "fitted", "held out"
# Left out of the fit, but not predictions: Table B.3's earlier rows, and means that diverged runs dominate.
EARLY, HEAVY_TAILED = "early horizon", "heavy-tailed"
BASES = (CLOSED_FORM, FITTED, HELD_OUT, EARLY, HEAVY_TAILED)


@dataclass(frozen=True)
class Finding:
    """One row of the scorecard: a published number or claim, our value, and the verdict."""

    item: str
    published: float | str  # the paper's number, or the threshold that its words are taken to mean
    ours: float
    mcse: float
    verdict: str
    evidence: str
    kind: str = CLAIM
    section: str = ""  # of the paper
    basis: str = ""
    where: str = ""  # for a claim, its section and its theorem, remark or figure
    topic: str = ""  # of the supplement, which the scorecard fills in
    agrees_at: tuple[int, ...] = ()  # the other times at which our run agrees with a published cell
    key: str = ""  # an identifier that stays the same when the wording changes
    tolerance: float = math.nan  # for a published number, how far ours may lie from it
    z: float = math.nan  # for a simulated cell, ours − published over the standard error of that difference


@dataclass(frozen=True)
class Claim:
    """A statement to be judged, which each method turns into a row of the scorecard.

    `quantity` is the subject of the sentence that reports the value `found`, and `details` follow it.
    """

    key: str
    words: str
    where: str  # names a section of the paper, among other places
    kind: str = CLAIM

    def row(self, published: float | str, found: Measured, verdict: str, evidence: str) -> Finding:
        section = re.findall(r"Sections? ([\w.]*\w)", self.where)[0]
        row = Finding(f"{self.kind}: {self.words}", published, *found, verdict, evidence.strip(), self.kind)
        return replace(row, section=section, where=self.where, key=self.key)

    def _judged(self, side: str, bound: float, quantity: str, found: Measured, details: str) -> Finding:
        ours, mcse = found
        if not math.isfinite(ours):
            verdict = DIFFERS
        elif not abs(ours - bound) >= 2 * mcse:  # an unknown error decides nothing either
            verdict = TOO_NOISY
        else:
            verdict = AGREES if (ours < bound if side == "<" else ours > bound) else DIFFERS
        threshold = f"{'below' if side == '<' else 'above'} {bound:.3g}"
        evidence = f"{quantity} is {ours:.3g} (threshold: {threshold}). {details}"
        return self.row(f"{side} {bound:.3g}", found, verdict, evidence)

    def below(self, bound: float, quantity: str, found: Measured, details: str = "") -> Finding:
        return self._judged("<", bound, quantity, found, details)

    def above(self, bound: float, quantity: str, found: Measured, details: str = "") -> Finding:
        return self._judged(">", bound, quantity, found, details)

    def illustrated(self, quantity: str, found: Measured, details: str) -> Finding:
        """Show a value beside a statement that this run cannot test. It is not judged or counted."""
        evidence = f"{quantity} is {found[0]:.3g}. {details}"
        return replace(self, kind=ILLUSTRATION).row("", found, NOT_CHECKED, evidence)

    def not_checked(self, why: str, found: Measured = (math.nan, math.nan)) -> Finding:
        return self.row("", found, NOT_CHECKED, why)


def closeness(difference: float, allowed: float, is_informative: bool) -> str:
    """Judge a difference from a published number. Only an informative tolerance can give agreement."""
    if not (math.isfinite(difference) and abs(difference) <= allowed):
        return DIFFERS
    return AGREES if is_informative else TOO_NOISY


def measured(estimates: pd.DataFrame, key: str, case: str | None = None) -> pd.DataFrame:
    """Select the rows with one key, and perhaps of one case, from a table of `Estimate`s."""
    rows = estimates[estimates.key == key]
    return rows if case is None else rows[rows.case == case]


def largest(values: pd.Series, errors: pd.Series) -> Measured:
    """Pick the largest value, with its own error. NaN counts as largest, so that an overflow shows."""
    index = values.to_numpy().argmax()
    return values.iloc[index], errors.iloc[index]


def least(values: pd.Series, errors: pd.Series) -> Measured:
    """Pick the least value, with its own error. NaN counts as least."""
    value, error = largest(-values, errors)
    return -value, error


def listed(values: Mapping[str, float]) -> str:
    """Write named values for a sentence of evidence, as in "vanilla: 0.157; IPW: 0.920"."""
    return "; ".join(f"{name}: {value:.3f}" for name, value in values.items()).replace("ipw", "IPW")


def by_case(rows: pd.DataFrame) -> str:
    """Write each case's value, from rows of a table of `Estimate`s."""
    return listed(dict(zip(rows.case, rows.value, strict=True)))
