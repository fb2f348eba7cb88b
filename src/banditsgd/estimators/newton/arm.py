"""One arm under the method "auto": it holds rows, fits them when it is full, and retires most of them.

A step minimises the held rows' loss plus the quadratic of the retired ones: Newton's method with the running
Hessian, repeated to convergence. Then the rows whose scores are best known are retired. The others stay, so
a rare category keeps its exact fit. Steps depend on the arm's rows alone, never on how they were batched.

Steps and choices use that one-pass fit. A reported estimate is also checked against a subsample of the
retired rows, and corrected if the log has drifted.
"""

from typing import Any, NamedTuple

import numpy as np

from banditsgd.estimators.arm_estimate import ArmEstimate, ArmTotals, fewest_rows
from banditsgd.estimators.learner import LossFunction
from banditsgd.estimators.matrices import column_space
from banditsgd.estimators.newton.block_fit import (
    PSEUDO_ROWS_IN_REPORTS,
    PSEUDO_ROWS_IN_STEPS,
    ArmMoments,
    BlockFit,
    CentredRows,
    fit_block,
    has_drifted,
)
from banditsgd.estimators.newton.reported_estimate import reported_estimate
from banditsgd.estimators.newton.retired_subsample import RetiredSubsample
from banditsgd.estimators.newton.retired_sums import RetiredSums
from banditsgd.method.arithmetic import Array
from banditsgd.method.losses import LINEAR, LOGISTIC, QUANTILE

CAPACITY = 3072  # the held rows at which an arm takes a step
# Rows that stay after a step. The linear loss is its own quadratic, so only the sandwich needs any.
_KEPT = {LINEAR: 256, LOGISTIC: 1024, QUANTILE: 1024}
_MOST_VALUES = 1 << 20  # an arm that waits for rare outcomes holds at most this many numbers
_ORIGIN_ROWS = 255  # the columns are centred on the median of this many initial rows


class PolicyView(NamedTuple):
    """The fit of one arm that a policy acts on."""

    coefficients: Array
    origin: Array
    covariance: Array  # of the coefficients of x − origin; NaN while the rows are too few
    mean_cross_products: Array  # of x − origin


def _best_known(uncertainty: Array, kept: int) -> Array:
    """Mark all but the `kept` rows whose scores are least certain. Of tied rows, the earlier are marked."""
    # Single precision makes equal rows tie, so that a change of unit cannot reorder them.
    rounded = (uncertainty / (uncertainty.max() or 1.0)).astype(np.float32)
    cut = np.partition(rounded, -kept)[-kept]
    marked = rounded <= cut
    surplus = np.count_nonzero(marked) - (len(rounded) - kept)
    marked[np.flatnonzero(rounded == cut)[-surplus:]] = False
    return marked


class NewtonArm:
    """One arm's held rows, the sums of its retired rows, and a subsample of those."""

    def __init__(self, columns: int, loss: int, tau: float, intercept: bool, capacity: int):
        self._loss, self._intercept, self._capacity = LossFunction(loss, tau), intercept, capacity
        self._retired, self._subsample = RetiredSums.empty(columns), RetiredSubsample(columns, self._loss)
        # A table as `Learner.learn` takes it, whose first `_size` rows are in use.
        self._held, self._size = np.empty((columns + 2, 0)), 0
        self._size_after_step = 0
        self._view: PolicyView | None = None
        self._view_expires = 0  # at this size

    @property
    def _columns(self) -> int:
        return len(self._held) - 2

    def _make_room(self, rows: int) -> None:
        """Grow the table of held rows, by doubling, so that it can take `rows` more."""
        room = max(64, 2 * self._size, self._size + rows)
        grown = np.empty((len(self._held), min(room, self._rows_at_next_step())))
        grown[:, : self._size] = self._held[:, : self._size]
        self._held = grown

    def _rows_at_next_step(self) -> int:
        """Return how many held rows trigger the next step: the capacity, doubled for each postponed step."""
        size = self._capacity
        while size <= self._size:
            size *= 2
        return size

    def learn(self, table: Array, rows: Array) -> None:
        """Hold the rows of `table` whose indices are `rows`, and take a step whenever the arm is full."""
        while len(rows):
            full = self._rows_at_next_step()
            taken, rows = rows[: full - self._size], rows[full - self._size :]
            if self._size + len(taken) > self._held.shape[1]:
                self._make_room(len(taken))
            self._held[:, self._size : self._size + len(taken)] = table.take(taken, axis=1, mode="clip")
            self._size += len(taken)
            if self._size == full and not self._should_wait():
                self._step()

    def rows_until_refresh(self) -> int:
        """Count the rows that the arm can still learn before `policy_view` changes."""
        return min(self._view_expires, self._rows_at_next_step()) - self._size

    def add_column(self) -> None:
        """Add a last model column, which was 0 in all earlier rows."""
        self._held = np.insert(self._held, self._columns, 0.0, axis=0)
        self._retired.add_column()
        self._subsample.add_column()
        self._view = None

    def _totals(self, size: int) -> ArmTotals:
        """Return the totals of the retired rows and the first `size` held ones."""
        reward, weight = self._held[self._columns :, :size]
        return self._retired.totals.with_rows(reward, weight)

    def _origin(self, size: int) -> Array:
        """Choose the point to centre the columns and the reward on, to limit rounding error.

        It is the median of the first rows, and is fixed by the first step. It is 0 without an intercept.
        """
        if not self._intercept or self._retired.totals.rows:
            return self._retired.origin
        first_rows = self._held[: self._columns + 1, : min(size, _ORIGIN_ROWS)]
        origin = np.sort(first_rows)[:, (first_rows.shape[1] - 1) // 2].copy()
        origin[0] = 0.0  # the intercept's column stays 1
        if self._loss.kind == LOGISTIC:
            origin[self._columns] = 0.0  # and a binary reward stays 0 or 1
        return origin

    def _fit(self, size: int, pseudo_rows: float) -> BlockFit:
        """Fit the first `size` held rows beside the retired ones. This changes nothing."""
        p, retired, origin = self._columns, self._retired, self._origin(size)
        centred = self._held[: p + 1, :size] - origin[:, None]
        rows = CentredRows(centred[:p], centred[p], weight=self._held[p + 1, :size], frequency=np.ones(size))
        cross_products = retired.cross_products + rows.x @ rows.x.T
        basis = column_space(cross_products).basis
        moments = ArmMoments(self._totals(size), origin[:p], origin[p], cross_products, basis)
        return fit_block(self._loss, moments, retired, rows, retired.coefficients, pseudo_rows)

    def _lacks_outcomes(self, totals: ArmTotals) -> bool:
        """Return whether too few rows have the rarer outcome, or lie beyond the quantile, for a good fit."""
        share = totals.reward_sum / totals.rows if self._loss.kind == LOGISTIC else self._loss.tau
        return bool(totals.rows * min(share, 1 - share) < max(200, 20 * self._columns))

    def _should_wait(self) -> bool:
        """Return whether to put off the first step, as expanding the loss about a poor fit would bias it."""
        if self._loss.kind == LINEAR or self._retired.totals.rows:
            return False
        has_room = 2 * self._size * len(self._held) <= _MOST_VALUES
        return has_room and self._lacks_outcomes(self._totals(self._size))

    def _step(self) -> None:
        """Fit the held rows, and retire all but those whose scores are least certain."""
        kept, fit = _KEPT[self._loss.kind], self._fit(self._size, PSEUDO_ROWS_IN_STEPS)
        retiring = _best_known(fit.score_uncertainty(), kept)
        block = fit.sums_over(retiring, raw_reward=self._held[self._columns])
        if self._loss.kind != LINEAR:
            is_drifting = has_drifted(self._loss, fit) or self._lacks_outcomes(fit.moments.totals)
            self._subsample.draw_from(fit, retiring, block, is_drifting)
        self._retired.origin, self._retired.coefficients = self._origin(self._size), fit.coefficients
        self._retired.add(block)
        staying = self._held.compress(~retiring, axis=1)
        if self._size > self._capacity:
            self._held = np.empty((len(staying), self._capacity))
        self._held[:, :kept] = staying
        self._size = self._size_after_step = kept
        self._view = None

    def policy_view(self) -> PolicyView:
        """Return the fit as of the last step, or of the last time the arm grew by an eighth if that is later.

        Those times depend on the number of rows alone, so a reloaded arm makes the same choices.
        """
        if self._view is None or self._size >= self._view_expires:
            p, rows = self._columns, int(self._retired.totals.rows) + self._size
            stride = 1 << max(rows.bit_length() - 4, 0)  # a power of two between rows/16 and rows/8
            size = max(self._size - rows % stride, self._size_after_step)
            self._view_expires = self._size - rows % stride + stride
            if size:
                self._view = self._view_of(self._fit(size, PSEUDO_ROWS_IN_STEPS))
            else:
                self._view = PolicyView(np.zeros(p), np.zeros(p), np.full((p, p), np.nan), np.zeros((p, p)))
        return self._view

    def _view_of(self, fit: BlockFit) -> PolicyView:
        """Summarise a fit for a policy, with the covariance dispersion·H⁻¹: steadier than the sandwich."""
        moments, totals = fit.moments, fit.moments.totals
        if totals.rows < fewest_rows(self._columns):
            dispersion = np.nan
        elif self._loss.kind == LOGISTIC:
            dispersion = totals.mean_weight
        elif totals.reward_range:
            dispersion = np.vdot(fit.inverse_hessian, fit.gram()) / max(len(fit.inverse_hessian), 1)
        else:
            dispersion = np.nan
        covariance = dispersion * moments.basis @ fit.inverse_hessian @ moments.basis.T
        return PolicyView(
            fit.raw_coefficients(), moments.column_origin, covariance, moments.cross_products / totals.rows
        )

    def estimate(self) -> ArmEstimate:
        """Compute the estimate to report from all the rows so far. An arm with none gets zeros."""
        if not self._size:
            p = self._columns
            return ArmEstimate(self._totals(0), np.zeros(p), np.zeros((p, p)), np.zeros(p), np.zeros((p, p)))
        return reported_estimate(self._loss, self._fit(self._size, PSEUDO_ROWS_IN_REPORTS), self._subsample)

    def to_state(self) -> dict[str, Any]:
        subsample = self._subsample.to_state() if len(self._subsample) else None
        return self._retired.to_state() | {"held": self._held[:, : self._size], "sample": subsample}

    def restore(self, state: dict[str, Any]) -> None:
        """Load what `to_state` gave. Format 1 kept no subsample, so its retired rows count as unsampled."""
        self._retired = RetiredSums.from_state(state, self._columns)
        self._held = np.array(state["held"], dtype=float).reshape(len(self._held), len(state["held"][0]))
        self._size = self._held.shape[1]
        self._size_after_step = _KEPT[self._loss.kind] if self._retired.totals.rows else 0
        if state.get("sample"):
            self._subsample.restore(state["sample"])
        elif self._loss.kind != LINEAR and self._retired.totals.rows:
            self._subsample.unsampled = RetiredSums.from_state(state, self._columns)
