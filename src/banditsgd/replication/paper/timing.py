"""Figure B.10: the running time of SGD and of the M-estimator."""

import time
from collections.abc import Callable

import numpy as np
import pandas as pd
import scipy  # loads scipy.stats, which is slow, only when it is used

from banditsgd.method.arithmetic import Array
from banditsgd.method.policies import greedy_probability
from banditsgd.method.schedules import step_size
from banditsgd.replication.pipeline.claims import Claim
from banditsgd.replication.pipeline.entries import FIGURE, Check, Item, Topic
from banditsgd.replication.pipeline.exhibit import Drawing
from banditsgd.replication.pipeline.findings import Finding
from banditsgd.replication.pipeline.settings import Settings
from banditsgd.replication.pipeline.statistics import Measured
from banditsgd.simulation.spec import SimulatedModel
from banditsgd.support.style import legend_above, page_figure, plain_log_ticks, series

SGD, REFIT, RECURSIVE = "SGD", "M-estimator, refitted at each step", "M-estimator, by recursive least squares"
_Update = Callable[[Array, int, int, Array, float], None]


def _sgd(model: SimulatedModel, steps: int) -> _Update:
    """Make the update that takes one SGD step, in place."""

    def update(theta: Array, arm: int, step: int, x: Array, reward: float) -> None:
        theta[arm] -= step_size(step, model.eta, model.alpha, model.meltdown) * (x @ theta[arm] - reward) * x

    return update


def _refit(model: SimulatedModel, steps: int) -> _Update:
    """Make the update that stores the row and solves least squares on all of its arm's rows."""
    contexts, rewards, counts = np.empty((2, steps, model.dimension)), np.empty((2, steps)), [0, 0]

    def update(theta: Array, arm: int, step: int, x: Array, reward: float) -> None:
        contexts[arm, counts[arm]], rewards[arm, counts[arm]] = x, reward
        counts[arm] += 1
        theta[arm] = np.linalg.lstsq(contexts[arm, : counts[arm]], rewards[arm, : counts[arm]])[0]

    return update


def _recursive(model: SimulatedModel, steps: int) -> _Update:
    """Make the update that gives the same least-squares fit by a rank-one change of the inverse."""
    inverse = 1e6 * np.array([np.eye(model.dimension)] * 2)

    def update(theta: Array, arm: int, step: int, x: Array, reward: float) -> None:
        direction = inverse[arm] @ x
        gain = direction / (1 + x @ direction)
        theta[arm] += (reward - x @ theta[arm]) * gain
        inverse[arm] -= np.outer(gain, direction)

    return update


def running_times(
    model: SimulatedModel, gap: float, epsilon: float, times: tuple[int, ...], seed: int
) -> pd.DataFrame:
    """Time each method up to each of `times`, in CPU seconds.

    The last iterate's error is kept too, to show that the work was done.
    """
    random, truth = np.random.default_rng(seed), model.truth(gap)
    contexts = random.standard_normal((times[-1], model.dimension)) + model.mean
    rewards = contexts @ truth.T + model.sigma * random.standard_normal((times[-1], 1))
    uniforms = random.random(times[-1])
    rows = []
    for method, make in {SGD: _sgd, REFIT: _refit, RECURSIVE: _recursive}.items():
        theta, update, start = np.zeros_like(truth), make(model, times[-1]), time.process_time()
        for step, x in enumerate(contexts, 1):
            scores = theta @ x
            arm = int(uniforms[step - 1] >= greedy_probability(float(scores[0] > scores[1]), epsilon, 2))
            update(theta, arm, step, x, rewards[step - 1, arm])
            if step in times:
                rows.append(
                    {
                        "method": method,
                        "t": step,
                        "seconds": time.process_time() - start,
                        "error": np.linalg.norm(theta - truth),
                    }
                )
    return pd.DataFrame(rows)


def running_time(timing: pd.DataFrame) -> Drawing:
    """Draw each method's CPU time against t, on linear and on logarithmic axes."""
    figure = page_figure(2.4)
    plain, logarithmic = figure.subplots(1, 2)
    for axes in (plain, logarithmic):
        for index, (method, rows) in enumerate(timing.groupby("method", sort=False)):
            axes.plot(rows.t / 1000, rows.seconds, label=method, **series(index))
        axes.set(xlabel="t (thousands)", ylabel="CPU time (seconds)")
    plain.set_title("Linear axes")
    logarithmic.set(xscale="log", yscale="log", title="Logarithmic axes")
    plain_log_ticks(logarithmic.xaxis)
    plain_log_ticks(logarithmic.yaxis, (1,))
    legend_above(figure)
    caption = (
        "One run of each method on synthetic data, in the same NumPy loop. Refitting uses all past rows at "
        "every step. Recursive least squares computes the same estimator at a constant cost per step, and so "
        "is the fairer comparison. The times depend on the machine."
    )
    return Drawing(figure, timing, caption)


def _growth(rows: pd.DataFrame) -> Measured:
    """Estimate the power of t by which time grows. The Theil-Sen slope is robust to load on the machine."""
    costs, middles = np.diff(rows.seconds) + 1e-9, rows.t[1:] + rows.t[:-1].to_numpy()
    fit = scipy.stats.theilslopes(np.log(costs), np.log(middles), alpha=0.68)
    return 1 + fit.slope, (fit.high_slope - fit.low_slope) / 2


def judge_growth(timing: pd.DataFrame) -> Finding:
    """Show how fast the time of SGD and of the refitted M-estimator grow with t."""
    sgd, (refit, _) = (_growth(timing[timing.method == method]) for method in (SGD, REFIT))
    words = "refitting an M-estimator at each step takes time of order t², which SGD avoids"
    return Claim("running_time", words, "Section 1, Figure B.10").illustrated(
        "The power of t by which SGD's running time grows",
        sgd,
        f"The refit's is {refit:.2f}. Both follow from how the loops are written. Recursive least squares "
        "gives the same M-estimator in linear time.",
    )


def topic(settings: Settings) -> Topic:
    title = "Running time of SGD and of the M-estimator"
    return Topic(
        "paper/timing",
        "Running time",
        "The paper compares the cost of SGD with that of refitting all the rows at each step.",
        sections="1 and B.4",
        items=(Item("fig-B10", FIGURE, title, running_time, ("timing",), "running-time"),),
        checks=(Check(judge_growth, ("timing",)),),
    )
