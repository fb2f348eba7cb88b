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
    targets = ["fig-B3"]
    fresh.run(*targets, *cluster, "--seconds-between-status-checks", 1, cores=1)
    assert "chunks/quantile/0-24.pickle" in (fresh.root / "cluster.log").read_text()
    fresh.assert_same_figures(finished, at_least=3)
    assert fresh.planned(*targets) == {}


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


@pytest.mark.parametrize("sent", [signal.SIGKILL, signal.SIGINT], ids=["kill -9", "Ctrl-C"])
def test_a_live_run_keeps_its_lock_and_a_broken_one_redoes_only_what_was_in_flight(finished, fresh, sent):
    with run_in_flight(fresh) as process:
        os.killpg(process.pid, signal.SIGSTOP)
        assert "cannot be locked" in fresh.ask(*TARGETS, config=SMALL_CHUNKS, fails=True)
        os.killpg(process.pid, signal.SIGCONT)
        os.killpg(process.pid, sent)
        assert process.wait() != 0
    before = chunks(fresh)
    fresh.run(*TARGETS, config=SMALL_CHUNKS)
    assert len(before) < len(chunks(fresh))
    assert len(before.items() - chunks(fresh).items()) <= 2
    fresh.assert_same_figures(finished, at_least=9)


def test_a_run_that_ran_out_of_space_resumes_and_damaged_chunks_are_remade(finished, again):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))

    for pattern in ("results/*/chunks/sweep/*.pickle", "results/smoke/sweep.pickle", "figures/*/fig-3-*.png"):
        next(again.root.glob(pattern)).unlink()
    assert "File too large" in again.run("fig-3", preexec_fn=limit_file_size, fails=True)
    assert not list(again.root.glob("results/*/chunks/sweep/*.p*"))
    folder = again.root / "results/shrunk-100/chunks"
    flipped, swapped = folder / "quantile/0-24.pickle", folder / "early-steps/0-24.pickle"
    whole = {chunk: chunk.read_bytes() for chunk in (flipped, swapped)}
    flipped.write_bytes(whole[flipped][:5000] + bytes([whole[flipped][5000] ^ 1]) + whole[flipped][5001:])
    swapped.write_bytes((folder / "linear/0-24.pickle").read_bytes())
    again.run("fig-3", "table-B4", "fig-B12")
    assert {chunk: chunk.read_bytes() for chunk in whole} == whole
    again.assert_same_figures(finished, at_least=90)


def test_a_killed_job_is_said_to_lack_memory_perhaps_and_none_outlives_a_killed_snakemake(fresh):
    fresh.edit("src/banditsgd/replication/simulate/timing.py", LONG_JOB)
    process, pid = fresh.start("timing", "--retries", 1), fresh.root / "pid"
    try:
        for victim in ("the job", "Snakemake"):
            while not pid.exists():
                assert process.poll() is None
                time.sleep(0.05)
            job = int(pid.read_text())
            pid.unlink()
            os.kill(job if victim == "the job" else process.pid, signal.SIGKILL)
        # The output ends only when every process that shares it has ended.
        printed = process.communicate(timeout=60)[0]
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert "error in timing: the job was killed, perhaps for lack of memory" in printed
