"""Random draws: a xoshiro256++ generator (Blackman and Vigna) per replication, and Box-Muller normals.

Every step takes the same number of words, so a draw depends on the seed, the replication and the step alone.
"""

import math

import numpy as np

from banditsgd.method.arithmetic import Array, Value, formula, log, sqrt
from banditsgd.simulation.elementary import ONE_BITS, cos_sin_of_double
from banditsgd.simulation.lanes import fma, from_bits, load, store, to_bits


def generator_state(seed: int, replication: int) -> Array:
    return np.random.SeedSequence(seed, spawn_key=(replication, 0)).generate_state(4, np.uint64)


def start_noise(seed: int, replication: int, dimension: int) -> Array:
    """Standard normals of shape (2, p), which place a replication's θ_0 about θ*."""
    sequence = np.random.SeedSequence(seed, spawn_key=(replication, 1))
    return np.random.default_rng(sequence).standard_normal((2, dimension))


def normal_pairs(dimension: int) -> tuple[int, ...]:
    """Enough pairs for the context and the noise. A tuple, so that their number is known when compiling."""
    return (0,) * (dimension // 2 + 1)


@formula
def _rotate_left(word: Value, bits: int) -> Value:
    return (word << bits) | (word >> (64 - bits))


@formula
def _one_to_two(word: Value) -> Value:
    """A word's top 52 bits as a uniform on [1, 2)."""
    return from_bits((word >> 12) | ONE_BITS)


@formula
def fill_draws(state: Array, draws: Array, pairs: tuple[int, ...], steps: int) -> None:
    """Fill `draws[:steps]`, each step with 2·pairs normals and then a uniform, and advance `state`."""
    a, b, c, d = load(state[0], 1), load(state[1], 1), load(state[2], 1), load(state[3], 1)
    last = 2 * len(pairs)
    # Three short loops overlap their iterations far better than one long one.
    for step in range(steps):
        for slot in range(last + 1):
            store(draws[step, slot], from_bits(_rotate_left(a + d, 23) + a))
            shifted = b << 17
            c ^= a
            d ^= b
            b ^= c
            a ^= d
            c ^= shifted
            d = _rotate_left(d, 45)
    for step in range(steps):
        uniform = 2.0 - _one_to_two(to_bits(load(draws[step], pairs)))
        store(draws[step], sqrt(-2.0 * log(uniform)))
    for step in range(steps):
        radius, word = load(draws[step], pairs), to_bits(load(draws[step, len(pairs)], pairs))
        cosine, sine = cos_sin_of_double(fma(_one_to_two(word), math.pi / 2, -0.75 * math.pi))
        # The angle covers the right half-plane; the word's lowest bit mirrors it.
        store(draws[step], from_bits(to_bits(radius * cosine) ^ (word << 63)))
        store(draws[step, len(pairs)], radius * sine)
        store(draws[step, last], _one_to_two(to_bits(load(draws[step, last], 1))) - 1.0)
    store(state[0], a)
    store(state[1], b)
    store(state[2], c)
    store(state[3], d)
