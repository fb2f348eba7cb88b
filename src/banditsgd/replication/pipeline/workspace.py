"""Before a run: clear what a crash left, put the results' dates in order, and check the processor."""

import fcntl
import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO

from banditsgd.method.compiling import cpu_features
from banditsgd.replication.pipeline.jobs import Job
from banditsgd.support.files import PARTIAL_SUFFIX


def claim_directory(*output_folders: str) -> IO[str]:
    """Remove the locks and partial files of a killed run, unless another run is alive.

    Keep the returned file open while running. Each live run holds a shared lock on it, which the system
    releases however the run ends. So whoever gets the exclusive lock knows that Snakemake's are stale.
    """
    Path(".snakemake").mkdir(exist_ok=True)
    alive = Path(".snakemake/alive").open("a+")  # noqa: SIM115
    try:
        fcntl.flock(alive, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        pass
    except OSError:  # a file system with no locks cannot tell a live run from a dead one
        return alive
    else:
        for lock in Path(".snakemake/locks").glob("*"):
            lock.unlink()
        for folder in output_folders:
            for partial in Path(folder).rglob(f".*{PARTIAL_SUFFIX}"):
                partial.unlink(missing_ok=True)
    fcntl.flock(alive, fcntl.LOCK_SH)
    return alive


@cache
def align_dates(job: Job) -> int:
    """Make no output of a job older than those that it was made from, and return the latest date of all.

    Snakemake would rerun the job otherwise. Marking its inputs `ancient` is no alternative, since Snakemake
    then skips the forced jobs that follow one that it runs.
    """
    inputs = latest = max(map(align_dates, job.needs), default=0)
    for path in job.outputs:
        with suppress(OSError):  # a missing output has no date
            if (date := Path(path).stat().st_mtime_ns) < inputs:
                os.utime(path, ns=(inputs, inputs))
            latest = max(latest, date)
    return latest


def processor_warning() -> str:
    """Warn of an x86 processor without fused multiply-add, which the kernel then computes in software."""
    features = cpu_features().split(",")
    if "+sse2" in features and "+fma" not in features:
        return (
            "warning: this processor has no FMA instructions, so the simulations will be hundreds of times "
            "slower. In a virtual machine, pass the host's CPU type through; on Apple silicon, use an ARM "
            "Python."
        )
    return ""
