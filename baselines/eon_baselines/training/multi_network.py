"""Several topologies as one VecEnv, through an observation whose size depends on none of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecEnv

from eon_baselines.training.vec_env import NativeVecEnv
from eon_gym.interface import EnvScenario

_GAINS = {"scarcity": 8.0}  # scales up a part whose mean changes too little for the critic


class MultiNetworkVecEnv(VecEnv):
    """A VecEnv with sub-environments on several topologies.

    It shows the mean of each part of the state, which topology it is, and the actions' features.
    The reward has no cost part, so that training lowers only blocking and moves.
    """

    def __init__(self, scenarios: Sequence[EnvScenario], sub_envs: int, threads: int) -> None:
        self._scenarios = [one.changed(cost_weight=0.0) for one in scenarios]
        self._envs = [NativeVecEnv(one, sub_envs, threads) for one in self._scenarios]
        first = scenarios[0]
        names = [name for name in first.layout if name not in first.action_features]
        sizes = dict.fromkeys(names, 1) | {"network": len(scenarios)}
        sizes |= dict.fromkeys(first.action_features, len(first.action_names) - 1)
        ends = np.cumsum([0, *sizes.values()]).tolist()
        self.observation_layout = {name: slice(*ends[at : at + 2]) for at, name in enumerate(sizes)}
        self._means = [_mean_of_parts(one, names) for one in scenarios]
        self.requests_done = 0
        space = spaces.Box(0, max(_GAINS.values()), (ends[-1],), np.float32)
        super().__init__(sub_envs * len(scenarios), space, self._envs[0].action_space)

    def _summarised(self, network: int, seen: Any) -> Any:
        """Convert one topology's observations to the form that all topologies share."""
        means, which = self._means[network], np.eye(len(self._envs), dtype=np.float32)[network]
        state, features = seen[:, : len(means)], seen[:, len(means) :]
        return np.hstack([state @ means, np.tile(which, (len(seen), 1)), features])

    def seed(self, seed: int | None = None) -> list[Any]:
        """Give all sub-environments consecutive seeds, for their next reset."""
        firsts = range(0, self.num_envs, self._envs[0].num_envs)
        return [env.seed((seed or 0) + at) for env, at in zip(self._envs, firsts, strict=True)]

    def reset(self) -> Any:
        return np.vstack([self._summarised(at, env.reset()) for at, env in enumerate(self._envs)])

    def step_async(self, actions: Any) -> None:
        for env, own in zip(self._envs, np.split(actions, len(self._envs)), strict=True):
            env.step_async(own)

    def step_wait(self) -> Any:
        """Step every topology's sub-environments, and join their results in one batch."""
        seen, rewards, ended, infos = zip(*(env.step_wait() for env in self._envs), strict=True)
        for network, sub_env in np.argwhere(ended).tolist():
            last = infos[network][sub_env]["terminal_observation"]
            infos[network][sub_env]["terminal_observation"] = self._summarised(network, last[None])[
                0
            ]
        shown = np.vstack([self._summarised(*one) for one in enumerate(seen)])
        each = [one for own in infos for one in own]
        self.requests_done += sum(info["request_done"] for info in each)
        return shown, np.hstack(rewards), np.hstack(ended), each

    def env_method(self, method_name: str, *args: Any, **kwargs: Any) -> Any:
        """Call a method on each topology's VecEnv and stack the results, as masks need."""
        return np.vstack([getattr(env, method_name)() for env in self._envs])  # only for the masks

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [one for env in self._envs for one in env.get_attr(attr_name)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        self._envs[0].set_attr(attr_name, value)

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [one for env in self._envs for one in env.env_is_wrapped(wrapper_class)]

    def close(self) -> None:
        for env in self._envs:
            env.close()


def _mean_of_parts(scenario: EnvScenario, names: Sequence[str]) -> Any:
    """Return the matrix [position in the state, part] that averages each named part."""
    means = np.zeros((scenario.layout["fits"].start, len(names)), np.float32)
    for column, name in enumerate(names):
        part = scenario.layout[name]
        means[part, column] = _GAINS.get(name, 1.0) / (part.stop - part.start)
    return means
