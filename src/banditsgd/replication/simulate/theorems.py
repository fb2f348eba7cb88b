"""The experiments of `extra-theory`: one for each kind of theorem."""

from banditsgd.method.policies import (
    EpsilonGreedy,
    Exponential,
    HodgesThompson,
    Thompson,
    VanishingEpsilonGreedy,
)
from banditsgd.method.schedules import ALPHA
from banditsgd.method.weights import WEIGHTS
from banditsgd.replication.settings import Settings, Times
from banditsgd.replication.simulate.experiments import Grid, both_models, experiment
from banditsgd.simulation.study import Study

# At the paper's ε, g(γ) is flat to 1% for γ > 0, less than a finite t moves it. Here its minimum shows.
WIDE_EPSILON = 0.2
POWERS = (-1.0, -0.75, -0.5, -0.25, 0.0, 0.25, 0.5, 0.75, 1.0)
SMOOTHED_POWERS, SMOOTHING = (-1.0, 2.0), 0.2  # φ(p) = (0.8·2p + 0.2)^γ
GAPS = (0.02, 0.05, 0.1, 0.5, 2.0)
ALPHAS = (0.6, 0.7, ALPHA, 0.9)
# The bounds with and without adaptivity differ only for 2/3 < α < 0.8. The paper's own α is tried too.
CONTROLLED_ALPHAS, UNIFORM = (0.7, ALPHA), EpsilonGreedy(1.0)
# R₁'s slowest part comes from choosing another arm than θ* would, which is commoner at a narrow gap.
NARROW_GAP = 0.5
UNCENTRED = f"feature mean 1, ε = {WIDE_EPSILON:g}"  # names the cases of `uncentred_ties`


def _exponential(settings: Settings) -> Exponential:
    return Exponential(settings.exponential_floor)


def _doublings(settings: Settings, count: int) -> Times:
    """List `count` times, each twice the one before, that end at 3.2 times the tables' horizon."""
    horizon = settings.steps.linear_tables[-1]
    return tuple(sorted({max(horizon * 16 // 5 >> halvings, 2) for halvings in range(count)}))


def weights(settings: Settings) -> Study:
    """Describe the test of Corollary 4.6: many weights on the same draws.

    Under ε-greedy p has two values, so every φ acts as some power. The exponential policy tests more.
    """
    wide, softmax = {"epsilon": WIDE_EPSILON}, {"policy": _exponential(settings)}
    smoothed = {"weight": list(SMOOTHED_POWERS), "smoothing": SMOOTHING}
    grids: list[Grid] = [{"weight": list(POWERS[::2])}] if settings.epsilon != WIDE_EPSILON else []
    grids += [
        {**wide, "weight": list(POWERS)},
        {**softmax, "weight": 0.0},
        wide | smoothed,
        softmax | smoothed,
    ]
    horizon = settings.steps.linear_tables[-1]
    return experiment(settings, grids, times=(max(horizon // 8, 1), horizon))


def gaps(settings: Settings) -> Study:
    """Describe the test of uniformity: both policies over a range of gaps.

    It uses sqrt-IPW, as Figure I.1 does. Vanilla's limit is the same at every gap, and could show nothing.
    """
    grid: Grid = {"weight": "sqrt-ipw", "gap": list(GAPS)}
    grids = [grid, {**grid, "policy": _exponential(settings)}]
    return experiment(settings, grids, times=_doublings(settings, 6))


def slopes(settings: Settings) -> Study:
    """Describe the tests of the remainder's rate, with ε = 1 as the control that does not adapt.

    They start at θ*, since a start's fast-falling term would flatter a bound. With μ = 0, R₁ is exact.
    """
    changes: list[Grid] = [
        {"alpha": list(ALPHAS)},
        {"alpha": list(CONTROLLED_ALPHAS), "policy": UNIFORM},
        {"gap": NARROW_GAP},
        {"policy": _exponential(settings), "gap": [settings.gap, 0.0]},
    ]
    grids = [{"context_mean": 0, "start_variance": 0.0, "alpha": ALPHA, **change} for change in changes]
    return experiment(settings, grids, times=_doublings(settings, 5), records={"leading_mean": ()})


def other_policies(settings: Settings) -> Study:
    """Describe the tests of each further policy for which the paper claims a limit, or denies one."""
    extras, every, bounded = settings.extras, list(WEIGHTS), ["vanilla", "sqrt-ipw"]
    grids: list[Grid] = [
        {"policy": ["epsilon-greedy", "modified-epsilon-greedy"], "gap": 0.0, "weight": bounded},
        {"epsilon_decay": extras.epsilon_decay, "weight": every},
        {"policy": VanishingEpsilonGreedy(), "weight": bounded},  # IPW's variance has no bound: Remark 4.5
        {"policy": Thompson(extras.thompson_floor), "weight": every},
        {"policy": HodgesThompson(extras.thompson_floor), "gap": 0.0, "weight": every},
    ]
    return experiment(
        settings, grids, settings.steps.linear_tables[-1:], ["plugin"], burn_in=settings.burn_in
    )


def uncentred_ties(settings: Settings) -> Study:
    """Describe both ε-greedy policies on features with mean 1, where H depends on which arm leads.

    At the paper's ε such features cost unequal arms their coverage, as `extra-uncentred` shows. The wide ε
    removes that, and the unequal arms are the control that shows it removed.
    """
    policies = ["epsilon-greedy", "modified-epsilon-greedy"]
    grid = {"policy": policies, "gap": [0.0, settings.gap], "epsilon": WIDE_EPSILON, "context_mean": 1.0}
    return experiment(
        settings, [grid], settings.steps.linear_tables[-1:], ["plugin"], burn_in=settings.burn_in
    )


def quantile_exponential(settings: Settings) -> Study:
    grid = both_models(settings, "exponential", loss="quantile", policy=_exponential(settings))
    return experiment(settings, [grid], settings.steps.quantile_tables[:1], burn_in=settings.burn_in)
