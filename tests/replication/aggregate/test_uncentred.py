from functools import cache

import numpy as np
import pytest
from checkout import settings
from small_run import run_of, source

from banditsgd.replication.aggregate.transient import uncentred
from banditsgd.replication.draw.uncentred import controls_table, fit_table
from banditsgd.replication.simulate import transient
from banditsgd.replication.simulate.fits import fitted_logs
from banditsgd.simulation.cell import Cell


@cache
def at_full_length():
    runs = [run_of(make(settings()), 16) for make in (transient.uncentred, transient.uncentred_long_run)]
    return uncentred([study for study, _ in runs], *(chunks for _, chunks in runs))


def test_the_least_eigenvalue_is_that_of_the_rows_that_the_arm_gets():
    x = np.random.default_rng(0).normal(0.5, size=(400_000, 10))
    chance = np.where(x.sum(axis=1) < 0, 0.99, 0.01)
    sampled = np.linalg.eigvalsh((x.T * chance) @ x / len(x))[0]
    assert transient.least_eigenvalues(Cell(context_mean=0.5))[1] == pytest.approx(sampled, rel=0.03)


def test_the_centred_control_forgets_as_slowly_as_the_rare_arm():
    rows = at_full_length().query("arm == 1 and model == 'non-degenerate'")
    left = rows.groupby(["mean", "control"]).start_left.first()
    assert left[0, transient.MATCHED_STEPS] == pytest.approx(left[0.5, transient.UNCHANGED], rel=0.02)
    assert left[0, transient.UNCHANGED] < 1e-6 < left[0.5, transient.UNCHANGED]


def test_the_controls_show_both_effects():
    caption = controls_table(at_full_length(), 0.95).caption
    assert "slow forgetting" in caption
    assert "second effect" in caption


@pytest.mark.parametrize(
    ("control", "coverage", "withdrawn"),
    [
        (transient.ORACLE, 0.95, "slow forgetting"),
        (transient.MATCHED_STEPS, 0.95, "slow forgetting"),
        (transient.TRUE_START, 0.5, "slow forgetting"),
        (transient.EXPLORING_IPW, 0.5, "second effect"),
    ],
)
def test_no_cause_is_named_that_a_control_contradicts(control, coverage, withdrawn):
    table = at_full_length()
    changed = table.assign(value=table.value.mask(table.control == control, coverage))
    assert withdrawn not in controls_table(changed, 0.95).caption


def test_a_run_too_short_to_tell_names_no_cause():
    assert "single out no cause" in controls_table(source("uncentred"), 0.95).caption


def logs(runs, rows=20_000, means=(0.0, 1.0)):
    return fitted_logs(runs, Cell(), means, rows, seed=0, level=0.95)


def test_the_default_fit_covers_where_sgd_fails_and_warns():
    found = fit_table(logs(range(6)), 0.95).data.set_index(["method", "mean"])
    default, sgd = found.loc["default"], found.loc["sgd, with the burn-in"]
    assert default.arm_1_covered.min() > 0.85
    assert sgd.arm_1_covered[1.0] < 0.7
    assert sgd.warned.tolist() == [0, 1]


def test_an_arm_without_an_interval_is_a_miss_with_a_warning():
    found = logs(range(2), rows=50, means=(1.0,))
    assert (found.arm_1_covered == 0).all()
    assert found.warned.all()
