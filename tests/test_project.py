"""The code keeps to its layout."""

import ast
import re
import subprocess
import sys
from collections import Counter

import pytest
from checkout import ROOT

from banditsgd.support.sources import source_files

PACKAGE = ROOT / "src/banditsgd"
# The folders inside each of these, in the order in which data flows through them.
ORDERS = {
    ".": ["support", "method", "data", "online", "simulation", "replication", "cli"],
    "online": ["sums", "learners", "results"],
    "replication": ["plan", "runs", "summaries", "figures", "tables", "verdict", "catalogue", "report"],
}
NAMED_TUPLES_OWN = {"_asdict", "_field_defaults", "_fields", "_make", "_replace"}
TREES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in sorted(PACKAGE.rglob("*.py"))}


def nodes(kind):
    """Each such node of the package, and its place."""
    for path, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, kind):
                yield node, f"{path.relative_to(PACKAGE)}:{node.lineno}"


def folders_with_code(top):
    return {path.parent.relative_to(top) for path in top.rglob("*.py")}


def test_imports_have_the_form_that_reruns_can_trace():
    plain = [at for node, at in nodes(ast.Import) if any(n.name.startswith("banditsgd") for n in node.names)]
    relative = [at for node, at in nodes(ast.ImportFrom) if node.level and not at.startswith("__")]
    through_the_top = [at for node, at in nodes(ast.ImportFrom) if node.module == "banditsgd"]
    assert plain + relative + through_the_top == []


@pytest.mark.parametrize("parent", ORDERS)
def test_no_folder_reaches_a_later_one_even_through_other_files(parent):
    top, order = PACKAGE / parent, ORDERS[parent]
    assert {folder.parts[0] for folder in folders_with_code(top) if folder.parts} == set(order)
    installed = source_files("banditsgd.support.sources")[0].parents[1]
    backwards = [
        f"{path.relative_to(PACKAGE)} reaches {reached.relative_to(installed)}"
        for place, folder in enumerate(order)
        for path in (top / folder).rglob("*.py")
        for reached in source_files(path)
        if any(reached.is_relative_to(installed / parent / later) for later in order[place + 1 :])
    ]
    assert backwards == []


def test_no_folder_holds_more_than_a_dozen_source_files():
    tops = [ROOT / name for name in ("src", "workflow", "tests", "benchmarks")]
    files = [path for top in tops for path in top.rglob("*") if path.suffix in (".py", ".smk")]
    counts = Counter(str(path.parent.relative_to(ROOT)) for path in files)
    assert {folder: count for folder, count in counts.items() if count > 12} == {}


def test_the_tests_mirror_the_folders():
    tested = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert [f for f in tested if not (PACKAGE / f).is_dir() and not (ROOT / f).is_dir()] == []
    assert {folder.parts[0] for folder in tested if folder.parts} == {*ORDERS["."], "workflow"}


def test_no_fact_travels_in_a_frames_attrs():
    assert [at for node, at in nodes(ast.Attribute) if node.attr == "attrs"] == []


def test_private_attributes_are_used_by_their_own_class_only():
    def is_own(node):
        return ast.unparse(node.value) in ("self", "cls", "super()")

    # A class may set up, copy or compare its own instances.
    allowed = set()
    for owner, _ in nodes(ast.ClassDef):
        used = [node for node in ast.walk(owner) if isinstance(node, ast.Attribute)]
        names = {node.attr for node in used if is_own(node)}
        names |= {node.name for node in owner.body if isinstance(node, ast.FunctionDef)}
        allowed |= {node for node in used if node.attr in names and isinstance(node.value, ast.Name)}
    reaching = [
        f"{at} {ast.unparse(node)}"
        for node, at in nodes(ast.Attribute)
        if re.fullmatch(r"_[^_].*", node.attr) and node.attr not in NAMED_TUPLES_OWN
        if not is_own(node) and node not in allowed
    ]
    assert reaching == []


def test_help_imports_nothing_slow():
    command = [sys.executable, "-X", "importtime", "-m", "banditsgd", "fit", "--help"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--features" in printed.stdout
    assert not re.search(r"\b(numpy|pandas|numba)\b", printed.stderr)
