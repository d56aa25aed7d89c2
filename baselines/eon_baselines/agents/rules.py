"""Agents that run as kernels: one fixed action, a random one that fits, or the best by a scorer."""

import numpy as np

from eon_baselines.agents.scorer import Scorer, best_scored
from eon_gym.compiled import Flags, Flags2, Ints, Singles, Singles2, Words, entry, kernel
from eon_gym.interface import EnvScenario, Policy

_SCORED, _RANDOM = -1, -2  # in place of a fixed action
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)


class Rule(Policy):
    """A compiled policy that takes a fixed action, a random one that fits, or a scorer's best."""

    action: int  # the fixed action, or _SCORED or _RANDOM
    actions: int  # besides `reject`, which comes after them
    serving: int  # how many of those serve the request; the rest move established trees
    may_reject: bool  # whether `reject` is allowed while a serving action fits
    scorer: Scorer
    random_state: Words  # [1] of a linear congruential generator (Knuth's constants)

    def __init__(
        self, action: int | None, scorer: Scorer | None, scenario: EnvScenario, seed: int
    ) -> None:
        self.action = action if action is not None else _SCORED if scorer else _RANDOM
        self.actions = len(scenario.action_names) - 1
        self.serving = scenario.serving_actions
        self.may_reject = scenario.settings.allow_reject
        if scorer:
            self.scorer = scorer
        self.random_state = np.random.PCG64([seed, 1]).random_raw(1)

    @entry
    def run(self, observation: Singles, mask: Flags) -> int:
        """Return the action for one flat observation and its mask."""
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
    """Draw one of the allowed actions uniformly, or return `reject` if there is none."""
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
    """Write the rule's action for each row of a batch into `actions`."""
    for row in range(len(actions)):
        actions[row] = rule.run(observations[row], masks[row])
