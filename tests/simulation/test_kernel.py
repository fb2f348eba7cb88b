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
from on_kernel import records_of, study_of
from scipy.linalg import sqrtm

from banditsgd import EpsilonGreedy, Exponential, ModifiedEpsilonGreedy, Thompson
from banditsgd.method import algorithm
from banditsgd.method.policies import HodgesThompson, VanishingEpsilonGreedy
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.kernel.lanes import VECTOR_BITS
from banditsgd.simulation.kernel.layout import BLOCK
from banditsgd.simulation.measures import summarise
from banditsgd.simulation.oracle import limits, oracle_deviation
from banditsgd.simulation.runner import run_study

pytestmark = pytest.mark.usefixtures("whole_blocks")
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
    cell, steps = Cell(loss=loss, eta=1.0, policy=policy, weight=weight, gap=0.25, start_variance=0.01), 500
    kept = ["regret", "imbalance", "random-scaling", *(["plugin", "studentized"] if loss == "linear" else [])]
    study = study_of([cell, replace(cell, burn_in=100)], (steps,), *kept, seed=7)
    ours, later = ({name: v[:, 0] for name, v in found.items()} for found in run_study(study, range(3, 6)))
    path = plain.simulate(cell, 7, range(3, 6), steps)

    close(ours["error"], path["error"].mean(axis=0))
    close(ours["regret"], path["regret"].sum(axis=0))
    close(ours["imbalance"], np.abs(path["chance"] - 0.5).sum(axis=0))
    close(later["error"], path["error"][100:].mean(axis=0))
    close(later["random_scaling_se"] ** 2, plain.random_scale(path["error"][100:], BLOCK) / 400)
    if isinstance(policy, ModifiedEpsilonGreedy | HodgesThompson):
        assert 0.02 < (path["chance"][100:] == 0.5).mean() < 0.98
    if loss == "linear":
        lower, upper = np.moveaxis([algorithm.interval(state, z=1) for state in path["states"]], 1, 0)
        close(ours["error"] + cell.truth - ours["plugin_se"], lower)
        close(ours["error"] + cell.truth + ours["plugin_se"], upper)
        close(later["plugin_se"], standard_errors(path, slice(100, None)))
        hessian, gram, error = (path[name].mean(axis=0)[0, 1] for name in ("hessian", "gram", "error"))
        close(ours["studentized"][0, 1], np.sqrt(steps) * np.linalg.solve(sqrtm(gram), hessian @ error))


@pytest.mark.parametrize("mean", [SHIFTED, (0.1,) * 12])
def test_any_dimension_mean_and_checkpoint(mean):
    cell, times = Cell(dimension=len(mean), context_mean=mean, eta=1.0, weight="sqrt-ipw"), (173, 419)
    ours, path = records_of(cell, times, range(5), "plugin", seed=1), plain.simulate(cell, 1, range(5), 419)
    for index, time in enumerate(times):
        close(ours["error"][:, index], path["error"][:time].mean(axis=0))
        close(ours["plugin_se"][:, index], standard_errors(path, slice(time)))


def test_a_further_record_has_its_own_steps():
    study = replace(study_of([Cell()], (300,), "plugin"), records={"path": (70, 300, 410), "regret": (5,)})
    (ours,), path = run_study(study, range(2)), plain.simulate(Cell(), 0, range(2), 410)
    close(ours["path"].swapaxes(0, 1), [path["error"][:time].mean(axis=0) for time in (70, 300, 410)])
    close(ours["regret"][:, 0], path["regret"][:5].sum(axis=0))
    assert_array_equal(ours["error"][:, 0], ours["path"][:, 1])


@pytest.mark.parametrize(
    "policy", [ModifiedEpsilonGreedy(0.2), EpsilonGreedy(1.0), Exponential(0.05)], ids=repr
)
@pytest.mark.parametrize("mean", [(0.0,) * 10, SHIFTED])
@pytest.mark.parametrize("loss", ["linear", "quantile"])
def test_leading_term(loss, mean, policy):
    cell = Cell(loss=loss, dimension=len(mean), context_mean=mean, eta=1.0, policy=policy, weight="sqrt-ipw")
    path = plain.simulate(cell, 2, range(2), 330, limits(cell)[0])
    close(
        records_of(cell, (330,), range(2), "leading_mean", seed=2)["leading_mean"][:, 0],
        path["u"].mean(axis=0),
    )


def test_cells_on_shared_draws_have_their_own_start_steps_weight_and_leading_term():
    cells = (
        Cell(start=((0.0,) * 10, (0.2,) * 10)),
        Cell(start_variance=0),
        Cell(eta=0.7, alpha=0.6),
        Cell(weight="ipw", gap=0, eta=1.0),
        Cell(policy=Exponential(0.05), gap=0),
        Cell(policy=Exponential(0.01), weight="ipw", smoothing=0.3, alpha=0.9),
        Cell(epsilon=0.2, weight=-0.7, smoothing=0.3, eta=1.0),
        Cell(sigma=0.3, meltdown=50),  # which shares no batch with the others
    )
    found = run_study(study_of(cells, (330,), "plugin", "leading_mean", seed=2), range(5))
    for cell, ours in zip(cells, found, strict=True):
        path = plain.simulate(cell, 2, range(5), 330, limits(cell)[0])
        close(ours["start_error"], path["error"][0])
        close(ours["error"][:, 0], path["error"].mean(axis=0))
        close(ours["plugin_se"][:, 0], standard_errors(path, slice(None)))
        close(ours["leading_mean"][:, 0], path["u"].mean(axis=0))


@pytest.mark.parametrize(
    "cell",
    [
        Cell(policy=Thompson()),
        Cell(policy=HodgesThompson()),
        Cell(policy=VanishingEpsilonGreedy(), weight="ipw"),
        Cell(policy=EpsilonGreedy(), gap=0),
    ],
)
def test_a_cell_without_a_leading_term_is_refused(cell):
    with pytest.raises(ValueError, match="no Bahadur"):
        records_of(cell, (10,), range(1), "leading_mean")


def test_automatic_burn_in_cuts_at_the_last_restart_in_the_first_eighth():
    cell = Cell(dimension=3, context_mean=SHIFTED, burn_in="auto")
    ours, path = records_of(cell, (700, 1700), range(2), "plugin"), plain.simulate(cell, 0, range(2), 1700)
    close(ours["error"][:, 0], path["error"][:700].mean(axis=0))
    close(ours["error"][:, 1], path["error"][200:].mean(axis=0))
    close(ours["plugin_se"][:, 1], standard_errors(path, slice(200, None)))


def test_a_sum_per_block_is_close_to_the_sum_over_every_step():
    cell = Cell(loss="quantile", dimension=3, context_mean=SHIFTED, burn_in=1000)
    ours = records_of(cell, (8000,), range(2), "random-scaling")
    exact = plain.random_scale(plain.simulate(cell, 0, range(2), 8000)["error"][1000:]) / 7000
    assert_allclose(ours["random_scaling_se"][:, 0], np.sqrt(exact), rtol=1e-3)


@pytest.mark.parametrize("precision", ["single", "double"])
def test_a_replication_depends_on_its_seed_and_index_alone(precision):
    grid = product(POLICIES, ("vanilla", "ipw"), (0, "auto", 130))
    cells = [Cell(policy=policy, weight=weight, burn_in=burn_in) for policy, weight, burn_in in grid]
    study = study_of(cells, (900,), "plugin", "random-scaling", "regret", seed=5, precision=precision)
    together = run_study(study, range(21))
    for index in (0, 16, 27, 29):
        (alone,) = run_study(replace(study, cells=(cells[index],)), range(13, 16))
        for name, values in alone.items():
            assert_array_equal(values, together[index][name][13:16])
    assert (run_study(replace(study, seed=6), range(21))[0]["error"] != together[0]["error"]).all()


@pytest.mark.parametrize("loss", ["linear", "quantile"])
def test_leaving_sums_out_changes_no_other_record(loss):
    both = [Cell(loss=loss), Cell(loss=loss, policy=Thompson())]
    for cells in (both, both[:1]):
        whole = run_study(study_of(cells, (400,), "plugin", "random-scaling", "regret"), range(5))
        for lean, full in zip(run_study(study_of(cells, (400,)), range(5)), whole, strict=True):
            assert set(lean) == {"error"}
            assert_array_equal(lean["error"], full["error"])


@pytest.mark.parametrize(("loss", "weight"), [("linear", "vanilla"), ("quantile", "sqrt-ipw")])
def test_no_crossing_of_the_tie_threshold_is_missed_where_the_distance_is_not_measured(loss, weight):
    # Steps this small need no check for many steps, and the falling threshold passes this gap.
    cell = Cell(loss=loss, eta=0.03, weight=weight, gap=0.25, start_variance=1e-4)
    chance = plain.simulate(cell, 3, range(4), 1500)["chance"]
    assert (chance[300] == 0.5).all()
    assert (chance[-1] != 0.5).any()
    ours = records_of(cell, (1500,), range(4), "imbalance", seed=3)
    close(ours["imbalance"][:, 0], np.abs(chance - 0.5).sum(axis=0))


@pytest.mark.parametrize("precision", ["single", "double"])
def test_the_other_vector_width_gives_the_same_bits(precision):
    # The width follows the features that are reported. The compiler splits a vector too wide for the CPU.
    script = """
import pickle, sys
from banditsgd.method import compiling
features = compiling.cpu_features()
compiling.cpu_features = lambda: features.replace("+avx512f", "") if "+avx512f" in features else "+avx512f"
from banditsgd.simulation.kernel.lanes import VECTOR_BITS
from banditsgd.simulation.kernel import run
run._FEWEST_STEPS_IN_BLOCKS = 0  # as the fixture whole_blocks does in the parent
from banditsgd.simulation.runner import run_study
pickle.dump((VECTOR_BITS, run_study(pickle.load(sys.stdin.buffer), range(9))), sys.stdout.buffer)
"""
    cells = [Cell(policy=policy, weight="ipw", gap=0.25) for policy in POLICIES]
    study = study_of(cells, (777,), "plugin", "random-scaling", "regret", "imbalance", precision=precision)
    width, theirs = pickle.loads(
        subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(study))
    )
    assert {width, VECTOR_BITS} == {256, 512}
    np.testing.assert_equal(run_study(study, range(9)), theirs)


@pytest.mark.parametrize(("precision", "eta"), [("double", 1e4), ("single", 1e4), ("single", 45)])
def test_a_replication_that_overflows_is_counted_and_covers_nothing(precision, eta):
    # At η = 45 only Ŝ overflows, and θ stays finite.
    study = study_of([Cell(eta=eta)], (600,), "plugin", precision=precision)
    chunk = run_study(study, range(6))
    assert np.isfinite(chunk[0]["error"]).all() == (eta == 45)
    rows = summarise(study, [chunk])
    found = {row["measure"]: row["value"] for row in rows if row["arm"] == 0}
    assert (found["blown_up"], found["plugin_coverage"], found["plugin_length"]) == (6, 0, np.inf)
    assert {row["replications"] for row in rows} == {6}


def test_the_eigenvalue_floor_is_counted_where_it_binds():
    bound = records_of(Cell(), (5, 400), range(4), "plugin")["plugin_floor_bound"]
    assert bound[:, 0].all()
    assert not bound[:, 1].any()


@pytest.mark.parametrize(
    "settings",
    [
        {"policy": EpsilonGreedy(1.0), "gap": 0},
        {"policy": HodgesThompson(), "weight": "sqrt-ipw", "gap": 0},
        {"policy": VanishingEpsilonGreedy(decay=0.3)},
        {"loss": "quantile", "policy": Exponential(0.05), "weight": "sqrt-ipw"},
    ],
)
def test_the_spread_is_near_its_closed_form(settings):
    cell, steps = Cell(dimension=3, eta=1.0, start_variance=0, **settings), 40_000
    scaled = np.sqrt(steps) * records_of(cell, (steps,), range(128))["error"][:, 0] / oracle_deviation(cell)
    assert scaled.std() == pytest.approx(1, abs=0.1)
