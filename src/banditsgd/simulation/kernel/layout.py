"""What the kernel reads and writes. A group is WIDTH replications, one in each lane.

Tuples and records have their sizes in their types, so compiled code knows p and every offset in a record.
"""

from typing import NamedTuple

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.simulation.lanes import WIDTH

BLOCK = 50  # steps drawn at once; at most 53, for a float holds one bit for each
# Vectors of xxᵀ summed at once. Two sums for each must fit in the 32 or 16 vector registers.
TILE = 7 if WIDTH == 8 else 5
GREEDY, MODIFIED, EXPONENTIAL, THOMPSON = range(4)
POLICY_CODES = {
    "epsilon-greedy": GREEDY,
    "modified-epsilon-greedy": MODIFIED,
    "exponential": EXPONENTIAL,
    "thompson": THOMPSON,
}
# Eight numbers, so that the vectors after them in a learner stay aligned.
SCENARIO = np.dtype(
    [("policy", "i8"), ("pace", "i8")]
    + [(name, "f8") for name in ("gamma", "smoothing", "gap", "epsilon", "decay", "floor")]
)
PACE = np.dtype([(name, "f8") for name in ("eta", "alpha", "epsilon", "decay")])
TICK = np.dtype([(name, "f8") for name in ("step_size", "threshold", "epsilon")])


def _vectors(**shapes: tuple[int, ...]) -> list[tuple[str, str, tuple[int, ...]]]:
    return [(name, "f8", (*shape, WIDTH)) for name, shape in shapes.items()]


def tile_count(dimension: int) -> int:
    return -(-dimension * (dimension + 1) // (2 * TILE * WIDTH))


def draw_record(dimension: int) -> np.dtype:
    """One step's draws. The signal is xᵀθ* of arm 0."""
    return np.dtype(_vectors(x=(dimension,), noise=(), uniform=(), signal=()))


def product_record(dimension: int) -> np.dtype:
    """One replication's xxᵀ at one step, in the order of `lanes.triangle`."""
    return np.dtype(_vectors(tiles=(tile_count(dimension), TILE)))


def learner_record(dimension: int) -> np.dtype:
    """One scenario in one group: its settings, its state, and what it did in the latest block."""
    vectors = _vectors(
        theta=(2, dimension),
        scores=(2,),  # xᵀθ of each arm, at the current step
        rates=(4,),  # ε-greedy's high and low probability, and their weights
        leeway=(),  # how much θ may move before the rates must be set again
        tallies=(2,),  # regret and Σ|P(arm 0) − ½|
        played_first=(),  # a bit for each step at which arm 0 was played
        moves=(BLOCK + 1, 2),  # what multiplied x in each arm's update, after a row of zeros
        terms=(BLOCK, 2),  # what multiplies xxᵀ in Ĥ and in Ŝ
        path=(2, 4, dimension),  # for each arm P = Σ(θ − θ*), then ΣP, ΣsP and ΣP²
    )
    return np.dtype([("scenario", SCENARIO), *vectors])


def leader_record(dimension: int) -> np.dtype:
    """A Bahadur leading term in one group."""
    vectors = _vectors(
        u=(2, dimension),
        total=(2, dimension),  # Σu
        diagonal=(2, dimension),  # of H
        rates=(4,),  # as a learner's, for θ*'s policy
        slopes=(BLOCK, 2),  # what multiplied x in each arm's ξ*, in the latest block
    )
    return np.dtype([("scenario", SCENARIO), *vectors])


class Constants(NamedTuple):
    truth: tuple[float, ...]  # arm 0's θ*
    mean: tuple[float, ...]
    reach: float  # a bound on ‖x‖
    loss: int
    tau: float
    sigma: float
    noise_shift: float
    meltdown: int
    keeps_tallies: bool
    keeps_bridge: bool  # random scaling's sums
    teams: Array  # where each run of scenarios that learn together starts, and where the last ends
    paces: Array  # of PACE: what sets each distinct schedule
    leading_hessian: Array  # (leaders, 2, p, p, lanes), or empty if every H is diagonal


class State(NamedTuple):
    generator: Array  # (groups, 4, lanes)
    learners: Array  # (groups, scenarios) of `learner_record`
    leaders: Array  # (groups, distinct leading terms) of `leader_record`
    moments: Array  # (groups, lanes, scenarios, 2, 2, tiles, TILE, WIDTH): each arm's Ĥ and Ŝ
    lead_covariance: Array  # (groups, scenarios, p, p, lanes): t·Cov(θ_0 − θ_1), for Thompson sampling
    clock: Array  # Σ1, Σs, Σs² over the points at which the paths were summed


class Scratch(NamedTuple):
    schedule: Array  # (steps, paces) of TICK
    normals: Array  # from `draws.workspace`
    draws: Array  # (BLOCK,) of `draw_record`
    products: Array  # (BLOCK,) of `product_record`
    column: Array  # (p, lanes)
