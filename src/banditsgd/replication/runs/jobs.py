"""What every workflow script needs: a log of its cost, one clear message on failure, and stored frames."""

import json
import resource
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from banditsgd.support.files import atomic_write, write_text

if TYPE_CHECKING:
    import pandas as pd


def _peak_megabytes() -> float:
    # On Linux, getrusage would include the memory of the process that started this one.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2


@contextmanager
def job(snakemake: Any) -> Iterator[None]:
    """Write the job's time and memory to its log, or else why it failed."""
    start_up, start = time.process_time(), time.perf_counter()
    try:
        yield
    except (ValueError, OSError) as error:
        print(f"\nerror in {snakemake.rule}: {error}\n", file=sys.stderr)
        write_text(snakemake.log[0], json.dumps({"error": str(error)}) + "\n")
        sys.exit(2)
    cost = {
        "start_up_seconds": start_up,
        "work_seconds": time.perf_counter() - start,
        "peak_megabytes": _peak_megabytes(),
    }
    write_text(snakemake.log[0], json.dumps(cost) + "\n")


def find_function(name: str) -> Callable[..., Any]:
    """From `module.function`, under `banditsgd.replication`."""
    module, _, function = name.rpartition(".")
    return getattr(import_module(f"banditsgd.replication.{module}"), function)


def save_frame(frame: "pd.DataFrame", path: str) -> None:
    with atomic_write(path) as stream:
        frame.to_parquet(stream)


def load_frame(path: str) -> "pd.DataFrame":
    import pandas as pd  # slow to import, and a simulation does not need it

    return pd.read_csv(path) if path.endswith(".csv") else pd.read_parquet(path)
