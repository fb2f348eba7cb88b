import numpy as np
import pandas as pd
import pytest
from samples import FEATURES, learn, log
from scipy.stats import norm

from banditsgd import Bandit

pytestmark = pytest.mark.filterwarnings("ignore:.*counts do not fit")


@pytest.fixture(scope="module")
def result():
    return learn(Bandit(["a", "b"], FEATURES, weight="ipw"), log()).result()


def test_intervals_and_p_values_follow_from_the_standard_errors(result):
    frame = result.to_frame()
    assert list(frame) == ["arm", "term", "estimate", "se", "lower", "upper", "z", "p"]
    np.testing.assert_allclose(frame.p, 2 * norm.sf(np.abs(frame.estimate / frame.se)))
    np.testing.assert_allclose(result.conf_int(0.8).T, norm.interval(0.8, frame.estimate, frame.se))


def test_a_contrast_adds_the_arms_variances(result):
    a, b = (rows.reset_index() for _, rows in result.to_frame().groupby("arm"))
    contrast = result.contrast("a", "b")
    np.testing.assert_allclose(contrast.estimate, a.estimate - b.estimate)
    np.testing.assert_allclose(contrast.se, np.hypot(a.se, b.se))


def test_a_combination_is_the_intercept_of_a_shifted_feature(result):
    shifted = learn(Bandit(["a", "b"], FEATURES, weight="ipw"), log().assign(age=lambda f: f.age - 40))
    expected = shifted.result().to_frame().iloc[0, 2:].to_dict()
    assert result.combination({("a", "intercept"): 1, ("a", "age"): 40}) == pytest.approx(expected)


def test_the_summary_gives_rows_effective_sizes_and_the_reference_level(result):
    weights = 1 / log().query("arm == 'a'").propensity
    lines = [line.split() for line in result.summary().splitlines()]
    assert ["a", str(len(weights)), f"{weights.sum() ** 2 / (weights**2).sum():.0f}"] in lines
    assert "Rows used: 600" in result.summary()
    assert "Reference level of city: Lima" in result.summary()


def test_without_an_intercept_a_text_feature_keeps_every_level():
    frame = log()
    ours = learn(Bandit(["a", "b"], ["city"], intercept=False), frame).result().to_frame()
    np.testing.assert_allclose(ours.estimate, frame.groupby(["arm", "city"]).reward.mean())


@pytest.mark.parametrize("labels", [(0, 1), (1, 2), ("2", "10"), ("on", "off")])
def test_arms_are_any_labels(result, labels):
    ours = learn(Bandit(labels, FEATURES, weight="ipw"), log(arms=labels)).result().to_frame()
    assert tuple(ours.arm.unique()) == labels
    np.testing.assert_array_equal(ours.estimate, result.to_frame().estimate)


@pytest.mark.parametrize("outcomes", [(-1, 1), (False, True), ("no", "YES"), ("FALSE", "true")])
def test_logistic_rewards_in_each_spelling(outcomes):
    frame = log(loss="logistic")
    spelled = frame.assign(reward=frame.reward.map(dict(enumerate(outcomes))))
    pd.testing.assert_frame_equal(
        *(learn(Bandit(["a", "b"], FEATURES, "logistic"), f).result().to_frame() for f in (frame, spelled))
    )


@pytest.mark.parametrize("suffix", ["png", "pdf", "svg"])
def test_a_plot_takes_labels_as_text_and_repeats_its_bytes(tmp_path, suffix):
    labels = (r"$\bad{$", "_b")
    result = learn(Bandit(labels, FEATURES), log(arms=labels)).result()
    for name in "12":
        figure = result.plot(tmp_path / f"{name}.{suffix}")
    assert len(figure.axes) == 5
    assert (tmp_path / f"1.{suffix}").read_bytes() == (tmp_path / f"2.{suffix}").read_bytes()


def test_many_arms_get_their_own_means_and_one_warning_for_all_the_thin_ones(cli, tmp_path):
    arms = np.repeat(np.arange(300), np.where(np.arange(300) < 220, 20, 3))
    frame = pd.DataFrame({"arm": arms, "reward": np.random.default_rng(0).standard_normal(len(arms))})
    frame.sample(frac=1, random_state=0).to_csv(path := tmp_path / "log.csv")
    outcome = cli("fit", path, "--arm", "arm", "--reward", "reward", "--format", "csv")
    np.testing.assert_allclose(outcome.frame().estimate, frame.groupby("arm").reward.mean())
    assert outcome.frame().se.isna().sum() == 80
    (warning,) = outcome.err.splitlines()
    assert "arm '220' has too few rows for an interval: 3, and 10 are needed" in warning
    assert warning.endswith("'228' and 71 more")
