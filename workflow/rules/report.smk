"""Groups of exhibits, the scorecard, the run's record, the article and its supplement, and CI's two checks."""

from banditsgd.replication.draw.overview import overview
from banditsgd.replication.judge.scorecard import require_explained, write_scorecard
from banditsgd.replication.report import article, record, supplement, verify

SHOWN = [files["shown"] for files in EXHIBITS.values()]  # of every exhibit in draw.smk and draw_extras.smk
CSV_FILES = [files["csv"] for files in EXHIBITS.values()]
# The exhibits that the article shows or takes numbers from.
QUOTED = (
    *("overview", "fig-1", "fig-3", "fig-I1", "table-B1", "table-B5", "table-B6", "study-intervals"),
    *("extra-coverage", "extra-first-version-table", "extra-recovery-misfit", "extra-theory-equal-arms"),
    *("extra-theory-errata", "extra-uncentred-controls", "extra-undercoverage-figure", "extra-step-size"),
    *("extra-remainder-figure", "extra-remainder-formula", "extra-repair", "study-weights"),
)


report: "../report/workflow.rst"


# The targets that stand for several exhibits.


rule replication:
    """The paper's own exhibits, and nothing of ours."""
    localrule: True
    input: files_of("fig-", "table-")


for name in ("theory", "recovery", "first-version", "undercoverage", "uncentred", "live"):

    rule:
        name: f"extra-{name}"
        localrule: True
        input: files_of(f"extra-{name}-")


rule:
    name: "extra-remainder"
    localrule: True
    input: files_of("extra-remainder-figure", "extra-remainder-table")


rule scorecard:
    input:
        published=f"{RESULTS}/published-simulations.pickle",
        published_yahoo=f"{RESULTS}/published-yahoo.pickle",
        linear=f"{RESULTS}/linear.pickle",
        linear_samples=f"{RESULTS}/linear-samples.pickle",
        linear_paths=f"{RESULTS}/linear-paths.pickle",
        linear_weights=f"{RESULTS}/linear-weights.pickle",
        sweep=f"{RESULTS}/sweep.pickle",
        quantile=f"{RESULTS}/quantile.pickle",
        remainder=f"{RESULTS}/remainder.pickle",
        theory=f"{RESULTS}/theory.pickle",
        policies=f"{RESULTS}/policies.pickle",
        errata=f"{SHARED}/errata.pickle",
        timing=f"{SHARED}/timing.pickle",
        yahoo_b5=f"{SHARED}/log-yahoo-B5.pickle",
        yahoo_b6=f"{SHARED}/log-yahoo-B6.pickle",
    output:
        f"{RESULTS}/scorecard.pickle",
        csv=report(f"{FIGURES}/scorecard.csv", caption="../report/scorecard.rst", category="Scorecard"),
        md=f"{FIGURES}/scorecard.md",
    params: call(write_scorecard, settings=SETTINGS)
    log: f"{LOGS}/scorecard.log"
    run: execute(params, input, output, log)


rule overview:
    input: card=f"{RESULTS}/scorecard.pickle"
    output: **figure("overview")
    params: draw(overview, "Standardised residuals of the published cells")
    log: f"{LOGS}/overview.log"
    run: execute(params, input, output, log)


rule article:
    input:
        f"{FIGURES}/scorecard.csv",
        [path for target in QUOTED for path in EXHIBITS.get(target, {}).values()],
        template=given(supplement.TEMPLATES / "article.typ"),
    output:
        f"{RESULTS}/article.pickle",
        pdf=f"{FIGURES}/article.pdf",
    params: call(article.write_article, settings=SETTINGS)
    log: f"{LOGS}/article.log"
    run: execute(params, input, output, log)


rule record:
    input: results=[*SHOWN, EXHIBITS["overview"]["shown"]]
    output:
        f"{RESULTS}/record.pickle",
        path=f"{FIGURES}/record.json",
    params: call(record.write_record, settings=SETTINGS, checkout=os.path.relpath(CHECKOUT))
    log: f"{LOGS}/record.log"
    run: execute(params, input, output, log)


rule provenance:
    input: exhibits=SHOWN
    output:
        f"{RESULTS}/provenance.pickle",
        csv=f"{FIGURES}/exhibits.csv",
        md=f"{FIGURES}/exhibits.md",
    params: call(record.write_provenance, settings=SETTINGS)
    log: f"{LOGS}/provenance.log"
    run: execute(params, input, output, log)


rule report:
    """The supplement, index.html."""
    input:
        [given(path) for path in sorted(supplement.TEMPLATES.glob("*ml"))],
        card=f"{RESULTS}/scorecard.pickle",
        record=f"{RESULTS}/record.pickle",
        origins=f"{RESULTS}/provenance.pickle",
        residuals=EXHIBITS["overview"]["shown"],
        exhibits=SHOWN,
    output:
        f"{RESULTS}/report.pickle",
        path=f"{FIGURES}/index.html",
    params: call(supplement.write_supplement, settings=SETTINGS)
    log: f"{LOGS}/report.log"
    run: execute(params, input, output, log)


rule compare_runs:
    """This run against the committed one. Every full run makes the comparison, and `verify` fails with it."""
    input:
        files=[*CSV_FILES, f"{FIGURES}/scorecard.csv"],
        reference=given(CHECKOUT / "config/reference-run.json"),
        card=f"{RESULTS}/scorecard.pickle",
    output:
        f"{RESULTS}/verification.pickle",
        path=f"{RESULTS}/verification.json",
    params: call(verify.write_verification, settings=SETTINGS)
    log: f"{LOGS}/compare_runs.log"
    run: execute(params, input, output, log)


rule verify:
    """Fail unless this run's tables and claims agree with the committed run's, and name what differs."""
    input:
        found=f"{RESULTS}/verification.pickle",
        path=f"{RESULTS}/verification.json",
    params: call(verify.require_verified)
    log: f"{LOGS}/verify.log"
    localrule: True
    run: execute(params, input, output, log)


EVERYTHING = [
    *files_of(""),
    *(f"{FIGURES}/{name}" for name in ("scorecard.md", "article.pdf", "index.html")),
    f"{RESULTS}/verification.json",
]


rule check:
    """Fail on a disagreement that the config does not explain. It waits until everything is made."""
    input:
        EVERYTHING,
        card=f"{RESULTS}/scorecard.pickle",
    params: call(require_explained)
    log: f"{LOGS}/check.log"
    localrule: True
    run: execute(params, input, output, log)
