"""What `banditsgd replicate` prints."""

import os
import pty
import re
import signal
import time
from contextlib import suppress

from banditsgd.launcher.display import MOST_LINES, cause

INSTALL_LINES = 6


def full_log(checkout):
    return (checkout.root / re.search(r"Full log: (.*)", checkout.printed)[1]).read_text()


def test_without_a_terminal_a_run_is_a_few_lines_and_its_log_is_whole(finished):
    lines = finished.printed.splitlines()
    assert len(lines) <= 40 - INSTALL_LINES - MOST_LINES
    assert sum(bool(re.fullmatch(r"run: \d+%, \d+ of \d+ jobs, about .* left", line)) for line in lines) >= 2
    assert lines[-2] == "Supplement: figures/smoke/index.html"
    assert lines[-1].startswith("Not verified: this run's horizons are shorter")
    jobs = int(re.search(r"run: (\d+) jobs in", finished.printed)[1])
    assert full_log(finished).count("Finished jobid") == jobs > 50


def test_with_nothing_to_do_it_still_gives_the_verdict_and_the_page(finished, again):
    verdict = again.ask(watched=True).partition("everything is up to date.\n")[2]
    assert "Article: " in verdict
    assert finished.printed.endswith(verdict)


def test_options_that_run_no_job_print_as_in_snakemake(fresh):
    assert fresh.planned(watched=True) == fresh.planned() != {}
    assert "table-B4" in fresh.ask("--list-rules", watched=True)
    assert "Unlocked" in fresh.ask("--unlock", watched=True)


def test_a_failed_job_shows_its_own_message_and_the_log(again):
    again.edit("src/banditsgd/replication/aggregate/summaries.py", "summarise = lambda *_: int('damaged')")
    process = again.start("table-B4", watched=True)
    again.printed = process.communicate()[0]
    assert process.returncode == 1
    assert len(again.printed.splitlines()) < 16
    assert re.search(r"^error in aggregate_quantile: .*damaged", again.printed, re.MULTILINE)
    assert "Error in rule aggregate_quantile" in full_log(again)


def test_a_failure_before_any_job_shows_its_cause(fresh):
    assert "No rule to produce fig-99" in fresh.ask("fig-99", watched=True, fails=True)
    assert "fig-99" in full_log(fresh)


def test_a_long_cause_is_cut_to_its_last_lines():
    frames = "Traceback (most recent call last):\n" + "  File x\n" * 99
    assert cause(frames + "KeyError: 't'\n", ["Error in rule"])[-1] == "KeyError: 't'"
    listed = cause("\nerror in check: 99 disagreements\n" + "  a cell\n" * 99, [])
    assert (listed[0], len(listed)) == ("error in check: 99 disagreements", MOST_LINES)
    assert cause("", ["died with SIGKILL"]) == ["died with SIGKILL"]


def test_a_terminal_gets_one_bar_and_ctrl_c_stops_the_run(fresh, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = pty.openpty()
    process = fresh.start(watched=True, stdout=terminal)
    os.close(terminal)
    shown, deadline = b"", time.monotonic() + 600
    while shown.count(b" left") < 2:
        assert time.monotonic() < deadline
        shown += os.read(screen, 4096)
    os.killpg(process.pid, signal.SIGINT)
    with suppress(OSError):  # how Linux says that the terminal has closed
        while more := os.read(screen, 4096):
            shown += more
    os.close(screen)
    assert process.wait() == 1
    bar, _, last = shown.decode().strip().split("\n")[-1].rpartition("\r\033[K")
    assert re.search(r"\r *\d+% \|.*\| \d\d:\d\d, \d+ of \d+ jobs, about", bar)
    assert re.fullmatch(r"run: interrupted.* Full log: \S+", last)
