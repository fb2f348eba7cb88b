"""The workflow's jobs at smoke scale, run in this process with nothing stored."""

from functools import cache

from checkout import ROOT, SMOKE

from banditsgd.replication.graph import Graph
from banditsgd.replication.pipeline.experiment import Run
from banditsgd.replication.pipeline.jobs import Chunks, Job
from banditsgd.simulation.run import simulate

GRAPH = Graph(SMOKE, ROOT)
EXPERIMENTS = GRAPH.experiments


@cache
def result(job):
    if isinstance(job, Chunks):
        return list(map(result, job.jobs))
    return job.make(*(result(one) if isinstance(one, Job | Chunks) else one for one in job.arguments))


@cache
def run_of(experiment):
    return Run(experiment, [simulate(experiment.spec, part, dtype="float32") for part in experiment.chunks])


def source(name):
    return result(GRAPH.source(name))
