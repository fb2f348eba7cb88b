"""The checked settings, their jobs, and the two functions that all rules use, `needs` and `do`."""

import os
import sys
from functools import cache
from pathlib import Path

from snakemake.utils import min_version

min_version("9.20")  # earlier versions read a profile's minutes as seconds
os.environ.pop("MPLBACKEND", None)  # no backend is used, and Matplotlib refuses to load if Jupyter's is missing
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{library}_NUM_THREADS"] = "1"  # each job has one core

from banditsgd.replication.graph import Graph
from banditsgd.replication.pipeline.execution import execute, log_of, start_server
from banditsgd.replication.pipeline.loading import load_settings, require_options_kept
from banditsgd.replication.pipeline.workspace import align_dates, claim_directory, processor_warning
from banditsgd.replication.report.jobs import ReportJobs

CHECKOUT = Path(workflow.main_snakefile).parent

try:
    if workflow.is_main_process:
        require_options_kept(sys.argv, workflow.config_settings.config)
    SETTINGS = load_settings(CHECKOUT, config)
    GRAPH = Graph(SETTINGS, CHECKOUT)
except ValueError as error:
    print(f"error in the config: {error}", file=sys.stderr)
    sys.exit(2)

FINAL = ReportJobs(GRAPH)
FIGURES, RESULTS, SHARED = SETTINGS.figures, SETTINGS.results, SETTINGS.shared
ITEMS = {GRAPH.exhibits[item.name].path: item for item in GRAPH.items}

if workflow.is_main_process:
    ALIVE = claim_directory("results", "figures")
    if warning := processor_warning():
        logger.warning(warning)


@cache
def job_for(path):
    """The job that stores its result at this path. Snakemake knows its targets only once it has read the rules."""
    if path not in ITEMS:
        return GRAPH.jobs[path]
    # A cluster's job does not know the run's targets. By then an experiment is stored, if anything needed it.
    targets = (workflow.dag_settings.targets or ["all"]) if workflow.is_main_process else []
    return GRAPH.cheapest(ITEMS[path], targets)


def needs(pattern):
    """The inputs of a job. It is run again if its stored result is out of date, and not for the files' dates."""

    def inputs(wildcards):
        job = job_for(pattern.format(**wildcards))
        if workflow.is_main_process:
            if not job.is_up_to_date() and any(map(os.path.exists, job.outputs)):
                workflow.dag.forcefiles.add(job.path)
            align_dates(job)
        return [path for needed in job.needs for path in needed.outputs]

    return inputs


def do(job, rule, log):
    """Run a job, given as itself or by its result's path."""
    execute(job_for(job) if isinstance(job, str) else job, rule, log[0], workflow.is_main_process)


def begin():
    Path(FINAL.started).parent.mkdir(parents=True, exist_ok=True)
    Path(FINAL.started).touch()
    start_server()


def closing_lines(shorten, root=Path.cwd()):
    """What a finished run says: its verdict, its documents and whether it verified, or where its figures are."""
    return FINAL.closing_lines({job.rule.name for job in workflow.dag.jobs}, root, shorten)


# `onsuccess` is skipped when everything is up to date, so the progress bar's logger is handed the function.
logger.info("", extra={"closing_lines": closing_lines})
