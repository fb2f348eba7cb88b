"""The manual's examples run, and its names and links exist."""

import re
import shlex
from importlib import import_module

import pytest
import yaml
from checkout import ROOT, settings

import banditsgd

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text(page), re.DOTALL)


def test_the_readmes_example_finds_the_true_difference(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (example,), names = blocks("README.md", "python"), {}
    exec(example, names)
    assert "std err" in capsys.readouterr().out
    age = names["result"].contrast("a", "b").set_index("term").loc["age"]
    assert 0 < age.lower < 0.03 < age.upper


def test_the_examples_for_your_own_data(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    page = "docs/your-own-data.md"
    exec("\n".join(blocks(page, "python")), {})
    commands = "".join(blocks(page, "sh")).splitlines()
    assert commands
    for command in commands:
        outcome = cli(*shlex.split(command)[1:])
        assert outcome.status == 0, outcome.err
        assert "warning" not in outcome.err
        assert "city[Oslo]" in outcome.out
    (config,) = blocks(page, "yaml")
    assert settings(**yaml.safe_load(config)).logs["offers"].path == "log.csv"


def test_the_reference_lists_the_whole_public_interface(cli):
    names = {*banditsgd.__all__}
    for owner in (banditsgd.Bandit, banditsgd.Result):
        names |= {f"{owner.__name__}.{name}" for name in vars(owner) if not name.startswith("_")}
    for command in ("fit", "replay", "simulate"):
        names |= set(re.findall(r"(?<=\s)--[a-z-]+", cli(command, "--help").out)) - {"--help"}
    assert [name for name in names if f"`{name}" not in text("docs/reference.md")] == []


def test_the_method_page_names_real_functions():
    names = re.findall(r"`([\w.]+)\.(\w+)`", text("docs/method.md"))
    assert len(names) > 15
    assert [
        pair for pair in names if not hasattr(import_module(f"banditsgd.method.{pair[0]}"), pair[1])
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text(page)):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]
