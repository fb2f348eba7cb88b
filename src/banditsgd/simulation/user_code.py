"""A user's functions and methods: calling them, and checking what they return."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from inspect import getattr_static, isfunction
from typing import Any

import numpy as np

from banditsgd.method.arithmetic import Array

Function = Callable[..., Any]
SIGNATURES = {
    "contexts": "(rng, n) -> (n, p)",
    "noise": "(rng, x) -> (n,)",
    "reward": "(rng, x, t) -> (n, arms)",
    "policy": "(state, x) -> (replications, arms)",
    "weight": "(propensity) -> weight",
}
METHOD_FUNCTIONS = ("init", "step", "estimate")


def read_only(array: Array) -> Array:
    """Give a view that a user's function cannot change by accident."""
    view = array.view()
    view.flags.writeable = False
    return view


@contextmanager
def at_step(step: int | Callable[[], int]) -> Iterator[None]:
    """Add to the message of a ValueError the step at which it arose."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"at step {step() if callable(step) else step:,}, {error}") from error.__cause__


def _called(what: str, function: Function, *arguments: Any, signature: str = "") -> Any:
    try:
        return function(*arguments)
    except Exception as error:
        hint = f". Its form is {signature}" if signature and "positional argument" in str(error) else ""
        raise ValueError(f"{what} raised {type(error).__name__}: {error}{hint}") from error


def _numbers(must: str, result: object, shape: tuple[int, ...]) -> Array:
    """Copy an array, which the user's code may reuse. Refuse anything but numbers in the given shape."""
    try:
        array = np.asarray(result)
    except ValueError:  # rows of different lengths
        array = np.array(None)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{must} an array of numbers, not {result!r:.60}")
    if array.shape != shape:
        raise ValueError(f"{must} the shape {shape}, not {array.shape}")
    return array.astype(float)


def returned(setting: str, function: Function, shape: tuple[int, ...], *arguments: Any) -> Array:
    """Call a setting's function, and refuse anything but numbers in the given shape."""
    what = f"the {setting} function"
    return _numbers(
        f"{what} must return",
        _called(what, function, *arguments, signature=SIGNATURES.get(setting, "")),
        shape,
    )


def finite(setting: str, function: Function, shape: tuple[int, ...], *arguments: Any) -> Array:
    """Call a setting's function, and refuse anything but finite numbers in the given shape."""
    array = returned(setting, function, shape, *arguments)
    if not np.isfinite(array).all():
        raise ValueError(f"the {setting} function returned NaN or infinity")
    return array


@dataclass(frozen=True)
class UserMethod:
    """A user's estimator, with the three functions that `method.algorithm` has."""

    name: str
    init: Function
    step: Function
    estimate: Function

    @classmethod
    def of(cls, setting: str, given: Any) -> "UserMethod":
        """Take the functions of a module, a class or an object, and name it."""
        own = getattr(given, "name", None)
        name = own if own and isinstance(own, str) else getattr(given, "__name__", type(given).__name__)
        if lacking := [one for one in METHOD_FUNCTIONS if not callable(getattr(given, one, None))]:
            raise ValueError(
                f"{setting}: a method needs the functions init, step and estimate, but {name} has no "
                + " or ".join(lacking)
            )
        if isinstance(given, type) and any(
            isfunction(getattr_static(given, one)) for one in METHOD_FUNCTIONS
        ):
            raise ValueError(
                f"{setting}: {name} is a class. Give an instance of it, as in {given.__name__}()"
            )
        label = str(name) if name is own else str(name).rpartition(".")[2]
        return cls(label, given.init, given.step, given.estimate)


class RunningMethod:
    """A user's method with its state, for a batch of replications."""

    def __init__(self, method: UserMethod, theta_0: Array):
        self.method, self._shape = method, theta_0.shape
        self.state = _called(self._its("init"), method.init, theta_0.copy())

    def _its(self, part: str) -> str:
        return f"`{part}` of the method {self.method.name!r}"

    def step(self, *row: Array) -> None:
        """Learn from each replication's x, arm, reward and propensity."""
        self.state = _called(
            self._its("step"),
            self.method.step,
            self.state,
            *map(read_only, row),
            signature="(state, x, arm, reward, propensity)",
        )
        if self.state is None:
            raise ValueError(f"{self._its('step')} must return the next state, not None")

    def theta(self) -> Array:
        """Read the coefficients that the policy acts on."""
        must = f"the policy acts on {self._its('state.theta')}, which must have"
        return np.asfortranarray(_numbers(must, getattr(self.state, "theta", None), self._shape))

    def answer(self) -> object:
        return _called(self._its("estimate"), self.method.estimate, self.state)

    def checked(self, answer: object) -> tuple[Array, Array]:
        """Read an answer as the estimate and its covariance."""
        must = f"{self._its('estimate')} must return"
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise ValueError(f"{must} a pair: the estimate and its covariance")
        return (
            _numbers(f"{must} as its estimate", answer[0], self._shape),
            _numbers(f"{must} as its covariance", answer[1], (*self._shape, self._shape[-1])),
        )

    def estimate(self) -> tuple[Array, Array]:
        return self.checked(self.answer())
