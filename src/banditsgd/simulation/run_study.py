"""Run some replications of a study, each cell on the engine that suits it.

The records are named "CELL.WHAT", where CELL is the cell's position. They have the shape
(replications, times, arms, p), or a leading part of it:

- "error" is θ̄ − θ* after the burn-in, and "whole_error" the same without one;
- "regret" is the total so far;
- "METHOD_se" has an interval method's standard errors, and "METHOD_error" its estimate's error, unless the
  estimate is θ̄;
- "plugin_floor_bound" marks where Ĥ's eigenvalues were raised.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from banditsgd.simulation import general
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.spec import Records
from banditsgd.simulation.study import Study, engines, kernel_spec

Progress = Callable[[int], object]
Piece = tuple[int, range, Records]  # a cell's position, some replications, and their records

_FROM_KERNEL = {
    "burn_in_error": "error",
    "error": "whole_error",
    "regret": "regret",
    "burn_in_se": "plugin_se",
    "burn_in_floor_bound": "plugin_floor_bound",
    "random_scaling_se": "random_scaling_se",
}


def _sharing_key(cell: Cell, engine: str) -> tuple[object, ...]:
    """Give what cells must have in common to be run together, on shared draws."""
    if engine == "general":
        return engine, *general.stacking_key(cell)
    return engine, replace(cell.for_kernel()[0], eta=Cell.eta, alpha=Cell.alpha), cell.burn_in


def _scaled(progress: Progress, factor: int, amount: int) -> None:
    progress(factor * amount)


def _on_kernel(study: Study, members: list[int], replications: range, progress: Progress) -> Iterator[Piece]:
    from banditsgd.simulation.run import batches, simulate  # loads Numba, which the other engine does without

    spec = kernel_spec(
        replace(study, cells=tuple(study.cells[index] for index in members)),
        burn_in_times=study.times,
        burn_in_plugin="plugin" in study.intervals,
        random_scaling="random-scaling" in study.intervals,
    )
    for part in batches(spec, replications):
        records = simulate(spec, part, partial(_scaled, progress, len(members)))
        for scenario, index in enumerate(members):
            yield (
                index,
                part,
                {new: records[old][:, scenario] for old, new in _FROM_KERNEL.items() if old in records},
            )


def _on_general(study: Study, members: list[int], replications: range, progress: Progress) -> Iterator[Piece]:
    rows = general.rows_per_batch(study, study.cells[members[0]])
    for first in range(0, len(members), rows // 2):
        stacked = members[first : first + rows // 2]
        cells, count = (
            [study.cells[index] for index in stacked],
            -(-len(replications) // (rows // len(stacked))),
        )
        for number in range(count):
            part = replications[
                number * len(replications) // count : (number + 1) * len(replications) // count
            ]
            # NumPy would sum a lone row in another order, so it gets a twin.
            padded = [*part, *part] if len(part) == 1 else list(part)
            records = general.run_batch(
                study, cells, padded, partial(_scaled, progress, len(cells) * len(part))
            )
            for position, index in enumerate(stacked):
                yield index, part, {name: values[position, : len(part)] for name, values in records.items()}


def run_study(study: Study, replications: range, progress: Progress = int) -> Records:
    """Simulate the replications of every cell. One that diverges is kept, perhaps with NaN or infinity.

    `progress` is called with each amount done, of cells × replications × the last time.
    """
    groups: dict[tuple[object, ...], list[int]] = {}
    for index, (cell, engine) in enumerate(zip(study.cells, engines(study), strict=True)):
        groups.setdefault(_sharing_key(cell, engine), []).append(index)
    records: Records = {}
    with np.errstate(all="ignore"):
        for key, members in groups.items():
            run = _on_kernel if key[0] == "kernel" else _on_general
            for index, part, found in run(study, members, replications, progress):
                if not study.cells[index].burn_in:
                    del found["whole_error"]
                first = replications.index(part[0])
                for what, values in found.items():
                    if (name := f"{index}.{what}") not in records:
                        records[name] = np.empty((len(replications), *values.shape[1:]), values.dtype)
                    records[name][first : first + len(part)] = values
    return records
