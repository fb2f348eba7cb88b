"""`help` on each public name gives its parameters, and an example that runs."""

import doctest
import inspect
import re
import warnings

import pytest

import banditsgd


def public_objects():
    """Everything in `__all__`, and the methods of its classes but for the policies', which are internal."""
    found = {name: getattr(banditsgd, name) for name in banditsgd.__all__}
    for owner in (banditsgd.Bandit, banditsgd.Comparison, banditsgd.Result, banditsgd.Simulation):
        for name, member in inspect.getmembers(owner, inspect.isroutine):
            if callable(member) and not name.startswith("_"):
                found[f"{owner.__name__}.{name}"] = member
    return found


PUBLIC = public_objects()
NOT_BUILT_BY_USERS = ("Comparison", "Result", "Simulation")


def sections(name):
    """The text under each of a docstring's NumPy-style headings."""
    _, *parts = re.split(r"^(\w+)\n-+\n", inspect.cleandoc(PUBLIC[name].__doc__ or ""), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", PUBLIC)
def test_the_parameters_are_described(name):
    expected = set() if name in NOT_BUILT_BY_USERS else inspect.signature(PUBLIC[name]).parameters.keys()
    entries = re.findall(r"^(\w[\w, ]*?)(?: :.*)?\n +\S", sections(name).get("Parameters", ""), re.MULTILINE)
    assert {parameter for entry in entries for parameter in entry.split(", ")} == expected - {"self"}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs_and_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {public: PUBLIC[public] for public in banditsgd.__all__}
    example = doctest.DocTestParser().get_doctest(sections(name).get("Examples", ""), names, name, None, 0)
    assert any(line.want for line in example.examples), "there is no example with an output"
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert doctest.DocTestRunner().run(example).failed == 0
