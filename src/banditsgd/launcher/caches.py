"""Somewhere for the libraries' caches when the home folder is read-only or missing."""

import os
import tempfile
from pathlib import Path

from platformdirs import user_cache_path, user_config_path


def _is_writable(folder: Path) -> bool:
    if not folder.is_absolute():  # a `~` that could not be expanded
        return False
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def use_writable_caches(fallback: Path) -> None:
    """Send the caches of this process and its jobs to `fallback`, if their usual folders cannot be written.

    Snakemake would not start, Matplotlib would list the fonts in every job, and Numba might compile in each.
    """
    if not _is_writable(user_cache_path("snakemake") / "snakemake/source-cache"):
        os.environ["XDG_CACHE_HOME"] = str(fallback)  # Numba reads this too
    if not os.environ.get("MPLCONFIGDIR") and not _is_writable(user_config_path("matplotlib")):
        os.environ["MPLCONFIGDIR"] = str(fallback / "matplotlib")
