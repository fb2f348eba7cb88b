import io
import os
import sys
from typing import NamedTuple

import pandas as pd
import pytest
from hypothesis import settings

from banditsgd.cli import main

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers(config):
    """The whole suite runs on several cores. For a part of it, starting them would take longer."""
    if config.option.file_or_dir or config.option.keyword:
        return 0
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    return min(os.cpu_count(), 4)


def pytest_collection_modifyitems(items):
    """The first worker starts on the run that the workflow's tests share, and the others on the rest."""
    items.sort(key=lambda item: "finished" not in item.fixturenames)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def frame(self):
        assert self.status == 0, self.err
        return pd.read_csv(io.StringIO(self.out), dtype={"arm": str})

    def refusal(self):
        """The one line that a refused command prints."""
        assert (self.status, self.out) == (2, "")
        (line,) = self.err.splitlines()
        return line


@pytest.fixture
def cli(capsys, monkeypatch):
    def run(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def whole_blocks(monkeypatch):
    """Let the kernel take one point of random scaling's path from each block, as it does in a long run."""
    monkeypatch.setattr("banditsgd.simulation.kernel.run._FEWEST_STEPS_IN_BLOCKS", 0)
