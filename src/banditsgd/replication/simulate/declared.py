"""The studies that the config declares under `studies`: each is a `banditsgd.simulate` in chunks."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from banditsgd.replication.settings import Settings
from banditsgd.replication.simulate.experiments import split_replications, study_defaults
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.study import Study, describe

_FEWEST = 8  # replications at any scale, unless the study has fewer
_MOST_ESTIMATES = 2_000_000  # in one chunk, which bounds a job's memory


def _at_scale(cell: Cell, settings: Settings) -> Cell:
    """Shrink a cell's burn-in like its other steps, and give its policy the config's floor if it has none."""
    floors = {"exponential": settings.exponential_floor, "thompson": settings.extras.thompson_floor}
    burn_in = cell.burn_in if isinstance(cell.burn_in, str) else cell.burn_in // settings.shrink
    return replace(cell, burn_in=burn_in, floor=cell.floor or floors.get(str(cell.policy)))


def declared_study(settings: Settings, name: str, entry: Mapping[str, Any]) -> tuple[Study, list[range]]:
    """Check an entry of the config, and return its study at this scale, with the replications of each job."""
    try:
        study = describe(**study_defaults(settings) | dict(entry))
        cells = tuple(_at_scale(cell, settings) for cell in study.cells)
    except ValueError as error:
        raise ValueError(f"studies.{name}: {error}") from None
    counts = {
        key: max(
            math.ceil(round(scale.study_share * study.replications, 6)), min(_FEWEST, study.replications)
        )
        for key, scale in settings.scales.items()
    }
    times = tuple(sorted({max(time // settings.shrink, 2) for time in study.times}))
    estimates = sum(math.prod(cell.shape) for cell in cells) * len(times) * len(study.intervals)
    chunks = split_replications(settings, counts, _MOST_ESTIMATES // estimates)
    return replace(study, cells=cells, times=times, replications=counts[settings.scale]), chunks
