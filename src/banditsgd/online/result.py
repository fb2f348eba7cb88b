"""`Result`: a snapshot of a bandit's estimates and confidence intervals."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from banditsgd.data.model_columns import INTERCEPT, ModelColumns
from banditsgd.effects.comparison import average_effects, p_text
from banditsgd.effects.log_summary import arm_index, summarise
from banditsgd.estimators.arm_estimate import ArmEstimate
from banditsgd.estimators.interval_checks import assess_arm, require_usable_features
from banditsgd.estimators.matrices import uncentring
from banditsgd.learning.reward_model import RewardModel
from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import contrast_variance, normal_critical_value, normal_p_value
from banditsgd.method.random_scaling import random_scaling_critical_value, random_scaling_p_value
from banditsgd.method.weights import WEIGHTS, weight_exponent
from banditsgd.online.fit_checks import FittedTerms, adaptive_warnings
from banditsgd.support.checks import require_choice, require_number
from banditsgd.support.diagnostics import Diagnostic, worded
from banditsgd.support.files import PathLike
from banditsgd.support.text import Records, number, printable, to_columns

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_INTERVAL_KEYS = ("estimate", "se", "lower", "upper")


def _limit_headings(level: float) -> list[str]:
    """Head an interval's two ends with their tail probabilities, such as "[0.025" and "0.975]"."""
    return [f"[{(1 - level) / 2:g}", f"{(1 + level) / 2:g}]"]


def _coefficient_table(records: Records, level: float) -> str:
    """Lay out coefficients, or their contrasts, with a line for each arm and term."""
    rows = [
        [
            record["arm"],
            record["term"],
            *(number(record[key]) for key in _INTERVAL_KEYS),
            *("-" if math.isnan(record[key]) else f"{record[key]:.3f}" for key in ("z", "p")),
        ]
        for record in records
    ]
    return to_columns(["arm", "term", "estimate", "std err", *_limit_headings(level), "z", "P>|z|"], rows, 2)


def _heading(facts: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    """State the settings, the kind of interval, the rows used and the reference levels."""
    lines = [
        "   ".join(f"{name.replace('_', '-').capitalize()}: {value}" for name, value in settings.items()),
        f"Intervals: {facts['level'] * 100:g}%, {facts['intervals']}",
        f"Rows used: {facts['rows']:,}   Rows left out: {facts['rows_left_out']:,}",
        *(f"Reference level of {name}: {level}" for name, level in facts["reference_levels"].items()),
    ]
    return "\n".join(map(printable, lines))


def _contrasts(facts: Mapping[str, Any]) -> str:
    """Lay out each arm's coefficients minus the first arm's."""
    lines = [
        printable(f"Contrasts: each arm minus arm {facts['arms'][0]['arm']}"),
        _coefficient_table(facts["contrasts"], facts["level"]),
    ]
    terms = {record["term"] for record in facts["contrasts"]}
    if len(terms) > 1 and INTERCEPT in terms:
        lines.append(
            "A contrast of intercepts is not the average effect: it holds where all other terms are 0."
        )
    return "\n".join(lines)


def _average_effects(facts: Mapping[str, Any], notes: list[str]) -> str:
    """Lay out each arm's average effect against the first arm, with the notes on what limits those."""
    lines = [printable(f"Average effect on the mean reward: each arm minus arm {facts['arms'][0]['arm']}")]
    if rows := [
        [effect["arm"], *(number(effect[key]) for key in _INTERVAL_KEYS), p_text(effect["p"])]
        for effect in facts["average_effects"]
    ]:
        lines.append(to_columns(["arm", "effect", "std err", *_limit_headings(facts["level"]), "p"], rows, 1))
    return "\n".join([*lines, *notes])


def _summary_sections(
    facts: Mapping[str, Any], settings: Mapping[str, Any], effect_notes: list[str]
) -> list[str]:
    """Write the heading and the tables of a fit's summary, each as one block of text."""
    counts = [[arm["arm"], f"{arm['rows']:,}", f"{arm['effective_rows']:,.0f}"] for arm in facts["arms"]]
    sections = [
        _heading(facts, settings),
        to_columns(["arm", "rows", "effective sample size"], counts, 1),
        _coefficient_table(facts["coefficients"], facts["level"]),
    ]
    if facts["contrasts"]:
        sections += [_contrasts(facts), _average_effects(facts, effect_notes)]
    return sections


def _frame(records: list[dict[str, Any]]) -> "pd.DataFrame":
    import pandas as pd  # slow to import, and the command line does not need it

    return pd.DataFrame(records)


def _level_rows(model_columns: ModelColumns, estimates: list[ArmEstimate]) -> dict[str, dict[str, float]]:
    """Count, for each level of each categorical feature, the fewest rows in any arm that has rows."""
    arms = [estimate for estimate in estimates if estimate.totals.rows]
    rows = np.array([arm.totals.rows for arm in arms])
    # An indicator's Σx², about 0, is its count.
    squares = np.array(
        [contrast_variance(uncentring(-arm.origin).T, arm.cross_products) for arm in arms]
    ).round()
    counts = {}
    for name, levels in model_columns.levels.items():
        rest = rows - sum(squares[:, column] for column in levels.values() if column >= 0)
        counts[name] = {
            level: (squares[:, column] if column >= 0 else rest).min() for level, column in levels.items()
        }
    return counts


class Result:
    """Each arm's coefficients with their confidence intervals, as `Bandit.result` returns them.

    Where the data support no estimate or no interval, it holds NaN, and a warning says why. It does not
    change when the bandit learns more. The constructor is internal.

    Attributes
    ----------
    warnings : list of str
        Why the result may be wrong, or why an estimate is missing.

    Examples
    --------
    >>> from banditsgd import Bandit
    >>> result = Bandit(["a", "b"]).partial_fit({}, ["a", "b"] * 50, [1, 2, 3, 6] * 25).result()
    >>> result.to_frame().estimate.round(3).tolist(), result.warnings
    ([2.0, 4.0], [])
    """

    def __init__(
        self,
        model: RewardModel,
        level: float,
        reference: Mapping[str, object] | None = None,
        reward: str | None = None,
    ):
        log, model_columns, settings = summarise(model), model.model_columns, model.settings
        require_number("level", level, 0, 1)
        assert model.learner is not None
        estimates, random_scale = model.learner.estimates()
        require_usable_features(model_columns, estimates)
        self._references = model_columns.references(_level_rows(model_columns, estimates), reference)
        self._terms, to_terms = model_columns.terms(self._references)
        self._arms, self._level = list(log.arms), float(level)
        self._settings = (
            settings.in_effect() if reward is None else {"reward": reward, **settings.in_effect()}
        )
        self._left_out, self._totals = log.dropped.total, [estimate.totals for estimate in estimates]
        self._estimates = np.array([to_terms @ estimate.coefficients for estimate in estimates])
        self._covariances = np.array([to_terms @ estimate.covariance @ to_terms.T for estimate in estimates])
        self._random_scale: Array | None = None  # V/t, as (arms, terms, arms, terms)
        if random_scale is not None:
            self._random_scale = np.einsum(
                "ti,aibj,uj->atbu", to_terms, random_scale, to_terms, optimize=True
            )
        assessed = [assess_arm(arm, self._terms, to_terms, settings.loss == "logistic") for arm in estimates]
        self._has_estimate = np.array([arm.has_estimate for arm in assessed])
        self._has_interval = np.array([arm.has_interval for arm in assessed])
        self._effects, self._effect_notes = average_effects(log, self._level)

        diagnostics: list[Diagnostic | str] = [*log.dropped.warnings(), *log.faults(), *log.lookalikes()]
        for label, arm in zip(self._arms, assessed, strict=True):
            diagnostics += [warning.about(label) for warning in arm.warnings]
        if weight_exponent(settings.weight) != WEIGHTS["ipw"]:
            slopes = np.array([np.diag(estimate.covariance)[settings.intercept :] for estimate in estimates])
            fit = FittedTerms(self._estimates, self._covariances, self._has_interval, slopes)
            diagnostics += adaptive_warnings(log.sums, self._arms, settings.loss == "linear", fit)
        if model.outcomes.success == 0:
            diagnostics.append(
                "the outcomes are -1 and 0, so the model is for the probability of 0, the larger"
            )
        self.warnings = worded(diagnostics)

    def _infer(self, weights: Mapping[tuple[int, int], float], level: float | None) -> dict[str, float]:
        """Estimate cᵀθ with its interval and p-value. `weights` maps (arm, term) indices to c's entries."""
        level = self._level if level is None else level
        require_number("level", level, 0, 1)
        arms, terms = (np.array(indices) for indices in zip(*weights, strict=True))
        contrast: Array = np.array(list(weights.values()), dtype=float)
        if self._random_scale is None:  # the arms' estimates are uncorrelated
            covariance = self._covariances[arms[:, None], terms[:, None], terms] * (arms[:, None] == arms)
            critical, p_value = normal_critical_value(float(level)), normal_p_value
        else:
            covariance = self._random_scale[arms[:, None], terms[:, None], arms, terms]
            critical, p_value = random_scaling_critical_value(float(level)), random_scaling_p_value
        estimate = se = math.nan
        if self._has_estimate[arms, terms].all():
            estimate = float(contrast @ self._estimates[arms, terms])
        if self._has_interval[arms, terms].all():
            se = math.sqrt(contrast_variance(contrast, covariance)) or math.nan
        lower, upper, z = estimate - critical * se, estimate + critical * se, estimate / se
        return {"estimate": estimate, "se": se, "lower": lower, "upper": upper, "z": z, "p": p_value(z)}

    def _coefficients(self, level: float | None = None) -> list[dict[str, Any]]:
        """List the estimate and interval of every arm's every term."""
        return [
            {"arm": self._arms[arm], "term": self._terms[term], **self._infer({(arm, term): 1.0}, level)}
            for arm, term in np.ndindex(self._estimates.shape)
        ]

    def _differences(self, first: int, second: int, level: float | None) -> list[dict[str, Any]]:
        """List, for each term, the coefficient of the arm with index `first` minus that of `second`."""
        return [
            {"term": term, **self._infer({(first, index): 1.0, (second, index): -1.0}, level)}
            for index, term in enumerate(self._terms)
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return everything in the summary as plain values, as `banditsgd fit --format json` does.

        Returns
        -------
        dict
            The settings and counts, and lists of records: `arms`, `coefficients`, and the `contrasts` and
            `average_effects` of each other arm against the first. If the rows came from a log's column,
            `reward` is its name.

        Examples
        --------
        >>> from banditsgd import Bandit
        >>> result = Bandit(["a", "b"]).partial_fit({}, ["a", "b"] * 50, [1, 2, 3, 6] * 25).result()
        >>> result.to_dict()["arms"][0]
        {'arm': 'a', 'rows': 50, 'effective_rows': 50.0}
        """
        arms = [
            {"arm": arm, "rows": int(totals.rows), "effective_rows": totals.effective_rows}
            for arm, totals in zip(self._arms, self._totals, strict=True)
        ]
        contrasts = [
            {"arm": self._arms[other], "versus": self._arms[0], **record}
            for other in range(1, len(arms))
            for record in self._differences(other, 0, None)
        ]
        return self._settings | {
            "level": self._level,
            "intervals": "plug-in sandwich" if self._random_scale is None else "random scaling",
            "rows": sum(arm["rows"] for arm in arms),
            "rows_left_out": self._left_out,
            "arms": arms,
            "reference_levels": dict(self._references),
            "coefficients": self._coefficients(),
            "contrasts": contrasts,
            "average_effects": [
                {"arm": effect.name, "versus": self._arms[0]}
                | {key: getattr(effect, key) for key in ("estimate", "se", "lower", "upper", "p")}
                for effect in self._effects
            ],
            "warnings": list(self.warnings),
        }

    def to_frame(self) -> "pd.DataFrame":
        """Return the coefficients as a table, as `banditsgd fit --format csv` does.

        Returns
        -------
        DataFrame
            A row for each arm and term, with the columns arm, term, estimate, se, lower, upper, z and p.

        Examples
        --------
        >>> from banditsgd import Bandit
        >>> result = Bandit(["a", "b"]).partial_fit({}, ["a", "b"] * 50, [1, 2, 3, 6] * 25).result()
        >>> result.to_frame().round(3)
          arm       term  estimate     se  lower  upper       z    p
        0   a  intercept       2.0  0.141  1.723  2.277  14.142  0.0
        1   b  intercept       4.0  0.283  3.446  4.554  14.142  0.0
        """
        return _frame(self._coefficients())

    def conf_int(self, level: float | None = None) -> "pd.DataFrame":
        """Return each coefficient's confidence interval.

        Parameters
        ----------
        level : float, optional
            The confidence level. By default, that of this result.

        Returns
        -------
        DataFrame
            The columns lower and upper, indexed by arm and term.

        Examples
        --------
        >>> from banditsgd import Bandit
        >>> result = Bandit(["a", "b"]).partial_fit({}, ["a", "b"] * 50, [1, 2, 3, 6] * 25).result()
        >>> result.conf_int(0.9).loc["a", "intercept"].round(3).tolist()
        [1.767, 2.233]
        """
        return _frame(self._coefficients(level)).set_index(["arm", "term"])[["lower", "upper"]]

    def contrast(self, arm: object, other: object, level: float | None = None) -> "pd.DataFrame":
        """Subtract one arm's coefficients from another's, with an interval for each difference.

        Parameters
        ----------
        arm, other : labels
            The difference is `arm` minus `other`.
        level : float, optional
            The confidence level. By default, that of this result.

        Returns
        -------
        DataFrame
            A row for each term, with the columns term, estimate, se, lower, upper, z and p.

        Examples
        --------
        >>> from banditsgd import Bandit
        >>> result = Bandit(["a", "b"]).partial_fit({}, ["a", "b"] * 50, [1, 2, 3, 6] * 25).result()
        >>> result.contrast("b", "a").round(3)
                term  estimate     se  lower  upper      z    p
        0  intercept       2.0  0.316   1.38   2.62  6.325  0.0
        """
        first, second = arm_index(self._arms, arm), arm_index(self._arms, other)
        if first == second:
            raise ValueError(f"a contrast needs two arms, but both are {arm!r}")
        return _frame(self._differences(first, second, level))

    def combination(
        self, weights: Mapping[tuple[object, str], float], level: float | None = None
    ) -> dict[str, float]:
        """Estimate any linear combination cᵀθ of the coefficients, with its interval.

        Parameters
        ----------
        weights : mapping
            From (arm, term) to its entry of c. The entries that are left out are 0.
        level : float, optional
            The confidence level. By default, that of this result.

        Returns
        -------
        dict
            With the keys estimate, se, lower, upper, z and p.

        Examples
        --------
        >>> from banditsgd import Bandit
        >>> result = Bandit(["a", "b"]).partial_fit({}, ["a", "b"] * 50, [1, 2, 3, 6] * 25).result()
        >>> mean = result.combination({("a", "intercept"): 0.5, ("b", "intercept"): 0.5})
        >>> round(mean["estimate"], 3), round(mean["se"], 3)
        (3.0, 0.158)
        """
        if not weights:
            raise ValueError("a combination needs at least one (arm, term)")
        by_index = {}
        for (arm, term), weight in weights.items():
            require_choice("term", term, self._terms)
            by_index[arm_index(self._arms, arm), self._terms.index(term)] = weight
        return self._infer(by_index, level)

    def summary(self) -> str:
        """Write the settings, the coefficients, their contrasts, the average effects and the warnings.

        Returns
        -------
        str
            The tables that `banditsgd fit` prints.

        Examples
        --------
        >>> from banditsgd import Bandit
        >>> result = Bandit(["a", "b"]).partial_fit({}, ["a", "b"] * 50, [1, 2, 3, 6] * 25).result()
        >>> print(result.summary())  # doctest: +ELLIPSIS
        Loss: linear   Weight: vanilla   Method: auto
        Intervals: 95%, plug-in sandwich
        Rows used: 100   Rows left out: 0
        ...
        """
        sections = _summary_sections(self.to_dict(), self._settings, self._effect_notes)
        if self._random_scale is not None:
            sections.append(
                "Under random scaling, std err is sqrt(V/t) and z is not normal; P>|z| allows for that."
            )
        return "\n\n".join([*sections, *(f"Warning: {warning}" for warning in self.warnings)])

    __repr__ = summary

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the coefficients and their intervals as a forest plot, with a panel for each term.

        Parameters
        ----------
        path : str or Path, optional
            A .png, .pdf or .svg file to save it to.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from banditsgd import Bandit
        >>> result = Bandit(["a", "b"]).partial_fit({}, ["a", "b"] * 50, [1, 2, 3, 6] * 25).result()
        >>> [panel.get_title() for panel in result.plot().axes]
        ['intercept']
        """
        from banditsgd.support.forest_plot import forest_plot  # Matplotlib is slow to import
        from banditsgd.support.style import add_caption, save_figure, styled

        facts = self.to_dict()
        caption = (
            f"Estimates with {self._level * 100:g}% intervals ({facts['intervals']}) from {facts['rows']:,} "
            f"rows; {facts['loss']} loss, {facts['weight']} weights, method {facts['method']}."
        ) + "".join(f" Reference level of {name}: {level}." for name, level in self._references.items())
        with styled():
            figure = forest_plot({"estimate": facts["coefficients"]})
            of_reward = f" for {facts['reward']}" if "reward" in facts else ""
            add_caption(figure, f"Coefficients by arm{of_reward}", caption)
        if path is not None:
            save_figure(figure, path)
        return figure
