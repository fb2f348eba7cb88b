from itertools import chain
from typing import get_args

import hypothesis
import pytest
from checkout import ROOT, plan, settings
from hypothesis import given
from hypothesis import strategies as st

from banditsgd import Exponential, Thompson
from banditsgd.replication import execution
from banditsgd.replication.loading import schema_text
from banditsgd.replication.settings import Replicated
from banditsgd.replication.simulate.experiments import split_replications
from banditsgd.simulation.cell import Cell

DEFAULTS = settings().config
LOG = {"path": __file__, "arm": "a", "reward": "y", "features": []}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sigmaa": 1}, "unknown key 'sigmaa'. Did you mean 'sigma'?"),
        ({"extras": {"burnin": 5}}, "unknown key 'extras.burnin'"),
        ({"studies": {"a b": {}}}, "studies: name 'a b' with"),
        ({"scale": "full"}, "scale: should be 'smoke', 'quick' or 'paper', not 'full'"),
        ({"epsilon": 0}, "epsilon: should be greater than 0, not 0"),
        ({"eta": "fast"}, "eta: should be a valid number, not 'fast'"),
        ({"eta": float("nan")}, "eta: NaN"),
        ({"chunk_size": 2.5}, "chunk_size"),
        ({"context_mean": [1, 2]}, "context_mean has 2 entries, but dimension is 10"),
        ({"yahoo": "missing.gz"}, "yahoo: there is no file 'missing.gz'"),
        ({"logs": {"../up": LOG}}, "logs: name '../up' with"),
        (
            {"logs": {"mine": LOG | {"rewards": "y"}}},
            "unknown key 'logs.mine.rewards'. Did you mean 'reward'?",
        ),
        ({"seed": True}, "seed: should be a valid integer"),
        ({"precision": "half"}, "precision: should be 'single' or 'double'"),
        (
            {"heatmap_gaps": {"near": [0.1, 0.1], "far": [1, 2]}},
            "heatmap_gaps.near: [0.1, 0.1] lists a value twice",
        ),
        ({"times": DEFAULTS["times"] | {"transition": [5000]}}, "times.transition: "),
        (
            {"extras": DEFAULTS["extras"] | {"burn_in": "soon"}},
            "extras.burn_in: should be 'auto', not 'soon'",
        ),
        ({"scales": {"quick": {"shrink": 1, "replications": {"liner": 5}}}}, "replications.liner: should be"),
        ({"logs": {"mine": {"path": "x.csv"}}}, "logs.mine: 'arm' is required"),
    ],
)
def test_a_typo_or_an_impossible_value_is_named(changes, message):
    with pytest.raises(ValueError) as refusal:
        settings(**changes)
    assert message in str(refusal.value)


def test_a_number_that_yaml_reads_as_text_is_a_number():
    assert settings(exponential_floor="1e-4") == settings()
    assert settings(times=DEFAULTS["times"] | {"quantile_early": "2e5"}, meltdown=300.0) == settings()
    assert settings(context_mean=["0.5", "1"], dimension="2").context_mean == (0.5, 1)
    assert settings(logs={"mine": LOG | {"arm": "1"}}).logs["mine"].arm == "1"


def test_the_committed_schema_is_the_one_that_the_settings_give():
    assert (ROOT / "workflow/schemas/config.schema.yaml").read_text() == schema_text(), schema_text()[:140]


def test_a_processor_without_fma_gets_a_warning(monkeypatch):
    for features, warns in (("+sse2,-fma", True), ("+sse2,+fma", False), ("+neon", False)):
        monkeypatch.setattr(execution, "cpu_features", features.strip)
        assert ("no FMA" in execution.processor_warning()) == warns


def test_the_commands_defaults_are_the_configs():
    found = plan().studies
    assert found["linear"].cells[0] == Cell()
    assert found["quantile"].cells[0] == Cell(loss="quantile")
    assert found["linear"].cells[-1].rule == Exponential()
    assert Thompson() in {cell.rule for cell in found["policies"].cells}


@hypothesis.settings(max_examples=10)
@given(st.integers(100, 20_000), st.integers(0, 20_000), st.sampled_from(get_args(Replicated)))
def test_chunks_cover_each_replication_once_and_paper_reuses_quicks(size, most, count):
    scales = [settings(scale=scale, chunk_size=size) for scale in ("quick", "paper")]
    quick, paper = (split_replications(one, count, most) for one in scales)
    assert list(chain(*paper)) == list(range(scales[1].replications[count]))
    assert set(quick) < set(paper)
    assert max(map(len, paper)) <= min(size, max(most, 1))
