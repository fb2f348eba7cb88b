"""A job's digest changes with all that decides its result, and with nothing else."""

import shutil
from functools import partial

import pytest
from checkout import ROOT

from banditsgd.replication.graph import Graph
from banditsgd.replication.pipeline import jobs
from banditsgd.replication.pipeline.jobs import File, Job
from banditsgd.replication.pipeline.loading import load_settings
from banditsgd.replication.report.jobs import ReportJobs
from banditsgd.support import sources
from banditsgd.support.files import write_text

REPLICATION = "src/banditsgd/replication"


def forget():
    for module in (sources, jobs):
        for function in vars(module).values():
            getattr(function, "cache_clear", int)()


def digests(root, **changes):
    """Each job's digest by its result's path, as a new process would find them in the project at `root`."""
    forget()
    ReportJobs(graph := Graph(load_settings(root, {"scale": "smoke"} | changes), root))
    return {path.removesuffix(".pickle"): job.digest for path, job in graph.jobs.items()}


@pytest.fixture(scope="module")
def before():
    return digests(ROOT)


@pytest.fixture
def project(tmp_path, monkeypatch, before):
    for folder in ("config", "src"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(sources, "_ROOT", tmp_path / "src")
    yield tmp_path
    forget()


def changed(before, after):
    # The record names the checkout, which has moved, and the documents quote the record.
    ignored = ("record", "report", "article")
    return " ".join(
        f"{path} " for path in before if after.get(path) != before[path] and not path.endswith(ignored)
    )


@pytest.mark.parametrize(
    ("path", "rerun", "spared"),
    [
        ("src/banditsgd/simulation/kernel/advance.py", "compiled/ chunks/linear/ table-B1", "table-B5"),
        ("src/banditsgd/method/algorithm.py", "studies/study-logistic/", "chunks/"),
        ("src/banditsgd/support/style.py", "shown/fig-1 shown/overview", "chunks/ studies/study-"),
        ("src/banditsgd/data/readers/r6a.py", "yahoo-clicks log-yahoo-B5", "table-B1 stand-in"),
        ("src/banditsgd/online/replay.py", "log-black-politicians", "chunks/"),
        (f"{REPLICATION}/paper/yahoo/stand_in.py", "stand-in yahoo-clicks table-B6", "log-black"),
        (f"{REPLICATION}/paper/near_degenerate.py", "shown/fig-3", "shown/fig-4 chunks/"),
        (f"{REPLICATION}/paper/timing.py", "timing fig-B10", "shown/fig-4"),
        (f"{REPLICATION}/pipeline/summaries.py", "smoke/linear table-B1", "chunks/ table-B5"),
        (
            f"{REPLICATION}/studies/live/worlds.py",
            "studies/live-runs/ extra-live-figure",
            "chunks/ scorecard",
        ),
        (f"{REPLICATION}/studies/theory/claims.py", "scorecard", "chunks/ shown/fig-"),
        (f"{REPLICATION}/report/provenance.py", "provenance", "shown/"),
        (f"{REPLICATION}/verify/comparison.py", "verification", "shown/"),
        ("config/published-simulations.csv", "scorecard table-B1", "shown/fig-1 chunks/"),
    ],
)
def test_an_edit_reaches_the_jobs_that_use_the_file(before, project, path, rerun, spared):
    with (project / path).open("a") as file:
        file.write("EDITED = 1\n")
    found = changed(before, digests(project))
    assert [name for name in rerun.split() if name not in found] == []
    assert [name for name in spared.split() if name in found] == []


def test_comments_docstrings_line_ends_and_the_folder_change_no_digest(before, project):
    for path in (project / "src").rglob("*.py"):
        text = path.read_text(encoding="utf-8").replace('"""', '"""Reworded. ', 1)
        path.write_bytes(f"{text}\n# a comment\n".replace("\n", "\r\n").encode())
    assert changed(before, digests(project)) == ""


@pytest.mark.parametrize(
    ("config", "rerun", "spared"),
    [
        ({"eta": 2}, "chunks/linear/ chunks/quantile/ study-running-average/", "log-yahoo-B5 "),
        ({"tau": 0.5}, "chunks/quantile/", "chunks/linear/"),
        ({"level": 0.9}, "smoke/linear ", "chunks/"),
        ({"heatmap_gaps": {"near": [0.01, 0.03]}}, "chunks/sweep/", "chunks/linear/"),
        ({"yahoo_analysis": {"eta": 10}}, "shrunk-100/log-yahoo-B6", "yahoo-clicks"),
        ({"studies": {"logistic": {"epsilon": 0.3}}}, "studies/study-logistic/", "many-arms shown/fig-"),
    ],
)
def test_a_setting_reaches_the_jobs_that_use_it(before, config, rerun, spared):
    found = changed(before, digests(ROOT, **config))
    assert [name for name in rerun.split() if name not in found] == []
    assert [
        name for name in spared.split() if f"shrunk-100/{name}" in found or name == "chunks/" in found
    ] == []


def test_a_librarys_version_reaches_the_jobs_that_import_it(before, monkeypatch):
    real = jobs._version  # noqa: SLF001
    monkeypatch.setattr(jobs, "_version", lambda name: "99" if name == "matplotlib" else real(name))
    found = changed(before, digests(ROOT))
    forget()
    assert "shown/fig-1 " in found
    assert "chunks/" not in found


def test_scales_with_the_same_horizons_share_their_chunks():
    quick, paper = (digests(ROOT, scale=scale) for scale in ("quick", "paper"))
    chunks = {path: digest for path, digest in quick.items() if path.startswith("results/full/")}
    assert any("study-logistic" in path for path in chunks)
    assert chunks.items() < paper.items()


def test_a_job_is_up_to_date_until_an_input_or_an_output_changes(tmp_path):
    def job():
        forget()
        copy = partial(shutil.copyfile, File(tmp_path / "in"), str(tmp_path / "out"))
        return Job(copy, path=str(tmp_path / "result.pickle"), files=(str(tmp_path / "out"),))

    write_text(tmp_path / "in", "one")
    assert not job().is_up_to_date()
    for spoil in ("in", "out", "result.pickle", "result.digest"):
        job().store()
        assert job().is_up_to_date()
        (tmp_path / spoil).write_bytes(b"\xff" + spoil.encode())
        assert not job().is_up_to_date()


def test_an_argument_that_has_no_stable_description_is_refused():
    with pytest.raises(TypeError, match="plain values, not of set"):
        _ = Job(len, ({"a", "b"},)).digest
