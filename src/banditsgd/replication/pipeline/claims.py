"""Judge a claim made in words: a simulated number must lie on one side of a threshold.

A value within two Monte Carlo errors of the threshold is too noisy to decide, and one that is not finite
differs. For every counted claim, tests/replication/test_claims.py has a mutation that flips its verdict.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from banditsgd.replication.pipeline import findings
from banditsgd.replication.pipeline.findings import AGREES, DIFFERS, NOT_CHECKED, TOO_NOISY, Finding
from banditsgd.replication.pipeline.statistics import Measured


@dataclass(frozen=True)
class Claim:
    """A statement to be judged, which each method turns into a row of the scorecard.

    `quantity` is the subject of the sentence that reports the value `found`, and `details` follow it.
    """

    key: str
    words: str
    where: str  # names a section of the paper, among other places
    kind: str = findings.CLAIM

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
        return replace(self, kind=findings.ILLUSTRATION).row("", found, NOT_CHECKED, evidence)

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
