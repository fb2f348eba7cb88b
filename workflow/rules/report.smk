"""The run's record, the report, and the check that CI runs."""

from banditsgd.replication.report.page import TEMPLATE

DRAWN = [f"{FIGURES}/{item.stem}.{suffix}" for item in ITEMS for suffix in item.suffixes]
SHOWN = [shown_file(item) for item in ITEMS]
STAGES = {
    "compile": ["compiled"],
    **{f"simulate {name}": chunk_files(name) for name in EXPERIMENTS},
    **{f"run {name}": files(name) for name in STUDIES},
    "timing": [source("timing")],
    "replay": [rules.read_yahoo.input.log, rules.read_yahoo.output[0]]
    + sorted({source(name) for item in ITEMS for name in item.sources if name.startswith("log-")}),
    "aggregate": [source(name) for name in SUMMARIES],
    "draw": SHOWN,
    "judge": [f"{RESULTS}/scorecard"],
}


report: "../report/workflow.rst"


rule record:
    input:
        code("record"),
        DRAWN,
        SHOWN,
        rules.scorecard.output,
    output:
        f"{FIGURES}/record.json",
    log:
        log_of(f"{RESULTS}/record"),
    params:
        settings=SETTINGS,
        watched=watched(SETTINGS),
        logs={stage: [log_of(output) for output in outputs] for stage, outputs in STAGES.items()},
        checkout=os.path.relpath(CHECKOUT),
        started=STARTED,
    conda:
        ENVIRONMENT
    script:
        "../scripts/record.py"


rule report:
    input:
        code("report"),
        os.path.relpath(TEMPLATE),
        DRAWN,
        shown=SHOWN,
        scorecard=rules.scorecard.output.csv,
        record=rules.record.output[0],
    output:
        f"{FIGURES}/index.html",
    log:
        log_of(f"{RESULTS}/report"),
    params:
        settings=SETTINGS,
    conda:
        ENVIRONMENT
    script:
        "../scripts/report.py"


EVERYTHING = [*DRAWN, *SHOWN, *rules.scorecard.output, *rules.record.output, *rules.report.output]


rule check:
    """Fail on a disagreement that the config does not explain. It waits until everything is made."""
    input:
        EVERYTHING,
        scorecard=rules.scorecard.output.csv,
    log:
        log_of(f"{RESULTS}/check"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/check.py"
