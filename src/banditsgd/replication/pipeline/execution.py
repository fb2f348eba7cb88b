"""Run a job in a process of its own, with a log of its cost or one clear message on why it failed."""

import atexit
import gc
import json
import multiprocessing
import resource
import sys
import threading
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cache
from multiprocessing import forkserver
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from banditsgd.replication.pipeline.jobs import Job
from banditsgd.support.files import write_text

_REFUSED = 2  # the exit status of a job that has printed why it failed
# Starting a process polls all the others, and an exit status that two threads read at once is lost.
_POLLING = threading.Lock()


@dataclass(frozen=True)
class Cost:
    start_up_seconds: float
    work_seconds: float
    peak_megabytes: float


def log_of(output: str) -> str:
    """Give the path of a job's log, which lies under the path of its result."""
    return f"results/logs/{output.removeprefix('results/').removesuffix('.pickle')}.log"


def _peak_megabytes() -> float:
    """Measure the most memory that this process has held."""
    # On Linux, getrusage would include the memory of the process that started this one.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2


def _work(job: Job, rule: str, log: str) -> int:
    """Do the job in this process, write its log, and return its exit status."""
    gc.freeze()  # the libraries' objects are never garbage, and searching them is a tenth of a short job
    gc.set_threshold(50_000)
    start_up = time.process_time()
    try:
        job.store() if job.path else job.run()
    except (ValueError, OSError) as error:
        print(f"\nerror in {rule}: {error}\n", file=sys.stderr)
        write_text(log, json.dumps({"error": str(error)}) + "\n")
        return _REFUSED
    cost = Cost(start_up, time.process_time() - start_up, _peak_megabytes())
    write_text(log, json.dumps(asdict(cost)) + "\n")
    return 0


def _work_and_exit(job: Job, rule: str, log: str) -> None:
    with suppress(KeyboardInterrupt):  # Snakemake reports it
        sys.exit(_work(job, rule, log))
    sys.exit(1)


@cache
def _process_context() -> Any:
    """Choose how jobs are started. A fork of a server that has the libraries loaded saves a second each."""
    if sys.platform == "linux":  # macOS's system libraries do not survive a fork
        with suppress(OSError):  # no socket can be made in the temporary folder
            forkserver.set_forkserver_preload(["banditsgd.replication.preload"])
            forkserver.ensure_running()
            # Waiting for the server makes the jobs' CPU time count as this process's, as in `time`.
            atexit.register(forkserver._forkserver._stop)  # type: ignore[attr-defined]  # noqa: SLF001
            return multiprocessing.get_context("forkserver")
    return multiprocessing.get_context("spawn")


def start_server() -> None:
    """Begin to load the libraries for the jobs. Call it once, before any two jobs run side by side."""
    _process_context()


def execute(job: Job, rule: str, log: str, in_new_process: bool) -> None:
    """Do a job, and raise an error if it fails. On a cluster, the calling process is the job's own."""
    if in_new_process:
        process = _process_context().Process(target=_work_and_exit, args=(job, rule, log))
        with _POLLING:
            process.start()
        wait([process.sentinel])
        with _POLLING:
            process.join()
        status = process.exitcode
    else:
        status = _work(job, rule, log)
    if status:
        how = f"was killed by signal {-status}" if status < 0 else "failed"
        raise ChildProcessError(f"the job of {rule} {how}")
