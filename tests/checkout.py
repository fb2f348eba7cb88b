"""A copy of the project in which a test may run Snakemake, edit files and kill jobs."""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from banditsgd.replication.plan.loading import load_settings

ROOT = Path(__file__).parents[1]
# These show how long something took.
TIMED = (ROOT / "workflow/timed-outputs.txt").read_text().split()


def settings(**changes):
    return load_settings(ROOT, changes)


@dataclass
class Checkout:
    root: Path
    printed: str = ""

    @classmethod
    def fresh(cls, root):
        for folder in ("config", "profiles", "src", "workflow"):
            shutil.copytree(ROOT / folder, root / folder)
        shutil.copy2(ROOT / "Snakefile", root)
        shutil.copy2(ROOT / "environment.yml", root)
        return cls(root)

    def copy(self, root):
        return Checkout(shutil.copytree(self.root, root, dirs_exist_ok=True))

    @property
    def figures(self):
        return self.root / "figures/smoke"

    def start(self, *arguments, cores=2, config=None, **options):
        (self.root / "changes.json").write_text(json.dumps({"scale": "smoke"} | (config or {})))
        command = [sys.executable, "-m", "snakemake", "--configfile", "changes.json", "--cores", str(cores)]
        environment = os.environ | {"PYTHONPATH": str(self.root / "src")}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True} | options
        return subprocess.Popen([*command, *map(str, arguments)], cwd=self.root, env=environment, **options)

    def run(self, *arguments, fails=False, **options):
        process = self.start(*arguments, **options)
        self.printed = process.communicate()[0]
        assert bool(process.returncode) == fails, self.printed[-4000:]
        return self.printed

    def planned(self, *arguments, **options):
        """The rules that would run, each with its number of jobs."""
        printed = self.run(*arguments, "--dry-run", **options)
        jobs = re.findall(r"^([\w-]+) +(\d+)$", printed, re.MULTILINE)
        return {rule: int(count) for rule, count in jobs if rule not in ("total", "all")}

    def edit(self, path):
        with (self.root / path).open("a") as file:
            file.write("# edited\n")

    def assert_same_figures(self, other, at_least):
        files = [file for file in sorted(self.figures.iterdir()) if not any(map(file.match, TIMED))]
        assert len(files) >= at_least
        differing = [f.name for f in files if f.read_bytes() != (other.figures / f.name).read_bytes()]
        assert not differing, differing
