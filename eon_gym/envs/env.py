"""The two Gymnasium environments."""

import operator
from collections.abc import Mapping, Sequence
from copy import deepcopy
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding
from numpy.typing import NDArray

from eon_gym.envs import views
from eon_gym.envs.board import IDLE
from eon_gym.envs.engine import Engine
from eon_gym.envs.kinds import InsertionEngine, SelectionEngine
from eon_gym.envs.views import Info, Observation
from eon_gym.errors import InputError, one_of, positive, quote, warn_once, whole
from eon_gym.forests.causes import CAUSES
from eon_gym.forests.light_forest import LightForest, LightTree, light_forest
from eon_gym.limits import MAX_LOAD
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
    def load(self) -> Any:
        """In Erlang; None with a trace. Where copies differ, it is a tuple with one for each."""
        loads = tuple(scenario.load for scenario in self._engine.scenarios)
        return loads if len(set(loads)) > 1 else loads[0]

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


class SingleEnv(Described, gym.Env[Observation, Any]):
    """One copy of an engine."""

    metadata = {"render_modes": ["rgb_array", "human", "ansi"], "render_fps": 4}  # noqa: RUF012
    _engine_class: ClassVar[type[Engine]]

    def __init__(self, render_mode: str | None = None, **settings: Any) -> None:
        if render_mode is not None:
            one_of("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        engine = self._engine_class.from_keywords(settings, copies=1)
        self._attach(engine, 0, *_spaces(engine))

    def _attach(self, engine: Engine, copy: int, *spaces: gym.Space[Any]) -> None:
        self._engine, self._copy, self._runner = engine, copy, engine.runners[copy]
        self._flat = engine.settings.observation == "flat"
        self._demand, self._episodes = self._runner.job.demand, 0
        self._renderer: Renderer | None = None
        self._latest: tuple[Request, LightForest | None, str | None] | None = None
        self.observation_space, self.action_space = spaces

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Start an episode. `options={"load": 300}` sets the load from this episode on."""
        self._latest = None
        reset_copies([self], [seed], [options])
        if self.render_mode == "human":
            self.render()
        return self._observation(), views.first_info(self._engine, self._copy)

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
        chosen = self.render_mode and (self.request, engine.candidate(self._copy, index))
        engine.board.orders[self._copy] = index
        engine.step()
        reward, truncated, info = views.outcome(engine, self._copy)
        if chosen and chosen[0]:
            cause = info["cause"]
            self._latest = chosen[0], chosen[1], CAUSES[cause] if isinstance(cause, int) else cause
            if self.render_mode == "human":
                self.render()
        return self._observation(), reward, False, truncated, info

    def _observation(self) -> Observation:
        if self._flat:
            return self._engine.board.observations[self._copy].copy()
        return views.one_of_batch(views.observations(self._engine), self._copy)

    def fork(self, seed: int | None = None) -> Self:
        """A twin with this spectrum and waiting request, for lookahead that cannot cheat.

        Its arrivals, and the holding times that are left, are drawn anew from `seed`.
        """
        self._engine.check_forkable()
        twin = deepcopy(self)
        twin._engine.board.orders[:] = IDLE  # for the other copies, if this is one of many
        redraw_future(twin, seed)
        return twin

    def action_masks(self) -> NDArray[np.bool_]:
        """For each action, whether it may be taken. Any other blocks the request."""
        return self._engine.board.masks[self._copy].copy()

    @property
    def load(self) -> float | None:
        """In Erlang; None with a trace."""
        return self._engine.scenarios[self._copy].load

    @property
    def request(self) -> Request | None:
        """The waiting request; None before `reset`, and after a trace has ended."""
        return self._demand.request(self.topology) if self._engine.is_waiting(self._copy) else None

    @property
    def occupancy(self) -> NDArray[np.bool_]:
        """[link, slot]: the slots in use, as the waiting request finds them."""
        return self._runner.job.spectrum.occupancy()

    @property
    def standing(self) -> tuple[LightTree, ...]:
        """The trees in service, as the waiting request finds them."""
        return self._runner.simulation.connections.trees(self.topology)

    @property
    def candidates(self) -> tuple[LightForest | None, ...]:
        """For each action, the forest that it leads to, or None if it blocks the request."""
        actions = range(len(self.action_names))
        return tuple(self._engine.candidate(self._copy, action) for action in actions)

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


class MulticastEnv(SingleEnv):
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


class InsertionEnv(SingleEnv):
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
        forest = self._engine.copies.copies[self._copy].forest
        return light_forest(self.topology, self._runner.job, forest)


def _spaces(engine: Engine) -> tuple[gym.Space[Any], gym.Space[Any]]:
    return views.observation_space(engine), gym.spaces.Discrete(len(engine.action_names))


def envs_around(engine: Engine) -> list[SingleEnv]:
    """An environment for each copy of an engine."""
    kind = InsertionEnv if isinstance(engine, InsertionEngine) else MulticastEnv
    envs: list[SingleEnv] = [object.__new__(kind) for _ in engine.runners]
    spaces = _spaces(engine)
    for copy, env in enumerate(envs):
        env._attach(engine, copy, *spaces)
    return envs


def redraw_future(env: SingleEnv, seed: int | None) -> None:
    env._np_random, env._np_random_seed = seeding.np_random(
        None if seed is None else whole("seed", seed, 0)
    )
    env._engine.redraw_future(env._copy, episode_seed(env.np_random))


def reset_copies(
    envs: Sequence[SingleEnv], seeds: Sequence[int | None], options: Sequence[object]
) -> None:
    """Reset environments that share an engine, all at once. A bad option changes none."""
    engine = envs[0]._engine
    loads = [_load_in(one) for one in options]
    scenarios = {load: engine.at_load(load) for load in set(loads) - {None}}
    for env, seed, load in zip(envs, seeds, loads, strict=True):
        finished = engine.board.concluded[env._copy] >= engine.board.episode_length
        if engine.settings.continue_trace and finished and seed not in (None, env._np_random_seed):
            warn_once("A reset with a seed goes back to the trace's start. To go on, give none.")
        gym.Env.reset(env, seed=seed)
        env._episodes += 1
        if load is not None:
            engine.scenarios[env._copy] = scenarios[load]
    seeded = {env._copy for env, seed in zip(envs, seeds, strict=True) if seed is not None}
    engine.reset({env._copy: episode_seed(env.np_random) for env in envs}, from_start=seeded)


def _load_in(options: object) -> float | None:
    if options is None:
        return None
    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, not {quote(options)}.")
    for name in options.keys() - {"load"}:
        warn_once(f'reset ignores the unknown option {quote(name)}. It takes "load".')
    return None if options.get("load") is None else positive("load", options["load"], MAX_LOAD)


def ask_copies(envs: Sequence[SingleEnv], name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
    """Each copy's attribute, or what its method returns."""
    if name in ("reset", "step", "close", "set_wrapper_attr"):
        raise InputError(f"{name} is for the vector environment as a whole, not for its copies.")
    found = (getattr(env, name) for env in envs)
    return tuple(one(*args, **kwargs) if callable(one) else one for one in found)
