"""The supplement says what its scorecard shows, and the list of exhibits what the jobs' stamps do."""

import json
import re
from dataclasses import asdict
from pathlib import Path

import pytest
from checkout import settings
from small_run import PLAN

from banditsgd.replication.draw.exhibit import Exhibit
from banditsgd.replication.jobs import Stamp
from banditsgd.replication.judge.findings import Finding
from banditsgd.replication.judge.scorecard import scorecard
from banditsgd.replication.report.record import Provenance, RunRecord, provenance
from banditsgd.replication.report.supplement import write_supplement

SETTINGS = settings()


@pytest.fixture(autouse=True)
def _no_logs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def exhibit(name):
    """What the rule's job would return, with a table of one cell."""
    job = PLAN.jobs[f"results/smoke/shown/{name}"]
    words = (job.call.settings[key] for key in ("title", "topic", "entry"))
    return Exhibit(Path(job.named["csv"]).stem, tuple(job.named)[1:], *words, "", ["a"], [["1e+05"]])


def page(verdict="agrees"):
    """The page of a run with one row of each of several kinds, all with this verdict."""
    cell = "B4 degenerate ipw arm={} t=1000 oracle_coverage".format
    rows = {
        "linear": [Finding("claim: less <b>", "< 1", 0.5, 0.1, verdict, "It is 8.32e+04.", where="Remark 9")],
        "timing": [Finding("illustration: it is so", "", 1, 0, "agrees", "", "illustration")],
        "quantile": [Finding(cell(arm), 0.206, 0.2018, 0.01, verdict, "", "cell") for arm in (0, 1)],
    }
    record = RunRecord("quick", "", 0, "", {}, 0, {}, SETTINGS.config)
    *exhibits, overview = map(exhibit, PLAN.exhibits)
    origins = [Provenance("", "", "", "", 0, 0, "")] * len(exhibits)
    write_supplement(
        "page.html", SETTINGS, scorecard(rows, SETTINGS.scorecard), record, origins, overview, exhibits
    )
    return Path("page.html").read_text(encoding="utf-8")


def words(text, anchor, end):
    inside = text.partition(f'id="{anchor}">')[2].partition(end)[0]
    return " ".join(re.sub("<[^>]*>", "", inside).split())


def test_the_papers_exhibits_come_first_and_in_its_order():
    figures, tables = (f"fig-B{n}" for n in range(1, 13)), (f"table-B{n}" for n in range(1, 7))
    expected = ["fig-1", "fig-2", "fig-3", "fig-4", *figures, *tables, "fig-I1"]
    found = re.findall(r'<figure id="([^"]*)"', page())
    assert found[:23] == expected
    assert sorted(found) == sorted(PLAN.exhibits)


@pytest.mark.parametrize("verdict", ["agrees", "differs"])
def test_a_part_has_its_own_verdicts_and_a_table_the_published_numbers(verdict):
    text = page(verdict)
    linear, quantile = (words(text, f"{name}-regression", "</section>") for name in ("linear", "quantile"))
    assert f"{verdict} Less &lt;b&gt; (Remark 9). It is 83,200." in linear
    assert f"Of 2 published cells, 2 {verdict[:-1]}." in quantile
    assert "Remark 9" not in quantile
    assert "0.206 0.202" in words(text, "table-B4", "</figure>")
    assert ('id="unexplained"' in text) == (verdict == "differs")


def test_no_number_has_an_exponent_but_a_users_label_is_left_alone():
    text = page()
    assert "100,000" in words(text, "extra-coverage", "</figure>")
    assert "1e+05" in words(text, "log-black-politicians-table", "</figure>")


def test_an_exhibits_time_counts_each_job_behind_it_once():
    for path, job in PLAN.jobs.items():
        (stamp := Path(f"{path}.stamp")).parent.mkdir(parents=True, exist_ok=True)
        stamp.write_text(json.dumps(asdict(Stamp("", [], job.inputs, "", 0.5, 10, 1))))
    row = provenance(exhibit("table-B5"), "results/smoke/shown/table-B5.pickle", SETTINGS)
    # Read two published tables; write, read and replay the stand-in; draw.
    assert (row.seconds, row.redraw_seconds) == (6 * 10.5, 10.5)
    assert "synthetic stand-in" in row.data
