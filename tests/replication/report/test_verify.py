"""`verify` passes a run that differs by Monte Carlo error alone, and no other."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from checkout import ROOT, SMOKE, settings
from on_kernel import study_of
from scipy import stats

from banditsgd.replication.report.verify import (
    Verification,
    critical_value,
    parse_reference,
    reference_text,
    require_verified,
    verify,
)
from banditsgd.replication.settings import REFERENCE
from banditsgd.simulation.cell import Cell
from banditsgd.simulation.measures import summarise
from banditsgd.simulation.runner import run_study

QUICK = settings()
COMMITTED = sorted((ROOT / "figures/paper").glob("*.csv"))


def write(folder, **tables):
    folder.mkdir(exist_ok=True)
    for stem, rows in tables.items():
        pd.DataFrame(rows).to_csv(folder / f"{stem}.csv", index=False)
    return [folder / f"{stem}.csv" for stem in tables]


def reference_of(folder, **tables):
    write(folder, **tables)
    (folder / "record.json").write_text(json.dumps({"commit": "", "config": QUICK.config}))
    return parse_reference(reference_text(folder))


def test_the_reference_is_that_of_the_committed_figures():
    is_current = (ROOT / REFERENCE).read_text(encoding="utf-8") == reference_text(ROOT / "figures/paper")
    assert is_current, "renew it: ./run python -m banditsgd.replication.report.verify"


def test_the_committed_run_verifies_and_a_smoke_run_cannot():
    reference = parse_reference((ROOT / REFERENCE).read_text(encoding="utf-8"))
    assert {"scorecard", "table-B4-quantile", "extra-live-coverage"} <= reference.results.keys()
    assert verify(COMMITTED, reference, QUICK).passed
    smoke = verify(COMMITTED, reference, SMOKE)
    assert not smoke.passed
    assert "horizons" in smoke.summary


def simulated(seed, replications, **model):
    """The kernel's own table, with IPW's heavy tails and its counts of replications that blew up."""
    study = study_of([Cell(**model), Cell(weight="ipw", **model)], (10_000,), "oracle", "plugin", seed=seed)
    study = replace(study, varied=("cell",), labels=((0,), (1,)))
    return summarise(study, [run_study(study, range(replications))])


@pytest.fixture(scope="module")
def kernels_reference(tmp_path_factory):
    return reference_of(tmp_path_factory.mktemp("paper"), table=simulated(0, 1600))


@pytest.mark.parametrize("seed", range(5))
def test_a_smaller_run_passes_with_any_seed(kernels_reference, tmp_path, seed):
    assert verify(write(tmp_path, table=simulated(seed, 160)), kernels_reference, QUICK).passed


def test_another_sigma_fails_and_is_named_as_the_likely_cause(kernels_reference, tmp_path):
    found = verify(
        write(tmp_path, table=simulated(0, 160, sigma=0.11)), kernels_reference, settings(sigma=0.11)
    )
    assert not found.passed
    assert found.summary.endswith("changed settings: sigma=0.11.")
    assert any("0, 0, 10000, oracle_length: 0.6097" in line for line in found.differences)


def test_a_kernel_with_the_wrong_steps_fails_though_no_closed_form_moves(kernels_reference, tmp_path):
    found = verify(write(tmp_path, table=simulated(1, 160, eta=1.5)), kernels_reference, QUICK)
    assert not found.passed
    assert "settings" not in found.summary
    assert not any("oracle_length" in line for line in found.differences)


def test_a_wild_table_is_not_excused_by_its_own_wild_errors(tmp_path):
    def table(value, mcse):
        return {"arm": range(4), "measure": "plugin_length", "value": value, "mcse": mcse}

    others = {"cell": range(99), "value": 0.9, "mcse": 0.001}
    reference = reference_of(tmp_path / "paper", table=table(0.57, 1e-4), others=others)
    found = verify(write(tmp_path, table=table(1e30, 1e30), others=others), reference, QUICK)
    assert len(found.differences) == 4


def test_a_heavy_tailed_mean_length_is_not_counted_and_its_median_is(tmp_path):
    rows = {"measure": ["plugin_length", "plugin_length_median"], "value": [90.0, 4.0], "mcse": [30, 0.3]}
    assert list(reference_of(tmp_path, table=rows).results["table"]) == ["plugin_length_median"]


@pytest.mark.parametrize(("factor", "differing"), [(1, 0), (1.2, 6)])
def test_a_histogram_is_compared_by_the_spread_of_each_panel(tmp_path, factor, differing):
    rows = pd.read_csv(ROOT / "figures/paper/fig-1-linear-histograms.csv")
    reference = reference_of(tmp_path / "paper", histograms=rows)
    files = write(tmp_path, histograms=rows.assign(robust_sd=factor * rows.robust_sd))
    assert len(verify(files, reference, settings(scale="paper")).differences) == differing


def test_a_failure_lists_the_first_differences():
    with pytest.raises(ValueError, match=r"  cell 11\n  and 87 more, all listed in all\.json"):
        require_verified(Verification(False, "No.", tuple(f"cell {n}" for n in range(99))), "all.json")


def test_thousands_of_skewed_results_raise_no_false_alarm(tmp_path):
    def means(seed, size):
        draws = np.random.default_rng(seed)
        samples = np.vstack([draws.lognormal(0, 3, (200, size)), draws.random((200, size)) < 0.01])
        return {"cell": range(400), "value": samples.mean(axis=1), "mcse": stats.sem(samples, axis=1)}

    reference = reference_of(tmp_path / "paper", table=means(0, 1000))
    assert all(
        verify(write(tmp_path, table=means(seed, 100)), reference, QUICK).passed for seed in range(1, 11)
    )
    assert critical_value(400) == pytest.approx(stats.norm.isf(0.01 / 800) + 1)


@pytest.mark.parametrize(
    ("committed", "ours", "passes"),
    [
        (("length", 0.57, 1e-4), ("length", math.inf, math.nan), False),
        (("length", 0.57, 1e-4), ("length", math.nan, math.nan), False),
        (("length", 0.57, 1e-4), ("another measure", 0.57, 1e-4), False),
        (("length", 0.57, 1e-4), ("length", 0.57, 1e-2), False),  # too few replications to tell
        (("closed form", 0.5543615, 0), ("closed form", 0.5543616, 0), True),
        (("closed form", 0.5543615, 0), ("closed form", 0.5544615, 0), False),
        (("blown_up", 0, math.nan), ("blown_up", 3, math.nan), True),
        (("blown_up", 0, math.nan), ("blown_up", 60, math.nan), False),
    ],
)
def test_overflows_missing_rows_closed_forms_and_counts(tmp_path, committed, ours, passes):
    def table(row):
        return [dict(zip(("measure", "value", "mcse"), row, strict=True), replications=1000)]

    reference = reference_of(tmp_path / "paper", table=table(committed))
    assert verify(write(tmp_path, table=table(ours)), reference, QUICK).passed == passes


@pytest.mark.parametrize(
    ("kind", "ours", "verdict", "timed", "passes"),
    [
        ("claim", 1.0, "too noisy", [], True),
        ("claim", 1.0, "differs", [], False),
        ("claim", 1.0, "not checked", [], False),
        ("claim", 2.0, "agrees", [], False),
        ("claim", 2.0, "agrees", ["row"], True),
        ("cell", 1.0, "differs", [], True),
    ],
)
def test_a_claim_must_keep_its_number_and_must_not_be_reversed(tmp_path, kind, ours, verdict, timed, passes):
    row = {"item": "row", "ours": 1.0, "mcse": 0.01, "verdict": "agrees", "kind": kind}
    reference = reference_of(tmp_path / "paper", scorecard=[row])
    run = write(tmp_path, scorecard=[row | {"ours": ours, "verdict": verdict}])
    assert verify(run, reference, QUICK, timed).passed == passes


def test_a_file_that_this_run_did_not_make_does_not_count():
    reference = parse_reference((ROOT / REFERENCE).read_text(encoding="utf-8"))
    found = verify([path for path in COMMITTED if not path.name.startswith("study-")], reference, QUICK)
    lacking = sum(len(rows) for stem, rows in reference.results.items() if stem.startswith("study-"))
    assert (found.passed, len(found.differences)) == (False, lacking)
