import pandas as pd
import pytest
from checkout import settings
from small_run import run_of, source

from banditsgd.replication.aggregate.summaries import coverage
from banditsgd.replication.draw.tables import first_version_table
from banditsgd.replication.judge.tables import first_version, first_version_cells
from banditsgd.replication.simulate import recovery


def judged(**changes):
    chosen = settings(**changes)
    summary = coverage(*run_of(recovery.first_version(chosen), 64))
    return first_version(summary, source("published-first-version"), chosen.scorecard, chosen.shrink)


def test_the_table_tells_the_recovered_step_size_from_another():
    def differing_means(summary):
        return len(summary.rows.query("arm == 'mean' and verdict == 'differs'"))

    recovered = judged()
    assert differing_means(recovered) == 0
    assert differing_means(judged(eta=1.25)) >= 8
    # So few replications can show a difference, but cannot show agreement.
    assert "two arms, 0 of 12 agree (12 too noisy to compare)" in first_version_table(recovered).caption


def test_each_arm_and_their_mean_are_judged_apart():
    cell = {"weight": "vanilla", "arm": [0, 1], "t": 100, "measure": "plugin_coverage"}
    published = pd.DataFrame(cell | {"published": [0.78, 0.89], "published_sd": [0.12, 0.09]})
    ours = pd.DataFrame(cell | {"value": [0.83, 0.83], "mcse": 0.0})
    cells = first_version_cells(ours, published, settings().scorecard)
    assert cells.verdict.tolist() == ["differs", "differs", "agrees"]
    assert cells.tolerance.tolist() == pytest.approx(
        [0.005 + 4 * sd / 1000**0.5 for sd in (0.12, 0.09, 0.075)]
    )


def test_a_wild_result_does_not_agree_through_its_own_error():
    cell = {"weight": "vanilla", "arm": [0, 1], "t": 100, "measure": "plugin_length"}
    published = pd.DataFrame(cell | {"published": 0.63, "published_sd": 0.03})
    cells = first_version_cells(
        pd.DataFrame(cell | {"value": 1e15, "mcse": 1e15}), published, settings().scorecard
    )
    assert "agrees" not in cells.verdict.tolist()


def test_a_shrunken_run_judges_nothing():
    cells = source("first-version-judged").rows
    assert len(cells) == 72
    assert cells.value.notna().all()
    assert set(cells.verdict) == {"not checked"}
