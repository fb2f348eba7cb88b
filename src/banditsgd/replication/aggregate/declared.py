"""The summary of a declared study, and its estimates as a Parquet file."""

from collections.abc import Iterable

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from banditsgd.simulation.frames import estimates_frame
from banditsgd.simulation.measures import Chunks, summarise
from banditsgd.simulation.study import Study
from banditsgd.support.files import atomic_write

_ROW_GROUP = 2**17


def _write_estimates(path: str, study: Study, ranges: Iterable[range], chunks: Chunks) -> None:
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


def study_summary(study: Study, ranges: Iterable[range], chunks: Chunks, parquet: str) -> pd.DataFrame:
    """Write a study's estimates, and return what `Simulation.to_frame` would. `ranges` are the chunks'."""
    _write_estimates(parquet, study, ranges, chunks)
    return pd.DataFrame(summarise(study, chunks))
