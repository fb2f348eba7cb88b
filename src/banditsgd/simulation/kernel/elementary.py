"""exp, log, sine, cosine and erfc on SIMD lanes, to about 1e-15 in double precision and 2e-7 in single."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from banditsgd.method import arithmetic
from banditsgd.method.arithmetic import Value, clip, formula, select
from banditsgd.simulation.kernel.lanes import Lanes, by_precision, fma, from_bits, library_erfc, to_bits

# Taylor coefficients in x². Single precision takes only the first few.
_COSH = tuple(1 / math.factorial(2 * k) for k in range(7))
_SINH = tuple(1 / math.factorial(2 * k + 1) for k in range(7))
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in range(8))
_SIN = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8))
_TWICE_ATANH = tuple(2 / (2 * k + 1) for k in range(9))
# Abramowitz and Stegun's formula 7.1.26, whose error is below 1.5e-7.
_ERFC_SCALE, _ERFC = 0.3275911, (0.254829592, -0.284496736, 1.421413741, -1.453152027, 1.061405429)
_LN2 = math.log(2)


class FloatFormat(NamedTuple):
    """The constants of an IEEE 754 format. A name that ends in `pattern` is a float's bits, as an integer."""

    bits: int
    mantissa_bits: int
    one_pattern: int
    root_half_pattern: int
    integer_pattern: int  # of 2^mantissa_bits, the first float whose last bit is worth 1
    rounder: float  # 2^mantissa_bits plus the exponent's bias
    ln2_tail: float  # what ln 2 loses in rounding to this format
    largest_power: float  # whose exp, and its inverse, do not overflow


_DOUBLE = FloatFormat(
    64, 52, 0x3FF << 52, 0x3FE6A09E667F3BCD, 0x433 << 52, 2.0**52 + 1023, 2.3190468138462996e-17, 708.0
)
_SINGLE = FloatFormat(
    32, 23, 0x7F << 23, 0x3F3504F3, 0x96 << 23, 2.0**23 + 127, _LN2 - float(np.float32(_LN2)), 87.0
)


@formula
def format_of(lanes: Value) -> FloatFormat:
    return by_precision(lanes, _DOUBLE, _SINGLE)


@formula
def _polynomial(x: Value, coefficients: tuple[float, ...], terms_in_single: int) -> Value:
    """Evaluate Σ coefficients[k]·xᵏ by Horner's rule."""
    terms = by_precision(x, len(coefficients), terms_in_single)
    value = fma(x, coefficients[terms - 1], coefficients[terms - 2])
    for power in range(terms - 3, -1, -1):
        value = fma(value, x, coefficients[power])
    return value


def _exp(value: Any) -> Any:
    """Compute exp on lanes, as 2ᵏ·(cosh r + sinh r) with |r| ≤ ½·ln 2."""
    floats = format_of(value)
    value = clip(value, -floats.largest_power, floats.largest_power)
    # The sum rounds value/ln 2 to an integer k, and leaves the exponent of 2ᵏ in the low bits.
    rounded = fma(value, 1 / _LN2, floats.rounder)
    k = rounded - floats.rounder
    rest = fma(k, -floats.ln2_tail, fma(k, -_LN2, value))
    square, two_to_k = rest * rest, from_bits(to_bits(rounded) << floats.mantissa_bits)
    return fma(rest, _polynomial(square, _SINH, 4), _polynomial(square, _COSH, 4)) * two_to_k


@formula
def reduce_for_log(value: Value) -> tuple[Value, Value]:
    """Write value as 2ᵏ·m with m in [√½, √2), and return k and (m − 1)/(m + 1)."""
    floats = format_of(value)
    bits = to_bits(value) + (floats.one_pattern - floats.root_half_pattern)
    k = from_bits((bits >> floats.mantissa_bits) | floats.integer_pattern) - floats.rounder
    mantissa = from_bits((bits & ((1 << floats.mantissa_bits) - 1)) + floats.root_half_pattern)
    return k, (mantissa - 1.0) / (mantissa + 1.0)


@formula
def log_of_reduced(k: Value, ratio: Value) -> Value:
    """Finish the logarithm that `reduce_for_log` began: k·ln 2 + log m, where log m = 2·atanh(ratio)."""
    return fma(k, _LN2, ratio * _polynomial(ratio * ratio, _TWICE_ATANH, 4))


def _log(value: Any) -> Any:
    k, ratio = reduce_for_log(value)
    return log_of_reduced(k, ratio)


def _erfc_in_single(value: Any) -> Any:
    size = clip(abs(value), 0.0, 6.0)  # the tail beyond is below 1e-16
    t = 1.0 / fma(size, _ERFC_SCALE, 1.0)
    tail = t * _polynomial(t, _ERFC, 5) * arithmetic.exp(-size * size)
    return select(value < 0.0, 2.0 - tail, tail)


def _erfc_in_double(value: Any) -> Any:
    return library_erfc(value)


@overload(arithmetic.exp, jit_options={"forceinline": True})
def _exp_of_lanes(value: Any) -> Any:
    return _exp if isinstance(value, Lanes) else None


@overload(arithmetic.log, jit_options={"forceinline": True})
def _log_of_lanes(value: Any) -> Any:
    return _log if isinstance(value, Lanes) else None


@overload(arithmetic.erfc, jit_options={"forceinline": True})
def _erfc_of_lanes(value: Any) -> Any:
    if not isinstance(value, Lanes):
        return None
    return _erfc_in_double if value.bits == 64 else _erfc_in_single


@formula
def cos_sin_of_twice(half_angle: Value) -> tuple[Value, Value]:
    """Compute cos 2φ and sin 2φ from φ, for |φ| ≤ π/4."""
    square = half_angle * half_angle
    sine = half_angle * _polynomial(square, _SIN, 5)
    twice = sine + sine
    return fma(-twice, sine, 1.0), twice * _polynomial(square, _COS, 5)
