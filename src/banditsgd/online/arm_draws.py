"""The random generator behind a bandit's choices, and what a save, a copy or a fork does to it.

A propensity is true only if the draw is new. So a generator without a seed is never duplicated: a saved state
or a copy leaves it out, and a forked process starts its own. One with a seed keeps its stream through all
three, which makes a run repeatable.
"""

import os
from random import Random
from typing import Any

import numpy as np

from banditsgd.method.arithmetic import Array
from banditsgd.support.checks import require_count


class ArmDraws:
    """A stream of uniforms, and whether it came from a seed."""

    def __init__(self, seed: int | None):
        if seed is not None:
            require_count("seed", seed, 0)
        self._is_seeded = seed is not None
        self._generator, self._process = Random(None if seed is None else int(seed)), os.getpid()
        self.may_repeat = False  # the stream is from an older state, which may have had no seed

    @property
    def generator(self) -> Random:
        """The generator to draw from. Without a seed, it starts anew in a forked process."""
        if not self._is_seeded and self._process != os.getpid():
            self._generator, self._process = Random(None), os.getpid()
        return self._generator

    def uniforms(self, count: int) -> Array:
        """Draw at once the numbers that `count` calls of `generator.random` would give."""
        # That method makes each from 27 bits of one word and 26 of the next.
        words = np.frombuffer(self.generator.randbytes(8 * count), "<u4")
        return ((words[::2] >> 5) * 2.0**26 + (words[1::2] >> 6)) / 2.0**53

    def to_state(self) -> dict[str, Any]:
        return {"seeded": self._is_seeded, "random": self._generator.getstate() if self._is_seeded else None}

    def restore(self, state: dict[str, Any]) -> None:
        """Resume a saved stream, if there is one.

        Older states hold their stream whether or not it had a seed, and lack the key "seeded". `replay`
        always has a seed. `fit` never has one, and stored that of 0 unused. Any other such stream is
        resumed this once, in case it was seeded, and then counts as unseeded, so that it stops repeating.
        """
        if not state["random"]:
            return
        version, words, spare = state["random"]
        stream, command = (version, tuple(words), spare), state["source"].get("command")
        self._is_seeded = state.get("seeded", command == "replay")
        if self._is_seeded or not (command == "fit" and stream == Random(0).getstate()):
            self._generator.setstate(stream)
            self.may_repeat = not self._is_seeded
