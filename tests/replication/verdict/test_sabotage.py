"""The scorecard notices a wrong method. Each run is of Table B.1's earlier horizon."""

import os
import pickle
import shutil
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest
from checkout import ROOT, experiments, settings

from banditsgd.replication.paper.cells import judge_cells
from banditsgd.replication.pipeline.experiment import Run, with_scenarios
from banditsgd.replication.pipeline.summaries import coverage
from banditsgd.replication.verdict.scorecard import require_explained, scorecard, unexplained
from banditsgd.simulation.run import simulate
from banditsgd.simulation.spec import SimulationSpec

SETTINGS, RUNS, TIMES = settings(), range(200), (100_000,)
PUBLISHED = pd.read_csv(ROOT / "config/published-simulations.csv")
LINEAR = experiments(SETTINGS)["linear"]
DESIGN = SimulationSpec(
    LINEAR.spec.model, LINEAR.spec.scenarios[:3], SETTINGS.seed, TIMES, plugin_times=TIMES
)
TABLE = with_scenarios(SETTINGS, "linear", "linear", DESIGN, ["greedy"] * 3, TIMES)


def judged(records):
    """As if the right spec had made them, so that no closed form gives the fault away."""
    summary = coverage(Run(TABLE, [records]), SETTINGS.level)
    return scorecard(judge_cells(summary, PUBLISHED, "B1", SETTINGS.scorecard), rule=SETTINGS.scorecard)


def assert_caught(records, cell):
    card = judged(records)
    assert unexplained(card)["item"].str.contains(cell).any()
    with pytest.raises(ValueError, match="does not explain"):
        require_explained(card)


def test_the_right_method_passes():
    card = judged(simulate(DESIGN, RUNS))
    assert card.verdict.value_counts().to_dict() == {"not checked": 24, "agrees": 20, "too noisy": 4}


def test_a_wrong_step_exponent_is_caught():
    assert_caught(simulate(replace(DESIGN, model=replace(DESIGN.model, alpha=0.7)), RUNS), "vanilla")


def test_a_wrong_weight_is_caught():
    vanilla, root, ipw = DESIGN.scenarios
    wrong = replace(DESIGN, scenarios=(vanilla, replace(root, weight=-0.45), ipw))
    assert_caught(simulate(wrong, RUNS), "sqrt-ipw .* plugin_length")


def test_a_gram_matrix_without_the_squared_weight_is_caught(tmp_path):
    shutil.copytree(ROOT / "src/banditsgd", tmp_path / "banditsgd", ignore=shutil.ignore_patterns("*.nb?"))
    losses, squared = tmp_path / "banditsgd/method/losses.py", "weighted_slope * weighted_slope"
    source = losses.read_text(encoding="utf-8")
    assert squared in source
    losses.write_text(source.replace(squared, "weighted_slope * slope"), encoding="utf-8")
    program = (
        "import pickle, sys; from banditsgd.simulation.run import simulate; "
        "pickle.dump(simulate(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)"
    )
    records = subprocess.check_output(
        [sys.executable, "-c", program],
        input=pickle.dumps((DESIGN, RUNS)),
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
    )
    assert_caught(pickle.loads(records), "sqrt-ipw .* plugin_coverage")
