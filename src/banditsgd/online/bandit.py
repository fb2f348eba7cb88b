"""`Bandit`: choose arms, learn from rewards, and report intervals at any time."""

import warnings
from collections.abc import Iterable, Mapping
from math import hypot
from numbers import Integral
from threading import Lock
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from banditsgd.data.arrays import as_pandas
from banditsgd.data.columns import LARGEST, label_text
from banditsgd.data.model_columns import MAX_COLUMNS
from banditsgd.data.rows import SMALLEST_PROPENSITY, rows_from_arrays
from banditsgd.effects.comparison import Comparison
from banditsgd.effects.log_summary import summarise
from banditsgd.estimators.learner import Learner
from banditsgd.learning.fit_settings import MAX_ARMS, FitSettings, require_room_for_coefficients
from banditsgd.learning.reward_model import RewardModel
from banditsgd.learning.state import Question, SavedState
from banditsgd.method.arithmetic import Array, sigmoid
from banditsgd.method.policies import Policy, drawn_arms
from banditsgd.method.schedules import ETA, BurnIn
from banditsgd.online.bandit_state import BanditState
from banditsgd.online.contexts import (
    as_table,
    design_matrix,
    encode_quickly,
    one_row,
    read_contexts,
    row_number,
)
from banditsgd.online.result import Result
from banditsgd.support.checks import as_builtin, as_whole, require_number
from banditsgd.support.diagnostics import Diagnostic, Kind, worded
from banditsgd.support.files import PathLike, write_text

if TYPE_CHECKING:
    import pandas as pd

_NUMBERS = (float, int, np.floating, np.integer, np.bool_)
_LABELS = (str, *_NUMBERS)
# The attributes that `Bandit._adopt` sets. Any others are a user's.
_REBUILT = {"_state", "_model", "_lock", "_arm_index", "_context", "_numbers", "_features_warned_of"}
_OLD_STREAM = (
    "this bandit was stored by an older release, which did not record whether it had a seed. It resumes the "
    "stored random stream, so every load of that file or pickle repeats the same draws. Save it again: it "
    "then counts as unseeded, and is reseeded at every load"
)
_UNSEEN_LEVEL = (
    "column {feature!r} has the level {level!r}, which was never seen in training. Such levels are treated "
    "as the average of the known ones until they are learned"
)


class Choice(NamedTuple):
    """The arm to play, and its propensity. Pass both to `Bandit.update` with the reward.

    Parameters
    ----------
    arm : label
        One of the bandit's arms.
    propensity : float
        The probability that the policy gave that arm in this context. Log it: weights and checks need it.

    Examples
    --------
    >>> arm, propensity = Bandit(["a", "b"], seed=0).choose([])
    >>> arm, round(propensity, 3)
    ('b', 0.95)
    """

    arm: Any
    propensity: float


def _labels(kind: str, given: Any, limit: int) -> list[Any]:
    """Check the labels of the arms or the features, or make them up from a count of at most `limit`."""
    if isinstance(given, Integral):
        require_number(f"the number of {kind}", given, 0, limit, "[]")
        return list(range(given)) if kind == "arms" else [f"x{index}" for index in range(given)]
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise ValueError(f"{kind} must be a list or a count, not {given!r}")
    labels = [as_builtin(label) for label in given]
    types, allowed = ((str, int, float), "text or a number") if kind == "arms" else ((str,), "text")
    for label in labels:
        if not isinstance(label, types) or label_text(label) in ("", "nan"):
            raise ValueError(f"{label!r} cannot name one of the {kind}: use {allowed}")
    return labels


def _issue(messages: Iterable[Diagnostic | str]) -> None:
    """Issue each message as a `UserWarning`, at the line that called the public function."""
    for message in worded(messages):
        warnings.warn(message, stacklevel=3)


def _index_of(contexts: Any) -> Any:
    """Return a DataFrame's index, which the result keeps, or None for other contexts."""
    return contexts.index if hasattr(contexts, "columns") else None


class Bandit:
    """A contextual bandit with a linear score for each arm, and confidence intervals for its coefficients.

    Bad input raises `ValueError` and leaves the bandit as it was. Threads may share one.

    Parameters
    ----------
    arms : list of labels, or int
        The arms' labels, as text or numbers. A count K stands for 0, …, K − 1.
    features : list of str, or int
        The features' names. A count stands for "x0", "x1", …. A categorical feature gets a term for each
        level.
    loss : {"linear", "logistic", "quantile"}
        What an arm's score models: the mean reward, the log odds of a binary reward, or a quantile.
    policy : EpsilonGreedy, ModifiedEpsilonGreedy, Exponential or Thompson, optional
        How `choose` turns scores into probabilities. Policies maximise the reward. By default,
        `EpsilonGreedy(0.1)`.
    seed : int, optional
        Makes the choices repeatable: a saved, copied or forked bandit then continues with the same draws as
        the original. Without a seed each one is reseeded, which is what a service needs.
    weight : {"vanilla", "sqrt-ipw", "ipw"} or float
        A row's weight is its propensity to the power 0, −½ or −1, or to the power given.
    method : {"auto", "sgd"}
        "sgd" is the paper's recursion, which needs standardised features and a suitable `eta`. "auto" takes
        Newton steps a block of rows at a time, needs no tuning, and stays close to the offline fit.
    tau : float
        The quantile, under the quantile loss.
    intercept : bool
        Whether each arm's score has a constant term.
    categorical : list of str
        Numeric features to treat as categorical.
    eta : float
        Under "sgd", the scale of the step size η·max(t, 300)^-0.8.
    burn_in : int or "auto"
        Under "sgd", the first steps to discard from the estimate and its interval. "auto" discards
        between a twelfth and an eighth of them.

    References
    ----------
    Chang, Chen, Lai, Li, Liu and Zhang, "Online Statistical Inference for Contextual Bandits via Stochastic
    Gradient Descent", arXiv:2212.14883. docs/method.md describes the method "auto".

    Examples
    --------
    The coupon's reward rises with age, with a slope of 2, and the other arm's does not.

    >>> import numpy as np
    >>> random = np.random.default_rng(0)
    >>> bandit = Bandit(["none", "coupon"], ["age"], seed=0)
    >>> for age, noise in random.standard_normal((2000, 2)):
    ...     arm, propensity = bandit.choose([age])
    ...     reward = 2 * age + noise if arm == "coupon" else noise
    ...     bandit.update([age], arm, reward, propensity)
    >>> bandit.result().conf_int().loc["coupon", "age"].round(2).tolist()
    [1.86, 2.03]
    """

    def __init__(
        self,
        arms: Iterable[Any] | int,
        features: Iterable[str] | int = (),
        loss: str = "linear",
        policy: Policy | None = None,
        seed: int | None = None,
        *,
        weight: str | float = "vanilla",
        method: str = "auto",
        tau: float = 0.5,
        intercept: bool = True,
        categorical: Iterable[str] = (),
        eta: float = ETA,
        burn_in: BurnIn = 0,
    ):
        names = _labels("features", features, MAX_COLUMNS)
        texts = _labels("categorical features", categorical, 0)
        settings = FitSettings(
            names, loss, tau, weight, method, bool(intercept), texts, eta, as_whole(burn_in)
        )
        if not (labels := _labels("arms", arms, MAX_ARMS)):
            raise ValueError("a bandit needs at least one arm")
        require_room_for_coefficients(len(labels), len(names) + settings.intercept)
        self._adopt(BanditState(RewardModel(settings, labels), policy, seed))

    def _adopt(self, state: BanditState) -> None:
        """Take a new or a loaded state as this bandit's, and set up what is not saved."""
        self._state, self._model, self._lock = state, state.model, Lock()
        self._arm_index = {arm: index for index, arm in enumerate(state.model.arms)}
        settings = state.model.settings
        # One context's model columns, which `choose` reuses, and a view of the part after the intercept.
        self._context = np.ones(settings.intercept + len(settings.features))
        self._numbers = self._context[settings.intercept :]
        self._features_warned_of: set[str] = set()

    def _encode(self, contexts: Any) -> tuple[Learner, Array, list[Diagnostic]]:
        """Encode contexts as a design matrix. An untrained bandit gets a temporary encoding and learner.

        Returns the learner, the matrix, and a warning for each feature that first shows an unseen level.
        """
        model, unseen = self._model, []
        values, rows = read_contexts(model.model_columns, contexts)
        if model.learner is None:
            model = RewardModel(model.settings, model.arms)
            model.start(values)
        else:
            for _, name, level in model.model_columns.new_levels(values):
                if name not in self._features_warned_of:
                    self._features_warned_of.add(name)
                    unseen.append(Diagnostic(Kind.NOTE, _UNSEEN_LEVEL, feature=name, level=level))
        assert model.learner is not None
        return model.learner, design_matrix(model.model_columns, values, rows), unseen

    def _encode_quickly(self, x: Any) -> Array | None:
        """Encode one context without the full checks, or return None if it needs them."""
        model_columns = self._model.model_columns
        if (
            type(x) is np.ndarray
            and x.dtype.kind == "f"
            and x.shape == self._numbers.shape
            and not model_columns.levels
        ):
            self._numbers[:] = x
            return self._context if hypot(*x.tolist()) < LARGEST else None
        columns = encode_quickly(model_columns, x)
        return np.array(columns, float) if columns else None

    def _old_stream_warning(self) -> list[Diagnostic]:
        """Warn, once, that the draws resume from an older state, which does not say whether it had a seed."""
        self._state.draws.may_repeat = False
        return [Diagnostic(Kind.NOTE, _OLD_STREAM)]

    def choose(self, x: Any) -> Choice:
        """Draw an arm for one context. This advances the random generator, and updates no estimate.

        Parameters
        ----------
        x : sequence or mapping
            The context: the features' values in their order, or by name.

        Returns
        -------
        Choice
            The arm and its propensity.

        Examples
        --------
        >>> bandit = Bandit(["a", "b"], ["age", "city"], seed=0)
        >>> bandit.choose({"age": 31, "city": "Oslo"}).arm
        'b'
        """
        model = self._model
        if self._state.draws.may_repeat:
            _issue(self._old_stream_warning())
        with self._lock:
            if model.learner is not None and (context := self._encode_quickly(x)) is not None:
                arm, probability = self._state.draw(model.learner, context)
                return Choice(model.arms[arm], probability)
            learner, contexts, unseen = self._encode(one_row(x))
            if len(contexts) != 1:
                raise ValueError(f"choose takes one context, not {len(contexts)}. Use choose_many")
            arm, probability = self._state.draw(learner, contexts[0])
        _issue(unseen)
        return Choice(model.arms[arm], probability)

    def choose_many(self, X: Any) -> "pd.DataFrame":
        """Draw an arm for each of many contexts, as `choose` would for each in turn.

        Parameters
        ----------
        X : DataFrame, 2-d array or mapping of columns
            The contexts, a row for each. An array's columns are in the order of `features`.

        Returns
        -------
        DataFrame
            The columns arm and propensity, with the index of `X` if it has one.

        Examples
        --------
        >>> Bandit(["a", "b"], ["age"], seed=0).choose_many({"age": [31, 58]})
          arm  propensity
        0   b        0.95
        1   b        0.95
        """
        import pandas as pd  # slow to import, and the command line does not need it

        X = as_pandas(X)
        if self._state.draws.may_repeat:
            _issue(self._old_stream_warning())
        arms, propensities = np.zeros(0, dtype=int), np.zeros(0)
        with self._lock:
            learner, contexts, unseen = self._encode(as_table(X, self._model.settings.features))
            if len(contexts):
                probabilities = self._state.probabilities(learner, contexts)
                arms = drawn_arms(probabilities, self._state.draws.uniforms(len(contexts)))
                propensities = probabilities[np.arange(len(arms)), arms]
        _issue(unseen)
        columns = {"arm": pd.Index(self._model.arms).take(arms).values, "propensity": propensities}
        return pd.DataFrame(columns, index=_index_of(X), copy=False)

    def update(self, x: Any, arm: Any, reward: Any, propensity: float | None = None) -> None:
        """Learn one row. It need not be the last one chosen: rewards may come late and in any order.

        Parameters
        ----------
        x : sequence or mapping
            The context: the features' values in their order, or by name.
        arm : label
            The arm that was played.
        reward : float
            The observed reward. Under the logistic loss, one of two outcomes, such as 0 and 1.
        propensity : float, optional
            The probability with which the arm was chosen. Every weight but "vanilla" needs it.

        Examples
        --------
        >>> bandit = Bandit(["a", "b"])
        >>> for reward in (1.0, 2.0):
        ...     bandit.update([], "a", reward, propensity=0.5)
        >>> bandit.predict({}).a.round(3).tolist()
        [1.5]
        """
        model = self._model
        with self._lock:
            if self._is_ordinary(arm, reward, propensity) and (
                columns := encode_quickly(model.model_columns, x)
            ):
                outcome = reward == model.outcomes.success if model.settings.loss == "logistic" else reward
                model.learn_one(columns, self._arm_index[arm], float(outcome), propensity)
                return
            dropped = self._learn(one_row(x), [arm], [reward], None if propensity is None else [propensity])
        _issue(dropped)

    def _is_ordinary(self, arm: Any, reward: Any, propensity: Any) -> bool:
        """Return whether a row can do without the full checks, which cost far more than learning it."""
        model = self._model
        if propensity is None:
            weighable = not model.gamma
        else:
            weighable = isinstance(propensity, float) and SMALLEST_PROPENSITY <= propensity <= 1.0
        return (
            weighable
            and model.learner is not None
            and isinstance(reward, _NUMBERS)
            and -LARGEST < float(reward) < LARGEST
            and (model.settings.loss != "logistic" or reward in model.outcomes)
            and isinstance(arm, _LABELS)
            and arm in self._arm_index
        )

    def _learn(self, X: Any, arms: Any, rewards: Any, propensities: Any) -> Iterable[Diagnostic | str]:
        """Check rows in full and learn them. Returns the warnings about rows that were left out."""
        rows = rows_from_arrays(self._model.settings.features, X, arms, rewards, propensities, row_number)
        self._model.learn(checked := self._model.check(rows))
        return checked.dropped.warnings() if checked.left_out else []

    def partial_fit(self, X: Any, arms: Any, rewards: Any, propensities: Any = None) -> Self:
        """Learn many rows, in order. Rows with a missing value are left out, with a warning.

        Parameters
        ----------
        X : DataFrame, 2-d array or mapping of columns
            The contexts, a row for each. An array's columns are in the order of `features`.
        arms : array of labels
            The arm that was played in each row.
        rewards : array
            The observed rewards.
        propensities : array, optional
            The probability with which each row's arm was chosen. Every weight but "vanilla" needs them.

        Returns
        -------
        Bandit
            This bandit.

        Examples
        --------
        >>> bandit = Bandit(["a"], ["dose"]).partial_fit([[0], [1], [2]], ["a", "a", "a"], [1, 3, 5])
        >>> bandit.predict([[10]]).a.round(3).tolist()
        [21.0]
        """
        with self._lock:
            dropped = self._learn(X, arms, rewards, propensities)
        _issue(dropped)
        return self

    def predict(self, X: Any) -> "pd.DataFrame":
        """Estimate each arm's mean reward, quantile or probability of success, according to the loss.

        Parameters
        ----------
        X : DataFrame, 2-d array or mapping of columns
            The contexts, a row for each. An array's columns are in the order of `features`.

        Returns
        -------
        DataFrame
            A row for each context and a column for each arm.

        Examples
        --------
        >>> bandit = Bandit(["a", "b"], ["dose"])
        >>> bandit.partial_fit([[0], [1], [0], [1]], ["a", "a", "b", "b"], [1, 3, 2, 1]).predict([[3]])
             a    b
        0  7.0 -1.0
        """
        import pandas as pd  # slow to import, and the command line does not need it

        X, settings = as_pandas(X), self._model.settings
        with self._lock:
            learner, contexts, unseen = self._encode(as_table(X, settings.features))
            scores = np.zeros((len(contexts), len(self._model.arms)))
            if learner.steps:
                scores = contexts @ np.array([arm.coefficients for arm in learner.estimates().arms]).T
        _issue(unseen)
        values = sigmoid(scores) if settings.loss == "logistic" else scores
        return pd.DataFrame(values, index=_index_of(X), columns=self._model.arms)

    def result(self, level: float = 0.95, *, reference: Mapping[str, Any] | None = None) -> Result:
        """Estimate each arm's coefficients, with confidence intervals, from the rows learned so far.

        Parameters
        ----------
        level : float
            The confidence level.
        reference : mapping, optional
            The reference level of each categorical feature.

        Returns
        -------
        Result
            Each of its `warnings` is also issued as a `UserWarning`.

        Examples
        --------
        >>> bandit = Bandit(["a", "b"]).partial_fit({}, ["a", "b"] * 50, [1, 2, 3, 6] * 25)
        >>> bandit.result().conf_int().loc["a", "intercept"].round(3).tolist()
        [1.723, 2.277]
        """
        with self._lock:
            result = Result(self._model, level, reference)
        _issue(result.warnings)
        return result

    def compare(
        self, control: Any = None, level: float = 0.95, anytime: int | None = None, minimize: bool = False
    ) -> Comparison:
        """Estimate each arm's value, and its effect against a control, from the rows learned so far.

        Parameters
        ----------
        control : label, optional
            The arm to compare with. By default, one named "control", or else the first.
        level : float
            The confidence level.
        anytime : int, optional
            The planned sample size. The intervals are then anytime-valid (a confidence sequence).
        minimize : bool
            Whether a lower reward is better. It changes `best` and the conclusion, but no estimate, and
            `choose` still maximises.

        Returns
        -------
        Comparison
            Each of its `warnings` is also issued as a `UserWarning`.

        Examples
        --------
        >>> bandit = Bandit(["a", "b"]).partial_fit({}, ["a", "b"] * 50, [1, 2, 3, 6] * 25)
        >>> bandit.compare(control="a").to_frame().query("quantity == 'effect'").estimate.round(3).tolist()
        [2.0]
        """
        with self._lock:
            question = Question(level, {}, control, anytime, minimize)
            comparison = Comparison(summarise(self._model), question)
        _issue(comparison.warnings)
        return comparison

    def save(self, path: PathLike) -> None:
        """Write the whole state as JSON, atomically.

        Parameters
        ----------
        path : str or Path
            The file to write or replace. `Bandit.load` and `banditsgd show` read it.

        Raises
        ------
        ValueError
            If the policy is of your own class, which `load` could not rebuild. Pickle such a bandit.

        Examples
        --------
        >>> import json, pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     Bandit(["a", "b"]).save(path := pathlib.Path(folder, "state.json"))
        ...     json.loads(path.read_text())["format"]
        'banditsgd-state'
        """
        with self._lock:
            if (saved := self._state.to_saved()).has_custom_policy:
                raise ValueError(
                    f"{path} was not written: a saved state holds only the built-in policies, so it could "
                    f"not restore a {type(saved.policy).__name__}. Pickle the bandit instead"
                )
            write_text(path, saved.to_text())

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a saved bandit, with all that it had learned.

        One with a seed continues with the draws that the saved one would have made. Others are reseeded.

        Parameters
        ----------
        path : str or Path
            A file written by `save`, or by `banditsgd fit` or `replay` with `--state`.

        Returns
        -------
        Bandit

        Examples
        --------
        >>> import tempfile
        >>> bandit = Bandit(["a", "b"]).partial_fit({}, ["a", "b"] * 50, [1, 2, 3, 6] * 25)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     bandit.save(f"{folder}/state.json")
        ...     Bandit.load(f"{folder}/state.json").result().to_dict()["rows"]
        100
        """
        saved, bandit = SavedState.read(path), cls.__new__(cls)
        if not saved.model.fits:
            raise ValueError(f"{path} was saved by compare, and holds no bandit. Use it with compare or show")
        bandit._adopt(BanditState.from_saved(saved))  # noqa: SLF001
        return bandit

    def __getstate__(self) -> str | dict[str, Any]:
        """Return what pickles and copies hold: the saved text, with any custom policy and attributes."""
        with self._lock:
            saved = self._state.to_saved()
            text, policy = saved.to_text(), saved.policy if saved.has_custom_policy else None
            attributes = {name: value for name, value in vars(self).items() if name not in _REBUILT}
        return (
            text
            if policy is None and not attributes
            else {"text": text, "policy": policy, "attributes": attributes}
        )

    def __setstate__(self, state: str | dict[str, Any]) -> None:
        parts: dict[str, Any] = {"text": state} if isinstance(state, str) else state
        saved = SavedState.from_text(parts["text"], "the pickle", parts.get("policy"))
        self._adopt(BanditState.from_saved(saved))
        vars(self).update(parts.get("attributes", {}))
