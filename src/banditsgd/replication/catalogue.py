"""Everything that the workflow makes, gathered from the topics' folders."""

from dataclasses import replace

from banditsgd.replication.paper import bahadur
from banditsgd.replication.paper.exponential import contents as exponential
from banditsgd.replication.paper.linear import contents as linear
from banditsgd.replication.paper.near_degenerate import contents as near_degenerate
from banditsgd.replication.paper.quantile import contents as quantile
from banditsgd.replication.paper.timing import contents as timing
from banditsgd.replication.paper.yahoo import contents as yahoo
from banditsgd.replication.pipeline.entries import Item, Study, Summary, Topic
from banditsgd.replication.pipeline.experiment import Experiment
from banditsgd.replication.pipeline.findings import Check
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.replication.studies import errata, remainder, undercoverage
from banditsgd.replication.studies.burn_in import contents as burn_in
from banditsgd.replication.studies.first_version import contents as first_version
from banditsgd.replication.studies.live import contents as live
from banditsgd.replication.studies.logs import contents as logs
from banditsgd.replication.studies.recovery import contents as recovery
from banditsgd.replication.studies.theory import contents as theory
from banditsgd.replication.studies.uncentred import contents as uncentred

# In the report's order: the paper's parts as it has them, and then our studies.
_FOLDERS = (
    linear,
    near_degenerate,
    exponential,
    yahoo,
    quantile,
    timing,
    bahadur,
    theory,
    errata,
    remainder,
    undercoverage,
    recovery,
    first_version,
    burn_in,
    uncentred,
    live,
    logs,
)


def topics(settings: Settings) -> list[Topic]:
    return [folder.topic(settings) for folder in _FOLDERS]


def experiments(settings: Settings) -> dict[str, Experiment]:
    """Gather the kernel's experiments, by the names that summaries give as their sources."""
    return {name: one for topic in topics(settings) for name, one in topic.experiments.items()}


def studies(settings: Settings) -> list[Study]:
    return [study for topic in topics(settings) for study in topic.studies]


def summaries(settings: Settings) -> list[Summary]:
    return [summary for topic in topics(settings) for summary in topic.summaries]


def catalogue(settings: Settings) -> list[Item]:
    """Gather every figure and table, each marked with its topic's folder."""
    return [replace(item, folder=topic.folder) for topic in topics(settings) for item in topic.items]


def checks(settings: Settings) -> list[Check]:
    return [check for topic in topics(settings) for check in topic.checks]
