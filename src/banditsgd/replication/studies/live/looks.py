"""Each method's interval at many looks of many logs at once. A test holds them to `Bandit`'s."""

from typing import NamedTuple

import numpy as np

from banditsgd.effects.margins import (
    Margins,
    anytime_critical_value,
    effect_margins,
    reportable,
    value_margins,
)
from banditsgd.effects.values import CellSums, group_values
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import normal_critical_value, sandwich
from banditsgd.replication.studies.live.worlds import Logs


class Limits(NamedTuple):
    """Each of shape (runs, looks), with NaN where there is no interval."""

    lower: Array
    upper: Array

    def cover_at_the_end(self, truth: float) -> Array:
        """No interval is a miss."""
        return (self.lower[:, -1] <= truth) & (truth <= self.upper[:, -1])

    def are_never_wrong(self, truth: float) -> Array:
        """No interval at some look is not a wrong one."""
        return np.logical_not(((self.lower > truth) | (self.upper < truth)).any(axis=1))


class Looks:
    """The logs' sums at evenly spaced looks, which must divide their rows."""

    def __init__(self, logs: Logs, looks: int, level: float):
        x, arms, y, probability = (column.reshape(len(column), looks, -1) for column in logs)
        self._level, self._rows = level, x.shape[-1] * np.arange(1, looks + 1)
        u, played = np.stack([np.ones_like(x), x, y], axis=-2), np.stack([arms == 0, arms == 1], axis=2)

        def running(vectors: Array, weight: Array) -> Array:
            return ((vectors[:, :, None] * weight[..., None, :]) @ vectors[:, :, None].mT).cumsum(axis=1)

        self._sums = CellSums(*(running(u, played / probability[:, :, None] ** power) for power in range(3)))
        self._values = group_values(self._sums, np.eye(2))
        # A squared residual is quadratic in u, so the sandwich needs the products of z and u.
        self._fourth = running(np.concatenate([u, u * x[:, :, None]], axis=-2), played)

    def _around(self, estimates: Array, variances: Array) -> Limits:
        effect = estimates[..., 1] - estimates[..., 0]
        reach = normal_critical_value(self._level) * np.sqrt(np.maximum(variances.sum(axis=-1), 0))
        return Limits(effect - reach, effect + reach)

    def means(self) -> Limits:
        """The difference of the arms' means, as if the arms had been drawn with fixed probabilities."""
        rows, total, squares = (self._sums.plain[..., i, j] for i, j in ((0, 0), (0, 2), (2, 2)))
        rows = np.where(rows > 1, rows, np.nan)
        return self._around(total / rows, (squares / rows - (total / rows) ** 2) / rows)

    def fit(self) -> Limits:
        """The default fit's contrast of intercepts, which is its effect at the true mean of x.

        This is the plain sandwich, which `fit` would widen or withhold while an arm has few rows or clicks.
        """
        plain = self._sums.plain
        inverse = np.linalg.inv(plain[..., :2, :2] + 1e-12 * np.eye(2))
        theta = (inverse @ plain[..., :2, 2:])[..., 0]
        residual = np.insert(-theta, 2, 1.0, axis=-1)
        fourth = self._fourth.reshape(*plain.shape[:3], 2, 3, 2, 3)
        gram = np.einsum("...i,...aibj,...j->...ab", residual, fourth, residual)
        return self._around(theta[..., 0], sandwich(inverse, gram)[..., 0, 0])

    def compare(self, is_rate: bool, anytime: bool) -> tuple[Limits, Limits]:
        """For the effect, and for arm 1's value. Anytime, the logs' length is the planned rows."""
        plain, critical = self._sums.plain, normal_critical_value(self._level)
        if anytime:
            critical = anytime_critical_value(self._rows, int(self._rows[-1]), self._level)[:, None]
        rarer_outcomes = (
            np.minimum(plain[..., 0, 2], plain[..., 0, 0] - plain[..., 0, 2]) if is_rate else None
        )
        values = reportable(self._values, rarer_outcomes, anytime)

        def around(estimates: Array, margins: Margins) -> Limits:
            return Limits((estimates - margins.below)[..., 1], (estimates + margins.above)[..., 1])

        return (
            around(values.value - values.value[..., :1], effect_margins(values, 0, critical, is_rate)),
            around(values.value, value_margins(values, critical, is_rate)),
        )
