"""The command line's arguments. Nothing slow is imported until they are parsed."""

import argparse
import io
import os
import re
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, NoReturn

from banditsgd.support.diagnostics import on_command_line
from banditsgd.support.text import printable

_POLICY_HELP = "epsilon-greedy, modified-epsilon-greedy, exponential or thompson"


class _Store(argparse.Action):
    """Store an option's value. If it is given again, lists add up and any other value is refused."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        options: argparse.Namespace,
        value: Any,
        flag: str | None = None,
    ) -> None:
        given = vars(options).setdefault("options_given", set())
        if self.dest in given:
            if not isinstance(value, list | tuple):
                parser.error(f"{flag} is given twice, and takes one value")
            earlier = getattr(options, self.dest)
            value = type(value)([*earlier, *(item for item in value if item not in earlier)])
        given.add(self.dest)
        setattr(options, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any):
        super().__init__(**settings)
        self.register("action", None, _Store)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def _number_or_word(kind: Callable[[str], Any]) -> Callable[[str], Any]:
    """Make a parser for an option that takes a number of this kind, or else a word."""

    def parse(text: str) -> Any:
        try:
            return kind(text)
        except ValueError:
            return text

    return parse


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _feature_and_level(text: str) -> tuple[str, str]:
    feature, equals, level = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form FEATURE=LEVEL")
    return feature.strip(), level


def _split(text: str) -> str | dict[str, float]:
    """Parse `equal`, or shares such as `old=0.9,new=0.1` or `old=90%,new=10%`."""
    if text == "equal":
        return text
    # A label may itself hold a comma or an equals sign.
    pairs = re.findall(r"(.+?)=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(%?)\s*(?:,|$)|(.+)", text)
    if not pairs or any(rest for *_, rest in pairs):
        raise argparse.ArgumentTypeError(f"{text!r} is neither 'equal' nor of the form ARM=SHARE,ARM=SHARE")
    shares = {arm.strip(): float(share) / (100 if percent else 1) for arm, share, percent, _ in pairs}
    if len(shares) < len(pairs):
        raise argparse.ArgumentTypeError(f"{text!r} names an arm twice")
    return shares


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        from importlib.metadata import version  # slow to import

        print(f"banditsgd {version('banditsgd')}")
        parser.exit()


def _add_level(add: Callable[..., object]) -> None:
    add("--level", type=float, default=0.95, help="confidence level (default 0.95)")


def _add_format(add: Callable[..., object]) -> None:
    add(
        "--format",
        choices=("table", "csv", "json"),
        default="table",
        help="output format (default table)",
    )


def _add_model_options(add: Callable[..., object]) -> None:
    add(
        "--weight",
        type=_number_or_word(float),
        help="vanilla (default), sqrt-ipw, ipw, or an exponent g for the weight (K*p)^g",
    )
    add("--eta", type=float, help="the scale of SGD's step sizes (default 2.5)")
    add(
        "--burn-in",
        type=_number_or_word(int),
        metavar="N|auto",
        help="initial SGD steps to discard (default 0)",
    )
    _add_level(add)
    _add_format(add)


def _add_policy(add: Callable[..., object], policy: str, epsilon: float) -> None:
    add("--policy", metavar="NAME", help=f"{_POLICY_HELP} (default {policy})")
    add(
        "--epsilon",
        type=float,
        metavar="E",
        help=f"exploration rate of the greedy policies (default {epsilon})",
    )
    add(
        "--epsilon-decay",
        type=float,
        metavar="D",
        dest="decay",
        help="explore at rate E + (1 - E) t^-D (default: no decay)",
    )
    add(
        "--floor",
        type=float,
        help="minimum probability of each arm (default: exponential 0.0001, thompson 0.01)",
    )
    add("--seed", type=int, default=0, metavar="S", help="default 0")


def _add_plot(add: Callable[..., object]) -> None:
    add("--plot", metavar="FILE", help="write a plot of the intervals: .png, .pdf or .svg")


def _marks(text: str) -> tuple[str, ...]:
    """Split the value of --missing at its commas."""
    return tuple(mark.strip() for mark in text.split(",") if mark.strip())


def _add_reading_options(add: Callable[..., object]) -> None:
    """Declare the options that say how to read a log, through `add`, which is a parser's `add_argument`."""
    add("--blank-as-zero", action="store_true", help="treat a missing reward as 0 (default: drop its row)")
    add(
        "--missing",
        type=_marks,
        metavar="A,B,...",
        help="missing-value codes besides NULL, \\N, a dot, etc.; '' keeps every label",
    )
    add(
        "--decimal",
        choices=("point", "comma"),
        help="point: 1,234.5; comma: 1.234,5 (default: inferred)",
    )
    add("--encoding", metavar="NAME", help="a non-Unicode file's encoding, such as cp1251 or shift_jis")
    add("--sheet", metavar="NAME", help="the worksheet to read (default: the one with the columns)")
    add("--keep-repeats", action="store_true", help="use rows even if they duplicate a file already read")


def _add_log_options(add: Callable[..., object]) -> None:
    add(
        "log",
        nargs="+",
        metavar="LOG",
        help="files or a folder: CSV, JSON, Parquet, Excel, Stata; - for standard input",
    )
    add("--arm", required=True, metavar="COL", help="the column of the arm (treatment, variant) assigned")
    add("--reward", required=True, metavar="COL", help="the column of the reward (outcome)")
    add("--features", type=_names, default=[], metavar="A,B,...", help="covariates, numeric or categorical")
    add("--propensity", metavar="COL", help="the column of the logged arm's assignment probability")
    add("--categorical", type=_names, metavar="A,B,...", help="numeric features to treat as categorical")
    add("--state", metavar="FILE", help="resume from FILE if it exists, and save to it")
    _add_plot(add)
    _add_reading_options(add)


def _add_fit(add: Callable[..., object]) -> None:
    _add_log_options(add)
    add("--loss", help="linear (default), logistic or quantile")
    add("--tau", type=float, help="the quantile, for --loss quantile (default 0.5)")
    add("--method", help="auto (default) needs no tuning; sgd is the paper's recursion")
    add("--no-intercept", action="store_const", const=False, dest="intercept", help="fit no constant term")
    add(
        "--reference",
        type=_feature_and_level,
        action="append",
        metavar="FEATURE=LEVEL",
        help="a categorical feature's reference level; may be repeated",
    )
    _add_model_options(add)


def _add_compare(add: Callable[..., object]) -> None:
    _add_log_options(add)
    add("--control", metavar="ARM", help="the arm to compare with (default: one named control, or the first)")
    add("--minimize", action="store_true", help="a lower reward is better, as for costs or bounces")
    add(
        "--split",
        type=_split,
        metavar="equal|ARM=SHARE,...",
        help="the planned allocation, to test for a sample ratio mismatch",
    )
    add(
        "--cluster", metavar="COL", help="the column of user or other ids, for cluster-robust standard errors"
    )
    add("--count", metavar="COL", help="the column of frequency weights: the observations in each row")
    add("--target", metavar="COL", help="the column of a target policy's arm, for off-policy evaluation")
    add("--chances", metavar="PREFIX", help="columns PREFIX+ARM hold every arm's assignment probability")
    add(
        "--target-chances",
        metavar="PREFIX",
        help="columns PREFIX+ARM hold a stochastic target policy's probabilities",
    )
    add(
        "--weight",
        choices=("ipw", "adaptive"),
        default="ipw",
        dest="weighting",
        help="ipw (default), or adaptive for arms that a bandit rarely plays; needs --chances",
    )
    add(
        "--anytime", type=int, metavar="ROWS", help="anytime-valid intervals, tuned for a sample size of ROWS"
    )
    _add_level(add)
    _add_format(add)


def _add_simulate(add: Callable[..., object]) -> None:
    def steps(text: str) -> list[int | str]:
        return [_number_or_word(int)(name) for name in _names(text)]

    add("--loss", help="linear (default), quantile or logistic")
    add("--tau", type=float, help="the quantile, for --loss quantile (default 0.75)")
    add("--dimension", type=int, metavar="P", help="coefficients of each arm (default 10)")
    add("--gap", type=float, metavar="G", help="distance between the arms' true coefficients (default 2)")
    add("--context-mean", type=float, metavar="M", help="the mean of every feature (default 0)")
    add("--context-correlation", type=float, metavar="R", help="R^|i - j| for features i and j (default 0)")
    add("--intercept", action="store_const", const=True, help="make the first feature the constant 1")
    add("--noise", metavar="NAME", help="normal (default), or student-t with 3 degrees of freedom")
    add("--sigma", type=float, help="the noise's standard deviation (default 0.1)")
    add("--steps", type=int, metavar="T", help="default 200000; results are for T/2 and T")
    add("--times", type=steps, metavar="T,U,...", help="the steps to give results for, in place of --steps")
    add("--replications", type=int, default=1000, metavar="R", help="default 1000")
    add(
        "--intervals",
        type=_names,
        metavar="A,B,...",
        help="any of oracle, random-scaling, plugin (the default three), one-step, batch-means, bootstrap "
        "and offline",
    )
    add("--method", help="sgd (default) is the paper's recursion; newton needs no step size")
    _add_policy(add, "modified-epsilon-greedy", 0.02)
    add(
        "--use-average",
        action="store_const",
        const=True,
        help="the policy and plug-in use the running average",
    )
    add("--alpha", type=float, help="step sizes fall as t^-ALPHA (default 0.8)")
    add("--meltdown", type=int, metavar="N", help="the step size is constant for N steps (default 300)")
    add("--start-variance", type=float, metavar="V", help="of the random start about the truth (default 0.1)")
    _add_model_options(add)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="banditsgd", description="Confidence intervals while a contextual bandit learns.")
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> Callable[..., object]:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False).add_argument

    _add_compare(command("compare", "estimate each arm's mean reward and its effect against a control"))
    _add_fit(command("fit", "fit a regression for each arm, with confidence intervals"))

    add = command("replay", "evaluate a reward-maximising policy offline, on a randomised log")
    _add_fit(add)
    _add_policy(add, "epsilon-greedy", 0.1)

    add = command("show", "print a saved state's result")
    add("state", metavar="STATE", help="a file written by --state or Bandit.save")
    _add_format(add)
    _add_plot(add)

    add = command("replicate", "make the paper's figures and tables in this folder, and verify them")
    add(
        "arguments",
        nargs="*",
        metavar="TARGET|OPTION",
        help="targets such as table-B1 (default: all), then any option that `snakemake --help` lists",
    )

    command("example", "print a synthetic example log")

    _add_simulate(
        command("simulate", "measure the intervals' coverage on synthetic data; the defaults are the paper's")
    )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 0, or 2 after one message on bad input."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words[:1] == ["replicate"] and not {"-h", "--help"} & {*words}:  # Snakemake parses the rest
        options = argparse.Namespace(command="replicate", arguments=words[1:])
    else:
        options = build_parser().parse_args(words)
    # Plots only go to files, and the backend that Jupyter names may not be installed in this Python.
    os.environ.pop("MPLBACKEND", None)
    # The matrices are small, so a pool of BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label must print whatever the locale
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        with on_command_line():
            if options.command in ("compare", "fit", "replay", "show"):
                getattr(import_module("banditsgd.cli.log_commands"), f"run_{options.command}")(options)
            else:
                import_module(f"banditsgd.cli.{options.command}").run(options)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError) as error:
        message = (
            f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else error
        )
        print(f"banditsgd: error: {printable(message)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("banditsgd: interrupted", file=sys.stderr)
        return 130
    return 0
