"""Warns of a user's reward that would favour agents which take several steps for a request."""

import numpy as np

from eon_baselines.agents.pickling import pack
from eon_baselines.agents.randomness import reproducible
from eon_gym.errors import warn_once
from eon_gym.interface import EnvScenario, env_for, progress_of

_STEPS = 200


def warn_if_paid_by_step(name: str, scenario: EnvScenario) -> None:
    """Take random steps, and warn if one that concludes no request earns the user's reward.

    `name` is that of an agent which acts in this scenario.
    """
    if not scenario.settings.reward_function or scenario.settings.problem_settings:
        return  # where sessions change, a builder takes a step for each event too
    with pack(name, scenario.without_own_features()).opened() as copy, reproducible(0):
        env, rng = env_for(copy, cold=True), np.random.default_rng(0)
        env.reset(seed=0)
        for _ in range(_STEPS):
            _, reward, _, _, info = env.step(rng.choice(np.flatnonzero(env.action_masks())))
            if reward and not info["request_done"]:
                warn_once(
                    f"{name} may take several steps for a request, and reward_function counts "
                    "each, whereas a builder takes one. To count a request once, return 0 unless "
                    'info["request_done"].'
                )
            if not progress_of(env)[2]:
                return
