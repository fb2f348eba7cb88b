from small_run import GRAPH

from banditsgd.replication.pipeline.entries import PAPER


def test_the_papers_own_items_simulate_nothing_of_the_extras():
    items = [item for item in GRAPH.items if item.section == PAPER]
    stages = {job.stage for item in items for job in GRAPH.exhibits[item.name].upstream}
    simulated = {stage.split()[1] for stage in stages if " " in stage}
    assert len(items) == 23
    assert simulated == {"linear", "quantile", "sweep", "bahadur", "early-steps"}
