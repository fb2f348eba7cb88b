"""How rows arrive, what is asked meanwhile, and saving and loading change nothing."""

import copy
import json
import pickle
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import learn, log

from banditsgd import Bandit, EpsilonGreedy, Exponential, ModifiedEpsilonGreedy, Thompson
from banditsgd.learning.fit_settings import FitSettings
from banditsgd.learning.reward_model import RewardModel
from banditsgd.learning.state import VERSION, SavedState
from banditsgd.online.bandit_state import BanditState

FIXTURES = Path(__file__).parents[1] / "fixtures"
MODELS = [(method, loss) for method in ("auto", "sgd") for loss in ("linear", "logistic", "quantile")]


def new(method, loss, policy=None):
    return Bandit(["a", "b"], ["age", "city"], loss, policy, 3, method=method, weight="ipw", burn_in="auto")


def rows_for(loss, rows=13_000):
    frame = log(rows, loss).assign(age=lambda frame: frame.age / 50 - 1)
    frame.loc[frame.index[rows * 2 // 3 :: 20], "city"] = "Accra"
    return frame


def play(bandit, frame):
    choices = []
    for row in frame.to_dict("records"):
        choices.append(choice := bandit.choose(row))
        bandit.update(row, choice.arm, row["reward"], choice.propensity)
    return choices


def answers(bandit):
    return bandit.result().to_frame(), bandit.compare().to_frame()


def assert_answers(bandit, expected):
    coefficients, comparison = answers(bandit)
    pd.testing.assert_frame_equal(coefficients, expected[0], check_exact=True)
    pd.testing.assert_frame_equal(comparison, expected[1], rtol=1e-9)


@cache
def in_one_batch(method, loss):
    """The rows, and the answers of a bandit that learns them all at once."""
    return (frame := rows_for(loss)), answers(learn(new(method, loss), frame))


@cache
def in_one_run(method, loss, policy):
    """The rows, and the choices and answers of a bandit that plays them without a break."""
    frame, bandit = rows_for(loss, 700), new(method, loss, policy)
    return frame, play(bandit, frame), answers(bandit)


@pytest.mark.filterwarnings("ignore:.*counts do not fit", "ignore:.*has not converged")
@pytest.mark.parametrize(("method", "loss"), MODELS)
def test_rows_one_by_one_equal_one_batch(method, loss):
    (frame, expected), single = in_one_batch(method, loss), new(method, loss)
    for row in frame.itertuples():
        single.update([row.age, row.city], row.arm, row.reward, row.propensity)
    assert_answers(single, expected)


@pytest.mark.filterwarnings(
    "ignore:.*counts do not fit", "ignore:.*few rows to support", "ignore:.*has not converged"
)
@pytest.mark.parametrize(("method", "loss"), MODELS)
@settings(max_examples=4)
@given(cuts=st.sets(st.integers(100, 12_999), min_size=1, max_size=4))
def test_any_batches_with_looks_and_reloads_between_equal_one_batch(tmp_path_factory, method, loss, cuts):
    frame, expected = in_one_batch(method, loss)
    bandit, path = new(method, loss), tmp_path_factory.mktemp("state") / "state.json"
    for start, stop in pairwise([0, *sorted(cuts), len(frame)]):
        learn(bandit, frame[start:stop]).result()
        bandit.predict(frame[:3])
        bandit.save(path)
        bandit = Bandit.load(path)
    assert_answers(bandit, expected)


@pytest.mark.filterwarnings(
    "ignore:.*a few rows dominate",
    "ignore:.*collinear",
    "ignore:.*effective sample size",
    "ignore:.*few rows to support",
    "ignore:.*has not converged",
    "ignore:.*never seen in training",
    "ignore:.*predict perfectly",
    "ignore:.*too few events",
    "ignore:.*too few rows",
)
@pytest.mark.parametrize(
    "policy", [EpsilonGreedy(), ModifiedEpsilonGreedy(), Exponential(), Thompson()], ids=repr
)
@pytest.mark.parametrize(("method", "loss"), [("auto", "logistic"), ("auto", "linear"), ("sgd", "quantile")])
@pytest.mark.parametrize("cut", [0, 437])
def test_a_loaded_or_copied_bandit_makes_the_same_choices(tmp_path, cut, method, loss, policy):
    (frame, choices, expected), bandit = in_one_run(method, loss, policy), new(method, loss, policy)
    first = play(bandit, frame[:cut])
    bandit.save(tmp_path / "state.json")
    for resumed in (
        Bandit.load(tmp_path / "state.json"),
        copy.copy(bandit),
        pickle.loads(pickle.dumps(bandit)),
        bandit,
    ):
        assert first + play(resumed, frame[cut:]) == choices
        assert_answers(resumed, expected)


@pytest.mark.filterwarnings("ignore:.*collinear", "ignore:.*few rows to support")
def test_rewards_may_come_late_and_out_of_order():
    frame, bandit = rows_for("linear", 400), new("auto", "linear")
    choices = [bandit.choose(row) for row in frame.to_dict("records")]
    frame[["arm", "propensity"]] = choices
    for row in frame.sample(frac=1, random_state=0).to_dict("records"):
        bandit.update(row, row["arm"], row["reward"], row["propensity"])
    in_order = learn(new("auto", "linear"), frame)
    pd.testing.assert_frame_equal(bandit.result().to_frame(), in_order.result().to_frame())


@pytest.mark.filterwarnings(
    "ignore:.*counts do not fit", "ignore:.*has not converged", "ignore:.*older release"
)
@pytest.mark.parametrize("name", ["auto-logistic", "sgd-quantile"])
@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_each_format_version_still_opens_and_goes_on(version, name):
    """Each fixture is `new(method, loss)` after these 7,000 rows; its CSV is the result at that moment."""
    path = FIXTURES / f"state-v{version}-{name}.json"
    assert json.loads(path.read_text(encoding="utf-8"))["version"] == version
    bandit = Bandit.load(path)
    pd.testing.assert_frame_equal(bandit.result().to_frame(), pd.read_csv(path.with_suffix(".csv")))
    play(bandit, rows_for(name.partition("-")[2], 100))
    assert bandit.result().to_dict()["rows"] == 7100


@pytest.mark.filterwarnings("ignore:.*older release")
@pytest.mark.parametrize("version", [2, 3])
def test_an_old_pickle_still_opens_and_goes_on(version):
    """It is this bandit, pickled by the release that brought its format."""
    twin = learn(Bandit(["a", "b"], ["age", "city"], policy=EpsilonGreedy(0.8), seed=3), log(200))
    pickled = (FIXTURES / f"bandit-v{version}.pickle").read_bytes()
    assert b"banditsgd.online.bandit" in pickled
    bandit = pickle.loads(pickled)
    pd.testing.assert_frame_equal(bandit.result().to_frame(), twin.result().to_frame())
    pd.testing.assert_frame_equal(bandit.compare().to_frame(), twin.compare().to_frame())
    assert play(bandit, log(50, seed=1)) == play(twin, log(50, seed=1))
    assert bandit.result().to_dict()["rows"] == 250


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-40], "not whole, valid JSON"),
        (lambda text: "[1, 2]", "not a saved state"),
        (lambda text: text.replace(f'"version":{VERSION}', '"version":99'), "version 99.*Upgrade"),
        (lambda text: text.replace('"total":0', '"total":1'), "checksum"),
    ],
)
def test_a_damaged_state_is_refused(tmp_path, damage, message):
    new("auto", "linear").save(path := tmp_path / "state.json")
    path.write_text(damage(path.read_text()))
    with pytest.raises(ValueError, match=message):
        Bandit.load(path)


@pytest.mark.filterwarnings("ignore:.*too few rows")
def test_the_state_is_strict_json_that_survives_reformatting(tmp_path):
    bandit = learn(new("auto", "linear"), rows_for("linear", 200))
    bandit.save(path := tmp_path / "state.json")
    path.write_text(json.dumps(json.loads(path.read_text(), parse_constant=pytest.fail), indent=2))
    assert_answers(Bandit.load(path), answers(bandit))


@pytest.mark.parametrize(
    "policy",
    [EpsilonGreedy(0.3, 0.4), ModifiedEpsilonGreedy(0.3, 0.4), Exponential(0.45), Thompson(0.2)],
    ids=repr,
)
def test_a_stored_policy_keeps_its_class_and_settings(policy):
    """Each fixture is `twin`, saved by the release that brought format 3."""
    twin = learn(Bandit(["a", "b"], ["age"], policy=policy, seed=3), log(60))
    path = FIXTURES / f"state-v3-{policy.name}.json"
    assert SavedState.read(path).policy == policy
    ours, theirs = (pd.DataFrame(play(bandit, log(50, seed=1))) for bandit in (Bandit.load(path), twin))
    pd.testing.assert_frame_equal(ours, theirs)


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob(f"state-v{VERSION}-*.json")), ids=lambda path: path.stem
)
def test_a_state_is_saved_again_with_the_same_keys_and_values(path):
    for state in (saved := SavedState.read(path), BanditState.from_saved(saved).to_saved()):
        assert json.loads(state.to_text()) == json.loads(path.read_bytes())


def test_a_state_without_a_policy_is_saved_as_a_default_bandits_is():
    model = RewardModel(FitSettings([]), ["a", "b"])
    assert SavedState(model).to_text() == BanditState(model).to_saved().to_text()


class Uniform(EpsilonGreedy):
    def table(self, scores, contexts, steps, knowledge):
        return np.full(scores.shape, 0.5)


class Labelled(Bandit):
    pass


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_copies_and_pickles_keep_a_users_subclasses(duplicate):
    bandit = learn(Labelled(["a", "b"], ["age"], policy=Uniform(), seed=0), log(60))
    bandit.label = "spring"
    twin = duplicate(bandit)
    assert (type(twin), twin.label) == (Labelled, "spring")
    choices = play(twin, log(20))
    assert choices == play(bandit, log(20))
    assert {choice.propensity for choice in choices} == {*twin.choose_many(log(5)).propensity} == {0.5}


def test_save_refuses_a_policy_that_load_could_not_restore(tmp_path):
    (path := tmp_path / "state.json").write_text("earlier")
    with pytest.raises(ValueError, match=r"could not restore a Uniform\. Pickle"):
        Bandit(2, policy=Uniform()).save(path)
    assert path.read_text() == "earlier"
