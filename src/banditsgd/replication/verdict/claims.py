"""What the paper says in words about its experiments, each as a computed check."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy  # loads scipy.stats, which is slow, only when it is used

from banditsgd.method.arithmetic import Array
from banditsgd.replication.plan.published import CLOSE_AFTER, PUBLISHED_SLOPE, SHORTER_BELOW, SLOPE_BOUND
from banditsgd.replication.plan.settings import Settings
from banditsgd.replication.runs.timing import REFIT, SGD
from banditsgd.replication.summaries.kinds import Coverage, Paths, Remainder, Samples
from banditsgd.replication.summaries.views import both_arms
from banditsgd.replication.verdict.findings import AGREES, DIFFERS, NOT_CHECKED, TOO_NOISY, Check, Finding
from banditsgd.simulation.measures import mean_with_error

_CLASSICAL, _MODIFIED = "epsilon-greedy", "modified-epsilon-greedy"


def _below(claim: str, ours: float, bound: float, mcse: float, evidence: str) -> Finding:
    """A claim that `ours` is below `bound`. Within two standard errors of it, the run cannot tell."""
    verdict = TOO_NOISY if abs(ours - bound) < 2 * mcse else AGREES if ours < bound else DIFFERS
    return Finding(f"claim: {claim}", f"< {bound:g}", ours, mcse, verdict, evidence)


def _final_samples(samples: Samples) -> dict[str, Array]:
    """For each weight, the raw errors as (arms, replications)."""
    rows = samples.rows.query("study == 'greedy' and model == 'non-degenerate' and statistic == 'raw'")
    rows = rows[rows.t == samples.judged_at[-1]]
    return {
        weight: np.stack(group["values"].tolist()) for weight, group in rows.groupby("weight", sort=False)
    }


def _listed(values: dict[Any, float]) -> str:
    return ", ".join(f"{name} {value:.3g}" for name, value in values.items())


def _least_variance(samples: Samples) -> Finding:
    squares = {weight: (values**2).mean(axis=0) for weight, values in _final_samples(samples).items()}
    moments = {weight: float(values.mean()) for weight, values in squares.items()}
    rival = min(("sqrt-ipw", "ipw"), key=moments.__getitem__)
    ratio = moments["vanilla"] / moments[rival]
    mcse = mean_with_error((squares["vanilla"] - ratio * squares[rival]) / moments[rival])["mcse"]
    return _below(
        "vanilla has the least variance",
        ratio,
        1,
        mcse,
        f"Vanilla's second moment over the next least. Second moments: {_listed(moments)}.",
    )


def _nearer_normal(samples: Samples) -> Finding:
    errors = _final_samples(samples)
    distances = {
        w: scipy.stats.kstest(v.ravel() / np.sqrt(np.mean(v**2)), "norm").statistic for w, v in errors.items()
    }
    excess = max(distances["vanilla"], distances["sqrt-ipw"]) - distances["ipw"]
    evidence = (
        "The larger of their Kolmogorov distances from the fitted normal, minus IPW's. Distances: "
        f"{_listed(distances)}."
    )
    # An empirical distribution function's standard error is at most ½/√n, and this is a difference of two.
    return _below(
        "vanilla and sqrt-IPW are nearer normal than IPW",
        excess,
        0,
        math.sqrt(0.5 / errors["ipw"].size),
        evidence,
    )


def _approach_normal(paths: Paths, times: tuple[int, ...]) -> Finding:
    rows = paths.rows.query(
        "study == 'greedy' and model == 'non-degenerate' and weight == 'vanilla' and measure == 'distance'"
    )
    distances = rows.set_index("t").value[list(times)]
    evidence = "The change in total variation distance from the limit, over Figure 4's times. Distances: "
    evidence += _listed({f"t = {time:,}:": value for time, value in distances.items()}) + "."
    change = distances.iloc[-1] - distances.iloc[0]
    return _below(
        "the histograms approach the normal as t grows",
        change,
        0,
        math.sqrt(0.5 / paths.sample_size),
        evidence,
    )


def _heatmap(sweep: Coverage, measure: str, gaps: Sequence[float]) -> pd.DataFrame:
    rows = sweep.rows
    rows = rows[(rows.study == "heatmap") & (rows.measure == measure) & rows.gap.isin(gaps)]
    return both_arms(rows, ["policy", "gap", "t"]).pivot(index=["gap", "t"], columns="policy")


def _close_coverage(sweep: Coverage, gaps: Sequence[float], shrink: int, within: float) -> Finding:
    cells = _heatmap(sweep, "plugin_coverage", gaps)
    cells = cells[cells.index.get_level_values("t") > CLOSE_AFTER / shrink]
    differences = (cells.value[_MODIFIED] - cells.value[_CLASSICAL]).abs()
    evidence = (
        f"The mean absolute difference over Figure 3's {len(cells)} later cells. The largest is "
        f"{differences.max():.3f}."
    )
    claim = f"the two ε-greedy policies' coverage is close after {CLOSE_AFTER:,} steps"
    return _below(
        claim,
        differences.mean(),
        within,
        np.sqrt((cells.mcse**2).sum(axis=1)).mean(),
        evidence,
    )


def _shorter_intervals(sweep: Coverage, gaps: Sequence[float]) -> Finding:
    claim = f"the modified policy's intervals are shorter below gap {SHORTER_BELOW:g}"
    if not (close := [gap for gap in gaps if gap < SHORTER_BELOW]):
        return Finding(
            f"claim: {claim}", "< 1", math.nan, math.nan, NOT_CHECKED, "No such gap was simulated."
        )
    cells = _heatmap(sweep, "plugin_length", close)
    ratios = cells.value[_MODIFIED] / cells.value[_CLASSICAL]
    errors = ratios * np.sqrt(((cells.mcse / cells.value) ** 2).sum(axis=1))
    last = ratios.xs(sweep.judged_at[-1], level="t", drop_level=False)
    worst = last.fillna(np.inf).idxmax()
    evidence = (
        "The largest ratio of modified to classical length at the last t. It is below 1 in "
        f"{(ratios < 1).sum()} of {len(ratios)} cells at any t."
    )
    return _below(claim, ratios[worst], 1, errors[worst], evidence)


def _not_uniform(paths: Paths, gaps: Sequence[float]) -> Finding:
    rows = paths.rows
    rows = rows[
        (rows.study == "heatmap")
        & (rows.policy == _MODIFIED)
        & (rows.measure == "imbalance")
        & rows.gap.isin(gaps)
    ]
    # A greedy step has |P(arm 0) − ½| = (1 − ε)/2, and an even one has 0.
    greedy = (
        rows[rows.value > (1 - rows.epsilon) / 4].groupby("gap").t.min().reindex(sorted(gaps)).fillna(np.inf)
    )
    narrow, wide = greedy.iloc[0], greedy.iloc[-1]
    holds = greedy.is_monotonic_decreasing and narrow > 2 * wide
    evidence = (
        "How many times later the policy turns mostly greedy at the narrowest gap of Figure I.1 than at "
        "the widest; it must "
    )
    evidence += (
        f"also turn no later as the gap widens. It turns by t = {narrow:,.0f} at gap {min(gaps):g}, and by "
        f"{wide:,.0f} at {max(gaps):g}."
    )
    claim = "claim: the modified policy's convergence is not uniform in the gap"
    return Finding(claim, "> 2", narrow / wide, math.nan, AGREES if holds else DIFFERS, evidence)


def _remainder(remainder: Remainder, standard_errors: float) -> Iterator[Finding]:
    fits = remainder.fits
    slopes = "; ".join(f"{start}: {fit.slope:.3f} ± {fit.mcse:.3f}" for start, fit in fits.items())
    slowest, recovered = max(fits.values(), key=lambda fit: fit.slope), fits["random start"]
    claim = f"the remainder falls at least as fast as t^{SLOPE_BOUND:g}"
    yield _below(
        claim,
        slowest.slope,
        SLOPE_BOUND,
        slowest.mcse,
        f"The slower of the two starts' slopes ({slopes}).",
    )
    agrees = abs(recovered.slope - PUBLISHED_SLOPE) <= 0.005 + standard_errors * recovered.mcse
    evidence = f"The slope from the start that reproduces the tables ({slopes})."
    yield Finding(
        f"claim: the fitted slope is {PUBLISHED_SLOPE:g}",
        PUBLISHED_SLOPE,
        recovered.slope,
        recovered.mcse,
        AGREES if agrees else DIFFERS,
        evidence,
    )


def _running_time(timing: pd.DataFrame) -> Finding:
    # The median slope of each interval's cost is not moved by a busy spell on the machine.
    powers = {
        method: 1
        + scipy.stats.theilslopes(
            np.log(np.diff(rows.seconds) + 1e-9), np.log(rows.t[1:] + rows.t[:-1].to_numpy())
        ).slope
        for method, rows in timing.groupby("method", sort=False)
    }
    holds = powers[SGD] < 1.4 < powers[REFIT]
    evidence = (
        "The power of t by which SGD's time grows. It must be below 1.4, and the refit's, "
        f"{powers[REFIT]:.2f}, above."
    )
    return Finding(
        "claim: SGD's time is linear and the refit's is not",
        1.0,
        powers[SGD],
        math.nan,
        AGREES if holds else DIFFERS,
        evidence,
    )


def claims(settings: Settings) -> list[Check]:
    gaps, rule = settings.heatmap_gaps, settings.scorecard
    close = partial(_close_coverage, gaps=gaps.near, shrink=settings.shrink, within=rule.close_coverage)
    return [
        Check(_least_variance, ("linear-samples",)),
        Check(_nearer_normal, ("linear-samples",)),
        Check(partial(_approach_normal, times=settings.steps.transition), ("linear-paths",)),
        Check(close, ("sweep",)),
        Check(partial(_shorter_intervals, gaps=gaps.near), ("sweep",)),
        Check(partial(_not_uniform, gaps=gaps.far), ("sweep-paths",)),
        Check(partial(_remainder, standard_errors=rule.standard_errors), ("remainder",)),
        Check(_running_time, ("timing",)),
    ]
