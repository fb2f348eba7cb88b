"""Neither the rows' order, nor their batches, nor a feature's origin changes a comparison."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_effects import assert_equal, experiment
from samples import FEATURES, log

from banditsgd import compare


@pytest.mark.filterwarnings(
    "ignore:.*counts do not fit",
    "ignore:.*effective sample size",
    "ignore:.*not in the log, so",
    "ignore:.*was unavailable",
)
@settings(max_examples=15)
@given(st.sampled_from(["arm", "city", "reward", "user", "age"]), st.booleans(), st.integers(1, 899))
def test_any_order_in_any_two_parts(tmp_path_factory, column, ascending, cut):
    frame = log(900, arms=("a", "b", "c")).assign(user=np.arange(900) % 97, rule=lambda f: f.arm[::-1].values)
    frame.loc[frame.index[frame.arm == "b"][:2], "city"] = "Accra"  # a level that other arms lack
    columns = {"features": FEATURES, "propensity": "propensity", "cluster": "user", "target": "rule"}
    moved, state = frame.sort_values(column, ascending=ascending), tmp_path_factory.mktemp("state") / "s"
    for part in (moved[:cut], moved[cut:]):
        continued = compare(part, "arm", "reward", state=state, **columns)
    expected = compare(frame, "arm", "reward", **columns).to_frame()
    pd.testing.assert_frame_equal(continued.to_frame(), expected, rtol=1e-7)


def test_timestamps_and_redundant_features_change_nothing():
    frame = experiment()
    awkward = frame.assign(time=1.7e12 + 1e3 * frame.x, twice=2 * frame.x, one=1.0)
    expected = compare(frame, "arm", "y", ["x"]).to_frame()
    for features in (["time"], ["x", "twice", "one"]):
        pd.testing.assert_frame_equal(compare(awkward, "arm", "y", features).to_frame(), expected, rtol=1e-5)


def test_more_clusters_than_slots_give_nearly_the_exact_errors_in_any_order(tmp_path):
    user = np.arange(60_000) // 3
    frame = experiment(20_000).iloc[user].assign(user=user, y=lambda f: f.y + np.arange(60_000) % 3)
    answer = compare(frame, "arm", "y", ["x"], cluster="user")
    assert_equal(answer.to_frame(), frame, rtol=0.03, arm="arm", reward="y", features=["x"], cluster="user")
    for part in (frame[55_000:], frame[10_000:55_000], frame[:10_000]):
        continued = compare(part, "arm", "y", ["x"], cluster="user", state=tmp_path / "state")
    pd.testing.assert_frame_equal(continued.to_frame(), answer.to_frame(), rtol=1e-8)
