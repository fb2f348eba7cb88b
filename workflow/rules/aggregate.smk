"""From chunks of replications to the small tables that the exhibits and the scorecard read."""

from banditsgd.replication.aggregate import live as live_summaries
from banditsgd.replication.aggregate import remainder as remainder_summaries
from banditsgd.replication.aggregate import summaries
from banditsgd.replication.aggregate import transient as transient_summaries
from banditsgd.replication.aggregate.declared import study_summary
from banditsgd.replication.aggregate.theorems import theory
from banditsgd.replication.judge.recovery import misfits, rejudged
from banditsgd.replication.judge.tables import first_version
from banditsgd.replication.published import read_published
from banditsgd.replication.simulate.experiments import union
from banditsgd.replication.simulate.transient import changes

STEPS = SETTINGS.steps

# The paper's numbers, as published-simulations.pickle and so on. They are left out if the config changes a setting
# that the paper states.
for name in ("simulations", "yahoo", "first-version"):

    rule:
        name: f"published-{name}"
        input: path=given(CHECKOUT / f"config/published-{name}.csv")
        output: f"{RESULTS}/published-{name}.pickle"
        params: call(read_published, is_shown=SETTINGS.show_published)
        log: f"{LOGS}/published-{name}.log"
        localrule: True
        run: execute(params, input, output, log)


# The paper's experiments.


rule aggregate_linear:
    input: chunks=chunks("linear")
    output: f"{RESULTS}/linear.pickle"
    params: call(summaries.coverage, study=STUDIES["linear"])
    log: f"{LOGS}/aggregate_linear.log"
    run: execute(params, input, output, log)


rule aggregate_linear_samples:
    input: chunks=chunks("linear")
    output: f"{RESULTS}/linear-samples.pickle"
    params:
        call(summaries.samples, study=STUDIES["linear"], times=union(STEPS.transition, STEPS.linear_tables[-1:])),
    log: f"{LOGS}/aggregate_linear_samples.log"
    run: execute(params, input, output, log)


rule aggregate_linear_paths:
    input: chunks=chunks("linear")
    output: f"{RESULTS}/linear-paths.pickle"
    params: call(summaries.paths, study=STUDIES["linear"])
    log: f"{LOGS}/aggregate_linear_paths.log"
    run: execute(params, input, output, log)


rule aggregate_linear_weights:
    input: chunks=chunks("linear")
    output: f"{RESULTS}/linear-weights.pickle"
    params: call(summaries.compare_weights, study=STUDIES["linear"])
    log: f"{LOGS}/aggregate_linear_weights.log"
    run: execute(params, input, output, log)


rule aggregate_early_steps:
    input: chunks=chunks("early-steps")
    output: f"{RESULTS}/early-steps.pickle"
    params: call(summaries.paths, study=STUDIES["early-steps"])
    log: f"{LOGS}/aggregate_early_steps.log"
    run: execute(params, input, output, log)


rule aggregate_sweep:
    input: chunks=chunks("sweep")
    output: f"{RESULTS}/sweep.pickle"
    params: call(summaries.coverage, study=STUDIES["sweep"])
    log: f"{LOGS}/aggregate_sweep.log"
    run: execute(params, input, output, log)


rule aggregate_quantile:
    input: chunks=chunks("quantile")
    output: f"{RESULTS}/quantile.pickle"
    params: call(summaries.coverage, study=STUDIES["quantile"])
    log: f"{LOGS}/aggregate_quantile.log"
    run: execute(params, input, output, log)


rule aggregate_quantile_samples:
    input: chunks=chunks("quantile")
    output: f"{RESULTS}/quantile-samples.pickle"
    params:
        call(
            summaries.samples,
            study=STUDIES["quantile"],
            times=union(STEPS.quantile_early, STEPS.quantile_tables[-1:]),
        ),
    log: f"{LOGS}/aggregate_quantile_samples.log"
    run: execute(params, input, output, log)


rule aggregate_remainder:
    input: chunks=chunks("bahadur")
    output: f"{RESULTS}/remainder.pickle"
    params: call(remainder_summaries.remainder, study=STUDIES["bahadur"], fitted_at=STEPS.remainder_fit)
    log: f"{LOGS}/aggregate_remainder.log"
    run: execute(params, input, output, log)


# Our own experiments.

THEORY = ("weights", "gaps", "slopes", "other-policies", "quantile-exponential", "uncentred-ties")

for name in ("remainder-linear", "remainder-quantile", "remainder-small-gap"):

    rule:
        name: f"aggregate-{name}"
        input: chunks=chunks(name)
        output: f"{RESULTS}/{name}.pickle"
        params: call(remainder_summaries.remainder, study=STUDIES[name], fitted_at=STEPS.remainder_fit)
        log: f"{LOGS}/aggregate-{name}.log"
        run: execute(params, input, output, log)


rule aggregate_theory:
    input:
        weights=chunks("weights"),
        gaps=chunks("gaps"),
        slopes=chunks("slopes"),
        other_policies=chunks("other-policies"),
        quantile_exponential=chunks("quantile-exponential"),
        uncentred_ties=chunks("uncentred-ties"),
    output: f"{RESULTS}/theory.pickle"
    params:
        call(
            theory,
            studies={name: STUDIES[name] for name in THEORY},
        ),
    log: f"{LOGS}/aggregate_theory.log"
    run: execute(params, input, output, log)


rule aggregate_recovery:
    input:
        fitted=chunks("fitted"),
        held_out=chunks("held-out"),
        linear=f"{RESULTS}/linear.pickle",
        quantile=f"{RESULTS}/quantile.pickle",
        published=f"{RESULTS}/published-simulations.pickle",
    output: f"{RESULTS}/recovery.pickle"
    params:
        call(
            misfits,
            studies={name: STUDIES[name] for name in ("fitted", "held-out", "linear", "quantile")},
            rule=SETTINGS.scorecard,
            shrink=SETTINGS.shrink,
        ),
    log: f"{LOGS}/aggregate_recovery.log"
    run: execute(params, input, output, log)


rule aggregate_recovery_claims:
    input: chunks=chunks("fitted")
    output: f"{RESULTS}/recovery-claims.pickle"
    params: call(rejudged, study=STUDIES["fitted"], tables=STUDIES["linear"], transition=STEPS.transition)
    log: f"{LOGS}/aggregate_recovery_claims.log"
    run: execute(params, input, output, log)


rule aggregate_first_version:
    input: chunks=chunks("first-version")
    output: f"{RESULTS}/first-version.pickle"
    params: call(summaries.coverage, study=STUDIES["first-version"])
    log: f"{LOGS}/aggregate_first_version.log"
    run: execute(params, input, output, log)


rule judge_first_version:
    input:
        summary=f"{RESULTS}/first-version.pickle",
        published=f"{RESULTS}/published-first-version.pickle",
    output: f"{RESULTS}/first-version-judged.pickle"
    params: call(first_version, rule=SETTINGS.scorecard, shrink=SETTINGS.shrink)
    log: f"{LOGS}/judge_first_version.log"
    run: execute(params, input, output, log)


rule aggregate_undercoverage:
    input:
        whole=chunks("undercoverage"),
        after_burn_in=chunks("undercoverage-burn-in"),
    output: f"{RESULTS}/undercoverage.pickle"
    params:
        call(
            transient_summaries.undercoverage,
            studies=[STUDIES["undercoverage"], STUDIES["undercoverage-burn-in"]],
            changes=changes(SETTINGS),
            times=STEPS.linear_tables,
        ),
    log: f"{LOGS}/aggregate_undercoverage.log"
    run: execute(params, input, output, log)


rule aggregate_policies:
    input: chunks=chunks("policies")
    output: f"{RESULTS}/policies.pickle"
    params: call(summaries.coverage, study=STUDIES["policies"])
    log: f"{LOGS}/aggregate_policies.log"
    run: execute(params, input, output, log)


rule aggregate_policies_paths:
    input: chunks=chunks("policies")
    output: f"{RESULTS}/policies-paths.pickle"
    params: call(summaries.paths, study=STUDIES["policies"])
    log: f"{LOGS}/aggregate_policies_paths.log"
    run: execute(params, input, output, log)


rule aggregate_closed_form:
    output: f"{RESULTS}/closed-form.pickle"
    params: call(transient_summaries.closed_form_lengths, study=STUDIES["policies"])
    log: f"{LOGS}/aggregate_closed_form.log"
    run: execute(params, input, output, log)


rule aggregate_uncentred:
    input:
        at_each_mean=chunks("uncentred"),
        long_run=chunks("uncentred-long-run"),
    output: f"{RESULTS}/uncentred.pickle"
    params: call(transient_summaries.uncentred, studies=[STUDIES["uncentred"], STUDIES["uncentred-long-run"]])
    log: f"{LOGS}/aggregate_uncentred.log"
    run: execute(params, input, output, log)


rule aggregate_uncentred_logs:
    input: chunks=chunks("uncentred-logs")
    output: f"{RESULTS}/uncentred-logs.pickle"
    params: call(live_summaries.joined_fits)
    log: f"{LOGS}/aggregate_uncentred_logs.log"
    run: execute(params, input, output, log)


rule aggregate_live:
    input: chunks=chunks("live")
    output: f"{RESULTS}/live.pickle"
    params: call(live_summaries.live_coverage)
    log: f"{LOGS}/aggregate_live.log"
    run: execute(params, input, output, log)


rule aggregate_live_clicks:
    input: chunks=chunks("live-clicks")
    output: f"{RESULTS}/live-clicks.pickle"
    params: call(live_summaries.click_coverage)
    log: f"{LOGS}/aggregate_live_clicks.log"
    run: execute(params, input, output, log)


rule aggregate_live_starved:
    input: chunks=chunks("live-starved")
    output: f"{RESULTS}/live-starved.pickle"
    params: call(live_summaries.starved_coverage)
    log: f"{LOGS}/aggregate_live_starved.log"
    run: execute(params, input, output, log)


# The studies that the config declares.

for name in DECLARED:

    rule:
        name: f"aggregate-study-{name}"
        input: chunks=chunks(f"study-{name}")
        output:
            f"{RESULTS}/study-{name}.pickle",
            parquet=f"{FIGURES}/study-{name}.parquet",
        params: call(study_summary, study=STUDIES[f"study-{name}"], ranges=CHUNKS[f"study-{name}"])
        log: f"{LOGS}/aggregate-study-{name}.log"
        run: execute(params, input, output, log)
