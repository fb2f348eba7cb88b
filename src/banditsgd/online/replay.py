"""Replay a randomised log: keep a row when the policy picks the arm that was logged (Li et al. 2011)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from banditsgd.data.columns import Place
from banditsgd.data.dropped_rows import DroppedRows
from banditsgd.data.rows import CheckedRows, Labels, Rows, take
from banditsgd.effects.log_checks import arms_follow_features
from banditsgd.effects.log_summary import summarise
from banditsgd.estimators.learner import Diverged, Learner
from banditsgd.learning.fit_settings import FitSettings
from banditsgd.learning.log_run import ArmCounts
from banditsgd.learning.reward_model import RewardModel
from banditsgd.method.arithmetic import Array
from banditsgd.method.policies import drawn_arms
from banditsgd.online.bandit_state import BanditState
from banditsgd.online.contexts import design_matrix
from banditsgd.support.diagnostics import Diagnostic, Kind, worded

_FEWEST_AHEAD, _MOST_AHEAD = 32, 8192  # rows decided at once

_ADVICE = "so the kept rows are not those that the policy would produce. Use --propensity to correct for that"
_NOT_UNIFORM = "the logged arms are not uniform ({shares}), " + _ADVICE
_FOLLOW_FEATURES = "the logged arms depend on the features, " + _ADVICE
_FEW_KEPT = "the smallest propensity is {least:g}, so only that share of the rows can be kept"
_MOST_SHARES = 12  # of the arms, in one warning


@dataclass
class ReplayTotals:
    """The rows replayed, kept and left out for a missing value, and the sums of their rewards."""

    rows: int = 0
    kept: int = 0
    left_out: int = 0
    kept_reward: float = 0.0
    logged_reward: float = 0.0

    def facts(self) -> dict[str, float]:
        """Return the counts and mean rewards that the command prints."""
        return {
            "rows_replayed": self.rows,
            "rows_kept": self.kept,
            "mean_reward": self.kept_reward / self.kept,
            "logged_mean_reward": self.logged_reward / self.rows,
        }


class _Window(NamedTuple):
    """The next rows of the log, of which the policy has yet to keep or skip each."""

    contexts: Array
    logged_arms: Array
    reward: Array
    admission: Array  # the probability that a row whose arm is picked is kept
    has_new_level: Array


class _Decision(NamedTuple):
    """Which of a window's first rows the policy kept."""

    rows: int  # how many were decided
    kept: Array  # the indices of those that were kept
    propensities: Array  # the policy's probability of the logged arm, in each kept row
    learned: int = 0  # how many of the kept rows have been learned already


def _matches(window: _Window, probabilities: Array, uniforms: Array) -> tuple[Array, Array]:
    """Mark the rows that are kept, and count the random draws used by the end of each row.

    A row uses one to draw an arm. If that is the logged arm, a second may decide whether the row is kept.
    """
    count = len(window.logged_arms)
    if (window.admission == 1).all():
        return drawn_arms(probabilities, uniforms[:count]) == window.logged_arms, np.arange(1, count + 1)
    edges = np.insert(probabilities.cumsum(axis=1), 0, 0.0, axis=1)
    edges[:, -1] = 1.0
    lows, highs = (edges[np.arange(count), window.logged_arms + side].tolist() for side in (0, 1))
    kept, used, draws, position = [], [], uniforms.tolist(), 0
    for low, high, admission in zip(lows, highs, window.admission.tolist(), strict=True):
        keep = low <= draws[position] < high
        position += 1
        if keep and admission < 1:
            keep = draws[position] < admission
            position += 1
        kept.append(keep)
        used.append(position)
    return np.array(kept), np.array(used)


def _decide_at_once(
    state: BanditState, learner: Learner, window: _Window, until_refresh: list[int]
) -> _Decision:
    """Make the choices of `_decide_in_turn` for many rows at once, and learn none of them.

    It stops at the kept row that changes what the policy sees: one with a new level, or the last of its
    arm's `until_refresh` rows. The random generator is left where a loop would have left it.
    """
    before = state.draws.generator.getstate()
    uniforms = state.draws.uniforms(len(window.logged_arms) * (1 + bool((window.admission < 1).any())))
    earlier = np.zeros(len(window.logged_arms), dtype=int)
    while True:
        probabilities = state.probabilities(learner, window.contexts, earlier)
        keep, used = _matches(window, probabilities, uniforms)
        # A policy may depend on how many rows were kept before. Each round gets more of those counts right.
        guess, earlier = earlier, keep.cumsum() - keep
        if not state.policy.follows_steps or (guess == earlier).all():
            break
    kept = np.flatnonzero(keep)
    kept_arms = window.logged_arms[kept]
    last_rows = [kept[kept_arms == arm][rows - 1 : rows] for arm, rows in enumerate(until_refresh)]
    last = int(np.concatenate([*last_rows, kept[window.has_new_level[kept]]]).min(initial=len(keep) - 1))
    state.draws.generator.setstate(before)
    state.draws.uniforms(int(used[last]))
    kept = kept[kept <= last]
    return _Decision(last + 1, kept, probabilities[kept, window.logged_arms[kept]])


def _decide_in_turn(state: BanditState, learner: Learner, window: _Window) -> _Decision:
    """Choose and learn row by row. A kept row with a new level ends the window, and is not yet learned."""
    kept, propensities, rows, learned = [], [], 0, 0
    columns = (window.logged_arms, window.reward, window.admission, window.has_new_level)
    for context, logged, reward, admission, is_new in zip(
        window.contexts, *map(np.ndarray.tolist, columns), strict=True
    ):
        arm, propensity = state.draw(learner, context)
        rows += 1
        if arm != logged or (admission < 1 and state.draws.generator.random() >= admission):
            continue
        kept.append(rows - 1)
        propensities.append(propensity)
        if is_new:
            break
        try:
            state.model.learn_one(context.tolist(), arm, reward, propensity)
        except Diverged:
            raise Diverged(rows - 1) from None
        learned += 1
    return _Decision(rows, np.array(kept, dtype=int), np.array(propensities), learned)


def _subset(checked: CheckedRows, rows: Array, propensities: Array) -> CheckedRows:
    """Take some of the checked rows, with the policy's propensities in place of the log's."""
    features = [take(values, rows) for values in checked.features]
    taken = (take(checked.arm, rows), checked.reward[rows], propensities, checked.kept[rows])
    return CheckedRows(features, *taken, DroppedRows(), checked.outcomes)


def _window(
    model: RewardModel, checked: CheckedRows, logged: Array, admission: Array, rows: slice
) -> _Window:
    """Encode a slice of the checked rows with the present columns, and mark those with a new level."""
    features, count = [take(values, rows) for values in checked.features], len(logged[rows])
    has_new_level = np.zeros(count, dtype=bool)
    for name, values in zip(model.settings.features, features, strict=True):
        if isinstance(values, Labels):
            known = model.model_columns.levels[name]
            has_new_level |= np.array([level not in known for level in values.values])[values.codes]
    contexts = design_matrix(model.model_columns, features, count)
    return _Window(contexts, logged[rows], checked.reward[rows], admission[rows], has_new_level)


def _rows_ahead(until_refresh: list[int] | None, keep_rates: Array) -> int:
    """Choose a window's length: a little past the policy's likely next refresh. It affects speed alone."""
    likely = 1.2 * (until_refresh / keep_rates).min() if until_refresh else _MOST_AHEAD
    return min(int(likely) + _FEWEST_AHEAD, _MOST_AHEAD)


def _replay_batch(state: BanditState, checked: CheckedRows, admission: Array, place: Place) -> CheckedRows:
    """Replay one batch of checked rows, a window at a time. Learn the rows that are kept, and return them."""
    model, logged, start = state.model, state.model.arm_indices(checked.arm), 0
    kept, propensities, kept_by_arm = [], [], np.ones(len(model.arms))
    while start < len(logged):
        learner = model.learner
        assert learner is not None
        until_refresh = learner.rows_until_refresh()
        ahead = _rows_ahead(until_refresh, kept_by_arm / (start + len(model.arms) ** 2))
        window = _window(model, checked, logged, admission, slice(start, start + ahead))
        try:
            if until_refresh:
                found = _decide_at_once(state, learner, window, until_refresh)
            else:
                found = _decide_in_turn(state, learner, window)
        except Diverged as error:
            raise Diverged(error.row, place(int(checked.kept[start + error.row]))) from None
        kept.append(start + found.kept)
        propensities.append(found.propensities)
        if len(found.kept) > found.learned:
            model.learn(
                _subset(checked, kept[-1][found.learned :], found.propensities[found.learned :]), place
            )
        start += found.rows
        kept_by_arm += np.bincount(logged[kept[-1]], minlength=len(model.arms))
    return _subset(checked, np.concatenate(kept), np.concatenate(propensities))


def _log_faults(logged: RewardModel, arm_counts: ArmCounts) -> list[str]:
    """Format the reasons why a log may not be fit to replay. `logged` has learned all of its rows."""
    faults, log, least = [], summarise(logged), arm_counts.least_propensity
    if least is None and arm_counts.clearly_not_uniform():
        total = sum(arm_counts.counts.values())
        shares = [f"{arm!r} {count / total:.0%}" for arm, count in arm_counts.counts.items()]
        if len(shares) > _MOST_SHARES:
            fewest, most = min(arm_counts.counts.values()), max(arm_counts.counts.values())
            shares = [f"from {fewest:,} to {most:,} rows each"]
        faults.append(Diagnostic(Kind.LOG_FAULT, _NOT_UNIFORM, shares=", ".join(shares)))
    elif least is None and arms_follow_features(log.sums):
        faults.append(Diagnostic(Kind.LOG_FAULT, _FOLLOW_FEATURES))
    elif least is not None and least * len(logged.arms) < 0.1:
        faults.append(Diagnostic(Kind.SMALL_SAMPLE, _FEW_KEPT, least=least))
    return worded([*faults, *log.faults()])


def replay(
    state: BanditState,
    batches: Iterable[Rows],
    arm_counts: ArmCounts,
    on_kept: Callable[[CheckedRows], object] = lambda rows: None,
) -> ReplayTotals:
    """Train the bandit on the rows that its policy would have produced, and pass them to `on_kept`.

    With propensities, a matching row is kept with probability (least propensity)/(its propensity), which
    makes the logged arms uniform in every context.
    """
    model, totals = state.model, ReplayTotals()
    columns = FitSettings(model.settings.features, intercept=model.settings.intercept)
    logged = RewardModel(columns, list(model.arms), fits=False)  # sums every row, for the checks of the log
    for rows in batches:
        # The weights come from the policy's propensities, so the log need have none.
        checked = model.check(rows, needs_propensity=False)
        logged.learn(checked)
        model.dropped, model.outcomes = model.dropped + checked.dropped, checked.outcomes
        totals.left_out += checked.left_out
        if not len(checked.kept):
            continue
        model.start(checked.features)
        admission = np.ones(len(checked.kept))
        if checked.propensity is not None:
            admission = arm_counts.least_propensity / checked.propensity
        on_kept(kept := _replay_batch(state, checked, admission, rows.arm.place))
        totals.rows, totals.kept = totals.rows + len(checked.kept), totals.kept + len(kept.kept)
        totals.kept_reward += float(kept.reward.sum())
        totals.logged_reward += float(checked.reward.sum())
    if totals.rows or totals.left_out:
        model.log_faults = list(dict.fromkeys([*(model.log_faults or []), *_log_faults(logged, arm_counts)]))
        if not totals.kept:
            raise ValueError(f"the replay kept none of the {totals.rows:,} complete rows")
    return totals
