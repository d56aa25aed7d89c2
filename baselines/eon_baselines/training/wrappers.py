"""Training behind the user's Gymnasium wrappers, whose reward is then the one that is maximised."""

from typing import Any

import gymnasium as gym
import numpy as np

from eon_baselines.agents import sb3
from eon_baselines.agents.kinds.base import AgentSpec
from eon_baselines.agents.kinds.rule import RuleSpec
from eon_baselines.agents.kinds.wrapped import WrappedRuleSpec
from eon_baselines.agents.pickling import pack
from eon_baselines.agents.wrapping import Wrappers, current_masks
from eon_gym import InputError
from eon_gym.interface import (
    EnvScenario,
    env_for,
    log_of,
    log_reward,
    present_observations,
    progress_of,
)

_CHECKED_STEPS = 1_000


def training_wrappers(given: object) -> Wrappers | None:
    """Check the argument `wrappers` of `train` or `make_vec_env`. An empty list becomes None."""
    wrappers = Wrappers.of([] if given is None else given)
    if wrappers.normaliser is not None:
        raise InputError("wrappers go around each environment here, so none may be a VecNormalize.")
    return wrappers if wrappers.layers else None


class _LoggedReward(gym.Wrapper[Any, Any, Any, Any]):
    """Writes the rewards that reach it into the log of requests, in place of the built-in ones."""

    _total = 0.0  # of the current request's steps

    def step(self, action: Any) -> Any:
        base: Any = self.unwrapped
        before, outcome = progress_of(base), self.env.step(action)
        if not np.isfinite(float(outcome[1])):
            raise InputError(f"wrappers must give a finite reward, not {outcome[1]}.")
        self._total += float(outcome[1])
        if progress_of(base) != before:
            log_reward(base, self._total)
            self._total = 0.0
        return outcome


def behind(wrappers: Wrappers, rule: RuleSpec) -> AgentSpec:
    """Return an agent that acts by a rule behind wrappers, and whose log has their reward."""
    return WrappedRuleSpec.of(rule, wrappers=Wrappers((*wrappers.layers, _LoggedReward)))


def change_only_rewards(wrappers: Wrappers, scenario: EnvScenario, seed: int) -> bool:
    """Try the wrappers, and return whether they left observations, masks and actions alone.

    Wrappers are refused if a scorer could not read the observations that they give.
    """
    with pack("wrappers", (wrappers, scenario)).opened() as (wrappers, scenario):
        base, rng, is_same = env_for(scenario, cold=False), np.random.default_rng(seed), True
        env = wrappers.around(base)
        seen, _ = env.reset(seed=seed)
        fits = scenario.layout["fits"] if scenario.action_features else None
        for _ in range(_CHECKED_STEPS):
            is_readable = np.shape(seen) == base.observation_space.shape and sb3.is_raw(seen)
            if not is_readable or env.action_space != base.action_space:
                raise InputError(
                    "wrappers must keep the actions, and the observation's shape and its range "
                    "from 0 to 1, since a scorer reads it by its layout. Add numbers to it with "
                    "state_features or action_features, or train a model of your own on "
                    "make_vec_env(wrappers=...)."
                )
            masks, (_, concluded, has_request) = current_masks(env), progress_of(base)
            if not has_request:
                break
            if fits and np.logical_and(masks[:-1], seen[fits] == 0).any():
                raise InputError(
                    'wrappers must keep the part "fits" of the observation, from which a scorer '
                    "learns which actions it may take. To bar an action, change action_masks."
                )
            is_same &= np.array_equal(seen, present_observations(base)[0])
            is_same &= np.array_equal(masks, base.action_masks())
            action = rng.choice(np.flatnonzero(masks))
            seen = env.step(action)[0]
            is_same &= all(log_of(base, concluded)["action"] == action)
    return is_same
