"""Figures 3 and I.1: both ε-greedy policies over a grid of gaps between the arms."""

from functools import partial

from banditsgd.replication.paper.near_degenerate import claims
from banditsgd.replication.paper.near_degenerate.exhibits import heatmaps
from banditsgd.replication.pipeline.entries import FIGURE, Check, Item, Summary, Topic
from banditsgd.replication.pipeline.experiment import Part, experiment
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.replication.pipeline.summaries import coverage


def topic(settings: Settings) -> Topic:
    near, far, times = settings.heatmap_gaps.near, settings.heatmap_gaps.far, settings.steps.grid
    policies = ["epsilon-greedy", "modified-epsilon-greedy"]
    grid = {"study": "heatmap", "policy": policies, "gap": sorted({*near, *far}), "weight": "sqrt-ipw"}
    sweep = experiment(settings, "sweep", "sweep", [grid], times, plugin_times=times, tallies=False)

    def figure(name: str, slug: str, title: str, gaps: tuple[float, ...]) -> Item:
        draw = partial(heatmaps, gaps=gaps, show_published=settings.variant.is_the_papers_experiment)
        return Item(name, FIGURE, title, draw, ("sweep",), slug, Part({"gap": gaps}))

    within = settings.scorecard.close_coverage
    return Topic(
        "paper/near_degenerate",
        "Arms that are nearly equal",
        "The paper compares classical ε-greedy with its modified policy, which plays the arms with equal "
        "probability until their estimates have separated.",
        sections="5.1.2 and I.1",
        summaries=(Summary("sweep", partial(coverage, level=settings.level), (sweep,)),),
        items=(
            figure(
                "fig-3",
                "near-degenerate-heatmaps",
                "Classical and modified ε-greedy when the arms are close",
                near,
            ),
            figure(
                "fig-I1",
                "regime-change-heatmaps",
                "The modified policy changes regime at a time that depends on the gap",
                far,
            ),
        ),
        checks=(
            Check(
                partial(claims.close_coverage, gaps=near, shrink=settings.shrink, within=within), ("sweep",)
            ),
            Check(partial(claims.shorter_intervals, gaps=near), ("sweep",)),
            Check(partial(claims.figure_i1, gaps=far), ("sweep",)),
        ),
    )
