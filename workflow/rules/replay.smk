"""The Yahoo log or its stand-in, and the logs named in the config."""

YAHOO = SETTINGS["yahoo_analysis"]
YAHOO_COLUMNS = {key: YAHOO[key] for key in ("articles", "features")}


rule stand_in:
    input:
        code("stand_in"),
        published=source("published-yahoo"),
    output:
        f"{SHARED}/synthetic-stand-in.gz",
    log:
        log_of(f"{SHARED}/synthetic-stand-in.gz"),
    params:
        options=YAHOO_COLUMNS
        | YAHOO["stand_in"]
        | {"lines": YAHOO["stand_in"]["lines"] // SETTINGS["shrink"], "seed": SETTINGS["seed"]},
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../scripts/stand_in.py"


rule read_yahoo:
    input:
        code("read_yahoo"),
        log=SETTINGS["yahoo"] or rules.stand_in.output[0],
    output:
        f"{SHARED}/yahoo-clicks.parquet",
    log:
        log_of(f"{SHARED}/yahoo-clicks.parquet"),
    params:
        options=YAHOO_COLUMNS,
    # A file that will be refused should be so before the simulations, not after them.
    priority: 30 if SETTINGS["yahoo"] else 0
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        ENVIRONMENT
    script:
        "../scripts/read_yahoo.py"


rule replay_yahoo:
    input:
        code("replay_yahoo"),
        clicks=rules.read_yahoo.output[0],
        published=source("published-yahoo"),
    output:
        source("log-yahoo-{table}"),
    log:
        log_of(source("log-yahoo-{table}")),
    params:
        options=lambda wildcards: chosen("seed", "level")
        | {"epsilon": YAHOO["epsilons"][wildcards.table], "eta": YAHOO["eta"]},
        synthetic=SETTINGS["yahoo"] is None,
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        ENVIRONMENT
    script:
        "../scripts/replay_yahoo.py"


rule replay_log:
    input:
        code("replay_log"),
        log=lambda wildcards: SETTINGS["log_files"][wildcards.name],
    output:
        source("log-{name}"),
    log:
        log_of(source("log-{name}")),
    wildcard_constraints:
        name="(?!yahoo).+",
    params:
        options=lambda wildcards: chosen("seed", "level") | {"log": SETTINGS["logs"][wildcards.name]},
    priority: 30
    threads: 1
    resources:
        mem_mb=4000,
        runtime=120,
    conda:
        ENVIRONMENT
    script:
        "../scripts/replay_log.py"
