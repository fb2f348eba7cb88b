"""The function `compare`: the command of that name, for Python."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from banditsgd.data.arrays import as_pandas
from banditsgd.data.columns import label_text
from banditsgd.data.readers.log import ReadOptions
from banditsgd.data.rows import Roles
from banditsgd.effects.comparison import Comparison
from banditsgd.effects.question import Question
from banditsgd.effects.split import checked_split
from banditsgd.online.bandit import issue
from banditsgd.online.compare_passes import compare_log, require_compatible
from banditsgd.online.fit_settings import FitSettings
from banditsgd.online.log_run import open_run
from banditsgd.support.checks import as_builtin
from banditsgd.support.files import PathLike

if TYPE_CHECKING:
    import pandas as pd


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
    issue(comparison.warnings)
    return comparison
