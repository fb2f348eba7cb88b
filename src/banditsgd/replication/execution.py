"""Prepare the folder for a run, and run each job in a process of its own, with one message if it fails."""

import atexit
import fcntl
import gc
import getpass
import multiprocessing
import os
import signal
import sys
import threading
from contextlib import suppress
from functools import cache
from multiprocessing import forkserver
from multiprocessing.connection import wait
from pathlib import Path
from typing import IO, Any

from banditsgd.method.compiling import cpu_features
from banditsgd.replication.jobs import Job
from banditsgd.support.files import PARTIAL_SUFFIX, remove_if_abandoned, write_text

_REFUSED = 2  # the exit status of a job that has printed why it failed
# Starting a process polls all the others, and an exit status that two threads read at once is lost.
_POLLING = threading.Lock()
STARTED = Path("results/started")  # its date is when the last invocation began its jobs


@cache
def _process_context() -> Any:
    """Choose how jobs are started. A fork of a server that has the libraries loaded saves a second each."""
    if sys.platform == "linux":  # macOS's system libraries do not survive a fork
        with suppress(OSError):  # no socket can be made in the temporary folder
            # Each fork imports the main script again, if there is one, and that may be Snakemake's.
            script = [] if sys.modules["__main__"].__spec__ else ["snakemake.cli"]
            forkserver.set_forkserver_preload(["banditsgd.replication.preload", *script])
            forkserver.ensure_running()
            # Waiting for the server makes the jobs' CPU time count as this process's, as in `time`.
            atexit.register(forkserver._forkserver._stop)  # type: ignore[attr-defined]  # noqa: SLF001
            return multiprocessing.get_context("forkserver")
    return multiprocessing.get_context("spawn")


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


def claim_directory() -> IO[str]:
    """Remove the locks of a killed run, unless another run is alive.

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
    fcntl.flock(alive, fcntl.LOCK_SH)
    return alive


def name_the_user() -> None:
    """Give a name to a user who has none, as in a container. Snakemake would stop when it asks for one."""
    try:
        getpass.getuser()
    except (KeyError, OSError):
        os.environ["USER"] = str(os.getuid())


def begin() -> None:
    """Note the time, remove the partial files of killed jobs, and start the server for the jobs."""
    STARTED.parent.mkdir(exist_ok=True)
    STARTED.touch()
    for folder in ("results", "figures"):
        for path in Path(folder).rglob(f".*{PARTIAL_SUFFIX}"):
            with suppress(OSError):
                remove_if_abandoned(path)
    _process_context()


def _work(job: Job, log: str) -> int:
    """Do the job in this process, write its log, and return its exit status."""
    gc.freeze()  # the libraries' objects are never garbage, and searching them is a tenth of a short job
    gc.set_threshold(50_000)
    try:
        stamp = job.run()
    except (ValueError, OSError) as error:
        _report(str(error), log)
        return _REFUSED
    write_text(log, f"{job.call!r}: {stamp.work_seconds:.1f} s of CPU time, {stamp.peak_megabytes:.0f} MB\n")
    return 0


def _report(error: str, log: str) -> None:
    """Print why a job failed, and put that in its log. The log's path says which job it was."""
    print(
        f"\nerror in {log.rpartition('logs/')[2].partition('/')[2].removesuffix('.log')}: {error}\n",
        file=sys.stderr,
    )
    write_text(log, f"{error}\n")


def _exit_with_snakemake() -> None:
    """End this job when Snakemake is killed. It would otherwise write over the next run's results."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    wait([parent.sentinel])
    os._exit(1)


def _work_and_exit(job: Job, log: str) -> None:
    threading.Thread(target=_exit_with_snakemake, daemon=True).start()
    with suppress(KeyboardInterrupt):  # Snakemake reports it
        sys.exit(_work(job, log))
    sys.exit(1)


def run_job(job: Job, log: str, in_new_process: bool) -> None:
    """Do a job, and raise an error if it fails. On a cluster, the calling process is the job's own."""
    if in_new_process:
        with _POLLING:
            process = _process_context().Process(target=_work_and_exit, args=(job, log))
            process.start()
        wait([process.sentinel])
        with _POLLING:
            process.join()
        status = process.exitcode
    else:
        status = _work(job, log)
    if status == -signal.SIGKILL:
        _report(
            "the job was killed, perhaps for lack of memory. Try fewer --cores, or a smaller chunk_size", log
        )
    if status:
        raise ChildProcessError(f"the job was killed by signal {-status}" if status < 0 else "the job failed")
