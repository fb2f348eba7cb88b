"""Randomised logs: the Yahoo click log or a synthetic stand-in for it, and the logs that the config lists."""

from dataclasses import replace

from banditsgd.replication.published import stand_in_coefficients
from banditsgd.replication.replay.logs import analyse_table, analyse_yahoo, extract_yahoo
from banditsgd.replication.replay.stand_in import write_stand_in

YAHOO = SETTINGS.yahoo_analysis
STAND_IN = f"{SHARED}/synthetic-stand-in.gz"


rule stand_in_truth:
    input: path=given(CHECKOUT / "config/published-yahoo.csv")
    output: f"{SHARED}/stand-in-truth.pickle"
    params: call(stand_in_coefficients)
    log: f"{LOGS}/stand_in_truth.log"
    run: execute(params, input, output, log)


rule stand_in:
    input: coefficients=f"{SHARED}/stand-in-truth.pickle"
    output: path=STAND_IN
    params:
        call(
            write_stand_in,
            articles=YAHOO.articles,
            features=YAHOO.features,
            lines=YAHOO.stand_in.lines // SETTINGS.shrink,
            concentration=YAHOO.stand_in.concentration,
            pool=YAHOO.stand_in.pool,
            seed=SETTINGS.seed,
        ),
    log: f"{LOGS}/stand_in.log"
    run: execute(params, input, output, log)


rule read_yahoo:
    input: path=given(SETTINGS.yahoo) if SETTINGS.yahoo else STAND_IN
    output: f"{SHARED}/yahoo-clicks.pickle"
    params: call(extract_yahoo, articles=YAHOO.articles, features=YAHOO.features)
    log: f"{LOGS}/read_yahoo.log"
    priority: 30 if SETTINGS.yahoo else 0  # a file that will be refused should be so before the simulations
    run: execute(params, input, output, log)


rule replay_yahoo:
    input:
        clicks=f"{SHARED}/yahoo-clicks.pickle",
        **({} if SETTINGS.yahoo else {"truth": f"{SHARED}/stand-in-truth.pickle"}),
    output: f"{SHARED}/log-yahoo-{{table}}.pickle"
    params:
        call(
            analyse_yahoo,
            epsilon=lambda wildcards: YAHOO.epsilons[wildcards.table],
            eta=YAHOO.eta,
            seed=SETTINGS.seed,
            level=SETTINGS.level,
        ),
    log: f"{LOGS}/log-yahoo-{{table}}.log"
    run: execute(params, input, output, log)


rule replay_log:
    input: path=lambda wildcards: given(SETTINGS.logs[wildcards.name].path)
    output: f"{SHARED}/log-{{name}}.pickle"
    params:
        call(
            analyse_table,
            log=lambda wildcards: replace(SETTINGS.logs[wildcards.name], path=""),
            seed=SETTINGS.seed,
            level=SETTINGS.level,
        ),
    log: f"{LOGS}/log-{{name}}.log"
    wildcard_constraints: name="(?!yahoo).+"
    priority: 30
    resources: mem_mb=4000, runtime=120
    run: execute(params, input, output, log)
