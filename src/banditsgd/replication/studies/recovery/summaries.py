"""Which values of the recovered settings fit Tables B.1-B.3, and what else holds across them."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from banditsgd.replication.paper.cells import tolerance
from banditsgd.replication.paper.linear import claims
from banditsgd.replication.paper.linear.summaries import compare_weights
from banditsgd.replication.paper.published import CELL, TABLES, table_rows
from banditsgd.replication.paper.thresholds import WIDEST_SHARE
from banditsgd.replication.pipeline.experiment import Experiment, Run
from banditsgd.replication.pipeline.findings import CLAIM
from banditsgd.replication.pipeline.settings import ScorecardRule, Times
from banditsgd.replication.pipeline.summaries import paths, samples
from banditsgd.replication.pipeline.summary_types import Coverage
from banditsgd.replication.studies.recovery.control_variates import SPREAD, moved_cells, moved_runs
from banditsgd.replication.studies.recovery.plan import FITTED, HELD_OUT, Variation


@dataclass(frozen=True)
class Misfit:
    """How badly the worst cell of some tables fits under one variation."""

    setting: str
    factor: float
    value: str
    tables: str
    misfit: float  # the largest |ours − published| over its tolerance, so that every cell agrees up to 1
    mcse: float
    worst_cell: str
    cells: int
    differing: int
    replications: int


def _comparable(published: pd.DataFrame) -> pd.DataFrame:
    """Select the published cells that can tell settings apart, and add the spread of vanilla's lengths.

    Table B.3's earlier rows are left out, and so are the lengths that a few runs decide.
    """
    is_length = published.measure == "plugin_length"
    early = (published.table == "B3") & (published.t < published.t[published.table == "B3"].max())
    kept = published[~early & ~(is_length & (published.published_sd > 2 * published.published))]
    lengths = kept[(kept.measure == "plugin_length") & (kept.weight == "vanilla")]
    # A standard deviation's own error is sd/√n at a kurtosis of 5, and less below it.
    return pd.concat([kept, lengths.assign(measure=SPREAD, published=lengths.published_sd)])


def _misfit(variation: Variation, tables: str, cells: pd.DataFrame, rule: ScorecardRule) -> Misfit:
    """Find the cell that lies furthest from its published value, as a multiple of its tolerance."""
    # Our own error is capped, or a run that diverged would fit any table.
    errors = np.fmin(cells.mcse, WIDEST_SHARE * cells.published)
    allowed = np.array([tolerance(*pair, rule) for pair in zip(cells.published_sd, errors, strict=True)])
    shares = np.nan_to_num(
        (cells.value - cells.published).abs().to_numpy() / allowed, nan=np.inf, posinf=np.inf
    )
    worst = cells.iloc[index := shares.argmax()]
    return Misfit(
        variation.setting,
        variation.factor,
        variation.name,
        tables,
        shares[index],
        worst.mcse / allowed[index],
        f"{worst.table} {worst.model} {worst.weight} arm={worst.arm} t={worst.t} {worst.measure}",
        len(cells),
        int((shares > 1).sum()),
        worst.replications,
    )


def misfits(
    fitted: Run,
    held_out: Run,
    linear: Coverage,
    quantile: Coverage,
    published: pd.DataFrame,
    experiments: tuple[Experiment, Experiment],
    rule: ScorecardRule,
    shrink: int,
) -> pd.DataFrame:
    """Tabulate each variation's `Misfit` to the fitted tables and to the held-out one.

    `experiments` are those of `linear` and `quantile`. Tables at whose times nothing was run have no rows.
    """
    comparable = _comparable(published)

    def rows(tables: str, run: Run, summary: Coverage, own: Experiment) -> Iterator[Misfit]:
        names = [name for name, (source, *_) in TABLES.items() if source == own.spec.model.loss]
        for variation, moved in moved_cells(run, summary, own, rule.standard_errors):
            ours = pd.concat(table_rows(name, moved) for name in names)
            if len(cells := comparable.merge(ours.assign(t=ours.t * shrink), on=CELL)):
                yield _misfit(variation, tables, cells, rule)

    found = [
        *rows(FITTED, fitted, linear, experiments[0]),
        *rows(HELD_OUT, held_out, quantile, experiments[1]),
    ]
    return pd.DataFrame(found, columns=[field.name for field in fields(Misfit)])


def rejudged(run: Run, tables: Experiment, transition: Times, level: float) -> pd.DataFrame:
    """Judge again, under each variation, the claims that rest on the runs of Tables B.1-B.2 alone."""
    rows = []
    for variation, moved in moved_runs(run, tables):
        errors = samples(moved, times=moved.experiment.judged_at[-1:])
        with np.errstate(all="ignore"):
            findings = [
                *claims.figure_1(errors),
                claims.figure_4(paths(moved), transition),
                *claims.tables_b1_and_b2(compare_weights(moved, level)),
            ]
        where = {"setting": variation.setting, "factor": variation.factor, "value": variation.name}
        rows += [
            where
            | {"claim": found.item.removeprefix("claim: "), "threshold": found.published}
            | {"ours": found.ours, "mcse": found.mcse, "verdict": found.verdict}
            for found in findings
            if found.kind == CLAIM
        ]
    return pd.DataFrame(rows).assign(replications=run.experiment.replications)
