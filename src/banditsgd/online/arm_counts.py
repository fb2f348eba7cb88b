"""A first pass over a log's arms and propensities, for the methods that must know them in advance."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from banditsgd.data.columns import label_order
from banditsgd.data.rows import Labels, Rows, read_propensity
from banditsgd.estimators.interval_checks import looks_like_ids
from banditsgd.method.intervals import chi_square_p_value
from banditsgd.online.fit_settings import require_room_for_arms


@dataclass(frozen=True)
class ArmCounts:
    """The rows of each arm, in the arms' order, and the smallest propensity if the log has that column."""

    counts: dict[str, int]
    least_propensity: float | None

    def clearly_not_uniform(self) -> bool:
        """Test whether the arms' shares differ significantly, and by enough to matter."""
        counts = np.array(list(self.counts.values()))
        excess = counts / counts.mean() - 1
        return bool(
            np.abs(excess).max() > 0.05
            and chi_square_p_value(counts.mean() * excess @ excess, len(counts) - 1) < 1e-4
        )


def require_arms_not_ids(column: str, arms: int, rows: int) -> None:
    """Reject an arm column that has too many distinct values for its rows."""
    if looks_like_ids(arms, rows):
        raise ValueError(f"column {column!r} has {arms} values in {rows} rows: it holds ids, not arms")


def count_arms(batches: Iterable[Rows]) -> ArmCounts:
    """Read a log once, to count each arm's rows and find the smallest propensity."""
    counts: Counter[str] = Counter()
    least = rows = None
    for rows in batches:
        arms = Labels(*rows.arm.labels())
        require_room_for_arms(rows.arm, list(arms.first_rows(counts).values()), len(counts))
        found = np.bincount(arms.codes[arms.codes >= 0], minlength=len(arms.values))
        counts.update(dict(zip(arms.values, found.tolist(), strict=True)))
        if rows.propensity is not None:
            least = float(np.nanmin(read_propensity(rows.propensity), initial=least or 1.0))
    if rows is None:  # all of them have been learned before
        return ArmCounts({}, None)
    if not counts:
        raise ValueError(f"column {rows.arm.name!r} is empty in every row")
    require_arms_not_ids(rows.arm.name, len(counts), counts.total())
    return ArmCounts({arm: counts[arm] for arm in sorted(counts, key=label_order)}, least)
