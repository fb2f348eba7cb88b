"""Section 5.1: linear regression with each weight, for unequal and for equal arms."""

from functools import partial

from banditsgd.method.weights import WEIGHTS
from banditsgd.replication.paper.entries import cells_check, histograms_item, table_item
from banditsgd.replication.paper.histograms import over_time
from banditsgd.replication.paper.linear import claims
from banditsgd.replication.paper.linear.exhibits import total_variation
from banditsgd.replication.paper.linear.summaries import compare_weights
from banditsgd.replication.pipeline.entries import FIGURE, Check, Item, Summary, Topic
from banditsgd.replication.pipeline.experiment import (
    Experiment,
    Part,
    both_models,
    experiment,
    scaled_burn_in,
    union,
)
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.replication.pipeline.summaries import coverage, paths, samples

_HALVINGS = 14  # of the horizon, down to the first steps, in which the policy still changes


def linear_experiment(settings: Settings) -> Experiment:
    """Describe Tables B.1 to B.3 and their figures: both policies on the same draws."""
    steps, tables = settings.steps, settings.steps.linear_tables
    grids = [
        both_models(settings, "greedy"),
        both_models(settings, "exponential", policy="exponential", floor=settings.exponential_floor),
    ]
    kept = {"plugin_times": tables, "studentized_times": tables[-1:], "burn_in_times": tables}
    times = union(tables, steps.transition, steps.grid)
    return experiment(
        settings, "linear", "linear", grids, times, tables, burn_in=scaled_burn_in(settings), **kept
    )


def _equal_arms_from_the_start(settings: Settings) -> Experiment:
    """Describe Figure B.12: Table B.2's runs at times that double."""
    last = settings.steps.grid[-1]  # a run of its own, since more checkpoints would change the rounding
    times = tuple(sorted({max(last >> halvings, 2) for halvings in range(_HALVINGS + 1)}))
    grid = {"study": "greedy", "gap": 0, "weight": list(WEIGHTS)}
    return experiment(settings, "early-steps", "linear", [grid], times)


def topic(settings: Settings) -> Topic:
    steps, linear = settings.steps, (linear_experiment(settings),)
    vanilla = {"study": ["greedy"], "model": ["non-degenerate"], "weight": ["vanilla"]}
    return Topic(
        "paper/linear",
        "Linear regression",
        "The paper's main experiment fits a linear reward for each of two arms under modified ε-greedy. It "
        "compares the three weights, with arms that differ and with equal ones.",
        sections="5.1",
        summaries=(
            Summary("linear", partial(coverage, level=settings.level), linear),
            Summary("linear-weights", partial(compare_weights, level=settings.level), linear),
            Summary("linear-paths", paths, linear),
            Summary("early-steps", paths, (_equal_arms_from_the_start(settings),)),
            Summary(
                "linear-samples",
                partial(samples, times=union(steps.transition, steps.linear_tables[-1:])),
                linear,
            ),
        ),
        items=(
            histograms_item(settings, "1", "linear", "non-degenerate"),
            histograms_item(settings, "2", "linear", "degenerate"),
            histograms_item(settings, "B1", "linear", "non-degenerate", "studentized"),
            histograms_item(settings, "B2", "linear", "degenerate", "studentized"),
            table_item("B1", "linear", "Linear regression, non-degenerate model"),
            table_item("B2", "linear-degenerate", "Linear regression, degenerate model"),
            Item(
                "fig-4",
                FIGURE,
                "The scaled error approaches its normal limit",
                partial(over_time, times=steps.transition),
                ("linear-samples",),
                "approach-to-normal",
                Part(vanilla, steps.transition[-1], intervals=False),
            ),
            Item(
                "fig-B12",
                FIGURE,
                "Total variation distance in the degenerate model",
                total_variation,
                ("early-steps",),
                "total-variation",
            ),
        ),
        checks=(
            Check(claims.figure_1, ("linear-samples",)),
            Check(partial(claims.figure_4, times=steps.transition), ("linear-paths",)),
            Check(claims.tables_b1_and_b2, ("linear-weights",)),
            cells_check(settings, "B1"),
            cells_check(settings, "B2"),
        ),
    )
