"""Checks for duplicate rows, clusters that are unnamed or have two arms, and a dominant outlier."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from banditsgd.data.columns import Place, label_text
from banditsgd.data.rows import CheckedRows
from banditsgd.learning.log_sums import LogSums
from banditsgd.method.arithmetic import Array
from banditsgd.support.diagnostics import Diagnostic, Kind, Option

FIRST_ROWS = 16_384  # the lines at the start of a log that are searched for duplicates and clusters
_FEWEST_CLUSTERS = 8
_FALSE_ALARMS = 1e-6  # for each column of a log whose rows were randomised one by one
_MANY_COPIES = 0.05  # of the log's lines
_MOST_COPIES = 50  # of one line on average; a column with fewer values than that allows is not an id
_DOMINANT = 0.8  # of an arm's sum of squares: such a row moves the mean by two of the others' standard errors
_FEWEST_ROWS = 30  # in a smaller arm any row may do that


def duplicate_lines(columns: Iterable[Array], rows: int) -> Diagnostic | None:
    """Warn if many of the first lines are exact copies, ids included.

    `columns` has the integer codes of each column's first values: the arm's, the reward's, then the others'.
    Lines with few possible values repeat by chance. So there must be an id-like column, whose repeats are
    nearly all copies of the whole line, where by chance many would differ in their reward.
    """
    codes, distinct = [], []
    for column in columns:
        codes.append(column + 1)  # an missing value is -1
        distinct.append(np.count_nonzero(np.bincount(codes[-1])))
        if distinct[-1] == len(column):
            return None
    if len(codes) < 3:
        return None
    lines, ids = len(codes[0]), 2 + int(np.argmax(distinct[2:]))
    if distinct[ids] * _MOST_COPIES < lines:
        return None
    hashes = np.zeros(lines, dtype=np.uint64)
    for column in codes:
        hashes = hashes * np.uint64(0x9E3779B97F4A7C15) + column.astype(np.uint64)
    first_lines = np.unique(hashes, return_index=True)[1]
    rewards = codes[1][np.sort(first_lines)]
    copies, repeats = lines - len(first_lines), lines - distinct[ids]
    expected_differing = repeats * np.mean(rewards[1:] != rewards[:-1])
    # If the copies are scattered through a long log, few pairs fall among its first lines.
    is_many = copies > _MANY_COPIES * lines * min(lines / rows, 1)
    if not is_many or expected_differing < 10 or repeats - copies > 0.1 * expected_differing:
        return None
    return Diagnostic(
        Kind.LOG_FAULT,
        "{copies:,} of the {which}{lines:,} lines are exact duplicates, ids included, as after a faulty "
        "join: a line occurs {times:.2g} times on average. Duplicates make the intervals too short. Remove "
        "them, or name the id column with {cluster}",
        copies=copies,
        which="first " if lines < rows else "",
        lines=lines,
        times=lines / len(first_lines),
        cluster=Option("cluster"),
    )


def _cluster_sizes(values: Array, arms: Array) -> Array | None:
    """Count the rows of each value of a column, if whole groups of its rows were clearly given one arm."""
    known = (values >= 0) & (arms >= 0)
    values, arms = values[known], arms[known]
    arm_of = np.zeros(values.max(initial=0) + 1, int)
    arm_of[values] = arms
    if (arm_of[values] != arms).any():
        return None
    sizes, rows = np.bincount(values, minlength=1), np.bincount(arms, minlength=1)
    arm_of, sizes = arm_of[sizes > 0], sizes[sizes > 0]
    # A value that most of an arm has, such as a discount of 0, describes the treatment.
    if not _FEWEST_CLUSTERS <= len(sizes) < 0.9 * len(values) or (sizes > rows[arm_of] / 2).any():
        return None
    log_chance = np.logaddexp.reduce(np.outer(sizes, np.log(rows[rows > 0] / len(arms))), axis=1).sum()
    return sizes if log_chance < np.log(_FALSE_ALARMS) else None


def unnamed_clusters(columns: Mapping[str, Array], features: Collection[str]) -> Diagnostic | None:
    """Warn of a column with many repeated values, within each of which the arm never varies.

    `columns` has the integer codes of each column's first values: the arm's, the reward's, then the others'.
    """
    arms, names = next(iter(columns.values()), np.zeros(0)), list(columns)[2:]
    found = {name: sizes for name in names if (sizes := _cluster_sizes(columns[name], arms)) is not None}
    if not found:
        return None
    # Of classes within schools, it is the schools that were randomised.
    name = min(found, key=lambda name: (name in features, len(found[name])))
    return Diagnostic(
        Kind.LOG_FAULT,
        "the arm never varies within a value of column {name!r}, which has {values:,} values in {rows:,} "
        "rows. If arms were assigned to those groups as a whole, the intervals are too short: use {cluster}",
        name=name,
        values=len(found[name]),
        rows=found[name].sum(),
        cluster=Option("cluster", name),
    )


class ClusterMixing(NamedTuple):
    """How many clusters have more than one arm, and how many would if rows were randomised one by one."""

    clusters: int
    mixed: int
    expected: float


def cluster_mixing(sums: LogSums) -> ClusterMixing:
    assert sums.clusters is not None
    sizes, arms = sums.clusters.sizes_and_arms(sums.strata_per_arm)
    shares = sums.arm_sums().plain[:, 0, 0] / sums.rows
    expected = np.sum(1 - sum(share**sizes for share in shares))
    return ClusterMixing(len(sizes), int((arms > 1).sum()), round(float(expected), 6))


def clusters_with_two_arms(sums: LogSums) -> Diagnostic | None:
    """Warn if arms were clearly drawn for whole clusters, and yet some clusters have more than one."""
    if not sums.clusters or sums.propensities_vary():
        return None
    clusters, mixed, expected = cluster_mixing(sums)
    # In a sample of very many clusters, a few ids share a hash.
    fewest = clusters / 100 if sums.clusters.is_hashed else 0
    if not fewest < mixed < min(clusters, expected) / 2 or expected - mixed < 4 * expected**0.5:
        return None
    return Diagnostic(
        Kind.LOG_FAULT,
        "most clusters have one arm, but {mixed:,} of {sample}{clusters:,} have two or more. If whole "
        "clusters were randomised, these crossed over or were logged wrongly: analyse each cluster under "
        "its first assignment (intention to treat)",
        mixed=mixed,
        sample="a sample of " if sums.clusters.is_sampled else "",
        clusters=clusters,
    )


class ExtremeRows:
    """Finds where each arm's highest and lowest rewards stand in the log."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, int], tuple[float, str]] = {}  # by arm and sign: sign·reward, place

    def add(self, checked: CheckedRows, place: Place) -> None:
        """Look through one batch of rows."""
        reward, arms = checked.reward, checked.arm
        if not len(reward):
            return
        for sign, extreme in ((1, reward.max()), (-1, -reward.min())):
            records = np.array([self._found.get((arm, sign), (-np.inf,))[0] for arm in arms.values])
            if extreme <= records.min():
                continue
            rows = np.flatnonzero(reward > records.min() if sign > 0 else reward < -records.min())
            signed, codes, best = sign * reward[rows], arms.codes[rows], records.copy()
            np.maximum.at(best, codes, signed)
            for code in np.flatnonzero(best > records):
                row = rows[((codes == code) & (signed == best[code])).argmax()]
                self._found[arms.values[code], sign] = best[code], place(int(checked.kept[row]))

    def places(self) -> dict[tuple[str, float], str]:
        """Return the place of each extreme row, by its arm and reward."""
        return {(arm, sign * signed): place for (arm, sign), (signed, place) in self._found.items()}


def dominant_outliers(
    sums: LogSums, arms: Sequence[Any], places: Mapping[tuple[str, float], str]
) -> Iterator[Diagnostic]:
    """Warn of each arm in which one reward holds most of the sum of squares about the mean."""
    if sums.is_rate:
        return
    highest = sums.by_arm(sums.strata.max_reward).max(axis=1)
    lowest = sums.by_arm(sums.strata.min_reward).min(axis=1)
    for arm, moments, *extremes in zip(arms, sums.arm_sums().plain, highest, lowest, strict=True):
        if (rows := moments[0, 0]) < _FEWEST_ROWS or extremes[0] == extremes[1]:
            continue
        mean, squares = moments[0, -1] / rows + sums.origin[-1], moments[-1, -1] - moments[0, -1] ** 2 / rows
        reward = max(extremes, key=lambda extreme: abs(extreme - mean))
        if (reward - mean) ** 2 > _DOMINANT * squares:
            yield Diagnostic(
                Kind.LOG_FAULT,
                "one outlier dominates the value of arm {arm!r}: {place} has the reward {reward:,.10g}, and "
                "without it the arm's mean reward is {without:.4g}, not {mean:.4g}. Check that line, or cap "
                "the rewards",
                arm=arm,
                place=places.get((label_text(arm), reward), "it"),
                reward=reward,
                without=(rows * mean - reward) / (rows - 1),
                mean=mean,
            )
