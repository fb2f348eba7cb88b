"""Data frames and columns of other libraries than pandas."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from frames import FRAME_KINDS
from logs import table

from banditsgd import Bandit, compare
from banditsgd.data.arrays import as_column

FRAME = table().assign(z=np.random.default_rng(1).normal(size=200))


def fitted(features, arms=FRAME.arm, rewards=FRAME.y):
    return Bandit(["a", "b"], ["x", "z"], seed=0).partial_fit(features, arms, rewards)


@pytest.mark.parametrize("kind", FRAME_KINDS)
def test_features_are_taken_by_name(kind):
    bandit = fitted(FRAME_KINDS[kind](FRAME[["z", "x"]]))
    pd.testing.assert_frame_equal(bandit.result().to_frame(), fitted(FRAME).result().to_frame())


def test_a_frame_without_an_index_is_paired_by_position():
    shuffled = FRAME.sample(frac=1, random_state=0)
    bandit = fitted(pa.table(shuffled), shuffled.arm, pa.array(shuffled.y))
    pd.testing.assert_frame_equal(bandit.result().to_frame(), fitted(FRAME).result().to_frame())


@pytest.mark.parametrize("library", ["pyarrow", "polars"])
def test_large_ids_beside_a_null_stay_apart(library):
    ids = [2**60, None, 2**60 + 1]
    values = pa.array(ids) if library == "pyarrow" else pytest.importorskip("polars").Series(ids)
    codes, labels = as_column("id", values, str).labels()
    assert (codes.tolist(), labels) == ([0, -1, 1], [str(2**60), str(2**60 + 1)])


@pytest.mark.parametrize("kind", FRAME_KINDS)
def test_contexts_are_taken_by_name(kind):
    def held(rows):
        return FRAME_KINDS[kind](FRAME[["z", "x"]][:rows])

    bandit, reference = fitted(FRAME), fitted(FRAME)
    assert bandit.predict(held(9)).to_dict("list") == reference.predict(FRAME[:9]).to_dict("list")
    assert bandit.choose_many(held(9)).to_dict("list") == reference.choose_many(FRAME[:9]).to_dict("list")
    assert bandit.choose(held(1)) == reference.choose(FRAME[:1])
    bandit.update(held(1), "a", 50.0)
    reference.update(FRAME[:1], "a", 50.0)
    pd.testing.assert_frame_equal(bandit.result().to_frame(), reference.result().to_frame())


ROW_KINDS = {
    "named tuples": lambda frame: list(frame.itertuples()),
    "dicts": lambda frame: frame.to_dict("records"),
    "series": lambda frame: [row for _, row in frame.iterrows()],
}


@pytest.mark.parametrize("features", [["x", "z"], ["x"]])
@pytest.mark.parametrize("kind", ROW_KINDS)
def test_rows_that_have_names_are_taken_by_name(kind, features):
    rows = ROW_KINDS[kind](FRAME[["z", "x"]])
    bandit, reference = (
        Bandit(["a", "b"], features, seed=0).partial_fit(held, FRAME.arm, FRAME.y) for held in (rows, FRAME)
    )
    assert bandit.choose_many(rows).equals(reference.choose_many(FRAME))
    assert [bandit.choose(row) for row in rows] == [reference.choose(x) for x in FRAME[features].to_numpy()]
    bandit.update(rows[0], "a", 50.0)
    reference.update(FRAME[:1], "a", 50.0)
    np.testing.assert_allclose(bandit.predict(rows), reference.predict(FRAME))
    np.testing.assert_allclose(bandit.predict(rows[0]), reference.predict(FRAME[:1]))


def test_a_named_tuple_with_other_names_is_taken_by_position():
    (row,) = FRAME[["x", "z"]][:1].rename(columns=str.upper).itertuples(index=False)
    np.testing.assert_allclose(fitted(FRAME).predict(row), fitted(FRAME).predict(FRAME[:1]))


def test_a_mapping_of_columns_is_a_log():
    assert compare(FRAME.to_dict("list"), "arm", "y").summary() == compare(FRAME, "arm", "y").summary()
    with pytest.raises(ValueError, match="column 'y', row 1: 'lots' is not a number"):
        compare({"arm": ["a", "b"], "y": [1, "lots"]}, "arm", "y")


@pytest.mark.filterwarnings("error::FutureWarning", "error::DeprecationWarning")
@pytest.mark.parametrize("wrap", [pd.Series, np.array, list])
def test_a_column_of_one_value_is_not_mistaken_for_a_number(wrap):
    bandit = Bandit(["a", "b"], ["x"]).partial_fit(FRAME, FRAME.arm, FRAME.y)
    with pytest.raises(ValueError, match="column 'x' needs one value for each row"):
        bandit.choose({"x": wrap([0.5])})


@pytest.mark.parametrize(
    "source", ["polars categorical", "polars enum", "polars through Arrow", "DuckDB enum"]
)
def test_categories_with_unsigned_codes(source):
    if source == "DuckDB enum":  # as it is exported
        frame = pa.table(
            {"arm": pa.array(FRAME.arm.tolist(), pa.dictionary(pa.uint8(), pa.string())), "y": FRAME.y}
        )
    else:
        pl = pytest.importorskip("polars")
        kind = pl.Enum(["a", "b"]) if source == "polars enum" else pl.Categorical
        frame = pl.DataFrame({"arm": pl.Series(FRAME.arm.tolist(), dtype=kind), "y": FRAME.y.to_numpy()})
        frame = pa.table(frame) if source == "polars through Arrow" else frame
    means = FRAME.groupby("arm").y.mean()
    np.testing.assert_allclose(compare(frame, "arm", "y").to_frame().estimate[:2], means)
    np.testing.assert_allclose(
        Bandit(["a", "b"]).partial_fit({}, frame["arm"], frame["y"]).predict({}).iloc[0], means
    )
