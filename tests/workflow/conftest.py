import pytest
from checkout import Checkout


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """One unbroken smoke run on two cores. Tests that change anything take `again`."""
    checkout = Checkout.fresh(tmp_path_factory.mktemp("a finished run"))
    checkout.run("check")
    return checkout


@pytest.fixture
def again(finished, tmp_path):
    return finished.copy(tmp_path)


@pytest.fixture
def fresh(tmp_path):
    return Checkout.fresh(tmp_path)
