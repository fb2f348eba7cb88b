"""The contents of a saved state: a model, a policy and a random generator."""

from typing import Any, NamedTuple, Self

import numpy as np

from banditsgd.data.stored_fields import StoredFields
from banditsgd.effects.comparison import Comparison
from banditsgd.effects.question import Question
from banditsgd.estimators.learner import Learner
from banditsgd.method.arithmetic import Array
from banditsgd.method.policies import (
    POLICIES,
    EpsilonGreedy,
    Exponential,
    FlooredPolicy,
    ModifiedEpsilonGreedy,
    Policy,
    Thompson,
)
from banditsgd.online.arm_draws import ArmDraws
from banditsgd.online.result import Result
from banditsgd.online.reward_model import RewardModel
from banditsgd.online.state_format import state_text
from banditsgd.support.checks import require_choice

_MAX_THOMPSON_ARMS = 500  # its probabilities take time and memory in the square of the arms
_STORED_POLICIES: dict[type[Policy], StoredFields] = {
    EpsilonGreedy: StoredFields("epsilon", "decay"),
    ModifiedEpsilonGreedy: StoredFields("epsilon", "decay"),
    Exponential: StoredFields("floor"),
    Thompson: StoredFields("floor"),
}
_STORED_COLUMNS = StoredFields(
    "command", "arm", "reward", "propensity", "cluster", "count_column", "target", "chances", "target_chances"
)


class LogColumns(NamedTuple):
    """The command that made a state and the log's columns that it read, which a later run must match."""

    command: str
    arm: str
    reward: str
    propensity: str | None = None
    cluster: str | None = None
    count_column: str | None = None
    target: str | None = None
    chances: str | None = None
    target_chances: str | None = None


class BanditState:
    """The reward model, the policy and its random generator, and what a command noted of its log."""

    def __init__(self, model: RewardModel, policy: Policy | None = None, seed: int | None = None):
        policy = EpsilonGreedy() if policy is None else policy
        if not isinstance(policy, Policy):
            raise ValueError(f"policy must be a policy such as EpsilonGreedy(0.1), not {policy!r}")
        if isinstance(policy, FlooredPolicy) and policy.floor * len(model.arms) > 1:
            raise ValueError(
                f"a floor of {policy.floor:g} for each of {len(model.arms)} arms adds up to more than 1"
            )
        if isinstance(policy, Thompson) and len(model.arms) > _MAX_THOMPSON_ARMS:
            raise ValueError(
                f"there are {len(model.arms):,} arms, and Thompson's limit is {_MAX_THOMPSON_ARMS}"
            )
        self.model, self.policy, self.draws = model, policy, ArmDraws(seed)
        self.source: LogColumns | None = None
        self.question = Question()
        self.files: list[Any] | None = None  # the saved record of the files that have been learned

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

    def answer(self, question: Question) -> Result | Comparison:
        """Return the fit's result or, for a state that `compare` made, the comparison of the arms."""
        source = self.source
        if self.model.fits:
            return self.model.result(question.level, question.reference, source.reward if source else None)
        log = (
            self.model.log_summary(source.target or source.target_chances, source.reward) if source else None
        )
        return self.model.comparison(question, log)

    @property
    def has_custom_policy(self) -> bool:
        """Whether the policy is of a user's class, which JSON cannot hold."""
        return type(self.policy) not in _STORED_POLICIES

    def to_text(self) -> str:
        """Write the state in the saved format. A custom policy is left out."""
        stored = _STORED_POLICIES.get(type(self.policy))
        own = {
            "policy": stored and {"name": self.policy.name, **stored.save(self.policy)},
            **self.draws.to_state(),
            "source": _STORED_COLUMNS.save(self.source) if self.source else {},
            "question": self.question.to_state(),
            "files": self.files,
        }
        return state_text(self.model.to_state() | own)

    @classmethod
    def from_state(cls, state: dict[str, Any], custom_policy: Policy | None = None) -> Self:
        """Rebuild a state from the result of `parse_state`, and the custom policy if it had one."""
        policy = custom_policy
        if saved := state["policy"]:
            require_choice("saved policy", saved["name"], POLICIES)
            kind = POLICIES[saved["name"]]
            policy = kind(**_STORED_POLICIES[kind].load(saved))
        loaded = cls(RewardModel.from_state(state), policy)
        loaded.draws.restore(state)
        loaded.source = LogColumns(**_STORED_COLUMNS.load(state["source"])) if state["source"] else None
        loaded.question, loaded.files = Question.from_state(state["question"]), state["files"]
        return loaded
