"""Loaded once by the server whose forks run the jobs, so that no job pays for these imports."""

import gc
from importlib import import_module

import numba
from matplotlib.mathtext import MathTextParser

for module in (
    "banditsgd.replication.graph",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
    "scipy.stats",
    "snakemake.cli",  # `multiprocessing` imports the main script again in each fork
):
    import_module(module)
# These two load more on first use.
numba.njit(lambda: 0)()
MathTextParser("path").parse("$x$")
gc.freeze()
