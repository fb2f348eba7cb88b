"""One combination of a study's settings, checked, with the paper's linear experiment as the default."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import EIGENVALUE_FLOOR
from banditsgd.method.losses import LOSSES
from banditsgd.method.policies import (
    EpsilonGreedy,
    Exponential,
    FlooredPolicy,
    HodgesThompson,
    ModifiedEpsilonGreedy,
    Policy,
    Thompson,
    VanishingEpsilonGreedy,
    make_policy,
)
from banditsgd.method.schedules import ALPHA, ETA, MELTDOWN, BurnIn, require_burn_in
from banditsgd.method.weights import weight_exponent
from banditsgd.simulation.user_code import SIGNATURES, Function, UserMethod
from banditsgd.support.checks import as_builtin, as_whole, require_choice, require_count, require_number

EPSILON = 0.02
KERNEL_LOSSES = ("linear", "quantile")
# The kernel has its own code for exactly these classes, and would ignore whatever a subclass overrides.
KERNEL_POLICIES = (
    EpsilonGreedy,
    ModifiedEpsilonGreedy,
    VanishingEpsilonGreedy,
    Exponential,
    Thompson,
    HodgesThompson,
)
Records = dict[str, Array]  # what a run keeps of one cell, by name, with a row for each replication
Progress = Callable[[int], object]  # is called with each amount of work done
Matrix = tuple[tuple[float, ...], ...]
LEARNERS = ("sgd", "newton")
NOISES = ("normal", "student-t")
CHOICES = {"loss": LOSSES, "noise": NOISES, "method": LEARNERS}
MOST_TERMS, MOST_ARMS, MOST_COEFFICIENTS = 250, 100, 2500
_LARGEST = 1e150  # its square still fits in a float
_RANGES = {
    "gap": (0, _LARGEST, "[)"),
    "tau": (0, 1, "()"),
    "context_correlation": (-1, 1, "()"),
    "sigma": (0, _LARGEST, "()"),
    "epsilon": (0, 1, "(]"),
    "epsilon_decay": (0, math.inf, "[)"),
    "floor": (0, 0.5, "(]"),
    "smoothing": (0, 1, "[]"),
    "eta": (0, math.inf, "()"),
    "alpha": (0.5, 1, "()"),
    "start_variance": (0, math.inf, "[)"),
    "eigenvalue_floor": (0, math.inf, "()"),
}
_ARRAYS = {
    "theta": ((2,), "a list of equally long rows of finite numbers, one row for each arm"),
    "start": ((2,), "shaped like theta: a row for each arm, with a finite number for each coefficient"),
    "context_mean": ((0, 1), "a finite number or a list of them"),
}


def plain_array(name: str, value: object, like: str = "") -> Any:
    """Turn lists or an array into tuples of floats, which can be hashed and have a stable repr."""
    dimensions, expected = _ARRAYS[like or name]
    try:
        array = np.asarray(value)
    except ValueError:  # the rows differ in length
        array = np.array(None)
    numeric = array.dtype.kind in "iuf" and array.size and np.isfinite(array).all()
    if not numeric or array.ndim not in dimensions:
        raise ValueError(f"{name} must be {expected}")
    if np.abs(array).max() > _LARGEST:
        raise ValueError(f"{name} has a number beyond the limit of ±{_LARGEST:g}")
    listed = array.astype(float).tolist()
    return tuple(map(tuple, listed)) if array.ndim == 2 else tuple(listed) if array.ndim else listed


def plain_value(name: str, value: Any) -> Any:
    """Check one setting by itself, and give its value in the form that a cell holds."""
    value = as_whole(value) if name in ("dimension", "meltdown", "burn_in") else as_builtin(value)
    if value is None and name in ("theta", "start", "floor", "contexts", "reward"):
        return None
    if name in _ARRAYS:
        return plain_array(name, value)
    if name in _RANGES:
        require_number(name, value, *_RANGES[name])
        return float(value)
    if name == "method" and not isinstance(value, str):
        return UserMethod.of(name, value)
    if name == "method" and ".py" in value:
        raise ValueError(f"method: only the config takes {value!r}. In Python, import it and pass the module")
    if name in SIGNATURES and callable(value):
        if isinstance(value, type):
            raise ValueError(f"{name} is the class {value.__name__}: give an instance of it, or a function")
    elif name in ("contexts", "reward"):
        raise ValueError(f"{name} must be a function {SIGNATURES[name]}, not {type(value).__name__}")
    elif name == "weight":
        exponent = weight_exponent(value)
        return value if isinstance(value, str) else exponent
    elif name in CHOICES:
        require_choice(name, value, CHOICES[name])
    elif name == "policy" and not isinstance(value, Policy):
        make_policy(value)
    elif name in ("dimension", "meltdown"):
        require_count(name, value, 1 if name == "dimension" else 0)
        if value >= 2**63:
            raise ValueError(f"{name} is above the limit of {2**63 - 1:,}")
    elif name == "burn_in":
        require_burn_in(value)
    elif name in ("intercept", "use_average") and not isinstance(value, bool):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return value


@dataclass(frozen=True)
class Cell:
    """Every setting that a study can vary. `docs/studies.md` gives their meanings."""

    theta: Matrix | None = None  # by default the paper's two arms, from `dimension` and `gap`
    dimension: int = 10
    gap: float = 2.0
    loss: str = "linear"
    tau: float = 0.75
    contexts: Function | None = None
    context_mean: float | tuple[float, ...] = 0.0
    context_correlation: float = 0.0
    intercept: bool = False
    noise: str | Function = "normal"
    sigma: float = 0.1
    policy: str | Policy | Function = "modified-epsilon-greedy"
    epsilon: float = EPSILON
    epsilon_decay: float = 0.0
    floor: float | None = None  # by default the policy's own
    use_average: bool = False
    weight: str | float | Function = "vanilla"
    smoothing: float = 0.0  # s in the weight ((1 − s)·K·p + s)^γ
    eta: float = ETA
    alpha: float = ALPHA
    meltdown: int = MELTDOWN
    burn_in: BurnIn = 0
    start_variance: float = 0.1
    start: Matrix | None = None
    eigenvalue_floor: float = EIGENVALUE_FLOOR
    method: str | UserMethod = "sgd"
    reward: Function | None = None

    def __post_init__(self) -> None:
        for name in SETTINGS:
            object.__setattr__(self, name, plain_value(name, getattr(self, name)))
        arms, p = self.shape
        if p > MOST_TERMS or arms > MOST_ARMS or arms * p > MOST_COEFFICIENTS:
            raise ValueError(
                f"{'theta' if self.theta else 'dimension'} gives {arms:,} arms of {p:,} coefficients. The "
                f"limits are {MOST_ARMS} arms, {MOST_TERMS} coefficients each, {MOST_COEFFICIENTS:,} in all"
            )
        if self.start and np.shape(self.start) != self.shape:
            raise ValueError(f"start must have the shape of theta, {self.shape}, not {np.shape(self.start)}")
        if self.method == "newton" and self.loss == "quantile":
            raise ValueError("method: newton needs a second derivative, which the quantile loss lacks")
        mean, features = self.context_mean, p - self.intercept
        if not self.contexts and isinstance(mean, tuple) and len(mean) != features:
            raise ValueError(f"context_mean must be one number or a list of {features}, not of {len(mean)}")
        if isinstance(rule := self.rule, FlooredPolicy) and rule.floor * arms > 1:
            raise ValueError(f"floor must be at most 1/{arms} with {arms} arms, not {rule.floor:g}")

    @property
    def shape(self) -> tuple[int, int]:
        """The number of arms, and of coefficients in each."""
        return (len(self.theta), len(self.theta[0])) if self.theta else (2, self.dimension)

    @property
    def truth(self) -> Array:
        """θ*, of shape (arms, p). The paper's arm 0 has equal coordinates and norm 1."""
        if self.theta:
            return np.array(self.theta)
        return np.outer([1.0, 1.0 - self.gap], np.full(self.dimension, math.sqrt(1 / self.dimension)))

    @property
    def mean(self) -> Array:
        """The mean of the normal contexts, without the intercept."""
        return np.broadcast_to(self.context_mean, self.shape[1] - self.intercept)

    @property
    def rule(self) -> Policy | Function:
        """The policy as an object, or the user's function."""
        if isinstance(self.policy, str):
            return make_policy(self.policy, epsilon=self.epsilon, decay=self.epsilon_decay, floor=self.floor)
        return self.policy

    @property
    def method_name(self) -> str:
        return self.method if isinstance(self.method, str) else self.method.name

    @property
    def fixed_burn_in(self) -> int:
        """The burn-in if it is a number. Sums are cut there, which would change another cell's rounding."""
        return 0 if isinstance(self.burn_in, str) else self.burn_in

    @property
    def divergence_distance(self) -> float:
        """How far from θ* an estimate must be to count as diverged.

        Such an estimate is worse than 0, and further off than the noise can explain.
        """
        size = float(np.linalg.norm(self.truth, axis=1).max()) if self.theta else 1.0
        return max(size, 1.0 if "sigma" in self.unused else 10 * self.sigma)

    @property
    def unused(self) -> set[str]:
        """The settings that have no effect, given the others."""
        taken = vars(self.rule) if isinstance(self.policy, str) else {}
        unless = {
            ("dimension", "gap"): not self.theta,
            ("tau",): self.loss == "quantile",
            ("context_mean", "context_correlation", "intercept"): not self.contexts,
            ("noise",): self.loss != "logistic" and not self.reward,
            ("sigma",): self.loss != "logistic" and not self.reward and not callable(self.noise),
            ("eta", "meltdown"): self.method == "sgd",
            ("alpha",): self.method == "sgd" or type(self.rule) is not EpsilonGreedy,
            ("use_average",): isinstance(self.method, str),
            ("epsilon", "epsilon_decay"): "epsilon" in taken,
            ("floor",): "floor" in taken,
            ("start_variance",): not self.start,
        }
        return {name for names, used in unless.items() if not used for name in names}

    @property
    def outside_kernel(self) -> list[str]:
        """The settings whose values the SIMD kernel does not implement."""
        outside = {
            "theta": self.theta,
            "method": self.method != "sgd",
            "reward": self.reward,
            "loss": self.loss not in KERNEL_LOSSES,
            "contexts": self.contexts,
            "context_correlation": self.context_correlation,
            "intercept": self.intercept,
            "noise": self.noise != "normal",
            "policy": type(self.rule) not in KERNEL_POLICIES,
            "use_average": self.use_average,
            "weight": callable(self.weight),
        }
        return [name for name, is_outside in outside.items() if is_outside]


SETTINGS = tuple(setting.name for setting in fields(Cell))


def distinct_learners(cells: Sequence[Cell]) -> tuple[list[Cell], list[int]]:
    """List the distinct learners, and find each cell's. A burn-in changes no step, so its cell shares one."""
    each = [replace(cell, burn_in=0) for cell in cells]
    learners = [cell for index, cell in enumerate(each) if each.index(cell) == index]
    return learners, list(map(learners.index, each))
