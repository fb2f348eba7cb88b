"""How a simulation's time grows with steps and replications, and what the extras add. One core."""

from dataclasses import replace
from functools import partial

from timing import best_seconds

# isort: split
from workload import EXPERIMENTS, ending_at, studies

from banditsgd.simulation.run import simulate
from banditsgd.support.text import to_markdown

SAMPLE = 16  # replications that stand for an experiment's


def growth() -> str:
    sizes = [(32, 100_000), (320, 100_000), (32, 1_000_000)]
    design = EXPERIMENTS["linear"].design
    seconds = best_seconds([partial(simulate, ending_at(design, t), range(r)) for r, t in sizes], 3)
    rows = [
        [r, f"{t:,}", f"{time:.2f}", f"{time / seconds[0]:.1f}"]
        for (r, t), time in zip(sizes, seconds, strict=True)
    ]
    return to_markdown(["replications", "steps", "seconds", "times the first row"], rows)


def extras_share() -> str:
    """Random scaling's sums are part of the kernel, so both sides pay for those."""
    plain = {name: experiment.design for name, experiment in EXPERIMENTS.items()}
    plain["sweep"] = studies("sweep", "heatmap")
    plain["bahadur"] = replace(plain["bahadur"], times=EXPERIMENTS["bahadur"].judged_at)
    with_extras = without = 0.0
    for name, experiment in EXPERIMENTS.items():
        designs = (experiment.design, replace(plain[name], burn_in_times=()))
        whole, part = best_seconds([partial(simulate, design, range(SAMPLE)) for design in designs], 3)
        with_extras += whole * experiment.replications
        without += part * experiment.replications
    return f"At paper scale the extras add {with_extras / without - 1:.0%} to the simulations' time."


if __name__ == "__main__":
    print(growth())
    print(extras_share())
