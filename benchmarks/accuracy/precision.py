"""Single precision against double, on the same draws, for the paper's experiments and three of ours.

Usage: precision.py [SHARE [EXPERIMENT ...]], where SHARE is the share of the paper scale's replications.

A result is one measure of one cell, arm and time. Its move is the difference between the two precisions'
means, in Monte Carlo errors of the `paper` scale. A path has separated when rounding flipped a choice or a
sign and so moved θ̄ − θ* by a thousandth of its size. Rounding alone should move none by 0.2. Results that
separated paths move further are compared again on independent draws: each half of one precision's
replications with the other half of the other's. Then z² should average about 1.
"""

import math
import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

CACHE = tempfile.TemporaryDirectory()  # the kernel is changed below, and must not reach the usual cache
os.environ["NUMBA_CACHE_DIR"] = CACHE.name

import numpy as np  # noqa: E402

from banditsgd.method.arithmetic import formula  # noqa: E402
from banditsgd.replication.aggregate.remainder import squared_norms  # noqa: E402
from banditsgd.replication.loading import load_settings  # noqa: E402
from banditsgd.replication.simulate import experiments, theorems  # noqa: E402
from banditsgd.simulation.kernel import batch, draws  # noqa: E402
from banditsgd.simulation.kernel.lanes import by_precision  # noqa: E402
from banditsgd.simulation.measures import blown_up, per_replication  # noqa: E402
from banditsgd.simulation.runner import run_study  # noqa: E402
from banditsgd.support.text import to_markdown  # noqa: E402

SETTINGS = load_settings(Path(__file__).parents[2], {"scale": "paper"})
EXPERIMENTS = {
    "linear": (experiments.linear, "linear"),
    "sweep": (experiments.sweep, "sweep"),
    "quantile": (experiments.quantile, "quantile"),
    "bahadur": (experiments.bahadur, "bahadur"),
    "weights": (theorems.weights, "theory"),
    "slopes": (theorems.slopes, "slopes"),
    "other-policies": (theorems.other_policies, "theory"),
}
LOW_BITS, SEPARATED, ALLOWED = 0xFFFFFFFF, 1e-3, 0.2
usual_word = draws._next_word  # noqa: SLF001


@formula
def rotated(word, bits):
    return ((word << bits) | (word >> (32 - bits))) & LOW_BITS


@formula
def shared_word(state):
    """Single precision's generator, which for double precision runs in the low halves of 64-bit words."""
    a, b, c, d = state
    word, shifted, c, d = (rotated((a + d) & LOW_BITS, 7) + a) & LOW_BITS, (b << 9) & LOW_BITS, c ^ a, d ^ b
    widened = (word << by_precision(a, 32, 0)) | (word & 1) | 1 << 31
    return by_precision(a, (widened, (a ^ d, b ^ c, c ^ shifted, rotated(d, 11))), usual_word(state))


def shared_seed(seed, replication, word):
    return draws.generator_state(seed, replication, np.uint32).astype(word)


draws._next_word, batch.generator_state = shared_word, shared_seed  # noqa: SLF001


def stacked(cells, name):
    return np.stack([records[name] for records in cells], axis=1)


def measures(study, chunk):
    """What the summaries average, by name, each as (replications, cells, values)."""
    cells = [per_replication(study, index, records) for index, records in enumerate(chunk)]
    found = {name: stacked(cells, name) for name in cells[0] if name != "oracle_length"}  # a closed form
    error = stacked(chunk, "error")
    found |= {"first_error": error[..., 0], "squared_error": (error**2).sum(axis=-1)}
    found |= {name: stacked(chunk, name) for name in ("regret", "imbalance") if name in study.records}
    if "studentized" in study.records:
        # A cell with a burn-in has none, and follows the cell with the same steps.
        found["studentized"] = stacked(chunk[::2], "studentized")[..., 0].repeat(2, axis=1)
    if "leading_mean" in study.records:
        found["remainder"] = np.sqrt(stacked(squared_norms(study, [chunk]), "remainder"))
    return {name: values.reshape(*values.shape[:2], -1).astype(float) for name, values in found.items()}


def independent_z(single, double):
    half = len(single) // 2
    for ours, theirs in ((single[:half], double[half:]), (single[half:], double[:half])):
        yield (ours.mean(0) - theirs.mean(0)) / np.sqrt(ours.var(0) / len(ours) + theirs.var(0) / len(theirs))


def compared(name, experiment, single, double):
    """One row of the table, and a line for each measure that rounding alone moved too far."""
    errors = stacked(single, "error"), stacked(double, "error")
    apart, size = (np.linalg.norm(e, axis=(-1, -2)) for e in (errors[0] - errors[1], errors[1]))
    separated = ~(apart <= SEPARATED * size).all(axis=-1)
    ours, theirs = measures(experiment, single), measures(experiment, double)
    moves, rounding, z, lines = [], [], [], []
    for measure, values in theirs.items():
        # A measure that hardly varies, such as |P(arm 0) − ½| at a fixed ε, is held to five digits.
        error = np.maximum(values.std(0) / math.sqrt(experiment.replications), 1e-5 * np.abs(values).mean(0))
        error = np.where(error > 0, error, 1 / experiment.replications)
        difference = np.where(ours[measure] == values, 0, ours[measure] - values)
        moves.append(move := np.abs(difference.mean(0) / error).ravel())
        rounding.append(np.abs(np.where(separated[..., None], 0, difference).mean(0) / error).ravel())
        z += [half.ravel()[~(move <= ALLOWED)] for half in independent_z(ours[measure], values)]
        if far := (~(rounding[-1] <= ALLOWED)).sum():
            lines.append(f"{name}, {measure}: {far} of {move.size}, by up to {rounding[-1].max():.2f}")
    moves, rounding, z = map(np.concatenate, (moves, rounding, z))
    z = z[np.isfinite(z)]
    blown = [
        blown_up(error[:, :, -1], experiment.cells[0].divergence_distance).any(axis=-1).sum()
        for error in errors
    ]
    remainder = (
        ours["remainder"][..., -1].mean(0) / theirs["remainder"][..., -1].mean(0)
        if "remainder" in ours
        else None
    )
    return lines, {
        "experiment": name,
        "replications": len(separated),
        "results": moves.size,
        "paths separated": f"{separated.mean():.1%}",
        "median move": f"{np.median(moves):.3f}",
        "results past 0.2": (~(moves <= ALLOWED)).sum(),
        "without separated paths": (~(rounding <= ALLOWED)).sum(),
        "their mean z²": f"{np.mean(z**2):.2f}" if z.size else "",
        "diverged, single / double": "{} / {}".format(*blown),
        "last remainder, largest change": "" if remainder is None else f"{np.abs(remainder - 1).max():.3%}",
    }


def both_precisions(experiment, share):
    runs = range(8 * math.ceil(max(share * experiment.replications, 16) / 8))
    return [run_study(replace(experiment, precision=precision), runs) for precision in ("single", "double")]


if __name__ == "__main__":
    share, rows, notes = float(sys.argv[1]) if sys.argv[1:] else 0.05, [], []
    for name, (describe, count) in EXPERIMENTS.items():
        if name in sys.argv[2:] or not sys.argv[2:]:
            experiment = replace(describe(SETTINGS), replications=SETTINGS.replications[count])
            with np.errstate(all="ignore"):
                lines, row = compared(name, experiment, *both_precisions(experiment, share))
            rows.append(row)
            notes += lines
    print(to_markdown(list(rows[0]), [list(map(str, row.values())) for row in rows]))
    print(*(["Moved past 0.2 on paths that did not separate:", *notes] if notes else []), sep="\n")
