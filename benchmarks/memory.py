"""Peak memory of the simulating and aggregating jobs, at ten times the chunk size and the replications.

Horizons are smoke scale's, which keep every checkpoint: steps between checkpoints take no memory. One chunk
is simulated, and read as many times as there are chunks. The general engine is measured at two horizons, with
every interval method and more replications than one batch holds.
"""

import sys
import tempfile
from functools import partial

from timing import peak_megabytes
from workload import ROOT, SETTINGS

from banditsgd.replication.graph import Graph
from banditsgd.replication.pipeline.experiment import Run
from banditsgd.replication.pipeline.jobs import Chunks, Job
from banditsgd.replication.pipeline.loading import load_settings
from banditsgd.simulation.interval_methods import METHODS
from banditsgd.simulation.run import simulate
from banditsgd.simulation.run_study import run_study
from banditsgd.simulation.study import describe
from banditsgd.support.text import to_markdown

TENFOLD = {"shrink": 100, "replications": {name: 10 * n for name, n in SETTINGS.replications.items()}}
LARGE = load_settings(
    ROOT, {"scale": "smoke", "chunk_size": 10 * SETTINGS.chunk_size, "scales": {"smoke": TENFOLD}}
)
GRAPH = Graph(LARGE, ROOT)
# The two experiments that keep the most.
JOBS = {
    "linear": ["simulate", "linear", "linear-paths", "linear-samples"],
    "sweep": ["simulate", "sweep"],
}
STUDY_STEPS = (500, 5000)


def study(steps: int) -> None:
    grid = {"weight": ["vanilla", "ipw"]}
    run_study(describe(intervals=list(METHODS), burn_in="auto", times=[steps], vary=grid), range(300))


def work(name: str, job: str, folder: str) -> None:
    experiment = GRAPH.experiments[name]
    chunk = Job(
        partial(simulate, dtype="float32"), (experiment.spec, experiment.chunks[0]), f"{folder}/chunk"
    )
    if job == "simulate":
        chunk.store()
    else:
        GRAPH.summaries[job].make(Run(experiment, Chunks((chunk,) * len(experiment.chunks))))


if __name__ == "__main__" and sys.argv[1:2] == ["study"]:
    study(int(sys.argv[2]))
elif __name__ == "__main__" and sys.argv[1:]:
    work(*sys.argv[1:])
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rows = [
            [name, job, f"{peak_megabytes(sys.executable, __file__, name, job, scratch):.0f}"]
            for name, jobs in JOBS.items()
            for job in jobs
        ]
    for steps in STUDY_STEPS:
        peak = peak_megabytes(sys.executable, __file__, "study", steps)
        rows.append(["the general engine", f"{steps:,} steps", f"{peak:.0f}"])
    print(to_markdown(["experiment", "job", "peak MB"], rows))
