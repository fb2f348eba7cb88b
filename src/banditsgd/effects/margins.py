"""Margins of error for values, effects and lifts, fixed-sample or anytime-valid."""

import math
from typing import NamedTuple

import numpy as np

from banditsgd.effects.values import Values
from banditsgd.method.arithmetic import Array, Value

FEWEST_ROWS = 10  # effective rows for a non-binary reward; rows of each outcome for an anytime interval
_PLENTY = 100  # of each outcome, above which a rate's interval is practically symmetric


class Margins(NamedTuple):
    """How far an interval reaches to either side of its estimate."""

    below: Array
    above: Array


def _mixing_rows(planned_rows: int, alpha: float) -> float:
    """Compute the g that makes the anytime boundary tightest at the planned rows N: N/(−W₋₁(−α²/e) − 1)."""
    # −W₋₁(−α²/e) solves x − ln x = 1 − 2 ln α, and this iteration avoids the import of SciPy.
    x = target = 1 - 2 * math.log(alpha)
    for _ in range(200):
        x = target + math.log(x)
    return planned_rows / (x - 1)


def anytime_critical_value(rows: Value, planned_rows: int, level: float, tests: int = 1) -> Value:
    """Compute the critical value that replaces 1.96 after n rows, for an anytime-valid interval.

    It is √[(1 + g/n)·ln((1 + n/g)/α²)], the normal mixture boundary of Waudby-Smith et al. (2024).
    For several `tests` at once, α is shared among them and g is kept.
    """
    ratio = rows / _mixing_rows(planned_rows, 1 - level)
    return np.sqrt((1 + 1 / ratio) * np.log((1 + ratio) / ((1 - level) / tests) ** 2))


def anytime_p_value(statistic: float, rows: float, planned_rows: int, level: float) -> float:
    """Find the α at which the anytime boundary, with the g of `level`, passes through `statistic`."""
    ratio = rows / _mixing_rows(planned_rows, 1 - level)
    return float(np.minimum(math.sqrt(1 + ratio) * math.exp(-(statistic**2) / (2 + 2 / ratio)), 1.0))


def _with_added_variance(values: Values, extra: Array) -> Values:
    return values._replace(covariance=values.covariance + extra[..., None] * np.eye(extra.shape[-1]))


def reportable(
    values: Values, rarer_outcomes: Array | None, anytime: bool, fewest_rows: float = FEWEST_ROWS
) -> Values:
    """Prepare values for intervals: raise a variance that is too small, and make it NaN with too few rows.

    For a 0/1 reward, `rarer_outcomes` counts each group's rows with its rarer outcome; else it is None.
    """
    if anytime:
        # Until a rare row of large weight occurs, the sample variance is too small, and the sequence would
        # miss.
        values = _with_added_variance(values, values.shortfall)._replace(shortfall=0 * values.shortfall)
    if rarer_outcomes is None:
        enough = values.rows >= fewest_rows - 1e-6
    else:
        rate = np.clip(np.where(rarer_outcomes > 0, values.value, values.value.round()), 0.0, 1.0) + 0.0
        # An arm with one outcome only has a sample variance of 0. It gets about that of one contrary row.
        least = (rate * (1 - rate) == 0) / (values.rows + 1) ** 2
        values = _with_added_variance(values._replace(value=rate), np.maximum(least - values.variance, 0.0))
        enough = rarer_outcomes >= FEWEST_ROWS if anytime else values.rows > 0
    return values._replace(
        covariance=np.where(enough[..., None] & enough[..., None, :], values.covariance, np.nan)
    )


def _trials(values: Values) -> Array:
    """Find the number of unweighted 0/1 trials that would give each rate its variance.

    While an outcome is rare, the rows of large weight may happen to have none of it, so the variance is
    raised halfway to what the pooled residuals give. On simulated clicks, no increase undercovered, and the
    full one overcovered.
    """
    spread = values.value * (1 - values.value)
    variance = values.variance + values.shortfall / 2 * (values.rows * spread < _PLENTY)
    return np.where(spread > 0, spread / np.maximum(variance, 1e-300), values.rows + 0 * variance)


def value_margins(values: Values, critical: Value, is_rate: bool) -> Margins:
    """Return each value's margins: `critical` standard errors or, for a rate, those of Wilson's interval."""
    if not is_rate:
        return Margins(*[critical * np.sqrt(values.variance)] * 2)
    rate, shrinkage = values.value, critical**2 / _trials(values)
    shift = (0.5 - rate) * shrinkage / (1 + shrinkage)
    reach = np.sqrt(shrinkage * rate * (1 - rate) + shrinkage**2 / 4) / (1 + shrinkage)
    return Margins(np.clip(reach - shift, 0, rate), np.clip(reach + shift, 0, 1 - rate))


def _is_rare(rates: Values) -> Array:
    """Tell for each rate whether its rarer outcome has too few effective rows for a symmetric interval."""
    return _trials(rates) * np.minimum(rates.value, 1 - rates.value) < _PLENTY


def _paired_margins(
    values: Values, control: int, critical: Value, is_rate: bool
) -> tuple[Margins, Margins, Array]:
    """Return each group's margins, the control's margins, and the correlation of the two estimates.

    For rates, a pair gets Wilson's margins if either of them has a rare outcome.
    """
    base = values._replace(
        value=values.value[..., [control]],
        covariance=values.covariance[..., control, control, None, None],
        rows=values.rows[..., [control]],
        shortfall=values.shortfall[..., [control]],
    )
    own, theirs = (value_margins(side, critical, False) for side in (values, base))
    correlation = values.covariance[..., control] / np.maximum(
        np.sqrt(values.variance) * np.sqrt(base.variance), 1e-300
    )
    if is_rate:
        is_rare = _is_rare(values) | _is_rare(base)
        own, theirs = (
            Margins(*(np.where(is_rare, side, normal.below) for side in value_margins(rates, critical, True)))
            for rates, normal in ((values, own), (base, theirs))
        )
    return own, theirs, correlation


def effect_margins(values: Values, control: int, critical: Value, is_rate: bool) -> Margins:
    """Return the margins of each value minus the control's: √(a² + b² − 2ρab) of theirs (Newcombe 1998)."""
    own, theirs, correlation = _paired_margins(values, control, critical, is_rate)
    pairs = ((own.below, theirs.above), (own.above, theirs.below))
    return Margins(*(np.sqrt(np.maximum(a * a + b * b - 2 * correlation * a * b, 0.0)) for a, b in pairs))


def ratio_limits(values: Values, control: int, critical: Value, is_rate: bool) -> tuple[Array, Array]:
    """Return Fieller's limits for each value over the control's, or NaN if the control's may be 0.

    They are the ratios R at which the interval of (value − R·control's value) touches 0.
    """
    own, theirs, correlation = _paired_margins(values, control, critical, is_rate)
    value, base = values.value, values.value[..., [control]]
    bounded = np.abs(base) > theirs.below
    limits = []
    with np.errstate(all="ignore"):
        for sign, a, b in ((-1, own.below, theirs.above), (1, own.above, theirs.below)):
            half, first, last = value * base - correlation * a * b, base**2 - b**2, value**2 - a**2
            root = np.sqrt(np.maximum(half**2 - first * last, 0.0))
            limits.append(np.where(bounded, (half + sign * root) / first, np.nan))
    return limits[0], limits[1]


def holm(p_values: Array) -> Array:
    """Adjust p-values by Holm's step-down method. A NaN stays one, and counts as a test."""
    order = np.argsort(p_values)
    adjusted = np.empty_like(p_values)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)
