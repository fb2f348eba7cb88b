"""Describing a study: its grid, its labels, and one message for each bad setting."""

import pickle
import subprocess
import sys
from itertools import product

import numpy as np
import pytest

from banditsgd import EpsilonGreedy, Thompson
from banditsgd.method.policies import HodgesThompson
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.measures import blown_up
from banditsgd.simulation.study import describe, engines


def test_the_papers_grid_gives_the_papers_cells():
    weights = ["vanilla", "sqrt-ipw", "ipw"]
    study = describe(vary={"gap": [2, 0], "weight": weights})
    assert study.cells == tuple(Cell(weight=weight, gap=gap) for gap, weight in product((2, 0), weights))
    assert set(engines(study)) == {"kernel"}


def test_yaml_and_numpy_values_give_the_same_study():
    one = describe(theta=[[1, 0], [0, 1]], sigma=1, times=[20, 1e1], vary={"eta": [1, 2]}, intervals="plugin")
    other = describe(
        theta=np.eye(2), sigma=np.float32(1), times=np.array([10, 20]), vary={"eta": np.arange(1.0, 3)}
    )
    assert repr(one) == repr(other)
    assert pickle.loads(pickle.dumps(one)) == other


@pytest.mark.parametrize(
    ("setting", "values", "labels"),
    [
        ("theta", {"even": [[1], [1]], "one": [[2]]}, ["even", "one"]),
        ("theta", [[[1], [0.5]], np.eye(4)], ["[[1], [0.5]]", "theta 2"]),
        ("weight", ["ipw", -0.25, np.sqrt, lambda p: p], ["ipw", "-0.25", "sqrt", "weight 4"]),
        ("burn_in", [0, "auto"], ["0", "auto"]),
        ("use_average", [False, True], [False, True]),
        (
            "policy",
            [EpsilonGreedy(0.1), EpsilonGreedy(0.2), Thompson()],
            ["epsilon-greedy, epsilon 0.1", "epsilon-greedy, epsilon 0.2", "thompson"],
        ),
    ],
)
def test_labels(setting, values, labels):
    assert [label for (label,) in describe(vary={setting: values}).labels] == labels


def test_joined_grids_label_a_setting_that_one_of_them_leaves_alone():
    study = describe(eta=3, vary=[{"eta": [1]}, {"gap": [0, 1]}])
    assert (study.varied, study.labels) == (("eta", "gap"), ((1, 2), (3, 0), (3, 1)))


def test_an_interval_that_the_kernel_lacks_moves_only_the_cells_that_it_applies_to():
    study = describe(intervals=["oracle", "offline"], vary={"loss": ["linear", "quantile", "logistic"]})
    assert engines(study) == ("general", "kernel", "general")


def test_the_divergence_distance_follows_the_noise_and_the_coefficients():
    assert Cell(gap=9).divergence_distance == 1
    assert Cell(sigma=3).divergence_distance == 30
    assert Cell(theta=((0, 1), (3, 4)), loss="logistic", sigma=3).divergence_distance == 5
    assert blown_up(np.array([[3, 4], [3, 4.1], [0, np.nan]]), 5).tolist() == [False, True, True]


def constant(*row):
    return lambda state, x: np.tile(row, (len(x), 1))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"epsilonn": 0.1}, "unknown setting 'epsilonn'. Did you mean 'epsilon'?"),
        ({"steps": 10}, "Did you mean 'times'?"),
        ({"theta": [1, 2]}, "theta must be a list of equally long rows"),
        ({"theta": [[1, 2], [3]]}, "theta must be"),
        ({"theta": [[1, np.nan]]}, "theta must be"),
        ({"theta": [["1"]]}, "theta must be"),
        ({"theta": np.ones((101, 1))}, "theta gives 101 arms"),
        ({"dimension": 10**9}, "dimension gives"),
        ({"start": [[0, 0]]}, "start must have the shape of theta, (2, 10)"),
        ({"context_mean": [0] * 10, "intercept": True}, "context_mean must be one number or a list of 9"),
        ({"context_correlation": 1}, "context_correlation must be a number in (-1, 1)"),
        ({"sigma": "0.1"}, "sigma must be a number"),
        ({"intercept": "no"}, "intercept must be true or false"),
        ({"noise": "student"}, "Did you mean 'student-t'?"),
        ({"loss": ["linear"]}, "unknown loss"),
        ({"policy": Thompson}, "policy is the class Thompson"),
        ({"policy": "thompson", "floor": 0.4, "theta": np.eye(3)}, "floor must be at most 1/3"),
        ({"policy": HodgesThompson(), "intercept": True}, "hodges-thompson runs only in the kernel"),
        ({"times": []}, "times must list"),
        ({"times": range(1, 10**12)}, "times must list between 1 and 1,000"),
        ({"times": [10.5]}, "each of times must be"),
        ({"times": [10**9], "replications": 10**5}, "cells × replications × steps is above the limit"),
        ({"burn_in": 100_000}, "burn_in of 100000 leaves nothing"),
        ({"alpha": 0.5}, "alpha must be"),
        ({"level": 95}, "level must be"),
        ({"intervals": ["batch_means"]}, "Did you mean 'batch-means'?"),
        ({"intervals": ["plugin"], "loss": "quantile"}, "intervals: there is no plugin interval"),
        ({"intervals": ["oracle"], "policy": constant(0.5, 0.5)}, "there is no oracle interval"),
        ({"vary": ["eta"]}, "vary must map settings to lists"),
        ({"vary": {"eta": 1}}, "vary: eta needs a list"),
        ({"vary": {"eta": []}}, "vary: eta has no values"),
        ({"vary": {"eta": [1, -1]}}, "eta must be"),
        ({"vary": {"eta": [1, 1.0]}}, "vary repeats the combination eta=1"),
        ({"vary": {"seed": [1, 2]}}, "'seed' is not a setting that can vary"),
        ({"vary": {"eta": range(1, 50), "gap": range(50)}}, "than the limit of 1,000"),
        ({"vary": {"gap": range(10**12)}}, "than the limit of 1,000"),
        ({"contexts": np.eye(10)}, "contexts must be a function"),
        ({"contexts": lambda rng, n: np.ones((10, n))}, "contexts function must return the shape"),
        ({"contexts": lambda rng, n: np.full((n, 10), np.nan)}, "contexts function returned NaN"),
        ({"contexts": lambda n: n}, "contexts function raised TypeError"),
        ({"noise": lambda rng, x: 0.0}, "noise function must return the shape"),
        ({"noise": lambda rng, x: None}, "noise function must return an array of numbers"),
        ({"weight": lambda p: -p}, "weight function returned a negative weight"),
        ({"weight": lambda p: p / 0}, "weight function returned NaN or infinity"),
        ({"policy": constant(0.5, 0.25, 0.25)}, "policy function must return the shape"),
        ({"policy": constant(0.5, 0.6)}, "sum to 1, but it returned 0.5, 0.6"),
        ({"policy": constant(1.5, -0.5)}, "policy must return probabilities"),
        ({"policy": constant(np.nan, 1)}, "policy must return probabilities"),
        ({"policy": lambda state, x: state.theta.fill(0)}, "read-only"),
    ],
)
def test_a_bad_setting_is_named_in_one_line(settings, message):
    with pytest.raises(ValueError) as refusal:
        describe(**settings)
    assert message in str(refusal.value)
    assert "\n" not in str(refusal.value)


def test_describing_and_running_import_no_more_than_they_need():
    script = """
import sys
from banditsgd.simulation.runner import run_study
from banditsgd.simulation.study import describe
run_study(describe(intercept=True, times=[5]), range(2))
print(*sys.modules)
"""
    imported = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not imported & {"numba", "pandas", "matplotlib", "banditsgd.simulation.measures"}
