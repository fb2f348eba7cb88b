"""Peak memory of the simulating and aggregating jobs, at ten times the chunk size and the replications.

Horizons are smoke scale's, which keep every checkpoint: steps between checkpoints take no memory. One chunk
is simulated, and read as many times as there are chunks. The general engine is measured at two horizons, with
every interval method and more replications than one batch holds.
"""

import pickle
import sys
import tempfile
from pathlib import Path

from timing import peak_megabytes
from workload import ROOT, SETTINGS

from banditsgd.replication.aggregate import summaries
from banditsgd.replication.jobs import Results
from banditsgd.replication.loading import load_settings
from banditsgd.replication.simulate import experiments
from banditsgd.simulation.interval_methods import METHODS
from banditsgd.simulation.runner import run_study
from banditsgd.simulation.study import describe
from banditsgd.support.text import to_markdown

TENFOLD = {"shrink": 100, "replications": {name: 10 * n for name, n in SETTINGS.replications.items()}}
LARGE = load_settings(
    ROOT, {"scale": "smoke", "chunk_size": 10 * SETTINGS.chunk_size, "scales": {"smoke": TENFOLD}}
)
# The two experiments that keep the most, and their summaries.
JOBS = {"linear": ["simulate", "coverage", "paths", "compare_weights"], "sweep": ["simulate", "coverage"]}
STUDY_STEPS = (500, 5000)


def study(steps: int) -> None:
    grid = {"weight": ["vanilla", "ipw"], "method": ["sgd", "newton"]}
    run_study(describe(intervals=list(METHODS), burn_in="auto", times=[steps], vary=grid), range(300))


def work(name: str, job: str, folder: str) -> None:
    planned, ranges = experiments.in_chunks(LARGE, getattr(experiments, name)(LARGE), name)
    chunk = Path(folder, "chunk.pickle")
    if job == "simulate":
        with chunk.open("wb") as stream:
            pickle.dump(run_study(planned, ranges[0], dtype="float32"), stream)
    else:
        getattr(summaries, job)(planned, Results((str(chunk),) * len(ranges)))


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
