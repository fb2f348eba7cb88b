"""Replay a log with the paper's method, and fit the rows that it kept offline and by the method "auto"."""

import warnings
from collections.abc import Callable, Iterable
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


def _analyse(
    batches: Callable[[], Iterable[Rows]], settings: Settings, epsilon: float, seed: int, level: float
) -> pd.DataFrame:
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
    frame = pd.DataFrame(records)
    references = facts["reference_levels"]
    frame.attrs = {
        "epsilon": epsilon,
        "eta": settings.eta,
        "loss": settings.loss,
        "level": level,
        "notes": notes,
    }
    frame.attrs |= {"replays": kept_counts, "references": references, "synthetic": False}
    return frame


def analyse_table(path: str, log: dict[str, Any], seed: int, level: float) -> pd.DataFrame:
    """`log` is an entry of the config's `logs`."""
    roles = Roles(
        log["arm"], log["reward"], log["features"], log.get("propensity"), log.get("categorical", ())
    )
    settings = Settings(
        **{name: log[name] for name in ("features", "categorical", "loss", "tau", "eta") if name in log}
    )
    with open_source(path) as source:
        frame = _analyse(
            lambda: read_rows(source, roles), settings, log.get("epsilon", EpsilonGreedy.epsilon), seed, level
        )
    frame.attrs["origin"] = log.get("credit", "")
    return frame


def extract_yahoo(path: str, articles: list[int], features: list[int]) -> pd.DataFrame:
    counts = LineCounts()
    values = np.fromiter(chain.from_iterable(read_r6a(path, articles, features, counts)), float)
    frame = pd.DataFrame(
        values.reshape(-1, 2 + len(features)), columns=["arm", "click", *(f"user{id}" for id in features)]
    )
    frame.attrs["lines"] = counts.describe()
    if counts.unreadable:
        warnings.warn(f"{path}: {counts.describe()}", stacklevel=2)
    return frame


def analyse_yahoo(
    clicks: pd.DataFrame, epsilon: float, eta: float, seed: int, level: float, truth: list[list[float]] | None
) -> pd.DataFrame:
    """`truth` is given for the stand-in, and None for the real log."""
    features = list(clicks.columns[2:])
    rows = rows_from_arrays(features, clicks, clicks.arm, clicks.click, None, "matching line {}".format)
    frame = _analyse(lambda: [rows], Settings(features, "logistic", eta=eta), epsilon, seed, level)
    arms, terms = frame.arm.astype(int), frame.term.map(["intercept", *features].index)
    frame["arm"], frame["parameter"] = arms, arms * (len(features) + 1) + terms + 1
    origin = "Data: Yahoo! Webscope R6A."
    if truth is not None:
        frame["truth"] = np.array(truth)[arms, terms]
        origin = "Data: a synthetic stand-in with known coefficients, not the Yahoo log."
    frame.attrs |= {"synthetic": truth is not None, "origin": f"{origin} {clicks.attrs['lines']}"}
    return frame
