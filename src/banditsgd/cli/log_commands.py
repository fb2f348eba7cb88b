"""The commands `compare`, `fit`, `replay` and `show`, which share their options and their report."""

import warnings
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from banditsgd.cli.options import chosen_policy, given, notify
from banditsgd.data.readers.options import ReadOptions
from banditsgd.data.rows import Roles
from banditsgd.effects.compare import compare_log, require_compatible
from banditsgd.effects.comparison import Comparison
from banditsgd.effects.log_summary import summarise
from banditsgd.learning.fit_settings import FitSettings, require_distinct
from banditsgd.learning.log_run import LogRun, RowCounts, count_arms, learn_log, open_run, require_match
from banditsgd.learning.reward_model import RewardModel
from banditsgd.learning.state import Question, SavedState
from banditsgd.method.policies import EpsilonGreedy
from banditsgd.online.bandit_state import BanditState
from banditsgd.online.replay import replay
from banditsgd.online.result import Result
from banditsgd.support.checks import require_choice
from banditsgd.support.text import number, printable, to_csv, to_json

_SETTINGS = ("features", "loss", "tau", "weight", "method", "intercept", "categorical", "eta", "burn_in")
_DECIMAL_MARKS = {"point": ".", "comma": ","}


def require_plot_path(path: str | None, state: str | None) -> None:
    """Reject a --plot that could not be written, or that would replace the state."""
    if path:
        if state and Path(path).resolve() == Path(state).resolve():
            raise ValueError(f"--plot {path} would overwrite the state")
        require_choice("picture format", Path(path).suffix.lower(), (".png", ".pdf", ".svg"))
        if not Path(path).absolute().parent.is_dir():
            raise ValueError(f"--plot {path}: there is no folder {Path(path).parent}")


def roles_of(options: Namespace) -> Roles:
    """Collect the options that name columns."""
    return Roles(**given(options, *(role.name for role in fields(Roles))))


def read_options(options: Namespace) -> ReadOptions:
    """Collect the parsed options that concern reading."""
    decimal = _DECIMAL_MARKS.get(options.decimal)
    return ReadOptions(
        options.encoding, decimal, options.missing, options.blank_as_zero, options.sheet, options.keep_repeats
    )


def question_of(options: Namespace) -> Question:
    """Collect the options that shape the result and not what is learned."""
    references = getattr(options, "reference", None) or []
    require_distinct("--reference: feature", [feature for feature, _ in references])
    return Question(
        reference=dict(references), **given(options, "level", "control", "anytime", "minimize", "split")
    )


@contextmanager
def command_run(options: Namespace) -> Iterator[LogRun]:
    """Check the options, lock the state and open the log, before any row is read."""
    question_of(options)
    require_plot_path(options.plot, options.state)
    roles = roles_of(options)
    asked, reading = given(options, *_SETTINGS), read_options(options)
    settings = FitSettings(**asked)

    def on_wait() -> None:
        notify("note", f"{options.state} is locked by another command: waiting for it to finish")

    with open_run(options.state, options.command, roles, settings, on_wait) as run:
        for name in sorted(asked.keys() - settings.essential().keys()):
            needs = "--loss quantile" if name == "tau" else "--method sgd"
            notify("warning", f"--{name.replace('_', '-')} has no effect without {needs}")
        run.open(options.log, reading)
        yield run


class Report:
    """An answer in the chosen format. Nothing is printed before `send`, so a failure prints one message."""

    def __init__(self, options: Namespace, answer: Result | Comparison):
        self._format, self._answer = options.format, answer
        self.warnings, answer.warnings = answer.warnings, []  # they go to standard error, not in the summary
        self.notes: list[str] = []
        self.heading: list[str] = []
        self.facts: dict[str, Any] = {}
        if options.plot:
            with warnings.catch_warnings(record=True) as raised:
                warnings.simplefilter("default", UserWarning)
                answer.plot(options.plot)
            self.warnings += [str(warning.message) for warning in raised]

    def send(self) -> None:
        """Print the notes and warnings to standard error, and the result to standard output."""
        everything: dict[str, Any] = self._answer.to_dict() | self.facts | {"warnings": self.warnings}
        if self._format == "table":
            text = "\n".join([*map(printable, self.heading), self._answer.summary(), ""])
        elif self._format == "json":
            text = to_json(everything)
        else:
            text = to_csv(everything["coefficients" if isinstance(self._answer, Result) else "estimates"])
            # Its columns have no place for these.
            levels = everything.get("reference_levels", {})
            self.notes += [f"the reference level of {name} is {level}" for name, level in levels.items()]
            self.notes += everything.get("notes", [])
            if "rows_kept" in self.facts:
                kept, reward = self.facts["rows_kept"], number(self.facts["mean_reward"])
                self.notes.append(f"kept {kept:,} rows, with mean reward {reward}")
        for kind, messages in (("note", self.notes), ("warning", self.warnings)):
            for message in messages:
                notify(kind, message)
        print(text, end="")


def finish(
    options: Namespace,
    run: LogRun,
    state: SavedState,
    counts: RowCounts,
    answer: Result | Comparison,
    facts: Mapping[str, float] = {},
) -> None:
    """Draw the plot, save the state and print the result. An earlier failure leaves the state as it was."""
    assert run.log is not None
    report = Report(options, answer)
    report.notes, report.warnings = run.notes(), [*run.log.warnings, *report.warnings]
    report.facts = {**facts, "lines": run.log.account.to_dict() | counts._asdict()}
    report.heading = [run.log.account.describe(*counts)] + [
        f"{name.replace('_', ' ').capitalize()}: {f'{value:,}' if isinstance(value, int) else number(value)}"
        for name, value in facts.items()
    ]
    run.save(state, question_of(options))
    report.send()


def run_compare(options: Namespace) -> None:
    """Estimate which arm is better, and by how much."""
    require_compatible(roles_of(options), options.weighting, options.anytime, options.state)
    with command_run(options) as run:
        finish(options, run, *compare_log(run, question_of(options), options.weighting == "adaptive"))


def run_fit(options: Namespace) -> None:
    """Learn every row of a log."""
    with command_run(options) as run:
        if (state := run.saved) is None:
            arms = list(count_arms(run.rows()).counts) if run.settings.method == "sgd" else []
            state = SavedState(RewardModel(run.settings, arms))
        counts, question = learn_log(state.model, run.rows(), run.roles), question_of(options)
        finish(
            options,
            run,
            state,
            counts,
            Result(state.model, question.level, question.reference, options.reward),
        )


def run_replay(options: Namespace) -> None:
    """Run a policy on a randomised log."""
    policy = chosen_policy(options, EpsilonGreedy())
    with command_run(options) as run:
        if run.saved:
            require_match(options.state, {"policy": run.saved.policy or EpsilonGreedy()}, {"policy": policy})
        found = count_arms(run.rows())
        if run.saved:
            bandit = BanditState.from_saved(run.saved)
        else:
            bandit = BanditState(RewardModel(run.settings, list(found.counts)), policy, options.seed)
        outcome, question = replay(bandit, run.rows(), found), question_of(options)
        counts, facts = RowCounts(outcome.kept, outcome.left_out), outcome.facts() if outcome.kept else {}
        result = Result(bandit.model, question.level, question.reference, options.reward)
        finish(options, run, bandit.to_saved(), counts, result, facts)


def run_show(options: Namespace) -> None:
    """Print a saved state's result or, if `compare` made the state, its comparison."""
    require_plot_path(options.plot, options.state)
    state = SavedState.read(options.state)
    model, question, source = state.model, state.question, state.source
    reward, target = (source.reward, source.target or source.target_chances) if source else (None, None)
    if model.fits:
        Report(options, Result(model, question.level, question.reference, reward)).send()
    else:
        Report(options, Comparison(summarise(model, target, reward), question)).send()
