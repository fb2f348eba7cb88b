"""Timing and reporting, shared by the benchmarks. Import it first: it holds the process to one core."""

import ctypes
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
# Adopt orphans: the workflow's fork server outlives Snakemake, and its jobs' time would go uncounted.
PR_SET_CHILD_SUBREAPER = 36
ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)

_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def best_seconds(
    works: Sequence[Callable[[], object]], rounds: int = 5, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """Each work's best time. They take turns, so that a busy spell on the machine slows them all."""
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            start = clock()
            work()
            best[index] = min(best[index], clock() - start)
    return best


def children_seconds() -> float:
    """Wait for every descendant process, and give their total CPU time."""
    with suppress(ChildProcessError):
        while True:
            os.wait()
    times = os.times()
    return times.children_user + times.children_system


def run(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)


def peak_megabytes(*command: object) -> float:
    """Measured from a small helper process, for a child's peak starts at its parent's size."""
    return int(subprocess.check_output([sys.executable, "-c", _PEAK, *map(str, command)])) / 1024
