"""On the same draws, the kernel equals the paper's method as `banditsgd.method.algorithm` states it."""

import pickle
import subprocess
import sys
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import plain
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import sqrtm

from banditsgd import EpsilonGreedy, Exponential, ModifiedEpsilonGreedy, Thompson
from banditsgd.method import algorithm
from banditsgd.method.policies import HodgesThompson, VanishingEpsilonGreedy
from banditsgd.simulation.kernel.layout import BLOCK
from banditsgd.simulation.lanes import VECTOR_BITS
from banditsgd.simulation.measures import summarise
from banditsgd.simulation.run import simulate
from banditsgd.simulation.spec import Scenario, SimulatedModel, SimulationSpec

POLICIES = [
    EpsilonGreedy(0.2),
    ModifiedEpsilonGreedy(0.2),
    ModifiedEpsilonGreedy(0.2, decay=0.5),
    Exponential(0.1),
    Thompson(0.1),
    HodgesThompson(0.1),
    VanishingEpsilonGreedy(decay=0.2),
]
SHIFTED = (0.5, -0.3, 0.2)
close = partial(assert_allclose, rtol=1e-8, atol=1e-11)


def standard_errors(path, steps):
    covariance = plain.plugin_covariance(path["hessian"][steps], path["gram"][steps])
    return np.sqrt(np.einsum("raii->rai", covariance) / len(path["hessian"][steps]))


@pytest.mark.parametrize("weight", ["vanilla", "sqrt-ipw", "ipw", -0.3])
@pytest.mark.parametrize("policy", POLICIES, ids=repr)
@pytest.mark.parametrize("loss", ["linear", "quantile"])
def test_every_loss_policy_and_weight(loss, policy, weight):
    # At this gap the modified policy is in each of its regimes for part of the run.
    model, scenario, steps = (
        SimulatedModel(loss, eta=1.0),
        Scenario(policy, weight, gap=0.25, start_variance=0.01),
        500,
    )
    kept = {"plugin_times": (steps,), "studentized_times": (steps,)} if loss == "linear" else {}
    spec = SimulationSpec(model, (scenario,), 7, (steps,), burn_in_times=(steps,), burn_in=100, **kept)
    ours = {name: values[:, 0, 0] for name, values in simulate(spec, range(3, 6)).items()}
    path = plain.simulate(model, scenario, 7, range(3, 6), steps)

    close(ours["error"], path["error"].mean(axis=0))
    close(ours["regret"], path["regret"].sum(axis=0))
    close(ours["imbalance"], np.abs(path["chance"] - 0.5).sum(axis=0))
    close(ours["burn_in_error"], path["error"][100:].mean(axis=0))
    close(ours["random_scaling_se"] ** 2, plain.random_scale(path["error"][100:], BLOCK) / 400)
    if isinstance(policy, ModifiedEpsilonGreedy | HodgesThompson):
        assert 0.02 < (path["chance"][100:] == 0.5).mean() < 0.98
    if loss == "linear":
        lower, upper = np.moveaxis([algorithm.interval(state, z=1) for state in path["states"]], 1, 0)
        close(ours["error"] + model.truth(scenario.gap) - ours["plugin_se"], lower)
        close(ours["error"] + model.truth(scenario.gap) + ours["plugin_se"], upper)
        close(ours["burn_in_se"], standard_errors(path, slice(100, None)))
        hessian, gram, error = (path[name].mean(axis=0)[0, 1] for name in ("hessian", "gram", "error"))
        close(ours["studentized"][0, 1], np.sqrt(steps) * np.linalg.solve(sqrtm(gram), hessian @ error))


@pytest.mark.parametrize("mean", [SHIFTED, (0.1,) * 12])
def test_any_dimension_mean_and_checkpoint(mean):
    model, scenario, times = SimulatedModel(mean=mean, eta=1.0), Scenario(weight="sqrt-ipw"), (173, 419)
    ours = simulate(SimulationSpec(model, (scenario,), 1, times, plugin_times=times), range(5))
    path = plain.simulate(model, scenario, 1, range(5), times[-1])
    for index, time in enumerate(times):
        close(ours["error"][:, 0, index], path["error"][:time].mean(axis=0))
        close(ours["plugin_se"][:, 0, index], standard_errors(path, slice(time)))


@pytest.mark.parametrize(
    "policy", [ModifiedEpsilonGreedy(0.2), EpsilonGreedy(1.0), Exponential(0.05)], ids=repr
)
@pytest.mark.parametrize("mean", [(0.0,) * 10, SHIFTED])
@pytest.mark.parametrize("loss", ["linear", "quantile"])
def test_leading_term(loss, mean, policy):
    model, scenario = SimulatedModel(loss, mean, eta=1.0), Scenario(policy, "sqrt-ipw")
    spec = SimulationSpec(model, (scenario,), 2, (330,), leading_term=True)
    path = plain.simulate(model, scenario, 2, range(2), 330, model.limits(scenario)[0])
    close(simulate(spec, range(2))["leading_mean"][:, 0, 0], path["u"].mean(axis=0))


def test_scenarios_on_shared_draws_have_their_own_start_steps_weight_and_leading_term():
    scenarios = (
        Scenario(start=((0.0,) * 10, (0.2,) * 10)),
        Scenario(start_variance=0),
        Scenario(eta=0.7, alpha=0.6),
        Scenario(weight="ipw", gap=0, eta=1.0),
        Scenario(Exponential(0.05), gap=0),
        Scenario(Exponential(0.01), "ipw", smoothing=0.3, alpha=0.9),
        Scenario(ModifiedEpsilonGreedy(0.2), -0.7, smoothing=0.3, eta=1.0),
    )
    ours = simulate(
        SimulationSpec(SimulatedModel(), scenarios, 2, (330,), plugin_times=(330,), leading_term=True),
        range(5),
    )
    for index, scenario in enumerate(scenarios):
        path = plain.simulate(
            SimulatedModel(), scenario, 2, range(5), 330, SimulatedModel().limits(scenario)[0]
        )
        close(ours["start_error"][:, index], path["error"][0])
        close(ours["error"][:, index, 0], path["error"].mean(axis=0))
        close(ours["plugin_se"][:, index, 0], standard_errors(path, slice(None)))
        close(ours["leading_mean"][:, index, 0], path["u"].mean(axis=0))


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (Scenario(Thompson()), "no Bahadur"),
        (Scenario(HodgesThompson()), "no Bahadur"),
        (Scenario(VanishingEpsilonGreedy(), "ipw"), "no Bahadur"),
        (Scenario(EpsilonGreedy(), gap=0), "no Bahadur"),
        (Scenario(start=((0.0,), (0.0,))), "10 numbers"),
        (Scenario(alpha=0.5), "alpha must be"),
    ],
)
def test_impossible_scenarios(scenario, message):
    with pytest.raises(ValueError, match=message):
        SimulationSpec(SimulatedModel(), (scenario,), 0, (10,), leading_term=True)


def test_automatic_burn_in_cuts_at_the_last_restart_in_the_first_eighth():
    model, scenario = SimulatedModel(mean=SHIFTED), Scenario()
    spec = SimulationSpec(model, (scenario,), 0, (700, 1700), burn_in_times=(700, 1700), burn_in="auto")
    ours, path = simulate(spec, range(2)), plain.simulate(model, scenario, 0, range(2), 1700)
    close(ours["burn_in_error"][:, 0, 0], path["error"][:700].mean(axis=0))
    close(ours["burn_in_error"][:, 0, 1], path["error"][200:].mean(axis=0))
    close(ours["burn_in_se"][:, 0, 1], standard_errors(path, slice(200, None)))


def test_a_sum_per_block_is_close_to_the_sum_over_every_step():
    model, scenario = SimulatedModel("quantile", SHIFTED), Scenario()
    ours = simulate(
        SimulationSpec(model, (scenario,), 0, (8000,), burn_in_times=(8000,), burn_in=1000), range(2)
    )
    exact = plain.random_scale(plain.simulate(model, scenario, 0, range(2), 8000)["error"][1000:]) / 7000
    assert_allclose(ours["random_scaling_se"][:, 0, 0], np.sqrt(exact), rtol=1e-3)


@pytest.mark.parametrize("precision", ["single", "double"])
def test_a_replication_depends_on_its_seed_and_index_alone(precision):
    scenarios = tuple(Scenario(*pair) for pair in product(POLICIES, ("vanilla", "ipw")))
    spec = SimulationSpec(
        SimulatedModel(), scenarios, 5, (900,), plugin_times=(900,), burn_in_times=(900,), burn_in="auto"
    )
    spec = replace(spec, precision=precision)
    together = simulate(spec, range(21))
    for index in (0, 5, 9):
        alone = simulate(replace(spec, scenarios=(scenarios[index],)), range(13, 16))
        for name, values in alone.items():
            assert_array_equal(values[:, 0], together[name][13:16, index])
    assert (simulate(replace(spec, seed=6), range(21))["error"] != together["error"]).all()


@pytest.mark.parametrize("loss", ["linear", "quantile"])
def test_leaving_sums_out_changes_no_other_record(loss):
    spec = SimulationSpec(
        SimulatedModel(loss), (Scenario(), Scenario(Thompson())), 1, (400,), burn_in_times=(400,)
    )
    for scenarios in (spec.scenarios, spec.scenarios[:1]):
        whole = replace(spec, scenarios=scenarios)
        lean = simulate(replace(whole, burn_in_plugin=False, random_scaling=False, tallies=False), range(5))
        assert set(lean) == {"error", "burn_in_error"}
        for name, values in lean.items():
            assert_array_equal(values, simulate(whole, range(5))[name])


@pytest.mark.parametrize(("loss", "weight"), [("linear", "vanilla"), ("quantile", "sqrt-ipw")])
def test_no_crossing_of_the_tie_threshold_is_missed_where_the_distance_is_not_measured(loss, weight):
    # Steps this small need no check for many steps, and the falling threshold passes this gap.
    model, scenario = SimulatedModel(loss, eta=0.03), Scenario(weight=weight, gap=0.25, start_variance=1e-4)
    ours = simulate(SimulationSpec(model, (scenario,), 3, (1500,)), range(4))
    chance = plain.simulate(model, scenario, 3, range(4), 1500)["chance"]
    assert (chance[300] == 0.5).all()
    assert (chance[-1] != 0.5).any()
    close(ours["imbalance"][:, 0, 0], np.abs(chance - 0.5).sum(axis=0))


@pytest.mark.parametrize("precision", ["single", "double"])
def test_the_other_vector_width_gives_the_same_bits(precision):
    # The width follows the features that are reported. The compiler splits a vector too wide for the CPU.
    script = """
import pickle, sys
from banditsgd.method import compiling
features = compiling.cpu_features()
compiling.cpu_features = lambda: features.replace("+avx512f", "") if "+avx512f" in features else "+avx512f"
from banditsgd.simulation import lanes, run
pickle.dump((lanes.VECTOR_BITS, run.simulate(pickle.load(sys.stdin.buffer), range(9))), sys.stdout.buffer)
"""
    scenarios = tuple(Scenario(policy, "ipw", gap=0.25) for policy in POLICIES)
    spec = SimulationSpec(SimulatedModel(), scenarios, 0, (777,), plugin_times=(777,), burn_in_times=(777,))
    spec = replace(spec, precision=precision)
    width, theirs = pickle.loads(
        subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(spec))
    )
    assert {width, VECTOR_BITS} == {256, 512}
    for name, values in simulate(spec, range(9)).items():
        assert_array_equal(values, theirs[name])


@pytest.mark.parametrize(("precision", "eta"), [("double", 1e4), ("single", 1e4), ("single", 45)])
def test_a_replication_that_overflows_is_counted_and_covers_nothing(precision, eta):
    # At η = 45 only Ŝ overflows, and θ stays finite.
    model = SimulatedModel(eta=eta)
    spec = SimulationSpec(model, (Scenario(),), 0, (600,), plugin_times=(600,), precision=precision)
    assert np.isfinite(simulate(spec, range(6))["error"]).all() == (eta == 45)
    rows = summarise(spec, [simulate(spec, range(6))], 0.95, (600,))
    found = {row["measure"]: row["value"] for row in rows if row["arm"] == 0}
    assert (found["blown_up"], found["plugin_coverage"], found["plugin_length"]) == (6, 0, np.inf)
    assert {row["replications"] for row in rows} == {6}


def test_the_eigenvalue_floor_is_counted_where_it_binds():
    spec = SimulationSpec(SimulatedModel(), (Scenario(),), 0, (5, 400), plugin_times=(5, 400))
    bound = simulate(spec, range(4))["floor_bound"][:, 0]
    assert bound[:, 0].all()
    assert not bound[:, 1].any()


@pytest.mark.parametrize(
    ("loss", "scenario"),
    [
        ("linear", Scenario(EpsilonGreedy(1.0), gap=0)),
        ("linear", Scenario(HodgesThompson(), "sqrt-ipw", gap=0)),
        ("linear", Scenario(VanishingEpsilonGreedy(decay=0.3))),
        ("quantile", Scenario(Exponential(0.05), "sqrt-ipw")),
    ],
)
def test_the_spread_is_near_its_closed_form(loss, scenario):
    model, steps = SimulatedModel(loss, (0.0,) * 3, eta=1.0), 40_000
    spec = SimulationSpec(model, (replace(scenario, start_variance=0),), 0, (steps,))
    scaled = np.sqrt(steps) * simulate(spec, range(128))["error"][:, 0, 0] / model.oracle_deviation(scenario)
    assert scaled.std() == pytest.approx(1, abs=0.1)
