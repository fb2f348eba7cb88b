"""The value of each group (an arm or a target policy), and whether it has enough data for an interval."""

from collections.abc import Iterator

import numpy as np

from banditsgd.data.columns import label_text
from banditsgd.effects.log_summary import LogSummary
from banditsgd.effects.margins import FEWEST_ROWS, reportable
from banditsgd.effects.values import Values, clustered, effective_clusters, group_values
from banditsgd.learning.log_sums import LogSums, StratumSums
from banditsgd.learning.reward_model import UNLOGGED_ARM
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import quadratic
from banditsgd.support.diagnostics import Diagnostic, Kind, Wording

_STEADY_ROWS = 30  # with fewer, the normal approximation is rough
_MOST_LENGTHENING = 1.5  # of an interval by the features, which should only shorten it
_FEWEST_CLUSTERS = 6
_FEWEST_DEGREES = 2
_LOW_EFFICIENCY = 0.1  # effective rows for each row, below which an arm's weights are too uneven
_ADAPTIVE = Wording("compare --chances PREFIX --weight adaptive", "compare(chances=, weight='adaptive')")
_TRY_ADAPTIVE = ". Its probability fell near zero: for an arm that a bandit rarely plays, use {adaptive}"


def _unlogged_arms(log: LogSummary) -> list[str]:
    """List the arms that the target policy picks and no row has."""
    return sorted(set(log.target_arms) - set(map(label_text, log.arms)))


def _members(log: LogSummary) -> Array:
    """Return the factor on each stratum's weights in each group, as (groups, strata). It is 0 outside."""
    sums = log.sums
    members = np.repeat(np.eye(len(log.arms)), sums.strata_per_arm, axis=1)
    if log.target is None:
        return members
    # Without propensities, an arm's probability is its share of the rows.
    rows = sums.arm_sums().plain[:, 0, 0]
    on_target = np.outer(np.ones(len(rows)) if sums.has_propensities else 1 / np.maximum(rows, 1), [0, 1])
    return np.vstack([members, on_target.ravel() * (not _unlogged_arms(log))])


def _weighted_values(sums: LogSums, members: Array, with_features: bool = True) -> Values:
    """Estimate each group's value with the weights 1/p or, for a stochastic policy, π/p."""
    strata = sums.stratum_sums()
    if (excess := sums.strata.rule_moments[1::2]).any():
        # The policy's strata hold Σπw², where its variance needs Σπ²w². Extra strata subtract the excess.
        extra = (0 * excess, 0 * excess, -excess)
        strata = StratumSums(*(np.concatenate(pair) for pair in zip(strata, extra, strict=True)))
        members = np.hstack([members, np.outer(np.eye(len(members))[-1], members[-1, 1::2])])
    if not with_features:
        strata = StratumSums(*(moments[:, [0, -1]][..., [0, -1]] for moments in strata))
    values = group_values(strata, members)
    return values._replace(value=values.value + sums.origin[-1])


class Groups:
    """The arms, and then any target policy.

    `values` has a variance of NaN for a group that gets no interval. `degrees` has each group's degrees of
    freedom for Student's t, or is None for the normal distribution.
    """

    def __init__(self, log: LogSummary, is_anytime: bool):
        sums, strata, members = log.sums, log.sums.strata, _members(log)
        self._log, self._is_anytime = log, is_anytime
        self.names = [*log.arms, *([] if log.target is None else [log.target])]
        inside, is_rule = members > 0, np.arange(len(members)) >= len(log.arms)
        plain = np.tensordot(inside, sums.stratum_sums().plain, 1)
        self.rows = (plain[:, 0, 0] + is_rule * (inside @ strata.rule_rows)).round()
        self._not_zero = (inside @ strata.not_zero + is_rule * (inside @ strata.rule_not_zero)).round()
        self._rarer_outcomes = (
            np.minimum(self._not_zero, self.rows - self._not_zero) if sums.is_rate else None
        )
        highest = np.where(inside, strata.max_reward, -np.inf).max(axis=1)
        is_constant = highest == np.where(inside, strata.min_reward, np.inf).min(axis=1)
        self._has_one_reward = is_constant & (not sums.is_rate)

        values = _weighted_values(sums, members)
        is_exact = quadratic(values.residual, plain) <= 1e-12 * plain[:, -1, -1]
        self._is_predicted = is_exact & ~is_constant & values.adjusted
        self._lengthening = np.ones(len(members))
        if sums.columns and not log.adaptive:
            with np.errstate(all="ignore"):
                ratio = values.variance / _weighted_values(sums, members, with_features=False).variance
            self._lengthening = np.where(is_constant, 1.0, np.sqrt(ratio))
        self._has_uneven_weights = ~is_rule & self._uneven_weights(inside, values.rows)

        self.degrees: Array | None = None
        self.clusters, self._has_few_clusters = 0, np.zeros(len(members), dtype=bool)
        is_refused = self._has_one_reward | self._is_predicted
        if sums.clusters:
            values, self.degrees = self._clustered(values, *sums.clusters.filled())
            is_refused |= (self.degrees < _FEWEST_DEGREES) | (self.clusters < _FEWEST_CLUSTERS)
        elif log.adaptive:
            adaptive = log.adaptive._asdict()
            self.degrees = adaptive.pop("degrees")
            values = values._replace(shortfall=0 * values.shortfall, **adaptive)
            is_refused |= values.rows - 1 < _FEWEST_DEGREES
        if self.degrees is not None:
            self.degrees = np.maximum(self.degrees, 1.0)
        if log.eligibility and not log.eligibility.has_common_rows:
            is_refused[:] = True
        values = reportable(
            values, self._rarer_outcomes, is_anytime, FEWEST_ROWS if self.degrees is None else 0
        )
        covariance = np.where(is_refused | is_refused[:, None], np.nan, values.covariance)
        self.values = values._replace(covariance=covariance)

    def _uneven_weights(self, inside: Array, effective_rows: Array) -> Array:
        """Mark the groups in which a few rows of small propensity outweigh the others."""
        strata = self._log.sums.strata
        if self._log.adaptive or not self._log.sums.has_propensities:
            return np.zeros(len(inside), dtype=bool)
        least = np.where(inside, strata.min_propensity, np.inf).min(axis=1)
        has_fallen = np.where(inside, strata.max_propensity, 0.0).max(axis=1) > 4 * least
        return has_fallen & (effective_rows < np.maximum(_STEADY_ROWS - 0.5, _LOW_EFFICIENCY * self.rows))

    def _clustered(self, values: Values, plain: Array, weighted: Array) -> tuple[Values, Array]:
        """Switch to the cluster-robust covariance and effective clusters, and return degrees of freedom."""
        sums, self.clusters = self._log.sums, plain.shape[1]
        effective = effective_clusters(values, weighted)
        enough = FEWEST_ROWS / 2 if sums.is_rate else FEWEST_ROWS - 1e-6
        self._has_few_clusters = (effective < enough) | (self.clusters < FEWEST_ROWS)
        covariance, degrees = clustered(
            values, sums.stratum_sums().weighted, plain, weighted, self._has_few_clusters
        )
        return values._replace(covariance=covariance, rows=effective), degrees

    def diagnostics(self) -> Iterator[Diagnostic]:
        """Say why a group has no interval, or one that may be too short."""
        log, unit = self._log, "cluster" if self.clusters else "row"
        if log.eligibility and not log.eligibility.has_common_rows:
            return
        for group, name in enumerate(self.names):
            if found := self._limitation(group):
                kind, template = found
                rows, is_arm = round(self.values.rows[group]), group < len(log.arms)
                yield Diagnostic(
                    kind,
                    template.replace("{who}", "arm {arm!r}" if is_arm else "the target policy {rule!r}"),
                    **{"arm" if is_arm else "rule": name},
                    size=f"{rows:,} {unit if rows == 1 else unit + 's'}",
                    degrees=None if self.degrees is None else self.degrees[group],
                    not_zero=self._not_zero[group],
                    lengthening=self._lengthening[group],
                    unlogged=next(iter(_unlogged_arms(log)), None) if not is_arm else None,
                    adaptive=_ADAPTIVE,
                )

    def _limitation(self, group: int) -> tuple[Kind, str] | None:
        """Find the first thing that limits a group's interval, as a kind and a template for its message."""
        log, effective = self._log, self.values.rows[group]
        rests_on = "{who} has an effective sample size of {size}"
        advice = _TRY_ADAPTIVE if self._has_uneven_weights[group] else ""
        if group == len(log.arms) and (unlogged := _unlogged_arms(log)):
            if unlogged == [UNLOGGED_ARM]:
                return Kind.NO_INTERVAL, (
                    "the probabilities of {who} sum to less than 1 over the logged arms, so it has no "
                    "estimate. It may choose an arm that is not in the log"
                )
            return (
                Kind.NO_INTERVAL,
                "{who} chooses {unlogged!r}, which is not in the log, so it has no estimate",
            )
        if not self.rows[group]:
            return Kind.NO_INTERVAL, "{who} has no rows, so it has no estimate"
        if (
            self._is_anytime
            and self._rarer_outcomes is not None
            and self._rarer_outcomes[group] < FEWEST_ROWS
        ):
            wait = f"needs {FEWEST_ROWS} rows of each outcome for an anytime-valid interval"
            return Kind.NO_INTERVAL, "{who} " + wait
        if self._has_one_reward[group] and self.rows[group] >= FEWEST_ROWS:
            return Kind.NO_INTERVAL, "{who} has a constant reward, so it has no interval"
        if self._is_predicted[group]:
            return (
                Kind.NO_INTERVAL,
                "the features predict the reward of {who} perfectly, so it has no interval",
            )
        if np.isnan(self.values.variance[group]):
            return Kind.NO_INTERVAL, rests_on + ": too few for an interval" + advice
        if self._has_few_clusters[group]:
            return (
                Kind.SMALL_SAMPLE,
                rests_on + ", so its interval is wide and approximate, with {degrees:.0f} degrees of freedom",
            )
        # Adaptive weights come with Student's t, and a rate with Wilson's interval, which allow for few rows.
        steady = FEWEST_ROWS if log.adaptive else _STEADY_ROWS
        if effective < steady - 0.5 and (self.clusters or advice or not log.sums.is_rate):
            return Kind.SMALL_SAMPLE, rests_on + ", so its interval may be too short" + advice
        if not log.sums.is_rate and self._not_zero[group] < min(_STEADY_ROWS, self.rows[group] / 2):
            return Kind.SMALL_SAMPLE, (
                "{who} has only {not_zero:.0f} nonzero rewards, so its interval may be too short"
            )
        if self._lengthening[group] > _MOST_LENGTHENING:
            return Kind.NOTE, (
                "the features make the interval of {who} {lengthening:,.1f} times as long as it is without "
                "them. Check the features for outliers, or omit them"
            )
        return (Kind.NOTE, rests_on + ", so its interval is long" + advice) if advice else None
