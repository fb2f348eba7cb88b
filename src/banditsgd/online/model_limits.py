"""Reject rows whose new arms or new levels would make a model too large, before anything is learned."""

import copy
from collections.abc import Collection

from banditsgd.data.columns import Column
from banditsgd.data.model_columns import MAX_COLUMNS, ModelColumns
from banditsgd.data.rows import CheckedRows, Labels, Rows
from banditsgd.online.fit_settings import MAX_RANDOM_SCALING, FitSettings, require_room_for_arms
from banditsgd.support.checks import suggestion


def require_known_arms(rows: Rows, checked: CheckedRows, arms: list[str]) -> None:
    """Reject the first row whose arm is not among `arms`."""
    for arm, row in checked.arm.first_rows(arms).items():
        raise rows.arm.error(checked.kept[row], f"{arm!r} is not one of the arms. {suggestion(arm, arms)}")


def require_room_for_labels(
    column: Column, labels: Labels, checked: CheckedRows, known: Collection[str]
) -> None:
    """Reject the row of a column of arms at which its labels exceed the limit on arms."""
    first_rows = checked.kept[list(labels.first_rows(known).values())]
    require_room_for_arms(column, first_rows.tolist(), len(known))


def columns_after(rows: Rows, checked: CheckedRows, model_columns: ModelColumns) -> int:
    """Count the model columns with these rows' new levels. Reject the row that exceeds the limit."""
    new_levels = model_columns.new_levels(checked.features)
    if model_columns.is_started and not new_levels:
        return len(model_columns.columns)
    trial = copy.deepcopy(model_columns)
    if not trial.is_started:
        trial.start(checked.features)
    for new in new_levels:
        trial.levels.setdefault(new.feature, {})  # a feature that was always missing may turn out to be text
        trial.add_level(new.feature, new.level)
        if len(trial.columns) > MAX_COLUMNS:
            widest = max(trial.levels, key=lambda name: len(trial.levels[name]))
            raise rows.features[trial.features.index(widest)].error(
                checked.kept[new.row],
                f"its {len(trial.levels[widest])} values so far take the model past the limit of "
                f"{MAX_COLUMNS} columns. Does it hold ids and not categories?",
            )
    return len(trial.columns)


def require_room_for_random_scaling(settings: FitSettings, coefficients: int) -> None:
    """Reject a quantile fit by SGD whose arms have, together, too many coefficients for random scaling."""
    if (settings.method, settings.loss) == ("sgd", "quantile") and coefficients > MAX_RANDOM_SCALING:
        raise ValueError(
            f"arms times columns is {coefficients:,}, and the limit for random scaling is "
            f"{MAX_RANDOM_SCALING:,}. Use the method 'auto'"
        )
