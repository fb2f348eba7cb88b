"""A batch of replications in the kernel's layout, and its sums back in NumPy's."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.compiling import compiled
from banditsgd.method.losses import LOSSES
from banditsgd.method.policies import HodgesThompson, Policy, Thompson
from banditsgd.method.sums import Bridge, Sums
from banditsgd.method.weights import weight_exponent
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.general.environment import noise_quantile
from banditsgd.simulation.kernel import layout
from banditsgd.simulation.kernel.advance import advance
from banditsgd.simulation.kernel.draws import generator_state, largest_norm, workspace
from banditsgd.simulation.kernel.lanes import aligned, aligned_zeros, triangle
from banditsgd.simulation.kernel.layout import BLOCK, PRECISIONS, KernelConstants, KernelState, Scratch
from banditsgd.simulation.oracle import limits
from banditsgd.simulation.seeds import start_noise
from banditsgd.simulation.study import Study

LONGEST_ADVANCE = 20_000  # steps in one call of the kernel
_MOST_INTERLEAVED = 3  # learners that take each step in turn: enough to overlap, and few enough for the cache
_NEEDS_COVARIANCE = (Thompson, HodgesThompson)
_UNKNOWN_VARIANCE = {"single": 1e30, "double": 1e200}  # makes Thompson sampling play evenly
_RANDOM_SCALING_SUMS = ("path_sum", "time_weighted_sum", "square_sum")


def _policy(cell: Cell) -> Policy:
    rule = cell.rule
    assert isinstance(rule, Policy)
    return rule


def _in_every_lane(values: Array, real: type) -> Array:
    lanes = aligned_zeros(*values.shape, dtype=real)
    lanes[...] = values[..., None]
    return lanes


def _first_with_same_leading_term(learners: Sequence[Cell]) -> list[int]:
    """Map each learner to the first that differs in its start at most, and so has the same leading term."""
    for cell in learners:
        if isinstance(cell.rule, _NEEDS_COVARIANCE) or np.isnan(limits(cell)).any():
            raise ValueError(f"{_policy(cell).name} at gap {cell.gap:g} has no Bahadur representation")
    unstarted = [replace(cell, start_variance=0, start=None) for cell in learners]
    return [unstarted.index(cell) for cell in unstarted]


def _settings_and_schedules(learners: Sequence[Cell]) -> tuple[Array, Array]:
    """Encode the learners' settings as records, and list their distinct schedules of step size and ε."""
    encoded = []
    schedules: dict[tuple[float, ...], int] = {}
    for cell in learners:
        assert not callable(cell.weight)
        policy, weight = _policy(cell), (weight_exponent(cell.weight), cell.smoothing)
        epsilon, decay, floor = (getattr(policy, name, 0.0) for name in ("epsilon", "decay", "floor"))
        schedule = schedules.setdefault(
            (cell.eta, cell.alpha, epsilon if decay else 0.0, decay), len(schedules)
        )
        encoded.append((layout.POLICY_CODES[policy.name], schedule, *weight, cell.gap, epsilon, decay, floor))
    return np.array(encoded, layout.LEARNER_SETTINGS), np.array(list(schedules), layout.SCHEDULE_SETTINGS)


def _interleaving_bounds(settings: Array) -> Array:
    """Cut the learners into runs that take each step in turn, and return the runs' boundaries.

    A run never mixes ε-greedy with the smooth policies, which have a different loop.
    """
    bounds = [0]
    for _, alike in groupby(settings["policy"] < layout.EXPONENTIAL):
        end = bounds[-1] + len(list(alike))
        bounds += [*range(bounds[-1] + _MOST_INTERLEAVED, end, _MOST_INTERLEAVED), end]
    return np.array(bounds, np.int64)


def _constants(
    study: Study, cell: Cell, settings: Array, schedules: Array, leading_hessian: Array, random_scaling: bool
) -> KernelConstants:
    """Gather what the kernel reads and never changes. `cell` has the model that the learners share."""
    precision = PRECISIONS[study.precision]
    is_diagonal = np.allclose(leading_hessian * (1 - np.eye(cell.dimension)), 0, rtol=0, atol=1e-15)
    return KernelConstants(
        truth=tuple(map(precision.real, cell.truth[0])),
        mean=tuple(map(precision.real, cell.mean)),
        tile=(0,) * precision.tile,
        largest_context_norm=largest_norm(cell.dimension) + math.hypot(*cell.mean),
        loss=LOSSES.index(cell.loss),
        tau=cell.tau,
        sigma=cell.sigma,
        noise_shift=-cell.sigma * noise_quantile(cell) if cell.loss == "quantile" else 0.0,
        meltdown=cell.meltdown,
        keeps_regret="regret" in study.records or "imbalance" in study.records,
        keeps_random_scaling=random_scaling,
        interleaved=_interleaving_bounds(settings),
        schedules=schedules,
        leading_hessian=_in_every_lane(
            leading_hessian[:0] if is_diagonal else leading_hessian, precision.real
        ),
    )


class ReplicationBatch:
    """The kernel's state for some replications of learners, which are cells without their burn-in.

    Arrays that go in and out have the leading axes (replications, learners).
    """

    def __init__(self, study: Study, learners: Sequence[Cell], replications: range):
        self.learners, self.is_single = learners, study.precision == "single"
        self.thompson_learners = [
            i for i, cell in enumerate(learners) if isinstance(cell.rule, _NEEDS_COVARIANCE)
        ]
        # Ĥ and Ŝ take most of a learner's time. Where there are none, Thompson sampling uses random scaling.
        is_read = "plugin" in study.intervals or "studentized" in study.records or self.thompson_learners
        moments = learners[0].loss == "linear" and is_read
        random_scaling = "random-scaling" in study.intervals or bool(self.thompson_learners and not moments)
        p, n_learners = learners[0].dimension, len(learners)
        self._precision = precision = PRECISIONS[study.precision]
        real, word, groups = precision.real, precision.word, -(-len(replications) // precision.lanes)
        tiles = precision.tile_count(p) if moments else 0
        settings, schedules = _settings_and_schedules(learners)
        firsts = _first_with_same_leading_term(learners) if "leading_mean" in study.records else []
        distinct, self._leading_term_of = np.unique(np.array(firsts, int), return_inverse=True)
        hessian = np.array([limits(learners[index])[0] for index in distinct]).reshape(-1, 2, p, p)
        self._size, self._dimension = len(replications), p
        self.steps = 0
        self._constants = _constants(study, learners[0], settings, schedules, hessian, random_scaling)
        self._state = state = KernelState(
            generator=aligned_zeros(groups, 4, dtype=word),
            learners=aligned((groups, n_learners), layout.learner_record(p, precision)),
            leading_terms=aligned((groups, len(distinct)), layout.leading_term_record(p, precision)),
            moments=aligned_zeros(
                groups, precision.lanes, n_learners, 2, 2, tiles, precision.tile, dtype=real
            ),
            difference_covariance=aligned_zeros(groups, n_learners, p, p, dtype=real),
            time_sums=np.zeros(3),
        )
        self._scratch = Scratch(
            schedule=np.zeros((LONGEST_ADVANCE, len(schedules)), layout.schedule_values(precision)),
            normals=workspace(p, real),
            draws=aligned((BLOCK,), layout.draw_record(p, precision)),
            products=aligned((BLOCK,), layout.product_record(p, precision)),
            column=aligned_zeros(p, dtype=real),
        )
        state.learners["settings"], state.leading_terms["settings"] = settings, settings[distinct]
        state.leading_terms["hessian_diagonal"] = np.diagonal(hessian, axis1=-2, axis2=-1)[..., None]
        # In single precision, the leading terms' sums over the stretches before the current one.
        self._earlier_u_sum = self._from_lanes(state.leading_terms["u_sum"])
        self._start(study, replications)

    def _start(self, study: Study, replications: range) -> None:
        """Seed each replication's generator, and place each learner's θ_0."""
        p = self._dimension
        noise = np.array([start_noise(study.seed, replication, p) for replication in replications])
        self.start_error = np.stack([np.sqrt(cell.start_variance) * noise for cell in self.learners], axis=1)
        truth = np.array([cell.truth for cell in self.learners])
        theta = truth + self.start_error
        for index, cell in enumerate(self.learners):
            if cell.start:
                theta[:, index], self.start_error[:, index] = cell.start, cell.start - truth[index]
        self._state.learners["theta"] = self._to_lanes(self.start_error if self.is_single else theta)
        self._state.generator[...] = self._to_lanes(
            np.array([generator_state(study.seed, r, self._precision.word) for r in replications])
        )
        self._state.difference_covariance[...] = _UNKNOWN_VARIANCE[study.precision] * np.eye(p)[..., None]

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
        if self.is_single:
            self._earlier_u_sum += self._from_lanes(state.leading_terms["u_sum"])
            state.leading_terms["u_sum"] = 0
        state.moments[...] = state.time_sums[...] = 0
        return Sums.about(0.0, steps, error_sum, totals, random_scaling)

    def unpacked(self, sums: Sums | None, chosen: list[int]) -> Sums:
        """Select some learners' sums, and expand their packed triangles to symmetric matrices."""
        assert sums is not None
        position = np.zeros((self._dimension, self._dimension), dtype=int)
        rows, columns = np.transpose(triangle(self._dimension, self._precision.lanes))
        position[rows, columns] = position[columns, rows] = np.arange(len(rows))
        totals = {name: np.take(total[:, chosen], position, axis=-1) for name, total in sums.totals.items()}
        if bridge := sums.bridge:
            paths = bridge.path_sum, bridge.timed_path_sum, bridge.path_products
            bridge = Bridge(bridge.time_sums, *(path[:, chosen] for path in paths))
        return Sums(sums.steps, sums.mean[:, chosen], totals, bridge)

    def set_covariance(self, chosen: list[int], covariance: Array) -> None:
        """Give Thompson sampling each arm's t·Cov(θ_a), of shape (replications, len(chosen), 2, p, p)."""
        self._state.difference_covariance[:, chosen] = self._to_lanes(covariance.sum(axis=2))

    def total(self, name: str) -> Array:
        """Return the total so far of the "regret", or of the "imbalance" |P(arm 0) − ½|."""
        return self._from_lanes(self._state.learners[name])

    def leading_mean(self) -> Array:
        """Return ū, of shape (replications, learners, 2, p)."""
        total = self._earlier_u_sum + self._from_lanes(self._state.leading_terms["u_sum"])
        return total[:, self._leading_term_of] / self.steps
