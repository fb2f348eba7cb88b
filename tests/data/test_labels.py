"""A number is one label, whatever type holds it."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from logs import csv, read, table
from pyarrow import parquet

from banditsgd import Bandit, compare
from banditsgd.data.columns import label_text

FRAME = table(120).assign(arm=[0, 0.1, 12.35] * 40)
TYPES = [pa.float32(), pa.float64(), pa.decimal128(38, 9), pa.decimal128(4, 2)]


def typed(frame, kind):
    return pa.table(frame.to_dict("list") | {"arm": pa.array(frame.arm.astype(str)).cast(kind)})


@given(st.integers(-999_999, 999_999), st.integers(0, 12))
def test_six_digits_are_written_alike_in_every_type(digits, places):
    exact = Decimal(digits).scaleb(-places)
    single = np.float32(exact)
    forms = [exact, exact.quantize(Decimal("1e-15")), float(exact), single, float(single)]
    (text,) = set(map(label_text, forms))
    assert Decimal(text) == exact


@given(st.floats(allow_nan=False, width=32), st.decimals(allow_nan=False, allow_infinity=False))
def test_no_digit_that_tells_two_labels_apart_is_lost(single, decimal):
    assert np.float32(label_text(single)) == single
    assert Decimal(label_text(decimal)) == decimal or float(label_text(decimal)) == np.float32(decimal)


@pytest.mark.parametrize("kind", TYPES, ids=str)
def test_an_arm_is_one_across_files_and_can_be_the_control(save, tmp_path, kind):
    parquet.write_table(typed(FRAME[:60], kind), tmp_path / "one")
    expected = compare(FRAME, "arm", "y", control=0).to_frame()
    for log in ([tmp_path / "one", save(csv(FRAME[60:]), "two")], typed(FRAME, kind).to_pandas()):
        pd.testing.assert_frame_equal(compare(log, "arm", "y", control=0).to_frame(), expected)


def test_a_bandit_knows_its_arms_in_single_precision():
    doubles = Bandit([0, 0.1, 12.35]).partial_fit(FRAME, FRAME.arm, FRAME.y)
    for arms in ([0, 0.1, 12.35], np.array([0, 0.1, 12.35], np.float32)):
        singles = Bandit(arms).partial_fit(FRAME, FRAME.arm.astype(np.float32), FRAME.y)
        assert singles.result().to_frame().estimate.tolist() == doubles.result().to_frame().estimate.tolist()


def test_text_keeps_its_digits_with_a_warning(save):
    found = read(save("arm,y,x\n1.1,1,1\n1.10,1,1\n"))
    assert found.frame.arm.tolist() == ["1.1", "1.10"]
    assert "'1.1' and '1.10' look alike" in found.said


@pytest.mark.filterwarnings("ignore:.*effective sample size")
@pytest.mark.parametrize("kind", TYPES, ids=str)
def test_a_state_keeps_the_spelling_that_it_learned(save, tmp_path, kind):
    """A state may hold every digit that the type stores, such as "0E-9" or "0.10000000149011612"."""
    spelled = [str(arm) for arm in typed(FRAME[:60], kind)["arm"].to_pylist()]
    compare(save(csv(FRAME[:60].assign(arm=spelled))), "arm", "y", state=tmp_path / "state")
    parquet.write_table(typed(FRAME[60:], kind), tmp_path / "later")
    found = compare(tmp_path / "later", "arm", "y", control=0.1, state=tmp_path / "state").to_frame()
    expected = compare(FRAME, "arm", "y", control=0.1).to_frame()
    found, expected = (
        frame.astype({"name": np.float32}).set_index(["quantity", "name"]).estimate.to_dict()
        for frame in (found, expected)
    )
    assert found == pytest.approx(expected, nan_ok=True)
