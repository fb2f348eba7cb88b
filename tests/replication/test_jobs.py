"""A job is stale when anything that decides its result has changed, and only then."""

import os
import shutil
from functools import cache

import pytest
from checkout import ROOT, plan

from banditsgd.replication import jobs
from banditsgd.replication.jobs import Call, Job
from banditsgd.support import sources
from banditsgd.support.files import write_text

REPLICATION = "src/banditsgd/replication"


@cache
def planned():
    return plan(scale="smoke").jobs


def forget():
    for module in (sources, jobs):
        for function in vars(module).values():
            getattr(function, "cache_clear", int)()


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A copy of the source, from which digests are then taken."""
    planned()
    shutil.copytree(ROOT / "src", tmp_path / "src", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(sources, "_ROOT", tmp_path / "src")
    yield tmp_path
    forget()


def rerun(after=None):
    """The results that would be made again, as one text: where the call has changed, and all that follows."""
    forget()
    stale = set()
    for path, job in (after or planned()).items():
        if (
            path not in planned()
            or Call.of(job.call.function, **job.call.settings).digest != planned()[path].call.digest
        ):
            stale |= {*job.outputs}
    while more := {out for job in planned().values() if stale & {*job.inputs} for out in job.outputs} - stale:
        stale |= more
    return " ".join(path.removesuffix(".pickle") + " " for path in stale if path.endswith((".pickle", ".gz")))


def assert_reaches(found, reached, spared):
    assert [name for name in reached.split() if name not in found] == []
    assert [name for name in spared.split() if name in found] == []


@pytest.mark.parametrize(
    ("path", "reached", "spared"),
    [
        ("src/banditsgd/simulation/kernel/advance.py", "compiled/ chunks/linear/ table-B1", "table-B5"),
        ("src/banditsgd/method/algorithm.py", "chunks/study-logistic/", "100/log-yahoo"),
        (
            "src/banditsgd/support/style.py",
            "shown/fig-1 shown/overview",
            "shrunk-100/ smoke/study- scorecard",
        ),
        ("src/banditsgd/data/readers/r6a.py", "yahoo-clicks log-yahoo-B5", "table-B1 stand-in"),
        ("src/banditsgd/online/replay.py", "log-black-politicians", "chunks/linear/"),
        (f"{REPLICATION}/replay/stand_in.py", "stand-in.gz yahoo-clicks table-B6", "log-black"),
        (f"{REPLICATION}/draw/heatmaps.py", "shown/fig-3", "shown/fig-4 chunks/"),
        (f"{REPLICATION}/simulate/timing.py", "timing fig-B10", "shown/fig-4"),
        (f"{REPLICATION}/aggregate/summaries.py", "smoke/linear table-B1", "chunks/ 100/log-"),
        (f"{REPLICATION}/simulate/live.py", "chunks/live/ extra-live-figure", "chunks/linear/ scorecard"),
        (f"{REPLICATION}/judge/theorems.py", "scorecard", "chunks/ shown/fig-"),
        (f"{REPLICATION}/report/record.py", "provenance", "shown/"),
        (f"{REPLICATION}/report/verify.py", "verification", "shown/"),
    ],
)
def test_an_edit_reaches_the_jobs_that_use_the_file(project, path, reached, spared):
    with (project / path).open("a") as file:
        file.write("EDITED = 1\n")
    assert_reaches(rerun(), reached, spared)


def test_a_new_colour_reruns_only_what_draws_or_reports(project):
    with (project / "src/banditsgd/support/style.py").open("a") as file:
        file.write("INK = '#000000'\n")
    others = {path.rpartition("/")[2] for path in rerun().split() if "/shown/" not in path}
    assert others == {"article", "record", "provenance", "report", "verification"}


def test_comments_docstrings_line_ends_and_the_folder_change_no_digest(project):
    for path in (project / "src").rglob("*.py"):
        text = path.read_text(encoding="utf-8").replace('"""', '"""Reworded. ', 1)
        path.write_bytes(f"{text}\n# a comment\n".replace("\n", "\r\n").encode())
    assert rerun() == ""


@pytest.mark.parametrize(
    ("config", "reached", "spared"),
    [
        ({"eta": 2}, "chunks/linear/ chunks/quantile/ chunks/study-running-average/", "100/log-yahoo-B5"),
        ({"tau": 0.5}, "chunks/quantile/", "chunks/linear/"),
        ({"level": 0.9}, "smoke/linear", "chunks/linear/ chunks/study-"),
        ({"heatmap_gaps": {"near": [0.01, 0.03]}}, "chunks/sweep/", "chunks/linear/"),
        ({"yahoo_analysis": {"eta": 10}}, "shrunk-100/log-yahoo-B6", "yahoo-clicks"),
        ({"studies": {"logistic": {"epsilon": 0.3}}}, "chunks/study-logistic/", "many-arms shown/fig-"),
    ],
)
def test_a_setting_reaches_the_jobs_that_use_it(config, reached, spared):
    assert_reaches(rerun(plan(scale="smoke", **config).jobs), reached, spared)


def test_a_librarys_version_reaches_the_jobs_that_import_it(monkeypatch):
    planned()
    real = jobs._version  # noqa: SLF001
    monkeypatch.setattr(jobs, "_version", lambda name: "99" if name == "matplotlib" else real(name))
    found = rerun()
    forget()
    assert_reaches(found, "shown/fig-1", "shrunk-100/")


def test_scales_with_the_same_horizons_share_their_chunks():
    quick, paper = ({p: job.call.digest for p, job in plan(scale=s).jobs.items()} for s in ("quick", "paper"))
    shared = {path: digest for path, digest in quick.items() if path.startswith("results/full/")}
    assert any("study-logistic" in path for path in shared)
    assert shared.items() < paper.items()


def test_the_papers_own_exhibits_simulate_nothing_of_ours():
    papers = [path for path in planned() if path.rpartition("shown/")[2].startswith(("fig-", "table-"))]
    summaries = {path.removesuffix(".pickle") for name in papers for path in planned()[name].inputs}
    chunks = {
        path.split("/")[3] for name in summaries for path in planned()[name].inputs if "/chunks/" in path
    }
    assert (len(papers), chunks) == (23, {"linear", "quantile", "sweep", "bahadur", "early-steps"})


def copying(folder, function=shutil.copyfile):
    write_text(source := str(folder / "in"), "one")
    outputs = str(folder / "result.pickle"), str(folder / "out")
    return Job(Call.of(function), (source,), outputs, {"src": source, "dst": outputs[1]})


def test_a_job_is_up_to_date_until_an_input_or_an_output_changes(tmp_path):
    job = copying(tmp_path)
    for spoil in ("in", "out", "result.pickle", "result.stamp"):
        job.run()
        assert not job.is_stale()
        (tmp_path / spoil).write_bytes(b"\xff" + spoil.encode())
        assert job.is_stale()


def test_a_job_whose_input_was_swapped_and_restored_under_it_is_not_stored(tmp_path):
    def swapping(src, dst):
        found = (tmp_path / "in").stat()
        write_text(src, "two")
        shutil.copyfile(src, dst)
        write_text(src, "one")
        os.utime(src, ns=(found.st_atime_ns, found.st_mtime_ns))

    job = copying(tmp_path, swapping)
    with pytest.raises(ValueError, match="in changed during the run"):
        job.run()
    assert job.is_stale()


def test_a_job_whose_code_changed_since_it_was_planned_is_not_stored(project):
    forget()
    job = Job(Call.of(write_text, text="x"), (), (out := str(project / "out"),), {"path": out})
    write_text(project / "src/banditsgd/support/files.py", "EDITED = 1\n")
    with pytest.raises(ValueError, match=r"files\.py changed during the run"):
        job.run()
    assert job.is_stale()


def test_a_setting_that_has_no_stable_description_is_refused():
    with pytest.raises(TypeError, match="plain values, not of set"):
        Call.of(len, obj={"a", "b"})
