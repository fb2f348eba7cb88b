"""The paper's statements on the limit that need the early steps left out, or more than one ε."""

import math

from banditsgd.replication.paper.thresholds import COVERAGE_SHORTFALL
from banditsgd.replication.pipeline.claims import Claim, largest, listed
from banditsgd.replication.pipeline.findings import Finding
from banditsgd.replication.pipeline.summary_types import Coverage, both_arms


def exact_in_the_limit(linear: Coverage) -> Finding:
    """Judge Corollary 3.5. The early steps have no part in a limit, so a burn-in comes nearer to it."""
    time = linear.judged_at[-1]
    rows = linear.rows[(linear.rows.measure == "burn_in_plugin_coverage") & (linear.rows.t == time)]
    cases = both_arms(rows, ["study", "model", "weight"])
    where = "Section 3.3, Proposition 3.4 and Corollary 3.5, with Theorem 3.1 and Corollaries 4.1 and 4.8"
    return Claim("coverage_in_the_limit", "the plug-in interval's coverage tends to its level", where).below(
        COVERAGE_SHORTFALL,
        f"After a burn-in, the largest distance of a coverage from {linear.level:g} at t = {time:,}",
        largest((cases.value - linear.level).abs(), cases.mcse),
        f"The {len(cases)} combinations of policy, model and weight in Tables B.1-B.3 cover "
        f"{cases.value.min():.3f} to {cases.value.max():.3f}. The burn-in does not change the limit.",
    )


def variance_as_epsilon_falls(policies: Coverage) -> Finding:
    """Show how much each weight's variance grows from the largest ε simulated to the least."""
    rows = policies.rows.query("study == 'exploring' and measure == 'burn_in_plugin_length_median'")
    lengths = both_arms(rows, ["epsilon", "weight"]).set_index(["epsilon", "weight"])
    least, most = rows.epsilon.min(), rows.epsilon.max()
    growth = (lengths.value[least] / lengths.value[most]) ** 2
    error = 2 * growth["ipw"] * math.hypot(*(lengths.mcse / lengths.value)[:, "ipw"][[least, most]])
    words = "IPW's variance grows as 1/ε, while vanilla's and sqrt-IPW's stay bounded"
    return Claim("variance_against_epsilon", words, "Sections 1 and 4.1, Remark 4.5").illustrated(
        f"As ε falls from {most:g} to {least:g}, the factor by which IPW's squared median length grows",
        (growth["ipw"], error),
        f"The three factors ({listed(growth.to_dict())}) follow from g(γ), which is counted as a claim.",
    )
