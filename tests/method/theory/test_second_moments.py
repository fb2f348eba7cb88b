"""The recursion against the kernel, at settings other than the paper's."""

import numpy as np
import pytest
from on_kernel import study_of

from banditsgd.method.policies import EpsilonGreedy, Exponential, ModifiedEpsilonGreedy
from banditsgd.method.schedules import step_size
from banditsgd.method.theory.second_moments import remainder_squares, second_moments
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.measures import summarise
from banditsgd.simulation.runner import run_study

TIME, RUNS = 5_000, range(1600)


def both(policy, p, sigma, start, eta, alpha, meltdown, burn_in, mean=0.0, weight="vanilla"):
    """The recursion's moments, the kernel's variance with its error, and the kernel's measures for arm 1."""
    steps = {"eta": eta, "alpha": alpha, "meltdown": meltdown}
    model = {"dimension": p, "context_mean": mean, "sigma": sigma, "gap": 1.5}
    cell, at = (
        Cell(policy=policy, weight=weight, start_variance=start, burn_in=burn_in, **model, **steps),
        (TIME,),
    )
    study = study_of([cell], at, "plugin", seed=3, level=0.9)
    chunk = run_study(study, RUNS)
    squares = TIME * (chunk[0]["error"] ** 2).mean(axis=(1, 2, 3))
    measures = {row["measure"]: row for row in summarise(study, [chunk]) if row["arm"] == 1}
    exact = second_moments(at, dimension=p, sigma=sigma, start_variance=start, burn_in=burn_in, **steps)
    return exact, (squares.mean(), squares.std() / np.sqrt(len(squares))), measures


@pytest.mark.parametrize(
    "case",
    [
        (EpsilonGreedy(0.1), 3, 0.5, 1.0, 1.5, 0.7, 50, 0),
        (Exponential(0.01), 12, 0.2, 0.3, 4.0, 0.8, 400, 0),
        (ModifiedEpsilonGreedy(0.05), 3, 1.0, 0.0, 0.8, 0.6, 20, 0),
        (ModifiedEpsilonGreedy(0.05), 10, 0.1, 0.5, 2.0, 0.8, 200, 500),
    ],
)
def test_the_recursion_predicts_the_kernel(case):
    exact, (variance, error), measures = both(*case)
    coverage, length = measures["plugin_coverage"], measures["plugin_length"]
    assert exact.variance[0] == pytest.approx(variance, abs=4 * error)
    assert error < 0.025 * variance
    assert exact.coverage(0.9)[0] == pytest.approx(coverage["value"], abs=0.02)
    assert exact.length(0.9)[0] == pytest.approx(length["value"], rel=0.015)


@pytest.mark.parametrize("change", [{"mean": 1.0}, {"weight": "sqrt-ipw"}])
def test_it_does_not_apply_to_uncentred_contexts_or_other_weights(change):
    exact, (variance, error), _ = both(EpsilonGreedy(0.1), 3, 0.5, 1.0, 1.5, 0.7, 50, 0, **change)
    assert abs(exact.variance[0] - variance) > 6 * error


def test_the_running_sums_equal_the_covariance_matrix_written_out():
    sizes, variances = [step_size(t, 0.3, 0.7, 2) for t in range(9)], [0.4]
    for size in sizes[1:]:
        variances.append(variances[-1] * (1 - size + 3 * size**2) + size**2 * 0.25 / 2)
    kept = range(3, 9)
    total = sum(
        variances[min(s, t)] * np.prod([1 - sizes[k] / 2 for k in range(min(s, t) + 1, max(s, t) + 1)])
        for s in kept
        for t in kept
    )
    found = second_moments(
        [9], dimension=4, sigma=0.5, start_variance=0.4, eta=0.3, alpha=0.7, meltdown=2, burn_in=3
    )
    assert found.variance[0] == pytest.approx(9 * total / 6**2)
    assert found.plugin_variance[0] == pytest.approx(9 / 6 * 2 * (0.25 + 6 * np.mean(variances[3:])))


def test_a_burn_in_must_leave_some_steps():
    with pytest.raises(ValueError, match="leaves nothing of 9 steps"):
        second_moments([9], dimension=1, sigma=1, start_variance=0, eta=1, alpha=0.7, meltdown=1, burn_in=9)


def test_the_part_from_differing_actions_is_that_of_a_plain_run():
    runs, t, p, sigma, epsilon, gap = 500, 4_000, 4, 0.2, 0.1, 1.0
    sizes = np.array([step_size(step, 1.5, 0.8, 50) for step in range(1, t + 1)])
    multipliers = [
        size * (1 + np.cumprod(1 - sizes[i + 1 : -1] / 2).sum()) for i, size in enumerate(sizes[:-1])
    ]
    random, difference = np.random.default_rng(0), np.full(p, gap / np.sqrt(p))
    error, part = np.zeros((2, 2, runs, p))
    for size, multiplier in zip(sizes, multipliers, strict=False):
        x, noise, uniform = random.normal(size=(runs, p)), random.normal(0, sigma, runs), random.random(runs)
        played, optimal = (
            np.eye(2)[:, 1 * (uniform > np.where(np.vecdot(x, lead) > 0, 1 - epsilon / 2, epsilon / 2))]
            for lead in (difference + error[0] - error[1], difference)
        )
        part += multiplier * ((played - optimal) * noise)[..., None] * x
        error -= size * (played * (np.vecdot(x, error) - noise))[..., None] * x
    simulated = (part**2).sum(axis=(0, 2)).mean() / (t * 2 * sigma**2)
    squares = remainder_squares([t], 0, p, sigma, 1.5, 0.8, 50, epsilon, gap)
    assert squares["actions"][0] == pytest.approx(simulated, rel=0.1)
