"""The function `compare`, and its passes over a log: one, or more if the log has every arm's probability."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from banditsgd.data.arrays import as_pandas
from banditsgd.data.columns import Place, label_order, label_text
from banditsgd.data.readers.options import ReadOptions
from banditsgd.data.rows import CheckedRows, Roles
from banditsgd.effects.adaptive import AdaptiveSums, AdaptiveValues
from banditsgd.effects.comparison import Comparison
from banditsgd.effects.eligibility import Eligibility, availability_thresholds
from banditsgd.effects.log_summary import summarise
from banditsgd.effects.row_checks import FIRST_ROWS, ExtremeRows, duplicate_lines, unnamed_clusters
from banditsgd.effects.values import mean_and_covariance, whitening
from banditsgd.learning.fit_settings import FitSettings
from banditsgd.learning.log_run import LogRun, RowCounts, count_arms, learn_log, open_run
from banditsgd.learning.reward_model import RewardModel
from banditsgd.learning.state import Question, SavedState, checked_split
from banditsgd.method.arithmetic import Array
from banditsgd.support.checks import as_builtin, require_choice
from banditsgd.support.diagnostics import Option, Wording
from banditsgd.support.files import PathLike

if TYPE_CHECKING:
    import pandas as pd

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


def _eligibility(run: LogRun, model: RewardModel, is_adaptive: bool) -> tuple[Eligibility, Array]:
    """Start or resume the record of unavailable arms, and find each arm's threshold of availability."""
    saved, saved_rows = {}, 0
    if model.arms:
        sums = model.sums()
        saved = dict(zip(map(label_text, model.arms), sums.propensity_range()[0], strict=True))
        saved_rows = sums.rows
    least_played = np.array([saved.get(arm, np.inf) for arm in run.roles.arms])
    thresholds, has_common_rows = availability_thresholds(
        lambda: _checked(run, model), least_played, is_adaptive
    )
    eligibility = (
        Eligibility.from_state(model.eligibility)
        if model.eligibility
        else Eligibility(has_common_rows=has_common_rows)
    )
    eligibility.add_arms(run.roles.arms, saved_rows)
    return eligibility, thresholds


def _adaptive_values(run: LogRun, model: RewardModel, thresholds: Array) -> AdaptiveValues:
    """Sum the AIPW scores in a last pass, now that their number and the model columns are known."""
    sums, width = model.sums(), len(model.model_columns.columns)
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
) -> tuple[SavedState, RowCounts, Comparison]:
    """Learn the log's new rows, and compare the arms on all the rows so far."""
    state = run.saved or SavedState(RewardModel(run.settings, [], fits=False))
    model, roles, extremes = state.model, run.roles, ExtremeRows()
    if roles.chances or roles.target_chances:
        known = (
            Eligibility.from_state(model.eligibility).arms
            if model.eligibility
            else map(label_text, model.arms)
        )
        arms = {*known, *count_arms(run.rows()).counts}
        run.roles = replace(roles, arms=tuple(sorted(arms, key=label_order)))
    eligibility, thresholds = _eligibility(run, model, is_adaptive) if roles.chances else (None, np.zeros(0))

    def select(checked: CheckedRows, place: Place) -> CheckedRows:
        if eligibility:
            checked = eligibility.available_rows(checked, place, thresholds)
        extremes.add(checked, place)
        return checked

    counts = learn_log(model, run.rows(), roles, select)
    model.eligibility = eligibility.to_state() if eligibility else None
    log = summarise(model, roles.target or roles.target_chances, roles.reward)
    log = replace(log, extreme_places=extremes.places())
    if is_adaptive and eligibility and eligibility.has_common_rows:
        log = replace(log, adaptive=_adaptive_values(run, model, thresholds))
    if counts.used and roles.cluster is None:  # copies within a cluster do no harm
        first_rows = dict(run.first_rows(FIRST_ROWS))
        dependence = duplicate_lines(first_rows.values(), sum(counts))
        if not dependence and not roles.count and not log.sums.propensities_vary():
            dependence = unnamed_clusters(first_rows, roles.features)
        log = replace(log, dependent_rows=dependence)
    comparison = Comparison(log, question)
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


def _names(kind: str, names: Sequence[str]) -> list[str]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise ValueError(f"{kind} must be a list of names, not {names!r}")
    return [as_builtin(name) for name in names]


def compare(
    log: "pd.DataFrame | PathLike | Sequence[PathLike]",
    arm: str,
    reward: str,
    features: Sequence[str] | None = None,
    *,
    propensity: str | None = None,
    control: Any = None,
    cluster: str | None = None,
    count: str | None = None,
    target: str | None = None,
    anytime: int | None = None,
    level: float = 0.95,
    categorical: Sequence[str] = (),
    state: PathLike | None = None,
    chances: str | None = None,
    target_chances: str | None = None,
    weight: str = "ipw",
    minimize: bool = False,
    split: str | Mapping[Any, float] | None = None,
) -> Comparison:
    """Estimate each arm's value, and its effect against a control, from the log of an experiment.

    An arm's value is the mean reward if every row had been assigned to it. Each of the result's `warnings` is
    also issued as a `UserWarning`.

    Parameters
    ----------
    log : data frame, path or list of paths
        A data frame (pandas, polars, Arrow, ...), a file, several files or a folder.
    arm, reward : str
        The columns of the arm played and of its reward.
    features : list of str, optional
        Pre-treatment covariates, numeric or categorical, for regression adjustment. They only reduce
        variance, and a row with a missing one is kept.
    propensity : str, optional
        The column of the logged arm's assignment probability. By default, the arm's share of the rows.
    control : label, optional
        The arm that the others are compared with. By default one named "control", or else the first.
    cluster : str, optional
        The column of user or other ids, for cluster-robust standard errors.
    count : str, optional
        The column of frequency weights: how many observations have that row's values.
    target : str, optional
        The column of the arm that a target policy would choose, for off-policy evaluation.
    anytime : int, optional
        The planned sample size. The intervals are then anytime-valid (a confidence sequence).
    level : float, default 0.95
        The confidence level.
    categorical : list of str
        Numeric features to treat as categorical.
    state : path, optional
        A file to resume from, if it exists, and to save to.
    chances : str, optional
        The prefix of the columns of every arm's assignment probability, such as "p_" for "p_a" and "p_b". It
        replaces `propensity`, and restricts the comparison to rows where every arm was available.
    target_chances : str, optional
        The same kind of prefix for a stochastic target policy, for off-policy evaluation.
    weight : {"ipw", "adaptive"}, default "ipw"
        Adaptive weights suit arms that a bandit rarely plays. They need `chances` and rows in time order,
        and cannot be combined with `anytime`, `state`, `cluster`, `count` or a target policy.
    minimize : bool, default False
        Whether a lower reward is better, as for costs. It changes `best` and the conclusion, but no estimate.
    split : "equal" or mapping, optional
        The planned allocation, such as `{"old": 0.9, "new": 0.1}`. The shares are scaled to sum to 1. A
        warning reports a sample ratio mismatch: counts of rows, or of clusters, that do not fit the plan.

    Returns
    -------
    Comparison

    Raises
    ------
    ValueError
        On bad input, with its cause and place. A state file then stays as it was.

    References
    ----------
    Lin (2013). Agnostic notes on regression adjustments to experimental data: reexamining Freedman's
    critique. The Annals of Applied Statistics 7(1).

    Hadad, Hirshberg, Zhan, Wager and Athey (2021). Confidence intervals for policy evaluation in adaptive
    experiments. Proceedings of the National Academy of Sciences 118(15).

    Waudby-Smith, Arbour, Sinha, Kennedy and Ramdas (2024). Time-uniform central limit theory and asymptotic
    confidence sequences. The Annals of Statistics 52(6).

    Examples
    --------
    >>> import pandas as pd
    >>> sales = pd.DataFrame({"page": list("aabb"), "sale": [0, 1, 0, 1], "visitors": [900, 100, 850, 150]})
    >>> compare(sales, arm="page", reward="sale", count="visitors").to_frame().estimate.round(3).tolist()
    [0.1, 0.15, 0.05, 0.5]
    """
    control = None if control is None else label_text(control)
    question = Question(level, {}, control, anytime, minimize, checked_split(split))
    log, names = as_pandas(log), _names("features", [] if features is None else features)
    columns = map(as_builtin, (propensity, cluster, count, target, chances, target_chances))
    roles = Roles(as_builtin(arm), as_builtin(reward), names, *columns)
    require_compatible(roles, weight, anytime, state)
    paths: Any = [log] if isinstance(log, str | os.PathLike) else log
    is_files = isinstance(paths, list | tuple) and all(isinstance(p, str | os.PathLike) for p in paths)
    if not (paths if is_files else hasattr(log, "keys")):
        raise ValueError(
            "the log must be a DataFrame (pandas, polars, Arrow, ...), a path or a list of paths, not "
            + type(log).__name__
        )
    settings = FitSettings(names, categorical=_names("categorical", categorical))
    with open_run(state, "compare", roles, settings) as run:
        if is_files:
            run.open([os.fspath(path) for path in paths], ReadOptions())
        else:
            run.frame = log
        learned, _, comparison = compare_log(run, question, weight == "adaptive")
        comparison.warnings[:0] = run.log.warnings if run.log else []
        run.save(learned, question)
    for message in comparison.warnings:
        warnings.warn(message, stacklevel=2)
    return comparison
