"""pyproject.toml, the lock file and the conda environment agree, on every system that they serve."""

import re
import tomllib
from importlib.metadata import requires
from itertools import product

import pytest
import yaml
from checkout import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT, EXTRAS = PYPROJECT["project"], PYPROJECT["project"]["optional-dependencies"]
DECLARED = [*PROJECT["dependencies"], *EXTRAS["excel"], *EXTRAS["workflow"], *EXTRAS["dev"]]
LOCKED = [line for line in (ROOT / "requirements.lock").read_text().splitlines() if not line.startswith("#")]
CONDA = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
PLATFORMS = [("linux", "x86_64"), ("linux", "aarch64"), ("darwin", "arm64"), ("darwin", "x86_64")]
SYSTEMS = [
    {"sys_platform": name, "platform_machine": machine, "python_version": f"3.{minor}"}
    for (name, machine), minor in product(PLATFORMS, range(11, 16))
    if (name, machine) != ("darwin", "x86_64") or minor <= 13
]


def in_force(lines, system=None):
    requirements = map(Requirement, dict.fromkeys(lines))
    chosen = [r for r in requirements if not r.marker or r.marker.evaluate({"extra": ""} | (system or {}))]
    return [(canonicalize_name(requirement.name), requirement) for requirement in chosen]


def version(pinned):
    return str(pinned.specifier).removeprefix("==")


def test_the_lock_file_holds_names_versions_and_markers_only():
    assert [line for line in LOCKED if not re.fullmatch(r'[\w.-]+==[\w.]+(; [\w .()"<>=!]+)?', line)] == []


@pytest.mark.parametrize("system", SYSTEMS, ids=lambda system: "-".join(system.values()))
def test_each_system_gets_one_version_of_all_that_is_declared(system):
    locked, pinned = dict(in_force(LOCKED, system)), dict(in_force(CONDA[-1]["pip"], system))
    assert len(locked) == len(in_force(LOCKED, system))
    assert pinned.keys() == dict(in_force(DECLARED, system)).keys()
    for name, declared in in_force(DECLARED, system):
        assert (pinned[name].specifier, pinned[name].extras) == (locked[name].specifier, declared.extras)
        assert version(locked[name]) in declared.specifier


def test_conda_starts_at_the_same_python():
    assert CONDA[0].startswith(f"python{PROJECT['requires-python']}")


def test_conda_forge_is_the_only_channel():
    """Conda 26.7 takes `nodefaults` for the name of a channel, and tries to fetch it."""
    assert yaml.safe_load((ROOT / "environment.yml").read_text())["channels"] == ["conda-forge"]


def test_the_lock_file_holds_all_that_its_packages_need():
    locked = dict(in_force(LOCKED))
    for name, _ in in_force(DECLARED):
        assert {needed for needed, _ in in_force(requires(name) or [])} <= locked.keys()


def test_no_allowed_snakemake_reads_the_profiles_minutes_as_seconds():
    """Versions 9.16.3 to 9.19 do, and give every Slurm job one minute."""
    declared = re.search(r'"snakemake\[reports\]>=([\d.]+)', (ROOT / "pyproject.toml").read_text("utf-8"))[1]
    assert tuple(map(int, declared.split("."))) >= (9, 20)
    assert f'min_version("{declared}")' in (ROOT / "workflow/rules/common.smk").read_text("utf-8")


def test_no_snakemake_is_allowed_beyond_the_locked_release():
    """The rules force a stale job through Snakemake's internals, which any release may change."""
    major, minor, _ = map(int, version(dict(in_force(LOCKED))["snakemake"]).split("."))
    assert f"{major}.{minor + 1}.0" not in dict(in_force(DECLARED))["snakemake"].specifier


def test_ci_uploads_no_figure_that_it_did_not_make():
    steps = yaml.safe_load((ROOT / ".github/workflows/ci.yml").read_text())["jobs"]["test-and-draw"]["steps"]
    runs = [step.get("run", "") for step in steps]
    assert "figures/paper" not in steps[-1]["with"]["path"]
    assert any("--directory ci-run" in run and "scale=paper" in run for run in runs)
    assert "ci-run/figures" in steps[-1]["with"]["path"]
