"""`banditsgd.simulate` as a user sees it: the frames, the text and the plot."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from checkout import ROOT
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from banditsgd import simulate
from banditsgd.simulation.frames import estimates_frame, summary_table
from banditsgd.simulation.interval_methods import METHODS
from banditsgd.simulation.measures import summarise
from banditsgd.simulation.runner import run_study
from banditsgd.simulation.study import describe

SETTINGS = {
    "vary": {
        "theta": {"$two$": np.eye(2), "three": [[1, 0, 0], [0, 1, 0], [0, 0, 1]]},
        "loss": ["linear", "quantile"],
    },
    "intervals": list(METHODS),
    "times": [200, 400],
    "burn_in": 50,
    "replications": 12,
}


@pytest.fixture(scope="module")
def found():
    return simulate(**SETTINGS)


def test_the_summaries_follow_from_the_estimates(found):
    rows, frame = found.estimates, found.to_frame()
    assert " ".join(rows) == "theta loss replication t arm term interval truth estimate lower upper"
    assert " ".join(frame) == "theta loss arm t measure value sd mcse replications"
    rows = rows.assign(
        coverage=(rows.lower <= rows.truth) & (rows.truth <= rows.upper),
        length=(rows.upper - rows.lower) * np.sqrt(rows.t),
        bias=rows.estimate - rows.truth,
    )
    ours, checked = frame.set_index(["theta", "loss", "t", "arm", "measure"]), 0
    ours = dict(zip(ours.index, ours[["value", "mcse"]].to_numpy(), strict=True))
    for (*cell, interval), own in rows.groupby(["theta", "loss", "t", "interval"], observed=True):
        for arm, of_arm in [*own.groupby("arm"), ("all", own)]:
            means = of_arm.groupby("replication")[["coverage", "length", "bias"]].mean()
            names = {what: f"{interval.replace('-', '_')}_{what}" for what in ("coverage", "length")}
            for what, name in (
                names | ({"bias": "bias"} if interval not in ("offline", "one-step") else {})
            ).items():
                assert_allclose(ours[*cell, arm, name], [means[what].mean(), means[what].sem()], atol=1e-9)
            checked += 1
    assert checked == 2 * (3 + 4) * (7 + 4)


def test_chunks_of_any_size_give_the_same_frames(found):
    study, parts = describe(**SETTINGS), [range(1), range(1, 12)]
    chunks = [run_study(study, part) for part in parts]
    assert_frame_equal(pd.DataFrame(summarise(study, iter(chunks))), found.to_frame(), check_exact=True)
    later = found.estimates.query("replication > 0").reset_index(drop=True)
    assert_frame_equal(estimates_frame(study, chunks[1], parts[1]), later, check_exact=True)
    from_csv = pd.read_csv(io.StringIO(found.to_frame().to_csv(index=False)))
    assert_frame_equal(summary_table(study, from_csv), summary_table(study, found.to_frame()))


def test_the_summary_says_what_is_synthetic_left_out_or_approximate(found):
    text = " ".join(found.summary().split())
    assert text.startswith("Synthetic data: 12 replications, seed 0, 95% intervals Engine: general")
    assert "There is no plugin interval for loss=quantile, since" in text
    assert "The oracle's H and S for theta=three are Monte Carlo means" in text
    row = found.to_frame().query("arm == 'all' and measure == 'bootstrap_coverage'").iloc[-1]
    assert f"three quantile 400 bootstrap {row.value:.3f} ({row.mcse:.3f})" in text


def test_the_summary_says_which_engine_ran_each_cell():
    text = simulate(times=[100], replications=2, vary={"use_average": [False, True]}).summary()
    assert "Engine: kernel for use_average=False; general for use_average=True" in text


def test_the_plot_shows_the_frames_coverage_and_keeps_a_label_as_text(found, tmp_path):
    figure = found.plot(tmp_path / "study.svg")
    coverage = figure.axes[0]
    assert coverage.get_yticklabels()[0].get_text() == r"\$two\$, linear"
    wanted = found.to_frame().query("arm == 'all' and t == 400 and measure == 'oracle_coverage'").value
    assert_allclose(np.array(coverage.containers[1].lines[0].get_xdata(), float), wanted)
    assert "synthetic data" in (tmp_path / "study.svg").read_text()


def test_the_plot_puts_a_numeric_setting_on_an_axis():
    vary = {"burn_in": [0, "auto"], "eta": [10, 1, 3]}
    found = simulate(dimension=2, times=[1000], replications=8, engine="general", vary=vary)
    coverage = found.plot().axes[0]
    assert (coverage.get_xlabel(), coverage.get_xscale()) == ("η", "log")
    assert [line.get_label() for line in coverage.containers] == ["no burn-in", "with a burn-in"]
    wanted = found.to_frame().query("arm == 'all' and measure == 'plugin_coverage' and burn_in == 'auto'")
    drawn = np.array(coverage.containers[1].lines[0].get_data(), float).T
    assert_allclose(drawn, wanted.sort_values("eta")[["eta", "value"]].to_numpy(float))


def softmax(state, x):
    odds = np.exp(np.einsum("rap,rp->ra", state.theta, x))
    return odds / odds.sum(axis=1, keepdims=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("policy", ["thompson", "exponential", softmax])
def test_replications_that_overflow_are_counted_and_cover_nothing(policy, tmp_path):
    intervals = ["plugin", "random-scaling", "batch-means", "bootstrap"]
    found = simulate(
        theta=np.eye(3), policy=policy, eta=1e9, times=[400], replications=3, intervals=intervals
    )
    values = found.to_frame().query("arm == 'all'").set_index("measure").value
    assert (values.blown_up, values.plugin_coverage, values.bootstrap_length) == (3, 0, np.inf)
    assert len(found.estimates) == 3 * 9 * 4
    assert "inf" in found.summary()
    found.plot(tmp_path / "diverged.png")


def test_a_policy_that_goes_wrong_later_is_stopped_there():
    def late(state, x):
        return np.full((len(x), 2), 0.5 if state.t < 40 else 0.4)

    with pytest.raises(ValueError, match="at step 41"):
        simulate(policy=late, times=[100], replications=2)


def test_a_setting_without_effect_brings_a_warning():
    with pytest.warns(UserWarning, match="gap has no effect"):
        simulate(theta=np.eye(2), vary={"gap": [0, 1]}, times=[5], replications=1)


def test_more_estimates_than_fit_in_memory_are_refused():
    with pytest.raises(ValueError, match="40,000,000 estimates, above the limit"):
        simulate(replications=10**6)


@pytest.mark.filterwarnings("error")
def test_the_manual_lists_every_setting_and_its_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/studies.md").read_text(encoding="utf-8")
    assert {name for name in (*vars(describe().cells[0]), *METHODS) if f"`{name}`" not in page} == set()
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names := {})
    assert len(names["coverage"]) == 8
    assert set(names["own"].estimates.policy) == {"softmax", "epsilon-greedy"}
