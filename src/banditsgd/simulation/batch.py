"""A batch of replications in the kernel's layout, and its sums back in NumPy's."""

import math
from dataclasses import replace
from itertools import groupby
from statistics import NormalDist

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.compiling import compiled
from banditsgd.method.losses import LOSSES
from banditsgd.method.sums import Bridge, Sums
from banditsgd.method.weights import weight_exponent
from banditsgd.simulation.draws import generator_state, largest_norm, workspace
from banditsgd.simulation.kernel import layout
from banditsgd.simulation.kernel.advance import advance
from banditsgd.simulation.kernel.layout import BLOCK, PRECISIONS, KernelConstants, KernelState, Scratch
from banditsgd.simulation.lanes import aligned, aligned_zeros, triangle
from banditsgd.simulation.seeds import start_noise
from banditsgd.simulation.spec import SimulationSpec

LONGEST_ADVANCE = 20_000  # steps in one call of the kernel
_MOST_INTERLEAVED = (
    3  # scenarios that take each step in turn: enough to overlap, and few enough for the cache
)
_UNKNOWN_VARIANCE = {"single": 1e30, "double": 1e200}  # makes Thompson sampling play evenly
_RANDOM_SCALING_SUMS = ("path_sum", "time_weighted_sum", "square_sum")


def _in_every_lane(values: Array, real: type) -> Array:
    lanes = aligned_zeros(*values.shape, dtype=real)
    lanes[...] = values[..., None]
    return lanes


def _first_with_same_leading_term(spec: SimulationSpec) -> list[int]:
    """Map each scenario to the first that differs in its start at most, and so has the same leading term."""
    unstarted = [replace(scenario, start_variance=0, start=None) for scenario in spec.scenarios]
    return [unstarted.index(scenario) for scenario in unstarted] if spec.leading_term else []


def _scenarios_and_schedules(spec: SimulationSpec) -> tuple[Array, Array]:
    """Encode the scenarios as records, and list their distinct schedules of step size and ε."""
    scenarios = []
    schedules: dict[tuple[float, ...], int] = {}
    for scenario in spec.scenarios:
        model, policy = spec.model.of(scenario), scenario.policy
        epsilon, decay, floor = (getattr(policy, name, 0.0) for name in ("epsilon", "decay", "floor"))
        settings = (model.eta, model.alpha, epsilon if decay else 0.0, decay)
        schedule = schedules.setdefault(settings, len(schedules))
        weight = (weight_exponent(scenario.weight), scenario.smoothing)
        scenarios.append(
            (layout.POLICY_CODES[policy.name], schedule, *weight, scenario.gap, epsilon, decay, floor)
        )
    return np.array(scenarios, layout.SCENARIO), np.array(list(schedules), layout.SCHEDULE_SETTINGS)


def _interleaving_bounds(scenarios: Array) -> Array:
    """Cut the scenarios into runs that take each step in turn, and return the runs' boundaries.

    A run never mixes ε-greedy with the smooth policies, which have a different loop.
    """
    bounds = [0]
    for _, alike in groupby(scenarios["policy"] < layout.EXPONENTIAL):
        end = bounds[-1] + len(list(alike))
        bounds += [*range(bounds[-1] + _MOST_INTERLEAVED, end, _MOST_INTERLEAVED), end]
    return np.array(bounds, np.int64)


def _constants(
    spec: SimulationSpec, scenarios: Array, schedules: Array, leading_hessian: Array
) -> KernelConstants:
    """Gather what the kernel reads and never changes."""
    model, precision = spec.model, PRECISIONS[spec.precision]
    is_diagonal = np.allclose(leading_hessian * (1 - np.eye(model.dimension)), 0, rtol=0, atol=1e-15)
    return KernelConstants(
        truth=tuple(map(precision.real, model.truth(0)[0])),
        mean=tuple(map(precision.real, model.mean)),
        tile=(0,) * precision.tile,
        largest_context_norm=largest_norm(model.dimension) + math.hypot(*model.mean),
        loss=LOSSES.index(model.loss),
        tau=float(model.tau),
        sigma=float(model.sigma),
        noise_shift=-model.sigma * NormalDist().inv_cdf(model.tau) if model.loss == "quantile" else 0.0,
        meltdown=model.meltdown,
        keeps_regret=spec.tallies,
        keeps_random_scaling=spec.needs_random_scaling,
        interleaved=_interleaving_bounds(scenarios),
        schedules=schedules,
        leading_hessian=_in_every_lane(
            leading_hessian[:0] if is_diagonal else leading_hessian, precision.real
        ),
    )


class ReplicationBatch:
    """The kernel's state for some replications of every scenario of a spec.

    Arrays that go in and out have the leading axes (replications, scenarios).
    """

    def __init__(self, spec: SimulationSpec, replications: range):
        model, p, n_scenarios = spec.model, spec.model.dimension, len(spec.scenarios)
        self._precision = precision = PRECISIONS[spec.precision]
        real, word, groups = precision.real, precision.word, -(-len(replications) // precision.lanes)
        tiles = precision.tile_count(p) if spec.needs_moments else 0
        scenarios, schedules = _scenarios_and_schedules(spec)
        firsts = np.array(_first_with_same_leading_term(spec), int)
        distinct, self._leading_term_of = np.unique(firsts, return_inverse=True)
        hessian = np.array([model.limits(spec.scenarios[index])[0] for index in distinct]).reshape(
            -1, 2, p, p
        )
        self._size, self._dimension = len(replications), p
        self.steps = 0
        self._constants = _constants(spec, scenarios, schedules, hessian)
        self._state = state = KernelState(
            generator=aligned_zeros(groups, 4, dtype=word),
            learners=aligned((groups, n_scenarios), layout.learner_record(p, precision)),
            leading_terms=aligned((groups, len(distinct)), layout.leading_term_record(p, precision)),
            moments=aligned_zeros(
                groups, precision.lanes, n_scenarios, 2, 2, tiles, precision.tile, dtype=real
            ),
            difference_covariance=aligned_zeros(groups, n_scenarios, p, p, dtype=real),
            time_sums=np.zeros(3),
        )
        self._scratch = Scratch(
            schedule=np.zeros((LONGEST_ADVANCE, len(schedules)), layout.schedule_values(precision)),
            normals=workspace(p, real),
            draws=aligned((BLOCK,), layout.draw_record(p, precision)),
            products=aligned((BLOCK,), layout.product_record(p, precision)),
            column=aligned_zeros(p, dtype=real),
        )
        state.learners["scenario"], state.leading_terms["scenario"] = scenarios, scenarios[distinct]
        state.leading_terms["hessian_diagonal"] = np.diagonal(hessian, axis1=-2, axis2=-1)[..., None]
        # In single precision, the leading terms' sums over the stretches before the current one.
        self._earlier_u_sum = self._from_lanes(state.leading_terms["u_sum"])
        self._start(spec, replications)

    def _start(self, spec: SimulationSpec, replications: range) -> None:
        """Seed each replication's generator, and place each scenario's θ_0."""
        model, p = spec.model, spec.model.dimension
        noise = np.array([start_noise(spec.seed, replication, p) for replication in replications])
        self.start_error = np.stack([np.sqrt(s.start_variance) * noise for s in spec.scenarios], axis=1)
        truth = np.array([model.truth(scenario.gap) for scenario in spec.scenarios])
        theta = truth + self.start_error
        for index, scenario in enumerate(spec.scenarios):
            if scenario.start is not None:
                theta[:, index], self.start_error[:, index] = scenario.start, scenario.start - truth[index]
        self._state.learners["theta"] = self._to_lanes(
            self.start_error if spec.precision == "single" else theta
        )
        self._state.generator[...] = self._to_lanes(
            np.array([generator_state(spec.seed, r, self._precision.word) for r in replications])
        )
        self._state.difference_covariance[...] = _UNKNOWN_VARIANCE[spec.precision] * np.eye(p)[..., None]

    def _to_lanes(self, values: Array) -> Array:
        """Reshape (replications, …) to (groups, …, lanes). Spare lanes repeat the last replication."""
        lanes = self._precision.lanes
        padded = values[np.minimum(np.arange(len(self._state.learners) * lanes), self._size - 1)]
        return np.moveaxis(padded.reshape(-1, lanes, *values.shape[1:]), 1, -1)

    def _from_lanes(self, lanes: Array) -> Array:
        """Copy (groups, …, lanes) to (replications, …), in double precision."""
        by_replication = np.moveaxis(lanes, -1, 1).astype(float, order="C")
        return by_replication.reshape(len(lanes) * self._precision.lanes, *lanes.shape[1:-1])[: self._size]

    def advance(self, stop: int) -> None:
        """Run every replication on to step `stop`, which is at most LONGEST_ADVANCE ahead."""
        assert 0 <= stop - self.steps <= LONGEST_ADVANCE
        kernel = compiled(advance, (self._dimension, self._precision.lanes))
        kernel(self._constants, self._state, self._scratch, self.steps, stop)
        self.steps = stop

    def take_sums(self) -> Sums:
        """Return the sums of θ − θ* since the last call, with Ĥ and Ŝ as packed triangles, and reset them."""
        state, totals, random_scaling = self._state, {}, None
        if self._constants.keeps_random_scaling:
            sums = (self._from_lanes(state.learners[name]) for name in _RANDOM_SCALING_SUMS)
            random_scaling = Bridge(state.time_sums.copy(), *sums)
        if state.moments.size:
            moments = state.moments.reshape(-1, *state.moments.shape[2:5], state.moments[0, 0, 0, 0, 0].size)
            hessian, gram = np.moveaxis(moments[: self._size].astype(float), 3, 0)
            totals = {"hessian": hessian, "gram": gram}
        steps, error_sum = int(state.time_sums[0]), self._from_lanes(state.learners["error_sum"])
        for name in ("error_sum", *_RANDOM_SCALING_SUMS):
            state.learners[name] = 0
        if self._precision == PRECISIONS["single"]:
            self._earlier_u_sum += self._from_lanes(state.leading_terms["u_sum"])
            state.leading_terms["u_sum"] = 0
        state.moments[...] = state.time_sums[...] = 0
        return Sums.about(0.0, steps, error_sum, totals, random_scaling)

    def unpack(self, triangles: Array) -> Array:
        """Expand packed triangles, along the last axis, to symmetric matrices."""
        position = np.zeros((self._dimension, self._dimension), dtype=int)
        rows, columns = np.transpose(triangle(self._dimension, self._precision.lanes))
        position[rows, columns] = position[columns, rows] = np.arange(len(rows))
        return np.take(triangles, position, axis=-1)

    def set_covariance(self, scenarios: list[int], covariance: Array) -> None:
        """Give Thompson sampling each arm's t·Cov(θ_a), of shape (replications, len(scenarios), 2, p, p)."""
        self._state.difference_covariance[:, scenarios] = self._to_lanes(covariance.sum(axis=2))

    def regret_and_imbalance(self) -> tuple[Array, Array]:
        """Return the total regret so far, and the total of |P(arm 0) − ½|."""
        learners = self._state.learners
        return self._from_lanes(learners["regret"]), self._from_lanes(learners["imbalance"])

    def leading_mean(self) -> Array:
        """Return ū, of shape (replications, scenarios, 2, p)."""
        total = self._earlier_u_sum + self._from_lanes(self._state.leading_terms["u_sum"])
        return total[:, self._leading_term_of] / self.steps
