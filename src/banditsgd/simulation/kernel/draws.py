"""Random draws: a xoshiro++ generator (Blackman and Vigna) per replication, and Box-Muller normals.

Every step takes the same number of words, so a draw depends on the seed, the replication and the step alone.
A word is as wide as a float: double precision uses xoshiro256++, and single precision xoshiro128++. So one
seed gives the two precisions different draws.
"""

import math
from typing import Any

from banditsgd.method.arithmetic import Array, Value, formula, sqrt
from banditsgd.simulation.kernel.elementary import cos_sin_of_twice, format_of, log_of_reduced, reduce_for_log
from banditsgd.simulation.kernel.lanes import (
    aligned_zeros,
    by_precision,
    fma,
    from_bits,
    get,
    load,
    put,
    store,
    to_bits,
    to_real,
)
from banditsgd.simulation.seeds import STEP_STREAM, seed_sequence

STEPS_AT_ONCE = 10  # few enough for their workspace to stay in the first-level cache
_TOGETHER = 3  # vectors in one pass of a loop: enough to overlap, and few enough for 16 registers
_COSINES, _SINES, _ANGLES, _UNIFORMS = range(4)  # the first two hold a logarithm's parts meanwhile


def generator_state(seed: int, replication: int, word: Any) -> Array:
    """Seed one replication's generator: four words that depend on the seed and the replication alone."""
    return seed_sequence(seed, replication, STEP_STREAM).generate_state(4, word)


@formula
def _pairs(dimension: int) -> int:
    """Count the pairs of normals that one step needs for its context and its noise."""
    return dimension // 2 + 1


def largest_norm(dimension: int) -> float:
    """Bound the norm of one step's normals. The bound holds because no uniform is below 2⁻⁵³."""
    return math.sqrt(_pairs(dimension) * 2 * 53 * math.log(2))


def workspace(dimension: int, real: Any) -> Array:
    """Allocate the array in which `draw_steps` leaves its draws."""
    return aligned_zeros(4, STEPS_AT_ONCE * _pairs(dimension) + _TOGETHER, dtype=real)


@formula
def _rotate_left(word: Value, bits: int) -> Value:
    return (word << bits) | (word >> (format_of(word).bits - bits))


@formula
def _one_to_two(word: Value) -> Value:
    """Turn a word's top bits into a uniform on [1, 2)."""
    floats = format_of(word)
    return from_bits((word >> (floats.bits - floats.mantissa_bits)) | floats.one_pattern)


@formula
def _zero_to_one(word: Value) -> Value:
    """Turn a word into a uniform on [0, 1). Single precision's coarser grid is centred, and so avoids 0."""
    return _one_to_two(word) - by_precision(word, 1.0, 1 - 2.0**-24)


@formula
def _radius_uniform(word: Value) -> Value:
    """Turn a word into the uniform on (0, 1] whose logarithm sets a pair of normals' radius.

    Single precision uses all 32 bits, which reach 6.8 standard deviations. Its mantissa's 23 would reach 5.6.
    """
    return by_precision(word, 2.0 - _one_to_two(word), fma(to_real(word ^ 0xFFFFFFFF), 2.0**-32, 2.0**-33))


@formula
def _next_word(state: Value) -> tuple[Value, Value]:
    """Take one step of the generator, and return its random word and its next state."""
    a, b, c, d = state
    output_rotation, shift, state_rotation = by_precision(a, (23, 17, 45), (7, 9, 11))
    word, shifted, c, d = _rotate_left(a + d, output_rotation) + a, b << shift, c ^ a, d ^ b
    return word, (a ^ d, b ^ c, c ^ shifted, _rotate_left(d, state_rotation))


@formula
def draw_steps(generator: Array, work: Array, dimension: int, steps: int) -> None:
    """Advance `generator` by at most STEPS_AT_ONCE steps, whose draws `normal` and `uniform` then read.

    Short loops overlap their iterations far better than one long one, and the division and the square root
    each go where other work hides them.
    """
    state = get(generator, 0), get(generator, 1), get(generator, 2), get(generator, 3)
    cosines, sines, angles, pairs = work[_COSINES], work[_SINES], work[_ANGLES], _pairs(dimension)
    for step in range(steps):
        for pair in range(pairs):
            word, state = _next_word(state)
            k, ratio = reduce_for_log(_radius_uniform(word))
            put(cosines, step * pairs + pair, k)
            put(sines, step * pairs + pair, ratio)
        for pair in range(pairs):
            word, state = _next_word(state)
            put(angles, step * pairs + pair, from_bits(word))
        word, state = _next_word(state)
        put(work[_UNIFORMS], step, _zero_to_one(word))
    for part in range(4):
        put(generator, part, state[part])
    passes = (steps * pairs + _TOGETHER - 1) // _TOGETHER
    for index in range(passes):
        at = index * _TOGETHER
        store(cosines[at], -2.0 * log_of_reduced(load(cosines[at], _TOGETHER), load(sines[at], _TOGETHER)))
    for index in range(passes):
        at = index * _TOGETHER
        radius, words = sqrt(load(cosines[at], _TOGETHER)), to_bits(load(angles[at], _TOGETHER))
        cosine, sine = cos_sin_of_twice(fma(_one_to_two(words), math.pi / 2, -0.75 * math.pi))
        # The angle covers the right half-plane; the word's lowest bit mirrors it.
        store(cosines[at], from_bits(to_bits(radius * cosine) ^ (words << (format_of(words).bits - 1))))
        store(sines[at], radius * sine)


@formula
def normal(work: Array, dimension: int, step: int, slot: int) -> Value:
    """Read one of a step's `dimension` + 1 standard normals, after `draw_steps`."""
    pairs = _pairs(dimension)
    return get(work[_COSINES if slot < pairs else _SINES], step * pairs + slot % pairs)


@formula
def uniform(work: Array, step: int) -> Value:
    """Read a step's uniform, which chooses the arm, after `draw_steps`."""
    return get(work[_UNIFORMS], step)
