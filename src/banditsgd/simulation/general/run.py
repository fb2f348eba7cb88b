"""Run a batch of cells and replications on the general engine, and keep their records."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.policies import Thompson
from banditsgd.method.schedules import BurnIn, next_restart
from banditsgd.method.sums import Sums, Window
from banditsgd.simulation.cell import KERNEL_POLICIES, Cell, Progress, Records, distinct_learners
from banditsgd.simulation.general.environment import BLOCK, draws
from banditsgd.simulation.general.learners import Learners, start_learners
from banditsgd.simulation.interval_methods import IntervalMethod, UserInterval, interval_class, record_name
from banditsgd.simulation.study import Study

_MOST_ROWS, _NUMBERS_PER_BATCH = 1024, 25_000_000  # the second bounds the memory
_BY_ROW = ("theta", "dimension", "gap", "start", "start_variance", "eta", "smoothing")


def sharing_key(cell: Cell) -> tuple[object, ...]:
    """Give what the cells of one batch must share. A user's function or policy is known by its identity."""
    shared = {name: value for name, value in vars(cell).items() if name not in _BY_ROW}
    shared["weight"] = cell.weight if callable(cell.weight) else None
    shared["burn_in"] = cell.fixed_burn_in
    shared["policy"] = cell.rule if type(cell.rule) in KERNEL_POLICIES else id(cell.policy)
    return cell.shape, *(id(value) if callable(value) else value for value in shared.values())


def _rows_per_batch(study: Study, cell: Cell) -> int:
    """Count the replications, over all cells, that fit in memory together."""
    arms, p = cell.shape
    sums = 2 * arms * p * p + sum(
        interval_class(name, cell).numbers_held(cell) for name in study.intervals_of(cell)
    )
    # A block is held in a few layouts, and an automatic burn-in keeps up to eight sets of sums.
    numbers = BLOCK * (p + 2) * (4 * arms + 6) + (6 if cell.fixed_burn_in else 16) * sums
    return min(max(_NUMBERS_PER_BATCH // numbers, 2), _MOST_ROWS)


def _stops(start: int, learners: Learners, times: tuple[int, ...]) -> Iterator[tuple[int, int]]:
    """Cut the BLOCK steps after `start` wherever results are due, or the learners need it."""
    end = min(start + BLOCK, times[-1])
    while start < end:
        stop = min(end, learners.next_stop(start), next(t for t in times if t > start))
        yield start, stop
        start = stop


def batches(study: Study, cells: Sequence[Cell], replications: range) -> Iterator[tuple[slice, range]]:
    """Split the cells and the replications into pieces that fit in memory."""
    rows = _rows_per_batch(study, cells[0])
    for first in range(0, len(cells), rows // 2):
        stacked = slice(first, first + rows // 2)
        count = -(-len(replications) // (rows // len(distinct_learners(cells[stacked])[0])))
        for start, stop in pairwise(number * len(replications) // count for number in range(count + 1)):
            yield stacked, replications[start:stop]


def _start_interval(study: Study, name: str, learners: Learners, replications: list[int]) -> IntervalMethod:
    kind = interval_class(name, learners.cell)
    return (
        UserInterval(study, learners, name)
        if kind is UserInterval
        else kind(study, learners.cell, replications)
    )


def run_batch(study: Study, cells: Sequence[Cell], part: range, progress: Progress) -> list[Records]:
    """Simulate some replications of cells that have the same `sharing_key`, and return their records."""
    # NumPy would sum a lone row in another order, so it gets a twin.
    replications = [*part, *part] if len(part) == 1 else list(part)
    distinct, positions = distinct_learners(cells)
    distinct[0] = replace(distinct[0], burn_in=cells[0].burn_in)  # which says where the blocks end
    cell, learners = cells[0], start_learners(distinct, study.seed, replications)
    methods = {
        name: _start_interval(study, name, learners, replications) for name in study.intervals_of(cell)
    }
    # For each burn-in, the sums after it: the learner's own, and then each method's.
    burn_ins = [one.burn_in for one in cells] + [0] * ("whole_error" in study.records)
    windows = {burn_in: [Window(burn_in)] * (len(methods) + 1) for burn_in in burn_ins}
    series: dict[BurnIn, dict[str, list[Array]]] = {burn_in: defaultdict(list) for burn_in in windows}
    whole: Sums | None = None  # of all steps, for Thompson sampling

    def records(own: list[Window], t: int) -> Records:
        after_burn_in, *of_methods = (window.joined() for window in own)
        assert after_burn_in
        found = {"error": learners.error(after_burn_in)}
        if "regret" in study.records:
            found["regret"] = learners.regret
        if "whole_error" in study.records and (unburnt := windows[0][0].joined()):
            found["whole_error"] = learners.error(unburnt)
        for (name, method), sums in zip(methods.items(), of_methods, strict=True):
            assert sums
            found |= {record_name(name, what): v for what, v in method.records(sums, t).items()}
        return found

    # A subclass may ask for the variances too.
    needs_covariance = isinstance(cell.rule, Thompson) or not (
        callable(cell.rule) or type(cell.rule) in KERNEL_POLICIES
    )
    blocks = draws(cell, study.seed, replications, BLOCK)
    for first, drawn in zip(range(0, study.times[-1], BLOCK), blocks, strict=False):
        for start, stop in _stops(first, learners, study.times):
            block = learners.advance(*(array[:, start - first : stop - first] for array in drawn))
            stretches = [learners.sums(block), *(method.sums(block) for method in methods.values())]
            if needs_covariance:
                stretch = block.random_scaling_sums if cell.loss == "quantile" else block.plugin_sums
                whole = whole.then(stretch) if whole else stretch
                if stop == next_restart(0, start):
                    learners.renew_covariance(whole)
            for own in windows.values():
                own[:] = (window.extended(start, sums) for window, sums in zip(own, stretches, strict=True))
            for burn_in in windows if stop in study.times else ():
                for name, values in records(windows[burn_in], stop).items():
                    series[burn_in][name].append(values)
            progress((stop - start) * len(cells) * len(part))
    rows = [slice(first := position * len(replications), first + len(part)) for position in positions]
    return [
        {
            name: np.stack([found[own] for found in values], axis=1)
            for name, values in series[one.burn_in].items()
        }
        for one, own in zip(cells, rows, strict=True)
    ]
