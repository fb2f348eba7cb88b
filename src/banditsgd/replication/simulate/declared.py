"""The studies that the config declares under `studies`: each is a `banditsgd.simulate` in chunks."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from banditsgd.replication.settings import Settings
from banditsgd.replication.simulate.experiments import split_replications, study_defaults
from banditsgd.replication.simulate.user_files import UserFiles
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.study import Study, cautions, describe, ignored_settings, require_few_estimates

_WORDS = ("title", "caption")  # the keys of an entry that are no settings of `simulate`
_FEWEST = 8  # replications at any scale, unless the study has fewer
MOST_ESTIMATES = 10**9  # the Parquet file takes about 25 bytes for each
_ESTIMATES_PER_CHUNK = 2_000_000  # bounds a job's memory


def _at_scale(cell: Cell, settings: Settings, first_time: int) -> Cell:
    """Shrink a cell's burn-in like its other steps, and give its policy the config's floor if it has none."""
    floors = {"exponential": settings.exponential_floor, "thompson": settings.extras.thompson_floor}
    burn_in = (
        cell.burn_in
        if isinstance(cell.burn_in, str)
        else min(cell.burn_in // settings.shrink, first_time - 1)
    )
    return replace(cell, burn_in=burn_in, floor=cell.floor or floors.get(str(cell.policy)))


def _merge_notice(entry: Mapping[str, Any], own: Mapping[str, Any], ignored: Mapping[str, str]) -> str:
    """Say that a study was merged with config.yaml's `own`, or refuse it if that overrules a change."""
    changed = [key for key in {**entry, **own} if entry.get(key) != own.get(key)]
    kept = ", ".join(key for key in own if key not in (*changed, *_WORDS))
    advice = "To start from the defaults, give your study another name; to remove one setting, set it to null"
    for key, reason in ignored.items():
        if key in changed:
            raise ValueError(
                f"it is merged with the study of that name in config.yaml, and so {reason}. {advice}"
            )
    return (
        f"merged with the study of that name in config.yaml, which supplies {kept or 'no setting'}. {advice}"
    )


class Declared(NamedTuple):
    study: Study  # at this scale
    chunks: list[range]  # the replications of each job
    written: dict[str, Any]  # the settings of its entry that have an effect
    title: str
    caption: str  # in place of a list of those settings
    warnings: list[str]
    files: list[str]  # that hold its functions and methods


def declared_study(settings: Settings, name: str, entry: Mapping[str, Any], checkout: Path) -> Declared:
    """Check an entry of the config, and describe its study."""
    files, own = UserFiles(checkout), settings.own_studies.get(name)
    words = {key: str(entry[key]) for key in _WORDS if entry.get(key) is not None}
    given = {key: value for key, value in entry.items() if key not in _WORDS}
    try:
        study = describe(**study_defaults(settings) | files.resolve(given))
        require_few_estimates(study, MOST_ESTIMATES)
        times = tuple(sorted({max(time // settings.shrink, 2) for time in study.times}))
        cells = tuple(_at_scale(cell, settings, times[0]) for cell in study.cells)
        ignored, warnings = ignored_settings(study, entry), cautions(study, entry)
        if own and own != entry:
            warnings.insert(0, _merge_notice(entry, own, ignored))
            if entry.get("caption") == own.get("caption"):  # it describes the study before the change
                words.pop("caption", None)
    except ValueError as error:
        raise ValueError(f"studies.{name}: {error}") from None
    counts = {
        key: max(
            math.ceil(round(scale.study_share * study.replications, 6)), min(_FEWEST, study.replications)
        )
        for key, scale in settings.scales.items()
    }
    estimates = sum(math.prod(cell.shape) for cell in cells) * len(times) * len(study.intervals)
    return Declared(
        replace(study, cells=cells, times=times, replications=counts[settings.scale]),
        split_replications(settings, counts, _ESTIMATES_PER_CHUNK // estimates),
        {key: value for key, value in given.items() if key not in ignored},
        words.get("title", f"The study “{name}”"),
        words.get("caption", ""),
        [f"studies.{name}: {warning}" for warning in warnings],
        files.paths,
    )
