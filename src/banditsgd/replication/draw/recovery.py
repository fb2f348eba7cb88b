"""The figure and tables of `extra-recovery`."""

import pandas as pd

from banditsgd.replication.draw.exhibit import Drawing, Table, synthetic, uncompared_figure, uncompared_table
from banditsgd.replication.judge.findings import AGREES, DIFFERS, TOO_NOISY
from banditsgd.replication.simulate.recovery import BOTH, FACTORS, FITTED, FIXED, HELD_OUT
from banditsgd.support.style import COLOURS, GREY, page_figure, plain_log_ticks, series
from banditsgd.support.text import number

_LABELS = {FITTED: "Tables B.1-B.3, fitted", HELD_OUT: "Table B.4, held out"}
_KEYS = ["setting", "value"]
_RANGE_COLUMNS = [
    "setting",
    "in use",
    "tried",
    "fit B.1-B.3",
    "of those, fit B.4",
    "of the rest, fit B.4",
    "claims reversed",
]


def misfit(misfits: pd.DataFrame) -> Drawing:
    """Draw the worst cell's misfit against each setting."""
    if misfits.empty:
        return uncompared_figure(misfits)
    figure = page_figure(3.8)
    *panels, spare = figure.subplots(2, 3, sharey=True, width_ratios=(1.4, 1, 1)).flat
    spare.set_axis_off()
    in_use = misfits[misfits.factor == 1].drop_duplicates("tables").assign(setting=FIXED, value="random")
    for axes, setting in zip(panels, [*FACTORS, FIXED], strict=True):
        rows = pd.concat([in_use, misfits]).query("setting == @setting")
        for index, (tables, label) in enumerate(_LABELS.items()):
            found = rows[rows.tables == tables]
            along = range(len(found)) if setting == FIXED else found.factor
            line = "none" if setting == FIXED else "-"
            axes.errorbar(along, found.misfit, found.mcse, linestyle=line, label=label, **series(index))
            if tables == FITTED:
                axes.set_xticks(along, found.value.str.strip("()").str.replace(", ", "\n"))
        axes.axhspan(1e-3, 1, color=COLOURS[2], alpha=0.12, linewidth=0, label="every cell agrees")
        axes.axvline(0 if setting == FIXED else 1, color=GREY, linestyle=":", label="in use")
        axes.set_xlabel(
            {FIXED: "random and fixed starts", BOTH: "η and variance together"}.get(setting, setting)
        )
        axes.margins(x=0.25 if setting == FIXED else 0.1)
    finite = misfits.misfit[misfits.misfit < 1e3]
    panels[0].set(yscale="log", ylim=(0.8 * min([0.25, *finite.clip(lower=0.01)]), 1.4 * max([2, *finite])))
    plain_log_ticks(panels[0].yaxis)
    figure.supylabel("worst cell's difference / its tolerance", size="medium")
    spare.legend(*panels[0].get_legend_handles_labels(), loc="center")
    counts = " and ".join(
        f"{row.cells} cells of {row.tables} ({row.replications:,} replications)"
        for row in in_use.itertuples()
    )
    caption = (
        "Each panel varies one setting and fixes the rest. A mark shows the cell that is furthest from its "
        f"published value, among {counts}. In the green band every cell agrees. From Tables B.1-B.3 we omit "
        "B.3's earlier rows and the IPW lengths that outliers dominate, and add the standard deviation of "
        "vanilla's lengths. From B.4 we take the first horizon. To reduce the variance, each value is that "
        "of the main run plus the change that the setting causes on common random numbers. Bars are Monte "
        "Carlo standard errors, widened where replications are few. The fixed draw lies as far from θ* as "
        "the random start does on average. Synthetic data, no replication dropped."
    )
    return Drawing(figure, misfits, caption)


def _fitting(misfits: pd.DataFrame) -> pd.DataFrame:
    """Select the variations under which every cell of the fitted tables agrees."""
    return misfits[(misfits.tables == FITTED) & (misfits.misfit <= 1)]


def _span(tried: pd.DataFrame) -> str:
    """Describe the ranges of values that fit, and say where the grid ends before the fit does."""
    fits = tried.misfit <= 1
    if tried.setting.iloc[0] == FIXED or not fits.any():
        return "; ".join(tried.value[fits]) or "none"
    runs = tried.value[fits].groupby((~fits).cumsum()[fits])
    text = "; ".join(" to ".join(dict.fromkeys([run.iloc[0], run.iloc[-1]])) for _, run in runs)
    beyond = " or ".join(side for side, end in (("below", 0), ("above", -1)) if fits.iloc[end])
    return f"{text}, and perhaps {beyond}" if beyond else text


def _reversed(claims: pd.DataFrame) -> pd.Series:
    """Tell, for each claim, whether it agrees under one variation and differs under another."""
    return claims.groupby("claim", sort=False).verdict.agg(lambda found: {AGREES, DIFFERS} <= set(found))


def recovered_ranges(misfits: pd.DataFrame, claims: pd.DataFrame) -> Table:
    """Tabulate the values of each setting that fit, and whether Table B.4 and the claims hold there."""
    if misfits.empty:
        return uncompared_table(pd.DataFrame(columns=_RANGE_COLUMNS))
    rows = []
    for setting, tried in misfits[misfits.tables == FITTED].groupby("setting", sort=False):
        fitting = _fitting(tried)[_KEYS]
        held_out = misfits[(misfits.tables == HELD_OUT) & (misfits.setting == setting)]
        holds, inside = held_out.misfit <= 1, held_out.value.isin(fitting.value)
        judged = pd.concat([claims.merge(fitting), claims[claims.factor == 1]])
        rows.append(
            [
                setting,
                "".join(tried.value[tried.factor == 1]) or "a random start",
                "; ".join(tried.value),
                _span(tried),
                f"{holds[inside].sum()} of {inside.sum()}",
                f"{holds[~inside].sum()} of {(~inside).sum()}",
                f"{_reversed(judged).sum()} of {claims.claim.nunique()}" if len(fitting) else "",
            ]
        )
    data = pd.DataFrame(rows, columns=_RANGE_COLUMNS)
    caption = (
        "A value fits when every cell agrees by the scorecard's rule, with the other settings as in use. "
        "So a range is what this run cannot rule out, and narrows with more replications. A claim is "
        "reversed if it agrees at one fitting value and differs at another; extra-recovery-claims names "
        "those re-judged. Table B.4 was held out. “Of the rest” counts the values that it accepts though "
        f"the other tables reject them. {synthetic(claims.replications.iloc[0])}"
    )
    return Table(data, data, caption)


def recovered_claims(misfits: pd.DataFrame, claims: pd.DataFrame) -> Table:
    """Tabulate each claim's verdicts over the values that fit."""
    if misfits.empty:
        return uncompared_table(claims.assign(fits=False))
    fitting = _fitting(misfits)
    moved, own = claims.merge(fitting[fitting.factor != 1][_KEYS]), claims[claims.factor == 1]
    rows = []
    for first in own.drop_duplicates("claim").itertuples():
        found = moved[moved.claim == first.claim]
        rows.append(
            {
                "claim": first.claim,
                "threshold": first.threshold,
                "in use": f"{number(first.ours, 3)} ± {number(first.mcse, 2)}, {first.verdict}",
                "range": f"{number(found.ours.min(), 3)} to {number(found.ours.max(), 3)}"
                if len(found)
                else "",
                **{verdict: (found.verdict == verdict).sum() for verdict in (AGREES, DIFFERS, TOO_NOISY)},
            }
        )
    caption = (
        "The claims that rest on the runs of Tables B.1-B.2, judged again at every other value that fits, "
        "with the number of values that give each verdict. The scorecard's other claims were judged at the "
        "settings in use only. There are fewer replications than in the scorecard, so more verdicts are too "
        f"noisy. {synthetic(claims.replications.iloc[0])}"
    )
    fits = claims.set_index(_KEYS).index.isin(fitting.set_index(_KEYS).index)
    return Table(pd.DataFrame(rows), claims.assign(fits=fits), caption)
