"""One arm under the method "auto": an exact fit of its first rows, then Newton steps a block at a time.

The arm holds a bounded number of rows. When they fill it, it minimises their loss plus a quadratic that
stands for all earlier rows: a step scaled by the running inverse Hessian, repeated to convergence. Then
the rows whose scores are best known join the quadratic and the sandwich. The others stay, so a rare
category keeps its exact fit. Blocks depend on the arm's rows alone, never on how they were batched.
"""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.exact_fits import Problem, fit_logistic, fit_quantile, moment, quantile_curvature, solve
from banditsgd.method.intervals import sandwich
from banditsgd.method.losses import LINEAR, LOGISTIC, QUANTILE, loss_curvature, loss_slope, plugin_terms
from banditsgd.online.learners.learner import (
    HIGHEST,
    LOWEST,
    REWARD,
    ROWS,
    WEIGHT,
    WEIGHT_SQUARED,
    ArmEstimate,
    empty_tally,
    fewest_rows,
    restored,
    split_space,
    uncentring,
    widened,
)

CAPACITY = 3072
# Rows that stay after a step. The linear loss is its own quadratic, so only the sandwich needs any.
_KEPT = {LINEAR: 256, LOGISTIC: 1024, QUANTILE: 1024}
_MOST_VALUES = 1 << 20  # an arm that waits for rare outcomes holds at most this many numbers
# Pseudo-rows per coefficient in a logistic fit. One keeps steps and choices sane while outcomes are
# separated; a reported estimate gets only enough to be finite.
_STEADYING, _VANISHING = 1.0, 1e-6


@dataclass
class _Retired:
    """Sums over the rows let go, each with the score s, slope g and curvature h that it had then."""

    tally: Array
    origin: Array  # of the columns, then of the reward
    coefficients: Array  # as of the last step
    design: Array  # Σ xxᵀ
    hessian: Array  # Σ w·h·xxᵀ
    gram: Array  # Σ (w·g)²·xxᵀ
    gradient: Array  # Σ w·g·x
    centre: Array  # Σ w·h·s·x
    squares: Array  # Σ w·h·s² and Σ (w·g)²

    @classmethod
    def empty(cls, p: int) -> "_Retired":
        shapes: list[Any] = [p + 1, p, (p, p), (p, p), (p, p), p, p, 2]
        return cls(empty_tally(), *map(np.zeros, shapes))


class _Fit(NamedTuple):
    origin: Array
    x: Array  # the rows held, less the origin
    design: Array
    hessian: Array
    basis: Array  # in which the design is the identity
    inverse_hessian: Array  # in that basis
    coefficients: Array
    score: Array
    slope: Array
    curvature: Array
    tied: bool


class PolicyView(NamedTuple):
    coefficients: Array
    origin: Array
    covariance: Array  # of the coefficients of x − origin
    design: Array


def _tallied(tally: Array, reward: Array, weight: Array) -> Array:
    sums = tally[:LOWEST] + np.array([len(reward), weight.sum(), weight @ weight, reward.sum()])
    return np.array([*sums, reward.min(initial=tally[LOWEST]), reward.max(initial=tally[HIGHEST])])


class NewtonArm:
    def __init__(self, columns: int, loss: int, tau: float, intercept: bool, capacity: int):
        self._loss, self._tau, self._intercept, self._capacity = loss, tau, intercept, capacity
        self._retired = _Retired.empty(columns)
        self._held, self._size = np.empty((columns + 2, 0)), 0
        self._size_after_step = 0
        self._view: PolicyView | None = None
        self._view_expires = 0

    @property
    def _columns(self) -> int:
        return len(self._held) - 2

    def _make_room(self, rows: int) -> None:
        room = max(64, 2 * self._size, self._size + rows)
        grown = np.empty((len(self._held), min(room, self._next_look())))
        grown[:, : self._size] = self._held[:, : self._size]
        self._held = grown

    def _next_look(self) -> int:
        """The size at which the arm next considers a step."""
        look = self._capacity
        while look <= self._size:
            look *= 2
        return look

    def learn(self, table: Array, rows: Array) -> None:
        while len(rows):
            look = self._next_look()
            taken, rows = rows[: look - self._size], rows[look - self._size :]
            if self._size + len(taken) > self._held.shape[1]:
                self._make_room(len(taken))
            for source, held in zip(table, self._held, strict=True):
                source.take(taken, out=held[self._size : self._size + len(taken)], mode="clip")
            self._size += len(taken)
            if self._size == look:
                self._step_if_ready()

    def quiet_rows(self) -> int:
        """How many rows may come before `policy_view` changes."""
        return min(self._view_expires, self._next_look()) - self._size

    def add_column(self) -> None:
        old, p = self._retired, self._columns
        self._held = np.insert(self._held, p, 0.0, axis=0)
        old.origin = np.insert(old.origin, p, 0.0)
        for name in ("coefficients", "design", "hessian", "gram", "gradient", "centre"):
            setattr(old, name, widened(getattr(old, name), 0, -1))
        self._view = None

    def _tally(self, size: int) -> Array:
        return _tallied(self._retired.tally, *self._held[-2:, :size])

    def _fit(self, size: int, pseudo_rows: float) -> _Fit:
        old, held, weight = self._retired, self._held[:-1, :size], self._held[-1, :size]
        origin = old.origin
        if self._intercept and not old.tally[ROWS]:
            origin = np.sort(held[:, :255])[:, (min(size, 255) - 1) // 2].copy()  # the first rows' median
            origin[0], origin[-1] = 0.0, 0.0 if self._loss == LOGISTIC else origin[-1]
        centred = held - origin[:, None]
        x, reward = centred[:-1], centred[-1]
        design = old.design + x @ x.T
        basis = split_space(design)[0]
        linear, tied = old.centre - old.gradient, False
        if self._loss == LINEAR:
            # Equal weights are the usual case, and the design is then the Hessian.
            unweighted = (
                old.tally[ROWS] == old.tally[WEIGHT] == old.tally[WEIGHT_SQUARED] and (weight == 1).all()
            )
            hessian = design if unweighted else old.hessian + moment(x, weight)
            inverse = solve(basis.T @ hessian @ basis, np.eye(basis.shape[1]))
            coefficients = basis @ (inverse @ (basis.T @ (linear + x @ (weight * reward))))
            score = coefficients @ x
            slope, curvature = loss_slope(LINEAR, score, reward, self._tau), loss_curvature(LINEAR, score)
            return _Fit(
                origin, x, design, hessian, basis, inverse, coefficients, score, slope, curvature, tied
            )
        z = basis.T @ x
        problem = Problem(basis.T @ old.hessian @ basis, basis.T @ linear, z, reward, weight)
        start, leverage = basis.T @ design @ old.coefficients, np.einsum("ij,ij->j", z, z)
        if self._loss == LOGISTIC:
            beta = fit_logistic(problem, start, pseudo_rows * weight.mean() * leverage)
            score = beta @ z
            slope, curvature = loss_slope(LOGISTIC, score, reward, self._tau), loss_curvature(LOGISTIC, score)
        else:
            beta, slope = fit_quantile(problem, start, self._tau)
            score, tally = beta @ z, self._tally(size)
            span = tally[HIGHEST] - tally[LOWEST]
            curvature, tied = quantile_curvature(reward - score, leverage, self._tau, tally[ROWS], span)
        hessian = old.hessian + moment(x, weight * curvature)
        inverse = solve(problem.quadratic + moment(z, weight * curvature), np.eye(len(z)))
        return _Fit(origin, x, design, hessian, basis, inverse, basis @ beta, score, slope, curvature, tied)

    def _step_if_ready(self) -> None:
        if self._loss != LINEAR and 2 * self._size * len(self._held) <= _MOST_VALUES:
            tally = self._tally(self._size)
            share = tally[REWARD] / tally[ROWS] if self._loss == LOGISTIC else self._tau
            # A quadratic stands for rows only near the estimate, so wait until that is good.
            if not self._retired.tally[ROWS] and tally[ROWS] * min(share, 1 - share) < max(
                200, 20 * self._columns
            ):
                return
        fit, old, kept = self._fit(self._size, _STEADYING), self._retired, _KEPT[self._loss]
        uncertainty = np.einsum("ij,ij->j", (fit.basis @ fit.inverse_hessian @ fit.basis.T) @ fit.x, fit.x)
        # Single precision makes equal rows tie, so that a change of unit cannot reorder them.
        order = (uncertainty / (uncertainty.max() or 1.0)).astype(np.float32)
        cut = np.partition(order, -kept)[-kept]
        leaves = order <= cut
        leaves[np.flatnonzero(order == cut)[self._size - kept - leaves.sum() :]] = False
        stays = np.flatnonzero(~leaves)
        staying, x = self._held.take(stays, axis=1), fit.x.take(stays, axis=1)
        old.tally = _tallied(old.tally, self._held[-2][leaves], self._held[-1][leaves])
        old.origin, old.coefficients = fit.origin, fit.coefficients
        old.design = fit.design - x @ x.T
        old.hessian = fit.hessian - moment(x, staying[-1] * fit.curvature[stays])
        weight = self._held[-1] * leaves
        in_hessian, in_gram = plugin_terms(weight, fit.slope, fit.curvature)
        old.gram = old.gram + moment(fit.x, in_gram)
        old.gradient = old.gradient + fit.x @ (weight * fit.slope)
        old.centre = old.centre + fit.x @ (pulled := in_hessian * fit.score)
        old.squares = old.squares + np.array([pulled @ fit.score, in_gram.sum()])
        if self._size > self._capacity:
            self._held = np.empty((len(staying), self._capacity))
        self._held[:, :kept] = staying
        self._size = self._size_after_step = kept
        self._view = None

    def _raw_coefficients(self, fit: _Fit) -> Array:
        coefficients = uncentring(fit.origin[:-1]) @ fit.coefficients
        coefficients[0] += fit.origin[-1]
        return coefficients

    def _gram(self, fit: _Fit) -> Array:
        in_gram = plugin_terms(self._held[-1, : len(fit.score)], fit.slope, fit.curvature)[1]
        return fit.basis.T @ self._retired.gram @ fit.basis + moment(fit.basis.T @ fit.x, in_gram)

    def policy_view(self) -> PolicyView:
        """The fit as of the last step, or of the last time the arm grew by an eighth if that is later."""
        if self._view is None or self._size >= self._view_expires:
            p, retired = self._columns, int(self._retired.tally[ROWS])
            rows = retired + self._size
            stride = 1 << max(rows.bit_length() - 4, 0)
            size = max(self._size - rows % stride, self._size_after_step)
            self._view_expires = self._size - rows % stride + stride
            self._view = PolicyView(np.zeros(p), np.zeros(p), np.full((p, p), np.nan), np.zeros((p, p)))
            if size:
                fit, tally = self._fit(size, _STEADYING), self._tally(size)
                dispersion = tally[WEIGHT] / tally[ROWS]
                if self._loss != LOGISTIC:
                    dispersion = np.trace(fit.inverse_hessian @ self._gram(fit)) / max(
                        len(fit.inverse_hessian), 1
                    )
                    dispersion *= np.nan if tally[LOWEST] == tally[HIGHEST] else 1.0
                dispersion *= np.nan if tally[ROWS] < fewest_rows(p) else 1.0
                covariance = dispersion * fit.basis @ fit.inverse_hessian @ fit.basis.T
                self._view = PolicyView(
                    self._raw_coefficients(fit), fit.origin[:-1], covariance, fit.design / tally[ROWS]
                )
        return self._view

    def estimate(self) -> ArmEstimate:
        p, tally = self._columns, self._tally(self._size)
        if not self._size:
            return ArmEstimate(tally, np.zeros(p), np.zeros((p, p)), np.zeros(p), np.zeros((p, p)))
        fit = self._fit(self._size, _VANISHING)
        gram, to_raw = self._gram(fit), uncentring(fit.origin[:-1]) @ fit.basis
        covariance = to_raw @ sandwich(fit.inverse_hessian, gram) @ to_raw.T
        estimate = ArmEstimate(tally, fit.origin[:-1], fit.design, self._raw_coefficients(fit), covariance)
        values, vectors = np.linalg.eigh(fit.inverse_hessian)
        root = vectors * np.sqrt(np.abs(values))
        dispersions, directions = np.linalg.eigh(root.T @ gram @ root)
        least = (
            5e-3 * tally[WEIGHT] / tally[ROWS]
            if self._loss == LOGISTIC
            else 1e-14 * dispersions.max(initial=0)
        )
        unvaried = to_raw @ root @ directions[:, dispersions <= least]
        estimate.unvaried = (unvaried @ unvaried.T, to_raw @ fit.inverse_hessian @ to_raw.T)
        if fit.tied:
            estimate.no_interval = "has many rewards tied at this quantile"
        elif (
            self._loss != LINEAR and self._retired.squares[1] > 0 and self._drift(fit, dispersions.mean()) > 1
        ):
            estimate.cautions.append(
                "changed much between its early and late rows, so one pass may miss the offline fit by more "
                "than a standard error. If the log is sorted, shuffle it"
            )
        return estimate

    def _drift(self, fit: _Fit, dispersion: float) -> float:
        """The size, in standard errors, of the cubic term that the quadratic leaves out."""
        old, theta = self._retired, fit.coefficients
        moved = theta @ old.hessian @ theta - 2 * theta @ old.centre + old.squares[0]
        return float(moved / (2 * dispersion) * old.tally[WEIGHT] / old.tally[ROWS] / np.sqrt(old.squares[1]))

    def to_state(self) -> dict[str, Any]:
        return vars(self._retired) | {"held": self._held[:, : self._size]}

    def restore(self, state: dict[str, Any]) -> None:
        old = self._retired
        self._retired = _Retired(*(restored(state[f.name], getattr(old, f.name)) for f in fields(old)))
        self._held = np.array(state["held"], dtype=float).reshape(len(self._held), len(state["held"][0]))
        self._size, self._size_after_step = (
            self._held.shape[1],
            _KEPT[self._loss] if self._retired.tally[ROWS] else 0,
        )
