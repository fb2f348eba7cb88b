"""Monte Carlo replications in chunks, their summaries, the timing experiment, and replays of logs."""

CHUNK = f"{SHARED}/chunks/{{experiment}}/{{chunk}}.pickle"
STAND_IN, CLICKS = f"{SHARED}/stand-in.pickle", f"{SHARED}/yahoo-clicks.pickle"
YAHOO_REPLAY, LOG_REPLAY = f"{SHARED}/log-yahoo-{{table}}.pickle", f"{SHARED}/log-{{name}}.pickle"
TIMING = f"{SHARED}/timing.pickle"


rule compile:
    """Fill Numba's cache once, so that the simulations do not each compile the kernel."""
    input:
        needs(GRAPH.compile.path),
    output:
        GRAPH.compile.path,
    log:
        log_of(GRAPH.compile.path),
    priority: 20
    run:
        do(output[0], rule, log)


rule simulate:
    input:
        needs(CHUNK),
    output:
        CHUNK,
    log:
        log_of(CHUNK),
    priority: 10
    run:
        do(output[0], rule, log)


for name in GRAPH.runs:
    chunk = f"{SHARED}/studies/{name}/{{chunk}}.pickle"

    rule:
        name:
            f"run-{name}"
        input:
            needs(chunk),
        output:
            chunk,
        log:
            log_of(chunk),
        priority: 10
        run:
            do(output[0], rule, log)


# A summary named only-ITEM serves one figure or table that is asked for alone.
for name in GRAPH.summaries:
    summary = f"{RESULTS}/{name}.pickle"

    rule:
        name:
            f"aggregate-{name}"
        input:
            needs(summary),
        output:
            summary,
        log:
            log_of(summary),
        run:
            do(output[0], rule, log)


rule timing:
    input:
        needs(TIMING),
    output:
        TIMING,
    log:
        log_of(TIMING),
    run:
        do(output[0], rule, log)


rule stand_in:
    input:
        needs(STAND_IN),
    output:
        GRAPH.jobs[STAND_IN].outputs,
    log:
        log_of(STAND_IN),
    run:
        do(output[0], rule, log)


rule read_yahoo:
    input:
        needs(CLICKS),
    output:
        CLICKS,
    log:
        log_of(CLICKS),
    # A file that will be refused should be so before the simulations, not after them.
    priority: 30 if SETTINGS.yahoo else 0
    run:
        do(output[0], rule, log)


rule replay_yahoo:
    input:
        needs(YAHOO_REPLAY),
    output:
        YAHOO_REPLAY,
    log:
        log_of(YAHOO_REPLAY),
    run:
        do(output[0], rule, log)


rule replay_log:
    input:
        needs(LOG_REPLAY),
    output:
        LOG_REPLAY,
    log:
        log_of(LOG_REPLAY),
    wildcard_constraints:
        name="(?!yahoo).+",
    priority: 30
    run:
        do(output[0], rule, log)
