"""From chunks to summaries."""

LEVEL = chosen("level")
# Each summary's experiment, its function under banditsgd.replication, and that function's options.
SUMMARIES = {
    "linear": ("linear", "summaries.simulations.coverage", LEVEL),
    "linear-paths": ("linear", "summaries.simulations.paths", {}),
    "linear-samples": ("linear", "summaries.simulations.samples", {"times": sorted({*STEPS["transition"], STEPS["linear_tables"][-1]})}),
    "quantile": ("quantile", "summaries.simulations.coverage", LEVEL),
    "quantile-samples": ("quantile", "summaries.simulations.samples", {"times": sorted({*STEPS["quantile_early"], STEPS["quantile_tables"][-1]})}),
    "sweep": ("sweep", "summaries.simulations.coverage", LEVEL),
    "sweep-paths": ("sweep", "summaries.simulations.paths", {}),
    "closed-form": ("sweep", "summaries.simulations.closed_form_lengths", LEVEL),
    "remainder": ("bahadur", "summaries.remainder.remainder", {}),
}

for name, (experiment, function, options) in SUMMARIES.items():

    rule:
        name:
            f"aggregate-{name}"
        input:
            code("aggregate", f"banditsgd.replication.{function.rpartition('.')[0]}"),
            chunks=chunk_files(experiment),
        output:
            source(name),
        log:
            log_of(source(name)),
        params:
            experiment=EXPERIMENTS[experiment],
            watched=repr(EXPERIMENTS[experiment]),
            function=function,
            options=options,
        threads: 1
        resources:
            mem_mb=1000,
            runtime=15,
        conda:
            ENVIRONMENT
        script:
            "../scripts/aggregate.py"
