from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from checkout import settings
from small_run import run_of, source

from banditsgd.replication.studies.uncentred import plan
from banditsgd.replication.studies.uncentred.exhibits import controls_table, fit_table
from banditsgd.replication.studies.uncentred.fits import fitted_logs
from banditsgd.replication.studies.uncentred.summaries import uncentred
from banditsgd.simulation.spec import Scenario, SimulatedModel


@cache
def at_full_length():
    planned = plan.uncentred_experiments(settings())
    return uncentred(*(run_of(replace(one, chunks=(range(16),))) for one in planned), level=0.95)


def test_the_least_eigenvalue_is_that_of_the_rows_that_the_arm_gets():
    model = plan.with_mean(SimulatedModel(), 0.5)
    x = np.random.default_rng(0).normal(0.5, size=(400_000, 10))
    chance = np.where(x.sum(axis=1) < 0, 0.99, 0.01)
    sampled = np.linalg.eigvalsh((x.T * chance) @ x / len(x))[0]
    assert plan.least_eigenvalues(model, Scenario())[1] == pytest.approx(sampled, rel=0.03)


def test_the_centred_control_forgets_as_slowly_as_the_rare_arm():
    rows = at_full_length().query("arm == 1 and model == 'non-degenerate'")
    left = rows.groupby(["mean", "control"]).start_left.first()
    assert left[0, plan.MATCHED_STEPS] == pytest.approx(left[0.5, plan.UNCHANGED], rel=0.02)
    assert left[0, plan.UNCHANGED] < 1e-6 < left[0.5, plan.UNCHANGED]


def test_the_controls_show_both_effects():
    caption = controls_table(at_full_length(), 0.95).caption
    assert "slow forgetting" in caption
    assert "second effect" in caption


@pytest.mark.parametrize(
    ("control", "coverage", "withdrawn"),
    [
        (plan.ORACLE, 0.95, "slow forgetting"),
        (plan.MATCHED_STEPS, 0.95, "slow forgetting"),
        (plan.TRUE_START, 0.5, "slow forgetting"),
        (plan.EXPLORING_IPW, 0.5, "second effect"),
    ],
)
def test_no_cause_is_named_that_a_control_contradicts(control, coverage, withdrawn):
    table = at_full_length()
    changed = table.assign(value=table.value.mask(table.control == control, coverage))
    assert withdrawn not in controls_table(changed, 0.95).caption


def test_a_run_too_short_to_tell_names_no_cause():
    assert "single out no cause" in controls_table(source("uncentred"), 0.95).caption


def logs(runs, rows=20_000, means=(0.0, 1.0)):
    options = {"gap": 2.0, "epsilon": 0.02, "seed": 0, "level": 0.95}
    return fitted_logs(runs, model=SimulatedModel(), means=means, rows=rows, **options)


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
