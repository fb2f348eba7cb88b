"""The Monte Carlo experiments that the kernel runs."""

from dataclasses import replace
from itertools import product

from banditsgd.method.policies import EpsilonGreedy, Exponential, ModifiedEpsilonGreedy, Policy, Thompson
from banditsgd.method.weights import WEIGHTS
from banditsgd.replication.plan.experiment import Experiment, Member, experiment, linear_model, member, union
from banditsgd.replication.plan.settings import Settings


def both_models(settings: Settings, study: str, policy: Policy) -> list[Member]:
    """Each weight, with the arms apart and with equal arms."""
    pairs = product((settings.gap, 0), WEIGHTS)
    return [member(study, policy, weight, gap, settings.start_variance) for gap, weight in pairs]


def _linear(settings: Settings) -> Experiment:
    steps, tables = settings.steps, settings.steps.linear_tables
    return experiment(
        settings,
        "linear",
        linear_model(settings),
        both_models(settings, "greedy", ModifiedEpsilonGreedy(settings.epsilon))
        + both_models(settings, "exponential", Exponential(settings.exponential_floor)),
        judged_at=tables,
        times=union(tables, steps.transition, steps.grid),
        plugin_times=tables,
        studentized_times=tables[-1:],
        burn_in_times=tables,
    )


def _quantile(settings: Settings) -> Experiment:
    tables = settings.steps.quantile_tables
    return experiment(
        settings,
        "quantile",
        replace(linear_model(settings), loss="quantile", tau=settings.tau),
        both_models(settings, "greedy", ModifiedEpsilonGreedy(settings.epsilon)),
        judged_at=tables,
        times=union(settings.steps.quantile_early, tables),
        burn_in_times=tables,
    )


def _sweep(settings: Settings) -> Experiment:
    extras, epsilon, start, grid = (
        settings.extras,
        settings.epsilon,
        settings.start_variance,
        settings.steps.grid,
    )
    gaps = sorted({*settings.heatmap_gaps.near, *settings.heatmap_gaps.far})
    members = [
        *(
            member("heatmap", policy, "sqrt-ipw", gap, start)
            for policy in (EpsilonGreedy(epsilon), ModifiedEpsilonGreedy(epsilon))
            for gap in gaps
        ),
        *both_models(settings, "thompson", Thompson(extras.thompson_floor)),
        *both_models(settings, "decaying", ModifiedEpsilonGreedy(epsilon, extras.epsilon_decay)),
        *(
            member("exploring", ModifiedEpsilonGreedy(rate), weight, settings.gap, start)
            for weight in WEIGHTS
            for rate in sorted(extras.epsilons)
        ),
    ]
    return experiment(
        settings,
        "sweep",
        linear_model(settings),
        members,
        judged_at=grid[-1:],
        times=grid,
        plugin_times=grid,
        burn_in_times=grid[-1:],
    )


def _bahadur(settings: Settings) -> Experiment:
    steps, policy = settings.steps, ModifiedEpsilonGreedy(settings.epsilon)
    starts = {"random start": settings.start_variance, "start at θ*": 0}
    return experiment(
        settings,
        "bahadur",
        linear_model(settings),
        [member(study, policy, "vanilla", settings.gap, variance) for study, variance in starts.items()],
        judged_at=steps.remainder_fit,
        times=union(steps.remainder_early, steps.remainder_fit),
        leading_term=True,
    )


def experiments(settings: Settings) -> dict[str, Experiment]:
    """By the name that a summary gives as its source."""
    return {
        "linear": _linear(settings),
        "quantile": _quantile(settings),
        "sweep": _sweep(settings),
        "bahadur": _bahadur(settings),
    }
