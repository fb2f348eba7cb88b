"""The operations that let one formula serve NumPy arrays, compiled scalars and SIMD lanes.

These are the NumPy versions. `method.compiling` adds the scalar ones, and the kernel's `lanes` the SIMD ones.
Numba is not imported here, so a program that compiles nothing starts without it.
"""

import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Value = Any  # a float, an array or a set of SIMD lanes

_Function = TypeVar("_Function", bound=Callable[..., Any])
UNREGISTERED_FORMULAS: list[Callable[..., Any]] = []
LOADED_AT = time.time_ns()  # every module with a formula is loaded after this one


def formula(function: _Function) -> _Function:
    """Mark a plain function as one that compiled code may call, and inline."""
    UNREGISTERED_FORMULAS.append(function)
    return function


def select(condition: Value, if_true: Value, if_false: Value) -> Value:
    """Take `if_true` where the condition holds, and `if_false` elsewhere."""
    return np.where(condition, if_true, if_false)


def sqrt(value: Value) -> Value:
    return np.sqrt(value)


def exp(value: Value) -> Value:
    return np.exp(value)


def log(value: Value) -> Value:
    return np.log(value)


def erfc(value: Value) -> Value:
    from scipy import special  # slow to import, and only Thompson sampling needs it

    return special.erfc(value)


@formula
def clip(value: Value, low: float, high: float) -> Value:
    return select(value < low, low, select(value > high, high, value))


@formula
def sigmoid(value: Value) -> Value:
    """Compute the logistic function 1/(1 + e⁻ˣ), without overflow."""
    return 1.0 / (1.0 + exp(clip(-value, -700.0, 700.0)))


@formula
def normal_cdf(value: Value) -> Value:
    return 0.5 * erfc(value * -0.7071067811865476)


def normal_density(value: Value) -> Value:
    return np.exp(-0.5 * value * value) / np.sqrt(2 * np.pi)
