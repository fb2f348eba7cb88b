"""The whole DAG in scratch folders: one core against two, and memory at ten times the usual size."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import ALL_CORES, best_seconds

# isort: split
from workload import ROOT, SETTINGS

os.sched_setaffinity(0, ALL_CORES)


def fresh_run(cores: int, config: dict) -> dict:
    """The run's record."""
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "changes.json").write_text(json.dumps(config))
        command = [
            sys.executable,
            "-m",
            "snakemake",
            "--snakefile",
            ROOT / "Snakefile",
            "--cores",
            str(cores),
        ]
        subprocess.run(
            [*command, "--configfile", "changes.json"], cwd=scratch, check=True, capture_output=True
        )
        return json.loads(Path(scratch, "figures", config["scale"], "record.json").read_text())


def plain_processes(count: int) -> None:
    for process in [subprocess.Popen([sys.executable, "-c", "sum(range(10**8))"]) for _ in range(count)]:
        process.wait()


def speed_up() -> str:
    alone, together = best_seconds([partial(plain_processes, count) for count in (1, 2)])
    one, two = best_seconds([partial(fresh_run, cores, {"scale": "quick"}) for cores in (1, 2)], 1)
    return (
        f"quick takes {one:.0f} s on one core and {two:.0f} s on two: {one / two:.2f} times as fast. "
        f"Two plain processes get {2 * alone / together:.2f}."
    )


def memory() -> str:
    """At smoke scale's horizons, which keep every checkpoint. Steps between checkpoints take no memory."""
    replications = {name: 10 * count for name, count in SETTINGS["replications"].items()}
    config = {"scale": "smoke", "chunk_size": 10 * SETTINGS["chunk_size"]}
    stages = fresh_run(2, config | {"scales": {"smoke": {"replications": replications}}})["stages"]
    peaks = ", ".join(f"{stage} {cost['peak_megabytes']}" for stage, cost in stages.items())
    return f"Peak MB of a job at ten times the chunk size and the paper's replications: {peaks}."


if __name__ == "__main__":
    print(memory(), flush=True)
    print(speed_up())
