"""Monte Carlo replications, in chunks that are named for their range, and the timing experiment."""

from banditsgd.replication.simulate import errata, experiments, fits, starved, timing
from banditsgd.replication.simulate import recovery as recovery_studies
from banditsgd.replication.simulate import theorems as theory_studies
from banditsgd.replication.simulate import transient as transient_studies
from banditsgd.replication.simulate.declared import declared_study
from banditsgd.replication.simulate.experiments import as_simulated, in_chunks, linear_cell, split_replications
from banditsgd.replication.simulate.live import live_grid
from banditsgd.simulation.runner import run_study
from banditsgd.simulation.study import engines

with refusing():
    # Each experiment on the compiled kernel: its study, and which of the config's `scales.SCALE.replications` it runs.
    EXPERIMENTS = {
        "linear": (experiments.linear(SETTINGS), "linear"),
        "early-steps": (experiments.early_steps(SETTINGS), "linear"),
        "sweep": (experiments.sweep(SETTINGS), "sweep"),
        "quantile": (experiments.quantile(SETTINGS), "quantile"),
        "bahadur": (experiments.bahadur(SETTINGS), "bahadur"),
        # The rest are ours.
        "remainder-linear": (experiments.remainder(SETTINGS, "linear"), "theory"),
        "remainder-quantile": (experiments.remainder(SETTINGS, "quantile"), "remainder"),
        "remainder-small-gap": (experiments.remainder_small_gap(SETTINGS), "theory"),
        "weights": (theory_studies.weights(SETTINGS), "theory"),
        "gaps": (theory_studies.gaps(SETTINGS), "theory"),
        "slopes": (theory_studies.slopes(SETTINGS), "slopes"),
        "other-policies": (theory_studies.other_policies(SETTINGS), "theory"),
        "quantile-exponential": (theory_studies.quantile_exponential(SETTINGS), "theory"),
        "uncentred-ties": (theory_studies.uncentred_ties(SETTINGS), "theory"),
        "fitted": (recovery_studies.fitted(SETTINGS), "recovery"),
        "held-out": (recovery_studies.held_out(SETTINGS), "held_out"),
        "first-version": (recovery_studies.first_version(SETTINGS), "sweep"),
        "undercoverage": (transient_studies.undercoverage(SETTINGS, with_burn_in=False), "sweep"),
        "undercoverage-burn-in": (transient_studies.undercoverage(SETTINGS, with_burn_in=True), "sweep"),
        "policies": (transient_studies.policies(SETTINGS), "sweep"),
        "uncentred": (transient_studies.uncentred(SETTINGS), "theory"),
        "uncentred-long-run": (transient_studies.uncentred_long_run(SETTINGS), "slopes"),
    }
    STUDIES, CHUNKS = {}, {}  # by name: each study at this scale, and the replications of each of its jobs
    for name, (study, count) in EXPERIMENTS.items():
        STUDIES[name], CHUNKS[name] = in_chunks(SETTINGS, study, count)
    # The studies that the config declares.
    DECLARED = {
        name: declared_study(SETTINGS, name, entry, CHECKOUT)
        for name, entry in SETTINGS.studies.items()
        if entry is not None
    }
    for name, entry in DECLARED.items():
        STUDIES[f"study-{name}"], CHUNKS[f"study-{name}"] = entry.study, entry.chunks
        for warning in entry.warnings if workflow.is_main_process else ():
            logger.warning(f"warning: {warning}")

USER_FILES = {f"study-{name}": entry.files for name, entry in DECLARED.items()}  # their FILE.py:NAME

# The runs of the package's own methods, which have rules of their own below.
CHUNKS["live"] = split_replications(SETTINGS, "live", most=250)
CHUNKS["live-clicks"] = split_replications(SETTINGS, "live_clicks", most=64)
CHUNKS["live-starved"] = split_replications(SETTINGS, "live_starved", most=250)
CHUNKS["uncentred-logs"] = split_replications(SETTINGS, "slopes", most=250)
COMPILED = f"results/compiled/{SETTINGS.dimension}-{SETTINGS.precision}.pickle"
LIVE = {"seed": SETTINGS.seed, "level": SETTINGS.level, "shrink": SETTINGS.shrink}


rule compile:
    """Fill Numba's cache once, so that the simulations do not each compile the kernel."""
    output: COMPILED
    params: call(run_study, study=experiments.one_step(SETTINGS), replications=range(1))
    log: f"{LOGS}/compile.log"
    priority: 20
    resources: mem_mb=2000
    run: execute(params, input, output, log)


rule simulate:
    """Run one chunk of a study's replications. An experiment keeps seven digits, which halves its files."""
    input:
        lambda wildcards: [COMPILED] if "kernel" in engines(STUDIES[wildcards.study]) else [],
        lambda wildcards: [given(path) for path in USER_FILES.get(wildcards.study, ())],
    output: f"{SHARED}/chunks/{{study}}/{{start}}-{{stop}}.pickle"
    params:
        call(
            run_study,
            study=lambda wildcards: as_simulated(STUDIES[wildcards.study]),
            replications=of_chunk,
            dtype=lambda wildcards: "float32" if wildcards.study in EXPERIMENTS else "float64",
        ),
    log: f"{LOGS}/{{study}}/{{start}}-{{stop}}.log"
    wildcard_constraints: study="|".join(STUDIES)
    priority: 10
    resources: runtime=60
    run: execute(params, input, output, log)


rule simulate_live:
    output: f"{SHARED}/chunks/live/{{start}}-{{stop}}.pickle"
    params: call(live_grid, replications=of_chunk, **LIVE)
    log: f"{LOGS}/live/{{start}}-{{stop}}.log"
    priority: 10
    run: execute(params, input, output, log)


rule simulate_live_clicks:
    input: truth=f"{SHARED}/stand-in-truth.pickle"
    output: f"{SHARED}/chunks/live-clicks/{{start}}-{{stop}}.pickle"
    params:
        call(fits.live_clicks, replications=of_chunk, yahoo=SETTINGS.yahoo_analysis, **LIVE),
    log: f"{LOGS}/live-clicks/{{start}}-{{stop}}.log"
    priority: 10
    run: execute(params, input, output, log)


rule simulate_live_starved:
    output: f"{SHARED}/chunks/live-starved/{{start}}-{{stop}}.pickle"
    params: call(starved.starved_runs, replications=of_chunk, **LIVE)
    log: f"{LOGS}/live-starved/{{start}}-{{stop}}.log"
    priority: 10
    run: execute(params, input, output, log)


rule simulate_uncentred_logs:
    output: f"{SHARED}/chunks/uncentred-logs/{{start}}-{{stop}}.pickle"
    params:
        call(
            fits.fitted_logs,
            replications=of_chunk,
            cell=linear_cell(SETTINGS),
            means=(0.0, transient_studies.MODERATE, transient_studies.LARGE),
            rows=max(fits.LOG_ROWS // SETTINGS.shrink, 1),
            seed=SETTINGS.seed,
            level=SETTINGS.level,
        ),
    log: f"{LOGS}/uncentred-logs/{{start}}-{{stop}}.log"
    priority: 10
    run: execute(params, input, output, log)


rule simulate_errata:
    output: f"{SHARED}/errata.pickle"
    params: call(errata.errata, seed=SETTINGS.seed)
    log: f"{LOGS}/simulate_errata.log"
    run: execute(params, input, output, log)


rule timing:
    output: f"{SHARED}/timing.pickle"
    params: call(timing.running_times, cell=linear_cell(SETTINGS), times=SETTINGS.steps.timing, seed=SETTINGS.seed)
    log: f"{LOGS}/timing.log"
    run: execute(params, input, output, log)
