"""From chunks to summaries."""

LEVEL = chosen("level")
# Each summary's experiment, its function under banditsgd.paper, and that function's options.
SUMMARIES = {
    "linear": ("linear", "summaries.coverage", LEVEL),
    "linear-paths": ("linear", "summaries.paths", {}),
    "linear-samples": ("linear", "summaries.samples", {"times": sorted({*STEPS["transition"], STEPS["linear_tables"][-1]})}),
    "quantile": ("quantile", "summaries.coverage", LEVEL),
    "quantile-samples": ("quantile", "summaries.samples", {"times": sorted({*STEPS["quantile_early"], STEPS["quantile_tables"][-1]})}),
    "sweep": ("sweep", "summaries.coverage", LEVEL),
    "sweep-paths": ("sweep", "summaries.paths", {}),
    "closed-form": ("sweep", "summaries.closed_form_lengths", LEVEL),
    "remainder": ("bahadur", "remainder.remainder", {}),
}

for name, (experiment, function, options) in SUMMARIES.items():

    rule:
        name:
            f"aggregate-{name}"
        input:
            code("aggregate", f"banditsgd.paper.{function.partition('.')[0]}"),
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
