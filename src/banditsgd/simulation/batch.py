"""A batch of replications in the kernel's layout, and its sums back in NumPy's."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.compiling import compiled
from banditsgd.method.losses import LOSSES
from banditsgd.method.sums import Bridge, Sums
from banditsgd.method.weights import weight_exponent
from banditsgd.simulation import kernel
from banditsgd.simulation.design import Design
from banditsgd.simulation.draws import generator_state, normal_pairs, start_noise
from banditsgd.simulation.kernel import BLOCK, POLICY_CODES, TILE, Constants, Scratch, State
from banditsgd.simulation.lanes import WIDTH, aligned_zeros

LONGEST_ADVANCE = 20_000
_POLICY_FIELDS = ("epsilon", "decay", "floor")
_SCENARIO = np.dtype(
    [
        ("policy", "i8"),
        ("pace", "i8"),
        *((name, "f8") for name in ("gamma", "smoothing", "gap", *_POLICY_FIELDS)),
    ]
)
_UNKNOWN_VARIANCE = 1e200  # makes Thompson sampling play evenly


def _in_every_lane(values: Array) -> Array:
    lanes = aligned_zeros(*values.shape)
    lanes[...] = values[..., None]
    return lanes


def _leader_of_each(design: Design) -> list[int]:
    """The first scenario with the same leading term, which does not depend on the start."""
    unstarted = [replace(scenario, start_variance=0, start=None) for scenario in design.scenarios]
    return [unstarted.index(scenario) for scenario in unstarted] if design.leading_term else []


def _constants(design: Design) -> Constants:
    model, p = design.model, design.model.dimension
    own = [model.of(scenario) for scenario in design.scenarios]
    paces, pace_of = np.unique(np.array([(m.eta, m.alpha) for m in own], float), axis=0, return_inverse=True)
    leaders = sorted(set(_leader_of_each(design)))
    scenarios = [
        (
            POLICY_CODES[scenario.policy.name],
            pace,
            weight_exponent(scenario.weight),
            scenario.smoothing,
            scenario.gap,
            *(getattr(scenario.policy, name, 0.0) for name in _POLICY_FIELDS),
        )
        for scenario, pace in zip(design.scenarios, pace_of, strict=True)
    ]
    hessian = np.array([model.limits(design.scenarios[index])[0] for index in leaders]).reshape(-1, 2, p, p)
    diagonal = np.diagonal(hessian, axis1=-2, axis2=-1)
    is_diagonal = np.allclose(hessian, diagonal[..., None] * np.eye(p), rtol=0, atol=1e-15)
    return Constants(
        truth=tuple(model.truth(0)[0].tolist()),
        mean=tuple(map(float, model.mean)),
        normal_pairs=normal_pairs(p),
        loss=LOSSES.index(model.loss),
        tau=float(model.tau),
        sigma=float(model.sigma),
        noise_shift=-model.sigma * NormalDist().inv_cdf(model.tau) if model.loss == "quantile" else 0.0,
        paces=paces,
        meltdown=model.meltdown,
        scenarios=np.array(scenarios, _SCENARIO),
        leaders=np.array(leaders, np.int64),
        leading_hessian=_in_every_lane(hessian),
        leading_diagonal=_in_every_lane(diagonal if is_diagonal else diagonal[:0]),
    )


class Batch:
    """Arrays that go in and out start with (replications, scenarios)."""

    def __init__(self, design: Design, replications: range):
        model, p, n_scenarios = design.model, design.model.dimension, len(design.scenarios)
        groups = -(-len(replications) // WIDTH)
        needs_moments = model.loss == "linear" and not (design.leading_term and not design.plugin_times)
        tiles = -(-p * (p + 1) // (2 * TILE * WIDTH)) if needs_moments else 0
        self._size, self._dimension = len(replications), p
        self.steps = 0
        self._constants = _constants(design)
        self._leading_rows = np.searchsorted(self._constants.leaders, _leader_of_each(design))
        self._state = State(
            generator=aligned_zeros(groups, 4, dtype=np.uint64),
            theta=aligned_zeros(groups, n_scenarios, 2, p),
            path=aligned_zeros(groups, n_scenarios, 2, 4, p),
            moments=aligned_zeros(groups, tiles, WIDTH, n_scenarios, 2, 2, TILE),
            tallies=aligned_zeros(groups, n_scenarios, 2),
            lead_covariance=aligned_zeros(groups, n_scenarios, p, p),
            leading=aligned_zeros(groups, len(self._constants.leaders), 2, 2, p),
            clock=np.zeros(3),
        )
        self._scratch = Scratch(
            schedule=np.zeros((len(self._constants.paces), LONGEST_ADVANCE, 2)),
            draws=aligned_zeros(BLOCK, 2 * len(normal_pairs(p)) + 1),
            signal=aligned_zeros(BLOCK),
            rates=np.zeros((BLOCK, 4)),
            moves=aligned_zeros(2, BLOCK),
            terms=aligned_zeros(n_scenarios, BLOCK, 2),
            played_first=aligned_zeros(n_scenarios),
            contexts=aligned_zeros(BLOCK, -(-p // WIDTH)).reshape(BLOCK, -1),
            products=aligned_zeros(BLOCK, tiles, TILE),
            column=aligned_zeros(p),
        )
        noise = np.array([start_noise(design.seed, replication, p) for replication in replications])
        self.start_error = np.stack([np.sqrt(s.start_variance) * noise for s in design.scenarios], axis=1)
        truth = np.array([model.truth(scenario.gap) for scenario in design.scenarios])
        theta = truth + self.start_error
        for index, scenario in enumerate(design.scenarios):
            if scenario.start is not None:
                theta[:, index], self.start_error[:, index] = scenario.start, scenario.start - truth[index]
        self._state.theta[...] = self._to_lanes(theta)
        self._state.generator[...] = self._to_lanes(
            np.array([generator_state(design.seed, r) for r in replications])
        )
        self._state.lead_covariance[...] = _UNKNOWN_VARIANCE * np.eye(p)[..., None]

    def _to_lanes(self, values: Array) -> Array:
        """Spare lanes in the last group repeat the last replication."""
        padded = values[np.minimum(np.arange(len(self._state.theta) * WIDTH), self._size - 1)]
        return np.moveaxis(padded.reshape(-1, WIDTH, *values.shape[1:]), 1, -1)

    def _from_lanes(self, lanes: Array) -> Array:
        return np.moveaxis(lanes, -1, 1).copy().reshape(len(lanes) * WIDTH, *lanes.shape[1:-1])[: self._size]

    def advance(self, stop: int) -> None:
        assert 0 <= stop - self.steps <= LONGEST_ADVANCE
        compiled(kernel.advance, self._dimension)(
            self._constants, self._state, self._scratch, self.steps, stop
        )
        self.steps = stop

    def take_sums(self) -> Sums:
        """The sums of θ − θ* since the last call, with Ĥ and Ŝ as packed triangles."""
        state, totals = self._state, {}
        total, *bridge = np.moveaxis(self._from_lanes(state.path), 3, 0)
        if state.moments.size:
            moments = np.moveaxis(state.moments, 1, 5).copy()
            moments = moments.reshape(len(moments) * WIDTH, *moments.shape[2:5], -1)[: self._size]
            totals = {"hessian": moments[:, :, :, 0], "gram": moments[:, :, :, 1]}
        sums = Sums.about(0.0, int(state.clock[0]), total, totals, Bridge(state.clock.copy(), *bridge))
        state.path[...] = state.moments[...] = state.clock[...] = 0
        return sums

    def unpack(self, triangles: Array) -> Array:
        """Symmetric matrices from packed triangles."""
        position = np.zeros((self._dimension, self._dimension), dtype=int)
        rows, columns = np.tril_indices(self._dimension)
        position[rows, columns] = position[columns, rows] = np.arange(len(rows))
        return np.take(triangles, position, axis=-1)

    def set_covariance(self, scenarios: list[int], covariance: Array) -> None:
        """Tell Thompson sampling t·Cov(θ_a), of shape (replications, len(scenarios), 2, p, p)."""
        self._state.lead_covariance[:, scenarios] = self._to_lanes(covariance.sum(axis=2))

    def tallies(self) -> Array:
        """Total regret, and the total of |P(arm 0) − ½|, on the last axis."""
        return self._from_lanes(self._state.tallies)

    def leading_mean(self) -> Array:
        """ū, of shape (replications, scenarios, 2, p)."""
        return self._from_lanes(self._state.leading[:, :, :, 1])[:, self._leading_rows] / self.steps
