"""The whole DAG at quick scale, in scratch folders: one core against two."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from timing import ALL_CORES, best_seconds

# isort: split
from workload import ROOT

os.sched_setaffinity(0, ALL_CORES)


def fresh_run(cores: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "snakemake", "--directory", scratch, "--cores", str(cores)]
        subprocess.run(command, cwd=ROOT, check=True, capture_output=True)


def plain_processes(count: int) -> None:
    for process in [subprocess.Popen([sys.executable, "-c", "sum(range(10**8))"]) for _ in range(count)]:
        process.wait()


def speed_up() -> str:
    alone, together = best_seconds([partial(plain_processes, count) for count in (1, 2)])
    one, two = best_seconds([partial(fresh_run, cores) for cores in (1, 2)], 1)
    return (
        f"quick takes {one:.0f} s on one core and {two:.0f} s on two: {one / two:.2f} times as fast. "
        f"Two plain processes get {2 * alone / together:.2f}."
    )


if __name__ == "__main__":
    print(speed_up())
