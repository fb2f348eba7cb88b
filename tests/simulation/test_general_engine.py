"""The general engine against the kernel, against a plain loop, and against itself in other batches."""

import tracemalloc
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, pairwise

import numpy as np
import plain
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from banditsgd import EpsilonGreedy, Exponential, ModifiedEpsilonGreedy, Thompson
from banditsgd.method import algorithm
from banditsgd.method.policies import VanishingEpsilonGreedy
from banditsgd.simulation import oracle
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.general import run as general
from banditsgd.simulation.general.environment import draws
from banditsgd.simulation.interval_methods import METHODS
from banditsgd.simulation.runner import run_study
from banditsgd.simulation.seeds import BOOTSTRAP_STREAM, generators
from banditsgd.simulation.study import check, describe, engines

THREE_ARMS = np.array([[0.5, 0.3, -0.2], [-0.4, 0.6, 0.1], [0.0, -0.5, 0.4]])
close = partial(assert_allclose, rtol=1e-7, atol=1e-10)


def kernels_draws(cell, seed, replications, steps):
    """The kernel's draws, from the tests' own generator, in the form of `environment.draws`."""
    normals, uniforms = (array.swapaxes(0, 1) for array in plain.draws(seed, replications, 500, 10))
    noise = cell.sigma * (normals[..., 10] - (special.ndtri(cell.tau) if cell.loss == "quantile" else 0))
    for first in count(0, steps):
        yield [array[:, first : first + steps] for array in (normals[..., :10] + cell.mean, noise, uniforms)]


@pytest.mark.parametrize("loss", ["linear", "quantile"])
def test_the_engines_agree_on_the_same_draws(loss, monkeypatch):
    policies = [
        EpsilonGreedy(0.2),
        ModifiedEpsilonGreedy(0.2, 0.5),
        VanishingEpsilonGreedy(),
        Exponential(0.1),
    ]
    # For quantiles Thompson sampling uses random scaling's V, which the kernel sums at one step in 50.
    policies += [Thompson(0.1)] * (loss == "linear")
    grid = [{"policy": policies, "weight": ["vanilla", "ipw", -0.3]}, {"smoothing": [0.3], "weight": [-2]}]
    shared = {"gap": 0.25, "start_variance": 0.01, "context_mean": 0.1, "eta": 0.5, "alpha": 0.7}
    study = describe(loss=loss, **shared, burn_in=130, times=[317, 500], seed=3, vary=grid)
    study = replace(study, records={"regret": (), "whole_error": ()})
    moved = replace(study, cells=tuple(replace(cell, theta=cell.truth) for cell in study.cells))
    assert (set(engines(study)), set(engines(moved))) == ({"kernel"}, {"general"})
    monkeypatch.setattr(general, "draws", kernels_draws)
    for ours, kernels in zip(run_study(moved, range(2, 5)), run_study(study, range(2, 5)), strict=True):
        assert ours.keys() == kernels.keys() > {"error", "whole_error", "regret"}
        for name in ours:
            if "random_scaling" in name:  # likewise
                assert np.median(ours[name] / kernels[name]) == pytest.approx(1, abs=0.1)
            else:
                close(ours[name], kernels[name])


def plain_run(cell, replication, steps):
    """One replication of ε-greedy, a step at a time: the states, and rows of (x, arm, reward, propensity)."""
    blocks = draws(cell, 0, [replication], general.BLOCK)
    drawn = zip(*(next(blocks) for _ in range(steps // general.BLOCK)), strict=True)
    states, rows, arms = [algorithm.init(np.array(cell.start))], [], len(cell.truth)
    for x, noise, uniform in zip(*(np.concatenate(parts, axis=1)[0] for parts in drawn), strict=True):
        state = states[-1]
        theta = np.mean([one.theta for one in states], axis=0) if cell.use_average else state.theta
        probabilities = np.full(arms, cell.epsilon / arms)
        probabilities[max(range(arms), key=lambda arm: (theta[arm] @ x, arm))] += 1 - cell.epsilon
        arm = np.searchsorted(probabilities.cumsum(), uniform)
        score = cell.truth[arm] @ x
        reward = float(noise < special.expit(score)) if cell.loss == "logistic" else score + noise
        rows.append((x, arm, reward, probabilities[arm]))
        after = algorithm.step(state, *rows[-1], loss=cell.loss, gamma=-0.5)
        plugin = algorithm.step(state._replace(theta=theta), *rows[-1], loss=cell.loss, gamma=-0.5)
        states.append(plugin._replace(theta=after.theta, theta_sum=after.theta_sum))
    return states, rows


def three_arms(**others):
    shared = {"policy": "epsilon-greedy", "epsilon": 0.3, "weight": "sqrt-ipw", "times": [400]}
    return describe(theta=THREE_ARMS, start=0 * THREE_ARMS, intercept=True, **shared | others)


@pytest.mark.parametrize("use_average", [False, True])
@pytest.mark.parametrize("loss", ["linear", "logistic"])
def test_three_arms_follow_the_algorithm_a_step_at_a_time(loss, use_average):
    study = three_arms(loss=loss, use_average=use_average)
    ours = {name: values[1, 0] for name, values in run_study(study, range(4, 6))[0].items()}
    states, rows = plain_run(study.cells[0], 5, 400)
    lower, upper = algorithm.interval(states[-1], z=1)
    close(ours["error"] + THREE_ARMS - ours["plugin_se"], lower)
    close(ours["error"] + THREE_ARMS + ours["plugin_se"], upper)
    value = special.expit if loss == "logistic" else np.asarray
    close(
        ours["regret"], sum(value(THREE_ARMS @ x).max() - value(THREE_ARMS[arm] @ x) for x, arm, *_ in rows)
    )


@pytest.mark.parametrize("burn_in", [0, 130])
def test_each_interval_method_against_its_definition(burn_in):
    study = three_arms(intervals=list(METHODS), burn_in=burn_in, noise="student-t", times=[250, 400])
    ours = {name: values[0, 1] for name, values in run_study(study, range(7, 8))[0].items()}
    states, rows = plain_run(study.cells[0], 7, 400)
    iterates, kept = np.array([state.theta for state in states[:-1]]), 400 - burn_in
    close(ours["random_scaling_se"] ** 2, plain.random_scale(iterates[burn_in:]) / kept)

    ends = np.round(400 * np.linspace(max(1 / 4, (burn_in / 400) ** 0.2), 1, 4) ** 5).astype(int)
    centre = iterates[ends[0] :].mean(axis=0)
    spread = sum((b - a) * (iterates[a:b].mean(axis=0) - centre) ** 2 for a, b in pairwise(ends))
    close(ours["batch_means_se"] ** 2, spread / 2 / kept)
    assert METHODS["batch-means"].critical_value(study.cells[0], 400, 0.9) == pytest.approx(
        stats.t(2).ppf(0.95)
    )

    x, arms, rewards, propensities = (np.array(column)[burn_in:] for column in zip(*rows, strict=True))
    for arm in range(3):
        own = arms == arm
        fit = sm.WLS(rewards[own], x[own], weights=propensities[own] ** -0.5).fit(cov_type="HC0")
        close(ours["offline_error"][arm] + THREE_ARMS[arm], fit.params)
        close(ours["offline_se"][arm], fit.bse)

    copies, path = np.zeros((16, 3, 3)), []
    words = generators(0, [7], BOOTSTRAP_STREAM)[0].bit_generator.random_raw(400).tolist()
    for t, ((x, arm, reward, propensity), word) in enumerate(zip(rows, words, strict=True), 1):
        path.append(copies.copy())
        rates = (
            2.5
            * max(t, 300) ** -0.8
            / np.sqrt(3 * propensity)
            * np.array([2 * (word >> b & 1) for b in range(16)])
        )
        copies[:, arm] -= np.outer(rates * (copies[:, arm] @ x - reward), x)
    deviations = np.mean(path[burn_in:], axis=0) - iterates[burn_in:].mean(axis=0)
    close(ours["bootstrap_se"] ** 2, np.mean(deviations**2, axis=0))


@settings(max_examples=15)
@given(
    arms=st.sampled_from([1, 2, 3, 9]),
    p=st.sampled_from([1, 3, 9]),
    loss=st.sampled_from(["linear", "quantile", "logistic"]),
    policy=st.sampled_from(["epsilon-greedy", "modified-epsilon-greedy", "exponential", "thompson"]),
    first=st.integers(0, 3),
    size=st.integers(1, 2),
    data=st.data(),
)
def test_a_replications_bits_depend_on_no_other_replication_cell_or_interval(
    arms, p, loss, policy, first, size, data
):
    theta = np.random.default_rng(0).standard_normal((arms, p))
    shared = {"theta": theta, "loss": loss, "policy": policy, "times": [30, 120], "context_correlation": 0.3}
    grid = {"weight": ["vanilla", "ipw"], "eta": [1.0, 1e9]}
    study = describe(**shared, vary=grid)
    study = replace(study, intervals=tuple(METHODS))
    together = run_study(study, range(5))
    index = data.draw(st.integers(0, 3))
    for interval in study.intervals_of(study.cells[index]):
        alone = replace(study, cells=(study.cells[index],), intervals=(interval,))
        for name, values in run_study(alone, range(first, first + size))[0].items():
            assert_array_equal(values, together[index][name][first : first + size], name)


def test_small_batches_give_the_same_records_and_progress_adds_up(monkeypatch):
    study = three_arms(vary={"eta": [1, 2, 3], "loss": ["linear", "logistic"]}, times=[50])
    whole, done = run_study(study, range(3, 10)), []
    monkeypatch.setattr(general, "_rows_per_batch", lambda study, cell: 4)
    np.testing.assert_equal(run_study(study, range(3, 10), done.append), whole)
    assert sum(done) == 6 * 7 * 50


def test_memory_does_not_grow_with_the_steps():
    def peak(steps):
        tracemalloc.start()
        run_study(three_arms(times=[steps], intervals=list(METHODS)), range(20))
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(300) > 0.9 * peak(1500)


def test_functions_that_restate_the_named_settings_give_their_numbers():
    def greedy(state, x):
        scores = np.einsum("rap,rp->ra", state.theta, x)
        return 0.7 * (scores == scores.max(axis=1, keepdims=True)) + 0.1

    shared = {"theta": THREE_ARMS, "times": [250], "use_average": True}
    named = describe(**shared, policy="epsilon-greedy", epsilon=0.3, weight="ipw", context_mean=0.5)
    functions = describe(
        **shared,
        policy=greedy,
        weight=lambda propensity: 1 / (3 * propensity),
        contexts=lambda rng, n: rng.normal(0.5, size=(n, 3)),
        noise=lambda rng, x: rng.normal(0, 0.1, len(x)),
    )
    ours = run_study(functions, range(3))[0]
    for name, values in run_study(named, range(3))[0].items():
        close(ours[name], values)


def test_a_policy_function_sees_the_current_state():
    seen = {}

    def even(state, x):
        seen[state.t] = state
        return np.full((len(x), 3), 1 / 3)

    records = run_study(describe(theta=THREE_ARMS, policy=even, times=[137, 140]), range(4))
    lower, upper = algorithm.interval(seen[137], z=1)
    close((lower + upper) / 2 - THREE_ARMS, records[0]["error"][:, 0])
    close((upper - lower) / 2, records[0]["plugin_se"][:, 0])


@dataclass(frozen=True)
class Contrary(ModifiedEpsilonGreedy):
    def table(self, scores, contexts, steps, knowledge):
        return super().table(-scores, contexts, steps, knowledge)


def test_the_kernel_refuses_a_subclass_and_the_general_engine_uses_its_table():
    for setting, value in (("policy", Contrary()), ("loss", "logistic")):
        with pytest.raises(ValueError, match=f"does not implement this {setting}"):
            check(replace(describe(**{setting: value}), engine="kernel"))
    study = describe(times=[300], vary={"policy": [Contrary(), ModifiedEpsilonGreedy()]})
    assert (engines(study), study.labels[0]) == (("general", "kernel"), ("Contrary",))
    records = run_study(study, range(4))
    assert (records[0]["regret"] > 3 * records[1]["regret"]).all()


@pytest.mark.parametrize(
    ("noise", "law"), [("normal", stats.norm(0, 2)), ("student-t", stats.t(3, 0, 2 / 3**0.5))]
)
def test_the_contexts_and_the_noise_have_their_stated_laws(noise, law):
    cell = Cell(
        dimension=4, intercept=True, context_mean=(1, 2, 3), context_correlation=-0.5, noise=noise, sigma=2
    )
    (x,), (linear,), _ = next(draws(cell, 0, [0], 40_000))
    assert (x[:, 0] == 1).all()
    assert_allclose(x[:, 1:].mean(axis=0), [1, 2, 3], atol=0.02)
    assert_allclose(np.cov(x[:, 1:].T), [[1, -0.5, 0.25], [-0.5, 1, -0.5], [0.25, -0.5, 1]], atol=0.03)
    assert stats.kstest(linear, law.cdf).pvalue > 0.001
    close(next(draws(replace(cell, loss="quantile"), 0, [0], 40_000))[1][0], linear - law.ppf(0.75))


@pytest.mark.parametrize("policy", [ModifiedEpsilonGreedy(0.2), Exponential(0.05), Thompson(0.1)], ids=repr)
def test_the_monte_carlo_oracle_agrees_with_the_closed_form(policy):
    cell = Cell(theta=THREE_ARMS[:2], context_mean=0.4, policy=policy, weight="sqrt-ipw")
    restated = replace(cell, noise=lambda rng, x: rng.normal(0, 0.1, len(x)))
    assert oracle.has_closed_form(cell) > oracle.has_closed_form(restated)
    assert_allclose(oracle.oracle_deviation(restated), oracle.oracle_deviation(cell), rtol=0.015)


@pytest.mark.parametrize(
    "model",
    [{"loss": "logistic", "eta": 8}, {"loss": "quantile", "noise": "student-t", "sigma": 1, "eta": 4}],
)
def test_the_monte_carlo_oracle_gives_the_spread_of_three_arms(model):
    shared = {"epsilon": 0.6, "weight": "sqrt-ipw", "start_variance": 0, "alpha": 0.7, "meltdown": 1000}
    study = describe(
        theta=THREE_ARMS, intercept=True, policy="epsilon-greedy", times=[8000], **shared, **model
    )
    errors = run_study(replace(study, intervals=()), range(100))[0]["error"][:, 0]
    assert (np.sqrt(8000) * errors / oracle.oracle_deviation(study.cells[0])).std() == pytest.approx(
        1, abs=0.12
    )
