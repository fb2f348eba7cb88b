"""Feed every row of a log to a model."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from banditsgd.data.columns import Place
from banditsgd.data.rows import CheckedRows, Roles, Rows
from banditsgd.online.arm_counts import require_arms_not_ids
from banditsgd.online.reward_model import RewardModel

Selection = Callable[[CheckedRows, Place], CheckedRows]


class RowCounts(NamedTuple):
    """The numbers of rows used and dropped in this run, not counting a saved state's."""

    used: int
    left_out: int


def learn_log(
    model: RewardModel, batches: Iterable[Rows], roles: Roles, select: Selection | None = None
) -> RowCounts:
    """Check and learn each batch of rows in turn, and count them. `select` may leave more rows out."""
    used = left_out = 0
    for rows in batches:
        # The paper's weights count the arms, so its recursion must know them all from the first row.
        checked = model.check(rows, new_arms=model.settings.method == "auto")
        checked = select(checked, rows.arm.place) if select else checked
        model.learn(checked, rows.arm.place)
        used, left_out = used + len(checked.kept), left_out + len(rows.arm) - len(checked.kept)
    log = model.log_summary()
    require_arms_not_ids(roles.arm, len(model.arms), log.sums.rows + log.unsummed_rows)
    return RowCounts(used, left_out)
