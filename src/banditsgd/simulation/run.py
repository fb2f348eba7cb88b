"""Run a spec's replications, and keep what it asks for at its checkpoints."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.method.intervals import floored_inverse, sandwich, standard_errors, studentize
from banditsgd.method.random_scaling import COVARIANCE_PER_SCALE
from banditsgd.method.schedules import next_restart
from banditsgd.method.sums import Sums, Window
from banditsgd.simulation.batch import LONGEST_ADVANCE, ReplicationBatch
from banditsgd.simulation.kernel.layout import PRECISIONS
from banditsgd.simulation.spec import Records, SimulationSpec

_MATRIX_ENTRIES_PER_BATCH = 400_000  # bounds the memory, whatever the number of replications
_LEAST_ENTRIES = 100  # stands for what a scenario holds of a block, whatever the dimension


def _plugin_covariance(
    batch: ReplicationBatch, sums: Sums, floor: float, scenarios: list[int] | slice = slice(None)
) -> tuple[Array, Array]:
    """Estimate H⁻¹SH⁻¹ from the sums, and say where the floor on Ĥ's eigenvalues was needed."""
    hessian, gram = (
        batch.unpack(sums.totals[name][:, scenarios] / sums.steps) for name in ("hessian", "gram")
    )
    inverse, floor_bound = floored_inverse(hessian, floor)
    return sandwich(inverse, gram), floor_bound


def _records_at_checkpoint(
    spec: SimulationSpec, batch: ReplicationBatch, whole: Sums, window: Window
) -> Records:
    """Compute what the spec keeps at the current step. `window` has the sums after the burn-in."""

    def standard_error(sums: Sums) -> tuple[Array, Array]:
        covariance, floor_bound = _plugin_covariance(batch, sums, spec.model.eigenvalue_floor)
        return standard_errors(covariance, sums.steps), floor_bound

    kept = {}
    if batch.steps in spec.times:
        kept["error"] = whole.mean
        if spec.tallies:
            kept["regret"], kept["imbalance"] = batch.regret_and_imbalance()
        if spec.leading_term:
            kept["leading_mean"] = batch.leading_mean()
    if batch.steps in spec.plugin_times:
        kept["plugin_se"], kept["floor_bound"] = standard_error(whole)
    if batch.steps in spec.studentized_times:
        hessian, gram = batch.unpack(whole.average("hessian")), batch.unpack(whole.average("gram"))
        kept["studentized"] = studentize(whole.mean, hessian, gram, whole.steps)
    if batch.steps in spec.burn_in_times and (recent := window.joined()):
        kept["burn_in_error"] = recent.mean
        if spec.random_scaling:
            kept["random_scaling_se"] = np.sqrt(np.abs(recent.random_scale()) / recent.steps)
        if recent.totals and spec.burn_in_plugin:
            kept["burn_in_se"], kept["burn_in_floor_bound"] = standard_error(recent)
    return kept


def _update_thompson_covariance(spec: SimulationSpec, batch: ReplicationBatch, whole: Sums) -> None:
    """Give Thompson sampling the plug-in covariance so far, or random scaling's where there is no Ĥ."""
    if chosen := spec.thompson_scenarios:
        if whole.totals:
            covariance = _plugin_covariance(batch, whole, spec.model.eigenvalue_floor, chosen)[0]
        else:
            variances = COVARIANCE_PER_SCALE * whole.random_scale()[:, chosen]
            covariance = variances[..., None] * np.eye(spec.model.dimension)
        batch.set_covariance(chosen, covariance)


def _run_batch(spec: SimulationSpec, replications: range, progress: Callable[[int], object]) -> Records:
    """Simulate replications that fit in memory together, through all the spec's checkpoints.

    Sums are taken from the kernel wherever a burn-in could end, so that the later ones can be joined alone.
    """
    batch, window = ReplicationBatch(spec, replications), Window(spec.burn_in)
    whole: Sums | None = None
    series = defaultdict(list)
    for checkpoint in spec.checkpoints:
        while (start := batch.steps) < checkpoint:
            stop = min(checkpoint, next_restart(spec.burn_in, start))
            if (
                spec.precision == "single"
            ):  # a longer sum would lose digits, so stretches are joined in double
                stop = min(stop, start + LONGEST_ADVANCE - start % LONGEST_ADVANCE)
            while batch.steps < stop:
                steps = min(stop - batch.steps, LONGEST_ADVANCE)
                batch.advance(batch.steps + steps)
                progress(steps * len(replications))
            stretch = batch.take_sums()
            whole = whole.then(stretch) if whole else stretch
            if spec.burn_in_times:
                window = window.extended(start, stretch)
            if stop == next_restart(0, start):
                _update_thompson_covariance(spec, batch, whole)
        assert whole is not None
        for name, values in _records_at_checkpoint(spec, batch, whole, window).items():
            series[name].append(values)
    records = {name: np.stack(values, axis=2) for name, values in series.items()}
    return records | {"start_error": batch.start_error} if spec.leading_term else records


def batches(spec: SimulationSpec, replications: range) -> list[range]:
    """Split `replications` into pieces small enough to hold in memory together."""
    entries = len(spec.scenarios) * max(spec.model.dimension**2, _LEAST_ENTRIES)
    lanes = PRECISIONS[spec.precision].lanes
    size = lanes * min(max(_MATRIX_ENTRIES_PER_BATCH // (entries * lanes), 1), 128)
    return [replications[start : start + size] for start in range(0, len(replications), size)]


def simulate(
    spec: SimulationSpec, replications: range, progress: Callable[[int], object] = int, dtype: str = "float64"
) -> Records:
    """Run the replications, and return arrays of shape (replications, scenarios, times, ...) by name.

    `progress` is called with each number of replication-steps done. `dtype` is how the results are held.
    A replication that overflows is kept, with infinite or NaN entries.
    """
    records: Records = {}
    with np.errstate(all="ignore"):
        for part in batches(spec, replications):
            for name, values in _run_batch(spec, part, progress).items():
                if name not in records:
                    records[name] = np.empty(
                        (len(replications), *values.shape[1:]), bool if values.dtype == bool else dtype
                    )
                records[name][part.start - replications.start : part.stop - replications.start] = values
    return records
