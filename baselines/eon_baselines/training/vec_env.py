"""The engine as a Stable-Baselines3 VecEnv."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices

from eon_baselines.training.learner import TRAINING_SEEDS
from eon_gym.envs import views
from eon_gym.envs.engine import Engine
from eon_gym.envs.env import Described
from eon_gym.traffic.sources import episode_seed


class EngineVecEnv(Described, VecEnv):
    """A DummyVecEnv of single environments in one compiled call, with seeds for training."""

    render_mode = None

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._generators = [seeding.np_random()[0] for _ in engine.runners]
        self._actions: Any = None
        self.requests_done = 0
        actions = gym.spaces.Discrete(len(engine.action_names))
        VecEnv.__init__(self, len(engine.runners), views.observation_space(engine), actions)

    def reset(self) -> Any:
        for copy, seed in enumerate(self._seeds):
            if seed is not None:
                self._generators[copy] = seeding.np_random(TRAINING_SEEDS + seed)[0]
        self._reset_seeds()
        self._restart(range(self.num_envs))
        return views.observations(self._engine)

    def _restart(self, copies: Sequence[int]) -> None:
        self._engine.reset({copy: episode_seed(self._generators[copy]) for copy in copies})
        for copy in copies:
            self.reset_infos[copy] = {"action_mask": self._engine.board.masks[copy].astype(np.int8)}

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = views.checked_actions(self._engine, actions)

    def step_wait(self) -> Any:
        engine = self._engine
        if not engine.runners[0].job.demand.size:
            raise gym.error.ResetNeeded("Call reset() before step().")
        engine.board.orders[:] = self._actions
        engine.step()
        outcomes = [views.outcome(engine, copy) for copy in range(self.num_envs)]
        rewards, ended, infos = zip(*outcomes, strict=True)
        observations = views.observations(engine)
        for copy, info in enumerate(infos):
            self.requests_done += info["request_done"]
            info["TimeLimit.truncated"] = ended[copy]
            if ended[copy]:
                info["terminal_observation"] = views.one_of_batch(observations, copy)
        if any(ended):
            self._restart(np.flatnonzero(ended).tolist())
            observations = views.observations(engine)
        return observations, np.array(rewards, np.float32), np.array(ended), list(infos)

    def action_masks(self) -> NDArray[np.bool_]:
        return self._engine.board.masks.copy()

    def close(self) -> None:
        self._engine.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(f"{attr_name} cannot be set: settings are fixed when it is made.")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name != "action_masks":
            raise AttributeError(f"The copies have no method {method_name}, only action_masks.")
        return list(self.action_masks()[list(self._get_indices(indices))])

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
