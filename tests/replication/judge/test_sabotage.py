"""The scorecard notices a wrong method. Each run is of Table B.1's earlier horizon."""

import os
import pickle
import shutil
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest
from checkout import ROOT, settings

from banditsgd.method.weights import WEIGHTS
from banditsgd.replication.aggregate.summaries import coverage
from banditsgd.replication.judge.scorecard import require_explained, scorecard, unexplained
from banditsgd.replication.judge.tables import judge_cells
from banditsgd.replication.simulate.experiments import linear, with_cells
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.runner import run_study

SETTINGS, RUNS, TIMES = settings(), range(200), (100_000,)
PUBLISHED = pd.read_csv(ROOT / "config/published-simulations.csv")
CELLS = [("greedy", Cell(weight=weight)) for weight in WEIGHTS]
DESIGN = with_cells(replace(linear(SETTINGS), times=TIMES, records={}, replications=len(RUNS)), CELLS)


def judged(records):
    """As if the right study had made them, so that no closed form gives the fault away."""
    summary = coverage(DESIGN, [records])
    return scorecard(
        {"linear": judge_cells(summary, PUBLISHED, "B1", SETTINGS.scorecard)}, rule=SETTINGS.scorecard
    )


def assert_caught(records, cell):
    card = judged(records)
    assert unexplained(card)["item"].str.contains(cell).any()
    with pytest.raises(ValueError, match="does not explain"):
        require_explained(card)


def test_the_right_method_passes():
    card = judged(run_study(DESIGN, RUNS))
    assert card.verdict.value_counts().to_dict() == {"not checked": 24, "agrees": 20, "too noisy": 4}


def test_a_wrong_step_exponent_is_caught():
    assert_caught(
        run_study(replace(DESIGN, cells=tuple(replace(cell, alpha=0.7) for cell in DESIGN.cells)), RUNS),
        "vanilla",
    )


def test_a_wrong_weight_is_caught():
    vanilla, root, ipw = DESIGN.cells
    wrong = replace(DESIGN, cells=(vanilla, replace(root, weight=-0.45), ipw))
    assert_caught(run_study(wrong, RUNS), "sqrt-ipw .* plugin_length")


def test_a_gram_matrix_without_the_squared_weight_is_caught(tmp_path):
    shutil.copytree(ROOT / "src/banditsgd", tmp_path / "banditsgd", ignore=shutil.ignore_patterns("*.nb?"))
    losses, squared = tmp_path / "banditsgd/method/losses.py", "weighted_slope * weighted_slope"
    source = losses.read_text(encoding="utf-8")
    assert squared in source
    losses.write_text(source.replace(squared, "weighted_slope * slope"), encoding="utf-8")
    program = (
        "import pickle, sys; from banditsgd.simulation.runner import run_study; "
        "pickle.dump(run_study(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)"
    )
    records = subprocess.check_output(
        [sys.executable, "-c", program],
        input=pickle.dumps((DESIGN, RUNS)),
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
    )
    assert_caught(pickle.loads(records), "sqrt-ipw .* plugin_coverage")
