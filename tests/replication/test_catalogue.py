from checkout import settings

from banditsgd.replication.catalogue import catalogue, experiments, summaries
from banditsgd.replication.pipeline.entries import PAPER


def test_the_papers_own_items_simulate_of_the_extras_only_figure_b11s_quantile_loss():
    chosen = settings()
    items = [item for item in catalogue(chosen) if item.section == PAPER]
    sources = {name for item in items for name in item.sources}
    needed = {name for one in summaries(chosen) if one.name in sources for name in one.experiments}
    assert len(items) == 23
    assert needed == {"linear", "sweep", "quantile", "bahadur", "remainder-quantile"}


def test_the_studies_follow_the_sweep_unless_a_scale_names_them():
    def planned(**counts):
        counts = {"linear": 8, "quantile": 8, "bahadur": 8} | counts
        return experiments(settings(scales={"quick": {"shrink": 1, "replications": counts}}))

    assert planned(sweep=2)["recovery"].replications == 8
    assert planned(sweep=2000)["recovery"].replications > 100
    assert planned(sweep=2000, recovery=5)["recovery"].replications == 5
