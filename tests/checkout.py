"""A copy of the project in which a test may run Snakemake, edit files and kill jobs."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from unittest.mock import patch

from dry_run import dry_run
from snakemake.api import SnakemakeApi
from snakemake.settings.enums import Quietness
from snakemake.settings.types import ConfigSettings, OutputSettings, ResourceSettings

from banditsgd.replication.jobs import Job
from banditsgd.replication.loading import load_settings

ROOT = Path(__file__).parents[1]
AWKWARD = r"=<b>50% of $x_1$ & \y|z"  # a user's label
# These show how long something took.
TIMED = (ROOT / "workflow/timed-outputs.txt").read_text().split()


def settings(**changes):
    return load_settings(ROOT, changes)


class Plan(NamedTuple):
    """What the rules declare under some settings."""

    jobs: dict  # by the path of the first output, without its suffix
    studies: dict
    chunks: dict
    exhibits: dict
    quoted: tuple


def plan(root=ROOT, **changes):
    """Have Snakemake read the rules in an empty folder, and work out every job."""
    output = OutputSettings(dryrun=True, quiet={Quietness.ALL})
    with TemporaryDirectory() as folder, chdir(folder), patch.dict(os.environ), SnakemakeApi(output) as api:
        dag = api.workflow(
            ResourceSettings(cores=1), ConfigSettings(config=changes), snakefile=root / "Snakefile"
        ).dag()
        dag.execute_workflow("dryrun")
        workflow = dag.workflow_api._workflow  # noqa: SLF001
        found = [Job.of(job.params[0], job.input, job.output) for job in workflow.dag.jobs if job.output]
    names = (workflow.globals[name] for name in ("STUDIES", "CHUNKS", "EXHIBITS", "QUOTED"))
    return Plan({str(Path(job.outputs[0]).with_suffix("")): job for job in found}, *names)


SMOKE = settings(scale="smoke")


@dataclass
class Checkout:
    root: Path
    python: str = sys.executable
    printed: str = ""

    @classmethod
    def fresh(cls, root, python=sys.executable):
        """The copies keep their files' times, so Numba's cache holds in them."""
        for folder in ("config", "profiles", "src", "workflow"):
            shutil.copytree(ROOT / folder, root / folder, ignore=shutil.ignore_patterns("*.tmp.*", "*.pyc.*"))
        for file in ("Snakefile", "environment.yml"):
            shutil.copy2(ROOT / file, root)
        return cls(root, python)

    def copy(self, root):
        return Checkout(shutil.copytree(self.root, root, dirs_exist_ok=True))

    @property
    def figures(self):
        return self.root / "figures/smoke"

    def _command(self, arguments, cores=2, config=None, watched=False):
        """The module and arguments of plain Snakemake or, if `watched`, of what ./run starts."""
        (self.root / "changes.json").write_text(json.dumps({"scale": "smoke"} | (config or {})))
        program = ["banditsgd", "replicate"] if watched else ["snakemake"]
        return [*program, "--configfile", "changes.json", "--cores", *map(str, (cores, *arguments))]

    @property
    def _environment(self):
        kept = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
        return kept | {"PYTHONPATH": str(self.root / "src")}

    def start(self, *arguments, cores=2, config=None, watched=False, **options):
        command = [self.python, "-m", *self._command(arguments, cores, config, watched)]
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        options = streams | {"text": True, "process_group": 0} | options
        return subprocess.Popen(command, cwd=self.root, env=self._environment, **options)

    def run(self, *arguments, fails=False, **options):
        process = self.start(*arguments, **options)
        try:
            self.printed = process.communicate()[0]
        except KeyboardInterrupt:  # the run has a process group of its own, which Ctrl-C does not reach
            os.killpg(process.pid, signal.SIGKILL)
            raise
        assert bool(process.returncode) == fails, self.printed[-4000:]
        return self.printed

    def ask(self, *arguments, fails=False, **options):
        """Give a command that starts no job."""
        status, self.printed = dry_run(self.root, self._environment, self._command(arguments, **options))
        assert bool(status) == fails, self.printed[-4000:]
        return self.printed

    def planned(self, *arguments, **options):
        """The rules that would run, each with its number of jobs."""
        printed = self.ask(*arguments, "--dry-run", **options)
        jobs = re.findall(r"^([\w-]+) +(\d+)$", printed, re.MULTILINE)
        return {rule: int(count) for rule, count in jobs if rule not in ("total", "all")}

    def edit(self, path, line):
        with (self.root / path).open("a") as file:
            file.write(f"{line}\n")
        return self.root / path

    @staticmethod
    def text_of(pdf):
        return " ".join(subprocess.check_output(["pdftotext", "-raw", pdf, "-"], text=True).split())

    def assert_same_figures(self, other, at_least):
        files = [file for file in sorted(self.figures.iterdir()) if not any(map(file.match, TIMED))]
        assert len(files) >= at_least
        differing = [f.name for f in files if f.read_bytes() != (other.figures / f.name).read_bytes()]
        assert not differing, differing
