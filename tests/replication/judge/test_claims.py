"""No claim holds by construction: for each, a mutation of the kernel flips the verdict.

The wrong kernel is simulated by changing what the real one is asked for, and the records are then judged as
if the right plan had made them. The horizons are the paper's, with few replications.
"""

import math
from dataclasses import replace
from functools import cache
from itertools import chain

import numpy as np
import pandas as pd
import pytest
import small_run
from checkout import ROOT, SMOKE, plan, settings

from banditsgd.method.policies import EpsilonGreedy, ModifiedEpsilonGreedy
from banditsgd.replication.aggregate.remainder import Line
from banditsgd.replication.judge import claims
from banditsgd.replication.judge.claims import figure_b11
from banditsgd.replication.judge.findings import Claim, largest
from banditsgd.replication.judge.scorecard import all_findings
from banditsgd.replication.judge.theorems import judge_errata, theorems
from banditsgd.replication.judge.yahoo import standard_errors
from banditsgd.replication.replay.logs import Clicks, analyse_yahoo
from banditsgd.replication.simulate.timing import REFIT, SGD
from banditsgd.simulation.runner import run_study

COUNTS = {"linear": 24, "quantile": 8, "bahadur": 8, "sweep": 8, "theory": 24, "slopes": 8}
SETTINGS, PLAN = settings(), plan(scales={"quick": {"replications": COUNTS}})
YAHOO = pd.read_csv(ROOT / "config/published-yahoo.csv")
GREEDY, MODIFIED = EpsilonGreedy(SETTINGS.epsilon), ModifiedEpsilonGreedy(SETTINGS.epsilon)


def each_cell(change):
    """Make a kernel that runs `change(cell)` where it is asked for `cell`."""
    return lambda study, runs: run_study(replace(study, cells=tuple(map(change, study.cells))), runs)


def policies(swaps):
    return each_cell(lambda cell: replace(cell, policy=swaps.get(cell.rule, cell.policy)))


def slight_bias(study, runs):
    return [one | {"path": one["path"] + 0.001} if "path" in one else one for one in run_study(study, runs)]


def average_of_the_whole_path(study, runs):
    """Forget the burn-in in θ̄, but not in the standard errors."""
    chunk = run_study(replace(study, records={"whole_error": ()}), runs)
    return [records | {"error": records["whole_error"]} for records in chunk]


no_weights = each_cell(lambda cell: replace(cell, weight="vanilla"))
shifted_power = each_cell(lambda cell: replace(cell, weight=cell.weight - 0.5))
start_at_truth = each_cell(lambda cell: replace(cell, start_variance=0))
short_steps_when_modified = each_cell(lambda cell: replace(cell, eta=0.25) if cell.rule == MODIFIED else cell)
greedy_play = each_cell(lambda cell: replace(cell, policy=GREEDY))
uniform_play = each_cell(lambda cell: replace(cell, policy=EpsilonGreedy(1.0)))
epsilon_never_falls = uniform_play  # the schedule starts at ε = 1
no_tie_rule = policies({MODIFIED: GREEDY})
tie_rule_reversed = policies({MODIFIED: GREEDY, GREEDY: MODIFIED})
tie_rule_always = policies({EpsilonGreedy(0.2): ModifiedEpsilonGreedy(0.2)})
# These faults land nearer their thresholds, and need more replications.
MORE = {("linear", start_at_truth): 240, ("uncentred-ties", tie_rule_always): 160}

# Each claim's key, its summary, the experiment that goes wrong, and how.
FAULTS = [
    ("ipw_spread", "linear-samples", "linear", no_weights),
    ("ipw_normality", "linear-samples", "linear", no_weights),
    ("approach_to_normal", "linear-paths", "linear", slight_bias),
    ("ipw_wider", "linear-weights", "linear", no_weights),
    ("ipw_wider_equal_arms", "linear-weights", "linear", start_at_truth),
    ("comparable_equal_arms", "linear-weights", "linear", no_tie_rule),
    ("close_coverage", "sweep", "sweep", short_steps_when_modified),
    ("shorter_intervals", "sweep", "sweep", tie_rule_reversed),
    ("variance_formula", "theory", "weights", shifted_power),
    ("vanilla_optimal", "theory", "weights", shifted_power),
    ("exponential_uniform", "theory", "gaps", greedy_play),
    ("classical_equal_arms", "theory", "uncentred-ties", tie_rule_always),
    ("coverage_in_the_limit", "linear", "linear", average_of_the_whole_path),
    ("limit_decaying_epsilon", "theory", "other-policies", epsilon_never_falls),
    ("limit_thompson", "theory", "other-policies", uniform_play),
    ("limit_quantile_exponential", "theory", "quantile-exponential", no_weights),
    ("adaptivity_slows_remainder", "theory", "slopes", uniform_play),
]


# The claims on each summary.
JUDGES = {
    "linear-samples": claims.figure_1,
    "linear-paths": lambda found: [claims.figure_4(found, SETTINGS.steps.transition)],
    "linear-weights": claims.tables_b1_and_b2,
    "linear": lambda found: [claims.exact_in_the_limit(found)],
    "sweep": lambda found: [
        claims.close_coverage(found, SETTINGS.heatmap_gaps.near, 1, SETTINGS.scorecard.close_coverage),
        claims.shorter_intervals(found, SETTINGS.heatmap_gaps.near),
    ],
    "theory": theorems,
}


@cache
def faulty_run(name, kernel):
    study = PLAN.studies[name]
    study = replace(study, replications=MORE.get((name, kernel), study.replications))
    return study, [kernel(study, range(study.replications))]


def judged(claim, source, faulty, kernel):
    study, chunks = faulty_run(faulty, kernel)
    if source == "theory":  # the runs that are not at fault need only exist
        studies = small_run.STUDIES | {faulty: study}
        made = small_run.call(small_run.job_of(source), studies=studies, **{faulty.replace("-", "_"): chunks})
    else:
        made = small_run.call(small_run.job_of(source, PLAN), study=study, chunks=chunks)
    (found,) = (finding for finding in JUDGES[source](made) if finding.key == claim)
    return found


@pytest.mark.parametrize(("claim", "source", "faulty", "kernel"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_a_mutation_makes_the_claim_differ(claim, source, faulty, kernel):
    assert judged(claim, source, faulty, kernel).verdict == "differs"


def test_intervals_that_are_too_wide_do_not_undercover():
    def wider(study, runs):
        return [records | {"plugin_se": 2 * records["plugin_se"]} for records in run_study(study, runs)]

    assert judged("undercoverage", "linear-weights", "linear", wider).verdict == "differs"


def test_figure_b11s_slope_agrees_only_near_the_published_one_and_with_little_noise():
    remainder = small_run.source("remainder")
    verdicts = [
        next(figure_b11(replace(remainder, fits={"random_vanilla": Line(slope, 0, mcse)}), 4)).verdict
        for slope, mcse in ((-0.19, 0.005), (-0.28, 0.005), (-0.28, 0.05), (math.inf, math.inf))
    ]
    assert verdicts == ["agrees", "differs", "too noisy", "differs"]


def replayed(epsilon, synthetic=False):
    random = np.random.default_rng(0)
    arm, x = random.integers(2, size=6000), random.normal(size=6000)
    click = 1 * (random.random(6000) < 1 / (1 + np.exp(x * (1 - 2 * arm))))
    clicks = Clicks(pd.DataFrame({"arm": arm, "click": click, "x": x}), "")
    return replace(
        analyse_yahoo(clicks, epsilon, 2.5, 0, 0.95, None), why_not_judged="Synthetic." * synthetic
    )


def test_the_claim_on_the_click_log_fails_where_the_policy_only_explores():
    assert [standard_errors(YAHOO, replayed(epsilon)).verdict for epsilon in (0.1, 1.0)] == [
        "agrees",
        "differs",
    ]


def test_a_synthetic_click_log_judges_nothing_but_the_published_exception_is_named():
    found = standard_errors(YAHOO, replayed(0.1, synthetic=True))
    assert (found.verdict, math.isnan(found.ours)) == ("not checked", True)
    assert (
        "14 of 20 coefficients, and IPW's are the smallest for all of arm 1's in Table B.5" in found.evidence
    )


def test_every_counted_claim_is_tested_above_and_has_its_place():
    t = np.arange(1, 21) * 1000
    timing = pd.concat(
        pd.DataFrame({"method": m, "t": t, "seconds": t**k}) for m, k in {SGD: 1, REFIT: 2}.items()
    )
    given = {"timing": timing, "yahoo_b5": (log := replayed(0.1, synthetic=True)), "yahoo_b6": log}
    inputs = small_run.job_of("scorecard").named
    summaries = {
        n: given[n] if n in given else small_run.result(path)
        for n, path in inputs.items()
        if n not in ("csv", "md")
    }
    findings = list(chain(*all_findings(SMOKE, **summaries).values()))
    tested = {*(fault[0] for fault in FAULTS), "b11_random_slope", "yahoo_standard_errors"}
    counted = {finding.key: finding.verdict for finding in findings if finding.kind == "claim"}
    assert (counted.pop("figure_i1"), set(counted)) == ("not checked", tested)
    keys = [finding.key for finding in findings if finding.kind != "yahoo"]
    assert (len(set(keys)), [key for key in keys if not key.isidentifier()]) == (len(keys), [])
    worded = [finding for finding in findings if finding.kind in ("claim", "illustration", "erratum")]
    assert all(finding.section in finding.where for finding in worded)
    assert {finding.verdict for finding in worded if finding.kind == "illustration"} == {"not checked"}


def test_monte_carlo_decides_each_erratum():
    errata = small_run.source("errata")

    def outcomes(table):
        return {(found.verdict, math.isnan(found.ours)) for found in judge_errata(table, 4)}

    assert outcomes(errata) == {("differs", False)}
    assert outcomes(errata.assign(monte_carlo=errata.paper)) == {("agrees", False)}
    # Where our correction fails too, there is no value that the config could explain.
    assert outcomes(errata.assign(ours=7.0)) == {("differs", True)}


def test_noise_and_overflow_never_agree():
    claim = Claim("key", "", "Section 1")
    noisy = [(0.9, 0.06), (0.1, math.nan), (0.1, math.inf), (-1e15, 1e15)]
    assert {claim.below(1, "", found).verdict for found in noisy} == {"too noisy"}
    worst = largest(pd.Series([0.1, math.nan]), pd.Series([0.01, math.nan]))
    overflows = [worst, (math.inf, 0.0), (-math.inf, 0.0)]
    assert {side(0.5, "", found).verdict for side in (claim.below, claim.above) for found in overflows} == {
        "differs"
    }


def test_the_evidence_gives_the_value_and_the_threshold():
    found = Claim("key", "", "Section 1").above(1.5, "The ratio", (5.763, 0.07))
    assert found.evidence == "The ratio is 5.76 (threshold: above 1.5)."
