"""Replay a log with the paper's method, and fit the rows that it kept offline and by the method "auto"."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd

from banditsgd.data.readers.log import open_log
from banditsgd.data.readers.options import ReadOptions
from banditsgd.data.readers.r6a import LineCounts, read_r6a, timestamp_notice
from banditsgd.data.rows import CheckedRows, Roles, Rows, rows_from_arrays
from banditsgd.estimators.learner import Diverged
from banditsgd.estimators.newton.arm import CAPACITY
from banditsgd.learning.fit_settings import FitSettings
from banditsgd.learning.log_run import count_arms
from banditsgd.learning.reward_model import RewardModel
from banditsgd.method.policies import EpsilonGreedy
from banditsgd.method.weights import WEIGHTS
from banditsgd.online.bandit_state import BanditState
from banditsgd.online.replay import replay
from banditsgd.online.result import Result
from banditsgd.replication.settings import LogEntry


@dataclass(frozen=True)
class Clicks:
    """The lines of a click log that show one of the two articles: `arm`, `click` and the user's features."""

    rows: pd.DataFrame
    lines: str  # a sentence on how many were read, and how many could not be
    dates: str = ""  # a sentence if the timestamps are not those of the paper's day


@dataclass(frozen=True)
class Replayed:
    """A row for each weight, method, arm and term, with the columns of `fit`."""

    rows: pd.DataFrame
    epsilon: float
    eta: float
    loss: str
    level: float
    notes: tuple[str, ...]
    rows_kept: dict[str, int]  # by weight
    rows_replayed: int
    references: dict[str, str]  # each text feature's reference level
    origin: str = ""
    synthetic: bool = False
    why_not_judged: str = ""  # a sentence, if the click log is not the paper's


def _analyse(
    batches: Callable[[], Iterable[Rows]], settings: FitSettings, epsilon: float, seed: int, level: float
) -> Replayed:
    """Replay ε-greedy with each weight under the paper's SGD, and fit the kept rows in two other ways.

    `batches` reads the log afresh at each call. Where SGD diverges, the method "auto" chooses the rows.
    """
    found, records, notes, outcomes = count_arms(batches()), [], [], {}
    warned: dict[str, list[str]] = {}  # the fits that gave each warning, so that it is said once
    for weight in WEIGHTS:
        weighted, arms, kept = replace(settings, weight=weight), list(found.counts), list[CheckedRows]()
        models = {"sgd": (chooser := RewardModel(replace(weighted, method="sgd"), arms))}
        try:
            outcomes[weight] = replay(
                BanditState(chooser, EpsilonGreedy(epsilon), seed), batches(), found, kept.append
            )
        except Diverged as error:
            notes.append(f"{weight}, sgd: diverged at {error.place}, so the method auto chose the rows")
            models, kept, chooser = {}, [], RewardModel(weighted, arms)
            outcomes[weight] = replay(
                BanditState(chooser, EpsilonGreedy(epsilon), seed), batches(), found, kept.append
            )
        faults = chooser.log_faults or []
        for method, capacity in (("auto", CAPACITY), ("offline", outcomes[weight].kept + 1)):
            models[method] = RewardModel(weighted, arms, capacity=capacity)
            models[method].log_faults = faults
            for rows in kept:
                models[method].learn(rows)
        for method, model in models.items():
            facts = Result(model, level).to_dict()
            records += [{"weight": weight, "method": method, **record} for record in facts["coefficients"]]
            for warning in facts["warnings"]:
                if warning not in faults:
                    warned.setdefault(warning.partition(". ")[0], []).append(f"{weight} {method}")
        notes += [fault for fault in faults if fault not in notes]
    notes += [f"{sentence} ({', '.join(fits)})" for sentence, fits in warned.items()]
    return Replayed(
        pd.DataFrame(records),
        epsilon=epsilon,
        eta=settings.eta,
        loss=settings.loss,
        level=level,
        notes=tuple(notes),
        rows_kept={weight: outcome.kept for weight, outcome in outcomes.items()},
        rows_replayed=outcomes["vanilla"].rows,
        references=facts["reference_levels"],
    )


def analyse_table(path: str, log: LogEntry, seed: int, level: float) -> Replayed:
    """Replay the file at `path`, by its entry in the config's `logs`."""
    features = list(log.features)
    roles = Roles(log.arm, log.reward, features, log.propensity)
    settings = FitSettings(
        features,
        log.loss or FitSettings.loss,
        categorical=list(log.categorical),
        tau=log.tau or FitSettings.tau,
        eta=log.eta or FitSettings.eta,
    )
    with open_log([path], ReadOptions(), None) as files:
        found = _analyse(
            lambda: files.rows(roles, log.categorical),
            settings,
            log.epsilon or EpsilonGreedy.epsilon,
            seed,
            level,
        )
    return replace(found, origin=log.credit, notes=(*found.notes, *files.warnings))


def extract_yahoo(path: str, articles: Sequence[int], features: Sequence[int]) -> Clicks:
    """Read the lines of an R6A file that show one of the two articles."""
    counts = LineCounts()
    values = np.fromiter(chain.from_iterable(read_r6a(path, articles, features, counts)), float)
    frame = pd.DataFrame(
        values.reshape(-1, 2 + len(features)), columns=["arm", "click", *(f"user{id}" for id in features)]
    )
    if counts.unreadable:
        warnings.warn(f"{path}: {counts.describe()}", stacklevel=2)
    return Clicks(frame, counts.describe(), timestamp_notice(min(counts.timestamps), max(counts.timestamps)))


def analyse_yahoo(
    clicks: Clicks,
    epsilon: float,
    eta: float,
    seed: int,
    level: float,
    truth: list[list[float]] | None = None,
) -> Replayed:
    """Replay the click log with the logistic loss, and number the coefficients as the paper does.

    `truth` holds the stand-in's coefficients, and is None for the real log.
    """
    lines, features = clicks.rows, list(clicks.rows.columns[2:])
    rows = rows_from_arrays(features, lines, lines.arm, lines.click, None, "matching line {}".format)
    found = _analyse(lambda: [rows], FitSettings(features, "logistic", eta=eta), epsilon, seed, level)
    frame = found.rows
    arms, terms = frame.arm.astype(int), frame.term.map(["intercept", *features].index)
    frame["arm"], frame["parameter"] = arms, arms * (len(features) + 1) + terms + 1
    origin = f"Data: Yahoo! Webscope R6A. {clicks.dates}".strip()
    if truth is not None:
        frame["truth"] = np.array(truth)[arms, terms]
        origin = "Data: a synthetic stand-in with known coefficients, not the Yahoo log."
    why = clicks.dates if truth is None else "The run used the synthetic stand-in, not the licensed log."
    return replace(found, synthetic=truth is not None, why_not_judged=why, origin=f"{origin} {clicks.lines}")
