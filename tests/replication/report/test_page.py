"""The supplement says what its scorecard shows, and the list of exhibits what the jobs' logs do."""

import json
import re
from pathlib import Path

import pytest
from checkout import ROOT, settings

from banditsgd.replication.graph import Graph
from banditsgd.replication.pipeline.execution import log_of
from banditsgd.replication.pipeline.exhibit import Shown
from banditsgd.replication.pipeline.findings import Finding
from banditsgd.replication.report.page import TEMPLATES, write_supplement
from banditsgd.replication.report.provenance import plan_row
from banditsgd.replication.report.record import RunRecord
from banditsgd.replication.verdict.scorecard import scorecard

SETTINGS = settings()
GRAPH = Graph(SETTINGS, ROOT)


@pytest.fixture(autouse=True)
def _no_logs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def origin(item, folder=""):
    return plan_row(item, folder, GRAPH.exhibits[item.name], SETTINGS).run()


def page(verdict="agrees"):
    """The page of a run with one row of each of several kinds, all with this verdict."""
    cell = "B4 degenerate ipw arm={} t=1000 oracle_coverage".format
    rows = {
        "paper/linear": Finding(
            "claim: less <b>", "< 1", 0.5, 0.1, verdict, "It is 8.32e+04.", where="Remark 9"
        ),
        "paper/timing": Finding("illustration: it is so", "", 1, 0, "agrees", "", "illustration"),
        "paper/quantile": [Finding(cell(arm), 0.206, 0.2018, 0.01, verdict, "", "cell") for arm in (0, 1)],
    }
    card = scorecard(*rows.values(), rule=SETTINGS.scorecard, folders=list(rows))
    record = RunRecord("quick", "", 0, "", {}, 0, {}, SETTINGS.config)
    origins = [origin(item, topic.folder) for topic in GRAPH.topics for item in topic.items]
    shown = [Shown("", ["a"], [["1e+05"]])] * (len(origins) + 1)
    write_supplement("page.html", [TEMPLATES / "x"], SETTINGS, GRAPH.topics, card, record, origins, *shown)
    return Path("page.html").read_text(encoding="utf-8")


def words(text, anchor, end):
    inside = text.partition(f'id="{anchor}">')[2].partition(end)[0]
    return " ".join(re.sub("<[^>]*>", "", inside).split())


def test_the_papers_exhibits_come_first_and_in_its_order():
    figures, tables = (f"fig-B{n}" for n in range(1, 13)), (f"table-B{n}" for n in range(1, 7))
    expected = ["fig-1", "fig-2", "fig-3", "fig-4", *figures, *tables, "fig-I1"]
    found = re.findall(r'<figure id="([^"]*)"', page())
    assert found[:23] == expected
    assert sorted(found) == sorted(["overview", *GRAPH.exhibits])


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
    for job in GRAPH.jobs.values():
        (log := Path(log_of(job.path))).parent.mkdir(parents=True, exist_ok=True)
        log.write_text(json.dumps({"start_up_seconds": 0.5, "work_seconds": 10, "peak_megabytes": 1}))
    row = origin(next(item for item in GRAPH.items if item.name == "table-B5"))
    assert (row.seconds, row.redraw_seconds) == (4 * 10.5, 10.5)  # write, read and replay the stand-in; draw
    assert "synthetic stand-in" in row.data
