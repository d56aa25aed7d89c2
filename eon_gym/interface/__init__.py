"""How `eon_baselines` runs agents. Beside the public names, it imports only this package.

An `EnvScenario` says what an environment is like. An agent then meets one seed's requests as a
builder (`serve`), as a compiled `Policy` (`play`), or by stepping `env_for`. Each way gives a log
with a row for each request. `tools` and `drawing` hold helpers that know nothing of agents.
"""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from eon_gym.builders.catalogue import (
    BuilderSpec,
    builder_name,
    calls_user_code,
    is_builder_name,
    is_built_in,
    runs_in_python,
)
from eon_gym.builders.composed import ComposedBuilder
from eon_gym.builders.priced.learned import (
    WEIGHTS,
    LearnedBuilder,
    parameters_from,
    shipped_builder,
)
from eon_gym.compiled import Singles2
from eon_gym.envs.core.engine import Engine
from eon_gym.envs.core.rollout import FixedAction, Policy
from eon_gym.envs.core.rollout import play as _play
from eon_gym.envs.core.settings import EnvScenario, EnvSettings
from eon_gym.envs.core.views import flat_part, one_of_batch
from eon_gym.envs.single import (
    ENVIRONMENTS,
    SingleEnv,
    call_sub_envs,
    engine_for,
    envs_around,
    log_reward,
    make_scenario,
)
from eon_gym.envs.vector import NativeVectorEnv
from eon_gym.errors import InputError
from eon_gym.errors.checks import one_of
from eon_gym.network.loading import BUNDLED_LOADS
from eon_gym.optics.measures import is_sampled
from eon_gym.planning.ceiling import Ceiling, estimate_ceiling, why_no_ceiling
from eon_gym.settings.fields import Setting
from eon_gym.simulation.coverage import warn_about_coverage, whole_periods
from eon_gym.simulation.outcomes import LOG_ROW, NO_ACTION, Log, without_destinations
from eon_gym.simulation.presets import PRESETS
from eon_gym.simulation.profiles import warn_about_builder, warn_if_untrained
from eon_gym.simulation.sessions.log import EVENTS, TALLY
from eon_gym.traffic.sources import first_episode_seed

__all__ = [  # noqa: RUF022 (by job)
    # Scenarios
    "DEFAULT_ENV", "ENVIRONMENTS", "EnvScenario", "Setting", "declared_settings", "env_id_of",
    "settings_class", "scenario_for", "scenario_in", "scenario_of", "BUNDLED_LOADS", "PRESETS",
    "Ceiling", "estimate_ceiling", "warn_about_coverage", "whole_periods", "why_no_ceiling",
    # Agents
    "BuilderSpec", "builder_name", "is_builder_name", "is_built_in", "runs_in_python", "Policy",
    "LearnedBuilder", "WEIGHTS", "parameters_from", "shipped_builder",
    "ComposedBuilder", "calls_user_code",
    "warn_about_builder", "warn_if_untrained",
    # Running them, and the columns of the log
    "serve", "play", "env_for", "vector_env_for", "SingleEnv", "sub_envs_of", "call_sub_envs",
    "actions_like", "actions_through", "present_observations", "progress_of", "log_of",
    "log_reward", "flat_part", "one_of_batch",
    "LOG_ROW", "Log", "NO_ACTION", "format_names", "is_sampled", "without_destinations",
    "EVENTS", "TALLY",
]  # fmt: skip

DEFAULT_ENV = "EONMulticast-v0"
_SHORT_IDS = {"selection": DEFAULT_ENV, "insertion": "EONMulticastInsertion-v0"}


def env_id_of(env: str) -> str:
    full = _SHORT_IDS.get(env, str(env).removeprefix("eon_gym:"))
    return one_of("environment", full, ENVIRONMENTS)


def declared_settings() -> dict[str, tuple[Setting, Any]]:
    """Those of all environments, each with its type."""
    return {
        field.name: (field.metadata[Setting], field.type)
        for kind in reversed(ENVIRONMENTS.values())
        for field in dataclasses.fields(kind._settings_class)
    }


def settings_class(env: str) -> type[EnvSettings]:
    return ENVIRONMENTS[env_id_of(env)]._settings_class


def scenario_for(env: str, settings: Mapping[str, Any]) -> EnvScenario:
    return make_scenario(settings_class(env), settings)


def scenario_in(env: str, scenario: EnvScenario, settings: Mapping[str, Any]) -> EnvScenario:
    """The same network and requests in another environment, with some settings of its own."""
    common = {name: getattr(scenario.settings, name) for name in EnvSettings.declared()}
    del common["info"]  # each id has its own default
    return dataclasses.replace(scenario, settings=settings_class(env)(**{**common, **settings}))


def sub_envs_of(env: Any) -> list[SingleEnv]:
    """Our own environments within one that may be wrapped, or a vector of them."""
    env = getattr(env, "unwrapped", env)
    inside = env._sub_envs if isinstance(env, NativeVectorEnv) else getattr(env, "envs", None)
    sub_envs: list[Any] = [one.unwrapped for one in inside] if inside else [env]
    if not isinstance(sub_envs[0], SingleEnv):
        kind = type(sub_envs[0]).__name__
        raise InputError(f"{kind} is not an environment of eon-gym in this process.")
    return sub_envs


def scenario_of(env: Any) -> EnvScenario:
    return sub_envs_of(env)[0]._engine.scenario


def format_names(scenario: EnvScenario) -> tuple[str, ...]:
    """Return the name of each modulation format, in the order of the log's column `formats`."""
    return tuple(one.name for one in scenario.optics.formats)


def _cold(scenario: EnvScenario) -> Engine:
    return engine_for(scenario.changed(episode_length=2**62, warm_up=0))


def serve(scenario: EnvScenario, builder: BuilderSpec, seed: int, count: int) -> Iterator[Log]:
    """The log of a seed's first requests, from an empty network. It is made as it is read."""
    if scenario.settings.reward_function:  # which needs an environment's steps
        return _serve_by_steps(scenario, builder, seed, count)
    simulation = scenario.simulation()
    scenario.start(simulation, first_episode_seed(seed))
    simulation.serve(builder, 0)
    return simulation.serve_all(builder, count)


def play(scenario: EnvScenario, policy: Policy, seed: int, count: int) -> Iterator[Log]:
    """As `serve`, through the environment's actions."""
    env = env_for(scenario, cold=True)
    env.reset(seed=seed)
    return _play(env._engine, policy, count, env.step)


def _serve_by_steps(
    scenario: EnvScenario, builder: BuilderSpec, seed: int, count: int
) -> Iterator[Log]:
    """Return the log of a builder as a candidate of `EONMulticast-v0`, or of the session id.

    The reward may read the other candidates, so they stay if the builder is one of them.
    """
    offered = scenario.settings.builders if builder in scenario.settings.builders else (builder,)
    settings = {"candidates": offered, "info": scenario.settings.info}
    bare, is_tied = scenario.without_own_features(), scenario.settings.problem_settings
    stepped = bare.changed(**settings) if is_tied else scenario_in(DEFAULT_ENV, bare, settings)
    policy = FixedAction(offered.index(builder), stepped.settings.preferred_action)
    for rows in play(stepped, policy, seed, count):
        rows["action"], rows["turned_away"] = NO_ACTION, False
        yield rows


def env_for(scenario: EnvScenario, *, cold: bool) -> SingleEnv:
    """A `cold` one starts empty and never truncates, so that an agent serves its own warm-up."""
    return envs_around(_cold(scenario) if cold else engine_for(scenario))[0]


def vector_env_for(scenario: EnvScenario, sub_envs: int, threads: int) -> NativeVectorEnv:
    """Its caller resets the copies that end."""
    envs = object.__new__(NativeVectorEnv)
    envs._most_steps, envs.autoreset_mode = 2**62, AutoresetMode.DISABLED
    envs._attach(engine_for(scenario, sub_envs, threads))
    return envs


def actions_like(env: Any, builder: BuilderSpec) -> list[int]:
    """For each copy, the action that now does as the builder would."""
    return [one._engine.sub_envs[one._sub_env].action_like(builder) for one in sub_envs_of(env)]


def actions_through(env: Any, view: EnvScenario, policy: Policy) -> list[int]:
    """For each copy, the action that a policy takes, which is shown it under other settings."""
    return [
        one._engine.sub_envs[one._sub_env].action_through(view, policy.run)
        for one in sub_envs_of(env)
    ]


def present_observations(env: Any) -> Singles2:
    """[copy, position]: each copy's latest flat observation."""
    return np.array([one._engine.arrays.observations[one._sub_env] for one in sub_envs_of(env)])


def progress_of(env: SingleEnv) -> tuple[int, int, bool]:
    """How often it has been reset, the requests concluded since, and whether another waits."""
    return env._episodes, env._simulation.concluded, env._current.size > 0


def log_of(env: SingleEnv, since: int) -> Log:
    """The log of its latest requests, from the one with this number on."""
    return env._simulation.log_since(since)
