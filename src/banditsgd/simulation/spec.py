"""What the SIMD kernel simulates: a model, and the scenarios that share its draws."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import EIGENVALUE_FLOOR, sandwich, standard_errors
from banditsgd.method.policies import (
    EpsilonGreedy,
    Exponential,
    HodgesThompson,
    ModifiedEpsilonGreedy,
    Policy,
    Thompson,
    VanishingEpsilonGreedy,
)
from banditsgd.method.schedules import ALPHA, ETA, MELTDOWN, BurnIn, burnt_steps, require_burn_in
from banditsgd.method.theory.closed_forms import limit_matrices, noise_constants
from banditsgd.method.weights import weight_exponent
from banditsgd.support.checks import require_choice, require_count, require_number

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
_NEEDS_COVARIANCE = (Thompson, HodgesThompson)
Records = dict[str, Array]  # what a spec keeps, by name, with a row for each replication


def papers_truth(dimension: int, gap: float) -> Array:
    """Return the paper's θ*, of shape (2, p). Arm 0 has equal coordinates and norm 1."""
    return np.outer([1.0, 1.0 - gap], np.full(dimension, math.sqrt(1 / dimension)))


def divergence_distance(size: float, sigma: float) -> float:
    """Give the distance from θ* beyond which an estimate has diverged, for a θ* of norm `size`.

    Such an estimate is worse than 0, and further off than the noise can explain.
    """
    return max(size, 10 * sigma)


@dataclass(frozen=True)
class Scenario:
    """One learner. Arm 1's θ* is (1 − gap) times arm 0's, and θ_0 ~ N(θ*, start_variance·I)."""

    policy: Policy = field(default_factory=lambda: ModifiedEpsilonGreedy(EPSILON))
    weight: str | float = "vanilla"
    gap: float = 2.0
    start_variance: float = 0.1
    start: tuple[tuple[float, ...], ...] | None = None  # each arm's θ_0, in place of the random one
    smoothing: float = 0.0  # s in the weight ((1 − s)·2p + s)^γ
    eta: float | None = None  # in place of the model's
    alpha: float | None = None  # likewise

    def __post_init__(self) -> None:
        if type(self.policy) not in KERNEL_POLICIES:
            raise ValueError(f"the kernel does not implement the policy {type(self.policy).__name__}")
        weight_exponent(self.weight)
        require_number("gap", self.gap, 0, ends="[)")
        require_number("start_variance", self.start_variance, 0, ends="[)")
        require_number("smoothing", self.smoothing, 0, 1, "[]")


@dataclass(frozen=True)
class SimulatedModel:
    """Contexts X ~ N(mean, I), normal noise, the loss and the step sizes.

    The defaults are the paper's, except that η is recovered from its tables and the eigenvalue floor is ours.
    """

    loss: str = "linear"
    mean: tuple[float, ...] = (0.0,) * 10
    sigma: float = 0.1
    tau: float = 0.75
    eta: float = ETA
    alpha: float = ALPHA
    meltdown: int = MELTDOWN
    eigenvalue_floor: float = EIGENVALUE_FLOOR

    def __post_init__(self) -> None:
        require_choice("loss", self.loss, KERNEL_LOSSES)
        require_count("dimension", len(self.mean), 1)
        require_number("sigma", self.sigma, 0)
        require_number("tau", self.tau, 0, 1)
        require_number("eta", self.eta, 0)
        require_number("alpha", self.alpha, 0.5, 1)

    @property
    def dimension(self) -> int:
        return len(self.mean)

    @property
    def divergence_distance(self) -> float:
        """How far from θ* an estimate must be to count as diverged. It is 1 unless σ is above 0.1."""
        return divergence_distance(1.0, self.sigma)

    def truth(self, gap: float) -> Array:
        return papers_truth(self.dimension, gap)

    def of(self, scenario: Scenario) -> "SimulatedModel":
        """Return this model with the scenario's own η and α, where it has them."""
        return replace(
            self,
            eta=self.eta if scenario.eta is None else scenario.eta,
            alpha=self.alpha if scenario.alpha is None else scenario.alpha,
        )

    def has_linear_gradient(self, scenario: Scenario) -> bool:
        """Whether ∇L_θ(θ) = H(θ − θ*) at every θ, so that the Bahadur term R₃ is 0.

        It needs E[p_a·w·XXᵀ] to be free of θ. Under IPW p_a·w = ½. With vanilla weights and μ = 0,
        p_a(x) + p_a(−x) = 1 under every policy.
        """
        gamma = weight_exponent(scenario.weight)
        inverse, symmetric = gamma == -1 and not scenario.smoothing, gamma == 0 and not any(self.mean)
        return self.loss == "linear" and (inverse or symmetric)

    def limits(self, scenario: Scenario) -> tuple[Array, Array]:
        """Compute the scenario's limiting matrices H and S, each of shape (2, p, p)."""
        constants = noise_constants(self.loss, self.sigma, self.tau)
        gamma, truth = weight_exponent(scenario.weight), self.truth(scenario.gap)
        return limit_matrices(
            scenario.policy, gamma, truth, np.array(self.mean), constants, scenario.smoothing
        )

    def oracle_deviation(self, scenario: Scenario) -> Array:
        """The limiting standard deviation of each coordinate of √t(θ̄ − θ*), of shape (2, p)."""
        hessian, gram = self.limits(scenario)
        return standard_errors(sandwich(np.linalg.inv(hessian), gram), 1)


@dataclass(frozen=True)
class SimulationSpec:
    """Scenarios on shared draws, and what to keep of them at which steps."""

    model: SimulatedModel
    scenarios: tuple[Scenario, ...]
    seed: int
    times: tuple[int, ...]  # θ̄ − θ*, regret and imbalance
    plugin_times: tuple[int, ...] = ()  # the paper's plug-in standard errors
    studentized_times: tuple[int, ...] = ()
    burn_in_times: tuple[int, ...] = ()  # θ̄ − θ* and both kinds of standard error, after the burn-in
    burn_in: BurnIn = 0
    burn_in_plugin: bool = True  # these three are on unless a spec does not read them
    random_scaling: bool = True
    tallies: bool = True  # the totals of regret and of imbalance, which is |P(arm 0) − ½|
    leading_term: bool = False  # ū of the Bahadur representation at `times`, and θ_0 − θ*
    precision: str = "double"  # of the steps and the draws; "single" is about twice as fast

    def __post_init__(self) -> None:
        require_count("seed", self.seed, 0)
        require_choice("precision", self.precision, ("single", "double"))
        require_burn_in(self.burn_in)
        for scenario in self.scenarios:
            self._check(scenario)
        for time in self.checkpoints:
            require_count("steps", time, 1)
        for time in self.burn_in_times:
            if burnt_steps(self.burn_in, time) >= time:
                raise ValueError(f"a burn-in of {self.burn_in} leaves nothing of {time} steps")

    def _check(self, scenario: Scenario) -> None:
        """Refuse a scenario whose start has the wrong size, or that lacks a leading term that is wanted."""
        model = self.model.of(scenario)
        if scenario.start is not None and [len(arm) for arm in scenario.start] != [model.dimension] * 2:
            raise ValueError(f"a fixed start needs {model.dimension} numbers for each of two arms")
        if self.leading_term and (
            isinstance(scenario.policy, _NEEDS_COVARIANCE) or np.isnan(model.limits(scenario)).any()
        ):
            raise ValueError(f"{scenario.policy.name} at gap {scenario.gap:g} has no Bahadur representation")

    @property
    def thompson_scenarios(self) -> list[int]:
        """The positions of the scenarios whose policy needs the estimates' covariance."""
        return [index for index, s in enumerate(self.scenarios) if isinstance(s.policy, _NEEDS_COVARIANCE)]

    @property
    def needs_moments(self) -> bool:
        """Whether anything reads Ĥ and Ŝ, which take most of a scenario's time."""
        kept = self.plugin_times or self.studentized_times or (self.burn_in_times and self.burn_in_plugin)
        return self.model.loss == "linear" and bool(kept or self.thompson_scenarios)

    @property
    def needs_random_scaling(self) -> bool:
        """Whether anything reads random scaling's sums. Thompson sampling does where there is no Ĥ."""
        kept = self.burn_in_times and self.random_scaling
        return bool(kept or (self.thompson_scenarios and not self.needs_moments))

    @property
    def checkpoints(self) -> list[int]:
        """Every step at which something is kept, in order."""
        return sorted({*self.times, *self.plugin_times, *self.studentized_times, *self.burn_in_times})
