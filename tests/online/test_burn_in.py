"""A burn-in leaves steps out of the estimates, and changes no decision."""

import numpy as np
import pytest

from banditsgd import Bandit, Thompson


def arms_played(loss, burn_in, path=None):
    bandit = Bandit([0, 1], ["x"], policy=Thompson(), loss=loss, method="sgd", burn_in=burn_in, seed=0)
    random, played = np.random.default_rng(0), []
    for step, (x, noise) in enumerate(random.normal(size=(1500, 2))):
        if path and step in (500, 1100):
            bandit.save(path)
            bandit = Bandit.load(path)
        arm, propensity = bandit.choose([x])
        bandit.update([x], arm, (2 * arm - 1) * x + 0.1 * noise, propensity)
        played.append(arm)
    return np.array(played)


@pytest.mark.parametrize("loss", ["linear", "quantile"])
def test_thompson_sampling_plays_as_it_would_without_one(loss, tmp_path):
    # A burn-in of 800 ends where the sums restart anyway, so the policy is renewed at the same steps.
    assert (arms_played(loss, 800.0, tmp_path / "state.json") == arms_played(loss, 0)).all()
