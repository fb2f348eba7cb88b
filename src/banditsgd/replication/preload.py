"""Loaded once by the server whose forks run the jobs, so that no job pays for these imports."""

import gc
import io
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages

import numba

from banditsgd.support.style import page_figure, styled

import_module("banditsgd.simulation.kernel.run")
for found in walk_packages([str(Path(__file__).parent)], "banditsgd.replication."):
    import_module(found.name)
# Numba and Matplotlib load more on first use.
numba.njit(lambda: 0)()
with styled():
    figure = page_figure(1)
    figure.subplots().set_title("$x$")
    for suffix in ("pdf", "png"):
        figure.savefig(io.BytesIO(), format=suffix)
gc.freeze()
