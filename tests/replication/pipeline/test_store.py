from functools import partial

import numpy as np
import pandas as pd

from banditsgd.replication.paper.bahadur import Line, Remainder
from banditsgd.replication.pipeline.store import Stored, Task, load, save


def test_facts_come_back_with_their_table_and_their_types(tmp_path):
    rows, fits = (
        pd.DataFrame({"t": [1, 2], "value": [0.1, np.inf]}),
        {"θ*": Line(-1 / 3, np.float32(2), 0.1, 1.5, 0.2)},
    )
    save(Remainder(rows, np.int64(7), (1, 2), fits), path := str(tmp_path / "summary.parquet"))
    found = load(Remainder, path)
    assert (found.replications, found.judged_at, found.fits) == (7, (1, 2), fits)
    pd.testing.assert_frame_equal(found.rows, rows)


def test_a_task_gets_its_sources_as_its_signature_asks(tmp_path):
    def total(summary: Remainder, *studies: pd.DataFrame, times: int):
        return times * (summary.replications + sum(study.x.sum() for study in studies))

    a, b, c = (str(tmp_path / name) for name in "abc")
    save(Remainder(pd.DataFrame({"t": [1]}), 100, (1,), {}), a)
    save(pd.DataFrame({"x": [1, 2]}), b)
    save(pd.DataFrame({"x": [10]}), c)
    assert Task(partial(total, times=2), [Stored((a,)), Stored((b, c)), Stored((c,))]).run() == 246
