"""Small logs as files, and what the reader makes of them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from banditsgd.data.dropped_rows import DroppedRows
from banditsgd.data.learned_files import LearnedFiles
from banditsgd.data.readers.log import LogReader, open_log
from banditsgd.data.readers.options import ReadOptions
from banditsgd.data.rows import Labels, Outcomes, Roles, check_rows


def table(rows=200, seed=0):
    random = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "arm": random.choice(["a", "b"], rows),
            "y": random.normal(size=rows).round(3),
            "x": random.integers(18, 70, rows).astype(float),
        }
    )


def csv(frame, **options):
    return frame.to_csv(index=False, **options).encode()


class Read(NamedTuple):
    frame: pd.DataFrame
    losses: DroppedRows
    log: LogReader

    @property
    def said(self):
        return "\n".join([*self.log.notes, *self.log.warnings, *self.losses.warnings()])

    def assert_is(self, expected):
        assert self.frame.to_dict("list") == expected[list(self.frame)].to_dict("list")


def _plain(values):
    return np.array(values.values, dtype=object)[values.codes] if isinstance(values, Labels) else values


def read(*paths, features=("x",), labels=(), seen=None, count=None, **options):
    """The rows of the files. This also checks that the account of their lines adds up."""
    roles, losses = Roles("arm", "y", list(features), count=count), DroppedRows()
    found, is_text = {name: [] for name in ("arm", "y", *features)}, dict.fromkeys(labels, True)
    with open_log(list(map(str, paths)), ReadOptions(**options), seen or LearnedFiles()) as log:
        for rows in log.rows(roles, labels):
            checked = check_rows(rows, is_text, False, Outcomes())
            losses += checked.dropped
            for name, values in zip(found, [checked.arm, checked.reward, *checked.features], strict=True):
                found[name] += _plain(values).tolist()
                if len(checked.kept):
                    is_text[name] = isinstance(values, Labels)
    counts = log.account.to_dict()
    assert counts.pop("rows") == len(found["y"]) + losses.total
    assert counts.pop("lines") == sum(counts.values()) - counts["files"] + log.account.rows
    return Read(pd.DataFrame(found), losses, log)
