"""Figure B.10: the running time of SGD and of the M-estimator."""

from banditsgd.replication.paper.timing import claims, exhibits
from banditsgd.replication.pipeline.entries import FIGURE, Check, Item, Topic
from banditsgd.replication.pipeline.settings import Settings


def topic(settings: Settings) -> Topic:
    title = "Running time of SGD and of the M-estimator"
    return Topic(
        "paper/timing",
        "Running time",
        "The paper compares the cost of SGD with that of refitting all the rows at each step.",
        sections="1 and B.4",
        items=(Item("fig-B10", FIGURE, title, exhibits.running_time, ("timing",), "running-time"),),
        checks=(Check(claims.running_time, ("timing",)),),
    )
