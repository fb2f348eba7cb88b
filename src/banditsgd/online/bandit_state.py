"""Drawing arms: a bandit's policy, and what a save, a copy or a fork does to its random generator.

A propensity is true only if the draw is new. So a generator without a seed is never duplicated: a saved state
or a copy leaves it out, and a forked process starts its own. One with a seed keeps its stream through all
three, which makes a run repeatable.
"""

import os
from dataclasses import replace
from random import Random
from typing import Self

import numpy as np

from banditsgd.estimators.learner import Learner
from banditsgd.learning.reward_model import RewardModel
from banditsgd.learning.state import SavedState
from banditsgd.method.arithmetic import Array
from banditsgd.method.policies import (
    EpsilonGreedy,
    Policy,
)
from banditsgd.support.checks import as_whole, require_count


class ArmDraws:
    """A stream of uniforms, and whether it came from a seed."""

    def __init__(self, seed: int | None):
        if seed is not None:
            require_count("seed", seed := as_whole(seed), 0)
        self.is_seeded = seed is not None
        self._generator, self._process = Random(None if seed is None else int(seed)), os.getpid()
        self.may_repeat = False  # the stream is from an older state, which may have had no seed

    @property
    def generator(self) -> Random:
        """The generator to draw from. Without a seed, it starts anew in a forked process."""
        if not self.is_seeded and self._process != os.getpid():
            self._generator, self._process = Random(None), os.getpid()
        return self._generator

    def uniforms(self, count: int) -> Array:
        """Draw at once the numbers that `count` calls of `generator.random` would give."""
        # That method makes each from 27 bits of one word and 26 of the next.
        words = np.frombuffer(self.generator.randbytes(8 * count), "<u4")
        return ((words[::2] >> 5) * 2.0**26 + (words[1::2] >> 6)) / 2.0**53

    def restore(self, saved: SavedState) -> None:
        """Resume a saved stream, if there is one.

        Older states hold their stream whether or not it had a seed. `fit` never has one, and stored that of 0
        unused. Any other such stream is resumed this once, in case it was seeded, and then counts as
        unseeded, so that it stops repeating.
        """
        if not saved.stream:
            return
        version, words, spare = saved.stream
        stream, is_fit = (version, tuple(words), spare), saved.source and saved.source.command == "fit"
        self.is_seeded = saved.is_seeded
        if self.is_seeded or not (is_fit and stream == Random(0).getstate()):
            self._generator.setstate(stream)
            self.may_repeat = not self.is_seeded


class BanditState:
    """What chooses arms: a reward model, a policy and its random generator."""

    def __init__(self, model: RewardModel, policy: Policy | None = None, seed: int | None = None):
        policy = EpsilonGreedy() if policy is None else policy
        self._saved = SavedState(model, policy)
        self.model, self.policy, self.draws = model, policy, ArmDraws(seed)

    def draw(self, learner: Learner, context: Array) -> tuple[int, float]:
        """Draw an arm for one context's model columns. Returns its index and its propensity."""
        probabilities = self.policy.probabilities(
            learner.policy_coefficients().dot(context), context, learner
        )
        arm, left = 0, self.draws.generator.random() - probabilities[0]
        while left >= 0.0 and arm + 1 < len(probabilities):
            arm += 1
            left -= probabilities[arm]
        return arm, probabilities[arm]

    def probabilities(self, learner: Learner, contexts: Array, rows_ahead: Array | int = 0) -> Array:
        """Return the policy's probabilities for many contexts, as (rows, arms), exactly as in `draw`.

        `rows_ahead` is added to the step t of each context, for policies that depend on t.
        """
        # A product for each row, and not one for all, so that the scores have the same bits as in `draw`.
        scores = (learner.policy_coefficients() @ contexts[..., None])[..., 0]
        return self.policy.table(
            scores, contexts, np.full(len(contexts), learner.steps) + rows_ahead, learner
        )

    def to_saved(self) -> SavedState:
        """Return the state to save, with the random stream as it now stands."""
        return replace(self._saved, is_seeded=self.draws.is_seeded, stream=self.draws.generator.getstate())

    @classmethod
    def from_saved(cls, saved: SavedState) -> Self:
        state = cls(saved.model, saved.policy)
        state._saved = saved
        state.draws.restore(saved)
        return state
