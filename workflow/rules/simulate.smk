"""Monte Carlo replications in chunks, and the timing experiment."""


rule compile:
    """Fill Numba's cache once, so that the simulations do not each compile the kernel."""
    input:
        code("compile"),
    output:
        touch("results/compiled"),
    log:
        log_of("compiled"),
    params:
        dimension=SETTINGS["dimension"],
    priority: 20
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    conda:
        ENVIRONMENT
    script:
        "../scripts/compile.py"


rule simulate:
    input:
        code("simulate"),
        # Not `ancient`: Snakemake would then rerun the compiling alone when the kernel changes.
        rules.compile.output[0],
    output:
        f"{SHARED}/chunks/{{experiment}}/{{start}}-{{stop}}.npz",
    log:
        log_of(f"{SHARED}/chunks/{{experiment}}/{{start}}-{{stop}}.npz"),
    wildcard_constraints:
        start=r"\d+",
        stop=r"\d+",
    params:
        design=lambda wildcards: EXPERIMENTS[wildcards.experiment].design,
        # Snakemake notices a change in plain values only.
        watched=lambda wildcards: repr(EXPERIMENTS[wildcards.experiment].design),
    priority: 10
    threads: 1
    resources:
        mem_mb=1000,
        runtime=60,
    conda:
        ENVIRONMENT
    script:
        "../scripts/simulate.py"


rule timing:
    input:
        code("timing"),
    output:
        source("timing"),
    log:
        log_of(source("timing")),
    params:
        model=EXPERIMENTS["linear"].design.model,
        watched=repr(EXPERIMENTS["linear"].design.model),
        options=chosen("gap", "epsilon", "seed") | {"times": STEPS["timing"]},
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    script:
        "../scripts/timing.py"
