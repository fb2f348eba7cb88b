"""`banditsgd.simulate`, and the `Simulation` that it returns."""

import textwrap
import warnings
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from banditsgd.simulation.cell import KERNEL_POLICIES, Cell, Records
from banditsgd.simulation.frames import estimates_frame, summary_table, table_notes
from banditsgd.simulation.measures import advice, notes, summarise
from banditsgd.simulation.runner import run_study
from banditsgd.simulation.study import Study, cautions, describe, engines, require_few_estimates
from banditsgd.simulation.user_code import UserMethod
from banditsgd.support.files import PathLike
from banditsgd.support.progress import progress_bar
from banditsgd.support.text import counted, printable, to_columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ESTIMATES = 20_000_000  # `simulate` holds them all, at up to 24 bytes each


def _left_out_function(*_: object) -> None:
    """Stand for a user's function in a pickle, which then opens without the user's code."""


def _left_out_method(name: str) -> UserMethod:
    return UserMethod(name, _left_out_function, _left_out_function, _left_out_function)


def _without_functions(cell: Cell) -> Cell:
    own = [name for name, value in vars(cell).items() if callable(value)]
    if type(cell.rule) not in KERNEL_POLICIES:
        own.append("policy")
    method = cell.method if isinstance(cell.method, str) else _left_out_method(cell.method.name)
    return replace(cell, method=method, **dict.fromkeys(own, _left_out_function))  # type: ignore[arg-type]


class Simulation:
    """The result of `simulate`: summaries with Monte Carlo errors, and each replication's estimates.

    Attributes
    ----------
    estimates : pandas.DataFrame
        The varied settings, then `replication`, `t`, `arm`, `term`, `interval`, `truth`, `estimate`,
        `lower` and `upper`.

    Examples
    --------
    >>> found = simulate(theta=[[1, 0], [0, 1]], times=[500], replications=20)
    >>> found.estimates.shape
    (80, 9)
    """

    def __init__(self, study: Study, chunk: list[Records]):
        self._study, self._chunk = study, chunk
        self._frame = pd.DataFrame(summarise(study, [chunk]))

    @cached_property
    def estimates(self) -> pd.DataFrame:
        return estimates_frame(self._study, self._chunk, range(self._study.replications))

    def to_frame(self) -> pd.DataFrame:
        """Give the varied settings, then `arm`, `t`, `measure`, `value`, `sd`, `mcse` and `replications`.

        The arm "all" stands for the arms together. `mcse` is the Monte Carlo standard error of `value`.

        Examples
        --------
        >>> frame = simulate(theta=[[1, 0], [0, 1]], times=[500], replications=20).to_frame()
        >>> frame[frame.arm == "all"].measure.tolist()[2:]
        ['plugin_coverage', 'plugin_length', 'plugin_length_median', 'bias', 'rmse', 'regret']
        """
        return self._frame.copy()

    def summary(self) -> str:
        """Give a table of each interval's coverage and length, and say which engine ran.

        Examples
        --------
        >>> found = simulate(theta=[[1, 0], [0, 1]], times=[500], replications=20)
        >>> print(found.summary().splitlines()[0])
        Synthetic data: 20 replications, seed 0, 95% intervals
        """
        study, table = self._study, summary_table(self._study, self._frame)
        ran = engines(study)
        where = {name: study.where([i for i, engine in enumerate(ran) if engine == name]) for name in ran}
        return "\n".join(
            [
                f"Synthetic data: {counted(study.replications, 'replication')}, seed {study.seed}, "
                f"{study.level * 100:g}% intervals",
                printable(f"Engine: {'; '.join(name + cells for name, cells in where.items())}") + "\n",
                to_columns(list(table), table.to_numpy().tolist(), list(table).index("coverage")) + "\n",
                *(textwrap.fill(printable(note), 100) for note in (*table_notes(study), *notes(study))),
                *advice(study, self._frame.to_dict("records")),
            ]
        )

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Plot each interval's coverage and median length, and return the Matplotlib figure.

        Parameters
        ----------
        path : str or path, optional
            A .png, .pdf or .svg file to save it to.

        Examples
        --------
        >>> figure = simulate(theta=[[1, 0], [0, 1]], times=[500], replications=20).plot("coverage.png")
        >>> len(figure.axes)
        2
        """
        from banditsgd.simulation.plot import plot_study
        from banditsgd.support.style import save_figure

        figure = plot_study(self._study, self._frame)
        if path is not None:
            save_figure(figure, path)
        return figure

    def __getstate__(self) -> dict[str, Any]:
        observers = {name: _left_out_method(name) for name in self._study.observers}
        study = replace(
            self._study, cells=tuple(map(_without_functions, self._study.cells)), observers=observers
        )
        vars(study)["oracle_covariances"] = self._study.oracle_covariances  # they may need those functions
        return {"_study": study, "_chunk": self._chunk, "_frame": self._frame}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_records" in state:  # the first format, whose records are named "CELL.NAME"
            vars(state["_study"]).update(records={"regret": ()}, observers={})
            state["_chunk"] = [{} for _ in state["_study"].cells]
            for key, values in state.pop("_records").items():
                index, _, name = key.partition(".")
                state["_chunk"][int(index)][name] = values
        vars(self).update(state)

    def __repr__(self) -> str:
        return self.summary()


def simulate(**settings: Any) -> Simulation:
    """Measure the coverage and length of confidence intervals on a synthetic contextual bandit.

    The defaults are the paper's linear experiment. A bad setting raises a ValueError before any work.

    Parameters
    ----------
    settings
        The model: `theta` (a row for each arm), or `dimension` and `gap`; `loss` and `tau`; `context_mean`,
        `context_correlation` and `intercept`, or a function `contexts`; `noise` and `sigma`, or `reward`.
        The learner: `method`, `policy`, `epsilon`, `epsilon_decay`, `floor`, `use_average`, `weight`,
        `smoothing`, `eta`, `alpha`, `meltdown`, `burn_in`, and `start_variance` or `start`.
        The study: `intervals`, `contrasts`, `times`, `replications`, `seed`, `level`, `engine`, and `vary`,
        which maps settings of the model or the learner to lists of values, or is a data frame.
        The functions are `contexts(rng, n)`, `noise(rng, x)`, `reward(rng, x, t)`, `policy(state, x)` and
        `weight(propensity)`. A method of your own has `init`, `step` and `estimate`, as
        `banditsgd.method.algorithm` does. `docs/studies.md` describes each setting.

    Examples
    --------
    >>> three_arms = [[1, 0], [0, 1], [-1, -1]]
    >>> grid = {"weight": ["vanilla", "ipw"]}
    >>> found = simulate(theta=three_arms, epsilon=0.3, times=[1000], replications=50, vary=grid)
    >>> found.to_frame().query("arm == 'all' and measure == 'blown_up'")[["weight", "value"]].values.tolist()
    [['vanilla', 0.0], ['ipw', 0.0]]

    References
    ----------
    Chang, Chen, Lai, Li, Liu and Zhang, "Online Statistical Inference for Contextual Bandits via Stochastic
    Gradient Descent", arXiv:2212.14883, Section 5.
    """
    study = describe(**settings)
    require_few_estimates(study, MOST_ESTIMATES)
    for message in cautions(study, settings):
        warnings.warn(message, stacklevel=2)
    with progress_bar(len(study.cells) * study.replications * study.times[-1], " steps") as advance:
        return Simulation(study, run_study(study, range(study.replications), advance))
