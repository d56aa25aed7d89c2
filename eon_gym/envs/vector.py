"""Native vector environments, which step all sub-environments in one compiled call."""

import functools
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any, Self

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from eon_gym.envs.core import views
from eon_gym.envs.core.arrays import IDLE
from eon_gym.envs.core.engine import Engine
from eon_gym.envs.core.views import Info, Observation
from eon_gym.envs.single import (
    ENVIRONMENTS,
    Described,
    call_sub_envs,
    engine_for,
    envs_around,
    make_scenario,
    own_reward,
    redraw_future,
    reset_sub_envs,
    vector_name,
    write_own_features,
)
from eon_gym.errors import InputError, quote
from eon_gym.errors.checks import one_of, whole
from eon_gym.errors.limits import MAX_SUB_ENVS
from eon_gym.forests.light_forest import LightTree

Seeds = int | Sequence[int | None] | NDArray[np.integer] | None


class NativeVectorEnv(Described, VectorEnv[Any, Any, Any]):
    """The vector environment that `gym.make_vec` returns.

    Sub-environment i equals a single environment that was reset with seed + i, whatever the number
    of threads.

    Args:
        num_envs: The number of sub-environments.
        threads: The number of threads that step them.
        render_mode: Must be None. To render, use Gymnasium's `vectorization_mode="sync"`.
        max_episode_steps: The number of steps after which an episode is truncated.
        autoreset_mode: When a sub-environment resets after its episode. By default it does so at
            the next step, which ignores its action.
        **settings: The settings of the single environment.

    Raises:
        InputError: If a setting is invalid, or the sub-environments would not fit in memory.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012
    _np_random_seed: Any

    def __init__(
        self,
        num_envs: int = 1,
        threads: int = 1,
        render_mode: None = None,
        *,
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **settings: Any,
    ) -> None:
        if render_mode is not None:
            raise InputError('To render, give gym.make_vec vectorization_mode="sync".')
        self.num_envs = whole("num_envs", num_envs, 1, MAX_SUB_ENVS)
        threads = whole("threads", threads, 1)
        self._most_steps = 2**62
        if max_episode_steps not in (None, -1):  # gym.make takes both for no limit
            self._most_steps = whole("max_episode_steps", max_episode_steps, 1, 2**62)
        modes = [mode.value for mode in AutoresetMode]
        mode = one_of("autoreset_mode", getattr(autoreset_mode, "value", autoreset_mode), modes)
        self.autoreset_mode = AutoresetMode(mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        scenario = make_scenario(self._settings_class, settings)
        self._attach(engine_for(scenario, self.num_envs, threads))

    def _attach(self, engine: Engine) -> None:
        self._engine, self._sub_envs, self.num_envs = (
            engine,
            envs_around(engine),
            len(engine.sub_envs),
        )
        self._steps, self._ended = np.zeros(self.num_envs, int), np.zeros(self.num_envs, bool)
        self._is_seeded = False
        self.single_observation_space = self._sub_envs[0].observation_space
        self.single_action_space = self._sub_envs[0].action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Start new episodes.

        Args:
            seed: One seed, of which sub-environment i gets seed + i, or one for each.
            options: `"reset_mask"` marks the sub-environments to reset; the default is all.
                `"load"` is one load, or one for each, and holds from this episode on.

        Returns:
            The observations and the infos, batched.

        Raises:
            InputError: If a seed or an option is invalid.
        """
        if not isinstance(options, Mapping | None):
            raise InputError(f"options must be a dict, not {quote(options)}.")
        options = dict(options or {})
        chosen = np.array(self._for_each("reset_mask", options.pop("reset_mask", True)), bool)
        loads = self._for_each("load", options.get("load"))
        if seed is None and self.np_random_seed == -1:  # a generator was assigned to np_random
            seed = int(self.np_random.integers(2**62))
        elif seed is None and not self._is_seeded:
            seed = self.np_random_seed
        seeds, sub_envs = self._seeds(seed), np.flatnonzero(chosen).tolist()
        self._engine.check_reset(besides=set(sub_envs))
        if sub_envs:
            each = [options | {"load": loads[sub_env]} for sub_env in sub_envs]
            reset_sub_envs(
                [self._sub_envs[at] for at in sub_envs], [seeds[at] for at in sub_envs], each
            )
            self._note_seed(seed)
        self._steps[chosen], self._ended = 0, self._ended & ~chosen
        return views.observations(self._engine), views.first_infos(self._engine, chosen)

    def _for_each(self, name: str, given: Any) -> list[Any]:
        given = given.tolist() if hasattr(given, "tolist") else given
        if isinstance(given, str) or not isinstance(given, Sequence):
            return [given] * self.num_envs
        if len(given) != self.num_envs:
            raise InputError(f"Give one {name}, or one for each of {self.num_envs} copies.")
        return list(given)

    def _seeds(self, seed: Seeds) -> list[int | None]:
        step = np.ndim(seed) == 0  # type: ignore[arg-type]
        return [
            None if one is None else whole("seed", one, 0) + sub_env * step
            for sub_env, one in enumerate(self._for_each("seed", seed))
        ]

    def _note_seed(self, seed: Seeds) -> None:
        """Record the seeds, so that `reset(seed=np_random_seed)` repeats the same episodes."""
        if seed is not None:
            seeds = self.get_attr("np_random_seed")
            in_a_row = seeds == tuple(range(seeds[0], seeds[0] + self.num_envs))
            super().reset(seed=seeds[0])
            self._np_random_seed, self._is_seeded = seeds[0] if in_a_row else seeds, True

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, Info]:
        """Take one action in each sub-environment.

        Args:
            actions: An action for each sub-environment.

        Returns:
            The observations, rewards, terminations (all False), truncations and infos, batched.

        Raises:
            InputError: If an action is outside the action space.
            gymnasium.error.ResetNeeded: If a sub-environment must first be reset.
        """
        engine, ended = self._engine, self._ended
        engine.check_reset()
        some_ended = np.count_nonzero(ended) > 0
        if self.autoreset_mode is AutoresetMode.DISABLED and some_ended:
            raise gym.error.ResetNeeded('Reset the copies that have ended, with a "reset_mask".')
        engine.arrays.commands[:] = views.checked_actions(engine, actions)
        if some_ended:
            engine.arrays.commands[ended] = IDLE
        engine.step()
        self._steps += 1
        if some_ended:
            self._restart(ended)
        stepped, final = ~ended, {}
        truncated = engine.arrays.outcomes["truncated"] | (self._steps >= self._most_steps)
        self._ended = truncated.copy()
        rewards = engine.arrays.outcomes["reward"].copy()
        for at in np.flatnonzero(stepped).tolist() if engine.settings.calls_python else ():
            write_own_features(self._sub_envs[at])
            rewards[at] = own_reward(self._sub_envs[at], views.outcome(engine, at)[2], rewards[at])
        if self.autoreset_mode is AutoresetMode.SAME_STEP and truncated.any():
            final, stepped = self._final(truncated), ~truncated
            self._restart(truncated)
            self._ended[:] = False
        terminated, infos = np.zeros(self.num_envs, bool), views.infos(engine, stepped)
        return views.observations(engine), rewards, terminated, truncated, infos | final

    def _restart(self, chosen: NDArray[np.bool_]) -> None:
        envs = [self._sub_envs[sub_env] for sub_env in np.flatnonzero(chosen)]
        reset_sub_envs(envs, [None] * len(envs), [None] * len(envs))
        self._steps[chosen] = 0

    def _final(self, ended: NDArray[np.bool_]) -> Info:
        """Return the last observation and info of each ended episode, in Gymnasium's form."""
        final: Info = {}
        for sub_env in np.flatnonzero(ended).tolist():
            last = {"final_obs": views.observation(self._engine, sub_env)}
            last["final_info"] = views.outcome(self._engine, sub_env)[2]
            final = self._add_info(final, last, sub_env)
        return final

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call a method of each sub-environment, or read an attribute.

        Args:
            name: The name of a single environment's method or attribute.
            *args: The method's arguments.
            **kwargs: The method's keywords.

        Returns:
            A result for each sub-environment.

        Raises:
            InputError: If the method is `reset`, `step`, `close` or `set_wrapper_attr`.
        """
        return call_sub_envs(self._sub_envs, name, *args, **kwargs)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Read an attribute of each sub-environment.

        Args:
            name: The name of a single environment's attribute.

        Returns:
            A value for each sub-environment.
        """
        return self.call(name)

    def fork(self, seed: Seeds = None) -> Self:
        """Clone all sub-environments for a lookahead search.

        Args:
            seed: One seed, or one for each sub-environment.

        Returns:
            A vector environment whose sub-environment i is the original's `fork(seed + i)`.

        Raises:
            InputError: If the requests come from a `trace` or a `traffic` function.
        """
        seeds, clone = self._seeds(seed), deepcopy(self, self._engine.memo_for_fork())
        for env, one in zip(clone._sub_envs, seeds, strict=True):
            redraw_future(env, one)
        clone._note_seed(seeds)
        return clone

    @property
    def standing(self) -> tuple[tuple[LightTree, ...], ...]:
        """The established light-trees of each sub-environment."""
        return self.get_attr("standing")

    def action_masks(self) -> NDArray[np.bool_]:
        """Say which actions may be taken.

        Returns:
            A new boolean array [sub-environment, action].
        """
        return self._engine.arrays.masks.copy()

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_engine"):
            self._engine.close()


@functools.cache
def __getattr__(name: str) -> type[NativeVectorEnv]:
    """Return an environment's vector class, such as `MulticastVectorEnv` for `MulticastEnv`."""
    for kind in ENVIRONMENTS.values():
        if vector_name(kind) == name:
            members = {"_settings_class": kind._settings_class, "__module__": __name__}
            return type(name, (NativeVectorEnv,), members)
    raise AttributeError(name)
