"""Without a seed, a loaded, copied or forked bandit draws afresh. With one, it keeps its stream."""

import copy
import json
import multiprocessing
import pickle
import warnings
from pathlib import Path
from random import Random

import numpy as np
import pytest

from banditsgd import Bandit, EpsilonGreedy
from banditsgd.learning.state import state_text

FIXTURES = Path(__file__).parents[1] / "fixtures"


def even_bandit(seed=None):
    """It gives each of its arms the chance ½, so arm 1 is a uniform of ½ or more."""
    return Bandit(2, policy=EpsilonGreedy(1.0), seed=seed)


def arms(bandit):
    """Two independent bandits agree on these with chance 2⁻¹⁰⁰."""
    return (*(bandit.choose([]).arm for _ in range(50)), *bandit.choose_many(np.empty((50, 0))).arm)


def arms_of_seed(seed, skipped=0):
    random = Random(seed)
    return tuple(int(random.random() >= 0.5) for _ in range(skipped + 100))[skipped:]


def after_load(bandit, folder):
    bandit.save(folder / "state.json")
    return arms(Bandit.load(folder / "state.json"))


def after_fork(bandit, folder):
    if "fork" not in multiprocessing.get_all_start_methods():
        pytest.skip("this system cannot fork")
    context = multiprocessing.get_context("fork")
    queue = context.Queue()
    worker = context.Process(target=lambda: queue.put(arms(bandit)))
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # pytest may have threads
        worker.start()
    found = queue.get(timeout=60)
    worker.join()
    return found


DUPLICATES = {
    "load": after_load,
    "copy": lambda bandit, _: arms(copy.copy(bandit)),
    "deepcopy": lambda bandit, _: arms(copy.deepcopy(bandit)),
    "pickle": lambda bandit, _: arms(pickle.loads(pickle.dumps(bandit))),
    "fork": after_fork,
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("how", DUPLICATES)
def test_only_a_seed_makes_a_duplicate_repeat_the_draws(how, tmp_path):
    unseeded, seeded = even_bandit(), even_bandit(7)
    assert (
        len({DUPLICATES[how](unseeded, tmp_path), DUPLICATES[how](unseeded, tmp_path), arms(unseeded)}) == 3
    )
    assert arms(seeded) == arms_of_seed(7)
    assert DUPLICATES[how](seeded, tmp_path) == arms(seeded) == arms_of_seed(7, skipped=100)


def test_a_service_that_loads_for_each_request_plays_with_the_logged_chances(tmp_path):
    Bandit(["a", "b"], policy=EpsilonGreedy(0.2)).save(tmp_path / "state.json")
    choices = [Bandit.load(tmp_path / "state.json").choose([]) for _ in range(500)]
    assert {(arm, round(chance, 9)) for arm, chance in choices} == {("a", 0.1), ("b", 0.9)}
    assert 15 < sum(arm == "a" for arm, _ in choices) < 100  # fails once in a billion runs


def test_a_seeded_bandit_that_is_saved_after_each_choice_never_repeats_a_draw(tmp_path):
    even_bandit(7).save(path := tmp_path / "state.json")
    played = []
    for _ in range(100):
        played.append((bandit := Bandit.load(path)).choose([]).arm)
        bandit.save(path)
    assert tuple(played) == arms_of_seed(7)


def older_state(path, seed, command=None):
    """Write a state as older releases did: with its stream, and no word on whether that had a seed."""
    even_bandit(seed).save(path)
    state = json.loads(path.read_text())["bandit"]
    del state["seeded"]
    state["source"] = {"command": command, "arm": "arm", "reward": "reward"} if command else {}
    path.write_text(state_text(state))
    return path


def test_an_older_state_resumes_its_stream_with_one_warning_and_is_unseeded_once_saved(tmp_path):
    bandit = Bandit.load(older_state(tmp_path / "old.json", 7))
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert len({after_load(bandit, tmp_path), after_load(bandit, tmp_path), arms_of_seed(7)}) == 3
    with pytest.warns(UserWarning, match="did not record whether it had a seed") as caught:
        assert arms(bandit) == arms_of_seed(7)
    assert len(caught) == 1


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_older_state_of_replay_is_seeded_and_one_of_fit_is_not(tmp_path):
    replayed = Bandit.load(older_state(tmp_path / "replay.json", 7, "replay"))
    assert after_load(replayed, tmp_path) == arms(replayed) == arms_of_seed(7)
    fitted = older_state(tmp_path / "fit.json", 0, "fit")
    assert arms(Bandit.load(fitted)) != arms(Bandit.load(fitted))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("version", [1, 2])
def test_a_released_state_of_fit_draws_afresh(version):
    path = FIXTURES / f"state-v{version}-fit.json"
    features = json.loads(path.read_text(encoding="utf-8"))["bandit"]["encoding"]
    context = {name: next(iter(features["levels"].get(name, [1.0]))) for name in features["features"]}
    contexts = {name: [value] * 2000 for name, value in context.items()}
    first, second = (Bandit.load(path).choose_many(contexts).arm for _ in range(2))
    assert (first != second).any()
