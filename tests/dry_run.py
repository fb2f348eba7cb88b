"""Snakemake's dry runs, in forks of a server that has the libraries loaded. That saves 2 s of every 3.

This module imports nothing of the package, so that each fork loads its own checkout's copy.
"""

import multiprocessing
import os
import runpy
import sys
from tempfile import NamedTemporaryFile

LIBRARIES = [
    "snakemake.cli",
    "snakemake_executor_plugin_slurm",
    "numba",
    "matplotlib.figure",
    "scipy.special",
]


def _main(root, environment, arguments, printed):
    os.chdir(root)
    os.environ.clear()
    os.environ.update(environment)
    with open(printed, "w") as stream:  # noqa: PTH123
        os.dup2(stream.fileno(), 1)
        os.dup2(stream.fileno(), 2)
    sys.path.insert(0, environment["PYTHONPATH"])
    sys.argv = arguments
    runpy.run_module(arguments[0], run_name="__main__")


def dry_run(root, environment, arguments):
    """Do what `python -m ARGUMENTS` would, and return its exit status and all that it printed."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([*LIBRARIES, "pandas", "pyarrow.parquet", "pydantic", "typst", "jinja2"])
    with NamedTemporaryFile("r") as printed:
        process = context.Process(target=_main, args=(root, environment, arguments, printed.name))
        process.start()
        process.join()
        return process.exitcode, printed.read()
