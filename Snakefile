"""Every figure and table of the paper: simulate or replay, aggregate, draw, report.

snakemake --cores N [TARGET] [--config scale=smoke|quick|paper yahoo=PATH]

A TARGET is `article`, `check`, `verify`, `scorecard`, `replication` (the paper's own items and nothing else), a group
such as `extra-theory`, a declared study such as `study-logistic`, or one figure or table such as `fig-1` or `table-B4`.

workflow/rules/common.smk says how to read a rule. The functions that the rules call are in src/banditsgd/replication.
"""

from pathlib import Path

CHECKOUT = Path(str(workflow.current_basedir)).resolve()


configfile: str(CHECKOUT / "config/config.yaml")


include: "workflow/rules/common.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/replay.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/draw.smk"
include: "workflow/rules/draw_extras.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    localrule: True
    input:
        EVERYTHING,


onstart:
    begin()


onsuccess:
    print("", *outcome(os.path.relpath), sep="\n")
