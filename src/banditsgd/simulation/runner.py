"""Run some replications of a study, each cell on the engine that suits it.

Each cell's records have the shape (replications, steps, arms, p), or a leading part of it:

- "error" is the learner's own estimate less θ*, which under SGD is θ̄ − θ* after the cell's burn-in;
- "METHOD_se" has an interval method's standard errors, and "METHOD_error" its estimate's error, unless the
  estimate is the learner's. "METHOD_contrast_se" has a column for each contrast, in place of arms and p;
- "METHOD_floor_bound" marks where Ĥ's eigenvalues were raised.

`Study.records` may ask for more. Both engines have "regret", the total so far, and "whole_error", which is
θ̄ − θ* without the burn-in. The kernel also has "imbalance", the total of |P(arm 0) − ½|, and for a cell
without a burn-in:

- "path", which is θ̄ − θ* at other steps than the study's `times`;
- "studentized", which is √t·Ŝ^-½Ĥ(θ̄ − θ*);
- "leading_mean", ū of the Bahadur representation, and with it "start_error", θ_0 − θ*, which has no steps.
"""

from types import ModuleType

import numpy as np

from banditsgd.simulation.cell import Progress, Records
from banditsgd.simulation.general import run as general
from banditsgd.simulation.study import Study, engines


def _engine(name: str) -> ModuleType:
    """Give an engine's module, which has the functions `sharing_key`, `batches` and `run_batch`."""
    if name == "general":
        return general
    from banditsgd.simulation.kernel import run as kernel  # loads Numba, which the other engine does without

    return kernel


def run_study(
    study: Study, replications: range, progress: Progress = int, dtype: str = "float64"
) -> list[Records]:
    """Simulate the replications, and return each cell's records, held as `dtype`.

    A replication that diverges is kept, perhaps with NaN or infinity. `progress` is called with each amount
    done, of cells × replications × the last time.
    """
    groups: dict[tuple[str, object], list[int]] = {}
    for index, (cell, name) in enumerate(zip(study.cells, engines(study), strict=True)):
        groups.setdefault((name, _engine(name).sharing_key(cell)), []).append(index)
    chunk: list[Records] = [{} for _ in study.cells]

    def keep(records: Records, part: range, found: Records) -> None:
        first = replications.index(part[0])
        for name, values in found.items():
            if name not in records:
                shape = len(replications), *values.shape[1:]
                records[name] = np.empty(shape, bool if values.dtype == bool else dtype)
            records[name][first : first + len(part)] = values

    with np.errstate(all="ignore"):
        for (name, _), members in groups.items():
            engine, cells = _engine(name), [study.cells[index] for index in members]
            for some, part in engine.batches(study, cells, replications):
                with study.naming(members[some]):
                    found = engine.run_batch(study, cells[some], part, progress)
                for index, records in zip(members[some], found, strict=True):
                    keep(chunk[index], part, records)
    return chunk
