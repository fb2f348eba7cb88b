"""Every figure and table of the paper: simulate or replay, aggregate, draw, report.

snakemake --cores N [TARGET] [--config scale=smoke|quick|paper yahoo=PATH]

A TARGET is `article`, `check`, `verify`, `scorecard`, `replication` (the paper's own items and nothing else), a study
such as `extra-theory` or `study-logistic`, or one figure or table such as `fig-1` or `table-B4`.

The rules say what is made and in which order. src/banditsgd/replication/graph.py gives each job its function.
"""


configfile: f"{workflow.basedir}/config/config.yaml"


include: "workflow/rules/common.smk"
include: "workflow/rules/runs.smk"
include: "workflow/rules/exhibits.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    localrule: True
    input:
        EVERYTHING,


onstart:
    begin()


onsuccess:
    print("", *closing_lines(os.path.relpath), sep="\n")
