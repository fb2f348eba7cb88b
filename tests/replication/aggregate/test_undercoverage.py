from dataclasses import replace

import pytest
from checkout import SMOKE
from small_run import source

from banditsgd.replication.draw.undercoverage import parts_table, undercoverage_figure
from banditsgd.replication.judge.tables import policy_invariance

PUBLISHED = source("published-simulations")


def test_each_variant_is_simulated_under_the_settings_of_its_formula():
    rows = source("undercoverage").rows.query("t == t.max()").set_index("key")
    assert rows.formula_length.is_unique
    assert rows.simulated_length.tolist() == pytest.approx(rows.formula_length.tolist(), rel=0.06)
    assert rows.start_part["no_start"] == 0
    assert rows.start_part["half_start"] == pytest.approx(rows.start_part["baseline"] / 2)


def test_the_exhibits_show_published_numbers_only_when_given_them():
    found, early = source("undercoverage"), PUBLISHED.assign(t=PUBLISHED.t // SMOKE.shrink)
    baseline = parts_table(found, early).data.query("key == 'baseline'")
    assert baseline.B1_length.tolist() == pytest.approx([0.5705, 0.563])
    drawings = [undercoverage_figure(found, published) for published in (early, early[:0])]
    labels = [drawing.figure.axes[1].get_legend_handles_labels()[1] for drawing in drawings]
    assert ["Table B.1" in names for names in labels] == [True, False]
    assert parts_table(found, early[:0]).data.filter(regex="^B").isna().all(axis=None)
    assert list(policy_invariance(source("linear"), early[:0], SMOKE.scorecard)) == []


def test_table_b3_is_inconsistent_only_if_its_lengths_differ_beyond_their_noise():
    def verdict(published, rule=SMOKE.scorecard):
        return next(policy_invariance(source("linear"), published, rule)).verdict

    early = (PUBLISHED.table == "B3") & (PUBLISHED.t == 100_000)
    assert verdict(PUBLISHED) == "agrees"
    assert verdict(PUBLISHED.assign(published=PUBLISHED.published.mask(early, 0.571))) == "differs"
    assert verdict(PUBLISHED, replace(SMOKE.scorecard, published_replications=4)) == "too noisy"
