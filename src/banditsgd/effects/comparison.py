"""`Comparison`: each arm's value, effect and lift, as text, tables and a plot."""

import math
from typing import TYPE_CHECKING, Any

from banditsgd.data.columns import label_text
from banditsgd.effects.estimates import Effects, IntervalEstimate
from banditsgd.effects.groups import Groups
from banditsgd.effects.log_checks import arms_follow_features, comparison_checks
from banditsgd.effects.log_summary import LogSummary, arm_index
from banditsgd.effects.row_checks import clusters_with_two_arms, dominant_outliers
from banditsgd.effects.split import split_mismatch, unequal_counts
from banditsgd.learning.state import Question
from banditsgd.support.diagnostics import Kind, named, worded
from banditsgd.support.files import PathLike
from banditsgd.support.text import number, printable, to_columns

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MOST_NAMED = 3  # effects in the sentence
_MOST_CANDIDATES = 8  # arms named as perhaps the best

_FEW_LOST = 0.02  # rows left out for each one used, up to which the closing sentence does not mention them


def _effects_clause(
    effects: list[IntervalEstimate], control: Any, level: float, is_rate: bool, minimize: bool
) -> str:
    """Say which arms differ from the control by Holm's test, or else how large an effect may be."""
    tested = [effect for effect in effects if not math.isnan(effect.p)]
    if not tested:
        return "there is too little data to compare the arms"
    best_first = sorted(tested, key=lambda e: e.estimate, reverse=not minimize)
    clear = [e for e in best_first if e.p_adjusted < 1 - level]
    # Their own intervals leave out 0, so the sentence must say why they do not count.
    unclear = [str(e.name) for e in tested if e.p < 1 - level <= e.p_adjusted]
    alone = f"without it, {_listed(unclear, 'and', _MOST_NAMED)} would differ" if unclear else ""
    measure, interval = "rate" if is_rate else "mean reward", f"{level * 100:g}% interval"
    if not clear:
        finding = f"no arm differs significantly from {control}"
        finding += ", after Holm's correction" if len(effects) > 1 else ""
        if alone:
            return f"{finding} ({alone})"
        top = best_first[0]
        reach = f"{top.lower:+.3g} to {top.upper:+.3g}"
        return f"{finding}: the {interval} for the effect of {top.name} is {reach}"
    parts = [
        f"{e.name} has a {'higher' if e.estimate > 0 else 'lower'} {measure} than {control}, by "
        f"{abs(e.estimate):.3g} ({interval} {min(abs(e.lower), abs(e.upper)):.3g} to "
        f"{max(abs(e.lower), abs(e.upper)):.3g})"
        for e in clear[:_MOST_NAMED]
    ]
    if more := len(clear[_MOST_NAMED:]):
        parts.append(f"{more} more {'differs' if more == 1 else 'differ'} significantly")
    if alone:
        parts.append(f"no other arm differs significantly, after Holm's correction ({alone})")
    elif len(clear) < len(effects):
        parts.append("no other arm differs significantly")
    return "; ".join(parts)


def _best_clause(best: list[Any], arms: int, minimize: bool) -> str:
    """Say which arms may have the lowest or highest mean. Only the user knows which of those is better."""
    if len(best) == arms:
        return (
            f"{'either' if arms == 2 else 'any'} arm may have the {'lowest' if minimize else 'highest'} mean"
        )
    names = _listed([str(arm) for arm in best], "or", _MOST_CANDIDATES)
    return (
        f"the best arm is {names} (lowest mean)" if minimize else f"the arm with the highest mean is {names}"
    )


def _listed(names: list[str], conjunction: str, most: int) -> str:
    """Join names as "a, b or c", and count those beyond the `most`."""
    if len(names) > most + 1:
        others = f"{len(names) - most:,} others"
        names = [*names[:most], f"one of {others}" if conjunction == "or" else others]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} {conjunction} {names[-1]}"


def _percent(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:+,.{1 if abs(value) >= 0.01 else 2}%}"


def p_text(p: float, level: float = 0.95) -> str:
    """Write a p-value with three decimals, or more if rounding would hide its side of 1 − level."""
    alpha = round(1 - level, 12)
    if math.isnan(p) or p < min(0.001, alpha):
        return "-" if math.isnan(p) else f"<{min(0.001, alpha):g}"
    places = next(
        (n for n in range(3, 9) if round(p, n) != alpha and (round(p, n) < alpha) == (p < alpha)), 3
    )
    return f"{p:.{places}f}"


def _sentence(message: str) -> str:
    return f"{message[0].upper()}{message[1:]}."


def _control(arms: list[Any], asked: object) -> int:
    """Find the arm asked for, or else one named "control", or else the first."""
    if asked is not None:
        return arm_index(arms, asked)
    return next((index for index, arm in enumerate(arms) if label_text(arm).casefold() == "control"), 0)


class Comparison:
    """Each arm's value, and its effect and lift against a control, with intervals.

    `compare` and `Bandit.compare` return one. A number that the data cannot support is NaN.

    Attributes
    ----------
    best : list
        A confidence set for the arm with the highest mean or, with `minimize`, the lowest. It contains that
        arm with probability at least `level`, and with `anytime` it does so at every look.
    warnings : list of str
        Why the result may be wrong, or why an estimate is missing.

    Examples
    --------
    >>> from banditsgd import compare
    >>> sales = {"page": list("aabb"), "sale": [0, 1, 0, 1], "n": [900, 100, 850, 150]}
    >>> answer = compare(sales, arm="page", reward="sale", count="n")
    >>> answer.best, answer.warnings
    (['b'], [])
    """

    def __init__(self, log: LogSummary, question: Question):
        if not log.sums.rows:
            raise ValueError(
                f"compare covers none of the {log.unsummed_rows:,} rows so far: they were saved in format "
                "1, which lacks the sums that it needs. It will cover the rows learned from now on"
            )
        level, anytime, self._minimize = question.level, question.anytime, question.minimize
        effects = Effects(log, index := _control(log.arms, question.control), level, anytime)
        groups, eligibility = effects.groups, log.eligibility
        self._control, self._level, self._anytime = log.arms[index], level, anytime and int(anytime)
        self._estimates, self._arms = effects.estimates(), len(log.arms)
        self.best: list[Any] = list(effects.may_be_best(self._of("effect"), self._minimize))
        self._groups = list(zip(groups.names, groups.rows, groups.values.rows, strict=True))
        self._reward, self._is_rate, self._features = log.reward, log.sums.is_rate, list(log.features)
        self._rows, self._clusters = log.sums.rows, groups.clusters
        self._set_aside = eligibility.set_aside if eligibility else 0
        self._left_out = log.dropped.total + self._set_aside
        self._weight = "adaptive" if log.adaptive else "ipw"
        self._propensities = "logged" if log.sums.has_propensities else "each arm's share of rows"
        if eligibility:
            self._propensities = "logged for every arm"

        checks = list(comparison_checks(log.sums, is_explained=bool(log.dependent_rows)))
        if question.split:
            checks += filter(None, [split_mismatch(log.sums, log.arms, question.split)])
        elif log.reward is not None:  # a `Bandit` has no reward column, and takes no split
            checks += filter(None, [unequal_counts(log.sums)])
        faults: list[Any] = [*log.faults(), *(check for check in checks if check.kind is Kind.LOG_FAULT)]
        faults += filter(None, [log.dependent_rows, clusters_with_two_arms(log.sums)])
        faults += dominant_outliers(log.sums, log.arms, log.extreme_places)
        limits = [*(eligibility.diagnostics() if eligibility else ()), *groups.diagnostics()]
        kinds = {limit.kind for limit in limits}
        self._doubt = ""
        if faults or Kind.LOG_FAULT in kinds:
            self._doubt = "The log fails a check, so this may be wrong"
        elif log.dropped.total > _FEW_LOST * self._rows:
            self._doubt = "Many rows have missing values, so this may be wrong"
        elif Kind.SMALL_SAMPLE in kinds:
            self._doubt = "The sample is small, so this may be overconfident"
        self.warnings = worded(
            [*_unsummed_rows_notes(log), *log.dropped.warnings(), *log.lookalikes(), *faults, *limits]
        )
        self._notes = [_sentence(str(check)) for check in checks if check.kind is Kind.NOTE]
        self._notes += _method_notes(log, groups)

    def _of(self, quantity: str) -> list[IntervalEstimate]:
        return [estimate for estimate in self._estimates if estimate.quantity == quantity]

    def _conclusion(self) -> str:
        """Say in one sentence what the data support, and first any reason to doubt it."""
        effects = self._of("effect")
        finding = _effects_clause(effects, self._control, self._level, self._is_rate, self._minimize)
        if self._arms > 1:
            finding += f"; {_best_clause(self.best, self._arms, self._minimize)}"
        if self._set_aside:
            finding = f"on the {self._rows:,} rows where every arm was available, {finding}"
        if self._doubt:
            return printable(f"{self._doubt} (see the warning): {finding}.")
        if not self._anytime:
            return printable(f"In a single planned analysis, {finding}.")
        may_stop = any(effect.p_adjusted < 1 - self._level for effect in effects)
        ending = " The difference from the control is established, so you may stop now." if may_stop else ""
        return printable(f"With anytime-valid intervals, {finding}.{ending}")

    def _heading(self) -> list[str]:
        looks = f"anytime-valid, tuned for {self._anytime:,} rows" if self._anytime else "fixed-sample"
        reward = "" if self._reward is None else f"Reward: {self._reward}   "
        weights = "   Weights: adaptive" if self._weight == "adaptive" else ""
        clusters = f"   Clusters: {self._clusters:,}" if self._clusters else ""
        return [
            f"{reward}Control: {self._control}   Features: {', '.join(self._features) or 'none'}",
            f"Intervals: {self._level * 100:g}%, {looks}   Propensities: {self._propensities}{weights}",
            f"Rows used: {self._rows:,}   Rows left out: {self._left_out:,}{clusters}",
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return everything in the summary as plain values, as `--format json` prints them.

        Returns
        -------
        dict
            The settings, the counts of rows, `estimates` (the rows of `to_frame`), `best`, the
            `conclusion`, the `notes` and the `warnings`.

        Examples
        --------
        >>> from banditsgd import compare
        >>> sales = {"page": list("aabb"), "sale": [0, 1, 0, 1], "n": [900, 100, 850, 150]}
        >>> compare(sales, "page", "sale", count="n").to_dict()["rows"]
        2000
        """
        return {
            "reward": self._reward,
            "control": self._control,
            "features": list(self._features),
            "level": self._level,
            "anytime": self._anytime,
            "weight": self._weight,
            "rows": self._rows,
            "rows_left_out": self._left_out,
            "clusters": self._clusters or None,
            "arms": [
                {"arm": name, "rows": round(rows), "effective_rows": float(effective)}
                for name, rows, effective in self._groups
            ],
            "estimates": [estimate._asdict() for estimate in self._estimates],
            "best": list(self.best),
            "conclusion": self._conclusion(),
            "notes": list(self._notes),
            "warnings": list(self.warnings),
        }

    def to_frame(self) -> "pd.DataFrame":
        """Return the estimates as a table, as `--format csv` prints them.

        Returns
        -------
        pandas.DataFrame
            A row for each value, effect and lift, with the columns quantity, name, estimate, se, lower,
            upper, p and p_adjusted (Holm's).

        Examples
        --------
        >>> from banditsgd import compare
        >>> sales = {"page": list("aabb"), "sale": [0, 1, 0, 1], "n": [900, 100, 850, 150]}
        >>> compare(sales, "page", "sale", count="n").to_frame()[["quantity", "name", "estimate"]]
          quantity name  estimate
        0    value    a      0.10
        1    value    b      0.15
        2   effect    b      0.05
        3     lift    b      0.50
        """
        import pandas as pd  # slow to import, and the command line does not need it

        return pd.DataFrame(self._estimates)

    def summary(self) -> str:
        """Lay out the values, effects and lifts as text, as the command prints them.

        Returns
        -------
        str
            The tables, any notes and warnings, and a last line on what the data support.

        Examples
        --------
        >>> from banditsgd import compare
        >>> sales = {"page": list("aabb"), "sale": [0, 1, 0, 1], "n": [900, 100, 850, 150]}
        >>> "b has a higher rate than a, by 0.05" in compare(sales, "page", "sale", count="n").summary()
        True
        """
        tails = [f"[{(1 - self._level) / 2:g}", f"{(1 + self._level) / 2:g}]"]
        values = [
            [value.name, f"{rows:,.0f}", *_interval_texts(value)]
            for value, (_, rows, _) in zip(self._of("value"), self._groups, strict=True)
        ]
        effects, notes = [], list(self._notes)
        for effect, lift in zip(self._of("effect"), self._of("lift"), strict=True):
            lifted = f"{_percent(lift.estimate)} ({_percent(lift.lower)} to {_percent(lift.upper)})"
            lifted = "-" if math.isnan(lift.lower) else lifted
            effects.append(
                [
                    effect.name,
                    *_interval_texts(effect),
                    *(p_text(p, self._level) for p in (effect.p, effect.p_adjusted)),
                    lifted,
                ]
            )
        base = next(value for value in self._of("value") if value.name == self._control)
        if effects and base.lower <= 0 <= base.upper:
            notes.append("The control's interval includes 0, so the lifts have no interval.")
        elif effects and base.upper < 0:
            notes.append("The control's value is negative, so a lift has the opposite sign of its effect.")
        if self._is_rate:
            notes.append(
                "The reward is binary, so values have Wilson intervals, and effects have Newcombe intervals "
                "if an outcome is rare. These are not symmetric about the estimate."
            )
        parts = [
            "\n".join(map(printable, self._heading())),
            to_columns(["arm", "rows", "value", "std err", *tails], values, 1),
            to_columns(["arm", "effect", "std err", *tails, "p", "Holm p", "lift"], effects, 1)
            if effects
            else "",
            "\n".join([*map(printable, notes), *(f"Warning: {warning}" for warning in self.warnings)]),
            self._conclusion(),
        ]
        return "\n\n".join(filter(None, parts))

    __repr__ = summary

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the values and the effects, with their intervals.

        Parameters
        ----------
        path : str or path, optional
            A file to save the figure to, which ends in .png, .pdf or .svg.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from banditsgd import compare
        >>> sales = {"page": list("aabb"), "sale": [0, 1, 0, 1], "n": [900, 100, 850, 150]}
        >>> values, effects = compare(sales, "page", "sale", count="n").plot().axes
        >>> effects.get_xlabel()
        'effect: value minus that of a'
        """
        from banditsgd.effects.plot import effects_plot  # Matplotlib is slow to import
        from banditsgd.support.style import add_caption, save_figure, styled

        caption = f"{self._level * 100:g}% intervals from {self._rows:,} rows. {self._conclusion()}"
        with styled():
            figure = effects_plot(self._of("value"), self._of("effect"), self._control, self._is_rate)
            of_reward = "" if self._reward is None else f" on {self._reward}"
            add_caption(figure, f"Each arm's value, and its effect{of_reward}", caption)
        if path is not None:
            save_figure(figure, path)
        return figure


def average_effects(log: LogSummary, level: float) -> tuple[list[IntervalEstimate], list[str]]:
    """Return each arm's effect against the first, and notes on what limits them, for a fit's summary."""
    if not log.sums.rows:
        return [], ["None yet: these rows were saved in format 1, which lacks the sums that it needs."]
    found = Effects(log, 0, level, None)
    effects = [estimate for estimate in found.estimates() if estimate.quantity == "effect"]
    notes = worded([*_unsummed_rows_notes(log), *found.groups.diagnostics()])
    if not log.sums.has_propensities and arms_follow_features(log.sums):
        effects = [
            effect._replace(se=math.nan, lower=math.nan, upper=math.nan, p=math.nan, p_adjusted=math.nan)
            for effect in effects
        ]
        notes.append("the features are imbalanced between arms, so an interval requires propensities")
    # Later digits depend on how the rows were batched, and a fit's result must not.
    rounded = [
        IntervalEstimate(quantity, name, *(float(f"{x:.9g}") for x in numbers))
        for quantity, name, *numbers in effects
    ]
    return rounded, [printable(_sentence(note)) for note in notes]


def _unsummed_rows_notes(log: LogSummary) -> list[str]:
    """Say which rows a comparison covers, if the first ones were saved without its sums."""
    if not log.unsummed_rows:
        return []
    first, rows = log.unsummed_rows + 1, log.sums.rows
    return [
        f"the comparison of the arms covers only rows {first:,} to {first + rows - 1:,}, the last {rows:,}: "
        f"the first {log.unsummed_rows:,} were saved in format 1, which lacks the sums that it needs"
    ]


def _method_notes(log: LogSummary, groups: Groups) -> list[str]:
    """Say where the estimates were not made in the usual way."""
    notes, is_unadjusted = log.dropped.notes(), (groups.rows > 0) & ~groups.values.adjusted
    if names := [name for name, unadjusted in zip(groups.names, is_unadjusted, strict=True) if unadjusted]:
        notes.append(f"Too few rows to adjust for the features, so these are unadjusted: {named(names)}.")
    if log.sums.clusters and log.sums.clusters.is_hashed:
        notes.append("To save memory, clusters are pooled at random. The standard errors remain valid.")
    if log.adaptive:
        notes.append(
            "Adaptive weights emphasise the periods in which an arm had high probability. If the rewards "
            "drift, the arms are averaged over different periods, and a time trend can be mistaken for an "
            "effect."
        )
    return notes


def _interval_texts(estimate: IntervalEstimate) -> list[str]:
    return [number(x) for x in (estimate.estimate, estimate.se, estimate.lower, estimate.upper)]
