"""A state file across commands, days and processes."""

import json
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pytest
from samples import flags, log

from banditsgd import Bandit
from banditsgd.support.files import locked

FIXTURES = Path(__file__).parents[1] / "fixtures"


def written(path, frame):
    frame.to_csv(path, index=False)
    return path


def rows_in(cli, state):
    return json.loads(cli("show", state, "--format", "json").out)["rows"]


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("fit", ["--reference", "city=Oslo"]),
        ("replay", []),
        ("compare", ["--control", "b", "--anytime", 5000]),
    ],
)
def test_a_log_that_grew_is_learned_once_and_show_repeats_the_answer(cli, tmp_path, command, options):
    frame, path, state = log(900), tmp_path / "orders.csv", tmp_path / "state.json"
    arguments = [*flags(), *options, "--level", 0.9]
    cli(command, written(path, frame[:500]), *arguments, "--state", state)
    grown, again = (cli(command, written(path, frame), *arguments, "--state", state) for _ in range(2))
    assert "orders.csv" in grown.err
    assert "orders.csv" in again.err
    for outcome in (grown, again, cli("show", state, "--format", "csv", "--plot", tmp_path / "plot.svg")):
        pd.testing.assert_frame_equal(outcome.frame(), cli(command, path, *arguments).frame())
    assert sorted(file.name for file in tmp_path.iterdir()) == ["orders.csv", "plot.svg", "state.json"]


def test_a_second_command_waits_for_the_first_and_no_row_is_lost(cli, tmp_path):
    state, days = (
        tmp_path / "state.json",
        [written(tmp_path / f"{day}.csv", log(seed=day)) for day in range(3)],
    )
    with locked(state, pytest.fail):
        command = [sys.executable, "-m", "banditsgd", "fit", *flags(), "--state", state]
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        processes = [subprocess.Popen([*command, day], **pipes) for day in days]
        for process in processes:
            assert "waiting" in process.stderr.readline()
    for process in processes:
        process.communicate(timeout=120)
        assert process.returncode == 0
    assert rows_in(cli, state) == 1800


def test_compare_goes_on_from_a_fit_but_a_fit_cannot_go_on_from_compare(cli, tmp_path):
    first, second = (written(tmp_path / f"{day}.csv", log(seed=day)) for day in range(2))
    for command in ("fit", "compare"):
        cli(command, first, *flags(), "--state", state := tmp_path / command)
        continued = cli("compare", second, *flags(), "--state", state)
        pd.testing.assert_frame_equal(continued.frame(), cli("compare", first, second, *flags()).frame())
    assert cli("show", tmp_path / "fit", "--format", "csv").out == cli("fit", first, second, *flags()).out
    assert "saved with command 'compare'" in cli("fit", first, *flags(), "--state", state).refusal()
    assert (
        "saved with cluster"
        in cli("compare", first, *flags(), "--state", state, "--cluster", "age").refusal()
    )
    with pytest.raises(ValueError, match="holds no bandit"):
        Bandit.load(state)


@pytest.mark.parametrize("command", ["fit", "replay"])
def test_a_format_1_state_of_a_command_goes_on_as_it_did(cli, tmp_path, command):
    """The fixtures hold `log(300)`, and their CSVs what that release printed after `log(300, seed=1)`."""
    state = shutil.copy(FIXTURES / f"state-v1-{command}.json", tmp_path)
    assert "format 1" in cli("show", state).out
    outcome = cli(command, written(tmp_path / "new.csv", log(300, seed=1)), *flags(), "--state", state)
    ours, then = outcome.frame(), pd.read_csv(FIXTURES / f"state-v1-{command}.csv")
    pd.testing.assert_series_equal(ours.estimate, then.estimate)
    # The replay's other arm has few rows, so its intervals are wider than they were.
    pd.testing.assert_frame_equal(ours[:5], then[:5])
    assert json.loads(Path(state).read_text())["version"] == 3


@pytest.mark.parametrize(
    ("number", "command", "options"),
    [
        (2, "fit", []),
        (2, "replay", []),
        (2, "compare", ["--cluster", "user"]),
        (3, "fit", []),
        (3, "replay", []),
    ],
)
def test_an_old_state_knows_its_file_and_goes_on_as_if_unbroken(cli, tmp_path, number, command, options):
    """The fixtures hold the first day. Its users come back on the second."""
    state = shutil.copy(FIXTURES / f"state-v{number}-{command}.json", tmp_path)
    days = [
        written(tmp_path / f"{day}.csv", log(300, seed=day).assign(user=lambda frame: frame.index // 3))
        for day in range(2)
    ]
    outcome = cli(command, *days, *flags(), *options, "--state", state)
    assert "day-1.csv" in outcome.err
    for day in days:
        unbroken = cli(command, day, *flags(), *options, "--state", tmp_path / "fresh.json")
    pd.testing.assert_frame_equal(outcome.frame(), unbroken.frame())


def test_compare_says_which_rows_of_a_format_1_state_it_covers(cli, tmp_path):
    state, new = (
        shutil.copy(FIXTURES / "state-v1-fit.json", tmp_path),
        written(tmp_path / "new.csv", log(seed=1)),
    )
    with pytest.raises(ValueError, match="covers none of the 300 rows"):
        Bandit.load(state).compare()
    outcome = cli("compare", new, *flags(), "--state", state)
    assert "covers only rows 301 to 900" in outcome.err
    pd.testing.assert_frame_equal(outcome.frame(), cli("compare", new, *flags()).frame())
    assert rows_in(cli, state) == 900


@pytest.mark.parametrize("command", ["compare", "fit", "replay"])
def test_a_day_with_no_rows_changes_nothing(cli, tmp_path, command):
    arguments = [*flags(), "--state", tmp_path / "state.json"]
    before = cli(command, written(tmp_path / "busy.csv", log()), *arguments)
    after = cli(command, written(tmp_path / "quiet.csv", log()[:0]), *arguments)
    assert (after.status, after.out) == (0, before.out)
    assert "quiet.csv is empty" in after.err


@pytest.mark.parametrize("later", [[], ["--anytime", 100]])
def test_a_look_that_breaks_with_the_anytime_plan_says_so(cli, tmp_path, later):
    arguments = [written(tmp_path / "log.csv", log()), *flags(), "--state", tmp_path / "state.json"]
    cli("compare", *arguments, "--anytime", 5000)
    assert "the previous analysis used --anytime 5000" in cli("compare", *arguments, *later).err


def test_a_plot_cannot_write_over_the_state(cli, tmp_path):
    cli("fit", written(tmp_path / "log.csv", log()), *flags(), "--state", state := tmp_path / "state.png")
    assert "overwrite the state" in cli("show", state, "--plot", state).refusal()


def test_version(cli):
    assert cli("--version") == (0, f"banditsgd {version('banditsgd')}\n", "")
