"""What reaches Snakemake from `banditsgd replicate` and `./run snakemake`."""

import sys

import pytest
from checkout import ROOT
from snakemake import cli as snakemake

from banditsgd.launcher.start import run_snakemake

ALL = snakemake.parse_cores("all")


@pytest.fixture
def started(monkeypatch, tmp_path):
    """Return the options with which Snakemake would start, or None if it would not."""
    seen = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [])
    monkeypatch.setattr(snakemake, "args_to_api", lambda options, _: seen.append(options) or True)
    return lambda *arguments: None if run_snakemake([*map(str, arguments)]) else seen[-1]


def test_repeated_config_options_add_up_and_the_last_value_of_a_key_counts(started, tmp_path):
    for name in "abc":
        (tmp_path / name).touch()
    words = "--config seed=1 eta=2 --configfile a -C eta=3 --configfiles b c --config=gap=4 -n -- fig-1 fig-2"
    options = started(f"--snakefile={ROOT / 'Snakefile'}", *words.split())
    assert snakemake.parse_config(options.config) == {"seed": 1, "eta": 3, "gap": 4}
    assert [path.name for path in options.configfile] == ["a", "b", "c"]
    assert (options.targets, options.dryrun) == (["fig-1", "fig-2"], True)
    assert sys.argv.count("--config") == 1


def test_a_config_file_is_found_beside_the_caller_or_named_as_missing(started, tmp_path, monkeypatch, capsys):
    (mine := tmp_path / "elsewhere/mine.yaml").parent.mkdir()
    mine.touch()
    monkeypatch.setattr("banditsgd.launcher.start.CALLED_FROM", mine.parent)
    assert started("--configfile", "mine.yaml").configfile == [mine]
    with pytest.raises(SystemExit):
        started("--configfile", "other.yaml")
    assert "there is no config file 'other.yaml'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("given", "cores", "jobs"),
    [
        (["verify"], ALL, None),
        (["--executor", "local"], ALL, None),
        (["-c77"], 77, None),
        (["-j2", "verify"], None, 2),
        (["--profile", ROOT / "workflow/profiles/slurm"], None, 100),
    ],
)
def test_snakemake_gets_all_cores_unless_it_is_given_a_number(started, monkeypatch, given, cores, jobs):
    monkeypatch.setattr(sys, "executable", "/usr/bin/python3")
    options = started(*given)
    assert (options.cores, options.jobs) == (cores, jobs)


def test_a_python_that_a_cluster_could_not_start_is_refused(started, monkeypatch, capsys):
    monkeypatch.setattr(sys, "executable", "/my papers/.venv/bin/python")
    assert started("--cores", 1).cores == 1
    assert started("--executor", "cluster-generic", "--jobs", 1) is None
    assert "a path without spaces" in capsys.readouterr().err


def test_without_the_extra_one_line_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "snakemake", None)
    assert (
        '(missing: snakemake). Install it with pip install ".[workflow]"' in cli("replicate", "-n").refusal()
    )
    assert "TARGET" in cli("replicate", "--help").out


def test_windows_is_sent_to_wsl(cli, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert "WSL" in cli("replicate").refusal()
