"""Choosing for many contexts, unseen levels, reference levels, and threads."""

import copy
import json
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from samples import FEATURES, learn, log

from banditsgd import Bandit, EpsilonGreedy, Exponential, ModifiedEpsilonGreedy, Thompson


@pytest.mark.parametrize(
    "policy", [EpsilonGreedy(0.2, 0.3), ModifiedEpsilonGreedy(0.2), Exponential(0.1), Thompson()], ids=repr
)
@pytest.mark.parametrize("arms", [("a", "b"), (3, 1, 2)])
@pytest.mark.parametrize(("method", "rows"), [("auto", 0), ("auto", 300), ("sgd", 300)])
def test_choose_many_equals_one_by_one(policy, arms, method, rows):
    frame = log(400, arms=arms).assign(age=lambda frame: frame.age / 50 - 1)
    bandit = learn(Bandit(arms, ["age", "city"], policy=policy, seed=1, method=method), frame[:rows])
    twin, contexts = copy.copy(bandit), frame[300:]
    expected = pd.DataFrame([twin.choose(row) for row in contexts.to_dict("records")], index=contexts.index)
    pd.testing.assert_frame_equal(bandit.choose_many(contexts), expected, check_exact=True)
    assert bandit.choose_many(frame[:0]).empty
    assert bandit.choose(frame.iloc[0]) == twin.choose(frame.iloc[0])


def test_a_bandit_needs_no_features():
    bandit = Bandit(["a", "b"], seed=0)
    for step in range(300):
        arm, propensity = bandit.choose([] if step % 2 else {})
        bandit.update([], arm, step % 2 + 5.0 * (arm == "a"), propensity)
    assert (bandit.choose_many(np.empty((100, 0))).arm == "a").mean() > 0.85
    assert bandit.predict({}).a.item() == pytest.approx(5.5, abs=0.1)


def test_an_unseen_level_is_the_average_of_the_known_ones_and_warns_once():
    bandit = learn(Bandit(["a", "b"], FEATURES), log())
    contexts = pd.DataFrame({"age": 30, "income": 2e4, "city": ["Lima", "Oslo", "Zürich", "Accra"]})
    with warnings.catch_warnings(record=True, action="always") as caught:
        predicted = bandit.predict(contexts)
        bandit.choose(contexts.iloc[3])
    np.testing.assert_allclose(predicted.iloc[3], predicted[:3].mean())
    assert ["'Accra'" in str(warning.message) for warning in caught] == [True]


@pytest.mark.filterwarnings("ignore:.*collinear", "ignore:.*counts do not fit", "ignore:.*predict perfectly")
def test_the_reference_level_is_chosen_or_else_never_a_stray_one():
    frame = log()
    frame.loc[7, "city"] = "???"
    bandit = learn(Bandit(["a", "b"], FEATURES), frame)
    usual, chosen = (bandit.result(reference=asked) for asked in (None, {"city": "Oslo"}))
    assert usual.to_dict()["reference_levels"]["city"] != "???"
    assert set(usual.to_frame().query("se != se").term) == {"city[???]"}
    assert chosen.to_dict()["reference_levels"] == {"city": "Oslo"}


def test_threads_that_share_a_bandit_lose_no_row():
    frame, bandit, interval = log(8000), Bandit(["a", "b"], FEATURES), sys.getswitchinterval()

    def serve(rows):
        for index, row in enumerate(rows.to_dict("records")):
            bandit.choose(row)
            bandit.update(row, row["arm"], row["reward"])
            if index % 500 == 499:
                bandit.compare()

    sys.setswitchinterval(1e-5)
    try:
        with warnings.catch_warnings(action="ignore"), ThreadPoolExecutor(8) as pool:
            list(pool.map(serve, (frame[start::8] for start in range(8))))
    finally:
        sys.setswitchinterval(interval)
    alone = Bandit(["a", "b"], FEATURES).partial_fit(frame, frame.arm, frame.reward)
    np.testing.assert_allclose(
        bandit.result().to_frame().estimate, alone.result().to_frame().estimate, rtol=1e-7
    )
    pd.testing.assert_frame_equal(bandit.compare().to_frame(), alone.compare().to_frame())


@pytest.mark.filterwarnings("ignore:.*counts do not fit", "ignore:.*has not converged")
@pytest.mark.parametrize("loss", ["linear", "quantile"])
def test_numpy_scalars_give_what_pythons_own_do(tmp_path, loss):
    frame = log(2000).assign(age=lambda frame: frame.age / 50 - 1, arm=lambda frame: (frame.arm == "a") * 1)

    def run(integer, number, text):
        settings = {"weight": number(-0.5), "tau": number(0.25), "eta": number(1.5), "burn_in": integer(333)}
        policy = EpsilonGreedy(number(0.25), number(0.5))
        bandit = Bandit(
            integer(2), [text("age")], text(loss), policy, integer(1), method=text("sgd"), **settings
        )
        learn(bandit, frame).update([number(0.5)], integer(1), number(2.0), number(0.375))
        choices = [bandit.choose([number(0.25)]) for _ in range(20)]
        result = bandit.result(number(0.875))
        comparison = bandit.compare(integer(1), number(0.875), integer(5000))
        bandit.save(tmp_path / "state.json")
        return [
            choices,
            json.dumps([result.to_dict(), comparison.to_dict()]),
            result.contrast(integer(1), integer(0), number(0.9375)).to_dict(),
            result.combination({(integer(1), text("age")): number(0.5)}, number(0.9375)),
            (tmp_path / "state.json").read_text(),
        ]

    expected = run(int, float, str)
    assert run(np.int64, np.float32, np.str_) == expected
    assert run(np.uint16, np.longdouble, np.str_) == expected


def test_single_precision_numbers_name_the_same_arms_as_doubles():
    prices = np.array([0.1, 0.2], np.float32)
    bandit = Bandit(prices).partial_fit({}, prices, [1, 2]).partial_fit({}, [0.1, 0.2], [3, 4])
    bandit.update([], prices[0], 5)
    np.testing.assert_allclose(bandit.predict({}), [[3, 3]])
