"""What the agents that `load_agent` returns have in common."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from eon_gym import InputError
from eon_gym.interface import flat_part, present_observations


class LoadedAgent(ABC):
    """An agent for one environment, which is called as a MaskablePPO model is."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        """Return the action for an observation or a batch, and a state, as `Agent.predict` does."""
        return self._act(observation, action_masks, state, episode_start, deterministic)

    @abstractmethod
    def _act(self, observation: Any, action_masks: Any, *more: Any) -> tuple[Any, Any]:
        """Choose the actions. `more` holds `state`, `episode_start` and `deterministic`."""


def check_is_latest(name: str, env: Any, observation: Any) -> None:
    """Refuse an observation that is not the latest of the environment that an agent reads."""
    if not np.array_equal(np.ravel(flat_part(observation)), present_observations(env).ravel()):
        raise InputError(
            f"{name} looks at the environment that it was loaded for, and this is not that "
            "environment's latest observation. Load it for the one that you step, unwrapped."
        )
