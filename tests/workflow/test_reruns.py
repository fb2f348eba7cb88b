"""Snakemake reruns what is out of date by content, whatever the files' dates and `.snakemake/` say."""

import json
import os
import re
import shutil
import time

import pandas as pd
import pytest
from checkout import SMOKE, plan
from small_run import PLAN

LONG_AGO = (1e9, 1e9)


def test_new_dates_and_comments_rerun_nothing(again):
    again.edit("src/banditsgd/support/checks.py", "# a comment")
    # Each result is now newer than those that were made from it.
    paths = sorted((path for path in again.root.rglob("*") if path.is_file()), key=os.path.getmtime)
    for age, path in enumerate(paths):
        os.utime(path, (time.time() - age,) * 2)
    (partial := again.figures / ".fig-1.png.0123abcd.partial").touch()
    before = {path: path.stat().st_mtime_ns for path in again.root.glob("[rf]*/**/*") if path.is_file()}
    assert again.planned() == {}
    # Nor does a dry run change a date or remove a file.
    assert {path: path.stat().st_mtime_ns for path in before} == before
    assert partial in before


def test_a_lost_snakemake_folder_reruns_nothing(again):
    shutil.rmtree(again.root / ".snakemake")
    assert again.planned() == {}


def test_an_edit_with_an_old_date_reruns_every_kind_of_rule(finished, again):
    everything = again.planned("--forceall")
    os.utime(again.edit("src/banditsgd/support/checks.py", "EDITED = 1"), LONG_AGO)
    spared = everything.keys() - again.planned().keys()
    assert {"simulate", "simulate_live", "scorecard", "article"} <= everything.keys()
    assert all(rule.startswith(("published-", "stand_in")) for rule in spared)


def test_a_forced_job_does_not_hide_a_stale_one_that_follows_it(again):
    again.edit("src/banditsgd/replication/report/record.py", "EDITED = 1")
    assert "record" in again.planned("all", "--forcerun", "timing")


def test_a_setting_is_noticed_without_the_snakemake_folder(again):
    shutil.rmtree(again.root / ".snakemake")
    planned = again.planned(config={"tau": 0.5})
    assert {"simulate", "table-B4", "compare_runs", "record"} <= planned.keys()
    assert "chunks/quantile/" in again.printed
    assert "aggregate_linear" not in planned


def test_a_log_that_is_replaced_by_an_older_file_is_replayed_again(variant, tmp_path):
    again, config = variant.copy(tmp_path), json.loads((variant.root / "changes.json").read_text())
    shutil.rmtree(again.root / "results/links")  # they lead to the other folder's file
    assert again.planned("log-mine-table", config=config) == {}
    rows = pd.read_csv(path := again.root / "my {log}.csv")
    rows.assign(reward=1 - rows.reward).to_csv(path, index=False)
    os.utime(path, LONG_AGO)
    again.run("log-mine-table", config=config)
    before, after = (pd.read_csv(one.figures / "log-mine-table.csv") for one in (variant, again))
    slopes = [table[table.term == "age"].offline.mean() for table in (before, after)]
    assert slopes[1] < 0 < slopes[0]


def test_an_output_that_was_edited_is_made_again_even_by_its_path(again):
    again.edit(table := "figures/smoke/table-B4-quantile.csv", "a row that the run did not write")
    assert again.planned(table) == {"table-B4": 1}


def test_a_run_in_double_precision_leaves_the_other_scales_alone():
    other = plan(scale="quick", precision="double", scales={"quick": {"shrink": 200}})
    assert not other.jobs.keys() & PLAN.jobs.keys()


def test_a_larger_scale_reuses_the_replications_already_made(again):
    larger = {"shrink": SMOKE.shrink, "replications": {**SMOKE.replications, "linear": 40}}
    again.planned(config={"scale": "paper", "scales": {"paper": larger | {"study_share": 0.02}}})
    chunks = re.findall(r"output: results/shrunk-100/(\S+)\.pickle", again.printed)
    assert {"chunks/linear/24-40", "chunks/study-logistic/8-10"} <= set(chunks)
    assert [chunk for chunk in chunks if "/0-" in chunk] == []


def test_a_job_that_was_forced_alone_leaves_what_follows_it_stale(again):
    again.run("timing", "--force")
    assert again.planned("fig-B10") == {"fig-B10": 1}


def test_a_published_table_is_an_input(again):
    os.utime(again.edit("config/published-simulations.csv", ""), LONG_AGO)
    assert again.planned("table-B1", "fig-1") == {"published-simulations": 1, "table-B1": 1}


def test_one_figure_is_built_alone_from_its_experiment(fresh):
    jobs = {"compile": 1, "simulate": 1, "aggregate_quantile_samples": 1, "fig-B3": 1}
    assert fresh.planned("fig-B3") == jobs


def test_committed_figures_do_not_stand_in_for_a_run(finished, fresh):
    shutil.copytree(finished.figures, fresh.figures)
    assert sum(fresh.planned().values()) == len(PLAN.jobs)
    assert "simulate" in fresh.planned("figures/smoke/table-B1-linear.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--config", "epsilom=0.1"], "unknown key 'epsilom'. Did you mean 'epsilon'?"),
        (["--config", "dimension=100000"], "dimension: should be less than or equal to 100,"),
        (["--config", "eta=1", "--config", "seed=1"], "a later --config would drop eta=1"),
        (["--config", "studies={mine: {etta: 1}}"], "studies.mine: unknown setting 'etta'. Did you mean"),
    ],
)
def test_a_bad_setting_is_named_before_any_work(fresh, options, message):
    assert message in fresh.ask(*options, fails=True)
    assert "Traceback" not in fresh.printed
    assert not (fresh.root / "results").exists()


def test_results_can_go_to_another_directory_under_jupyters_backend(finished, fresh, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "inline")
    fresh.run("table-B4", "--directory", elsewhere := fresh.root / "elsewhere")
    table = "figures/smoke/table-B4-quantile.csv"
    assert (elsewhere / table).read_bytes() == (finished.root / table).read_bytes()


def test_a_variant_says_so_in_every_exhibit_and_is_not_compared_with_the_paper(variant):
    notice = "Variant, not the paper's experiment: level=0.9."
    assert notice in variant.printed
    for path in [*variant.figures.glob("*.md"), *variant.figures.glob("*.tex")]:
        assert notice in path.read_text(encoding="utf-8").replace("\n% ", " "), path.name
    assert "level=0.9" in (variant.figures / "index.html").read_text(encoding="utf-8")
    assert "published" not in (variant.figures / "table-B1-linear.md").read_text(encoding="utf-8")
    assert pd.read_csv(variant.figures / "scorecard.csv").empty
    assert pd.read_csv(variant.figures / "exhibits.csv").command.str.contains("scale=smoke level=0.9").all()
    assert json.loads((variant.figures / "record.json").read_text())["config"]["level"] == 0.9
    if shutil.which("pdftotext"):
        for path in variant.figures.glob("*.pdf"):
            assert "level=0.9" in variant.text_of(path), path.name


def test_a_study_takes_code_from_a_file_and_an_edit_reruns_that_study_alone(again):
    shutil.copy(again.root / "src/banditsgd/method/algorithm.py", again.root / "my method.py")
    entry = {
        "dimension": 2,
        "engine": "general",
        "times": [30_000],
        "vary": {"method": ["sgd", "my method.py"]},
    }
    again.run("study-mine", config=(config := {"studies": {"mine": entry}}))
    rows = pd.read_csv(again.figures / "study-mine.csv").query("arm == 'all' and measure == 'rmse'")
    assert rows.method.tolist() == ["sgd", "my method"]
    assert rows.value.iloc[0] == pytest.approx(rows.value.iloc[1])
    again.edit("my method.py", "EDITED = 1")
    planned = again.planned("study-mine", "study-repair", "table-B1", config=config)
    assert planned == {"simulate": 1, "aggregate-study-mine": 1, "study-mine": 1}
