"""A log that breaks an interval gets a warning that names the cause, and a sound one gets none."""

import json

import numpy as np
import pytest
from plain_effects import experiment

from banditsgd import Bandit, EpsilonGreedy, Thompson, compare

LATE, CHANCE = np.arange(4000) >= 2000, np.random.default_rng(1).choice([0.3, 0.9], 4000)
RAMP = experiment(share=np.where(LATE, 0.5, 0.1)).assign(y=lambda f: f.y + LATE)
FAULTS = {
    "shares change over time": RAMP.drop(columns="p"),
    "probability of arm 'b' in every row": experiment(share=CHANCE).assign(p=CHANCE),
    "probability of arm 'a' in every row": experiment(share=0.2).assign(p=0.8),
    "never explores": experiment().assign(p=1.0),
    "is 1 in 80 of 4,000 rows": experiment().assign(
        arm=lambda f: f.arm.mask(f.index >= 3920, "b"), p=lambda f: f.p.mask(f.index >= 3920, 1.0)
    ),
    "Rows of arm 'b' may have been lost": experiment().query("arm == 'a' or index % 5 > 0"),
    "An arm's rows may be missing": experiment().assign(p=1 / 3),
}


@pytest.mark.parametrize("command", ["compare", "fit", "replay"])
@pytest.mark.parametrize("cause", FAULTS)
def test_every_command_names_the_cause(cli, command, cause):
    frame = FAULTS[cause]
    arguments = ["--arm", "arm", "--reward", "y", "--format", "json", *["--propensity", "p"] * ("p" in frame)]
    outcome = cli(command, "-", *arguments, stdin=frame.to_csv().encode())
    assert cause in outcome.err
    assert command != "compare" or "fails a check" in json.loads(outcome.out)["conclusion"]


def test_a_ramp_with_its_propensities_shows_no_effect():
    answer = compare(RAMP, "arm", "y", propensity="p")
    assert answer.warnings == []
    assert "no arm differs significantly" in answer.summary()


def test_sound_logs_get_no_warning_however_they_are_sorted_or_rounded():
    for seed in range(15):
        frame = experiment(share=0.1 + seed / 30, seed=seed).assign(y=lambda f: f.y + (f.arm == "b"))
        for rows in (frame, frame.sort_values("arm"), frame.sort_values("y")):
            assert compare(rows, "arm", "y", ["x"]).warnings == []
        assert compare(frame, "arm", "y", propensity="p").warnings == []
    thirds = experiment(9).assign(arm=list("abc") * 3, y=[0, 1] * 4 + [0], p=0.33, n=10**6)
    assert compare(thirds, "arm", "y", propensity="p", count="n").warnings == []


def test_a_warm_start_of_a_few_forced_rows_is_no_fault():
    frame = experiment().assign(p=lambda f: f.p.mask(f.index < 4, 1.0))
    assert compare(frame, "arm", "y", propensity="p").warnings == []


@pytest.mark.filterwarnings("ignore:.*frequency weights")
def test_rates_given_as_counted_rewards_are_doubted_and_a_histogram_gets_a_note():
    days = experiment(28).assign(y=np.random.default_rng(0).binomial(1000, 0.1, 28) / 1000, n=1000)
    answer = compare(days, "arm", "y", count="n")
    assert "mean, rate or total" in answer.warnings[0]
    assert "may be wrong" in answer.to_dict()["conclusion"]
    prices = experiment(6).assign(arm=list("ab") * 3, y=[0, 0, 5, 5, 20, 20], n=[900, 880, 70, 80, 30, 40])
    answer = compare(prices, "arm", "y", count="n")
    assert answer.warnings == []
    assert "mean, rate or total" in answer.summary()


@pytest.mark.filterwarnings("ignore:.*features make the interval")
def test_an_extreme_feature_value_is_named_as_the_cause_of_a_long_interval():
    frame = experiment().assign(x=lambda f: f.x.mask(f.index == f.index[f.arm == "a"][0], 12_345))
    (warning,) = compare(frame, "arm", "y", ["x"]).warnings
    assert "arm 'b'" in warning
    assert "outliers" in warning


@pytest.mark.filterwarnings("ignore:.*letter case")
def test_compare_notices_levels_that_differ_in_letter_case():
    frame = experiment().assign(city=["Oslo", "OSLO", "Lima", "Lima"] * 1000)
    (warning,) = compare(frame, "arm", "y", ["city"]).warnings
    assert "'Oslo' and 'OSLO' differ in letter case" in warning


@pytest.mark.filterwarnings("ignore:.*features are imbalanced", "ignore:.*runs of one arm")
def test_users_rows_and_arms_that_follow_a_feature_are_noticed():
    user = np.arange(4000) // 20
    frame = experiment().assign(user=user, arm=experiment(200).arm.to_numpy()[user])
    assert "cluster=" in compare(frame.drop(columns="user"), "arm", "y").warnings[0]
    assert compare(frame, "arm", "y", cluster="user", propensity="p").warnings == []
    targeted = experiment().assign(arm=lambda f: np.where(f.y > 0, "a", "b"))
    assert "features are imbalanced" in compare(targeted, "arm", "y", ["x"]).warnings[0]


WORLDS = {
    "": lambda x, is_b, time: is_b * (0.2 + x),
    "nearly equal": lambda x, is_b, time: 0.5 * x,
    "correctly specified model": lambda x, is_b, time: is_b * (0.2 + x) + x**2,
    "trend with time": lambda x, is_b, time: is_b * (0.2 + x) + time,
}


@pytest.mark.filterwarnings(
    "ignore:.*correctly specified model",
    "ignore:.*nearly equal",
    "ignore:.*shares change over time",
    "ignore:.*trend with time",
)
@pytest.mark.parametrize("policy", [EpsilonGreedy(0.1), Thompson(0.02)], ids=repr)
@pytest.mark.parametrize("gives_propensities", [True, False])
@pytest.mark.parametrize("cause", WORLDS)
def test_a_fit_of_an_adaptive_log_says_what_breaks_it(cause, gives_propensities, policy):
    random, bandit = np.random.default_rng(0), Bandit(["a", "b"], 1, policy=policy, seed=0)
    for time in np.linspace(0, 1, 25):
        choices = bandit.choose_many(x := random.standard_normal(200))
        rewards = WORLDS[cause](x, choices.arm == "b", time) + random.standard_normal(200)
        bandit.partial_fit(x, choices.arm, rewards, choices.propensity if gives_propensities else None)
    warnings = [warning for warning in bandit.result().warnings if "shares change" not in warning]
    assert (
        any(cause in warning and "Use compare" in warning for warning in warnings) if cause else not warnings
    )


@pytest.mark.filterwarnings("ignore:.*correctly specified model")
@pytest.mark.parametrize(("bend", "noise", "least", "most"), [(0.08, 0, 15, 20), (0, 1, 0, 2)])
def test_a_slight_bend_is_found_and_uneven_noise_is_not_taken_for_one(bend, noise, least, most):
    warned = 0
    for seed in range(20):
        random = np.random.default_rng(seed)
        x = random.standard_normal(10_000)
        is_b = random.random(len(x)) < (chance := np.where(x > 0, 0.95, 0.05))
        y = is_b * x + bend * x**2 + np.abs(x) ** noise * random.standard_normal(len(x))
        warned += bool(
            Bandit(2, 1).partial_fit(x, is_b * 1, y, np.where(is_b, chance, 1 - chance)).result().warnings
        )
    assert least <= warned <= most


def test_a_randomised_log_may_be_curved_and_drift():
    frame = experiment().assign(y=lambda f: f.y + f.x**2 + LATE)
    assert Bandit(["a", "b"], ["x"]).partial_fit(frame, frame.arm, frame.y, frame.p).result().warnings == []
