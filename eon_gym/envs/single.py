"""The Gymnasium interface of a single environment, and the registration of an id."""

import dataclasses
import operator
from collections.abc import Mapping, Sequence
from copy import deepcopy
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding
from numpy.typing import NDArray

from eon_gym.compiled.copying import copied, copy_attributes
from eon_gym.envs.core import views
from eon_gym.envs.core.dynamics import Dynamics
from eon_gym.envs.core.engine import Engine
from eon_gym.envs.core.settings import EnvScenario, EnvSettings
from eon_gym.envs.core.user_functions import feature_from, reward_from
from eon_gym.envs.core.views import Info, Observation
from eon_gym.errors import FixedSettingError, InputError, quote, warn_once
from eon_gym.errors.checks import one_of, positive, whole
from eon_gym.errors.limits import MAX_LOAD
from eon_gym.forests.light_forest import LightForest, LightTree
from eon_gym.network.topology import Topology
from eon_gym.optics.segments import Segment
from eon_gym.simulation.outcomes import CAUSES
from eon_gym.traffic.request import Request
from eon_gym.traffic.sources import episode_seed

if TYPE_CHECKING:
    from eon_gym.envs.core.rendering import Renderer, Scene


class Described:
    """The properties that single and vector environments share."""

    _engine: Engine
    _settings_class: ClassVar[type[EnvSettings]] = EnvSettings  # type: ignore[type-abstract]

    def __setattr__(self, name: str, value: object) -> None:
        self._refuse_setting(name)
        super().__setattr__(name, value)

    def _refuse_setting(self, name: str) -> None:
        """Refuse an assignment to a setting. A user's subclass may reuse the name, so it warns."""
        if name in self._settings_class.__dataclass_fields__:
            way_out = 'reset(options={"load": ...})' if name == "load" else "gym.make"
            message = f"Assigning to {name} cannot change an environment. Give it to {way_out}."
            if type(self).__module__.startswith("eon_gym."):
                raise FixedSettingError(message)
            warn_once(message)

    @property
    def topology(self) -> Topology:
        """The network. Grids and observations follow the order of its nodes and links."""
        return self._engine.scenario.topology

    @property
    def load(self) -> Any:
        """The load in Erlang, or None with a trace; a tuple if sub-environments differ."""
        loads = tuple(scenario.load for scenario in self._engine.scenarios)
        return loads if len(set(loads)) > 1 else loads[0]

    @property
    def segments(self) -> tuple[Segment, ...]:
        """Each band of each core, in the order of a link's slots. By default there is one."""
        return self._engine.scenario.optics.segments

    @property
    def action_names(self) -> tuple[str, ...]:
        """The name of each action. The last is "reject"."""
        return self._engine.action_names

    @property
    def observation_layout(self) -> Mapping[str, slice]:
        """Where each named part lies in the flat observation."""
        return MappingProxyType(self._engine.scenario.layout)


class SingleEnv(Described, gym.Env[Observation, Any]):
    """The base of all environments. A subclass names the settings and the dynamics of its id."""

    metadata = {"render_modes": ["rgb_array", "human", "ansi"], "render_fps": 4}  # noqa: RUF012
    _dynamics_class: ClassVar[type[Dynamics]]
    _scenario_class: ClassVar[type[EnvScenario]] = EnvScenario
    agent_name: str | None = None
    """Set it to have rendered frames say who acts."""

    def __init__(self, render_mode: str | None = None, **settings: Any) -> None:
        if render_mode is not None:
            one_of("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        engine = Engine(self._dynamics_class, make_scenario(self._settings_class, settings))
        self._attach(engine, 0, *_spaces(engine))

    def _attach(self, engine: Engine, sub_env: int, *spaces: gym.Space[Any]) -> None:
        self._engine, self._sub_env, self._simulation = engine, sub_env, engine.simulations[sub_env]
        self._current, self._episodes = self._simulation.state.request, 0
        self._own_return = 0.0  # the sum of the user's rewards for the current request
        self._renderer: Renderer | None = None
        self._latest: tuple[Any, ...] = ()  # the last action's part of a `Scene`
        self.observation_space, self.action_space = spaces

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Start an episode, and serve the warm-up's requests.

        Args:
            seed: The seed of the traffic. Without one, the episode gets new traffic.
            options: `{"load": 300}` sets the load in Erlang from this episode on.

        Returns:
            The first observation, and an `info` with the `action_mask`.

        Raises:
            InputError: If the load is invalid, or is given together with a trace.
        """
        self._latest = ()
        reset_sub_envs([self], [seed], [options])
        if self.render_mode == "human":
            self.render()
        engine = self._engine
        return views.observation(engine, self._sub_env), views.first_info(engine, self._sub_env)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        """Take an action. A masked action blocks the request.

        Args:
            action: An index into `action_names`.

        Returns:
            The observation, the reward, `terminated` (always False), `truncated` and `info`.

        Raises:
            InputError: If the action is outside the action space, or if your own reward or
                feature function fails.
        """
        engine = self._engine
        try:
            index = operator.index(action)
        except TypeError:
            index = -1
        if not 0 <= index < len(engine.action_names):
            raise views.bad_action(action, len(engine.action_names))
        chosen = self.render_mode and self._shown_by(index)
        engine.act(self._sub_env, index)
        reward, truncated, info = views.outcome(engine, self._sub_env)
        if engine.settings.calls_python:
            write_own_features(self)
            reward = own_reward(self, info, reward)
        if chosen and chosen[0]:
            cause = info["cause"]
            cause = CAUSES[cause] if isinstance(cause, int) else cause
            self._latest = *chosen, cause, engine.action_names[index]
            if self.render_mode == "human":
                self.render()
        return views.observation(engine, self._sub_env), reward, False, truncated, info

    def _shown_by(self, action: int) -> tuple[Any, ...]:
        move = self._engine.sub_envs[self._sub_env].moved_by(action)
        return self.request, self._engine.candidate(self._sub_env, action), move

    def fork(self, seed: int | None = None) -> Self:
        """Clone the environment for a lookahead search, without revealing the true future.

        Args:
            seed: The seed from which the clone's arrivals and remaining holding times are drawn.

        Returns:
            A clone with the same spectrum, established trees and current request.

        Raises:
            InputError: If the requests come from a `trace` or a `traffic` function.
        """
        memo = self._engine.memo_for_fork()
        memo[id(self.spec)], memo[id(self._np_random)] = self.spec, None
        for space in (self.observation_space, self.action_space):
            if not isinstance(space, gym.spaces.Dict):  # all but its generator is constant
                own = memo[id(space)] = object.__new__(type(space))
                vars(own).update(vars(space), _np_random=copied([space._np_random], memo)[0])
        clone = deepcopy(self, memo)
        redraw_future(clone, seed)
        return clone

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        """Set an attribute, as Gymnasium's `set_attr` does.

        Args:
            name: The attribute's name.
            value: Its new value.
            force: Whether to create the attribute if it does not exist.

        Returns:
            Whether the attribute was set.

        Raises:
            InputError: If the name is that of a setting, since settings cannot change.
        """
        self._refuse_setting(name)
        return super().set_wrapper_attr(name, value, force=force)

    def action_masks(self) -> NDArray[np.bool_]:
        """Say which actions may be taken. Any other action blocks the request.

        Returns:
            A new array with a boolean for each action. At least one is True.
        """
        return self._engine.arrays.masks[self._sub_env].copy()

    @property
    def load(self) -> float | None:
        """The offered load in Erlang, or None with a trace."""
        return self._engine.scenarios[self._sub_env].load

    @property
    def request(self) -> Request | None:
        """The current request, or None before `reset` and after a trace has ended."""
        return (
            self._current.as_request(self.topology)
            if self._engine.has_request(self._sub_env)
            else None
        )

    @property
    def occupancy(self) -> NDArray[np.bool_]:
        """A read-only grid [link, slot] of the slots in use. Call `.copy()` to change it."""
        grid = self._simulation.state.spectrum.occupancy()
        grid.flags.writeable = False
        return grid

    @property
    def standing(self) -> tuple[LightTree, ...]:
        """The established light-trees, as the current request finds them."""
        return self._simulation.connections.light_trees(self.topology)

    @property
    def last_forest(self) -> LightForest | None:
        """The forest that the latest step established, or None if it established none."""
        outcome = self._engine.arrays.outcomes[self._sub_env]
        if not outcome["request_done"] or outcome["blocked"]:
            return None
        return self._simulation.connections.latest_forest(self.topology)

    @property
    def candidates(self) -> tuple[LightForest | None, ...]:
        """For each action, the forest that it leads to, or None if it leads to none."""
        actions = range(len(self.action_names))
        return tuple(self._engine.candidate(self._sub_env, action) for action in actions)

    def render(self) -> Any:
        """Draw the network with the latest action's forest, beside the grid of links and slots.

        Returns:
            An RGB array for the `render_mode` "rgb_array", text for "ansi", and otherwise None.
        """
        if self.render_mode is None:
            gym.logger.warn("Give gym.make a render_mode to render.")
            return None
        from eon_gym.envs.core.rendering import Renderer, Scene

        arrays, is_shared = self._engine.arrays, self._engine.settings.shared_spectrum
        fps = self.metadata["render_fps"]
        self._renderer = self._renderer or Renderer(self.topology, self.segments, is_shared, fps)
        counts = int(arrays.concluded[self._sub_env]), int(arrays.blocked[self._sub_env])
        scene = Scene(self.occupancy, self.agent_name, *counts, *(self._latest or (self.request,)))
        return self._renderer.render(self._completed(scene), self.render_mode)

    def _completed(self, scene: "Scene") -> "Scene":
        """Return a scene with whatever more this id shows."""
        return scene

    def close(self) -> None:
        """Close the window or figure that rendering opened."""
        if self._renderer is not None:
            self._renderer.close()
        self._renderer = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_renderer": None}

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return copy_attributes(self, memo, self.__getstate__())


ENVIRONMENTS: dict[str, type[SingleEnv]] = {}


def register(kind: type[SingleEnv]) -> None:
    """Give an environment its id, its vector form, and its place in studies and training."""
    env_id, module = kind._settings_class.env_id, kind.__module__
    ENVIRONMENTS[env_id] = kind
    gym.register(
        env_id,
        entry_point=f"{'eon_gym' if module.startswith('eon_gym.') else module}:{kind.__name__}",
        vector_entry_point=f"eon_gym.envs.vector:{vector_name(kind)}",
    )


def make_scenario(kind: type[EnvSettings], keywords: Mapping[str, Any]) -> EnvScenario:
    """Check the settings of an id. Each state feature is called once, to learn its size."""
    for name in keywords.keys() - kind.declared().keys():
        for env_id, other in ENVIRONMENTS.items():
            if name in other._settings_class.declared():
                raise InputError(
                    f"Unknown setting {quote(name)} in {kind.env_id}: it is {env_id}'s. "
                    "Give that id as the environment."
                )
    scenario_class = ENVIRONMENTS.get(kind.env_id, SingleEnv)._scenario_class
    scenario = scenario_class.of(kind.from_keywords(keywords))
    if not (functions := scenario.settings.state_features):
        return scenario
    (env,) = envs_around(engine_for(scenario.changed(state_features=None, warm_up=0)))
    env.reset(seed=0)
    sizes = {
        name: np.size(feature_from("state_features", name, function, None, env))
        for name, function in functions.items()
    }
    return dataclasses.replace(scenario, state_sizes=sizes)


def write_own_features(env: SingleEnv) -> None:
    """Fill in the user's parts of the observation. They stay 0 where there is nothing to show."""
    engine, sub_env = env._engine, env._sub_env
    of_state, of_actions = (
        engine.settings.state_features or {},
        engine.settings.action_features or {},
    )
    (out, mask, *_), layout = engine.rows[sub_env], engine.scenario.layout
    for name in (*of_state, *of_actions):
        out[layout[name]] = 0
    if not env._current.size:  # the traffic has ended
        return
    for name, function in of_state.items():
        part = layout[name]
        out[part] = feature_from("state_features", name, function, part.stop - part.start, env)
    if of_actions:
        forests = engine.sub_envs[sub_env].forests_of(np.flatnonzero(mask[:-1]).tolist())
        for name, function in of_actions.items():
            for action, forest in forests.items():
                value = feature_from("action_features", name, function, 1, env, forest)
                out[layout[name].start + action] = value


def own_reward(env: SingleEnv, info: Info, usual: float) -> float:
    """Return the user's reward for the latest step, or else `usual`. It also goes into the log."""
    settings, is_done = env._engine.settings, info["request_done"]
    if settings.reward_function is None:
        return usual
    keywords = {"env": env} if settings.reward_wants_env else {}
    reward = reward_from(settings.reward_function, info, **keywords)
    env._simulation.log_step_reward(reward)
    total = vars(env)["_own_return"] + reward
    vars(env)["_own_return"] = 0.0 if is_done else total  # `__setattr__` is slow
    if is_done:
        log_reward(env, total)
    return reward


def log_reward(env: SingleEnv, reward: float) -> None:
    """Replace the reward in the log of the request that was concluded last."""
    log = env._simulation.log
    log["reward"][(env._simulation.concluded - 1) % len(log)] = reward


def vector_name(kind: type[SingleEnv]) -> str:
    return kind.__name__.removesuffix("Env") + "VectorEnv"


def _spaces(engine: Engine) -> tuple[gym.Space[Any], gym.Space[Any]]:
    return views.observation_space(engine), gym.spaces.Discrete(len(engine.action_names))


def engine_for(scenario: EnvScenario, sub_envs: int = 1, threads: int = 1) -> Engine:
    """Return an engine for the environment id that a scenario's settings belong to."""
    return Engine(
        ENVIRONMENTS[scenario.settings.env_id]._dynamics_class, scenario, sub_envs, threads
    )


def envs_around(engine: Engine) -> list[SingleEnv]:
    """Return a single environment for each sub-environment of an engine."""
    envs = [object.__new__(ENVIRONMENTS[engine.settings.env_id]) for _ in engine.sub_envs]
    spaces = _spaces(engine)
    for sub_env, env in enumerate(envs):
        env._attach(engine, sub_env, *spaces)
    return envs


def redraw_future(env: SingleEnv, seed: int | None) -> None:
    env._np_random, env._np_random_seed = seeding.np_random(
        None if seed is None else whole("seed", seed, 0)
    )
    env._engine.redraw_future(env._sub_env, episode_seed(env.np_random))


def reset_sub_envs(
    envs: Sequence[SingleEnv], seeds: Sequence[int | None], options: Sequence[object]
) -> None:
    """Reset environments that share an engine, all at once. A bad option changes none."""
    engine = envs[0]._engine
    loads = [_load_in(one) for one in options]
    scenarios = {load: engine.at_load(load) for load in set(loads) if load}
    for env, seed, load in zip(envs, seeds, loads, strict=True):
        finished = engine.arrays.concluded[env._sub_env] >= engine.sub_envs[0].episode_length
        if engine.settings.continue_trace and finished and seed not in (None, env._np_random_seed):
            warn_once("A reset with a seed goes back to the trace's start. To go on, give none.")
        gym.Env.reset(env, seed=seed)
        env._episodes, env._own_return = env._episodes + 1, 0.0
        if load is not None:
            engine.scenarios[env._sub_env] = scenarios[load]
    seeded = {env._sub_env for env, seed in zip(envs, seeds, strict=True) if seed is not None}
    engine.reset({env._sub_env: episode_seed(env.np_random) for env in envs}, from_start=seeded)
    for env in envs if engine.settings.calls_python else ():
        write_own_features(env)


def _load_in(options: object) -> float | None:
    if options is None:
        return None
    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, not {quote(options)}.")
    for name in options.keys() - {"load"}:
        warn_once(f'reset ignores the unknown option {quote(name)}. It takes "load".')
    return None if options.get("load") is None else positive("load", options["load"], MAX_LOAD)


def call_sub_envs(
    envs: Sequence[SingleEnv], name: str, *args: Any, **kwargs: Any
) -> tuple[Any, ...]:
    """Return each sub-environment's attribute, or the result of calling its method."""
    if name in ("reset", "step", "close", "set_wrapper_attr"):
        raise InputError(f"{name} is for the vector environment as a whole, not for its copies.")
    found = (getattr(env, name) for env in envs)
    return tuple(one(*args, **kwargs) if callable(one) else one for one in found)
