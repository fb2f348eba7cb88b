"""What either method reports of one arm."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.support.diagnostics import Diagnostic


def fewest_rows(columns: int) -> int:
    """Return the fewest rows that an arm needs for an interval, given the number of model columns."""
    return max(10, 2 * columns)


class ArmTotals(NamedTuple):
    """Totals over an arm's rows. A saved state lists them in this order."""

    rows: float = 0.0
    weight_sum: float = 0.0
    squared_weight_sum: float = 0.0
    reward_sum: float = 0.0
    min_reward: float = np.inf
    max_reward: float = -np.inf

    def with_rows(self, reward: Array, weight: Array) -> "ArmTotals":
        """Return the totals after adding rows with these rewards and weights."""
        return ArmTotals(
            self.rows + len(reward),
            self.weight_sum + weight.sum(),
            self.squared_weight_sum + weight @ weight,
            self.reward_sum + reward.sum(),
            reward.min(initial=self.min_reward),
            reward.max(initial=self.max_reward),
        )

    @property
    def mean_weight(self) -> float:
        return self.weight_sum / self.rows

    @property
    def reward_range(self) -> float:
        return self.max_reward - self.min_reward

    @property
    def effective_rows(self) -> float:
        """Kish's effective sample size, (Σw)²/Σw²."""
        return float(self.weight_sum**2 / self.squared_weight_sum) if self.rows else 0.0


class RowInfluence(NamedTuple):
    """Each row's influence on the coefficients, which shows whether a few rows make up their variance."""

    influence: Array  # (coefficients, rows): how far each row moves each coefficient
    frequency: Array  # how many rows each of those stands for
    variance: Array  # Σ influence·influenceᵀ over all the arm's rows
    fewest: float  # the effective rows that an interval needs

    def effective_rows(self, contrasts: Array) -> Array:
        """Compute each contrast's effective sample size: (Σa²)²/Σa⁴, where a is a row's influence on it."""
        variance = np.einsum("ij,ij->i", contrasts @ self.variance, contrasts)
        standardised = contrasts / np.sqrt(np.where(variance > 0, variance, np.inf))[:, None]
        shares = np.square(standardised @ self.influence)
        return 1 / np.maximum(np.square(shares) @ self.frequency, 1e-300)

    def too_few(self, contrasts: Array) -> Array:
        """Mark the contrasts with too few effective rows for an interval."""
        return self.effective_rows(contrasts) < self.fewest


class PerfectPrediction(NamedTuple):
    """The directions in which the fit leaves no residual, so that the sandwich would give no variance."""

    part: Array  # of H⁻¹, along those directions
    whole: Array  # H⁻¹


@dataclass
class ArmEstimate:
    """One arm's coefficients of the uncentred model columns, their covariance, and its diagnostics."""

    totals: ArmTotals
    origin: Array  # the point on which the columns are centred
    cross_products: Array  # Σxxᵀ of the centred columns
    coefficients: Array
    covariance: Array
    perfect_prediction: PerfectPrediction | None = None
    row_influence: RowInfluence | None = None
    event_influence: RowInfluence | None = None  # where the reward has two outcomes
    # Parts of `covariance` beyond HC0: for rows of high leverage, and for the distance from the offline fit.
    leverage_adjustment: Array | None = None
    one_pass_error: Array | None = None
    has_drifted: bool = False  # whether the fit moved between early and late rows by more than sampling error
    no_interval: Diagnostic | None = None  # why no term gets one
    cautions: list[Diagnostic] = field(default_factory=list)
