"""The checked settings, the paths, and helpers that the other rule files share."""

import os
import sys
from pathlib import Path

import yaml
from snakemake.utils import min_version

from banditsgd.replication.plan.catalogue import catalogue
from banditsgd.replication.plan.experiments import experiments
from banditsgd.replication.plan.settings import resolve
from banditsgd.replication.runs.workspace import claim_directory, mark_first_use
from banditsgd.support.sources import source_files

min_version("9.10")

CHECKOUT = Path(workflow.main_snakefile).parent
ENVIRONMENT = str(CHECKOUT / "environment.yml")

try:
    SETTINGS = resolve(config, yaml.safe_load((CHECKOUT / "workflow/schemas/config.schema.yaml").read_text()))
    EXPERIMENTS = experiments(SETTINGS)
except ValueError as error:
    print(f"error in the config: {error}", file=sys.stderr)
    sys.exit(2)

SCALE, STEPS = SETTINGS["scale"], SETTINGS["steps"]
ITEMS = catalogue(SETTINGS)
FIGURES, RESULTS = f"figures/{SCALE}", f"results/{SCALE}"
# What does not depend on the number of replications serves every scale with the same horizons.
SHARED = "results/full" if SETTINGS["shrink"] == 1 else f"results/shrunk-{SETTINGS['shrink']}"
FIRST_USE, STARTED = f"{RESULTS}/first-use", f"{RESULTS}/started"

if workflow.is_main_process:
    ALIVE = claim_directory("results", "figures")
    mark_first_use(FIRST_USE)


def code(script, *modules):
    """The source that a script reaches. As a rule's input, it reruns just the jobs that a change affects."""
    starts = [CHECKOUT / f"workflow/scripts/{script}.py", *modules]
    return sorted({os.path.relpath(path) for start in starts for path in source_files(start)})


def chosen(*keys):
    """Some settings, as a rule's parameter. A change to any other leaves the rule alone."""
    return {key: SETTINGS[key] for key in keys}


def source(name):
    """The file of a table that figures, tables and the scorecard read."""
    if name.startswith("published-"):
        return os.path.relpath(CHECKOUT / f"config/{name}.csv")
    return f"{SHARED if name.startswith('log-') or name == 'timing' else RESULTS}/{name}.parquet"


def chunk_files(experiment):
    return [f"{SHARED}/chunks/{experiment}/{part.start}-{part.stop}.npz" for part in EXPERIMENTS[experiment].chunks]


def log_of(output):
    """A job's log lies under the path of its output."""
    return f"results/logs/{output.removeprefix('results/')}.log"


def shown_file(item):
    return f"{RESULTS}/shown/{item.name}.json"


def mark_start():
    Path(STARTED).touch()


def print_tally():
    from banditsgd.replication.verdict.scorecard import read_scorecard, tally

    made = {job.rule.name for job in workflow.dag.jobs}
    if "scorecard" in made:
        print(f"\nScorecard at {SCALE} scale: {tally(read_scorecard(rules.scorecard.output.csv))}")
    if "report" in made:
        print(f"Report: {FIGURES}/index.html")
