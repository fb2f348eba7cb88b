"""The figure and the tables of `extra-uncentred`."""

import pandas as pd

from banditsgd.replication.aggregate.transient import BURN_IN, WHOLE_PATH
from banditsgd.replication.draw.exhibit import Drawing, Table, most_diverged, readable, synthetic, with_errors
from banditsgd.replication.simulate.transient import (
    CLASSICAL,
    EXPLORING,
    EXPLORING_IPW,
    LARGE,
    LONG_RUN,
    LONG_STEPS,
    MATCHED_STEPS,
    MEANS,
    MODERATE,
    ORACLE,
    SHORT_STEPS,
    SQRT_IPW,
    TRUE_START,
    UNCHANGED,
    UNIFORM,
)
from banditsgd.support.style import GREY, legend_above, page_figure, series

_INTERVALS = {WHOLE_PATH: "the paper's interval", BURN_IN: "with our burn-in"}
_UNEQUAL, _EQUAL = "non-degenerate", "degenerate"
_FAILING = 0.1  # coverage this far below the level is a failure to explain


def coverage_against_mean(table: pd.DataFrame, level: float) -> Drawing:
    """Draw each arm's coverage against the features' mean, with and without the burn-in."""
    rows = table[(table.control == UNCHANGED) & (table.model == _UNEQUAL)]
    figure = page_figure(2.4)
    panels = figure.subplots(1, 2, sharey=True)
    for arm, (axes, role) in enumerate(zip(panels, ("favours", "disfavours"), strict=True)):
        axes.axhline(level, color=GREY, linestyle=":", label=f"nominal level, {level:g}")
        for index, (measure, label) in enumerate(_INTERVALS.items()):
            line = rows[(rows.arm == arm) & (rows.measure == measure)]
            axes.errorbar(line["mean"], line.value, line.mcse, label=label, **series(1 - index))
        axes.set(title=f"Arm {arm}, which a positive mean {role}", xlabel="mean of every feature")
        axes.set_xticks(MEANS, [f"{mean:g}" for mean in MEANS])
    panels[0].set(ylim=(0, 1.02), ylabel="coverage")
    legend_above(figure)
    rarer = rows[(rows.arm == 1) & (rows.measure == BURN_IN)]
    coverages = ", ".join(f"{row.value:.2f} at mean {row.mean:g}" for row in rarer.itertuples())
    caption = (
        f"The paper's linear experiment at t = {rows.t.iloc[0]:,}, with vanilla weights and unequal arms, "
        f"and the features' mean moved from the paper's 0. With the burn-in, arm 1 covers {coverages}. "
        f"Bars are Monte Carlo standard errors. {most_diverged(rows.blown_up)} "
        f"{synthetic(rows.replications.iloc[0])}"
    )
    return Drawing(figure, rows, caption)


def _unequal_arms(covers: pd.Series, level: float) -> str:
    """Name slow forgetting as the cause only if every control supports it. `covers` is arm 1's coverage."""
    at, further = covers[_UNEQUAL, MODERATE], covers[_UNEQUAL, LARGE]
    base, centred = at[UNCHANGED], covers[_UNEQUAL, 0.0, MATCHED_STEPS]
    halfway = (base + level) / 2
    quicker = [
        LONG_STEPS,
        TRUE_START,
        SQRT_IPW,
        EXPLORING,
        UNIFORM,
    ]
    cures, others = (
        at[[*quicker, LONG_RUN]],
        at[[ORACLE, CLASSICAL, SHORT_STEPS]],
    )
    if not (base < level - _FAILING and cures.min() > halfway > max(others.max(), centred)):
        return "With unequal arms, this run's controls single out no cause."
    return (
        f"With unequal arms at mean {MODERATE:g} it covers {base:.2f}, and the cause is slow "
        "forgetting: the arm is seldom played, so its λ is small, and its early errors outlast the burn-in. "
        f"Coverage rises to at least {cures.min():.3f} with a larger η or λ, a longer run or a start at θ*, "
        f"and centred features fail too ({centred:.2f}) when η·λ is as small. The plug-in standard errors "
        f"are not the cause ({at[ORACLE]:.2f} with the limit's), nor is the modified policy "
        f"({at[CLASSICAL]:.2f} with the classical one), nor too large a step "
        f"({at[SHORT_STEPS]:.2f} with half the η). At mean {LARGE:g} it covers "
        f"{further[UNCHANGED]:.2f}, and a larger η or λ or a start at θ* gives "
        f"{further[quicker].min():.2f} to {further[quicker].max():.2f}. We have not shown that there is no "
        "other cause at that mean."
    )


def _equal_arms(covers: pd.Series, level: float) -> str:
    """Say that classical ε-greedy's failure with equal arms is another effect, if the controls show that."""
    at, unequal = covers[_EQUAL, LARGE], covers[_UNEQUAL, LARGE, EXPLORING]
    centred = covers[_EQUAL, 0.0, CLASSICAL]
    holding = min(unequal, centred, at[EXPLORING_IPW], at[UNCHANGED])
    if not at[EXPLORING] < level - _FAILING < holding:
        return (
            "With equal arms, this run cannot separate the effects of classical ε-greedy and of a rare arm."
        )
    return (
        f"With equal arms, classical ε-greedy adds a second effect. At mean {LARGE:g} it covers "
        f"{at[EXPLORING]:.2f} even with an ε at which unequal arms cover {unequal:.2f}. The loss goes "
        "when H no longer depends on which arm leads: with IPW weights "
        f"({at[EXPLORING_IPW]:.2f}), centred features ({centred:.2f}) or the modified policy "
        f"({at[UNCHANGED]:.2f})."
    )


def controls_table(table: pd.DataFrame, level: float) -> Table:
    """Show each control's coverage after the burn-in, and say which causes the controls support."""
    data = table[table.measure == BURN_IN].sort_values(
        ["model", "mean"], ascending=[False, True], kind="stable"
    )
    first, second = (data[data.arm == arm].reset_index(drop=True) for arm in (0, 1))
    shown = pd.DataFrame(
        {
            "arms": second.model.map({_UNEQUAL: "unequal", _EQUAL: "equal"}),
            "mean": second["mean"].map("{:g}".format),
            "change": second.control,
            "λ": [readable(value, 2) for value in second.eigenvalue],
            "start left": ["-" if pd.isna(share) else f"{share:.3f}" for share in second.start_left],
            "arm 0 covers": with_errors(first.value, first.mcse),
            "arm 1 covers": with_errors(second.value, second.mcse),
            "diverged": first.blown_up.combine(second.blown_up, max),
        }
    )
    covers = second.set_index(["model", "mean", "control"]).value.sort_index()
    counts = second.set_index("control").replications
    caption = (
        "Coverage after the burn-in, ± its Monte Carlo standard error, under each change to the paper's run. "
        "λ is the least eigenvalue of arm 1's limiting H, and “start left” is exp(−λ·Ση_t) over the burn-in. "
        "The last column is the larger of the two arms' counts of diverged replications. "
        f"The numbers that follow are arm 1's. {_unequal_arms(covers, level)} {_equal_arms(covers, level)} "
        f"Synthetic data, {counts.iloc[0]:,} replications ({counts[LONG_RUN]:,} of the longer run), "
        "none dropped."
    )
    return Table(shown, data, caption, stub=2)


def fit_table(logs: pd.DataFrame, level: float) -> Table:
    """Show how often each method of `fit` covers and warns, from a row for each fitted log."""
    names = {"arm_0_covered": "arm 0 covers", "arm_1_covered": "arm 1 covers", "warned": "warns"}
    grouped = logs.astype({"warned": float}).groupby(["method", "mean"], sort=False)
    data = grouped[list(names)].mean().join(grouped[list(names)].sem().add_suffix("_mcse"))
    data = data.assign(arm_1_share=grouped.arm_1_share.mean(), runs=grouped.size()).reset_index()
    data = data.sort_values("method", kind="stable")
    shown = pd.DataFrame(
        {
            "method": data.method,
            "mean": data["mean"].map("{:g}".format),
            "arm 1's share of rows": data.arm_1_share.map("{:.1%}".format),
        }
    )
    for measure, name in names.items():
        shown[name] = with_errors(data[measure], data[f"{measure}_mcse"])
    caption = (
        f"The package's fit, with no intercept, on logs of {logs.rows.iloc[0]:,} rows from the same model, "
        f"played by ε-greedy at θ*. Coverage is that of the {level:.0%} intervals, and a missing interval "
        "counts as a miss. The last column is the share of logs with any warning. Each figure is ± its Monte "
        f"Carlo standard error. {synthetic(data.runs.iloc[0], 'log')}"
    )
    return Table(shown, data, caption, stub=1)
