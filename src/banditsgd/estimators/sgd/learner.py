"""The method "sgd": the paper's recursion from θ_0 = 0, with plug-in or random-scaling intervals.

The sums restart from zero at fixed times, so that a burn-in can drop the early steps. A *stretch* is the
steps from one restart to the next.
"""

from functools import reduce
from typing import Any

import numpy as np

from banditsgd.estimators.arm_estimate import ArmEstimate, ArmTotals, fewest_rows
from banditsgd.estimators.learner import SGD_ADVICE, Diverged, Estimates, LossFunction
from banditsgd.estimators.matrices import restored, with_zero_column
from banditsgd.estimators.sgd.recursion import ARM_TOTALS, RecursionState, StretchSums, take_steps
from banditsgd.method.arithmetic import Array
from banditsgd.method.compiling import compiled
from banditsgd.method.intervals import (
    EIGENVALUE_FLOOR,
    floored_inverse,
    plugin_covariance,
    quadratic,
)
from banditsgd.method.losses import QUANTILE
from banditsgd.method.random_scaling import COVARIANCE_PER_SCALE
from banditsgd.method.schedules import BurnIn, next_restart
from banditsgd.method.sums import Bridge, Sums, Window
from banditsgd.support.diagnostics import Diagnostic, Kind

# The fields of `StretchSums`, by their keys in a saved state.
_TOTAL_FIELDS = {"hessian": "hessian", "gram": "gram", "pull": "gradient_sum"}
_BRIDGE_FIELDS = {"level": "path_sum", "tilt": "timed_path_sum", "square": "path_products"}
_STRETCH_FIELDS = {"anchor": "anchor", "total": "path", **_TOTAL_FIELDS, **_BRIDGE_FIELDS}

_IN_BURN_IN = "arm {arm!r} has no rows after the burn-in, so it has no interval"
_FLOORED = "arm {arm!r} needed the eigenvalue floor, so its intervals may be too short. {advice}"
_NOT_CONVERGED = (
    "arm {arm!r} has not converged: it is about {distance:.1f} standard errors from the offline fit. {advice}"
)


def _with_column(array: Array) -> Array:
    """Add a model column of zeros to an array whose columns run along axis 1 and its last axis."""
    return with_zero_column(array, 1, -1)


def _sums_with_column(sums: Sums) -> Sums:
    """Add a model column of zeros to the sums of a finished stretch."""
    bridge = sums.bridge and Bridge(
        sums.bridge.time_sums, *(_with_column(getattr(sums.bridge, name)) for name in _BRIDGE_FIELDS.values())
    )
    totals = {name: _with_column(total) for name, total in sums.totals.items()}
    return Sums(sums.steps, _with_column(sums.mean), totals, bridge)


def _saved(sums: Sums) -> dict[str, Any]:
    saved = {"steps": sums.steps, "mean": sums.mean}
    saved |= {key: sums.totals[name] for key, name in _TOTAL_FIELDS.items()}
    if sums.bridge:
        saved["clock"] = sums.bridge.time_sums
        saved |= {key: getattr(sums.bridge, name) for key, name in _BRIDGE_FIELDS.items()}
    return saved


class SgdLearner:
    """A `Learner` that takes one weighted gradient step for each row, and reports the mean iterate."""

    def __init__(
        self, n_arms: int, p: int, loss: int, tau: float, intercept: bool, eta: float, burn_in: BurnIn
    ):
        self._loss, self._eta, self._intercept = LossFunction(loss, float(tau)), float(eta), intercept
        self._uses_random_scaling = loss == QUANTILE  # which has no Hessian for the plug-in
        self.steps = 0
        self._window = Window(burn_in)  # the finished stretches
        self._burnt: Sums | None = None  # those of a fixed burn-in, which only a policy reads
        self._state = RecursionState(
            theta=np.zeros((n_arms, p)),
            totals=np.array([ArmTotals()] * n_arms, dtype=ARM_TOTALS),
            origin=np.zeros(p),
            cross_products=np.zeros((n_arms, p, p)),
        )
        self._start_stretch()

    def _start_stretch(self) -> None:
        """Restart the sums from zero at the current iterate, and note the step at which they next end."""
        n_arms, p = self._state.theta.shape
        scaled_arms = n_arms if self._uses_random_scaling else 0
        self._stretch = StretchSums(
            anchor=self._state.theta.copy(),
            path=np.zeros((n_arms, p)),
            hessian=np.zeros((n_arms, p, p)),
            gram=np.zeros((n_arms, p, p)),
            gradient_sum=np.zeros((n_arms, p)),
            path_sum=np.zeros((scaled_arms, p)),
            timed_path_sum=np.zeros((scaled_arms, p)),
            path_products=np.zeros((scaled_arms, p, scaled_arms, p)),
        )
        self._start, self._stop = self.steps, next_restart(self._window.burn_in, self.steps)
        self._policy_covariance: Array | None = None

    def _window_to_date(self) -> Window:
        """Return the finished stretches after the burn-in, together with the unfinished one."""
        return (
            self._window.extended(self._start, self._stretch_sums())
            if self.steps > self._start
            else self._window
        )

    def _stretch_sums(self) -> Sums:
        n, stretch, bridge = self.steps - self._start, self._stretch, None
        if self._uses_random_scaling:
            time_sums = np.array([n, n * (n + 1) / 2, n * (n + 1) * (2 * n + 1) / 6])
            bridge = Bridge(time_sums, stretch.path_sum, stretch.timed_path_sum, stretch.path_products)
        totals = {name: getattr(stretch, name) for name in _TOTAL_FIELDS.values()}
        return Sums.about(stretch.anchor, n, stretch.path, totals, bridge)

    def _learn_in_stretch(self, rows: Array, arms: Array, first_row: int) -> None:
        """Learn rows that all come before the next restart. `first_row` is their offset, for `Diverged`."""
        if not self.steps and self._intercept:
            self._state.origin[1:] = rows[0, 1 : len(self._state.origin)]
        taken = compiled(take_steps)(
            rows, arms, self._loss, self._eta, self.steps, self._start, self._state, self._stretch
        )
        if taken < len(arms):
            raise Diverged(first_row + taken)
        self.steps += taken
        if self.steps == self._stop:
            self._window = self._window_to_date()
            if not self._window.stretches:
                self._burnt = self._burnt.then(self._stretch_sums()) if self._burnt else self._stretch_sums()
            self._start_stretch()

    def learn(self, table: Array, arms: Array) -> None:
        """Take a step for each row. If one diverges, those before it stay learned: the caller undoes them."""
        rows, done = np.ascontiguousarray(table.T), 0
        while done < len(arms):
            stop = done + self._stop - self.steps
            self._learn_in_stretch(rows[done:stop], arms[done:stop], done)
            done = stop

    def learn_one(self, row: list[float], arm: int) -> None:
        self._learn_in_stretch(np.array([row], dtype=float), np.array([arm]), 0)

    def rows_until_refresh(self) -> None:
        """Return None, since a policy sees the iterate after every row."""
        return None

    def add_column(self) -> None:
        """Add a last model column, whose coefficients have been 0 so far."""
        self._state = self._state._replace(
            theta=_with_column(self._state.theta),
            origin=with_zero_column(self._state.origin, 0),
            cross_products=_with_column(self._state.cross_products),
        )
        self._stretch = StretchSums(*map(_with_column, self._stretch))
        finished = {start: _sums_with_column(sums) for start, sums in self._window.stretches.items()}
        self._window, self._policy_covariance = Window(self._window.burn_in, finished), None
        self._burnt = self._burnt and _sums_with_column(self._burnt)

    def policy_coefficients(self) -> Array:
        """Return the current iterate θ_t: as in the paper, a policy acts on that and not on the mean."""
        return self._state.theta

    def distances(self) -> Array:
        """Compute ‖θ_a − θ_b‖ for each two arms."""
        theta = self._state.theta
        return np.linalg.norm(theta - theta[:, None], axis=-1)

    def _covariance(self, sums: Sums) -> Array:
        """Estimate t·Cov(θ̄) for each arm: the plug-in Ĥ⁻¹ŜĤ⁻¹, or a multiple of random scaling's V."""
        if self._uses_random_scaling:
            return COVARIANCE_PER_SCALE * np.einsum("aiaj->aij", sums.random_scale())
        return plugin_covariance(sums.average("hessian"), sums.average("gram"), EIGENVALUE_FLOOR)[0]

    def score_variances(self, contexts: Array) -> Array:
        """Compute the variance of each arm's score in each context, from the sums as of the last restart."""
        n_arms, p = self._state.theta.shape
        if not (self._burnt or self._window.stretches) or self._state.totals["rows"].min() < fewest_rows(p):
            return np.full((len(contexts), n_arms), np.nan)
        if self._policy_covariance is None:
            stretches = filter(None, (self._burnt, self._window.joined()))
            self._policy_covariance = self._covariance(reduce(Sums.then, stretches))
        return quadratic(contexts[:, None], self._policy_covariance) / (self.steps + 1)

    def _convergence_cautions(self, sums: Sums, arm: int, covariance: Array) -> list[Diagnostic]:
        """Warn if one Newton step puts an arm's θ̄ far from the offline fit, or if Ĥ needed its floor."""
        hessian, gram, gradient = (sums.average(name)[arm] for name in ("hessian", "gram", "gradient_sum"))
        cautions = []
        if self._uses_random_scaling:
            # With no Hessian, test whether the mean gradient differs significantly from 0.
            distances = gradient / np.sqrt(np.diag(gram) / sums.steps + 1e-300)
        else:
            (inverse,), (is_floored,) = floored_inverse(hessian[None], EIGENVALUE_FLOOR)
            newton_step = inverse @ (gradient + hessian @ sums.mean[arm])
            distances = newton_step / np.sqrt(np.abs(np.diag(covariance)) + 1e-300)
            if is_floored:
                cautions.append(Diagnostic(Kind.SMALL_SAMPLE, _FLOORED, advice=SGD_ADVICE))
        if (worst := np.abs(distances).max()) > 2 or np.mean(distances**2) > 1:
            cautions.append(Diagnostic(Kind.MODEL_FAULT, _NOT_CONVERGED, distance=worst, advice=SGD_ADVICE))
        return cautions

    def estimates(self) -> Estimates:
        """Compute each arm's mean iterate after the burn-in, and its covariance. Until then, it is NaN."""
        state, sums, p = self._state, self._window_to_date().joined(), len(self._state.origin)
        arms = [
            ArmEstimate(ArmTotals(*totals), state.origin, products, np.full(p, np.nan), np.zeros((p, p)))
            for totals, products in zip(state.totals, state.cross_products, strict=True)
        ]
        if sums is None:
            for estimate in arms:
                estimate.no_interval = Diagnostic(Kind.NO_INTERVAL, _IN_BURN_IN)
            return Estimates(arms)
        for arm, covariance in enumerate(self._covariance(sums) / sums.steps):
            arms[arm].coefficients, arms[arm].covariance = sums.mean[arm], covariance
            arms[arm].cautions = self._convergence_cautions(sums, arm, covariance)
        return Estimates(arms, sums.random_scale() / sums.steps if self._uses_random_scaling else None)

    def to_state(self) -> dict[str, Any]:
        return {
            "steps": self.steps,
            "start": self._start,
            "theta": self._state.theta,
            "tally": np.array(self._state.totals.tolist()),
            "origin": self._state.origin,
            "design": self._state.cross_products,
            **{key: getattr(self._stretch, name) for key, name in _STRETCH_FIELDS.items()},
            "stretches": [{"start": start} | _saved(sums) for start, sums in self._window.stretches.items()],
            **({"burn_in_sums": _saved(self._burnt)} if self._burnt else {}),
        }

    def _restored_fields(self, saved: dict[str, Any], fields: dict[str, str]) -> dict[str, Array]:
        """Read some of a stretch's arrays. `fields` maps their saved keys to their names in `StretchSums`."""
        return {name: restored(saved[key], getattr(self._stretch, name)) for key, name in fields.items()}

    def _restored_sums(self, saved: dict[str, Any]) -> Sums:
        bridge = None
        if self._uses_random_scaling:
            bridge = Bridge(np.array(saved["clock"]), **self._restored_fields(saved, _BRIDGE_FIELDS))
        mean = restored(saved["mean"], self._state.theta)
        return Sums(int(saved["steps"]), mean, self._restored_fields(saved, _TOTAL_FIELDS), bridge)

    def restore(self, state: dict[str, Any]) -> None:
        self.steps, self._start = int(state["steps"]), int(state["start"])
        self._stop = next_restart(self._window.burn_in, self.steps)
        self._state = RecursionState(
            theta=restored(state["theta"], self._state.theta),
            totals=np.array([ArmTotals(*map(float, totals)) for totals in state["tally"]], dtype=ARM_TOTALS),
            origin=restored(state["origin"], self._state.origin),
            cross_products=restored(state["design"], self._state.cross_products),
        )
        self._stretch = StretchSums(**self._restored_fields(state, _STRETCH_FIELDS))
        for saved in state["stretches"]:
            self._window.stretches[int(saved["start"])] = self._restored_sums(saved)
        self._burnt = self._restored_sums(state["burn_in_sums"]) if "burn_in_sums" in state else None
