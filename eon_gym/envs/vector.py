"""Native vector environments, which step all copies in one compiled call."""

from collections.abc import Sequence
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from eon_gym.envs import views
from eon_gym.envs.board import IDLE, TRUNCATED
from eon_gym.envs.engine import Engine
from eon_gym.envs.env import Described
from eon_gym.envs.kinds import InsertionEngine, SelectionEngine
from eon_gym.envs.views import Info, Observation
from eon_gym.errors import InputError, whole
from eon_gym.traffic.sources import episode_seed

MAX_COPIES = 65_536


class _VectorEnv(Described, VectorEnv[Any, Any, Any]):
    """Copy i equals a single environment reset with seed + i, whatever the number of threads.

    A copy whose episode has ended resets at the next step, which ignores its action.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012
    _engine_class: ClassVar[type[Engine]]

    def __init__(
        self, num_envs: int = 1, threads: int = 1, render_mode: None = None, **settings: Any
    ) -> None:
        if render_mode is not None:
            raise InputError('To render, give gym.make_vec vectorization_mode="sync".')
        self.num_envs = whole("num_envs", num_envs, 1, MAX_COPIES)
        threads = whole("threads", threads, 1)
        self._engine = self._engine_class.from_keywords(settings, self.num_envs, threads)
        self._generators: list[np.random.Generator] = []
        self._ended = np.zeros(self.num_envs, bool)
        self.single_observation_space = views.observation_space(self._engine)
        self.single_action_space = gym.spaces.Discrete(len(self.action_names))
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, Info]:
        """Start new episodes: in all copies, or in those that `options["reset_mask"]` marks."""
        if not isinstance(seed, Sequence):
            seed = [None if seed is None else int(seed) + copy for copy in range(self.num_envs)]
        chosen = np.asarray((options or {}).get("reset_mask", [True] * self.num_envs), bool)
        if len(seed) != self.num_envs or chosen.shape != (self.num_envs,):
            raise InputError(f"Give one seed, or a seed and a mask for each of {self.num_envs}.")
        if not self._generators and not chosen.all():
            raise gym.error.ResetNeeded("Reset all copies before resetting some.")
        old = self._generators or [seeding.np_random()[0] for _ in seed]
        self._generators = [
            seeding.np_random(one)[0] if wanted and one is not None else generator
            for one, wanted, generator in zip(seed, chosen, old, strict=True)
        ]
        self._restart(chosen)
        self._ended = self._ended & ~chosen
        return views.observations(self._engine), self._mask_info()

    def _restart(self, chosen: NDArray[np.bool_]) -> None:
        copies = np.flatnonzero(chosen).tolist()
        self._engine.reset({copy: episode_seed(self._generators[copy]) for copy in copies})

    def _mask_info(self) -> Info:
        mask = self._engine.board.masks.astype(np.int8)
        return {"action_mask": mask, "_action_mask": np.ones(self.num_envs, bool)}

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, Info]:
        engine, ended = self._engine, self._ended
        if not self._generators:
            raise gym.error.ResetNeeded("Call reset() before step().")
        engine.board.orders[:] = views.checked_actions(engine, actions)
        engine.board.orders[ended] = IDLE
        engine.step()
        if ended.any():
            self._restart(ended)
        self._ended = engine.board.outcomes[:, TRUNCATED] > 0
        rewards, infos = views.outcomes(engine, ~ended)
        terminated, truncated = np.zeros(self.num_envs, bool), self._ended.copy()
        return views.observations(engine), rewards, terminated, truncated, infos | self._mask_info()

    def action_masks(self) -> NDArray[np.bool_]:
        """[copy, action]: whether it may be taken."""
        return self._engine.board.masks.copy()

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_engine"):
            self._engine.close()


class MulticastVectorEnv(_VectorEnv):
    _engine_class = SelectionEngine


class InsertionVectorEnv(_VectorEnv):
    _engine_class = InsertionEngine
