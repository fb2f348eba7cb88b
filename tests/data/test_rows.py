"""Empty values, marks, outcomes and the pairing of rows."""

import json

import numpy as np
import pandas as pd
import pytest
from logs import csv, read, table

from banditsgd.data.columns import Column
from banditsgd.data.dropped_rows import DroppedRows
from banditsgd.data.learned_files import LearnedFiles
from banditsgd.data.readers.log import open_log
from banditsgd.data.readers.options import ReadOptions
from banditsgd.data.rows import (
    Outcomes,
    Roles,
    check_rows,
    read_propensity,
    rows_from_arrays,
    rows_from_frame,
)

FRAME = table()


def checked(X, arms, rewards, outcomes=None):
    rows = rows_from_arrays(["x"], X, arms, rewards, None, "row {}".format)
    return check_rows(rows, {}, outcomes is not None, outcomes or Outcomes())


def test_losses_name_the_column_and_each_arm(save):
    path = save("arm,y,x\na,,1\na,,\nb,NA,1\nb,2,1\n,3,1\n")
    losses = read(path).losses
    assert losses.warnings()[0].startswith(
        "left out 4 rows with a missing value: 1 in column 'arm', 1 in column 'x', 3 in column 'y'; "
        "arm 'a' lost 2, arm 'b' lost 1. If a blank 'y' means zero"
    )
    assert DroppedRows.from_state(json.loads(json.dumps(losses.to_state()))) == losses
    assert (losses + losses + DroppedRows(2)).total == 10
    assert read(path, blank_as_zero=True).frame.y.tolist() == [0, 0, 2]


def test_an_empty_column_is_named(save):
    assert "200 in column 'z'" in read(save(csv(FRAME.assign(z=None))), features=["x", "z"]).said


@pytest.mark.parametrize("mark", [".", "\\N", "NULL", "#N/A"])
def test_a_mark_is_no_arm(save, mark):
    frame = FRAME.assign(arm=FRAME.arm.mask(FRAME.index < 9, mark))
    found = read(save(csv(frame)))
    found.assert_is(FRAME[9:])
    assert f"9 in column 'arm' (where '{mark}' counts as missing)" in found.said
    assert (
        check_rows(rows_from_frame(frame, Roles("arm", "y", [])), {}, False, Outcomes()).dropped
        == found.losses
    )
    read(save(csv(frame)), missing=()).assert_is(frame)


def test_a_label_that_could_be_a_mark_is_kept_with_a_warning(save):
    path = save("arm,y,x\nnone,1,NA\ncoupon,-999,US\ncoupon,1,FR\n")
    found = read(path)
    assert (len(found.frame), found.said.count("was read as a label")) == (3, 1)
    assert read(path, missing=("NA", "-999")).frame.x.tolist() == ["FR"]


def test_labels_that_look_alike_get_a_warning(save):
    assert "'gift' and 'gift.' look alike" in read(save("arm,y,x\ngift,1,1\ngift.,1,1\n")).said


@pytest.mark.parametrize(("failure", "success"), [(0, 1), (-1, 1), (-1, 0), ("no", "yes")])
def test_the_larger_outcome_is_success_in_every_batch(failure, success):
    outcomes, found = Outcomes(), []
    for reward in (failure, success, success, failure):
        rows = checked([1.0], ["a"], [reward], outcomes)
        outcomes, found = rows.outcomes, [*found, *rows.reward]
    assert found == [0, 1, 1, 0]


def test_zero_cannot_turn_from_failure_into_success():
    assert checked([1, 1], ["a", "a"], [0, -1], Outcomes()).reward.tolist() == [1, 0]
    with pytest.raises(ValueError, match="earlier rows held only 0"):
        checked([1], ["a"], [-1], Outcomes(0.0, None))


def test_series_are_paired_by_index():
    shuffled = FRAME.sample(frac=1, random_state=0)
    rows = checked(FRAME, shuffled.arm, shuffled.y)
    assert (rows.reward.tolist(), rows.features[0].tolist()) == (FRAME.y.tolist(), FRAME.x.tolist())
    assert np.array(rows.arm.values)[rows.arm.codes].tolist() == FRAME.arm.tolist()
    with pytest.raises(ValueError, match="different indexes"):
        checked(FRAME[:100], FRAME.arm[:100], FRAME.y[100:])


def test_masked_values_are_empty():
    X = np.ma.masked_equal([[9], [1], [1], [1]], 9)
    arms, rewards = np.ma.masked_equal(list("a?ab"), "?"), np.ma.masked_equal([1.0, 1, -999, 5], -999)
    assert checked(X, arms, rewards).kept.tolist() == [3]
    assert checked(list(X), list(arms), list(rewards)).kept.tolist() == [3]


@pytest.mark.parametrize("count", [-1, 0.5, 1e17])
def test_a_count_is_a_whole_number(count):
    with pytest.raises(ValueError, match="column 'n', row 0"):
        check_rows(
            rows_from_frame(FRAME.assign(n=count), Roles("arm", "y", [], count="n")), {}, False, Outcomes()
        )


@pytest.mark.parametrize("ids", [[7, 10**16], [7.0, 1e16], ["7.0", "10000000000000000"]])
def test_a_cluster_has_one_name_in_every_format(save, ids):
    frame, roles = FRAME[:2].assign(user=ids), Roles("arm", "y", [], cluster="user")
    batches = [rows_from_frame(frame, roles)]
    for content in (csv(frame, float_format="%.1f"), frame.to_parquet(), frame.to_json(orient="records")):
        with open_log([str(save(content))], ReadOptions(), LearnedFiles()) as log:
            batches += log.rows(roles)
    found = [check_rows(rows, {}, False, Outcomes()).cluster.values for rows in batches]
    assert found == [["7", "10000000000000000"]] * 4


def test_a_frame_with_nullable_types():
    frame = pd.DataFrame({"arm": ["a", "b", None], "y": [True, None, False]}).convert_dtypes()
    rows = check_rows(rows_from_frame(frame, Roles("arm", "y", [])), {}, False, Outcomes())
    assert (rows.reward.tolist(), rows.left_out) == ([1], 2)


def test_a_propensity_may_pass_1_by_rounding_only():
    found = read_propensity(Column("p", np.array([0.5, np.nan, np.nextafter(1, 2)]), str))
    np.testing.assert_array_equal(found, [0.5, np.nan, 1.0])
    with pytest.raises(ValueError, match=r"1\.0000001 is not a propensity"):
        read_propensity(Column("p", np.array([1.0000001]), str))
