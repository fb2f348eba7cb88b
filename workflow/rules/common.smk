"""The checked settings, and the functions that the rules are written with.

A rule's `params` names a function and its settings, and `execute` calls it. The function also gets each input and
output that has a name, under that name. An input that is a .pickle arrives as its value, and the function's own
value is stored in the rule's first output, which needs no name.
"""

import os
import sys

from snakemake.utils import min_version

min_version("9.20")  # earlier versions read a profile's minutes as seconds
os.environ.pop("MPLBACKEND", None)  # no backend is used, and Matplotlib refuses to load if Jupyter's is missing
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{library}_NUM_THREADS"] = "1"  # each job has one core

from banditsgd.replication.draw.exhibit import category_of, target_of, write_exhibit
from banditsgd.replication.execution import begin, claim_directory, name_the_user, processor_warning, run_job
from banditsgd.replication.jobs import Call, Job, without_braces
from banditsgd.replication.loading import load_settings, refusing, require_distinct_keys, require_options_kept
from banditsgd.replication.report.record import closing_lines
from banditsgd.replication.report.supplement import topics
from banditsgd.support.checks import require_choice

with refusing():
    if workflow.is_main_process:
        require_options_kept(sys.argv, workflow.config_settings.config)
        for path in workflow.configfiles:
            require_distinct_keys(Path(path).read_bytes(), path)
    SETTINGS = load_settings(CHECKOUT, config)

FIGURES = SETTINGS.figures  # figures/SCALE
RESULTS = SETTINGS.results  # results/SCALE
SHARED = SETTINGS.shared  # results/full, which the scales quick and paper share; smoke has results/shrunk-100
LOGS = f"results/logs/{SETTINGS.scale}"
TOPICS = topics()
EXHIBITS = {}  # the files of each figure and table by its target, as the rules declare them

name_the_user()
if workflow.is_main_process and not workflow.output_settings.dryrun:
    ALIVE = claim_directory()
    if warning := processor_warning():
        logger.warning(warning)


def takes_wildcards(value):
    return hasattr(value, "__code__") and value.__code__.co_varnames[:1] == ("wildcards",)


def call(function, /, **settings):
    """A rule's `params`. A setting that is a function of `wildcards` is called with them.

    Snakemake reruns a job whose output is missing or whose input is remade. This also makes it rerun one whose
    code, settings or files are not those recorded in its stamp, the .stamp file that it left beside its first output.
    """

    def params(wildcards, input, output):
        values = {
            name: value(wildcards) if takes_wildcards(value) else value
            for name, value in settings.items()
        }
        planned = Call.of(function, **values)
        if workflow.is_main_process and Job.of(planned, input, output).is_stale():
            workflow.dag.forcefiles.update(output)
        return planned

    return params


def draw(make, title, topic="other", entry="", **settings):
    """The `params` of a figure or table, which `make` returns. `topic` places it in the supplement.

    `entry` names the entry of the config that it alone depends on, if there is one.
    """
    require_choice("topic", topic, TOPICS)
    about = {"title": title, "topic": topic, "entry": entry, "scale": SETTINGS.scale}
    return call(write_exhibit, make=make, notice=SETTINGS.variant.notice(entry), **about, **settings)


def execute(params, input, output, log):
    run_job(Job.of(params[0], input, output), log[0], in_new_process=workflow.is_main_process)


def given(path):
    """An input that no job makes. Its content decides what is rerun, and never its date."""
    return ancient(without_braces(Path(path)))


def chunks(name):
    """The results of all the jobs of one simulation in simulate.smk."""
    return [f"{SHARED}/chunks/{name}/{part.start}-{part.stop}.pickle" for part in CHUNKS[name]]


def of_chunk(wildcards):
    return range(int(wildcards.start), int(wildcards.stop))


def exhibit(stem, *suffixes):
    """The outputs of a figure or table: what the report needs of it, and its files by suffix."""
    target = target_of(stem)
    files = {suffix: f"{FIGURES}/{stem}.{suffix}" for suffix in suffixes}
    EXHIBITS[target] = {"shown": f"{RESULTS}/shown/{target}.pickle", **files}
    about = {"caption": "../report/item.rst", "category": category_of(stem)}
    return EXHIBITS[target] | {
        suffix: report(path, labels={"item": stem, "format": suffix}, **about) for suffix, path in files.items()
    }


def figure(stem):
    return exhibit(stem, "png", "pdf", "csv")


def table(stem):
    return exhibit(stem, "md", "tex", "csv")


def files_of(*prefixes):
    """The files of the exhibits declared so far whose targets start with one of these."""
    return [path for target, files in EXHIBITS.items() if target.startswith(prefixes) for path in files.values()]


def outcome(shorten, root=Path.cwd()):
    """What a finished run says: its verdict, its documents and whether it verified, or where its figures are."""
    return closing_lines(SETTINGS, {job.rule.name for job in workflow.dag.jobs}, root, shorten)


# `onsuccess` is skipped when everything is up to date, so the progress bar's logger is handed the function.
logger.info("", extra={"closing_lines": outcome})
