"""The four Monte Carlo experiments. Scenarios with one loss, horizon and replication count share draws."""

from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import Any

import numpy as np

from banditsgd.method.policies import EpsilonGreedy, Exponential, ModifiedEpsilonGreedy, Policy, Thompson
from banditsgd.method.weights import WEIGHTS
from banditsgd.simulation.design import Design, Model, Scenario

_MOST_COORDINATES = 7_000_000  # of θ̄ in one chunk, which bounds a job's memory whatever `chunk_size` is


@dataclass(frozen=True)
class Experiment:
    design: Design
    labels: tuple[dict[str, Any], ...]  # what names each scenario in a summary
    replications: int
    judged_at: tuple[int, ...]  # the times of its tables or fit
    chunks: tuple[range, ...]  # the replications of each job


def _union(*times: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(sorted(set().union(*times)))


def _chunks(settings: dict[str, Any], name: str, design: Design) -> tuple[range, ...]:
    """A chunk ends wherever a smaller scale does, so that scale's work is reused."""
    total = settings["replications"][name]
    coordinates = len(design.scenarios) * len(design.times) * 2 * design.model.dimension
    size = min(settings["chunk_size"], max(_MOST_COORDINATES // coordinates, 1))
    sharing = [scale for scale in settings["scales"].values() if scale["shrink"] == settings["shrink"]]
    cuts = {*range(0, total, size), *(scale["replications"][name] for scale in sharing)}
    return tuple(range(start, stop) for start, stop in pairwise(sorted(cuts)) if stop <= total)


def experiments(settings: dict[str, Any]) -> dict[str, Experiment]:
    steps, extras, epsilon = settings["steps"], settings["extras"], settings["epsilon"]
    mean = tuple(np.broadcast_to(settings["context_mean"], settings["dimension"]).astype(float).tolist())
    shared = {name: settings[name] for name in ("sigma", "eta", "alpha", "meltdown", "eigenvalue_floor")}
    linear = Model("linear", mean, **shared)
    modified, apart = ModifiedEpsilonGreedy(epsilon), settings["gap"]
    burn_in = extras["burn_in"] if extras["burn_in"] == "auto" else extras["burn_in"] // settings["shrink"]

    def scenario(
        study: str, policy: Policy, weight: str, gap: float, **changes: float
    ) -> tuple[dict[str, Any], Scenario]:
        label = {
            "study": study,
            "policy": policy.name,
            "model": "non-degenerate" if gap else "degenerate",
            "weight": weight,
            "gap": float(gap),
            "epsilon": float(getattr(policy, "epsilon", "nan")),
        }
        return label, replace(Scenario(policy, weight, gap, settings["start_variance"]), **changes)  # type: ignore[arg-type]

    def both_models(study: str, policy: Policy) -> list[tuple[dict[str, Any], Scenario]]:
        return [scenario(study, policy, weight, gap) for gap, weight in product((apart, 0), WEIGHTS)]

    def experiment(
        name: str, model: Model, scenarios: list[Any], judged_at: tuple[int, ...], **kept: Any
    ) -> Experiment:
        labels, members = zip(*scenarios, strict=True)
        design = Design(model, members, settings["seed"], **kept)
        return Experiment(
            design, labels, settings["replications"][name], judged_at, _chunks(settings, name, design)
        )

    tables, grid, quantile_tables = steps["linear_tables"], steps["grid"], steps["quantile_tables"]
    gaps = sorted({*settings["heatmap_gaps"]["near"], *settings["heatmap_gaps"]["far"]})
    sweep = [
        *(
            scenario("heatmap", policy, "sqrt-ipw", gap)
            for policy in (EpsilonGreedy(epsilon), modified)
            for gap in gaps
        ),
        *both_models("thompson", Thompson(extras["thompson_floor"])),
        *both_models("decaying", ModifiedEpsilonGreedy(epsilon, extras["epsilon_decay"])),
        *(
            scenario("exploring", ModifiedEpsilonGreedy(e), w, apart)
            for w in WEIGHTS
            for e in sorted(extras["epsilons"])
        ),
    ]
    starts = [
        scenario("random start", modified, "vanilla", apart),
        scenario("start at θ*", modified, "vanilla", apart, start_variance=0),
    ]
    return {
        "linear": experiment(
            "linear",
            linear,
            both_models("greedy", modified)
            + both_models("exponential", Exponential(settings["exponential_floor"])),
            tables,
            times=_union(tables, steps["transition"], grid),
            plugin_times=tables,
            studentized_times=tables[-1:],
            burn_in_times=tables,
            burn_in=burn_in,
        ),
        "quantile": experiment(
            "quantile",
            replace(linear, loss="quantile", tau=settings["tau"]),
            both_models("greedy", modified),
            quantile_tables,
            times=_union(steps["quantile_early"], quantile_tables),
            burn_in_times=quantile_tables,
            burn_in=burn_in,
        ),
        "sweep": experiment(
            "sweep",
            linear,
            sweep,
            grid[-1:],
            times=grid,
            plugin_times=grid,
            burn_in_times=grid[-1:],
            burn_in=burn_in,
        ),
        "bahadur": experiment(
            "bahadur",
            linear,
            starts,
            steps["remainder_fit"],
            times=_union(steps["remainder_early"], steps["remainder_fit"]),
            leading_term=True,
        ),
    }
