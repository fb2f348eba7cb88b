"""Run a batch of cells and replications on the kernel, and keep their records."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import studentize
from banditsgd.method.schedules import BurnIn, burnt_steps, next_restart
from banditsgd.method.sums import Window
from banditsgd.simulation.cell import Cell, Progress, Records, distinct_learners
from banditsgd.simulation.general.block import policy_covariance
from banditsgd.simulation.interval_methods import METHODS, record_name
from banditsgd.simulation.kernel.batch import LONGEST_ADVANCE, ReplicationBatch
from banditsgd.simulation.kernel.layout import PRECISIONS
from banditsgd.simulation.study import Study

_MATRIX_ENTRIES_PER_BATCH = 400_000  # bounds the memory, whatever the number of replications
_FEWEST_STEPS_IN_BLOCKS = 1000  # 20 points give random scaling's V to about 1%
_LEAST_ENTRIES = 100  # stands for what a cell holds of a block, whatever the dimension


def sharing_key(cell: Cell) -> tuple[object, ...]:
    """Give what the cells of one batch must share."""
    tau = cell.tau if cell.loss == "quantile" else None
    return (
        cell.loss,
        tuple(cell.mean),
        cell.sigma,
        tau,
        cell.meltdown,
        cell.eigenvalue_floor,
        cell.fixed_burn_in,
    )


def batches(study: Study, cells: Sequence[Cell], replications: range) -> Iterator[tuple[slice, range]]:
    """Split the replications into pieces that fit in memory, each with all the cells."""
    entries = len(distinct_learners(cells)[0]) * max(cells[0].dimension ** 2, _LEAST_ENTRIES)
    lanes = PRECISIONS[study.precision].lanes
    size = lanes * min(max(_MATRIX_ENTRIES_PER_BATCH // (entries * lanes), 1), 128)
    return ((slice(None), replications[start : start + size]) for start in range(0, len(replications), size))


def _short_windows(study: Study, burn_ins: Iterable[BurnIn]) -> set[int]:
    """Find the steps that must each be a point of random scaling's path, which has one for a block of 50."""
    windows = (range(burnt_steps(burn_in, t), t) for burn_in in burn_ins for t in study.times)
    short = (steps for steps in windows if len(steps) < _FEWEST_STEPS_IN_BLOCKS)
    return set().union(*short) if "random-scaling" in study.intervals else set()


def _advance(
    batch: ReplicationBatch,
    windows: dict[BurnIn, Window],
    checkpoint: int,
    singly: set[int],
    progress: Progress,
) -> None:
    """Take the steps up to `checkpoint`, and add their sums to each burn-in's window.

    Sums are taken from the kernel wherever a burn-in could end, so that the later ones can be joined alone.
    """
    while (start := batch.steps) < checkpoint:
        stop = min(checkpoint, *(next_restart(burn_in, start) for burn_in in windows))
        if batch.is_single:  # a longer sum would lose digits, so stretches are joined in double precision
            stop = min(stop, start + LONGEST_ADVANCE - start % LONGEST_ADVANCE)
        while batch.steps < stop:
            steps = 1 if batch.steps in singly else min(stop - batch.steps, LONGEST_ADVANCE)
            batch.advance(batch.steps + steps)
            progress(steps)
        stretch = batch.take_sums()
        windows |= {burn_in: window.extended(start, stretch) for burn_in, window in windows.items()}
        if (chosen := batch.thompson_learners) and stop == next_restart(0, start):
            sums = batch.unpacked(windows[0].joined(), chosen)
            batch.set_covariance(chosen, policy_covariance(batch.learners[0], sums))


def _records_now(
    study: Study, cell: Cell, batch: ReplicationBatch, windows: dict[BurnIn, Window], chosen: list[int]
) -> Records:
    """Compute the records that are due at this step, for the chosen learners under `cell`'s burn-in."""
    found: Records = {}
    t, whole = batch.steps, windows[0].joined()
    assert whole is not None
    if t in study.times:
        sums = batch.unpacked(windows[cell.burn_in].joined(), chosen)
        found["error"] = sums.mean
        for name in study.intervals_of(cell):
            records = METHODS[name](study, cell, ()).records(sums, t)
            found |= {record_name(name, what): values for what, values in records.items()}

    def studentized() -> Array:
        sums = batch.unpacked(whole, chosen)
        return studentize(sums.mean, sums.average("hessian"), sums.average("gram"), t)

    further: dict[str, Callable[[], Array]] = {
        "regret": lambda: batch.total("regret")[:, chosen],
        "imbalance": lambda: batch.total("imbalance")[:, chosen],
        "whole_error": lambda: whole.mean[:, chosen],
    }
    if not cell.burn_in:
        further |= {
            "path": further["whole_error"],
            "studentized": studentized,
            "leading_mean": lambda: batch.leading_mean()[:, chosen],
        }
    return found | {name: compute() for name, compute in further.items() if t in study.steps_of(name)}


def run_batch(study: Study, cells: Sequence[Cell], part: range, progress: Progress) -> list[Records]:
    """Simulate some replications of cells that have the same `sharing_key`, and return their records."""
    learners, positions = distinct_learners(cells)
    batch = ReplicationBatch(study, learners, part)
    by_burn_in: dict[BurnIn, list[int]] = {}
    for index, cell in enumerate(cells):
        by_burn_in.setdefault(cell.burn_in, []).append(index)
    windows = {burn_in: Window(burn_in) for burn_in in (0, *by_burn_in)}
    singly = _short_windows(study, by_burn_in)
    series: list[dict[str, list[Array]]] = [defaultdict(list) for _ in cells]
    for checkpoint in sorted({*study.times}.union(*study.records.values())):
        _advance(batch, windows, checkpoint, singly, lambda steps: progress(steps * len(cells) * len(part)))
        for members in by_burn_in.values():
            chosen = [positions[index] for index in members]
            for name, values in _records_now(study, cells[members[0]], batch, windows, chosen).items():
                for column, index in enumerate(members):
                    series[index][name].append(values[:, column])
    found = [{name: np.stack(values, axis=1) for name, values in kept.items()} for kept in series]
    for records, position in zip(found, positions, strict=True):
        if "leading_mean" in records:
            records["start_error"] = batch.start_error[:, position]
    return found
