"""Vector environments for Stable-Baselines3, on seeds that no study uses."""

import contextlib
import itertools
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.monitor import Monitor, ResultsWriter
from stable_baselines3.common.vec_env import DummyVecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices

from eon_baselines.agents.wrapping import Wrappers
from eon_baselines.training.learner import TRAINING_SEEDS
from eon_gym import InputError
from eon_gym.interface import (
    EnvScenario,
    call_sub_envs,
    declared_settings,
    env_for,
    one_of_batch,
    sub_envs_of,
    vector_env_for,
)

_SETTINGS = frozenset(declared_settings())
_DESCRIPTION = ("topology", "load", "action_names", "observation_layout")


def make_training_env(
    scenario: EnvScenario,
    sub_envs: int,
    threads: int,
    wrappers: Wrappers | None,
    logs: str | os.PathLike[str] | None = None,
) -> VecEnv:
    """Return the native vector environment, or one of separately wrapped environments."""
    if wrappers is None:
        return NativeVecEnv(scenario, sub_envs, threads, logs)
    if threads > 1:
        raise InputError("wrappers run in Python, one environment at a time, so leave out threads.")
    return WrappedVecEnv(scenario, sub_envs, wrappers, logs)


def _training_seeds(seeds: Sequence[int | None]) -> list[int | None]:
    """Shift seeds into the range that is kept for training."""
    return [None if seed is None else TRAINING_SEEDS + int(seed) for seed in seeds]


class WrappedVecEnv(DummyVecEnv):
    """Environments that each have their own wrappers, and a `Monitor` around those."""

    def __init__(
        self,
        scenario: EnvScenario,
        sub_envs: int,
        wrappers: Wrappers,
        logs: str | os.PathLike[str] | None,
    ) -> None:
        def make() -> Any:
            env = wrappers.around(env_for(scenario, cold=False))
            log = None if logs is None else _new_log(logs)
            return Monitor(env, log, info_keywords=("episode_blocking",))

        super().__init__([make] * sub_envs)
        self.requests_done = 0

    def __getattr__(self, name: str) -> Any:
        if name not in _DESCRIPTION:
            raise AttributeError(name)
        return getattr(self.envs[0].unwrapped, name)

    def reset(self) -> Any:
        self._seeds = _training_seeds(self._seeds)
        return super().reset()

    def step_wait(self) -> Any:
        outcome = super().step_wait()
        self.requests_done += sum(info.get("request_done", True) for info in outcome[3])
        return outcome

    def action_masks(self) -> NDArray[np.bool_]:
        """Return whether each action may be taken, as [sub-environment, action]."""
        return np.stack(self.env_method("action_masks"))


class NativeVecEnv(VecEnv):
    """A VecEnv that acts like a DummyVecEnv of monitored environments, in one compiled call."""

    def __init__(
        self,
        scenario: EnvScenario,
        sub_envs: int,
        threads: int,
        logs: str | os.PathLike[str] | None = None,
    ) -> None:
        self._vector = vector_env_for(scenario, sub_envs, threads)
        self.envs, self.requests_done = sub_envs_of(self._vector), 0
        self._actions: Any = None
        self._returns, self._lengths = np.zeros(sub_envs), np.zeros(sub_envs, int)
        self._began = time.time()
        header: dict[str, Any] = {"t_start": self._began, "env_id": scenario.settings.env_id}
        self._log = None
        if logs is not None:
            self._log = ResultsWriter(_new_log(logs), header, ("episode_blocking",))
        super().__init__(sub_envs, self.envs[0].observation_space, self.envs[0].action_space)

    def __getattr__(self, name: str) -> Any:
        if name not in (*_DESCRIPTION, "action_masks"):
            raise AttributeError(name)
        return getattr(self._vector, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _SETTINGS:
            self.set_attr(name, value)
        super().__setattr__(name, value)

    def reset(self) -> Any:
        """Reset every sub-environment, with any seeds shifted into the range kept for training."""
        seeds = _training_seeds(self._seeds)
        self._reset_seeds()
        return self._reset(np.ones(self.num_envs, bool), seeds)

    def _reset(self, chosen: NDArray[np.bool_], seeds: Any) -> Any:
        """Start new episodes in the chosen sub-environments, with any options set for them."""
        names = {name for options in self._options for name in options}
        options = {name: [one.get(name) for one in self._options] for name in names}
        self._options = [{} if chosen[at] else one for at, one in enumerate(self._options)]
        observations, infos = self._vector.reset(
            seed=seeds, options=options | {"reset_mask": chosen}
        )
        for sub_env, info in enumerate(_split_infos(infos)):
            self.reset_infos[sub_env] = info if chosen[sub_env] else self.reset_infos[sub_env]
        self._returns[chosen] = self._lengths[chosen] = 0
        return observations

    def _episode(self, sub_env: int, blocking: float) -> dict[str, float]:
        """Return a finished episode's record as `Monitor` makes it, and write it to any log."""
        episode = {"r": round(float(self._returns[sub_env]), 6), "l": int(self._lengths[sub_env])}
        episode |= {"t": round(time.time() - self._began, 6), "episode_blocking": blocking}
        if self._log:
            self._log.write_row(episode)
        return episode

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        """Step every sub-environment, and reset those whose episodes have ended."""
        observations, rewards, _, ended, batched = self._vector.step(self._actions)
        infos = _split_infos(batched | {"TimeLimit.truncated": ended})
        self._returns += rewards
        self._lengths += 1
        self.requests_done += int(batched["request_done"].sum())
        for sub_env in np.flatnonzero(ended).tolist():
            infos[sub_env]["terminal_observation"] = one_of_batch(observations, sub_env)
            infos[sub_env]["episode"] = self._episode(sub_env, infos[sub_env]["episode_blocking"])
        if ended.any():
            observations = self._reset(ended, None)
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self._vector.close()
        if self._log:
            self._log.close()

    def _chosen(self, indices: VecEnvIndices) -> list[Any]:
        """Return the sub-environments that Stable-Baselines3's `indices` select."""
        return [self.envs[sub_env] for sub_env in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        envs = self._chosen(indices)
        return [getattr(env if hasattr(env, attr_name) else self, attr_name) for env in envs]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Refuse to set an attribute, since settings are fixed when the environment is made."""
        raise AttributeError(
            f"{attr_name} cannot be set: settings are fixed when it is made. For the load, call "
            'set_options({"load": 300}), which holds from the next episode on.'
        )

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if (args or kwargs) and not callable(getattr(self.envs[0], method_name)):
            raise InputError(f"{method_name} is not a method, so it takes no arguments.")
        return list(call_sub_envs(self._chosen(indices), method_name, *args, **kwargs))

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        """Report each sub-environment as wrapped in `Monitor`, and in nothing else."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]


def _split_infos(infos: dict[str, Any]) -> list[dict[str, Any]]:
    """Split Gymnasium's batched infos into a dict for each sub-environment."""
    columns = {k: v.tolist() if v.ndim == 1 else v for k, v in infos.items() if k[0] != "_"}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _new_log(folder: str | os.PathLike[str]) -> str:
    """Create the first unused N.monitor.csv in a folder, and return its path."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    numbers = itertools.count()
    while True:
        with contextlib.suppress(FileExistsError):  # also if another process has just made it
            (path := Path(folder, f"{next(numbers)}.monitor.csv")).touch(exist_ok=False)
            return str(path)
