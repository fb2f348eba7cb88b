"""A column's numbers are read in one convention, or refused as ambiguous."""

import pandas as pd
import pytest
from logs import csv, read

from banditsgd.data.rows import Roles, rows_from_frame


def log(fields, sep=";", x="1"):
    return csv(pd.DataFrame({"arm": "a", "y": fields, "x": x}), sep=sep)


@pytest.mark.parametrize("sep", ",;\t")
@pytest.mark.parametrize(
    "field",
    ["1,234,567.5", "1.234.567,5", "1 234 567,5", "1\u202f234\u202f567.5", "1'234'567.5", "12,34,567.5"],
)
def test_each_convention(save, field, sep):
    found = read(save(log([field, "950", f"-{field}", "NA", f"({field})"], sep)))
    assert found.frame.y.tolist() == [1234567.5, 950, -1234567.5, -1234567.5]


@pytest.mark.parametrize(("proof", "value"), [("1.234.567", 1183), ("12,5", 1183), ("0.125", 1.183)])
def test_a_proof_far_into_the_file_decides_the_first_rows(save, small_blocks, proof, value):
    assert read(save(log(["1.183"] * 400 + [proof]))).frame.y[0] == value


def test_groups_that_start_late(save, small_blocks):
    assert read(save(log(["950"] * 400 + ["1.183", "2.000,5"]))).frame.y[400] == 1183


@pytest.mark.parametrize("sep", ",;\t")
@pytest.mark.parametrize("typo", [[], ["12.5"]])
def test_a_true_ambiguity_is_named_and_an_option_settles_it(save, sep, typo):
    with pytest.raises(ValueError, match=r"'y', line 3: '1\.183' is ambiguous.*comma for 1183"):
        read(path := save(log(["950", "1.183"] * 30 + typo, sep)))
    assert read(path, decimal=".").frame.y[1] == 1.183
    assert typo or read(path, decimal=",").frame.y[1] == 1183


@pytest.mark.parametrize(
    ("fields", "sep", "x", "value", "noted"),
    [
        (["1,183", "950"], ",", "1", 1183, True),
        (["1.183", "950"], ";", "0,5", 1183, True),
        (["1,183", "2,500"], ";", "1", 1.183, True),
        (["1.183", "2.500"], ",", "1", 1.183, False),
    ],
)
def test_the_rest_of_the_file_decides_where_it_can(save, fields, sep, x, value, noted):
    found = read(save(log(fields, sep, x)))
    assert (found.frame.y[0], "was read as" in found.said) == (value, noted)


def test_two_conventions_in_one_column_are_refused(save):
    with pytest.raises(
        ValueError, match="line 4: '3,5' is not a number in a column that is read with a decimal p"
    ):
        read(save(log(["1.5", "2.5", "3,5"])))


def test_text_in_a_frame():
    frame = pd.DataFrame({"arm": "a", "y": ["1,183", "950"]})
    assert rows_from_frame(frame, Roles("arm", "y", [])).reward.numbers().tolist() == [1183, 950]
