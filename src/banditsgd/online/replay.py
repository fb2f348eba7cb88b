"""Replay a randomised log: keep a row when the policy picks the arm that was logged (Li et al. 2011)."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from banditsgd.data.columns import label_text
from banditsgd.data.rows import CheckedRows, Labels, Rows
from banditsgd.method.arithmetic import Array
from banditsgd.online.bandit import Bandit
from banditsgd.online.learners.learner import Diverged
from banditsgd.online.survey import Survey


@dataclass
class Replay:
    rows: int = 0
    kept: int = 0
    kept_reward: float = 0.0
    logged_reward: float = 0.0
    warnings: list[str] = field(default_factory=list)

    def facts(self) -> dict[str, Any]:
        return {
            "rows_replayed": self.rows,
            "rows_kept": self.kept,
            "mean_reward": self.kept_reward / self.kept,
            "logged_mean_reward": self.logged_reward / self.rows,
        }


def _contexts(checked: CheckedRows) -> list[Any]:
    columns: list[Array] = [
        np.array(values.values, dtype=object)[values.codes] if isinstance(values, Labels) else values
        for values in checked.features
    ]
    return list(zip(*(column.tolist() for column in columns), strict=True)) or [()] * len(checked.kept)


def replay(
    bandit: Bandit, batches: Iterable[Rows], survey: Survey, kept_rows: list[Any] | None = None
) -> Replay:
    """Teach `bandit` the rows that its policy would have produced. `kept_rows` collects what it was given.

    With propensities, a matching row is kept with probability (least propensity)/(its propensity), which
    makes the logged arms uniform in every context.
    """
    model, outcome = bandit._model, Replay()
    if survey.least_propensity is None and survey.plainly_not_uniform():
        shares = ", ".join(
            f"{arm!r} {count / sum(survey.counts.values()):.0%}" for arm, count in survey.counts.items()
        )
        outcome.warnings.append(
            f"the logged arms are not uniform ({shares}), so the kept rows are not those that the policy "
            "would produce. Give the propensity column to correct for that"
        )
    for rows in batches:
        # The weights come from the policy's propensities, so the log need have none.
        checked = model.check(rows, needs_propensity=False)
        if model.learner is None and len(checked.kept):
            model.encoding.start(checked.features)
        model.left_out, model.failure_code = model.left_out + checked.left_out, checked.failure_code
        rewards = checked.reward
        if checked.failure_code:
            rewards = np.where(rewards == 1, 1.0, checked.failure_code)
        by_label = {label_text(arm): arm for arm in model.arms}
        logged = [by_label[checked.arm.values[code]] for code in checked.arm.codes.tolist()]
        chances = (
            [1.0] * len(logged)
            if checked.propensity is None
            else (survey.least_propensity / checked.propensity).tolist()
        )
        for row, (x, arm, reward, chance) in enumerate(
            zip(_contexts(checked), logged, rewards.tolist(), chances, strict=True)
        ):
            choice = bandit.choose(x)
            if choice.arm != arm or (chance < 1 and bandit._random.random() >= chance):
                continue
            try:
                bandit.update(x, arm, reward, choice.propensity)
            except Diverged:
                raise Diverged(row, rows.arm.place(int(checked.kept[row]))) from None
            outcome.kept += 1
            outcome.kept_reward += float(checked.reward[row])
            if kept_rows is not None:
                kept_rows.append((x, arm, reward, choice.propensity))
        outcome.rows += len(logged)
        outcome.logged_reward += float(checked.reward.sum())
    if not outcome.kept:
        raise ValueError(f"the replay kept none of the {outcome.rows:,} complete rows")
    if survey.least_propensity is not None and survey.least_propensity * len(model.arms) < 0.1:
        outcome.warnings.append(
            f"the least propensity is {survey.least_propensity:g}, so only that share of the rows can be kept"
        )
    return outcome
