"""The two Gymnasium environments."""

import operator
from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from eon_gym.envs import views
from eon_gym.envs.engine import Engine
from eon_gym.envs.kinds import InsertionEngine, SelectionEngine
from eon_gym.envs.views import Info, Observation
from eon_gym.errors import InputError, one_of
from eon_gym.forests.light_forest import LightForest, light_forest
from eon_gym.network.topology import Topology
from eon_gym.traffic.request import Request
from eon_gym.traffic.sources import episode_seed

if TYPE_CHECKING:
    from eon_gym.envs.rendering import Renderer


class Described:
    """What single and vector environments say about themselves."""

    _engine: Engine

    @property
    def topology(self) -> Topology:
        return self._engine.scenario.topology

    @property
    def load(self) -> float | None:
        """In Erlang; None with a trace."""
        return self._engine.scenario.load

    @property
    def action_names(self) -> tuple[str, ...]:
        return self._engine.action_names

    @property
    def observation_layout(self) -> Mapping[str, slice]:
        """Where each named part lies in the flat observation."""
        return MappingProxyType(self._engine.layout)


def engine_of(env: Any) -> Engine:
    """The engine behind one of our environments, through any wrappers."""
    env = getattr(env, "unwrapped", env)
    if getattr(env, "envs", None):  # a vector environment of single ones
        env = env.envs[0].unwrapped
    if not isinstance(env, Described):
        raise InputError(f"{type(env).__name__} is not an environment of eon-gym in this process.")
    return env._engine


class _Env(Described, gym.Env[Observation, Any]):
    metadata = {"render_modes": ["rgb_array", "human", "ansi"], "render_fps": 4}  # noqa: RUF012
    _engine_class: ClassVar[type[Engine]]

    def __init__(self, render_mode: str | None = None, **settings: Any) -> None:
        if render_mode is not None:
            one_of("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self._attach(self._engine_class.from_keywords(settings, copies=1))

    def _attach(self, engine: Engine) -> None:
        self._engine = engine
        self._flat = self._engine.settings.observation == "flat"
        self._demand = self._engine.runners[0].job.demand
        self._renderer: Renderer | None = None
        self._latest: tuple[Request, LightForest | None, str | None] | None = None
        self.observation_space = views.observation_space(self._engine)
        self.action_space = gym.spaces.Discrete(len(self.action_names))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        super().reset(seed=seed)
        self._latest, self._demand.size = None, 0
        self._engine.reset({0: episode_seed(self.np_random)})
        if self.render_mode == "human":
            self.render()
        return self._observation(), {"action_mask": self.action_masks().astype(np.int8)}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        engine = self._engine
        try:
            index = operator.index(action)
        except TypeError:
            index = -1
        if not 0 <= index < len(engine.action_names):
            raise views.bad_action(action, len(engine.action_names))
        if not self._demand.size:
            raise gym.error.ResetNeeded("No request is waiting: call reset() first.")
        chosen = self.render_mode and (self.request, engine.candidate(0, index))
        engine.board.orders[0] = index
        engine.step()
        reward, truncated, info = views.outcome(engine, 0)
        if chosen and chosen[0]:
            self._latest = chosen[0], chosen[1], info["cause"]
            if self.render_mode == "human":
                self.render()
        return self._observation(), reward, False, truncated, info

    def _observation(self) -> Observation:
        if self._flat:
            return self._engine.board.observations[0].copy()
        return views.one_of_batch(views.observations(self._engine), 0)

    def action_masks(self) -> NDArray[np.bool_]:
        """For each action, whether it may be taken. Any other blocks the request."""
        return self._engine.board.masks[0].copy()

    @property
    def request(self) -> Request | None:
        """The waiting request; None before `reset`, and after a trace has ended."""
        return self._demand.request(self.topology) if self._demand.size else None

    @property
    def occupancy(self) -> NDArray[np.bool_]:
        """[link, slot]: the slots in use, as the waiting request finds them."""
        return self._engine.runners[0].job.spectrum.occupancy()

    @property
    def candidates(self) -> tuple[LightForest | None, ...]:
        """For each action, the forest that it leads to, or None if it blocks the request."""
        return tuple(self._engine.candidate(0, action) for action in range(len(self.action_names)))

    def render(self) -> Any:
        """The network with the forest of the latest action, beside the grid of links and slots."""
        if self.render_mode is None:
            gym.logger.warn("Give gym.make a render_mode to render.")
            return None
        from eon_gym.envs.rendering import Renderer, Scene

        self._renderer = self._renderer or Renderer(self.topology, self.metadata["render_fps"])
        scene = Scene(self.occupancy, *(self._latest or (self.request, None, None)))
        return self._renderer.render(scene, self.render_mode)

    def close(self) -> None:
        if self._renderer is not None:
            self._renderer.close()
        self._renderer = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_renderer": None}


class MulticastEnv(_Env):
    """`EONMulticast-v0`: serve each request with one of several finished light-forests.

    | Action | Meaning |
    | --- | --- |
    | 0 to 9 | the paper's ten heuristics, N-DLFC first |
    | then | `priced`, `least-loss` and the other spectrum-aware builders |
    | last | `reject` |

    | Observation | Parts, each scaled to [0, 1] and named in `observation_layout` |
    | --- | --- |
    | request | source, destinations, rate, group size |
    | each link | utilisation, fragmentation, largest free block, long-run utilisation |
    | each candidate | whether it fits, its costs, size, modulation, position and losses |

    | Reward | Value |
    | --- | --- |
    | blocking | −`blocking_weight` if the request is blocked |
    | cost | −`cost_weight` × FS cost / the largest possible FS cost |

    docs/environments.md has the settings and the details.
    """

    _engine_class = SelectionEngine


class InsertionEnv(_Env):
    """`EONMulticastInsertion-v0`: grow a forest one destination a step, and then place it.

    | Action | While destinations wait | At the last step |
    | --- | --- | --- |
    | 0 | N-DLFC's offer | first-fit |
    | 1 and up | the best other offers by priced cost | other placements, least-loss first |
    | last | `reject` | `reject` |

    The observation is that of `MulticastEnv`, plus the progress of the request. The reward is the
    same too, and comes at the request's last step.
    """

    _engine_class = InsertionEngine
    _engine: InsertionEngine

    @property
    def forest(self) -> LightForest:
        """The forest so far. Each tree's `first_slot` is where it would fit, taken alone."""
        job = self._engine.runners[0].job
        return light_forest(self.topology, job, self._engine.copies.copies[0].forest)


def env_around(engine: Engine) -> gym.Env[Observation, Any]:
    """The environment of an engine that has one copy."""
    env = object.__new__(InsertionEnv if isinstance(engine, InsertionEngine) else MulticastEnv)
    env._attach(engine)
    return env
