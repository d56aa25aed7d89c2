"""The engine as a Stable-Baselines3 VecEnv."""

import time
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.monitor import Monitor, ResultsWriter
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices

from eon_baselines.training.learner import TRAINING_SEEDS
from eon_gym.envs import views
from eon_gym.envs.engine import Engine
from eon_gym.envs.env import Described, ask_copies, envs_around, reset_copies


class EngineVecEnv(Described, VecEnv):
    """A DummyVecEnv of monitored environments in one compiled call, with seeds for training."""

    def __init__(self, engine: Engine, log: str | None = None) -> None:
        self._engine, self._copies = engine, envs_around(engine)
        self._actions: Any = None
        self.requests_done = 0
        self._returns, self._lengths = np.zeros(len(self._copies)), np.zeros(len(self._copies), int)
        self._began = time.time()
        header: dict[str, Any] = {"t_start": self._began, "env_id": engine.env_id}
        self._log = ResultsWriter(log, header, ("episode_blocking",)) if log else None
        first = self._copies[0]
        VecEnv.__init__(self, len(self._copies), first.observation_space, first.action_space)

    def reset(self) -> Any:
        seeds = [None if seed is None else TRAINING_SEEDS + int(seed) for seed in self._seeds]
        options = self._options
        self._reset_seeds()
        self._reset_options()
        reset_copies(self._copies, seeds, options)
        self._note_resets(range(self.num_envs))
        return views.observations(self._engine)

    def _note_resets(self, copies: Iterable[int]) -> None:
        for copy in copies:
            self.reset_infos[copy] = views.first_info(self._engine, copy)
            self._returns[copy] = self._lengths[copy] = 0

    def _episode(self, copy: int, blocking: float) -> dict[str, float]:
        episode = {"r": round(float(self._returns[copy]), 6), "l": int(self._lengths[copy])}
        episode |= {"t": round(time.time() - self._began, 6), "episode_blocking": blocking}
        if self._log:
            self._log.write_row(episode)
        return episode

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = views.checked_actions(self._engine, actions)

    def step_wait(self) -> Any:
        engine = self._engine
        engine.board.orders[:] = self._actions
        engine.step()
        outcomes = [views.outcome(engine, copy) for copy in range(self.num_envs)]
        rewards, ended, infos = zip(*outcomes, strict=True)
        observations = views.observations(engine)
        self._returns += rewards
        self._lengths += 1
        for copy, info in enumerate(infos):
            self.requests_done += info["request_done"]
            info["TimeLimit.truncated"] = ended[copy]
            if ended[copy]:
                info["terminal_observation"] = views.one_of_batch(observations, copy)
                info["episode"] = self._episode(copy, info["episode_blocking"])
        if copies := np.flatnonzero(ended).tolist():
            reset_copies(self._chosen(copies), [None] * len(copies), [None] * len(copies))
            self._note_resets(copies)
            observations = views.observations(engine)
        return observations, np.array(rewards, np.float32), np.array(ended), list(infos)

    def action_masks(self) -> NDArray[np.bool_]:
        return self._engine.board.masks.copy()

    def close(self) -> None:
        self._engine.close()
        if self._log:
            self._log.close()

    def _chosen(self, indices: VecEnvIndices) -> list[Any]:
        return [self._copies[copy] for copy in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        envs = self._chosen(indices)
        return [getattr(env if hasattr(env, attr_name) else self, attr_name) for env in envs]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(
            f"{attr_name} cannot be set: settings are fixed when it is made. For the load, call "
            'set_options({"load": 300}) and then reset().'
        )

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        return list(ask_copies(self._chosen(indices), method_name, *args, **kwargs))

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]
