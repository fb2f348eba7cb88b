"""A rule for each figure and table that the paper does not have."""

from banditsgd.replication.draw import burn_in, declared, live, logs, recovery, remainder, repair
from banditsgd.replication.draw import tables, theorems, uncentred, undercoverage


rule:
    name: "extra-remainder-parts"
    input: found=f"{RESULTS}/remainder.pickle"
    output: **figure("extra-remainder-parts")
    params: draw(remainder.remainder_parts, "The parts of the remainder", topic="bahadur")
    log: f"{LOGS}/extra-remainder-parts.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-remainder-formula"
    input: found=f"{RESULTS}/remainder.pickle"
    output: **figure("extra-remainder-formula")
    params: draw(remainder.remainder_formula, "The remainder by formula", topic="bahadur")
    log: f"{LOGS}/extra-remainder-formula.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-theory-variance"
    input: estimates=f"{RESULTS}/theory.pickle"
    output: **figure("extra-theory-variance")
    params: draw(theorems.variance, "Which weight gives the least variance", topic="theory")
    log: f"{LOGS}/extra-theory-variance.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-theory-remainder"
    input: estimates=f"{RESULTS}/theory.pickle"
    output: **figure("extra-theory-remainder")
    params: draw(theorems.remainder, "The Bahadur remainder and its bounds", topic="theory")
    log: f"{LOGS}/extra-theory-remainder.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-theory-uniformity"
    input: estimates=f"{RESULTS}/theory.pickle"
    output: **figure("extra-theory-uniformity")
    params: draw(theorems.uniformity, "Is the limit reached at every gap?", topic="theory")
    log: f"{LOGS}/extra-theory-uniformity.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-theory-equal-arms"
    input: estimates=f"{RESULTS}/theory.pickle"
    output: **figure("extra-theory-equal-arms")
    params:
        draw(theorems.equal_arms, "Classical ε-greedy between equal arms", topic="theory", level=SETTINGS.level),
    log: f"{LOGS}/extra-theory-equal-arms.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-theory-claims"
    input: estimates=f"{RESULTS}/theory.pickle"
    output: **table("extra-theory-claims")
    params:
        draw(theorems.theory_claims, "The theorems, judged", topic="theory", show_published=SETTINGS.show_published),
    log: f"{LOGS}/extra-theory-claims.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-theory-errata"
    input: errata=f"{SHARED}/errata.pickle"
    output: **table("extra-theory-errata")
    params:
        draw(
            theorems.errata_table,
            "Errors in the paper's formulas",
            topic="errata",
            standard_errors=SETTINGS.scorecard.standard_errors,
            show_published=SETTINGS.show_published,
        ),
    log: f"{LOGS}/extra-theory-errata.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-recovery-misfit"
    input: misfits=f"{RESULTS}/recovery.pickle"
    output: **figure("extra-recovery-misfit")
    params: draw(recovery.misfit, "Which settings fit the tables", topic="recovery")
    log: f"{LOGS}/extra-recovery-misfit.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-recovery-ranges"
    input:
        misfits=f"{RESULTS}/recovery.pickle",
        claims=f"{RESULTS}/recovery-claims.pickle",
    output: **table("extra-recovery-ranges")
    params: draw(recovery.recovered_ranges, "The range of each setting", topic="recovery")
    log: f"{LOGS}/extra-recovery-ranges.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-recovery-claims"
    input:
        misfits=f"{RESULTS}/recovery.pickle",
        claims=f"{RESULTS}/recovery-claims.pickle",
    output: **table("extra-recovery-claims")
    params: draw(recovery.recovered_claims, "The claims in that range", topic="recovery")
    log: f"{LOGS}/extra-recovery-claims.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-first-version-table"
    input: summary=f"{RESULTS}/first-version-judged.pickle"
    output: **table("extra-first-version-table")
    params:
        draw(
            tables.first_version_table,
            "The first version's table, with nothing fitted to it",
            topic="first-version",
        ),
    log: f"{LOGS}/extra-first-version-table.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-undercoverage-figure"
    input:
        found=f"{RESULTS}/undercoverage.pickle",
        published=f"{RESULTS}/published-simulations.pickle",
    output: **figure("extra-undercoverage-figure")
    params: draw(undercoverage.undercoverage_figure, "Coverage by formula", topic="undercoverage")
    log: f"{LOGS}/extra-undercoverage-figure.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-undercoverage-parts"
    input:
        found=f"{RESULTS}/undercoverage.pickle",
        published=f"{RESULTS}/published-simulations.pickle",
    output: **table("extra-undercoverage-parts")
    params: draw(undercoverage.parts_table, "The start, η and a burn-in", topic="undercoverage")
    log: f"{LOGS}/extra-undercoverage-parts.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-coverage-figure"
    input:
        linear=f"{RESULTS}/linear.pickle",
        quantile=f"{RESULTS}/quantile.pickle",
    output: **figure("extra-coverage-figure")
    params:
        draw(
            burn_in.coverage_figure,
            "Coverage without and with a burn-in, for centred features",
            topic="burn-in",
            targets=SETTINGS.extras.targets,
        ),
    log: f"{LOGS}/extra-coverage-figure.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-coverage"
    input:
        linear=f"{RESULTS}/linear.pickle",
        quantile=f"{RESULTS}/quantile.pickle",
    output: **table("extra-coverage")
    params:
        draw(
            burn_in.comparison_table,
            "The paper's intervals beside ours",
            topic="burn-in",
            targets=SETTINGS.extras.targets,
        ),
    log: f"{LOGS}/extra-coverage.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-policies"
    input: sweep=f"{RESULTS}/policies.pickle"
    output: **figure("extra-policies")
    params:
        draw(
            burn_in.policies,
            "Coverage under Thompson sampling and decaying ε",
            topic="burn-in",
            targets=SETTINGS.extras.targets,
        ),
    log: f"{LOGS}/extra-policies.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-exploration"
    input:
        sweep=f"{RESULTS}/policies.pickle",
        paths=f"{RESULTS}/policies-paths.pickle",
        closed_form=f"{RESULTS}/closed-form.pickle",
    output: **figure("extra-exploration")
    params:
        draw(burn_in.exploration, "Regret and interval length against the rate of exploration", topic="burn-in"),
    log: f"{LOGS}/extra-exploration.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-uncentred-figure"
    input: table=f"{RESULTS}/uncentred.pickle"
    output: **figure("extra-uncentred-figure")
    params:
        draw(
            uncentred.coverage_against_mean,
            "Coverage against the features' mean",
            topic="uncentred",
            level=SETTINGS.level,
        ),
    log: f"{LOGS}/extra-uncentred-figure.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-uncentred-controls"
    input: table=f"{RESULTS}/uncentred.pickle"
    output: **table("extra-uncentred-controls")
    params:
        draw(
            uncentred.controls_table,
            "What changes the coverage with uncentred features",
            topic="uncentred",
            level=SETTINGS.level,
        ),
    log: f"{LOGS}/extra-uncentred-controls.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-uncentred-fit"
    input: logs=f"{RESULTS}/uncentred-logs.pickle"
    output: **table("extra-uncentred-fit")
    params:
        draw(
            uncentred.fit_table,
            "The package's own fit with uncentred features",
            topic="uncentred",
            level=SETTINGS.level,
        ),
    log: f"{LOGS}/extra-uncentred-fit.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-remainder-figure"
    input:
        linear=f"{RESULTS}/remainder-linear.pickle",
        quantile=f"{RESULTS}/remainder-quantile.pickle",
        small_gap=f"{RESULTS}/remainder-small-gap.pickle",
    output: **figure("extra-remainder-figure")
    params:
        draw(
            remainder.readings_figure,
            "Figure B.11 under each reading",
            topic="remainder",
            errors=SETTINGS.scorecard.standard_errors,
            show_published=SETTINGS.show_published,
        ),
    log: f"{LOGS}/extra-remainder-figure.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-remainder-table"
    input:
        linear=f"{RESULTS}/remainder-linear.pickle",
        quantile=f"{RESULTS}/remainder-quantile.pickle",
        small_gap=f"{RESULTS}/remainder-small-gap.pickle",
    output: **table("extra-remainder-table")
    params:
        draw(
            remainder.readings_table,
            "Each reading's slope and level",
            topic="remainder",
            errors=SETTINGS.scorecard.standard_errors,
            show_published=SETTINGS.show_published,
        ),
    log: f"{LOGS}/extra-remainder-table.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-live-figure"
    input: coverage=f"{RESULTS}/live.pickle"
    output: **figure("extra-live-figure")
    params:
        draw(live.live_figure, "Coverage of each method on a bandit's own log", topic="live", level=SETTINGS.level),
    log: f"{LOGS}/extra-live-figure.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-live-coverage"
    input: coverage=f"{RESULTS}/live.pickle"
    output: **table("extra-live-coverage")
    params:
        draw(live.live_table, "Coverage and warnings on a bandit's own log", topic="live", level=SETTINGS.level),
    log: f"{LOGS}/extra-live-coverage.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-live-clicks"
    input: coverage=f"{RESULTS}/live-clicks.pickle"
    output: **table("extra-live-clicks")
    params:
        draw(
            live.clicks_table,
            "Synthetic clicks: a live fit that explores little",
            topic="live",
            level=SETTINGS.level,
        ),
    log: f"{LOGS}/extra-live-clicks.log"
    run: execute(params, input, output, log)


rule:
    name: "extra-live-starved"
    input: coverage=f"{RESULTS}/live-starved.pickle"
    output: **table("extra-live-starved")
    params:
        draw(live.starved_table, "The values of arms that are seldom played", topic="live", level=SETTINGS.level),
    log: f"{LOGS}/extra-live-starved.log"
    run: execute(params, input, output, log)


for name, entry in DECLARED.items():

    rule:
        name: f"study-{name}"
        input: frame=f"{RESULTS}/study-{name}.pickle"
        output: **exhibit(f"study-{name}", "png", "pdf", "md", "tex", "csv")
        params:
            draw(
                declared.study_exhibits,
                entry.title,
                topic="declared",
                entry=f"studies.{name}",
                study=STUDIES[f"study-{name}"],
                written=entry.written,
                caption=entry.caption,
            ),
        log: f"{LOGS}/study-{name}.log"
        run: execute(params, input, output, log)


# The article's figures of two studies. They are left out if the config changes or removes their study.
if SETTINGS.variant.keeps("studies", "step-size"):

    rule:
        name: "extra-step-size"
        input: frame=f"{RESULTS}/study-step-size.pickle"
        output: **figure("extra-step-size")
        params:
            draw(repair.against_step_size, "Coverage against η·λ", topic="repair", study=STUDIES["study-step-size"]),
        log: f"{LOGS}/extra-step-size.log"
        run: execute(params, input, output, log)


if SETTINGS.variant.keeps("studies", "repair"):

    rule:
        name: "extra-repair"
        input: frame=f"{RESULTS}/study-repair.pickle"
        output: **figure("extra-repair")
        params:
            draw(repair.repaired, "One-step and Newton after a burn-in", topic="repair", study=STUDIES["study-repair"]),
        log: f"{LOGS}/extra-repair.log"
        run: execute(params, input, output, log)


for name in ("B5", "B6"):

    rule:
        name: f"log-yahoo-{name}-forest"
        input: analysis=f"{SHARED}/log-yahoo-{name}.pickle"
        output: **figure(f"log-yahoo-{name}-forest")
        params: draw(logs.forest, f"{CLICK_LOG} of Table B.{name[1]}: SGD beside the offline fit", topic="yahoo")
        log: f"{LOGS}/log-yahoo-{name}-forest.log"
        run: execute(params, input, output, log)


for name in SETTINGS.logs:

    rule:
        name: f"log-{name}-table"
        input: analysis=f"{SHARED}/log-{name}.pickle"
        output: **table(f"log-{name}-table")
        params: draw(logs.log_table, f"The log named “{name}”: coefficients", topic="logs", entry=f"logs.{name}")
        log: f"{LOGS}/log-{name}-table.log"
        run: execute(params, input, output, log)

    rule:
        name: f"log-{name}-forest"
        input: analysis=f"{SHARED}/log-{name}.pickle"
        output: **figure(f"log-{name}-forest")
        params:
            draw(
                logs.forest,
                f"The log named “{name}”: SGD beside the offline fit",
                topic="logs",
                entry=f"logs.{name}",
            ),
        log: f"{LOGS}/log-{name}-forest.log"
        run: execute(params, input, output, log)
