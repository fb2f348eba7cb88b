"""A row of the scorecard, and a check that makes some."""

import math
from dataclasses import dataclass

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
    folder: str = ""  # of its topic, which the scorecard fills in
    agrees_at: tuple[int, ...] = ()  # the other times at which our run agrees with a published cell
    key: str = ""  # an identifier that stays the same when the wording changes
    tolerance: float = math.nan  # for a published number, how far ours may lie from it
    z: float = math.nan  # for a simulated cell, ours − published over the standard error of that difference
