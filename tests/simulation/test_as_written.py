"""The study that runs is the one that was written, or `simulate` says how it differs."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from checkout import ROOT
from pandas.testing import assert_frame_equal

from banditsgd import EpsilonGreedy, simulate
from banditsgd.simulation.runner import run_study
from banditsgd.simulation.study import cautions, describe

SMALL = {"theta": np.eye(2), "times": [300], "replications": 4}
ROWS = np.random.default_rng(0).normal(size=(500, 2))
DESIGN = pd.DataFrame({"eta": [2.5, 10.0], "burn_in": [100, None], "weight": ["vanilla", "ipw"]})


def warned(**settings):
    return cautions(describe(**SMALL | settings), SMALL | settings)


def test_a_setting_that_vary_overrides_in_every_cell_is_warned_of():
    with pytest.warns(UserWarning, match="eta has no effect beside vary"):
        simulate(**SMALL, eta=1, vary={"eta": [2, 3]})
    assert warned(eta=1, vary=[{"eta": [2]}, {"alpha": [0.6]}]) == []


def test_a_data_frame_has_a_cell_in_each_row():
    study = describe(**SMALL, burn_in=7, vary=DESIGN)
    assert [(c.eta, c.burn_in, c.weight) for c in study.cells] == [(2.5, 100, "vanilla"), (10, 7, "ipw")]
    assert study.labels == ((2.5, 100, "vanilla"), (10, 7, "ipw"))
    with pytest.raises(ValueError, match="at least one row"):
        describe(vary=DESIGN[:0])


def test_a_frames_dictionary_is_crossed_with_a_warning():
    (message,) = warned(vary=DESIGN[["eta", "weight"]].to_dict())
    assert "every combination of eta and weight" in message


@pytest.mark.parametrize(
    ("setting", "name", "value", "label"),
    [
        ("eta", 1, 2.5, "2.5 (named 1)"),
        ("eta", 0, 0.4, "0.4 (named 0)"),
        ("weight", 1, "ipw", "ipw (named 1)"),
        ("weight", "ipw", "vanilla", "vanilla (named ipw)"),
        ("use_average", "True", False, "False (named True)"),
        ("epsilon", "0.33", 1 / 3, "0.33"),
        ("weight", "IPW", "ipw", "IPW"),
        ("weight", "ipw", -1, "ipw"),
        ("theta", 3, np.eye(3), "3"),
    ],
)
def test_no_label_looks_like_another_value_of_its_setting(setting, name, value, label):
    assert describe(vary={setting: {name: value}}).labels == ((label,),)


def own_generator(generator=np.random.default_rng(0)):  # noqa: B008
    return generator


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (
            {"noise": lambda rng, x: np.random.default_rng(1).normal(size=len(x))},
            "same values whatever `rng`",
        ),
        ({"noise": lambda rng, x: own_generator().normal(size=len(x))}, "`seed` does not fix"),
        ({"contexts": lambda rng, n: np.random.normal(size=(n, 2))}, "`seed` does not fix"),  # noqa: NPY002
        ({"contexts": lambda rng, n: ROWS[:n]}, "X[rng.integers(len(X), size=n)]"),
        ({"contexts": lambda rng, n: np.c_[rng.normal(size=n), ROWS[:n, 0]]}, "same values in column 1"),
        (
            {"policy": lambda state, x: own_generator().dirichlet([1, 1], len(x))},
            "policy function gives diff",
        ),
        ({"weight": lambda p: own_generator().random(len(p))}, "weight function gives different"),
    ],
)
def test_a_function_that_breaks_its_contract_is_warned_of(function, message):
    (found,) = warned(**function)
    assert message in found


def test_functions_that_keep_it_are_not():
    assert warned(contexts=lambda rng, n: ROWS[rng.integers(len(ROWS), size=n)]) == []
    assert warned(contexts=lambda rng, n: np.ones((n, 2)), noise=lambda rng, x: np.zeros(len(x))) == []


def test_a_function_may_return_the_same_array_each_time():
    buffer = np.empty((100, 2))
    reused = simulate(**SMALL, contexts=lambda rng, n: rng.standard_normal(out=buffer[:n]))
    assert_frame_equal(reused.estimates, simulate(**SMALL).estimates)


def test_a_later_failure_names_its_cell_and_step():
    def late(state, x):
        return np.full((len(x), 2), 0.5 if state.t < 150 else 0.7)

    with pytest.raises(ValueError, match=r"at step 151, the policy .* 0\.7, 0\.7, for policy=late"):
        simulate(**SMALL, vary={"policy": ["thompson", late]})

    def rarely_infinite(rng, x):
        return np.where(rng.random(len(x)) < 0.001, np.inf, 0.0)

    study = describe(**SMALL | {"times": [10_000]}, vary={"noise": ["normal", rarely_infinite]})
    with pytest.raises(
        ValueError, match=r"for steps [\d,]+ to [\d,]+, the noise .*, for noise=rarely_infinite"
    ):
        run_study(study, range(4))


def test_whole_numbers_may_be_floats_or_arrays():
    floats = describe(replications=1e3, burn_in=100.0, seed=1.0, dimension=3.0, times=np.array(300))
    assert repr(floats) == repr(describe(replications=1000, burn_in=100, seed=1, dimension=3, times=[300]))


@pytest.mark.parametrize("name", ["sigma", "gap", "context_mean", "meltdown"])
def test_a_number_that_would_overflow_is_refused(name):
    with pytest.raises(ValueError, match=name):
        describe(**{name: 1e200})


def test_a_simulation_is_pickled_without_its_functions():
    class Mine(EpsilonGreedy):
        pass

    found = simulate(
        **SMALL,
        contexts=lambda rng, n: rng.uniform(-2, 2, (n, 2)),
        intervals=["plugin", "oracle"],
        vary={"policy": ["epsilon-greedy", Mine()]},
    )
    again = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(found))))
    assert again.summary() == found.summary()
    assert_frame_equal(again.estimates, found.estimates)


@pytest.mark.skipif(pd.__version__ < "3", reason="the fixture holds a data frame of pandas 3")
def test_a_simulation_pickled_in_the_first_format_opens():
    old = pickle.loads((ROOT / "tests/fixtures/simulation-v1.pickle").read_bytes())
    assert old.estimates.upper.sum() == pytest.approx(100.87990642846168)
    assert old.to_frame().value.sum() == pytest.approx(215.75958312600784)
    assert "thompson" in old.summary()
    assert old.plot().axes


def test_the_frame_is_saved_as_parquet_as_the_manual_says():
    frame = simulate(**SMALL).to_frame().astype({"arm": str})
    assert_frame_equal(pd.read_parquet(io.BytesIO(frame.to_parquet())), frame)


@pytest.mark.parametrize(("t", "burn_in"), [(50, 0), (170, 0), (2050, 2000)])
def test_the_engines_agree_on_random_scaling_over_few_steps(t, burn_in):
    kernel, general = [
        simulate(times=[t], burn_in=burn_in, replications=200, intervals=["random-scaling", *other])
        .to_frame()
        .query("arm == 'all' and measure == 'random_scaling_length'")
        .iloc[0]
        for other in ([], ["batch-means"])
    ]
    assert abs(kernel.value - general.value) < 4 * np.hypot(kernel.mcse, general.mcse) < 0.2 * general.value


def test_each_interface_says_which_estimate_its_oracle_is_for(cli):
    assert "after the burn-in" in simulate(**SMALL, burn_in=100, intervals="oracle").summary()
    for output in ("table", "csv"):
        printed = cli("simulate", "--steps", 300, "--replications", 4, "--burn-in", 100, "--format", output)
        assert "for the estimate without the burn-in" in printed.out + printed.err
