"""Each arm's value under adaptive weights (Hadad, Hirshberg, Zhan, Wager and Athey 2021).

For one arm, with probability e and a prediction m from earlier rows, a row's AIPW score is
Γ = m + 1{played}·(y − m)/e. The value is ΣhΓ/Σh. The weights h depend on earlier rows only, and are small
where the arm's probability was near zero.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from banditsgd.effects.values import ROWS_PER_COEFFICIENT, least_squares
from banditsgd.method.arithmetic import Array

DECAY = 0.7  # d: the weights allow for a probability that falls as fast as t^-d
RECENT_ROWS = 20  # the probabilities of this many earlier rows forecast a row's own
_REFIT_GROWTH = 1.25  # of the log, between two fits of the predictions


class AdaptiveValues(NamedTuple):
    """Each arm's value, and their covariance."""

    value: Array
    covariance: Array
    rows: Array  # Kish's effective sample size
    degrees: Array  # of freedom of the variance, by Satterthwaite's rule
    adjusted: Array  # whether the arm had enough rows to use the features


def variance_shares(probability: Array, t: Array, total: int) -> Array:
    """Compute λ, the two-point allocation rate: row t's share of the remaining variance budget."""
    decaying = t**-DECAY / (t**-DECAY + (total ** (1 - DECAY) - t ** (1 - DECAY)) / (1 - DECAY))
    return probability / (total - t + 1) + (1 - probability) * decaying


class AdaptiveSums:
    """Running sums of the weighted AIPW scores, over a log of `total` rows that come in time order.

    `origin` is subtracted from each u = (1, x, y), and `basis` whitens the features x.
    """

    def __init__(self, arms: int, total: int, origin: Array, basis: Array):
        self._total, self._origin, self._basis = total, origin, basis
        self._rows, self._next_refit = 0, 0
        self._recent = np.full((arms, RECENT_ROWS), float(arms))  # 1/e of the latest rows
        self._unspent: Array = np.ones(arms)  # 1 − Σh²/ē
        self._moments = np.zeros((arms, len(origin), len(origin)))  # Σ(ē/e)·uuᵀ of each arm's rows
        self._fit_squares = np.zeros(arms)  # Σ(ē/e)²
        self._slopes = np.zeros((arms, len(origin) - 2))
        self._adjusted = np.zeros(arms, dtype=bool)
        self._sums = np.zeros(2 * arms)  # Σ(h, hΓ)
        self._products = np.zeros((2 * arms, 2 * arms))  # Σ(h, hΓ)(h, hΓ)ᵀ
        self._weight_powers = np.zeros((3, arms))  # Σw, Σw² and Σw⁴ of each arm's rows, with w = h/e

    def add(self, features: Array, arms: Array, reward: Array, probabilities: Array) -> None:
        """Add the next rows. `features` has shape (columns, rows), and `probabilities` (arms, rows)."""
        u = np.vstack([np.ones(len(arms)), features, reward]) - self._origin[:, None]
        start = 0
        while start < len(arms):
            if self._rows == self._next_refit:
                self._refit()
            rows = slice(start, start + self._next_refit - self._rows)
            self._add_between_refits(u[:, rows], arms[rows], probabilities[:, rows])
            start = rows.stop

    def _refit(self) -> None:
        """Regress each arm's reward on the features, if it has enough rows, and schedule the next refit."""
        rank = int(self._basis.any(axis=0).sum())
        if not rank:
            self._adjusted[:], self._next_refit = True, self._total
            return
        effective_rows = self._moments[:, 0, 0] ** 2 / np.maximum(self._fit_squares, 1e-300)
        self._adjusted = effective_rows >= ROWS_PER_COEFFICIENT * (rank + 1)
        self._slopes = -least_squares(self._moments, self._basis * self._adjusted[:, None, None])[:, 1:-1]
        self._next_refit = int(_REFIT_GROWTH * self._rows) + ROWS_PER_COEFFICIENT

    def _forecast(self, probabilities: Array) -> Array:
        """Return ē, the harmonic mean of each arm's probability in the rows just before each row.

        The row's own probability would not do: if the policy looks at the context, it biases the mean towards
        the contexts in which the arm is favoured.
        """
        inverses = np.hstack([self._recent, 1 / probabilities])
        self._recent = inverses[:, -RECENT_ROWS:]
        # Each window is summed anew, since a running sum would lose precision after one tiny probability.
        windows = (inverses[:, lag : lag + probabilities.shape[1]] for lag in range(RECENT_ROWS))
        return RECENT_ROWS / reduce(np.add, windows)

    def _add_between_refits(self, u: Array, arms: Array, probabilities: Array) -> None:
        """Add the weighted AIPW scores of rows that share one set of slopes."""
        is_played = arms == np.arange(len(probabilities))[:, None]
        inverse, forecast = is_played / probabilities, self._forecast(probabilities)
        fit_weight, explained = forecast * inverse, self._slopes @ u[1:-1]

        # The prediction's intercept is the weighted mean residual of the arm's earlier rows.
        totals = self._moments[:, 0]
        mass = _sums_before(totals[:, 0], fit_weight)
        residual_sum = totals[:, -1] - np.vecdot(self._slopes, totals[:, 1:-1])
        residuals = _sums_before(residual_sum, fit_weight * (u[-1] - explained))
        prediction = explained + residuals / np.where(mass > 0, mass, 1.0)
        scores = prediction + inverse * (u[-1] - prediction)

        # Until an arm has been played it has no prediction, and its rows get no weight.
        t = np.arange(self._rows + 1.0, self._rows + 1 + len(arms))
        shares = variance_shares(forecast, t, self._total) * (mass > 0)
        unspent = np.cumprod(np.column_stack([self._unspent, np.maximum(1 - shares, 0.0)]), axis=1)
        h = np.sqrt(forecast * shares * unspent[:, :-1])

        terms = np.vstack([h, h * scores])
        self._sums += terms.sum(axis=1)
        self._products += terms @ terms.T
        squares = (h * inverse) ** 2
        self._weight_powers += np.vecdot(h, inverse), squares.sum(axis=1), np.vecdot(squares, squares)
        for arm, rows in enumerate(is_played):
            self._moments[arm] += (u[:, rows] * fit_weight[arm, rows]) @ u[:, rows].T
        self._fit_squares += np.vecdot(fit_weight, fit_weight)
        self._rows, self._unspent = self._rows + len(arms), unspent[:, -1]

    def values(self) -> AdaptiveValues:
        """Return the values ΣhΓ/Σh, with covariance Σh(Γ − value)·h′(Γ′ − value′)/(Σh·Σh′)."""
        mass, total = np.split(self._sums, 2)
        scale = 1 / np.where(mass > 0, mass, np.inf)
        centring = np.hstack([np.diag(-total * scale**2), np.diag(scale)])
        # A few heavy rows may hold most of the variance, even where many rows make up the value.
        rows, variance_rows = self._weight_powers[:2] ** 2 / np.maximum(self._weight_powers[1:], 1e-300)
        degrees = variance_rows * (1 - 1 / np.maximum(rows, 1))
        value = np.where(mass > 0, total * scale + self._origin[-1], np.nan)
        return AdaptiveValues(value, centring @ self._products @ centring.T, rows, degrees, self._adjusted)


def _sums_before(start: Array, terms: Array) -> Array:
    """Return `start` plus the sum of the earlier terms, for each arm and row."""
    return np.cumsum(np.column_stack([start, terms[:, :-1]]), axis=1)
