"""Each setting of the workflow, with its type and its allowed values. config/config.yaml gives the values.

`loading.py` has pydantic check a config against these classes, and makes the schema from them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Generic, Literal, TypeVar

from annotated_types import Ge, Interval, Len, MinLen, Predicate

from banditsgd.replication.variant import Variant

Times = tuple[int, ...]
REFERENCE = "config/reference-run.json"  # the committed run's settings and results
MOST_DIMENSIONS = 100  # the kernel is unrolled over p², so compiling it takes minutes beyond this


def all_different(values: tuple[object, ...]) -> bool:
    return len(set(values)) == len(values)


Distinct = Predicate(all_different)
Count = Annotated[int, Ge(1)]
Positive = Annotated[float, Interval(gt=0, le=1e12)]
NotNegative = Annotated[float, Interval(ge=0, le=1e12)]
Fraction = Annotated[float, Interval(gt=0, lt=1)]
ExplorationRate = Annotated[float, Interval(gt=0, le=1)]
ProbabilityFloor = Annotated[float, Interval(gt=0, le=0.5)]
Text = Annotated[str, MinLen(1)]
ColumnNames = Annotated[tuple[Text, ...], Distinct]
Counts = Annotated[tuple[Count, ...], MinLen(1), Distinct]
ScaleName = Literal["smoke", "quick", "paper"]
# The keys of a scale's `replications`.
Replicated = Literal[
    "linear",
    "quantile",
    "sweep",
    "bahadur",
    "theory",
    "slopes",
    "remainder",
    "recovery",
    "held_out",
    "live",
    "live_clicks",
    "live_starved",
]


class _Section:
    """A mapping in the config. A key that it does not declare is refused."""

    __pydantic_config__ = {"extra": "forbid"}  # noqa: RUF012


@dataclass(frozen=True)
class EvenSteps(_Section):
    every: Count
    until: Count


One = TypeVar("One")
Several = TypeVar("Several")
Even = TypeVar("Even")


@dataclass(frozen=True)
class Steps(_Section, Generic[One, Several, Even]):
    """The steps at which results are kept: one step, a list of them, or evenly spaced ones."""

    linear_tables: Several
    transition: Annotated[Several, MinLen(2)]
    grid: Even
    quantile_early: One
    quantile_tables: Several
    remainder_fit: Annotated[Several, MinLen(2)]
    remainder_early: Several
    timing: Even


@dataclass(frozen=True)
class HeatmapGaps(_Section):
    near: Annotated[tuple[Positive, ...], MinLen(2), Distinct]
    far: Annotated[tuple[Positive, ...], MinLen(2), Distinct]


@dataclass(frozen=True)
class Targets(_Section):
    """What the intervals with a burn-in should reach. Lengths are multiples of the oracle's."""

    coverage: tuple[Fraction, Fraction]
    plugin_length: Positive
    random_scaling_length: Positive


@dataclass(frozen=True)
class Extras(_Section):
    burn_in: Annotated[int, Ge(0)] | Literal["auto"]
    thompson_floor: ProbabilityFloor
    epsilon_decay: Positive
    epsilons: Annotated[tuple[ExplorationRate, ...], MinLen(2), Distinct]
    targets: Targets


@dataclass(frozen=True)
class Scale(_Section):
    shrink: Count
    replications: dict[Replicated, Annotated[int, Ge(2)]]
    study_share: Positive  # of each declared study's replications


@dataclass(frozen=True)
class StandIn(_Section):
    """The synthetic file that takes the place of the Yahoo log."""

    lines: Count
    pool: Annotated[int, Ge(2)]
    concentration: Positive


@dataclass(frozen=True)
class YahooAnalysis(_Section):
    articles: Annotated[tuple[Count, ...], Len(2, 2), Distinct]
    features: Annotated[tuple[Annotated[int, Interval(ge=2, le=6)], ...], Len(4, 4), Distinct]
    eta: Positive
    epsilons: dict[Literal["B5", "B6"], ExplorationRate]  # by table
    stand_in: StandIn


@dataclass(frozen=True)
class LogEntry(_Section):
    """A randomised log to replay. A setting that is left out takes the commands' default."""

    path: Text
    arm: Text
    reward: Text
    features: ColumnNames
    categorical: ColumnNames = ()
    propensity: Text | None = None
    loss: Literal["linear", "logistic", "quantile"] | None = None
    tau: Fraction | None = None
    epsilon: ExplorationRate | None = None
    eta: Positive | None = None
    credit: str = ""
    package: Text | None = None  # the installed package that `path` lies inside


@dataclass(frozen=True)
class Explained(_Section):
    """A known disagreement. It covers a matching row only while that row keeps within its bounds."""

    item: Text
    why: Text
    between: tuple[float, float] | None = None  # where our value lies, give or take its Monte Carlo error
    within: NotNegative | None = None  # its distance from the published value, as a share of that, likewise
    agrees_at: Count | None = None  # the t at which our run agrees with the published cell


@dataclass(frozen=True)
class ScorecardRule(_Section):
    published_replications: Count
    standard_errors: Positive
    close_coverage: Fraction
    explained: tuple[Explained, ...]


@dataclass(frozen=True)
class Config(_Section):
    """The workflow's config, as it is written."""

    scale: ScaleName
    seed: Annotated[int, Ge(0)]
    yahoo: str | None
    chunk_size: Count
    precision: Literal["single", "double"]
    level: Fraction

    dimension: Annotated[int, Interval(ge=1, le=MOST_DIMENSIONS)]
    context_mean: float | tuple[float, ...]
    sigma: Positive
    tau: Fraction
    gap: Positive

    eta: Positive
    alpha: Annotated[float, Interval(gt=0.5, lt=1)]
    meltdown: Count
    start_variance: NotNegative
    epsilon: ExplorationRate
    exponential_floor: ProbabilityFloor
    eigenvalue_floor: Positive

    times: Steps[Count, Counts, EvenSteps]
    heatmap_gaps: HeatmapGaps
    extras: Extras
    scales: dict[ScaleName, Scale]
    yahoo_analysis: YahooAnalysis
    logs: dict[str, LogEntry]
    studies: dict[str, dict[str, Any] | None]  # `banditsgd.simulate` checks these. None leaves a study out
    scorecard: ScorecardRule


@dataclass(frozen=True)
class Settings(Config):
    """The config at one scale. Its `yahoo` and its logs' paths name files that exist."""

    steps: Steps[Times, Times, Times]  # `times`, each listed in order and divided by the scale's `shrink`
    config: Mapping[str, object] = field(compare=False)  # for the run's record, with paths cut to file names
    variant: Variant
    own_studies: Mapping[str, Any] = field(compare=False)  # as config.yaml has them, before any changes

    @property
    def show_published(self) -> bool:
        """Whether the paper's numbers belong beside this run's."""
        return self.variant.is_the_papers_experiment

    @property
    def is_judged(self) -> bool:
        """Whether the run is the paper's experiment, at its horizons."""
        return self.show_published and self.shrink == 1 and self.scale != "smoke"

    @property
    def figures(self) -> str:
        return f"figures/{self.scale}"

    @property
    def results(self) -> str:
        return f"results/{self.scale}"

    @property
    def shared(self) -> str:
        """The folder of the results that serve every scale with the same horizons."""
        return "results/full" if self.shrink == 1 else f"results/shrunk-{self.shrink}"

    @property
    def shrink(self) -> int:
        return self.scales[self.scale].shrink

    @property
    def replications(self) -> dict[Replicated, int]:
        return self.scales[self.scale].replications

    @property
    def burn_in(self) -> int | str:
        """The burn-in of our own intervals, shrunk like every other number of steps at this scale."""
        burn_in = self.extras.burn_in
        return burn_in if burn_in == "auto" else burn_in // self.shrink
