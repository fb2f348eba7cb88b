"""The manual's examples run, and its names and links exist."""

import doctest
import re
import shlex
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest
import yaml
from checkout import ROOT, plan, settings

import banditsgd

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text(page), re.DOTALL)


def run(cli, line):
    """A line of an example, which may send its output to a file."""
    command, _, target = line.partition(" > ")
    outcome = cli(*shlex.split(command, comments=True)[1:])
    assert outcome.status == 0, outcome.err
    assert "warning" not in outcome.err
    if target:
        Path(target.split()[0]).write_text(outcome.out)
    return outcome.out


def test_the_readme_shows_what_its_commands_print(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    commands = [
        line for line in "".join(blocks("README.md", "sh")).splitlines() if line.startswith("banditsgd")
    ]
    (shown,) = blocks("README.md", "text")
    assert [run(cli, command) for command in commands][-1].split() == shown.split()
    exec("".join(blocks("README.md", "python")), names := {})
    assert names["answer"].summary().splitlines()[-1] in " ".join(shown.split())


def test_the_readmes_counts_are_the_committed_runs():
    figures, readme = ROOT / "figures/paper", " ".join(text("README.md").split())
    card = pd.read_csv(figures / "scorecard.csv")
    cells, claims = card[card.kind == "cell"], card[card.kind == "claim"].verdict.value_counts()
    fitted, held_out = (cells[cells.basis == basis].verdict == "agrees" for basis in ("fitted", "held out"))
    linear = pd.read_csv(figures / "extra-coverage.csv").query("table != 'B4'")
    vanilla, burnt = linear[linear.weight == "vanilla"].paper_coverage, linear.our_coverage
    controls = pd.read_csv(figures / "extra-uncentred-controls.csv")
    rare = controls.query("mean == 0.5 and arm == 1 and model == 'non-degenerate'").set_index("control").value
    newton = pd.read_csv(figures / "extra-repair.csv").query("method == 'newton' and burn_in == 'auto'")
    least, *others = sorted(newton.coverage)
    exhibits = [len(list(figures.glob(pattern))) for pattern in ("fig-*.png", "table-*.md")]
    phrases = [
        "{} figures and {} tables".format(*exhibits),
        f"Of the {len(fitted)} table cells used for that, {fitted.sum()} agree",
        f"Of {len(held_out)} held-out cells, {held_out.sum()} agree",
        f"{(cells.verdict == 'differs').sum()} of those {(cells.basis == 'early horizon').sum()} cells",
        f"Of {claims.sum()} claims made in words, {claims['agrees']} agree**, {claims['differs']} differs "
        f"and {claims['not checked']} are not",
        f"cover {vanilla.min():.2f} to {vanilla.max():.2f}",
        f"gives {burnt.min():.2f} to {burnt.max():.2f}",
        f"gives {rare['none']:.2f}, and {rare['4 times the η']:.2f} at four times",
        f"In {len(others)} simulated settings",
        f"worst arm covers {min(others):.2f} to {max(others):.2f}, but {least:.2f}",
        f"We correct {(card.kind == 'erratum').sum() - 1} formulas",  # the other erratum is the proof's gap
    ]
    assert [phrase for phrase in phrases if phrase not in readme] == []
    assert set(cells[cells.verdict == "differs"].basis) == {"early horizon"}


def test_the_study_that_the_manual_declares():
    (config,) = blocks("docs/studies.md", "yaml")
    assert "study-exploration" in plan(**yaml.safe_load(config)).exhibits


def test_the_examples_in_docstrings():
    for public in (banditsgd.compare, banditsgd.Comparison):
        found = doctest.testmod(import_module(public.__module__))
        assert found.attempted > found.failed == 0


def test_the_examples_for_your_own_data(tmp_path, monkeypatch, cli, capsys):
    monkeypatch.chdir(tmp_path)
    page = "docs/your-own-data.md"
    commands = "".join(blocks(page, "sh")).splitlines()
    (adaptive,) = [command for command in commands if "pages.csv" in command]
    for command in commands:
        assert command == adaptive or "coupon" in run(cli, command)
    exec("\n".join(blocks(page, "python")), names := {})
    capsys.readouterr()
    (shown,) = blocks(page, "text")
    assert run(cli, adaptive).split() == shown.split()
    age = names["live"].result().contrast("a", "b").set_index("term").loc["age"]
    assert 0 < age.lower < 0.03 < age.upper
    (config,) = blocks(page, "yaml")
    assert settings(**yaml.safe_load(config)).logs["offers"].path == "log.csv"


def test_the_reference_lists_the_whole_public_interface(cli):
    names = {*banditsgd.__all__}
    for owner in (banditsgd.Bandit, banditsgd.Comparison, banditsgd.Result, banditsgd.Simulation):
        names |= {f"{owner.__name__}.{name}" for name in vars(owner) if not name.startswith("_")}
    for command in ("compare", "fit", "replay", "show", "simulate"):
        names |= set(re.findall(r"(?<=\s)--[a-z-]+", cli(command, "--help").out)) - {"--help"}
    assert [name for name in names if f"`{name}" not in text("docs/reference.md")] == []


def test_the_method_page_names_real_functions():
    names = re.findall(r"`([\w.]+)\.(\w+)`", text("docs/method.md"))
    assert len(names) > 15
    for module, name in names:
        package = "banditsgd" if module.startswith("effects.") else "banditsgd.method"
        assert hasattr(import_module(f"{package}.{module}"), name)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text(page)):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]
