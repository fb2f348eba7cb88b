"""A run with changed settings says so, and can be repeated from what it says."""

import json
import shlex
import shutil

import pytest
from checkout import ROOT, plan, settings
from snakemake.cli import parse_config

from banditsgd.replication.loading import load_settings
from banditsgd.replication.settings import REFERENCE
from banditsgd.simulation.study import engines


def test_the_config_is_the_committed_runs_and_so_no_variant():
    committed = json.loads((ROOT / REFERENCE).read_text(encoding="utf-8"))["config"]
    assert settings(scale="paper").config == committed
    assert settings(scale="smoke", chunk_size=7).variant.notice() == ""


@pytest.mark.parametrize(
    ("changes", "notice", "is_judged"),
    [
        ({"sigma": 2}, "Variant, not the paper's experiment: sigma=2.", False),
        ({"dimension": 50, "seed": 3}, "Variant, not the paper's experiment: seed=3, dimension=50.", False),
        ({"level": 0.9}, "Variant, not the paper's experiment: level=0.9.", False),
        ({"yahoo_analysis": {"epsilons": {"B5": 0.5}}}, "yahoo_analysis.epsilons.B5=0.5.", False),
        ({"times": {"linear_tables": [5000]}}, "times.linear_tables=[5000].", False),
        ({"scales": {"quick": {"shrink": 2}}}, "Variant: scales.quick.shrink=2.", False),
        ({"eta": 40}, "Variant: eta=40.", True),
        ({"extras": {"burn_in": 5000}}, "Variant: extras.burn_in=5000.", True),
    ],
)
def test_a_change_is_named_and_only_the_papers_experiment_is_judged(changes, notice, is_judged):
    changed = settings(**changes)
    assert changed.variant.notice("").endswith(notice)
    assert changed.is_judged == is_judged


@pytest.mark.parametrize("dimension", [2, 50, 100])
def test_every_experiment_can_be_planned_in_any_allowed_dimension(dimension):
    linear = plan(dimension=dimension, scale="smoke").studies["linear"]
    assert (linear.cells[0].dimension, set(engines(linear))) == (dimension, {"kernel"})


def test_an_edit_of_the_config_file_is_a_variant_too(tmp_path):
    config = shutil.copytree(ROOT / "config", tmp_path / "config") / "config.yaml"
    config.write_text(
        config.read_text(encoding="utf-8").replace("sigma: 0.1", "sigma: 0.3"), encoding="utf-8"
    )
    assert "sigma=0.3" in load_settings(tmp_path).variant.notice()


def test_a_studys_change_concerns_that_study_alone_and_a_new_study_is_no_variant():
    variant = settings(studies={"logistic": {"epsilon": 0.3}, "mine": {"eta": 1}}).variant
    assert variant.notice("studies.logistic") == variant.notice() == "Variant: studies.logistic.epsilon=0.3."
    assert variant.notice("") == variant.notice("studies.mine") == ""
    assert "mine" in variant.command("study-mine", "studies.mine")
    assert variant.command("fig-1", "") == "./run fig-1 --config scale=quick"


def test_the_command_gives_the_same_settings_again():
    changed = settings(
        scale="paper",
        context_mean=[0.5, -1],
        dimension=2,
        eigenvalue_floor=1e-9,
        times={"grid": {"every": 5000}},
        logs={"black-politicians": {"credit": r"It's \cite{x}, $5"}},
        studies={"mine": {"intercept": True, "vary": {"eta": [1, 2.5], "use_average": [False, True]}}},
    )
    words = shlex.split(changed.variant.command())
    assert words[:2] == ["./run", "--config"]
    assert settings(**parse_config(words[2:])).config == changed.config
