"""./run: how it sets up .venv, and what it starts there. The packages are small ones made here."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from checkout import ROOT
from install import cause, stage

NO_WHEEL = """ERROR: Could not find a version that satisfies the requirement numba==9 (from versions: {})
ERROR: No matching distribution found for numba==9"""
OFFLINE = {"PIP_NO_INDEX": "1", "PIP_CONFIG_FILE": os.devnull, "PYTHON": sys.executable}
BACKEND = """import os, shutil
def build_editable(folder, *_, **__):
    return os.path.basename(shutil.copy("wheels/banditsgd-1-py3-none-any.whl", folder))
build_wheel = build_editable
"""


@pytest.fixture
def clone(tmp_path):
    (root := tmp_path / "my papers").joinpath("workflow").mkdir(parents=True)
    for name in ("run", "pyproject.toml", "requirements.lock", "workflow/install.py"):
        shutil.copy(ROOT / name, root / name)
    return root


def run(clone, *arguments, **environment):
    environment = {"PATH": os.environ["PATH"]} | {name: str(value) for name, value in environment.items()}
    return subprocess.run([clone / "run", *arguments], env=environment, capture_output=True, text=True)


def write_program(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


def write_wheel(folder, name):
    """A package with a command of the same name, which prints where the package is."""
    folder.mkdir(exist_ok=True)
    records = {
        "METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n",
        "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "RECORD": "",
        "entry_points.txt": f"[console_scripts]\n{name} = {name}:main\n",
    }
    with zipfile.ZipFile(path := folder / f"{name}-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"{name}.py", "def main(): print(__file__)")
        for file, text in records.items():
            wheel.writestr(f"{name}-1.dist-info/{file}", text)
    return path


def test_settings_for_another_python_do_not_reach_the_install_and_a_broken_one_is_redone(clone, tmp_path):
    write_wheel(clone / "wheels", "banditsgd")
    shutil.unpack_archive(write_wheel(clone / "wheels", "immutables"), tmp_path / "other", "zip")
    (clone / "requirements.lock").write_text("immutables==1\n")
    (clone / "backend.py").write_text(BACKEND)
    (clone / "pyproject.toml").write_text(
        '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
    )
    (tmp_path / "pins").write_text("immutables==2\n")
    foreign = dict.fromkeys(["PYTHONPATH", "PYTHONHOME", "PIP_TARGET", "PIP_PREFIX"], tmp_path / "other")
    foreign |= dict.fromkeys(["PIP_USER", "PIP_REQUIRE_HASHES", "PYTHONDONTWRITEBYTECODE"], "1")
    foreign |= {"PIP_CONSTRAINT": tmp_path / "pins", "HOME": os.devnull}
    first = run(clone, "immutables", PIP_FIND_LINKS=(clone / "wheels").as_uri(), **OFFLINE, **foreign)
    assert first.stdout.startswith(f"{clone}/.venv/"), first.stderr
    (packages,) = clone.glob(".venv/lib/*/site-packages")
    # Only what was imported has been compiled.
    assert {path.name.partition(".")[0] for path in packages.glob("__pycache__/*")} == {"immutables"}
    assert run(clone, "true").stderr == ""

    shutil.rmtree(packages / "immutables-1.dist-info")
    failed = run(clone, "true", **OFFLINE)  # and this time there are no wheels to be found
    assert (failed.returncode, failed.stdout) == (1, "")
    assert "pip found no wheel of immutables" in failed.stderr
    assert "No matching" in (clone / failed.stderr.partition("Full log: ")[2].strip()).read_text()
    assert not (clone / ".venv/stamp").exists()


def test_without_a_suitable_python_one_line_says_which_is_needed(clone):
    write_program(clone / "bin/python3", "exit 1")
    for name in ("bash", "dirname", "uname"):
        (clone / "bin" / name).symlink_to(shutil.which(name))
    refused = run(clone, PATH=clone / "bin", HOME=clone)
    assert refused.returncode == 2
    (line,) = refused.stderr.splitlines()
    assert line.startswith("run: Python 3.11 to 3.1")


def test_git_bash_is_sent_to_wsl(clone):
    write_program(clone / "bin/uname", "echo MINGW64_NT-10.0")
    refused = run(clone, PATH=f"{clone}/bin:{os.environ['PATH']}")
    assert refused.returncode == 2
    assert "WSL" in refused.stderr


def test_progress_counts_the_locked_packages_and_not_pips_own_install(tmp_path):
    printed = "Installing collected packages: setuptools, pip\nCollecting a\n"
    assert stage(printed, tmp_path, 3) == ("fetching", "1 of 3")
    assert stage(printed + "Installing collected packages: a, b, c", tmp_path, 3) == ("unpacking", "0 of 3")


def test_a_missing_wheel_is_told_from_a_missing_network():
    (no_wheel,), (no_network,) = (
        cause(NO_WHEEL.format("0.61.0")),
        cause("WARNING: Retrying (Retry(total=4))\n" + NO_WHEEL.format("none")),
    )
    assert "no wheel of numba==9" in no_wheel
    assert "Python 3.13 on Linux" in no_wheel
    assert "network" in no_network


@pytest.mark.parametrize(
    ("given", "started"),
    [
        ("", "python -P -m banditsgd replicate"),
        ("table-B1 fig-3 -n", "python -P -m banditsgd replicate table-B1 fig-3 -n"),
        ("--config seed=1", "python -P -m banditsgd replicate --config seed=1"),
        ("figures/quick/index.html", "python -P -m banditsgd replicate figures/quick/index.html"),
        ("verify", "python -P -m banditsgd replicate verify"),
        ("snakemake verify", "python -P -m banditsgd.launcher verify"),
        ("pytest -x", "pytest -x"),
        ("python mine.py", "python mine.py my-modules my-backend"),
    ],
)
def test_targets_are_told_from_commands(clone, given, started):
    for name in ("python", "pytest", "verify"):
        text = f'[ "$3" = --check ] || echo {name} "$@" $PYTHONPATH $MPLBACKEND'
        write_program(clone / ".venv/bin" / name, text)
    printed = run(clone, *given.split(), PYTHONPATH="my-modules", MPLBACKEND="my-backend").stdout
    assert printed == f"{started}\n"
