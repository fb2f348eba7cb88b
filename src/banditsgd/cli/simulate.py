"""`banditsgd simulate`: one cell's coverage and length."""

import math
from argparse import Namespace
from dataclasses import replace
from typing import Any

from banditsgd.cli.options import chosen_policy, given, notify
from banditsgd.method.policies import ModifiedEpsilonGreedy, Policy
from banditsgd.method.schedules import burnt_steps, require_burn_in
from banditsgd.simulation.cell import EPSILON
from banditsgd.simulation.grid import label_text, policy_text
from banditsgd.simulation.measures import ALL_ARMS, advice, notes, summarise
from banditsgd.simulation.runner import run_study
from banditsgd.simulation.study import MOST_REPLICATIONS, MOST_STEPS, MOST_WORK, Study, describe, engines
from banditsgd.support.checks import require_count
from banditsgd.support.diagnostics import Option
from banditsgd.support.progress import progress_bar
from banditsgd.support.text import number, to_columns, to_csv, to_json

_ALWAYS_SHOWN = ("loss", "weight", "gap", "eta", "burn_in")
_SHOWN_IF_GIVEN = (
    *("tau", "dimension", "context_mean", "context_correlation", "intercept", "noise", "sigma"),
    *("method", "use_average", "alpha", "meltdown", "start_variance"),
)
_DEFAULT_STEPS, _DEFAULT_INTERVALS = 200_000, ("oracle", "random-scaling", "plugin")
_COEFFICIENTS_PER_CHUNK = 500_000  # over replications and times


def _times(options: Namespace) -> list[int]:
    """Take `--times`, or else half of `--steps` and all of it. Refuse more work than the limits allow."""
    if options.times is not None and options.steps is not None:
        raise ValueError("give --steps or --times, not both")
    require_count("replications", options.replications, 1)
    times = options.times
    if times is None:
        require_count("steps", steps := _DEFAULT_STEPS if options.steps is None else options.steps, 1)
        require_burn_in(burn_in := options.burn_in or 0)
        times = [steps // 2, steps] if steps // 2 > burnt_steps(burn_in, steps // 2) else [steps]
    for name, value, limit in (
        ("--replications", options.replications, MOST_REPLICATIONS),
        ("--steps", options.steps or 0, MOST_STEPS),
        ("--replications times --steps", options.replications * (options.steps or 0), MOST_WORK),
        # A replication holds about 100 bytes for each time.
        (
            "--replications times the number of --times",
            options.replications * len(times),
            4 * MOST_REPLICATIONS,
        ),
    ):
        if value > limit:
            raise ValueError(f"{name} is above the limit of {limit:,}")
    return times


def _study_from(options: Namespace) -> Study:
    """Describe the one cell that the options ask for."""
    times = _times(options)
    settings = given(options, *_ALWAYS_SHOWN, *_SHOWN_IF_GIVEN, "intervals", "replications", "seed", "level")
    study = describe(**settings, times=times, policy=chosen_policy(options, ModifiedEpsilonGreedy(EPSILON)))
    for name in sorted(settings.keys() & study.cells[0].unused):
        cause = "loss" if name in ("tau", "noise", "sigma") else "method"
        notify("warning", f"{Option(name)} has no effect on the {cause} {getattr(study.cells[0], cause)}")
    intervals = study.intervals if options.intervals else _DEFAULT_INTERVALS
    return replace(study, intervals=intervals, records={"whole_error": ()})


def _as_reported(study: Study, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Keep each arm's counts, coverages and lengths. An oracle that does not exist has empty rows."""
    kept = []
    lacks_oracle = "oracle" in study.intervals and "oracle" not in study.intervals_of(study.cells[0])
    for row in rows:
        if lacks_oracle and row["arm"] != ALL_ARMS and row["measure"] == "random_scaling_coverage":
            empty = row | dict.fromkeys(("value", "sd", "mcse"), math.nan)
            kept += [empty | {"measure": "oracle_coverage"}, empty | {"measure": "oracle_length"}]
        if row["arm"] != ALL_ARMS and row["measure"] not in ("bias", "rmse"):
            kept.append(row)
    return kept


def _table(study: Study, rows: list[dict[str, Any]], options: Namespace) -> str:
    """Lay the rows out for a terminal, under the settings that made them."""
    (cell,) = study.cells
    assert isinstance(cell.policy, Policy)
    others = [
        f"{name.replace('_', ' ').capitalize()}: {label_text(value)}"
        for name, value in given(options, *_SHOWN_IF_GIVEN).items()
    ]
    cells = [
        [r["arm"], f"{r['t']:,}", r["measure"], *(number(r[key]) for key in ("value", "sd", "mcse"))]
        for r in rows
    ]
    return "\n".join(
        [
            f"Synthetic data: {study.replications:,} replications, seed {study.seed}",
            f"Loss: {cell.loss}   Weight: {cell.weight}   Gap: {cell.gap:g}   Eta: {cell.eta:g}   "
            f"Burn-in: {cell.burn_in}",
            *(["   ".join(others)] if others else []),
            f"Policy: {policy_text(cell.policy)}   Engine: {engines(study)[0]}\n",
            to_columns(["arm", "t", "measure", "value", "sd", "mcse"], cells, 3),
            f"\nLengths are those of the {study.level * 100:g}% interval times sqrt(t).",
            "blown_up (diverged) and floor_bound count replications; none is dropped.",
            *notes(study, oracle_burn_in=False),
            *advice(study, rows),
            "",
        ]
    )


def run(options: Namespace) -> None:
    study = _study_from(options)
    everyone, coefficients = range(study.replications), len(study.times) * math.prod(study.cells[0].shape)
    size = min(max(_COEFFICIENTS_PER_CHUNK // coefficients, 1), 1024)
    with progress_bar(study.replications * study.times[-1], " steps") as advance:
        chunks = (run_study(study, everyone[first : first + size], advance) for first in everyone[::size])
        rows = _as_reported(study, summarise(study, chunks, oracle_burn_in=False))
    if diverged := max(row["value"] for row in rows if row["measure"] == "blown_up"):
        notify(
            "warning",
            f"{diverged:.0f} of {study.replications} replications diverged. They are counted in every figure",
        )
    if options.format != "table":  # the table ends with them
        for note in notes(study, oracle_burn_in=False):
            notify("note", note)
    formats = {"csv": to_csv, "json": to_json, "table": lambda rows: _table(study, rows, options)}
    print(formats[options.format](rows), end="")  # type: ignore[operator]
