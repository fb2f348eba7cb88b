"""The same bytes, however a run is split up or broken off."""

import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pandas as pd
import pytest
from small_run import PLAN

from banditsgd.replication.jobs import load

TARGETS = ["table-B1", "table-B4", "fig-B11"]
SMALL_CHUNKS = {"chunk_size": 5}
LONG_JOB = """
def running_times(**settings):
    import os
    from banditsgd.support.files import write_text
    write_text("pid", str(os.getpid()))
    time.sleep(3600)
"""


def chunks(checkout):
    return {path: path.stat().st_mtime_ns for path in checkout.root.glob("results/*/chunks/*/*.stamp")}


@contextmanager
def run_in_flight(checkout):
    """A run that has finished some of its chunks."""
    process = checkout.start(*TARGETS, config=SMALL_CHUNKS, stdout=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + 600
        while len(chunks(checkout)) < 5:
            assert process.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.02)
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.mark.skipif(" " in sys.executable, reason="Snakemake's job scripts do not quote Python's path")
def test_a_cluster_gives_the_same_bytes_and_leaves_nothing_to_do(finished, fresh):
    (submit := fresh.root / "submit").write_text('#!/bin/sh\nsh "$1" >>cluster.log 2>&1\necho $$\n')
    submit.chmod(0o755)
    cluster = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", "./submit", "--jobs", 999]
    targets = ["fig-B3", "study-many-arms"]
    fresh.run(*targets, *cluster, "--seconds-between-status-checks", 1, cores=1)
    assert "chunks/quantile/0-24.pickle" in (fresh.root / "cluster.log").read_text()
    fresh.assert_same_figures(finished, at_least=9)
    assert fresh.planned(*targets) == {}


@pytest.mark.parametrize("sent", [signal.SIGKILL, signal.SIGINT], ids=["kill -9", "Ctrl-C"])
def test_a_broken_run_resumes_and_redoes_only_what_was_in_flight(finished, fresh, sent):
    with run_in_flight(fresh) as process:
        os.killpg(process.pid, sent)
        assert process.wait() != 0
    before = chunks(fresh)
    fresh.run(*TARGETS, config=SMALL_CHUNKS)
    assert len(before) < len(chunks(fresh))
    assert len(before.items() - chunks(fresh).items()) <= 2
    fresh.assert_same_figures(finished, at_least=9)


def test_other_chunks_give_the_same_summaries(finished, again):
    summaries = [
        f"{path}.pickle" for path, job in PLAN.jobs.items() if any("/chunks/" in one for one in job.inputs)
    ]
    again.run(*summaries, config={"chunk_size": 7})
    assert "chunks/linear/7-14" in again.printed
    assert len(summaries) > 20
    for path in summaries:
        ours, theirs = (load(checkout.root / path) for checkout in (again, finished))
        for one, other in zip(
            *([x] if isinstance(x, pd.DataFrame) else vars(x).values() for x in (ours, theirs)), strict=True
        ):
            if isinstance(one, pd.DataFrame):
                pd.testing.assert_frame_equal(one, other, check_exact=True)
            else:
                assert repr(one) == repr(other), path
    again.assert_same_figures(finished, at_least=90)  # among them the Parquet files, which were written again


def test_the_lock_of_a_live_run_is_kept(finished, fresh):
    with run_in_flight(fresh) as process:
        os.killpg(process.pid, signal.SIGSTOP)
        assert "cannot be locked" in fresh.run(*TARGETS, config=SMALL_CHUNKS, fails=True)
        os.killpg(process.pid, signal.SIGCONT)
        assert process.wait() == 0
    fresh.assert_same_figures(finished, at_least=9)


def test_a_run_that_ran_out_of_space_resumes(finished, again):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))

    for pattern in ("results/*/chunks/sweep/*.pickle", "results/smoke/sweep.pickle", "figures/*/fig-3-*.png"):
        next(again.root.glob(pattern)).unlink()
    assert "File too large" in again.run("fig-3", "fig-I1", preexec_fn=limit_file_size, fails=True)
    assert not list(again.root.glob("results/*/chunks/sweep/*.p*"))
    again.run("fig-3", "fig-I1")
    again.assert_same_figures(finished, at_least=90)


@pytest.mark.parametrize("damage", ["one bit", "another experiment's"])
def test_a_damaged_chunk_is_remade(finished, again, damage):
    chunk = again.root / "results/shrunk-100/chunks/quantile/0-24.pickle"
    whole = chunk.read_bytes()
    chunk.write_bytes(
        {
            "one bit": whole[:5000] + bytes([whole[5000] ^ 1]) + whole[5001:],
            "another experiment's": (chunk.parents[1] / "linear/0-24.pickle").read_bytes(),
        }[damage]
    )
    again.run("table-B4")
    assert chunk.read_bytes() == whole
    again.assert_same_figures(finished, at_least=90)


@contextmanager
def long_job(checkout):
    """A run with one job that would take an hour. Yield the run and the job's process id."""
    checkout.edit("src/banditsgd/replication/simulate/timing.py", LONG_JOB)
    process = checkout.start("timing")
    try:
        while not (checkout.root / "pid").exists():
            assert process.poll() is None
            time.sleep(0.05)
        yield process, int((checkout.root / "pid").read_text())
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        process.stdout.close()


def test_no_job_outlives_a_snakemake_that_was_killed(fresh):
    with long_job(fresh) as (process, _):
        process.kill()
        # The output ends only when every process that shares it has ended.
        assert "rule timing" in process.communicate(timeout=60)[0]


def test_a_job_that_was_killed_is_said_to_lack_memory_perhaps(fresh):
    with long_job(fresh) as (process, job):
        os.kill(job, signal.SIGKILL)
        assert "error in timing: the job was killed, perhaps for lack of memory" in process.communicate()[0]
