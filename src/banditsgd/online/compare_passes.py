"""The passes over a log that `compare` makes: one by default, and more given every arm's probability."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from banditsgd.data.columns import Place, label_order, label_text
from banditsgd.data.rows import CheckedRows, Roles
from banditsgd.effects.adaptive import AdaptiveSums, AdaptiveValues
from banditsgd.effects.comparison import Comparison
from banditsgd.effects.eligibility import Eligibility, availability_thresholds
from banditsgd.effects.question import Question
from banditsgd.effects.row_checks import COPIES_SAMPLE, ExtremeRows, duplicate_lines
from banditsgd.effects.values import mean_and_covariance, whitening
from banditsgd.method.arithmetic import Array
from banditsgd.online.arm_counts import count_arms
from banditsgd.online.bandit_state import BanditState
from banditsgd.online.learn_log import RowCounts, learn_log
from banditsgd.online.log_run import LogRun
from banditsgd.online.reward_model import RewardModel
from banditsgd.support.checks import require_choice
from banditsgd.support.diagnostics import Option, Wording

_BLOCK_VALUES = 1 << 17  # rows times arms and columns, scored at once


def require_compatible(roles: Roles, weight: str, anytime: int | None, state: object) -> None:
    """Reject incompatible options, with the reason."""
    require_choice("weight", weight, ("ipw", "adaptive"))
    for name in ("chances", "target_chances"):
        if (prefix := getattr(roles, name)) is not None and not (isinstance(prefix, str) and prefix):
            raise ValueError(f"{Option(name)} takes a prefix of column names, such as 'p_', not {prefix!r}")
    if roles.target is not None and roles.target_chances is not None:
        raise ValueError(
            f"{Option('target')} and {Option('target_chances')} each define a target policy. Use only one"
        )
    if weight == "ipw":
        return
    adaptive = Option("weight", "adaptive")
    for name, value, reason in (
        ("anytime", anytime, "its weights assume a single analysis, at the end of the log"),
        ("state", state, "each row's weight depends on the length of the whole log"),
        ("cluster", roles.cluster, "it assumes that each row is randomised separately"),
        ("count", roles.count, "it needs individual rows, in time order"),
        ("target", roles.target, "its weights apply to arms, not to policies"),
        ("target_chances", roles.target_chances, "its weights apply to arms, not to policies"),
    ):
        if value is not None:
            raise ValueError(f"{adaptive} cannot be combined with {Option(name)}: {reason}")
    if roles.chances is None:
        raise ValueError(
            f"{adaptive} needs {Option('chances')}, a column for each arm: it uses an arm's probability in "
            "every row, played or not"
        )


def _checked(run: LogRun, model: RewardModel) -> Iterator[CheckedRows]:
    return (model.check(rows, new_arms=True) for rows in run.rows())


def _thresholds(run: LogRun, model: RewardModel, is_adaptive: bool) -> Array:
    """Find the probability below which each arm is unavailable, and start the model's record of such rows."""
    saved, saved_rows = {}, 0
    if model.arms:
        sums = model.log_summary().sums
        saved, saved_rows = (
            dict(zip(map(label_text, model.arms), sums.propensity_range()[0], strict=True)),
            sums.rows,
        )
    least_played = np.array([saved.get(arm, np.inf) for arm in run.roles.arms])
    thresholds, has_common_rows = availability_thresholds(
        lambda: _checked(run, model), least_played, is_adaptive
    )
    model.eligibility = model.eligibility or Eligibility(has_common_rows=has_common_rows)
    model.eligibility.add_arms(run.roles.arms, saved_rows)
    return thresholds


def _adaptive_values(run: LogRun, model: RewardModel, thresholds: Array) -> AdaptiveValues:
    """Sum the AIPW scores in a last pass, now that their number and the model columns are known."""
    sums, width = model.log_summary().sums, len(model.model_columns.columns)
    if order := sums.timeline.sorted_by():
        raise ValueError(
            f"{Option('weight', 'adaptive')} needs the rows in time order, but they are sorted by {order}"
        )
    basis = whitening(mean_and_covariance(sums.arm_sums().plain.sum(axis=0))[1][:-1, :-1])
    scores, size = (
        AdaptiveSums(len(model.arms), sums.rows, sums.origin, basis),
        _BLOCK_VALUES // (len(model.arms) + width),
    )
    for checked in _checked(run, model):
        checked = Eligibility().available_rows(checked, str, thresholds)
        for first in range(0, len(checked.kept), size):
            block = checked.only(slice(first, first + size))
            assert block.chances is not None
            features = model.model_columns.matrix(block.features, np.empty((width, len(block.kept))))
            chances = block.chances.table[block.chances.positions(model.arms)]
            scores.add(features[1:], model.arm_indices(block.arm), block.reward, chances)
    return scores.values()


def compare_log(
    run: LogRun, question: Question, is_adaptive: bool
) -> tuple[BanditState, RowCounts, Comparison]:
    """Learn the log's new rows, and compare the arms on all the rows so far."""
    state = run.state_of(lambda: BanditState(RewardModel(run.settings, [], fits=False)))
    model, roles, extremes = state.model, run.roles, ExtremeRows()
    if roles.chances or roles.target_chances:
        known = model.eligibility.arms if model.eligibility else map(label_text, model.arms)
        arms = {*known, *count_arms(run.rows()).counts}
        run.roles = replace(roles, arms=tuple(sorted(arms, key=label_order)))
    thresholds = _thresholds(run, model, is_adaptive) if roles.chances else np.zeros(0)

    def select(checked: CheckedRows, place: Place) -> CheckedRows:
        if model.eligibility:
            checked = model.eligibility.available_rows(checked, place, thresholds)
        extremes.add(checked, place)
        return checked

    counts = learn_log(model, run.rows(), roles, select)
    log = replace(
        model.log_summary(roles.target or roles.target_chances, roles.reward),
        extreme_places=extremes.places(),
    )
    if is_adaptive and model.eligibility and model.eligibility.has_common_rows:
        log = replace(log, adaptive=_adaptive_values(run, model, thresholds))
    if counts.used and roles.cluster is None:  # copies within a cluster do no harm
        log = replace(log, copies=duplicate_lines(run.first_rows(COPIES_SAMPLE), sum(counts)))
    comparison = model.comparison(question, log)
    if (planned := state.question.anytime) not in (None, question.anytime):
        comparison.warnings.append(
            f"the previous analysis used {Option('anytime', planned)}. The intervals are anytime-valid only "
            "if every analysis uses the same number"
        )
    if state.question.minimize and not question.minimize:
        comparison.warnings.append(
            f"the previous analysis used {Wording('--minimize', 'minimize=True')} and this one does not, so "
            "it reports the highest mean"
        )
    return state, counts, comparison
