"""With every arm's chance, the arms are compared on the rows where all could be played."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from plain_effects import assert_equal, with_chances

from banditsgd import compare

pytestmark = pytest.mark.filterwarnings("ignore:.*was unavailable")
REPLACED = np.repeat([[0.5, 0.5, 0], [0.5, 0, 0.5]], 2000, axis=0)


def partly_closed(chances, seed=0):
    """7% of the rows have these chances, and much lower rewards."""
    is_closed = np.random.default_rng([seed, 1]).random(4000) < 0.07
    frame = with_chances(np.where(is_closed[:, None], chances, 1 / len(chances)), seed)
    return frame.assign(y=frame.y - 6 * is_closed), is_closed


def test_the_chances_stand_in_for_the_propensity():
    frame = with_chances(np.random.default_rng(0).dirichlet([20, 20, 20], 900))
    answer = compare(frame, "arm", "y", ["x"], chances="p_")
    assert_equal(answer.to_frame(), frame, arm="arm", reward="y", features=["x"], propensity="p")
    assert answer.warnings == []


@pytest.mark.filterwarnings("ignore:.*never played")
@pytest.mark.parametrize("chances", [[0.5, 0, 0.5], [1 - 1e-6, 1e-6]])
def test_rows_closed_to_one_arm_are_left_out_for_all_and_named(chances):
    frame, is_closed = partly_closed(chances)
    answer, (first, *_, last) = compare(frame, "arm", "y", chances="p_"), np.flatnonzero(is_closed)
    assert_equal(answer.to_frame(), frame[~is_closed], arm="arm", reward="y", propensity="p")
    (warning,) = answer.warnings
    assert "arm 'b'" in warning
    assert f"in {is_closed.sum()} rows between row {first} and row {last}" in warning
    assert answer.to_dict()["rows_left_out"] == is_closed.sum()
    assert f"on the {sum(~is_closed):,} rows where every arm was available" in answer.summary()


@pytest.mark.filterwarnings("ignore:.*effective sample size", "ignore:.*never played")
@pytest.mark.parametrize("chances", [[0.5, 0, 0.5], [0.9998, 0.0002]])
def test_with_the_propensity_alone_the_cause_is_named_or_there_is_no_interval(chances):
    for seed in range(30):
        answer = compare(partly_closed(chances, seed)[0], "arm", "y", propensity="p")
        assert "Positivity then fails" in answer.warnings[0] or np.isnan(answer.to_frame().lower[1])


@pytest.mark.filterwarnings("ignore:.*common rows", "ignore:.*is absent from")
def test_an_arm_that_was_replaced_gives_no_interval():
    answer = compare(with_chances(REPLACED), "arm", "y", chances="p_")
    assert answer.to_frame().lower.isna().all()
    assert answer.best == ["a", "b", "c"]
    assert "arm 'b' was unavailable (probability 0)" in answer.warnings[0]
    assert "between row 2000 and row 3999" in answer.warnings[0]
    assert (
        "arm 'b' is absent from the last"
        in compare(with_chances(REPLACED), "arm", "y", propensity="p").warnings[0]
    )


def test_a_state_keeps_the_account_of_closed_rows(tmp_path):
    frame, _ = partly_closed([0.5, 0, 0.5])
    for day in (frame[:1500], frame[1500:]):
        answer = compare(day, "arm", "y", chances="p_", state=tmp_path / "state.json")
    whole = compare(frame, "arm", "y", chances="p_")
    pd.testing.assert_frame_equal(answer.to_frame(), whole.to_frame())
    assert answer.warnings == whole.warnings


@pytest.mark.filterwarnings("ignore:.*common rows")
@pytest.mark.parametrize("later", [[0.5, 0, 0.5], [1 / 3] * 3], ids=["replaces", "joins"])
def test_an_arm_that_comes_after_a_saved_day_shows_no_false_effect(tmp_path, later):
    frame = with_chances(np.repeat([[0.5, 0.5, 0], later], 2000, axis=0))
    frame.loc[2000:, "y"] += 1
    for day in (frame[:2000], frame[2000:]):
        answer = compare(day, "arm", "y", chances="p_", state=tmp_path / "state.json")
    assert any("arm 'c' was unavailable (probability 0)" in warning for warning in answer.warnings)
    assert answer.to_frame().lower.isna().all()


def test_a_pipe_is_read_as_often_as_the_chances_need(cli):
    frame, is_closed = partly_closed([0.5, 0, 0.5])
    flags = ["--arm", "arm", "--reward", "y", "--chances", "p_", "--format", "csv"]
    outcome = cli("compare", "-", *flags, stdin=frame.to_csv().encode())
    assert_equal(outcome.frame(), frame[~is_closed], 1e-5, arm="arm", reward="y", propensity="p")
    assert f"between line {is_closed.argmax() + 2} " in outcome.err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.drop(columns="p_b"), "no column 'p_b'"),
        (lambda f: f.assign(p_b=f.p_b.mask(f.index == 7, -0.5)), "'p_b', row 7: -0.5 is not a probability"),
        (lambda f: f.assign(p_b=f.p_b.mask(f.index == 7, 0.9)), "row 7: 1.4 is the sum"),
        (lambda f: f.assign(p_a=0.0, p_b=1.0), "cannot be the probability of the arm that was played"),
    ],
)
def test_impossible_chances_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        compare(change(with_chances(np.full((50, 2), 0.5))), "arm", "y", chances="p_")


def test_chances_may_pass_their_bounds_by_rounding():
    frame = with_chances(np.array([[0.5, 0.5]] * 99 + [[1 + 2e-16, -2e-16]]))
    assert compare(frame, "arm", "y", chances="p_").to_dict()["rows_left_out"] == 1


def test_a_state_of_format_3_goes_on_as_if_unbroken(tmp_path):
    """The fixture holds the first 300 of these rows."""
    frame = with_chances(np.tile([[0.5, 0.5]] * 9 + [[1, 0]], (60, 1)))
    frame = frame.assign(x=frame.x.mask(frame.index % 7 == 0), new_a=0.2, new_b=0.8, user=frame.index % 40)
    state = shutil.copy(Path(__file__).parents[1] / "fixtures/state-v3-compare.json", tmp_path)
    options = {"chances": "p_", "target_chances": "new_", "cluster": "user"}
    answer = compare(frame[300:], "arm", "y", ["x"], state=state, **options)
    assert answer.summary() == compare(frame, "arm", "y", ["x"], **options).summary()
