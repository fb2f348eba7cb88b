"""Rows are learned once, and rows that repeat by chance are not lost."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest
from logs import csv, read, table

from banditsgd.data.learned_files import LearnedFiles
from banditsgd.data.readers.log import open_log
from banditsgd.data.readers.options import ReadOptions
from banditsgd.data.rows import Roles

FRAME = table(600)


def after(*paths, **options):
    """The record as a saved state brings it back."""
    return LearnedFiles.from_state(json.loads(json.dumps(read(*paths, **options).log.learned.to_state())))


FORMS = {
    "csv": csv,
    "no last line end": lambda frame: csv(frame).rstrip(),
    "gzip, other order": lambda frame: gzip.compress(csv(frame[["x", "y", "arm"]], sep=";", decimal=",")),
    "json": lambda frame: frame.to_json(orient="records"),
    "parquet": lambda frame: frame.to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_only_the_new_rows_of_a_grown_log_are_read(save, small_blocks, form):
    seen = after(save(FORMS[form](FRAME[:400]), "old"))
    for content in (FORMS[form](FRAME), csv(FRAME)):
        found = read(save(content, "grown"), seen=seen)
        found.assert_is(FRAME[400:])
        assert "grown: skipped 400 rows already learned from" in found.said
    again = read(save(csv(FRAME[:400]), "renamed"), seen=found.log.learned)
    assert (len(again.frame), again.log.account.already_learned) == (0, 400)
    assert again.log.learned == found.log.learned


def test_a_file_too_large_to_hold_is_read_twice(save, monkeypatch):
    monkeypatch.setattr("banditsgd.data.readers.log._HELD_FIELDS", 10)
    monkeypatch.setattr("banditsgd.data.learned_files._CHUNK_ROWS", 70)
    read(save(csv(FRAME)), seen=after(save(csv(FRAME[200:]), "old"))).assert_is(FRAME[:200])


def test_twice_in_one_command(save):
    one, tiny = save(csv(FRAME), "one"), save("arm,y,x\na,1,1\n", "tiny")
    assert len(read(one, save(csv(FRAME), "copy"), tiny, tiny).frame) == 601
    assert len(read(one, one, keep_repeats=True).frame) == 1200


def test_a_copy_is_recognised_when_no_record_is_wanted(save):
    with open_log([str(save(csv(FRAME), name)) for name in ("one", "copy")], ReadOptions(), None) as log:
        assert sum(len(rows.arm) for rows in log.rows(Roles("arm", "y", ["x"]))) == 600


def test_days_that_were_learned_apart_and_come_back_joined(save):
    seen = after(save(csv(FRAME[:200]), "one"), save(csv(FRAME[200:400]), "two"))
    read(save(csv(FRAME)), seen=seen).assert_is(FRAME[400:])


def test_a_last_row_that_was_half_written(save):
    found = read(save(csv(FRAME)), seen=after(save(csv(FRAME[:400])[:-4], "old")))
    found.assert_is(FRAME[400:])
    assert "row 400 of" in found.said


@pytest.mark.parametrize(
    "changed",
    [
        FRAME.drop(0),
        FRAME.drop(300),
        FRAME[:100],
        FRAME[250:],
        FRAME.assign(y=FRAME.y + (FRAME.index == 300)),
    ],
)
def test_changed_old_rows_are_refused(save, changed):
    seen = after(save(csv(FRAME[:200]), "first"), save(csv(FRAME[:400]), "old"))
    with pytest.raises(ValueError, match=r"new shares rows with .*--keep-repeats"):
        read(save(csv(changed), "new"), seen=seen)


@pytest.mark.parametrize("design", ["random", "in turn", "sorted"])
def test_days_of_rare_clicks_are_all_learned(save, design):
    random, days = np.random.default_rng(0), []
    for rows in [1, 2, 3, 3, 5, 8, 20, 50, 50, 300, 300, 300, 2000, 2000]:
        arms = random.integers(2, size=rows) if design == "random" else np.arange(rows) % 2
        day = pd.DataFrame({"arm": arms, "y": (random.random(rows) < 0.02).astype(int)})
        days.append(day.sort_values(["arm", "y"]) if design == "sorted" else day)
    paths = [save(csv(day), f"day{number}") for number, day in enumerate(days)]
    assert len(read(*paths, features=()).frame) == sum(map(len, days))
    assert read(paths[-1], features=(), seen=after(*paths, features=())).frame.empty


def test_days_with_no_click_and_arms_in_turn_are_not_taken_for_copies(save):
    day = csv(pd.DataFrame({"arm": np.arange(1200) % 2, "y": 0}))
    first = save(day, "monday")
    found = read(save(day, "tuesday"), features=(), seen=(seen := after(first, features=())))
    assert len(found.frame) == 1200
    assert "learned again" in found.said
    assert read(first, features=(), seen=seen).frame.empty


def test_a_known_name_with_no_known_row_gets_a_warning(save):
    seen = after(save(csv(FRAME[:400]), "export"))
    assert "count twice" in read(save(csv(FRAME.sort_values("x")), "export"), seen=seen).said
    assert "count twice" not in read(save(csv(FRAME[400:]), "other"), seen=seen).said


def test_a_table_of_counts_is_recognised_and_a_tiny_one_warns(save):
    options = {"features": (), "count": "n"}
    path = save("arm,y,n\na,0,1812\na,1,190\nb,0,1400\nb,1,598\n")
    assert read(path, seen=after(path, **options), **options).frame.empty
    path = save("arm,y,n\na,0,3\nb,0,2\n")
    assert "were learned again" in read(path, seen=after(path, **options), **options).said
