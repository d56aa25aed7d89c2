"""Agents that run as kernels: one fixed action, a random one that fits, or the best by a scorer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eon_baselines.agents.scorer import Scorer, Weights, best_scored, named_weights
from eon_gym.compiled import Flags, Flags2, Ints, Singles, Singles2, Words, entry, kernel
from eon_gym.interface import EnvScenario, Policy

_SCORED, _RANDOM = -1, -2  # in place of a fixed action
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)


@dataclass(frozen=True, eq=False)
class RuleSpec:
    """A rule for any environment. With no action and no weights of either kind, it is random."""

    action: int | None = None
    weights: Weights | None = None
    by_feature: Mapping[str, float] | None = None  # of a linear scorer, whatever else there is

    def can_score(self, features: Sequence[str]) -> bool:
        """Whether actions with these features, "fits" first, have all that it needs."""
        if self.weights:
            return len(self.weights["linear"]) == len(features) - 1
        return set(self.by_feature or ()) <= set(features)

    def weights_in(self, scenario: EnvScenario) -> Weights | None:
        return named_weights(scenario, self.by_feature) if self.by_feature else self.weights


class Rule(Policy):
    action: int
    actions: int  # besides `reject`, which comes after them
    serving: int  # the first of those; `reject` may be taken if none of these fits
    may_reject: bool  # even so
    scorer: Scorer
    random_state: Words  # [1] of a linear congruential generator (Knuth's constants)

    def __init__(self, spec: RuleSpec, scenario: EnvScenario, seed: int) -> None:
        weights = spec.weights_in(scenario)
        self.action = spec.action if spec.action is not None else _SCORED if weights else _RANDOM
        self.actions = len(scenario.action_names) - 1
        self.serving = scenario.serving_actions
        self.may_reject = scenario.settings.allow_reject
        if weights:
            self.scorer = Scorer(weights, scenario.layout)
        self.random_state = np.random.PCG64([seed, 1]).random_raw(1)

    @entry
    def run(self, observation: Singles, mask: Flags) -> int:
        if self.action == _RANDOM:
            return _random_action(self, mask)
        if self.action == _SCORED:
            action, score = best_scored(self.scorer, observation, self.actions)
            rejects = self.scorer.reject > score
            for other in range(self.serving if rejects and not self.may_reject else 0):
                rejects &= not mask[other]
            return self.actions if rejects else action
        return self.action


@kernel
def _random_action(rule: Rule, mask: Flags) -> int:
    fitting = 0
    for action in range(rule.actions):
        fitting += mask[action]
    rule.random_state[0] = rule.random_state[0] * _MULTIPLIER + _INCREMENT
    skip = np.int64(rule.random_state[0] >> 33) * fitting >> 31
    for action in range(rule.actions):
        skip -= mask[action]
        if mask[action] and skip < 0:
            return action
    return rule.actions


@entry
def choose_all(rule: Rule, observations: Singles2, masks: Flags2, actions: Ints) -> None:
    for row in range(len(actions)):
        actions[row] = rule.run(observations[row], masks[row])
