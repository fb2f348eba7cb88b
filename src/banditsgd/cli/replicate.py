"""`banditsgd replicate`: the workflow, in the current folder."""

import sys
from argparse import Namespace
from importlib.util import find_spec

# The modules of the `workflow` extra that every run needs.
_NEEDED = ("snakemake", "causaldata", "jinja2", "pydantic", "typst")


def run(options: Namespace) -> None:
    if sys.platform == "win32":
        raise ValueError("the workflow needs Linux or macOS. On Windows, install and run it in WSL")
    if missing := [name for name in _NEEDED if not find_spec(name)]:
        raise ValueError(
            f"replicate needs the workflow extra (missing: {', '.join(missing)}). "
            'Install it with pip install ".[workflow]" in a clone, or add [workflow] to the wheel\'s path'
        )
    from banditsgd.launcher.start import replicate

    if status := replicate(options.arguments):
        sys.exit(status)
