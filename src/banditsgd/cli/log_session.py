"""What `fit` and `replay` share: the bandit to start from, and the report and files at the end."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from banditsgd.cli.options import given, notify
from banditsgd.data.readers.tables import Roles
from banditsgd.online.bandit import Bandit
from banditsgd.online.model import Settings
from banditsgd.support.checks import require_choice, require_number
from banditsgd.support.text import number, to_csv, to_json

_SETTINGS = ("features", "loss", "tau", "weight", "method", "intercept", "categorical", "eta", "burn_in")


def _column_names(options: Namespace) -> dict[str, Any]:
    return {
        "command": options.command,
        "arm": options.arm,
        "reward": options.reward,
        "propensity": options.propensity,
    }


def require_match(path: str, saved: dict[str, Any], asked: dict[str, Any]) -> None:
    for name, value in saved.items():
        if name in asked and asked[name] != value:
            raise ValueError(
                f"{path} was saved with {name} {value!r}, which does not match {asked[name]!r}. "
                "Use the same columns and options, or another state file"
            )


def prepare(options: Namespace) -> tuple[Roles, Settings, Bandit | None]:
    """Check the options before any row is read. The bandit is the saved one, if there is one."""
    require_number("level", options.level, 0, 1)
    if options.plot:
        require_choice("picture format", Path(options.plot).suffix.lower(), (".png", ".pdf", ".svg"))
    for flag, path in given(options, "state", "plot").items():
        if not Path(path).absolute().parent.is_dir():
            raise ValueError(f"--{flag} {path}: there is no folder {Path(path).parent}")
    roles = Roles(
        options.arm, options.reward, options.features, options.propensity, options.categorical or ()
    )
    asked = given(options, *_SETTINGS)
    saved = Bandit.load(options.state) if options.state and Path(options.state).exists() else None
    settings = Settings(**asked)
    if saved:
        # The order in which features are listed is no difference.
        if sorted(settings.features) == sorted(saved._model.settings.features):
            settings = replace(settings, features=saved._model.settings.features)
            texts = [name for name, is_text in saved._model.encoding.is_text.items() if is_text]
            roles = replace(roles, features=settings.features, categorical=texts)
        require_match(options.state, saved._model.source, _column_names(options))
        require_match(options.state, saved._model.settings.essential(), vars(settings))
    for name in sorted(asked.keys() - settings.essential().keys()):
        needs = "--loss quantile" if name == "tau" else "--method sgd"
        notify("warning", f"--{name.replace('_', '-')} has no effect without {needs}")
    return roles, settings, saved


def finish(options: Namespace, bandit: Bandit, facts: dict[str, Any], warnings: Sequence[str] = ()) -> None:
    """The state is saved last, so that a failure anywhere leaves it as it was."""
    result = bandit._model.result(options.level)
    warnings, result.warnings = [*warnings, *result.warnings], []
    everything: dict[str, Any] = result.to_dict() | facts | {"warnings": warnings}
    if options.format == "table":
        lines = [
            f"{name.replace('_', ' ').capitalize()}: "
            f"{f'{value:,}' if isinstance(value, int) else number(value)}"
            for name, value in facts.items()
        ]
        text = "\n".join([*lines, result.summary(), ""])
    else:
        text = to_csv(everything["coefficients"]) if options.format == "csv" else to_json(everything)
    if options.plot:
        result.plot(options.plot)
    if options.state:
        bandit._model.source = _column_names(options)
        bandit.save(options.state)
    if options.format == "csv":  # its columns have no place for these
        for name, level in everything["reference_levels"].items():
            notify("note", f"the reference level of {name} is {level}")
        if facts:
            notify(
                "note", f"kept {facts['rows_kept']:,} rows, with mean reward {number(facts['mean_reward'])}"
            )
    for warning in warnings:
        notify("warning", warning)
    print(text, end="")
