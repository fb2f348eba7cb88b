import pytest

import banditsgd


def values(outcome):
    frame = outcome.frame()
    assert list(frame) == ["arm", "t", "measure", "value", "sd", "mcse", "replications"]
    return frame[frame.t == frame.t.max()].groupby("measure").value.mean()


def test_the_defaults_are_the_papers_first_experiment(cli):
    found = values(cli("simulate", "--replications", 200, "--format", "csv"))
    table_b1 = {"plugin_coverage": 0.93, "plugin_length": 0.563, "oracle_length": 0.554}
    assert found[list(table_b1)].to_dict() == pytest.approx(table_b1, abs=0.02)


def test_a_burn_in_restores_the_coverage_of_ipw(cli):
    arguments = ["simulate", "--weight", "ipw", "--replications", 300, "--format", "csv"]
    assert values(cli(*arguments)).plugin_coverage < 0.9
    assert 0.93 < values(cli(*arguments, "--burn-in", "auto")).plugin_coverage < 0.96


def test_random_scaling_covers_quantiles(cli):
    arguments = ["--loss", "quantile", "--burn-in", "auto", "--steps", 1_000_000, "--replications", 300]
    found = values(cli("simulate", *arguments, "--format", "csv"))
    assert 0.93 < found.random_scaling_coverage < 0.965
    assert 1.1 < found.random_scaling_length / found.oracle_length < 1.5


def test_the_table_says_that_it_is_synthetic_and_counts_what_diverged(cli):
    outcome = cli("simulate", "--eta", 1000, "--steps", 500, "--replications", 5)
    assert outcome.out.startswith("Synthetic data: 5 replications")
    assert "5 of 5 replications diverged" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--epsilon", 0], "epsilon must be"),
        (["--steps", 0], "steps must be"),
        (["--replications", -1], "replications must be"),
        (["--replications", 10**10], "--replications is above the limit of 1,000,000"),
        (["--steps", 10**30], "--steps is above the limit of 1,000,000,000"),
        (["--steps", 10**9, "--replications", 10**6], "times --steps is above the limit"),
        (["--gap", "nan"], "gap must be"),
        (["--policy", "thomson"], "Did you mean 'thompson'?"),
        (["--burn-in", 200_000], "leaves nothing"),
        (["--burn-in", "some"], "burn-in"),
        (["--steps", 10, "--times", 10], "give --steps or --times, not both"),
        (["--times", "10,many"], "each of times must be"),
        (["--loss", "quantile", "--intervals", "offline"], "there is no offline interval"),
    ],
)
def test_impossible_settings(cli, arguments, message):
    assert message in cli("simulate", *arguments).refusal()


def test_the_flags_give_the_numbers_of_the_function(cli):
    settings = {"dimension": 3, "context_mean": 0.2, "context_correlation": 0.4, "noise": "student-t"}
    settings |= {"sigma": 0.5, "alpha": 0.7, "meltdown": 20, "start_variance": 0.3, "replications": 5}
    flags = [part for name, value in settings.items() for part in ("--" + name.replace("_", "-"), value)]
    others = ["--intercept", "--use-average", "--times", "50,200", "--intervals", "bootstrap,offline"]
    printed = cli("simulate", *flags, *others, "--format", "csv").frame()
    frame = banditsgd.simulate(
        **settings, intercept=True, use_average=True, times=[50, 200], intervals=["bootstrap", "offline"]
    ).to_frame()
    frame = frame.query("arm != 'all' and measure not in ('bias', 'rmse')")
    assert printed.measure.tolist() == frame.measure.tolist()
    assert printed.value.tolist() == pytest.approx(frame.value.tolist())


def test_the_logistic_loss_runs_on_the_general_engine_and_has_no_sigma(cli):
    outcome = cli("simulate", "--loss", "logistic", "--sigma", 2, "--steps", 100, "--replications", 2)
    assert "Engine: general" in outcome.out
    assert "--sigma has no effect on the loss logistic" in outcome.err


def test_an_oracle_that_does_not_exist_keeps_its_empty_rows(cli):
    arguments = ["--policy", "epsilon-greedy", "--gap", 0, "--steps", 100, "--replications", 2]
    frame = cli("simulate", *arguments, "--format", "csv").frame()
    assert frame[frame.measure.str.startswith("oracle")].value.isna().tolist() == [True] * 8
    assert "There is no oracle interval" in cli("simulate", *arguments).out
