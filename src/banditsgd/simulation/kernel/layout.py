"""The arrays that the kernel reads and writes. A group is as many replications as a vector has lanes.

Tuples and records have their sizes in their types, so compiled code knows p and every offset in a record.
"""

from typing import NamedTuple

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.simulation.kernel.lanes import VECTOR_BITS, lane_count

BLOCK = 50  # steps drawn at once; at most 62, for an integer holds one bit for each
GREEDY, MODIFIED, EXPONENTIAL, THOMPSON, HODGES_THOMPSON = range(5)
POLICY_CODES = {
    "epsilon-greedy": GREEDY,
    "modified-epsilon-greedy": MODIFIED,
    "vanishing-epsilon-greedy": MODIFIED,
    "exponential": EXPONENTIAL,
    "thompson": THOMPSON,
    "hodges-thompson": HODGES_THOMPSON,
}
# A learner's settings. They are eight numbers, so that the vectors after them in a learner stay aligned.
LEARNER_SETTINGS = np.dtype(
    [("policy", "i8"), ("schedule", "i8")]
    + [(name, "f8") for name in ("gamma", "smoothing", "gap", "epsilon", "decay", "floor")]
)
# A schedule gives η_t, the tie threshold and ε_t at each step t. Learners share one where they can.
SCHEDULE_SETTINGS = np.dtype([(name, "f8") for name in ("eta", "alpha", "epsilon", "decay")])
# ε-greedy's probability and weight for the arm with the higher score, and for the other.
_GREEDY_RATES = dict.fromkeys(
    ("greedy_probability", "other_probability", "greedy_weight", "other_weight"), ()
)


class Precision(NamedTuple):
    """The types in which the kernel computes.

    Single precision has twice the lanes. To keep its accuracy it holds θ − θ* in place of θ: that is near
    0.001 where θ is near 0.3, so a step of 0.00001 keeps five digits. Its sums also run over short stretches
    only, which `run` joins in double precision.
    """

    real: type[np.floating]
    word: type[np.unsignedinteger]  # of the random generator
    tile: int  # vectors of xxᵀ summed at once; two sums for each must fit in the 32 or 16 vector registers

    @property
    def lanes(self) -> int:
        return lane_count(self.real)

    def tile_count(self, dimension: int) -> int:
        """Count the tiles that hold the lower triangle of a p × p matrix."""
        return -(-dimension * (dimension + 1) // (2 * self.tile * self.lanes))

    def vectors(self, **shapes: tuple[int, ...]) -> list[tuple[str, type, tuple[int, ...]]]:
        """List a record's fields, each with its shape and then an axis for the lanes."""
        return [(name, self.real, (*shape, self.lanes)) for name, shape in shapes.items()]


PRECISIONS = {
    "single": Precision(np.float32, np.uint32, tile=4),
    "double": Precision(np.float64, np.uint64, tile=7 if VECTOR_BITS == 512 else 5),
}


def schedule_values(precision: Precision) -> np.dtype:
    """Describe what a schedule gives at one step."""
    return np.dtype([("tie_threshold", "f8"), ("epsilon", "f8"), ("step_size", precision.real)], align=True)


def draw_record(dimension: int, precision: Precision) -> np.dtype:
    """Describe one step's draws: context, noise, the uniform that picks the arm, and arm 0's mean xᵀθ*."""
    return np.dtype(precision.vectors(x=(dimension,), noise=(), uniform=(), mean_reward=()))


def product_record(dimension: int, precision: Precision) -> np.dtype:
    """Describe one replication's xxᵀ at one step, in the order of `lanes.triangle`."""
    return np.dtype(precision.vectors(tiles=(precision.tile_count(dimension), precision.tile)))


def learner_record(dimension: int, precision: Precision) -> np.dtype:
    """Describe one learner in one group: its settings, its state, and what it did in the latest block."""
    vectors = precision.vectors(
        theta=(2, dimension),  # θ, or θ − θ* in single precision
        scores=(2,),  # xᵀθ of each arm at the current step, under a smooth policy
        probability=(),  # and P(arm 0)
        **_GREEDY_RATES,
        tie_margin=(),  # the total of |multiplier| after which the tie rule must be checked again
        played_arm_0=(4,),  # a bit for each step of the block, 16 to a float
        multipliers=(BLOCK + 1, 2),  # each step adds multiplier·x to each arm's θ; the first row is zeros
        plugin_terms=(BLOCK, 2),  # what multiplies each step's xxᵀ in Ĥ and in Ŝ
        error_sum=(2, dimension),  # P_s, the sum of θ − θ* up to step s
        path_sum=(2, dimension),  # ΣP_s, which with the next two gives random scaling's V
        time_weighted_sum=(2, dimension),  # Σs·P_s
        square_sum=(2, dimension),  # ΣP_s²
    )
    # Σ|P(arm 0) − ½| adds the same number many times, whose rounding in single precision would not cancel.
    totals = [(name, "f8", (precision.lanes,)) for name in ("regret", "imbalance")]
    return np.dtype([("settings", LEARNER_SETTINGS), *vectors, *totals])


def leading_term_record(dimension: int, precision: Precision) -> np.dtype:
    """Describe the recursion behind a Bahadur representation's leading term, in one group."""
    vectors = precision.vectors(
        u=(2, dimension),
        u_sum=(2, dimension),
        hessian_diagonal=(2, dimension),
        **_GREEDY_RATES,  # of θ*'s policy
        slopes=(BLOCK, 2),  # each arm's ξ* is slope·x, at each step of the latest block
    )
    return np.dtype([("settings", LEARNER_SETTINGS), *vectors])


class KernelConstants(NamedTuple):
    truth: tuple[np.floating, ...]  # arm 0's θ*
    mean: tuple[np.floating, ...]  # of the context
    tile: tuple[int, ...]  # as long as a tile, which makes that length known at compile time
    largest_context_norm: float
    loss: int
    tau: float
    sigma: float
    noise_shift: float
    meltdown: int
    keeps_regret: bool  # and the imbalance
    keeps_random_scaling: bool
    interleaved: Array  # learners from interleaved[k] up to interleaved[k + 1] take each step in turn
    schedules: Array  # of SCHEDULE_SETTINGS
    leading_hessian: Array  # (leading terms, 2, p, p, lanes), or empty if every H is diagonal


class KernelState(NamedTuple):
    generator: Array  # (groups, 4, lanes)
    learners: Array  # (groups, learners) of `learner_record`
    leading_terms: Array  # (groups, distinct leading terms) of `leading_term_record`
    moments: Array  # (groups, lanes, learners, 2, 2, tiles, tile, lanes): each arm's Ĥ and Ŝ
    difference_covariance: Array  # (groups, learners, p, p, lanes): t·Cov(θ_0 − θ_1), for Thompson sampling
    time_sums: Array  # Σ1, Σs, Σs² over the steps s in random scaling's sums


class Scratch(NamedTuple):
    schedule: Array  # (steps, schedules) of `schedule_values`
    normals: Array  # from `draws.workspace`
    draws: Array  # (BLOCK,) of `draw_record`
    products: Array  # (BLOCK,) of `product_record`
    column: Array  # (p, lanes), for a matrix times a vector
