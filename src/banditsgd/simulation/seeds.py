"""A replication's independent random streams, which depend on the seed and the replication's number alone."""

from collections.abc import Sequence

import numpy as np

from banditsgd.method.arithmetic import Array

# The kernel has the first two. The general engine shares its start, and has the others.
STEP_STREAM, START_STREAM = range(2)
CONTEXT_STREAM, NOISE_STREAM, CHOICE_STREAM, BOOTSTRAP_STREAM = range(3, 7)


def seed_sequence(seed: int, replication: int, stream: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(replication, stream))


def generators(seed: int, replications: Sequence[int], stream: int) -> list[np.random.Generator]:
    """Make a generator for each replication. SFC64 is NumPy's fastest."""
    return [np.random.Generator(np.random.SFC64(seed_sequence(seed, r, stream))) for r in replications]


def start_noise(seed: int, replication: int, dimension: int, arms: int = 2) -> Array:
    """Draw the standard normals, of shape (arms, p), that place a replication's θ_0 about θ*."""
    generator = np.random.default_rng(seed_sequence(seed, replication, START_STREAM))
    return generator.standard_normal((arms, dimension))
