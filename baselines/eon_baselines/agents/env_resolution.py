"""Which environment each agent acts in: the one that the user names, or its own."""

from collections.abc import Mapping, Sequence
from typing import Any

from eon_baselines.agents.kinds.base import AgentSpec
from eon_gym import InputError
from eon_gym.errors import warn_once
from eon_gym.interface import (
    DEFAULT_ENV,
    ENVIRONMENTS,
    EnvScenario,
    declared_settings,
    env_id_of,
    scenario_for,
    scenario_in,
    settings_class,
)

_FIVE_BY_KM = ("ksp-ff", "ff-ksp", "mscl")


class EnvResolver:
    """Gives each agent its environment: the one that the user requested, or the agent's own.

    A setting that only some environment ids have goes to every agent that acts in one of those.
    An id with `problem_settings` is never mixed with others: any of its settings or its agents
    makes it the requested one.
    """

    def __init__(self, env: str, settings: Mapping[str, Any]) -> None:
        self._keywords, env = settings, implied_env(env_id_of(env), settings)
        elsewhere = declared_settings().keys() - settings_class(env).declared().keys()
        self._given = {name: one for name, one in settings.items() if one is not None}
        self.requested = scenario_for(
            env, {k: v for k, v in settings.items() if k not in elsewhere}
        )
        if self.requested.settings.reward_function:  # which must get one form of `info` from all
            self._given.setdefault("info", self.requested.settings.info)
        self._scenarios: dict[AgentSpec, EnvScenario] = {}

    def for_agents(self, specs: Sequence[AgentSpec]) -> "EnvResolver":
        """Return the resolver under which all these agents meet the same problem, or refuse."""
        requested = self.requested.settings.env_id
        places = {spec.env_id: f"{spec.name} acts" for spec in specs if spec.env_id}
        places |= {} if requested == DEFAULT_ENV else {requested: "the study is"}
        for env in (one for one in places if settings_class(one).problem_settings):
            for other in sorted(places.keys() - {env}):
                raise _mixed(f"{places[env]} in {env}", f"{places[other]} in {other}")
            return self if env == requested else EnvResolver(env, self._keywords)
        return self

    def scenario_of(self, spec: AgentSpec) -> EnvScenario:
        """Return the scenario in which an agent acts, on the requested network and traffic."""
        if spec.env_id is None:
            return self.requested
        if spec not in self._scenarios:
            kind = settings_class(spec.env_id)
            names = kind.declared().keys() - _common_settings() | {"info", "allow_reject"}
            given = {name: value for name, value in self._given.items() if name in names}
            settings = {**spec.usual_settings, **given, **spec.env_settings}
            self._scenarios[spec] = scenario_in(spec.env_id, self.requested, settings)
        return self._scenarios[spec]

    def check_settings_are_used(self, specs: Sequence[AgentSpec], all_act: bool = False) -> None:
        """Refuse a setting that no environment here has, and warn of one that affects no agent.

        With `all_act`, builders also count as acting in the environment, as they do in an
        animation.
        """
        all_act |= bool(self.requested.settings.problem_settings)  # where a builder takes grafts
        acting = [self.scenario_of(spec).settings for spec in specs if all_act or spec.acts_in_env]
        for name in sorted(self._given.keys() - _common_settings()):
            given, having = self._given[name], [one for one in acting if hasattr(one, name)]
            if not having and not hasattr(self.requested.settings, name):
                owner = next(env for env in ENVIRONMENTS if hasattr(settings_class(env), name))
                raise InputError(f"{name} is a setting of {owner}, and no agent acts in that here.")
            kept = [one.own()[name] for one in having if name in one.own()]
            if kept and given not in kept:
                warn_once(f"{name} has no effect here: a trained agent keeps that of its training.")
            elif not having and name in self.requested.settings.own():
                warn_once(f"{name} has no effect here, since a builder acts in no environment.")
        direct = (spec for spec in specs if not (all_act or spec.acts_in_env))
        bare = [
            one for spec in direct for one in spec.builders(self.requested) if one in _FIVE_BY_KM
        ]
        paths = self._given.get("routes", 5), self._given.get("route_order", "km")
        if bare and paths != (5, "km"):
            named = f"{bare[0]}:{paths[0]}:{paths[1]}"
            warn_once(f"{bare[0]} takes 5 paths by km, whatever the routes. Did you mean {named}?")


def _mixed(changing: str, other: str) -> InputError:
    """Return the error for a study in which only some agents would meet changing sessions."""
    return InputError(
        f"{changing}, but {other}, which has no joins, leaves or cuts. All agents of a study must "
        "meet the same events."
    )


def implied_env(env: str, settings: Mapping[str, Any]) -> str:
    """Return the id with `problem_settings` whose own settings are given, or else `env`."""
    given = {name for name, value in settings.items() if value is not None}
    for other in (one for one in ENVIRONMENTS if settings_class(one).problem_settings):
        own = (
            settings_class(other).declared().keys() - settings_class(DEFAULT_ENV).declared().keys()
        )
        if other != env and own & given:
            if env != DEFAULT_ENV:
                raise _mixed(
                    f"{min(own & given)} is a setting of {other}", f"the study is in {env}"
                )
            return other
    return env


def _common_settings() -> set[str]:
    """Return the names of the settings that every environment id has."""
    return set.intersection(*(set(settings_class(env).declared()) for env in ENVIRONMENTS))
