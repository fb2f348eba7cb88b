"""Start Snakemake, either as it is or with a progress bar in place of its job log.

It runs in this process, so signals and exit statuses are its own.
"""

import argparse
import os
import re
import signal
import sys
from pathlib import Path

from snakemake import cli
from snakemake.exceptions import print_exception
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

from banditsgd.launcher import logger_plugin
from banditsgd.launcher.caches import use_writable_caches
from banditsgd.launcher.progress import CALLED_FROM, RUN


def workflow_folder() -> Path:
    """The Snakefile's folder: inside the package if that came from a wheel, and otherwise the checkout."""
    package = Path(__file__).parents[1]
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]


def with_config_merged(arguments: list[str]) -> list[str]:
    """Join repeated `--config` options, and likewise `--configfile`. Snakemake would keep only the last."""
    end = arguments.index("--") if "--" in arguments else len(arguments)
    parser = argparse.ArgumentParser("snakemake", usage=argparse.SUPPRESS, add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend")
    parser.add_argument("--config", "-C", nargs="*", action="extend")
    found, merged = parser.parse_known_args(arguments[:end])
    for name, values in vars(found).items():
        merged += [f"--{name}", *values] if values else []
    return merged + arguments[end:]


def _config_file(path: Path) -> Path:
    """Find a config file in the folder from which the command was given, or else in the checkout."""
    for candidate in (CALLED_FROM / path, path):
        if candidate.is_file():
            return candidate
    print(f"run: there is no config file {str(path)!r}", file=sys.stderr)
    sys.exit(2)


def _can_start_jobs(executor: str | None) -> bool:
    """Snakemake does not quote its interpreter's path in the script that it submits for a job."""
    is_local = ExecutorPluginRegistry().get_plugin(executor or "local").common_settings.local_exec
    if not is_local and re.search(r"""[\s'"()&;$]""", sys.executable):
        print(
            f"run: Snakemake cannot submit cluster jobs with the Python at {sys.executable}. "
            "Install the project under a path without spaces or the shell's special characters.",
            file=sys.stderr,
        )
        return False
    return True


def run_snakemake(arguments: list[str], show_progress: bool = False) -> int:
    """Run Snakemake, on all cores unless an option or a profile gives a number. Return its exit status."""
    sys.argv = ["snakemake", *with_config_merged(arguments)]
    try:
        parser, options = cli.parse_args(sys.argv[1:])
        options.configfile = options.configfile and list(map(_config_file, options.configfile))
        if options.cores is None and options.jobs is None:
            options.cores = cli.parse_cores("all")
        runs_jobs = not (options.dryrun or options.touch or options.executor in ("dryrun", "touch"))
        if runs_jobs and not _can_start_jobs(options.executor):
            return 2
        if runs_jobs and show_progress and not options.debug:  # the debugger needs the terminal
            options.logger = options.logger or ["progress"]
        use_writable_caches(Path(options.directory or ".").absolute() / ".snakemake/cache")
        return 0 if cli.args_to_api(options, parser) else 1
    except Exception as error:
        print_exception(error)
        return 1


def _on_interrupt(*_: object) -> None:
    RUN.interrupted = True
    raise KeyboardInterrupt


def replicate(arguments: list[str]) -> int | str:
    """Run the project's workflow in the current folder, with the progress bar and the closing lines."""
    LoggerPluginRegistry().register_plugin("snakemake_logger_plugin_progress", logger_plugin)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _on_interrupt)
    # A file of the user's in this folder, such as random.py, must not replace a module that the jobs import.
    os.environ["PYTHONSAFEPATH"] = "1"
    folder = workflow_folder()
    folder = Path() if folder.samefile(".") else folder  # Snakemake prints these paths
    project = [f"--snakefile={folder / 'Snakefile'}", f"--workflow-profile={folder / 'profiles/default'}"]
    status: int | str = 1
    try:
        status = run_snakemake([*project, *arguments], show_progress=True)
    except SystemExit as stop:  # as after a bad option or a bad config
        status = stop.code or 0
    except KeyboardInterrupt:
        pass
    RUN.end(succeeded=not status)
    return status
