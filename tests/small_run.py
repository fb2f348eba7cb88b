"""The workflow's jobs at smoke scale, run in this process with nothing stored."""

from dataclasses import replace
from functools import cache

from checkout import plan

from banditsgd.simulation.runner import run_study

PLAN = plan(scale="smoke")
STUDIES = PLAN.studies


def job_of(name, planned=PLAN):
    """Find a job by the last parts of its result's path."""
    (job,) = (
        job for path, job in planned.jobs.items() if path.endswith(f"/{name}") and "/shown/" not in path
    )
    return job


@cache
def result(path):
    return call(PLAN.jobs[path.removesuffix(".pickle")]) if path.endswith(".pickle") else path


def call(job, **replaced):
    """Call a job's function, with some of its settings or inputs replaced."""
    inputs = {
        name: list(map(result, files)) if isinstance(files, tuple) else result(files)
        for name, files in job.named.items()
        if name not in replaced and files not in job.outputs
    }
    return job.call.function(**job.call.settings | inputs | replaced)


def source(name):
    return result(job_of(name).outputs[0])


@cache
def run_of(study, count=None):
    """A study and its one chunk, as a summary takes them."""
    study = replace(study, replications=count or study.replications)
    return study, [run_study(study, range(study.replications), dtype="float32")]
