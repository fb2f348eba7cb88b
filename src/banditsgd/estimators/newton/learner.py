"""The method "auto": a `NewtonArm` for each arm."""

from array import array
from typing import Any

import numpy as np

from banditsgd.estimators.learner import Estimates
from banditsgd.estimators.matrices import recentred, uncentring
from banditsgd.estimators.newton.arm import NewtonArm, PolicyView
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import contrast_variance, quadratic

_MOST_WAITING = 1 << 15  # numbers, while no choice is being made


class NewtonLearner:
    """A `Learner` that passes each row to its arm, and caches the fits that a policy acts on."""

    def __init__(self, n_arms: int, columns: int, loss: int, tau: float, intercept: bool, capacity: int):
        self.steps = 0
        self._columns, self._settings = columns, (loss, tau, intercept, capacity)
        self._arms = [NewtonArm(columns, *self._settings) for _ in range(n_arms)]
        # Single rows wait for as long as no choice needs them, since an arm learns many as fast as one.
        self._waiting = [array("d") for _ in self._arms]
        self._forget_views()

    def _forget_views(self) -> None:
        """Empty the caches of what a policy sees, whose shapes follow the arms and the columns."""
        self._views: list[PolicyView | None] = [None] * len(self._arms)
        self._coefficients = np.zeros((len(self._arms), self._columns))
        self._changed = set(range(len(self._arms)))
        self._distances: Array | None = None
        self._room = [0] * len(self._arms)  # the numbers at which each buffer is flushed

    def _flush(self, arm: int) -> None:
        """Have an arm learn its buffered rows, and mark the fit cached for the policy as perhaps stale."""
        if waiting := self._waiting[arm]:
            rows = np.array(waiting).reshape(-1, self._columns + 2)
            self._arms[arm].learn(rows.T, np.arange(len(rows)))
            del waiting[:]
        self._changed.add(arm)

    def _flushed_arms(self) -> list[NewtonArm]:
        """Flush every buffer, and return the arms."""
        for arm in range(len(self._arms)):
            self._flush(arm)
        return self._arms

    def add_arm(self, position: int) -> None:
        """Insert an arm with no rows at this index."""
        self._arms.insert(position, NewtonArm(self._columns, *self._settings))
        self._waiting.insert(position, array("d"))
        self._forget_views()

    def add_column(self) -> None:
        for arm in self._flushed_arms():
            arm.add_column()
        self._columns += 1
        self._forget_views()

    def learn(self, table: Array, arms: Array) -> None:
        """Pass each row of `table` to the arm whose index `arms` gives."""
        for arm in np.flatnonzero(np.bincount(arms)).tolist():
            self._flush(arm)
            self._arms[arm].learn(table, np.flatnonzero(arms == arm))
        self.steps += len(arms)

    def learn_one(self, row: list[float], arm: int) -> None:
        """Buffer one row, and flush the arm's buffer if a policy is due to see the change."""
        waiting = self._waiting[arm]
        waiting.fromlist(row)
        self.steps += 1
        if len(waiting) >= self._room[arm]:
            self._flush(arm)
            self._room[arm] = _MOST_WAITING

    def policy_coefficients(self) -> Array:
        """Refresh the views of the arms that have learned rows, and return every arm's coefficients."""
        while self._changed:
            self._flush(arm := min(self._changed))
            if (view := self._arms[arm].policy_view()) is not self._views[arm]:
                self._views[arm], self._coefficients[arm], self._distances = view, view.coefficients, None
            self._room[arm] = self._arms[arm].rows_until_refresh() * (self._columns + 2)
            self._changed.remove(arm)
        return self._coefficients

    def rows_until_refresh(self) -> list[int]:
        """Count the rows that each arm may learn before its policy view changes."""
        self._flushed_arms()
        self.policy_coefficients()
        return [arm.rows_until_refresh() for arm in self._arms]

    def distances(self) -> Array:
        """Compute the distance between each two arms, as the root mean square difference of their scores.

        That has no feature units. It is the paper's ‖θ_a − θ_b‖ when contexts are N(0, I).
        """
        coefficients = self.policy_coefficients()
        if self._distances is None:
            views = [arm.policy_view() for arm in self._arms]
            played = [view for view in views if view.mean_cross_products.any()] or views
            origin = played[0].origin
            pooled = sum(recentred(view.mean_cross_products, view.origin, origin) for view in played)
            differences = (coefficients[:, None] - coefficients) @ uncentring(-origin).T
            self._distances = np.sqrt(contrast_variance(differences, np.divide(pooled, len(played))))
        return self._distances

    def score_variances(self, contexts: Array) -> Array:
        """Compute the variance of each arm's score in each context, with shape (rows, arms)."""
        views = (arm.policy_view() for arm in self._arms)
        return np.array([quadratic(contexts - view.origin, view.covariance) for view in views]).T

    def estimates(self) -> Estimates:
        return Estimates([arm.estimate() for arm in self._flushed_arms()])

    def to_state(self) -> dict[str, Any]:
        return {"steps": self.steps, "arms": [arm.to_state() for arm in self._flushed_arms()]}

    def restore(self, state: dict[str, Any]) -> None:
        self.steps = int(state["steps"])
        for arm, saved in zip(self._arms, state["arms"], strict=True):
            arm.restore(saved)
