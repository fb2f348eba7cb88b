"""Replay a log with the paper's method, and fit the rows that it kept offline and by the method "auto"."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from banditsgd.data.readers.opening import open_source
from banditsgd.data.readers.r6a import LineCounts, read_r6a
from banditsgd.data.readers.tables import Roles, read_rows
from banditsgd.data.rows import Rows, rows_from_arrays
from banditsgd.method.policies import EpsilonGreedy
from banditsgd.method.weights import WEIGHTS
from banditsgd.online.bandit import Bandit
from banditsgd.online.learners.learner import Diverged
from banditsgd.online.model import Model, Settings
from banditsgd.online.replay import replay
from banditsgd.online.survey import survey
from banditsgd.replication.plan.settings import Log
from banditsgd.replication.runs.replayed import Clicks, Replayed


def _analyse(
    batches: Callable[[], Iterable[Rows]], settings: Settings, epsilon: float, seed: int, level: float
) -> Replayed:
    found, records, notes, kept_counts = survey(batches()), [], [], {}
    for weight in WEIGHTS:
        weighted = replace(settings, weight=weight)
        models = {
            method: Model(replace(weighted, method=method), list(found.counts)) for method in ("sgd", "auto")
        }
        kept: list[Any] = []
        try:
            outcome = replay(Bandit._of(models["sgd"], EpsilonGreedy(epsilon), seed), batches(), found, kept)
        except Diverged as error:
            notes.append(f"{weight}, sgd: diverged at {error.place}, so the method auto chose the rows")
            del models["sgd"], kept[:]
            outcome = replay(
                Bandit._of(Model(weighted, list(found.counts)), EpsilonGreedy(epsilon), seed),
                batches(),
                found,
                kept,
            )
        contexts, arms, rewards, propensities = (list(column) for column in zip(*kept, strict=True))
        table = pd.DataFrame(contexts, columns=settings.features)
        rows = rows_from_arrays(settings.features, table, arms, rewards, propensities, "kept row {}".format)
        models["offline"] = Model(weighted, list(found.counts), capacity=len(kept) + 1)
        for method, model in models.items():
            if method != "sgd":
                model.learn(rows)
            facts = model.result(level).to_dict()
            records += [{"weight": weight, "method": method, **record} for record in facts["coefficients"]]
            notes += [f"{weight}, {method}: {warning.partition('. ')[0]}" for warning in facts["warnings"]]
        notes += [warning for warning in outcome.warnings if warning not in notes]
        kept_counts[weight] = outcome.facts()
    return Replayed(
        pd.DataFrame(records),
        epsilon=epsilon,
        eta=settings.eta,
        loss=settings.loss,
        level=level,
        notes=tuple(notes),
        rows_kept={weight: counts["rows_kept"] for weight, counts in kept_counts.items()},
        rows_replayed=kept_counts["vanilla"]["rows_replayed"],
        references=facts["reference_levels"],
    )


def analyse_table(log: Log, seed: int, level: float) -> Replayed:
    features = list(log.features)
    roles = Roles(log.arm, log.reward, features, log.propensity, log.categorical)
    settings = Settings(
        features,
        log.loss or Settings.loss,
        categorical=list(log.categorical),
        tau=log.tau or Settings.tau,
        eta=log.eta or Settings.eta,
    )
    with open_source(log.path) as source:
        found = _analyse(
            lambda: read_rows(source, roles), settings, log.epsilon or EpsilonGreedy.epsilon, seed, level
        )
    return replace(found, origin=log.credit)


def extract_yahoo(path: str, articles: Sequence[int], features: Sequence[int]) -> Clicks:
    counts = LineCounts()
    values = np.fromiter(chain.from_iterable(read_r6a(path, articles, features, counts)), float)
    frame = pd.DataFrame(
        values.reshape(-1, 2 + len(features)), columns=["arm", "click", *(f"user{id}" for id in features)]
    )
    if counts.unreadable:
        warnings.warn(f"{path}: {counts.describe()}", stacklevel=2)
    return Clicks(frame, counts.describe())


def analyse_yahoo(
    clicks: Clicks, epsilon: float, eta: float, seed: int, level: float, truth: list[list[float]] | None
) -> Replayed:
    """`truth` is given for the stand-in, and None for the real log."""
    lines, features = clicks.rows, list(clicks.rows.columns[2:])
    rows = rows_from_arrays(features, lines, lines.arm, lines.click, None, "matching line {}".format)
    found = _analyse(lambda: [rows], Settings(features, "logistic", eta=eta), epsilon, seed, level)
    frame = found.rows
    arms, terms = frame.arm.astype(int), frame.term.map(["intercept", *features].index)
    frame["arm"], frame["parameter"] = arms, arms * (len(features) + 1) + terms + 1
    origin = "Data: Yahoo! Webscope R6A."
    if truth is not None:
        frame["truth"] = np.array(truth)[arms, terms]
        origin = "Data: a synthetic stand-in with known coefficients, not the Yahoo log."
    return replace(found, synthetic=truth is not None, origin=f"{origin} {clicks.lines}")
