"""The article says what the run's files show, and no more."""

import re
import shutil
import subprocess

import pandas as pd
import pytest
from checkout import ROOT, Checkout, settings
from small_run import PLAN

from banditsgd.replication.report.article import article_source, write_article
from banditsgd.replication.report.supplement import TEMPLATES

PAPER, TEMPLATE = settings(scale="paper"), TEMPLATES / "article.typ"
needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")


@pytest.fixture
def figures(tmp_path):
    """The committed run's files, as far as the article declares that it reads them."""
    for target in (*PLAN.quoted, "scorecard"):
        for pattern in (f"{target}.*", f"{target}-*.*"):
            for path in (ROOT / "figures/paper").glob(pattern):
                shutil.copy(path, tmp_path)
    return tmp_path


def source(figures, chosen=PAPER):
    return article_source(TEMPLATE.read_text(encoding="utf-8"), figures, chosen)


def withheld(text):
    return set(re.findall(r'#withheld\[#"([^"]*)"', text))


def test_the_committed_run_supports_every_finding(figures):
    assert withheld(source(figures)) == set()


@pytest.mark.parametrize(
    ("stem", "rows", "column", "value", "topic", "sentence"),
    [
        ("scorecard", "basis == 'held out'", "verdict", "differs", "the tables", "The main results hold"),
        ("scorecard", "key == 'ipw_spread'", "verdict", "differs", "the weights", "ranking of the weights"),
        ("scorecard", "key == 'b11_random_slope'", "verdict", "agrees", "Figure B.11", "do not reproduce"),
        ("scorecard", "key == 'b3_inconsistent'", "verdict", "differs", "Table B.3", "mislabelled horizon"),
        ("scorecard", "key == 'erratum_lemma_j1'", "verdict", "agrees", "the errata", "We correct"),
        ("extra-coverage", "t > 0", "paper_coverage", 0.95, "the undercoverage", "this shortfall"),
        ("extra-coverage", "t > 0", "our_coverage", 0.8, "the burn-in", "nearly removes"),
        ("extra-undercoverage-figure", "t > 0", "formula_coverage", 0.5, "the formula", "formula is within"),
        ("extra-uncentred-controls", "arm == 1", "value", 0.95, "uncentred features", "badly wrong"),
        ("extra-remainder-figure", "t > 0", "slope", -0.5, "the quantile loss", "come much closer"),
        (
            "extra-remainder-formula",
            "t > 0",
            "actions_slope",
            -0.4,
            "the remainder's formula",
            "agreement supports",
        ),
        ("extra-step-size", "eta > 5", "coverage", 0.5, "the step size", "this is one finding"),
        ("study-weights", "weight == 'ipw'", "value", 9.0, "when weights win", "When weights win"),
        ("extra-repair", "method == 'newton'", "coverage", 0.8, "the repair", "ecommend"),
        ("extra-repair", "method == 'newton'", "blown_up", 1, "the repair", "none of its replications"),
    ],
)
def test_a_sentence_does_not_survive_a_run_that_contradicts_it(
    figures, stem, rows, column, value, topic, sentence
):
    assert sentence in source(figures)
    table = pd.read_csv(path := figures / f"{stem}.csv")
    table.loc[table.query(rows).index, column] = value
    table.to_csv(path, index=False)
    text = source(figures)
    assert topic in withheld(text)
    assert sentence not in text


def test_a_changed_study_is_not_described_in_the_words_for_ours(figures):
    changed = {"repair": {"replications": 7}, "step-size": None, "weights": {"epsilon": 1}}
    words = "We recommend|this is one finding|When weights win"
    assert len(re.findall(words, source(figures))) == 3
    assert not re.search(words, source(figures, settings(scale="paper", studies=changed)))


def test_the_design_is_described_with_the_settings_of_the_run(figures):
    assert source(figures).count("Fitted to Tables") == 2
    assert source(figures, settings(scale="paper", eta=5)).count("Fitted to Tables") == 1
    assert 'further than #"1"' in source(figures)
    assert 'further than #"20"' in source(figures, settings(sigma=2))


@needs_poppler
def test_it_is_short_and_has_the_committed_text_and_the_same_bytes_each_time(figures):
    first, second = (figures / name for name in ("first.pdf", "second.pdf"))
    for path in (first, second):
        write_article(str(path), TEMPLATE, PAPER)
    assert first.read_bytes() == second.read_bytes()
    assert Checkout.text_of(first) == Checkout.text_of(ROOT / "figures/paper/article.pdf")
    pages = re.search(r"Pages: +(\d+)", subprocess.check_output(["pdfinfo", first], text=True))[1]
    assert 6 <= int(pages) <= 12
    assert "Type 3" not in subprocess.check_output(["pdffonts", first], text=True)


@needs_poppler
def test_another_experiment_states_no_result_and_its_settings_stay_text(tmp_path):
    explained = [{"item": '#panic("x") *a* $', "why": "\\"}]
    write_article(
        str(path := tmp_path / "a.pdf"), TEMPLATE, settings(sigma=2, scorecard={"explained": explained})
    )
    text = Checkout.text_of(path)
    assert "not the paper's experiment: sigma=2" in text
    assert "#panic(" in text
    assert "Abstract" not in text
