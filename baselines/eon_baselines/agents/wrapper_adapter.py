"""Applies a model's wrappers to observations of an environment that someone else steps."""

from typing import Any

import gymnasium as gym
import numpy as np

from eon_baselines.agents.wrapping import Wrappers
from eon_gym import InputError


class _ReplayEnv(gym.Wrapper[Any, Any, Any, Any]):
    """A stand-in for an environment, which returns the observations that it is handed."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        super().__init__(env)
        self.waiting: list[Any] = []
        self.mask: Any = np.ones(env.action_space.n, bool)  # type: ignore[attr-defined]
        self.expected: Any = None  # the action that the wrappers should pass down

    def _next(self) -> tuple[Any, dict[str, Any]]:
        """Take the waiting observation, and return it with an info that holds the mask."""
        return self.waiting.pop(), {"action_mask": self.mask.astype(np.int8)}

    def reset(self, **_: Any) -> tuple[Any, dict[str, Any]]:
        """Return the waiting observation, and leave the real environment alone."""
        return self._next()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Return the waiting observation, unless a wrapper changed or repeated the action."""
        if not self.waiting or action != self.expected:
            raise InputError(
                "A wrapper changes or repeats actions in its step(), which load_agent cannot do "
                "for it. Wrap the environment yourself, and give load_agent that."
            )
        observation, info = self._next()
        return observation, 0.0, False, False, info

    def action_masks(self) -> Any:
        return self.mask


class WrapperAdapter:
    """A model's wrappers, which are fed one environment's observations in turn."""

    def __init__(self, wrappers: Wrappers, env: gym.Env[Any, Any]) -> None:
        self._replay = _ReplayEnv(env)
        self.outermost = wrappers.around(self._replay)
        self._action: Any = None

    def observe(self, observation: Any, mask: Any, begins: bool) -> tuple[Any, Any]:
        """Return the observation and the mask as the model sees them through its wrappers."""
        self._replay.waiting, self._replay.mask = [observation], np.asarray(mask, bool)
        fresh = begins or self._action is None
        seen = (self.outermost.reset() if fresh else self.outermost.step(self._action))[0]
        return seen, self.outermost.get_wrapper_attr("action_masks")()

    def act(self, action: Any) -> Any:
        """Translate the model's action, through any action wrappers, into the environment's."""
        self._action, layer = action, self.outermost
        while layer is not self._replay:
            if isinstance(layer, gym.ActionWrapper):
                action = layer.action(action)
            layer = layer.env
        self._replay.expected = action
        return action
