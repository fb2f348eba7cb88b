"""Our experiments on the early steps: what they cost the intervals, and where a burn-in repairs that."""

from dataclasses import dataclass, replace

import numpy as np

from banditsgd.method.schedules import BurnIn, burnt_steps
from banditsgd.method.weights import WEIGHTS
from banditsgd.replication.settings import Settings
from banditsgd.replication.simulate.experiments import (
    Grid,
    both_models,
    experiment,
    linear_cell,
    paths_at,
    union,
)
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.oracle import limits
from banditsgd.simulation.study import Study

BASELINE, WITH_BURN_IN = "baseline", "burn_in"
MEANS = (0.0, 0.25, 0.5, 1.0)  # of every feature
MODERATE, LARGE = MEANS[-2:]
# The controls, named by what they change in the paper's run.
UNCHANGED = "none"
ORACLE = "the limit's standard errors"
CLASSICAL = "classical ε-greedy"
SHORT_STEPS = "half the η"
LONG_STEPS = "4 times the η"
TRUE_START = "a start at θ*"
SQRT_IPW = "sqrt-IPW weights"
EXPLORING = "classical, 10 times the ε"
UNIFORM = "uniform play"
LONG_RUN = "10 times the steps"
MATCHED_STEPS = f"η cut to give the η·λ of mean {MODERATE:g}"
CLASSICAL_TRUE_START = "classical, a start at θ*"
EXPLORING_IPW = "classical, 10 times the ε, IPW weights"


@dataclass(frozen=True)
class Change:
    """The tables' vanilla learner, or that learner with one setting changed."""

    key: str
    name: str
    start_variance: float
    eta: float
    burn_in: BurnIn = 0


def changes(settings: Settings) -> list[Change]:
    start, eta = settings.start_variance, settings.eta
    return [
        Change(BASELINE, "as in the tables", start, eta),
        Change("no_start", "start at θ*", 0.0, eta),
        Change("half_start", "half the start's variance", start / 2, eta),
        Change("half_eta", "half of η", start, eta / 2),
        Change("double_eta", "twice η", start, eta * 2),
        Change(WITH_BURN_IN, "with a burn-in", start, eta, settings.burn_in),
    ]


def policies(settings: Settings) -> Study:
    """Thompson sampling, a decaying ε and a range of ε, each with and without the burn-in."""
    extras, times = settings.extras, settings.steps.grid
    return experiment(
        settings,
        [
            both_models(settings, "thompson", policy="thompson", floor=extras.thompson_floor),
            both_models(settings, "decaying", epsilon_decay=extras.epsilon_decay),
            {"group": "exploring", "weight": list(WEIGHTS), "epsilon": sorted(extras.epsilons)},
        ],
        burn_in=[0, settings.burn_in],
        times=times[-1:],
        intervals=["oracle", "plugin"],
        records=paths_at(times),
    )


def undercoverage(settings: Settings, with_burn_in: bool) -> Study:
    """The `changes` that have no burn-in, or the one that has, at μ = 0 as the recursion needs."""
    steps, burn_in = settings.steps, settings.burn_in if with_burn_in else 0
    grids = [
        {"group": change.key, "start_variance": change.start_variance, "eta": change.eta}
        for change in changes(settings)
        if (change.key == WITH_BURN_IN) == with_burn_in
    ]
    times = union(steps.grid[:2], steps.transition, steps.linear_tables)
    times = tuple(time for time in times if burnt_steps(burn_in, time) < time)
    return experiment(settings, grids, times, ["plugin"], context_mean=0, burn_in=burn_in)


def least_eigenvalues(cell: Cell) -> list[float]:
    """Give the smallest eigenvalue of each arm's limiting H, or NaN where the policy has no limit."""
    return [np.linalg.eigvalsh(one)[0] if np.isfinite(one).all() else np.nan for one in limits(cell)[0]]


def uncentred(settings: Settings) -> Study:
    """The paper's run at each mean, and the controls that test each cause. A group names its control."""
    paper, eta = linear_cell(settings), settings.eta
    centred, shifted = (least_eigenvalues(replace(paper, context_mean=mean))[1] for mean in (0.0, MODERATE))
    classical: Grid = {"group": CLASSICAL, "policy": "epsilon-greedy"}
    exploring: Grid = {**classical, "group": EXPLORING, "epsilon": min(10 * settings.epsilon, 1.0)}
    unequal_arms: list[Grid] = [
        classical,
        {"group": SHORT_STEPS, "eta": eta / 2},
        {"group": LONG_STEPS, "eta": eta * 4},
        {"group": TRUE_START, "start_variance": 0},
        {"group": SQRT_IPW, "weight": "sqrt-ipw"},
        exploring,
        {"group": UNIFORM, "epsilon": 1.0},
    ]
    equal_arms: list[Grid] = [
        {"group": UNCHANGED},
        classical,
        {**classical, "group": CLASSICAL_TRUE_START, "start_variance": 0},
        exploring,
        {**exploring, "group": EXPLORING_IPW, "weight": "ipw"},
    ]
    controls: dict[float, list[Grid]] = {
        # η is rounded, so that the experiment is the same whichever CPU found the eigenvalues.
        0.0: [
            {"group": MATCHED_STEPS, "eta": float(f"{eta * shifted / centred:.3g}")},
            {**classical, "gap": 0},
        ],
        MODERATE: unequal_arms,
        LARGE: [*unequal_arms, *({**grid, "gap": 0} for grid in equal_arms)],
    }
    grids = [
        {**grid, "context_mean": mean}
        for mean in MEANS
        for grid in ({"group": UNCHANGED}, *controls.get(mean, []))
    ]
    times = settings.steps.linear_tables[-1:]
    return experiment(settings, grids, times, ["oracle", "plugin"], burn_in=[0, settings.burn_in])


def uncentred_long_run(settings: Settings) -> Study:
    grid, times = {"group": LONG_RUN, "context_mean": MODERATE}, (10 * settings.steps.linear_tables[-1],)
    return experiment(settings, [grid], times, ["plugin"], burn_in=[0, settings.burn_in])
