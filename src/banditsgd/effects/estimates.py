"""From a log's sums to each arm's value, effect and lift, and to the arms that may be the best."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from banditsgd.effects.groups import Groups
from banditsgd.effects.log_summary import LogSummary
from banditsgd.effects.margins import (
    anytime_critical_value,
    anytime_p_value,
    effect_margins,
    holm,
    ratio_limits,
    value_margins,
)
from banditsgd.effects.values import Values
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import normal_critical_value, normal_p_value

_CRITICAL_GRID = np.linspace(0, 40**0.5, 600) ** 2


class IntervalEstimate(NamedTuple):
    """One row of a comparison: an arm's value, or its effect or lift against the control."""

    quantity: str
    name: Any
    estimate: float
    se: float
    lower: float
    upper: float
    p: float = math.nan
    p_adjusted: float = math.nan


class Effects:
    """Intervals and tests for the arms and any target policy. `anytime` is the planned sample size."""

    def __init__(self, log: LogSummary, control: int, level: float, anytime: int | None):
        self.groups = Groups(log, anytime is not None)
        self._arms, self._rows = len(log.arms), log.sums.rows
        self._values, self._is_rate = self.groups.values, log.sums.is_rate
        self._control, self._level, self._anytime = control, level, anytime

    def _critical_values(self, tests: int = 1) -> Array:
        """Return each group's critical value, with Bonferroni's correction for a number of `tests`."""
        z = (
            normal_critical_value(1 - (1 - self._level) / tests)
            if tests > 1
            else normal_critical_value(self._level)
        )
        if self._anytime:
            z = float(anytime_critical_value(self._rows, self._anytime, self._level, tests))
        if self.groups.degrees is None:
            return np.full(len(self.groups.names), z)
        from scipy.special import stdtrit  # slow to import

        return -stdtrit(self.groups.degrees, normal_p_value(z) / 2)

    def _p_values(self, statistics: Array) -> Array:
        """Turn each effect's statistic into a two-sided p-value, consistent with its interval."""
        if (degrees := self.groups.degrees) is not None:
            from scipy.special import ndtri, stdtr  # slow to import

            statistics = ndtri(stdtr(np.minimum(degrees, degrees[self._control]), -statistics))
        if self._anytime:
            return np.array([anytime_p_value(z, self._rows, self._anytime, self._level) for z in statistics])
        return np.array([normal_p_value(z) for z in statistics])

    def _statistics(self, effects: Array, errors: Array, critical: Array) -> Array:
        """Find the critical value at which each effect's interval touches 0, so that p and interval agree."""
        with np.errstate(all="ignore"):
            statistics = np.where(effects == 0, 0 * errors, np.abs(effects) / errors)
        if self._is_rate:  # Wilson's margins are not in proportion to the critical value
            # The grid holds the interval's own critical value, so interpolation cannot carry p across α.
            grid = np.sort(np.vstack([np.outer(_CRITICAL_GRID, np.ones(len(effects))), critical]), axis=0)
            below, above = effect_margins(self._values, self._control, grid, True)
            for group in np.flatnonzero(np.isfinite(statistics)):
                reach = (below if effects[group] > 0 else above)[:, group]
                if not np.allclose(reach, grid[:, group] * errors[group], atol=0):
                    statistics[group] = np.interp(abs(effects[group]), reach, grid[:, group])
        return statistics

    def estimates(self) -> list[IntervalEstimate]:
        """List each group's value, and then each other group's effect and lift against the control."""
        values, control, names = self._values, self._control, self.groups.names
        critical = self._critical_values()
        paired = np.maximum(critical, critical[control])
        others = [group for group in range(len(names)) if group != control]
        value, base = values.value, values.value[control]
        effect, errors = value - base, effect_margins(values, control, 1.0, False).below
        p = self._p_values(self._statistics(effect, errors, paired))
        adjusted = np.full(len(p), np.nan)
        adjusted[others] = holm(p[others])
        own = value_margins(values, critical, self._is_rate)
        apart = effect_margins(values, control, paired, self._is_rate)
        low, high = ratio_limits(values, control, paired, self._is_rate)
        ratio = value / (base or np.nan)
        lift_errors = np.where(np.isnan(low), np.nan, _ratio_errors(values, control, ratio))
        columns = {
            "value": (value, np.sqrt(values.variance), value - own.below, value + own.above),
            "effect": (effect, errors, effect - apart.below, effect + apart.above, p, adjusted),
            "lift": (ratio - 1, lift_errors, low - 1, high - 1, p, adjusted),
        }
        return [
            IntervalEstimate(quantity, names[group], *(float(column[group]) for column in numbers))
            for quantity, numbers in columns.items()
            for group in (range(len(names)) if quantity == "value" else others)
        ]

    def may_be_best(self, effects: list[IntervalEstimate], minimize: bool) -> Iterator[Any]:
        """Yield each arm that is not significantly worse than another. An arm with no interval is kept.

        The best arm is compared with each other arm once, so α is shared among that many two-sided tests. An
        arm is also out if it loses one of the `effects` against the control by Holm's test, so that both
        agree.
        """
        values, names = self._values, self.groups.names
        critical = self._critical_values(tests=max(len(effects), 1))
        is_beaten = np.zeros(len(names), dtype=bool)
        for rival in range(self._arms):
            margins = effect_margins(values, rival, np.maximum(critical, critical[rival]), self._is_rate)
            lead = values.value - values.value[rival]
            is_beaten |= lead > margins.below if minimize else -lead > margins.above
        others = [arm for arm in range(self._arms) if arm != self._control]
        for arm, effect in zip(others, effects, strict=False):  # a policy's effect comes last
            if effect.p_adjusted < 1 - self._level:
                is_beaten[self._control if (effect.estimate > 0) != minimize else arm] = True
        return (names[arm] for arm in range(self._arms) if not is_beaten[arm])


def _ratio_errors(values: Values, control: int, ratio: Array) -> Array:
    """Return the standard error of each value over the control's, by the delta method."""
    variance = values.variance - 2 * ratio * values.covariance[control] + ratio**2 * values.variance[control]
    return np.sqrt(np.maximum(variance, 0.0)) / (abs(values.value[control]) or np.nan)
