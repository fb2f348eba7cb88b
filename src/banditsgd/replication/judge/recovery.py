"""Which values of the recovered settings fit Tables B.1-B.3, and what else holds across them.

A variation has few replications, but they are the first of the tables' own long run, on the same draws. So
that run serves as a control variate, and near the settings in use it leaves little error.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from banditsgd.method.arithmetic import Array
from banditsgd.replication.aggregate.summaries import Coverage, compare_weights, labels, paths, samples
from banditsgd.replication.judge import claims
from banditsgd.replication.judge.findings import CLAIM, WIDEST_SHARE
from banditsgd.replication.judge.tables import tolerance
from banditsgd.replication.published import CELL, TABLES, table_rows
from banditsgd.replication.settings import ScorecardRule, Times
from banditsgd.replication.simulate.experiments import groups_of, with_cells
from banditsgd.replication.simulate.recovery import FITTED, HELD_OUT, Variation, variations, without_burn_in
from banditsgd.replication.statistics import Measured, mean
from banditsgd.simulation.measures import Chunks, gather, per_replication
from banditsgd.simulation.study import Study

SPREAD = "plugin_length_sd"  # the figure in parentheses, which tells a fixed start from a random one
_MEASURES = ("plugin_coverage", "oracle_coverage", "plugin_length")


def controlled_mean(moved: Array, in_use: Array, known: Measured, widening: float = 1.0) -> Measured:
    """Estimate the mean of `moved`, with `in_use` on the same draws as its control variate.

    `known` is the mean of `in_use` from a much longer run. `widening` multiplies the remaining error.
    """
    if not (np.isfinite(moved).all() and np.isfinite([*in_use, *known]).all()):
        return mean(moved)
    covariance = np.cov(moved, in_use)
    slope = float(np.clip(covariance[0, 1] / covariance[1, 1], 0, 1)) if np.ptp(in_use) else 1.0
    value, error = mean(moved - slope * in_use)
    return value + slope * known[0], math.hypot(widening * error, slope * known[1])


def _spread_terms(values: Array) -> Array:
    """Write a standard deviation as a mean of terms, whose scatter gives its error by the delta method."""
    sd, squares = values.std(ddof=1), (values - values.mean()) ** 2
    return sd + (squares - squares.mean()) / (2 * sd)


def moved_cells(
    study: Study, chunks: Chunks, summary: Coverage, tables: Study, standard_errors: float
) -> Iterator[tuple[Variation, pd.DataFrame]]:
    """Estimate the tables' cells under each variation, in rows like those of the tables' own `summary`."""
    found = dict(zip(study.cells, gather(chunks, partial(per_replication, study)), strict=True))
    # An error estimated from few replications is itself unsure. Student's t makes up for that.
    widening = -stdtrit(max(study.replications - 2, 1), ndtr(-standard_errors)) / standard_errors
    keys, tables = ["group", "model", "weight", "arm", "t", "measure"], without_burn_in(tables)
    known = {tuple(getattr(row, key) for key in keys): row for row in summary.rows.itertuples()}
    for variation in variations(tables):
        rows = []
        for index, cells in enumerate(zip(variation.cells, tables.cells, strict=True)):
            measures = [measure for measure in found[cells[0]] if measure in _MEASURES]
            for measure, (step, t), arm in product(measures, enumerate(study.times), range(2)):
                row = labels(tables, index) | {"arm": arm, "t": t, "measure": measure}
                in_use, size = (
                    known[tuple(row[key] for key in keys)],
                    cells[0].dimension if "coverage" in measure else 1,
                )
                moved, own = (found[cell][measure][:, step, arm].astype(float) / size for cell in cells)
                with np.errstate(all="ignore"):
                    numbers = {measure: controlled_mean(moved, own, (in_use.value, in_use.mcse), widening)}
                    if measure == "plugin_length" and row["weight"] == "vanilla":
                        terms = _spread_terms(moved), _spread_terms(own)
                        numbers[SPREAD] = controlled_mean(*terms, (in_use.sd, in_use.mcse), widening)
                rows += [
                    row | {"measure": name, "value": value, "mcse": mcse}
                    for name, (value, mcse) in numbers.items()
                ]
        yield variation, pd.DataFrame(rows).assign(sd=math.nan, replications=study.replications)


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
    studies: Mapping[str, Study],
    fitted: Chunks,
    held_out: Chunks,
    linear: Coverage,
    quantile: Coverage,
    published: pd.DataFrame,
    rule: ScorecardRule,
    shrink: int,
) -> pd.DataFrame:
    """Tabulate each variation's `Misfit` to the fitted tables and to the held-out one.

    `studies` has the study behind each of the next four arguments. Tables at whose times nothing was run have
    no rows.
    """
    comparable = _comparable(published)

    def rows(tables: str, study: Study, chunks: Chunks, source: str, summary: Coverage) -> Iterator[Misfit]:
        names = [name for name, (experiment, *_) in TABLES.items() if experiment == source]
        for variation, moved in moved_cells(study, chunks, summary, studies[source], rule.standard_errors):
            ours = pd.concat(table_rows(name, moved) for name in names)
            if len(cells := comparable.merge(ours.assign(t=ours.t * shrink), on=CELL)):
                yield _misfit(variation, tables, cells, rule)

    found = [
        *rows(FITTED, studies["fitted"], fitted, "linear", linear),
        *rows(HELD_OUT, studies["held-out"], held_out, "quantile", quantile),
    ]
    return pd.DataFrame(found, columns=[field.name for field in fields(Misfit)])


def rejudged(study: Study, chunks: Chunks, tables: Study, transition: Times) -> pd.DataFrame:
    """Judge again, under each variation, the claims that rest on the runs of Tables B.1-B.2 alone."""
    records = dict(zip(study.cells, gather(chunks, lambda index, records: records), strict=True))
    groups, rows = [group for group, _ in groups_of(without_burn_in(tables))], []
    for variation in variations(tables):
        pairs = zip(groups, variation.cells, strict=True)
        moved = with_cells(study, (pair for pair in pairs if pair[0] == "greedy"))
        own = [[records[cell] for cell in moved.cells]]
        with np.errstate(all="ignore"):
            findings = [
                *claims.figure_1(samples(moved, own, moved.times[-1:])),
                claims.figure_4(paths(moved, own), transition),
                *claims.tables_b1_and_b2(compare_weights(moved, own)),
            ]
        where = {"setting": variation.setting, "factor": variation.factor, "value": variation.name}
        rows += [
            where
            | {"claim": found.item.removeprefix("claim: "), "threshold": found.published}
            | {"ours": found.ours, "mcse": found.mcse, "verdict": found.verdict}
            for found in findings
            if found.kind == CLAIM
        ]
    return pd.DataFrame(rows).assign(replications=study.replications)
