"""How a simulation's time grows with steps and replications. One core."""

from functools import partial
from time import process_time

from timing import best_seconds

# isort: split
from workload import EXPERIMENTS, ending_at

from banditsgd.simulation.run import simulate
from banditsgd.support.text import to_markdown


def growth() -> str:
    sizes = [(32, 100_000), (320, 100_000), (32, 1_000_000)]
    design = EXPERIMENTS["linear"].design
    seconds = best_seconds(
        [partial(simulate, ending_at(design, t), range(r)) for r, t in sizes], 2, process_time
    )
    rows = [
        [r, f"{t:,}", f"{time:.2f}", f"{time / seconds[0]:.1f}"]
        for (r, t), time in zip(sizes, seconds, strict=True)
    ]
    return to_markdown(["replications", "steps", "seconds", "times the first row"], rows)


if __name__ == "__main__":
    print(growth())
