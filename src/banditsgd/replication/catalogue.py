"""The topics of the workflow, in the supplement's order: the paper's parts, and then our studies."""

from banditsgd.replication.paper import bahadur, exponential, near_degenerate, quantile, timing
from banditsgd.replication.paper.linear import contents as linear
from banditsgd.replication.paper.yahoo import contents as yahoo
from banditsgd.replication.pipeline.entries import Topic
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.replication.studies import declared, errata, first_version, remainder, undercoverage
from banditsgd.replication.studies.burn_in import contents as burn_in
from banditsgd.replication.studies.live import contents as live
from banditsgd.replication.studies.recovery import contents as recovery
from banditsgd.replication.studies.theory import contents as theory
from banditsgd.replication.studies.uncentred import contents as uncentred

_TOPICS = (
    linear.topic,
    near_degenerate.topic,
    exponential.topic,
    yahoo.topic,
    quantile.topic,
    timing.topic,
    bahadur.topic,
    theory.topic,
    errata.topic,
    recovery.topic,
    first_version.topic,
    undercoverage.topic,
    burn_in.topic,
    uncentred.topic,
    remainder.topic,
    declared.topic,
    live.topic,
    yahoo.other_logs,
)


def topics(settings: Settings) -> list[Topic]:
    return [topic(settings) for topic in _TOPICS]
