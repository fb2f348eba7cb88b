"""One-step, Newton, a user's own method, reward functions and contrasts, against independent versions."""

import pickle
import runpy
from types import SimpleNamespace

import numpy as np
import pytest
import statsmodels.api as sm
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from banditsgd import simulate
from banditsgd.method import algorithm
from banditsgd.simulation.runner import run_study
from banditsgd.simulation.study import cautions, describe

THETA = np.array([[0.2, 0.5, -0.3], [0.2, -0.3, 0.5]])
SMALL = {"theta": THETA, "epsilon": 0.3, "times": [250, 630], "replications": 6}
ENDS = ["estimate", "lower", "upper"]
EFFECT = {"effect": [[0, 1, 0], [0, -1, 0]]}


def copy_of_the_algorithm(**changes):
    names = runpy.run_path(algorithm.__file__)
    return SimpleNamespace(
        **{one: names[one] for one in ("init", "step", "estimate")} | {"name": "copy"} | changes
    )


class Recorder:
    """Keeps the rows that it is shown. Each has x, the arm, the reward and the propensity."""

    def init(self, theta_0):
        self.rows = []
        return theta_0

    def step(self, state, *row):
        self.rows.append([part.copy() for part in row])
        return state

    def estimate(self, state):
        return state, np.ones((*state.shape, state.shape[-1]))

    def of(self, replication, arm, first=0):
        x, arms, reward, propensity = (
            np.array(part)[first:, replication] for part in zip(*self.rows, strict=True)
        )
        return x[arms == arm], reward[arms == arm], propensity[arms == arm]


def ends(found, interval, **chosen):
    rows = found.estimates[found.estimates.interval == interval]
    for column, value in chosen.items():
        rows = rows[rows[column] == value]
    return rows[ENDS].to_numpy()


def value(found, measure, arm="all"):
    frame = found.to_frame()
    return frame[(frame.arm == arm) & (frame.measure == measure)].value.to_numpy()


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"weight": "ipw", "burn_in": 120},
        {"use_average": True, "eta": 100},
        {"reward": lambda rng, x, t: x @ THETA.T + x[:, :1] ** 2 + rng.normal(size=(len(x), 2))},
    ],
)
def test_for_the_linear_loss_one_step_is_least_squares_with_the_plug_ins_length(settings):
    found = simulate(**SMALL, **settings, intervals=["plugin", "one-step", "offline"])
    plugin, one_step, offline = (ends(found, name) for name in ("plugin", "one-step", "offline"))
    assert_allclose(one_step[:, 0], offline[:, 0], atol=1e-11)
    assert_allclose(one_step[:, 2] - one_step[:, 1], plugin[:, 2] - plugin[:, 1], rtol=1e-7)


@pytest.mark.parametrize(("weight", "gamma"), [("vanilla", 0), ("ipw", -1)])
def test_logistic_newton_and_one_step_are_near_statsmodels_fit_of_the_same_rows(weight, gamma):
    for method, name in (("newton", "plugin"), ("sgd", "one-step")):
        found = simulate(
            **SMALL | {"times": [8000], "replications": 3},
            loss="logistic",
            intercept=True,
            weight=weight,
            burn_in=1000,
            vary={"method": [method]},
            intervals=[name, rows := Recorder()],
        )
        for replication, arm in np.ndindex(3, 2):
            x, y, propensity = rows.of(replication, arm, 1000)
            fit = sm.GLM(y, x, sm.families.Binomial(), var_weights=propensity**gamma).fit(cov_type="HC0")
            estimate, lower, upper = ends(found, name, replication=replication, arm=arm).T
            assert np.abs((estimate - fit.params) / fit.bse).max() < 0.5
            assert_allclose((upper - lower) / 3.92, fit.bse, rtol=0.1)


def test_newtons_policy_acts_on_ridge_regression_and_its_rows_do_not_depend_on_the_times():
    seen = {}

    def policy(state, x):
        seen[state.t] = state.theta.copy()
        return np.full((len(x), 2), 0.5)

    study = describe(**SMALL, method="newton", policy=policy, start=THETA + 1, intervals=[rows := Recorder()])
    run_study(study, range(6))
    del rows.rows[600:]
    x, y, _ = rows.of(2, 1)
    assert_allclose(seen[624][2, 1], np.linalg.solve(x.T @ x + np.eye(3) / 10, x.T @ y + (THETA[1] + 1) / 10))
    both, last = (
        simulate(**SMALL | {"times": t}, method="newton", loss="logistic") for t in ([333, 630], [630])
    )
    assert_allclose(ends(both, "plugin", t=630), ends(last, "plugin"))


def test_the_repairs_cover_where_the_plug_in_does_not_and_the_summary_says_so():
    settings = {"theta": THETA, "context_mean": 1, "times": [3000], "replications": 200, "burn_in": "auto"}
    paper = simulate(**settings, eta=1)
    assert value(paper, "plugin_coverage") < 0.7
    assert paper.summary().splitlines()[-1].startswith('The plug-in undercovers. Try intervals=["one-step"]')
    repaired = simulate(
        **settings, eta=1, intervals=["plugin", "one-step"], vary={"method": ["sgd", "newton"]}
    )
    assert value(repaired, "one_step_coverage")[0] > 0.93  # Ŝ holds SGD's errors, so it may cover more
    assert value(repaired, "plugin_coverage")[1] == pytest.approx(0.95, abs=0.025)
    assert "undercovers" not in repaired.summary()


@pytest.mark.parametrize("policy", ["modified-epsilon-greedy", "exponential", "thompson"])
def test_a_copy_of_the_algorithm_gives_the_built_in_numbers_as_learner_and_as_interval(policy):
    copy, settings = copy_of_the_algorithm(), {name: SMALL[name] for name in SMALL.keys() - {"epsilon"}}
    found = simulate(**settings, policy=policy, intervals=["plugin", copy], vary={"method": ["sgd", copy]})
    built_in = ends(found, "plugin")
    for method in ("sgd", "copy"):
        assert_allclose(ends(found, "copy", method=method), built_in, rtol=1e-7, atol=1e-10)
    assert_allclose(*value(found, "regret").reshape(2, -1))
    assert pickle.loads(pickle.dumps(found)).summary() == found.summary()


def test_a_module_is_a_method_and_each_method_has_its_own_style():
    others = [copy_of_the_algorithm(name=f"${number}") for number in range(3)]
    found = simulate(
        **SMALL, intervals=["plugin", "offline", "one-step", *others], vary={"method": ["sgd", algorithm]}
    )
    assert len(value(found, "algorithm_coverage")) == 2
    handles = found.plot().legends[0].legend_handles[:7]
    assert (
        len({to_hex(one.get_color()) for one in handles}) == len({one.get_marker() for one in handles}) == 7
    )


def nan_theta(state, *row):
    return algorithm.step(state, *row)._replace(theta=state.theta * np.nan)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": copy_of_the_algorithm(step=None)}, "copy has no step"),
        ({"method": copy_of_the_algorithm(step=lambda *_: None)}, "`step` of the method 'copy' must return"),
        (
            {"method": copy_of_the_algorithm(step=nan_theta)},
            "at step 1, `state.theta` of the method 'copy' is NaN",
        ),
        ({"method": Recorder()}, "`state.theta` of the method 'Recorder'"),
        ({"intervals": [copy_of_the_algorithm(estimate=lambda s: s.theta)]}, "must return a pair"),
        (
            {"intervals": [copy_of_the_algorithm(estimate=lambda s: (s.theta, s.theta))]},
            "covariance the shape",
        ),
        ({"intervals": [copy_of_the_algorithm(estimate=lambda s: 1 / 0)]}, "raised ZeroDivisionError"),
        (
            {"intervals": [copy_of_the_algorithm(estimate=lambda s: (s.theta, s.gram_sum * np.nan))]},
            "gives NaN",
        ),
        ({"intervals": [copy_of_the_algorithm(name="one_step")]}, "two methods are named 'one_step'"),
        ({"intervals": [Recorder(), Recorder()]}, "two methods are named 'Recorder'"),
        ({"method": "newton", "loss": "quantile"}, "newton needs a second derivative"),
        ({"method": "newton", "intervals": ["bootstrap"]}, "needs the iterates of the paper's SGD"),
        ({"reward": lambda rng, x, t: x[:, 0]}, "the reward function must return the shape"),
        ({"reward": lambda rng, x, t: x[:, :2], "loss": "logistic"}, "values between 0 and 1"),
        ({"contrasts": {"c": [[1, 0]]}}, "must have the shape of theta"),
        ({"contrasts": {"all": THETA}}, "needs another name"),
        ({"contrasts": EFFECT, "intervals": ["random-scaling"]}, "contrasts need a covariance"),
        ({"method": Recorder}, r"Give an instance of it, as in Recorder\(\)"),
        ({"method": "mine.py"}, "import it and pass the module"),
        ({"reward": lambda rng, x: x}, r"Its form is \(rng, x, t\)"),
        ({"engine": "kernel"}, "unknown engine"),
    ],
)
def test_a_fault_is_named_before_any_work(settings, message):
    with pytest.raises(ValueError, match=message):
        describe(**SMALL, **settings)


def test_a_method_may_wait_for_rows_or_diverge():
    def late(state):
        return algorithm.estimate(state) if state.t > 200 else (state.theta * np.nan, state.gram_sum)

    assert np.isfinite(
        ends(simulate(**SMALL, intervals=[copy_of_the_algorithm(estimate=late)]), "copy")
    ).all()
    wild = copy_of_the_algorithm(step=lambda *row: algorithm.step(*row, eta=1e9))
    found = simulate(**SMALL, method=wild)
    assert (value(found, "blown_up") == 6).all()
    assert (value(found, "copy_coverage") == 0).all()


def test_a_reward_function_gets_each_step_and_can_restate_the_default():
    def usual(rng, x, t):
        return x @ THETA.T + 0.1 * rng.standard_normal((len(x), 1))

    assert_frame_equal(simulate(**SMALL, reward=usual).to_frame(), simulate(**SMALL).to_frame(), rtol=1e-7)
    study = describe(**SMALL, reward=lambda rng, x, t: np.outer(t, [1, -1]), intervals=[rows := Recorder()])
    run_study(study, range(6))
    assert [abs(row[2][0]) for row in rows.rows] == list(range(1, 631))


@pytest.mark.parametrize("model", [{"theta": THETA}, {"dimension": 3, "gap": 0.02}])
def test_contrasts_follow_from_the_coefficients_on_either_engine(model):
    found = simulate(**model, times=[2000], replications=50, intervals=["plugin", "oracle"], contrasts=EFFECT)
    truth = found.estimates.query("term == 1").groupby("arm").truth.first().diff().iloc[-1] * -1
    for name in ("plugin", "oracle"):
        (first, *_), (second, *_) = arms = [ends(found, name, term=1, arm=arm).T for arm in (0, 1)]
        half_width = np.hypot(*((upper - lower) / 2 for _, lower, upper in arms))
        error = first - second - truth
        assert value(found, f"{name}_coverage", "effect") == pytest.approx((abs(error) <= half_width).mean())
        assert value(found, f"{name}_power", "effect") == pytest.approx(
            (abs(error + truth) > half_width).mean()
        )
        assert value(found, f"{name}_length", "effect") == pytest.approx(2 * 2000**0.5 * half_width.mean())
    assert value(found, "rmse", "effect") == pytest.approx((error**2).mean() ** 0.5)
    assert " effect " in found.summary()


def test_a_contrast_uses_the_covariance_within_an_arm():
    c = np.array([[1, 1, 1], [0, 0, 0]])
    found = simulate(
        **SMALL | {"times": [630]},
        context_mean=1,
        contrasts={"sum": c},
        intervals=["offline", rows := Recorder()],
    )
    errors = [
        sm.OLS(y, x).fit(cov_type="HC0").t_test(c[0]).sd for x, y, _ in (rows.of(r, 0) for r in range(6))
    ]
    assert value(found, "offline_length", "sum") == pytest.approx(
        2 * stats.norm.ppf(0.975) * 630**0.5 * np.mean(errors)
    )
    squares = (found.estimates.query("interval == 'offline'").eval("estimate - truth") ** 2).mean()
    assert value(found, "rmse") > squares**0.5  # SGD's own estimate, which is the worse


def test_one_engine_pairs_a_policy_given_by_name_with_the_same_as_a_function():
    def greedy(state, x):
        first = algorithm.epsilon_greedy(state, x, 0.02)
        return np.column_stack([first, 1 - first])

    settings = {
        "dimension": 3,
        "times": [300],
        "replications": 4,
        "vary": {"policy": ["epsilon-greedy", greedy]},
    }
    assert "For a paired comparison" in " ".join(simulate(**settings).summary().split())
    paired = simulate(**settings, engine="general")
    assert_allclose(ends(paired, "plugin", policy="greedy"), ends(paired, "plugin", policy="epsilon-greedy"))
    assert "paired" not in paired.summary()


def test_the_command_runs_newton(cli):
    options = ("--dimension", 2, "--steps", 600, "--replications", 5, "--burn-in", 100, "--format", "csv")
    printed = cli("simulate", "--method", "newton", *options).frame()
    found = simulate(dimension=2, times=[300, 600], replications=5, burn_in=100, method="newton")
    assert_allclose(
        printed.query("arm == '0' and measure == 'plugin_length'").value, value(found, "plugin_length", 0)
    )
    assert (
        "--eta has no effect on the method newton"
        in cli("simulate", "--method", "newton", "--eta", 1, *options).err
    )


def test_a_setting_that_reaches_only_one_of_the_methods_is_warned_of():
    settings = SMALL | {"weight": "ipw", "vary": {"method": ["sgd", "newton", algorithm], "eta": [1, 2]}}
    assert cautions(describe(**settings), settings) == [
        "weight has no effect on the method 'algorithm'",
        "eta has no effect on the method 'newton'",
        "eta has no effect on the method 'algorithm'",
    ]
