"""The studies that the config declares under `studies`: each is a `banditsgd.simulate` in chunks."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from banditsgd.replication.pipeline.entries import Item, Runs, Topic
from banditsgd.replication.pipeline.exhibit import Drawing, Table, most_diverged, synthetic
from banditsgd.replication.pipeline.experiment import split_replications, study_defaults
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.run_study import run_study
from banditsgd.simulation.spec import Records
from banditsgd.simulation.study import Study, describe, engines
from banditsgd.simulation.study_frames import TABLE_NOTE, estimates_frame, summarise_study, summary_table
from banditsgd.simulation.study_measures import notes
from banditsgd.simulation.study_plot import plot_study
from banditsgd.support.files import atomic_write

_SUFFIXES = ("png", "pdf", "md", "tex", "csv", "parquet")
_SHOWN_ANYWAY = ("vary", "times", "replications", "intervals", "level")
_FEWEST = 8  # replications at any scale, unless the study has fewer
_MOST_ESTIMATES = 2_000_000  # in one chunk, which bounds a job's memory
_ROW_GROUP = 2**17


def _at_scale(cell: Cell, settings: Settings) -> Cell:
    """Shrink a cell's burn-in like its other steps, and give its policy the config's floor if it has none."""
    floors = {"exponential": settings.exponential_floor, "thompson": settings.extras.thompson_floor}
    burn_in = cell.burn_in if isinstance(cell.burn_in, str) else cell.burn_in // settings.shrink
    return replace(cell, burn_in=burn_in, floor=cell.floor or floors.get(str(cell.policy)))


def declared_study(
    settings: Settings, name: str, entry: Mapping[str, Any]
) -> tuple[Study, tuple[range, ...]]:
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


def _write_estimates(path: str, study: Study, ranges: Iterable[range], chunks: Iterable[Records]) -> None:
    """Write every replication's estimates as Parquet, in an order and row groups that ignore the chunks."""
    tables = (
        pa.Table.from_pandas(estimates_frame(study, records, part), preserve_index=False).sort_by(
            "replication"
        )
        for part, records in zip(ranges, chunks, strict=True)
    )
    pending = next(tables)
    with atomic_write(path) as stream, pq.ParquetWriter(stream, pending.schema) as writer:
        for table in tables:
            while len(pending) >= _ROW_GROUP:
                writer.write_table(pending[:_ROW_GROUP].combine_chunks())
                pending = pending[_ROW_GROUP:]
            pending = pa.concat_tables([pending, table])
        writer.write_table(pending.combine_chunks(), row_group_size=_ROW_GROUP)


def study_exhibits(
    chunks: Iterable[Records], study: Study, ranges: Iterable[range], settings_text: str, estimates: str
) -> tuple[Drawing, Table]:
    """Make a study's figure and table, and write its estimates to the file `estimates`."""
    _write_estimates(estimates, study, ranges, chunks)
    frame = summarise_study(study, chunks)
    used = " and ".join(dict.fromkeys(engines(study)))
    diverged = most_diverged(frame[frame.measure == "blown_up"].value)
    about = (
        f"{settings_text} {' '.join(notes(study))} Engine: {used}. {diverged} {synthetic(study.replications)}"
    )
    intervals = f"Coverage and length of {study.level * 100:g}% intervals"
    figure = f"{intervals}, averaged over arms and coefficients. Bars are two Monte Carlo errors. {about}"
    return (
        Drawing(plot_study(study, frame), frame, " ".join(figure.split())),
        Table(summary_table(study, frame), frame, " ".join(f"{intervals}. {TABLE_NOTE} {about}".split())),
    )


def _item(settings: Settings, name: str, entry: Mapping[str, Any]) -> Item:
    study, ranges = declared_study(settings, name, entry)
    target = f"study-{name}"
    # Without what a chunk does not depend on, so that the scales share their chunks.
    runs = Runs(
        target,
        partial(run_study, replace(study, replications=1, level=Study.level)),
        ranges,
        uses_kernel="kernel" in engines(study),
    )
    fixed = [f"{key}={value}" for key, value in entry.items() if key not in _SHOWN_ANYWAY]
    make = partial(
        study_exhibits,
        study=study,
        ranges=ranges,
        settings_text=f"Settings beyond the config's: {', '.join(fixed)}." if fixed else "",
        estimates=f"{settings.figures}/{target}.parquet",
    )
    return Item(target, _SUFFIXES, f"The study “{name}”", make, (runs,), entry=f"studies.{name}")


def topic(settings: Settings) -> Topic:
    return Topic(
        "studies/declared",
        "Studies declared in the config",
        "Each entry under studies in the config is a grid of settings, run as banditsgd.simulate would run "
        "it.",
        items=tuple(
            _item(settings, name, entry) for name, entry in settings.studies.items() if entry is not None
        ),
    )
