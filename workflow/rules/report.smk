"""The scorecard, the run's record, the article and its supplement, and the two checks that CI runs."""

EVERYTHING = [path for job in FINAL.everything for path in job.outputs]


report: "../report/workflow.rst"


rule scorecard:
    input:
        needs(FINAL.scorecard.path),
    output:
        FINAL.scorecard.path,
        report(FINAL.scorecard.files[0], caption="../report/scorecard.rst", category="Scorecard"),
        FINAL.scorecard.files[1],
    log:
        log_of(FINAL.scorecard.path),
    run:
        do(output[0], rule, log)


rule overview:
    """The standardised residuals of the published cells."""
    input:
        needs(FINAL.overview.path),
    output:
        FINAL.overview.outputs,
    log:
        log_of(FINAL.overview.path),
    run:
        do(output[0], rule, log)


rule record:
    input:
        needs(FINAL.record.path),
    output:
        FINAL.record.outputs,
    log:
        log_of(FINAL.record.path),
    run:
        do(output[0], rule, log)


rule provenance:
    input:
        needs(FINAL.provenance.path),
    output:
        FINAL.provenance.outputs,
    log:
        log_of(FINAL.provenance.path),
    run:
        do(output[0], rule, log)


rule article:
    input:
        needs(FINAL.article.path),
    output:
        FINAL.article.outputs,
    log:
        log_of(FINAL.article.path),
    run:
        do(output[0], rule, log)


rule report:
    """The supplement, index.html."""
    input:
        needs(FINAL.report.path),
    output:
        FINAL.report.outputs,
    log:
        log_of(FINAL.report.path),
    run:
        do(output[0], rule, log)


rule compare_runs:
    """This run against the committed one. Every full run makes the comparison, and `verify` fails with it."""
    input:
        needs(FINAL.compare_runs.path),
    output:
        FINAL.compare_runs.outputs,
    log:
        log_of(FINAL.compare_runs.path),
    run:
        do(output[0], rule, log)


rule verify:
    """Fail unless this run's tables and claims agree with the committed run's, and name what differs."""
    input:
        FINAL.compare_runs.outputs,
    log:
        log_of(f"{RESULTS}/verify"),
    localrule: True
    run:
        do(FINAL.verify, rule, log)


rule check:
    """Fail on a disagreement that the config does not explain. It waits until everything is made."""
    input:
        EVERYTHING,
    log:
        log_of(f"{RESULTS}/check"),
    localrule: True
    run:
        do(FINAL.check, rule, log)
