"""Tables compile inside a float, and fit a page with 6.3 inches of text."""

import re
import shutil
import subprocess

import pytest
from checkout import ROOT, SMOKE
from small_run import source

from banditsgd.replication.draw.tables import coverage_table
from banditsgd.replication.published import TABLES
from banditsgd.support.latex import to_latex

pytestmark = pytest.mark.skipif(not shutil.which("pdflatex"), reason="TeX is not installed")
LABELS = ["Zürich", "São Tomé", "Łódź", "Dąbrowa", "Þór", "東京", "Москва", "🙂", "θ̄ ≤ ε₀", "e\u0301"]
AWKWARD = [r"\input{nothing}", "50% & $x_1$ #^~", "[1]", "*", "a\n\nb", "W" * 90, "long words " * 30]


def compiled(folder, tables):
    """Nothing may stick out of its column or its page. Only a long table loads longtable."""
    packages = "booktabs,longtable" if any("{longtable}" in table for table in tables) else "booktabs"
    floats = [
        table if "{longtable}" in table else f"\\begin{{table}}\\centering\n{table}\\end{{table}}\\clearpage"
        for table in tables
    ]
    preamble = rf"\documentclass{{article}}\usepackage{{{packages}}}\textwidth=6.3in\begin{{document}}"
    (folder / "page.tex").write_text("\n".join([preamble, *floats, r"\end{document}"]), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "page.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert re.findall(r"Overfull \\hbox.*\n.*|Float too large.*", done.stdout) == []
    assert "Missing character" not in (folder / "page.log").read_text(errors="replace")


def test_any_label_compiles_and_fits(tmp_path):
    labels = [*LABELS, *AWKWARD]
    rows = [
        ["vanilla", arm, term, *["-0.0123"] * 6, *["-0.123 (0.045)"] * 2] for arm in labels for term in labels
    ]
    header = ["weight", "arm", "term", *"abcdef", "offline (se)", "auto (se)"]
    tables = [
        to_latex(header, rows, labels),
        to_latex(labels[:6], [labels[6:12]]),
        to_latex(["a", "b"], zip(labels, reversed(labels), strict=True)),
        to_latex(["a"], []),
    ]
    compiled(tmp_path, tables)
    assert [r"\begin{longtable}" in table for table in tables] == [True, False, False, False]
    assert r"Z\"{u}rich" in tables[0]
    assert r"\anychar{東}{6771}" in tables[0]


def test_the_papers_tables_are_plain_tabulars(tmp_path):
    tables = []
    for name in ("B1", "B2", "B3", "B4"):
        summary, published = source(TABLES[name][0]), source("published-simulations")
        table = coverage_table(summary, published.assign(t=published.t // SMOKE.shrink), name)
        tables.append(to_latex(list(table.typeset), table.typeset.to_numpy(), stub=table.stub))
    assert all(table.count("published") == 12 and "longtable" not in table for table in tables)
    compiled(tmp_path, tables)


def test_every_table_of_the_committed_run_compiles_and_fits(tmp_path):
    tables = [path.read_text(encoding="utf-8") for path in sorted((ROOT / "figures/paper").glob("*.tex"))]
    assert len(tables) >= 8
    compiled(tmp_path, tables)
