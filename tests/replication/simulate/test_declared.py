"""A study in the config is the one that was written, or the run says how it differs."""

import datetime
import shutil

import pytest
import yaml
from checkout import ROOT, Checkout, settings

from banditsgd.replication.loading import load_settings, require_distinct_keys, require_options_kept
from banditsgd.replication.simulate.declared import declared_study


def declared(name, scale="quick", **entry):
    found = settings(scale=scale, studies={name: entry})
    return declared_study(found, name, found.studies[name], ROOT)


def test_a_change_to_one_of_our_studies_is_merged_with_a_notice():
    found = declared("logistic", epsilon=0.3)
    assert {cell.epsilon for cell in found.study.cells} == {0.3}
    assert "merged with the study of that name in config.yaml, which supplies loss" in found.warnings[0]
    assert declared("logistic").warnings == []


@pytest.mark.parametrize("entry", [{"eta": 5}, {"theta": [[1, 1, 1], [0, 0, 0]]}, {"sigma": 2}])
def test_a_merge_that_would_ignore_a_written_setting_is_refused(entry):
    with pytest.raises(
        ValueError, match=f"studies.logistic: it is merged .* {next(iter(entry))} has no effect"
    ):
        declared("logistic", **entry)


def test_null_removes_a_setting_of_one_of_our_studies():
    found = declared("logistic", eta=5, vary={"eta": None, "theta": {"balanced": None}})
    assert [cell.eta for cell in found.study.cells] == [5]


def test_settings_without_effect_are_warned_of_and_left_out_of_the_caption():
    found = declared("mine", theta=[[1], [2]], gap=5, eta=1, vary={"eta": [2, 3]})
    assert [warning.split()[1] for warning in found.warnings] == ["gap", "eta"]
    assert list(found.written) == ["theta", "vary"]


def test_a_study_has_its_title_and_caption_unless_they_describe_other_settings():
    found = declared("mine", title="My arms", caption="Two of them.", theta=[[1], [2]])
    assert (found.title, found.caption, list(found.written)) == ("My arms", "Two of them.", ["theta"])
    assert "ε = 0.2" in declared("logistic").caption
    assert not declared("logistic", epsilon=0.3).caption


def test_a_key_that_is_deleted_from_the_config_makes_a_variant(tmp_path):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    config = yaml.safe_load((path := tmp_path / "config/config.yaml").read_text(encoding="utf-8"))
    del config["studies"]["logistic"]["start"]
    path.write_text(yaml.safe_dump(config, sort_keys=False))
    edited = load_settings(tmp_path)
    assert edited.variant.listed() == "studies.logistic.start=null"
    assert settings(studies={"logistic": {"start": None}}).studies == edited.studies


def test_limits_small_scales_and_dates():
    with pytest.raises(ValueError, match="4,000,000,000 estimates, above the limit"):
        declared("mine", replications=10**6, dimension=200, times=list(range(1, 11)))
    late = declared("mine", "smoke", burn_in=1000, times=[1050]).study
    assert (late.cells[0].burn_in, late.times) == (9, (10,))
    assert declared("mine", vary={"eta": {datetime.date(2024, 1, 31): 1}}).study.labels == (("2024-01-31",),)


@pytest.mark.parametrize("text", ["a:\n  b: 1\n  b: 2", '{"a": [{\n\t"b": 1,\n\t"b": 2}]}'])
def test_a_repeated_key_is_refused(text):
    with pytest.raises(ValueError, match="mine, line 3: the key 'b' was already given on line 2"):
        require_distinct_keys(text.encode(), "mine")
    require_distinct_keys("a: &x {b: 1}\nc: {<<: *x, b: 2}", "mine")
    with pytest.raises(ValueError, match="--config studies, line 1: the key 'a'"):
        require_options_kept(["--config", "studies={a: 1, a: 2}"], ["studies"])


def test_the_workflow_checks_its_config_files_and_prints_the_warnings(tmp_path):
    checkout = Checkout.fresh(tmp_path)
    idle = {"studies": {"mine": {"gap": 5, "theta": [[1], [2]]}}}
    assert "warning: studies.mine: gap has no effect" in checkout.ask("study-mine", "-n", config=idle)
    checkout.edit("config/config.yaml", "seed: 1")
    assert "the key 'seed' was already given" in checkout.ask("-n", fails=True)


MINE = """
def heavy(rng, x):
    return rng.laplace(size=len(x))
NUMBER = 3
"""


@pytest.mark.parametrize(
    ("text", "entry", "message"),
    [
        (MINE, {"noise": "other.py:heavy"}, "there is no file 'other.py'"),
        (MINE, {"noise": "mine.py:heavi"}, "Did you mean 'heavy'"),
        (MINE, {"vary": {"noise": ["mine.py:NUMBER"]}}, "mine.py:NUMBER is not a function"),
        (MINE, {"method": "mine.py"}, "mine has no init or step or estimate"),
        (MINE + "1 / 0", {"noise": "mine.py:heavy"}, "mine.py, line 5, raised ZeroDivisionError"),
        ("def (", {"noise": "mine.py:heavy"}, "SyntaxError: .*line 1"),
    ],
)
def test_a_faulty_reference_to_a_file_is_named(tmp_path, monkeypatch, text, entry, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(ValueError, match=f"studies.mine: .*{message}"):
        declared("mine", **entry)
