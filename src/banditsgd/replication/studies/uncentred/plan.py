"""What `extra-uncentred` simulates: the paper's run at each mean, and controls that test each cause."""

from dataclasses import replace

import numpy as np

from banditsgd.method.policies import ModifiedEpsilonGreedy
from banditsgd.replication.pipeline.experiment import (
    Experiment,
    Grid,
    experiment,
    linear_model,
    scaled_burn_in,
)
from banditsgd.replication.pipeline.settings import Replicated, Settings
from banditsgd.simulation.spec import Scenario, SimulatedModel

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


def with_mean(model: SimulatedModel, mean: float) -> SimulatedModel:
    return replace(model, mean=(mean,) * model.dimension)


def least_eigenvalues(model: SimulatedModel, scenario: Scenario) -> list[float]:
    """The smallest eigenvalue of each arm's limiting H, or NaN where the policy has no limit."""
    hessians = model.limits(scenario)[0]
    return [np.linalg.eigvalsh(one)[0] if np.isfinite(one).all() else np.nan for one in hessians]


def uncentred_experiments(settings: Settings) -> tuple[Experiment, ...]:
    """Describe an experiment for each mean, and a longer one. A scenario's `study` names its control."""
    model, steps, eta = linear_model(settings), settings.steps.linear_tables[-1], settings.eta
    paper = Scenario(ModifiedEpsilonGreedy(settings.epsilon), gap=settings.gap)
    centred, shifted = (least_eigenvalues(with_mean(model, mean), paper)[1] for mean in (0.0, MODERATE))
    classical: Grid = {"study": CLASSICAL, "policy": "epsilon-greedy"}
    exploring: Grid = {**classical, "study": EXPLORING, "epsilon": min(10 * settings.epsilon, 1.0)}
    unequal_arms: list[Grid] = [
        classical,
        {"study": SHORT_STEPS, "eta": eta / 2},
        {"study": LONG_STEPS, "eta": eta * 4},
        {"study": TRUE_START, "start_variance": 0},
        {"study": SQRT_IPW, "weight": "sqrt-ipw"},
        exploring,
        {"study": UNIFORM, "epsilon": 1.0},
    ]
    equal_arms: list[Grid] = [
        {"study": UNCHANGED},
        classical,
        {**classical, "study": CLASSICAL_TRUE_START, "start_variance": 0},
        exploring,
        {**exploring, "study": EXPLORING_IPW, "weight": "ipw"},
    ]
    controls: dict[float, list[Grid]] = {
        # η is rounded, so that the experiment is the same whichever CPU found the eigenvalues.
        0.0: [
            {"study": MATCHED_STEPS, "eta": float(f"{eta * shifted / centred:.3g}")},
            {**classical, "gap": 0},
        ],
        MODERATE: unequal_arms,
        LARGE: [*unequal_arms, *({**grid, "gap": 0} for grid in equal_arms)],
    }

    def at_mean(name: str, count: Replicated, mean: float, time: int, grids: list[Grid]) -> Experiment:
        grids = [{**grid, "context_mean": mean} for grid in grids]
        kept = {"plugin_times": (time,), "burn_in_times": (time,), "burn_in": scaled_burn_in(settings)}
        return experiment(settings, name, count, grids, (time,), random_scaling=False, tallies=False, **kept)

    return (
        *(
            at_mean(f"mean-{mean:g}", "theory", mean, steps, [{"study": UNCHANGED}, *controls.get(mean, [])])
            for mean in MEANS
        ),
        at_mean("mean-long-run", "slopes", MODERATE, 10 * steps, [{"study": LONG_RUN}]),
    )
