"""The workflow starts on other people's machines: from a wheel, under any path, with any home folder."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from checkout import ROOT, Checkout
from hatchling.builders.sdist import SdistBuilder
from hatchling.builders.wheel import WheelBuilder

JUPYTER = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
NO_HOME = {"HOME": os.devnull}  # not even root can make a folder in it


def files(root, *patterns):
    found = (path for pattern in patterns for path in root.glob(pattern) if path.is_file())
    return {
        path.relative_to(root)
        for path in found
        if not any(part.startswith((".", "__pycache__")) for part in path.relative_to(root).parts)
    }


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The package as its wheel installs it. The wheel is built from the source distribution."""
    folder = tmp_path_factory.mktemp("installed")
    (sdist,) = SdistBuilder(str(ROOT)).build(directory=str(folder))
    subprocess.run(["tar", "xf", sdist], cwd=folder, check=True)
    (wheel,) = WheelBuilder(sdist.removesuffix(".tar.gz")).build(directory=str(folder), versions=["standard"])
    shutil.unpack_archive(wheel, folder / "site packages", "zip")
    return folder / "site packages/banditsgd"


def test_the_wheel_holds_every_file_of_the_package_and_of_the_workflow(installed):
    workflow = files(ROOT, "Snakefile", "environment.yml", "config/**/*", "profiles/**/*", "workflow/**/*")
    expected = files(ROOT / "src/banditsgd", "**/*") | {"_workflow" / path for path in workflow}
    assert files(installed, "**/*") == expected


def test_the_wheel_makes_the_clones_bytes_without_a_home_and_under_jupyter(
    installed, kernel, tmp_path, tmp_path_factory
):
    package = ROOT / "src/banditsgd"
    for path in files(
        package, "**/*.py"
    ):  # with the same dates, Numba accepts the checkout's compiled kernel
        shutil.copystat(package / path, installed / path)
    for path in package.rglob("*.nb[ic]"):
        (copy := installed / path.relative_to(package)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, copy)
    folder = tmp_path_factory.mktemp("an empty folder")
    environment = {"PATH": os.environ["PATH"], "PYTHONPATH": str(installed.parent)} | JUPYTER | NO_HOME
    arguments = ["replicate", "table-B1", "--config", "scale=smoke", "--config", "seed=7"]
    command = [sys.executable, "-m", "banditsgd", *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "Variant: seed=7.\nMade in figures/smoke\n"), done.stderr
    assert str(installed / "_workflow/profiles/default") in done.stderr
    (log,) = folder.glob("results/logs/run-*.log")
    assert "MPLCONFIGDIR" not in log.read_text()  # which Matplotlib names when it has no cache
    # The clone and its Python have a space in their path.
    (root := tmp_path / "my papers").mkdir()
    (root / ".venv").symlink_to(sys.prefix)
    fresh = Checkout.fresh(root, root / ".venv" / Path(sys.executable).relative_to(sys.prefix))
    assert fresh.run("table-B1", config={"seed": 7}, watched=True).endswith("Made in figures/smoke\n")
    Checkout(folder).assert_same_figures(fresh, at_least=3)


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_clone_with_autocrlf_has_the_committed_bytes(tmp_path):
    names = [".gitattributes", "run", "Snakefile", "requirements.lock"]
    for name in names:
        shutil.copy(ROOT / name, tmp_path)
    environment = {"PATH": os.environ["PATH"], "HOME": str(tmp_path)}
    for words in ("init", "add .", "-c core.autocrlf=true checkout-index --all --prefix=clone/"):
        subprocess.run(
            ["git", *words.split()], cwd=tmp_path, env=environment, check=True, capture_output=True
        )
    assert [name for name in names if b"\r" in (tmp_path / "clone" / name).read_bytes()] == []


def test_snakemakes_own_report_has_captions_and_categories_and_warns_of_nothing(again):
    printed = again.ask("--report", "report.html")
    assert "Report created" in printed
    assert "Warning" not in printed
    page = (again.root / "report.html").read_text(encoding="utf-8")
    assert "Beyond the paper" in page
    assert "The Bahadur remainder against t. Scale: smoke" in page


def test_another_workflow_can_use_this_one_as_a_module(finished, fresh):
    (folder := fresh.root / "theirs").mkdir()
    (folder / "Snakefile").write_text(
        'module paper:\n    snakefile: "../Snakefile"\n    config: {"scale": "smoke"}\n    prefix: "paper"\n'
        "use rule * from paper as paper_*\n"
    )
    table = "figures/smoke/table-B4-quantile.csv"
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "--force-use-threads", f"paper/{table}"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (folder / "paper" / table).read_bytes() == (finished.root / table).read_bytes()


def test_a_user_without_a_name_can_run_it(fresh, monkeypatch):
    for name in ("LOGNAME", "USER", "LNAME", "USERNAME"):
        monkeypatch.delenv(name, raising=False)
    (fresh.root / "src/sitecustomize.py").write_text("import pwd\npwd.getpwuid = {}.__getitem__\n")
    assert "table-B4" in fresh.run("table-B4", "--dry-run")


def test_a_clusters_profile_keeps_its_account_and_partition(fresh):
    (profile := fresh.root / "cluster").mkdir()
    (profile / "config.yaml").write_text("default-resources: {slurm_account: ours, slurm_partition: long}\n")
    fresh.planned("table-B4", "--profile", profile)
    resources = [line for line in fresh.printed.splitlines() if line.lstrip().startswith("resources:")]
    assert all("slurm_account=ours" in line and "slurm_partition=long" in line for line in resources)
    assert any("runtime=60" in line for line in resources)
