"""The tests share one smoke run and one compiled kernel."""

import fcntl
import os
from contextlib import contextmanager

import pytest
from checkout import AWKWARD, SMOKE, Checkout
from samples import log

from banditsgd.replication.simulate.experiments import one_step
from banditsgd.simulation.runner import run_study


@contextmanager
def in_turn(tmp_path_factory, name):
    """Yield a path that all of pytest's workers share, to one of them at a time."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    with (shared / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield shared / name


@pytest.fixture(scope="session")
def kernel(tmp_path_factory):
    """Compiled once, into the cache that every copy of the project takes along."""
    with in_turn(tmp_path_factory, "kernel"):
        run_study(one_step(SMOKE), range(1))


@pytest.fixture(scope="session")
def finished(tmp_path_factory, kernel):
    """One unbroken smoke run on two cores, as ./run makes it. Tests that change anything take `again`."""
    with in_turn(tmp_path_factory, "a finished run") as root:
        if not root.exists():
            root.mkdir()
            (root / "printed.txt").write_text(Checkout.fresh(root).run("check", watched=True))
    assert (root / "printed.txt").exists(), "the run failed in another worker"
    return Checkout(root, printed=(root / "printed.txt").read_text())


@pytest.fixture(scope="session")
def variant(tmp_path_factory, finished):
    """The same run again at another level, and with a user's log."""
    with in_turn(tmp_path_factory, "a variant") as root:
        if not root.exists():
            checkout = finished.copy(root)
            log(3000, "logistic", arms=(AWKWARD, "plain")).to_csv(root / "my {log}.csv", index=False)
            entry = {"path": "my {log}.csv", "arm": "arm", "reward": "reward", "features": ["age", "city"]}
            logs = {"mine": entry | {"loss": "logistic", "credit": r"<script> \cite{x}"}}
            (root / "variant.txt").write_text(checkout.run(config={"level": 0.9, "logs": logs}, watched=True))
    return Checkout(root, printed=(root / "variant.txt").read_text())


@pytest.fixture
def again(finished, tmp_path):
    return finished.copy(tmp_path)


@pytest.fixture
def fresh(tmp_path, kernel):
    return Checkout.fresh(tmp_path)
