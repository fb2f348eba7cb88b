"""CPU nanoseconds per step of a cell, draws included, beside batched NumPy and a scalar Numba loop.

Where the CPU has AVX-512, time AVX2 too with NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx2,+fma.
"""

import math
import re
from dataclasses import replace
from functools import partial
from time import process_time

from timing import best_seconds

# isort: split
import numba
from baselines import batched, scalar
from workload import SETTINGS, ending_at, only

import banditsgd
from banditsgd.method.compiling import compiled
from banditsgd.method.weights import WEIGHTS, weight_exponent
from banditsgd.replication.simulate import experiments
from banditsgd.simulation.kernel.advance import advance
from banditsgd.simulation.kernel.lanes import VECTOR_BITS
from banditsgd.simulation.kernel.layout import PRECISIONS
from banditsgd.simulation.runner import run_study
from banditsgd.simulation.study import describe, engines
from banditsgd.support.text import to_markdown

# Replications and steps, sized so that each contestant runs for a good part of a second.
KERNEL, NUMPY, SCALAR = (64, 100_000), (500, 400), (2, 200_000)


def contest(name: str, work: str, study) -> list[str]:
    """Time the kernel in both precisions and the two baselines, in turns, and return a row of the table."""
    study = ending_at(study, KERNEL[1])
    gammas = {weight_exponent(cell.weight) for cell in study.cells}
    learners = sum(not cell.burn_in for cell in study.cells)  # a cell with a burn-in shares another's steps

    def each_weight(baseline, size):
        return [baseline(work, gamma, *size) for gamma in gammas]

    seconds = best_seconds(
        [
            *(partial(run_study, replace(study, precision=one), range(KERNEL[0])) for one in PRECISIONS),
            partial(each_weight, batched, NUMPY),
            partial(each_weight, scalar, SCALAR),
        ],
        rounds=3,
        clock=process_time,
    )
    kernel_steps = learners * math.prod(KERNEL)
    steps = [kernel_steps, kernel_steps, len(gammas) * math.prod(NUMPY), len(gammas) * math.prod(SCALAR)]
    single, double, numpy, loop = (1e9 * time / count for time, count in zip(seconds, steps, strict=True))
    return [name, str(learners), f"{single:.1f}", f"{double:.1f}", f"{numpy:.0f}", f"{loop:.0f}"]


def study_ratios() -> str:
    """Time `banditsgd.simulate` against the bare kernel, and the general engine against batched NumPy."""
    grid = {"vary": {"gap": [2, 0], "weight": list(WEIGHTS)}, "replications": 200}
    tables = describe(**grid)
    study = replace(tables, records={})
    # The kernel takes no `theta`, so the paper's own goes to the general engine.
    replications, steps = NUMPY[0], 4000
    with_theta = describe(theta=tables.cells[0].truth, times=[steps])
    repairs = (
        describe(times=[steps], intervals=["plugin", "one-step"]),
        describe(times=[steps], method="newton"),
    )
    assert (set(engines(tables)), engines(with_theta)) == ({"kernel"}, ("general",))
    whole, kernel, general, numpy, one_step, newton = best_seconds(
        [
            partial(banditsgd.simulate, **grid),
            partial(run_study, study, range(tables.replications)),
            partial(run_study, with_theta, range(replications)),
            partial(batched, "linear", 0.0, replications, steps),
            *(partial(run_study, repaired, range(replications)) for repaired in repairs),
        ],
        rounds=12,
        clock=process_time,
    )
    rows = [
        [work, f"{ours:.2f}", baseline, f"{theirs:.2f}", f"{ours / theirs:.2f}"]
        for work, ours, baseline, theirs in (
            ("simulate: six cells, 200 replications of 200,000 steps", whole, "the kernel alone", kernel),
            (f"the general engine: {replications} replications of {steps:,} steps", general, "NumPy", numpy),
            ("the same with one-step beside the plug-in", one_step, "the plug-in alone", general),
            ("the same with Newton", newton, "SGD", general),
        )
    ]
    return to_markdown(["work", "seconds", "baseline", "its seconds", "ratio"], rows)


def instruction_mix() -> str:
    """Numba shows no assembly for cached code, so this compiles the kernel afresh."""
    cached = compiled(advance, (SETTINGS.dimension, PRECISIONS["single"].lanes))
    fresh = numba.jit(**cached.targetoptions)(advance)
    fresh.compile(signature := cached.signatures[0])
    found = re.findall(
        r"\bv(?:fn?m(?:add|sub)\d+|mul|add|sub|div|sqrt)[ps][sd]\b.*", fresh.inspect_asm(signature)
    )
    wide = sum(bool(re.search(r"p[sd]\b.*%[yz]mm", instruction)) for instruction in found)
    return f"{wide:,} of the kernel's {len(found):,} x86 floating-point instructions work on whole vectors."


def growth() -> str:
    """How a simulation's time grows with steps and replications."""
    sizes, study = [(32, 100_000), (320, 100_000), (32, 1_000_000)], experiments.linear(SETTINGS)
    seconds = best_seconds(
        [partial(run_study, ending_at(study, t), range(r)) for r, t in sizes], 2, process_time
    )
    rows = [
        [r, f"{t:,}", f"{time:.2f}", f"{time / seconds[0]:.1f}"]
        for (r, t), time in zip(sizes, seconds, strict=True)
    ]
    return to_markdown(["replications", "steps", "seconds", "times the first row"], rows)


if __name__ == "__main__":
    linear = only(experiments.linear(SETTINGS), "greedy")
    rows = [
        contest("linear, with Ĥ and Ŝ", "linear", linear),
        contest(
            "exponential policy, with Ĥ and Ŝ",
            "exponential",
            only(experiments.linear(SETTINGS), "exponential"),
        ),
        contest("quantile", "quantile", experiments.quantile(SETTINGS)),
        contest("Bahadur", "bahadur", experiments.bahadur(SETTINGS)),
        contest("linear, sharing no draws", "linear", replace(linear, cells=linear.cells[:2])),
    ]
    header = ["work", "cells", "single", "double", "NumPy", "scalar Numba"]
    print(f"Nanoseconds per step of a cell, with vectors of {VECTOR_BITS} bits.\n")
    print(to_markdown(header, rows))
    print(study_ratios())
    print(instruction_mix())
    print(growth())
