"""A figure or table that is asked for alone simulates only what it shows, and comes out the same."""

import pandas as pd
import pytest
from small_run import EXPERIMENTS, GRAPH, SMOKE, source

ITEMS = {item.name: item for item in GRAPH.items}


@pytest.mark.parametrize("name", GRAPH.parts)
def test_a_part_gives_the_same_exhibit_for_less_work(name):
    item = ITEMS[name]
    ours = item.make(*map(source, (f"only-{name}", *item.sources[1:])))
    theirs = item.make(*map(source, item.sources))
    pd.testing.assert_frame_equal(
        *(one.data.reset_index(drop=True) for one in (ours, theirs)), check_exact=True
    )
    assert ours.caption == theirs.caption
    (whole,) = GRAPH.summaries[item.sources[0]].sources
    assert len(EXPERIMENTS[f"only-{name}"].spec.scenarios) <= 0.6 * len(whole.spec.scenarios)


def test_the_early_quantile_figure_stops_early():
    spec = EXPERIMENTS["only-fig-B3"].spec
    assert (len(spec.scenarios), spec.checkpoints) == (3, list(SMOKE.steps.quantile_early))


@pytest.mark.parametrize(
    ("targets", "is_part"),
    [
        (["fig-1"], True),
        (["fig-1", "table-B4"], True),
        (["fig-1", "table-B1"], False),
        (["fig-1", "verify"], False),
    ],
)
def test_the_whole_experiment_is_used_if_another_target_needs_it(tmp_path, monkeypatch, targets, is_part):
    monkeypatch.chdir(tmp_path)
    assert (GRAPH.cheapest(ITEMS["fig-1"], targets) is GRAPH.parts["fig-1"]) == is_part
