"""The project's files agree with each other."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import requires

import pytest
import yaml
from checkout import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

LAYERS = ["support", "method", "data", "online", "simulation", "replication", "cli"]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]


def by_name(lines):
    requirements = [Requirement(line) for line in lines if line and not line.startswith("#")]
    return {canonicalize_name(requirement.name): requirement for requirement in requirements}


DECLARED = by_name([*PROJECT["dependencies"], *EXTRAS["workflow"], *EXTRAS["dev"]])
LOCKED = by_name((ROOT / "requirements.lock").read_text().splitlines())


def test_the_lock_file_holds_names_and_versions_only():
    for requirement in LOCKED.values():
        assert re.fullmatch(r"[\w.-]+==[\w.]+", str(requirement))


def test_pyproject_the_lock_file_and_the_conda_environment_agree():
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert f"python{PROJECT['requires-python']}" in conda
    pinned = by_name(conda[-1]["pip"])
    assert pinned.keys() == DECLARED.keys()
    for name, declared in DECLARED.items():
        assert (pinned[name].specifier, pinned[name].extras) == (LOCKED[name].specifier, declared.extras)
        assert str(LOCKED[name].specifier).removeprefix("==") in declared.specifier


def test_the_lock_file_holds_all_that_its_packages_need():
    for name in DECLARED:
        for needed in map(Requirement, requires(name) or []):
            if not needed.marker or needed.marker.evaluate({"extra": ""}):
                assert canonicalize_name(needed.name) in LOCKED


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_follow_the_flow_of_data_in_the_form_that_reruns_can_trace(layer):
    for path in (ROOT / "src/banditsgd" / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                assert not node.names[0].name.startswith("banditsgd"), path
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, path
                if node.module.startswith("banditsgd"):
                    assert LAYERS.index(node.module.split(".")[1]) <= LAYERS.index(layer), path


def test_help_imports_nothing_slow():
    command = [sys.executable, "-X", "importtime", "-m", "banditsgd", "fit", "--help"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--features" in printed.stdout
    assert not re.search(r"\b(numpy|pandas|numba)\b", printed.stderr)
