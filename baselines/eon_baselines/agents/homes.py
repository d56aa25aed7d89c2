"""Which environment each agent acts in: the one that the user names, or its own."""

from collections.abc import Iterable, Mapping
from typing import Any

from eon_baselines.agents.naming import AgentSpec
from eon_gym import InputError
from eon_gym.interface import (
    ENVIRONMENTS,
    EnvScenario,
    declared_settings,
    scenario_for,
    scenario_in,
    settings_class,
)
from eon_gym.interface.tools import warn_once


class Homes:
    """A setting that only some ids have goes to every agent that acts in one of those."""

    def __init__(self, env: str, settings: Mapping[str, Any]) -> None:
        elsewhere = declared_settings().keys() - settings_class(env).declared().keys()
        self._given = {name: one for name, one in settings.items() if one is not None}
        self.named = scenario_for(env, {k: v for k, v in settings.items() if k not in elsewhere})
        self._scenarios: dict[AgentSpec, EnvScenario] = {}

    def of(self, spec: AgentSpec) -> EnvScenario:
        if spec.env_id is None:
            return self.named
        if spec not in self._scenarios:
            kind = settings_class(spec.env_id)
            names = kind.declared().keys() - _common() | {"info"}
            given = {name: value for name, value in self._given.items() if name in names}
            settings = {**spec.usual_settings, **given, **spec.env_settings}
            self._scenarios[spec] = scenario_in(spec.env_id, self.named, settings)
        return self._scenarios[spec]

    def check_all_are_used(self, specs: Iterable[AgentSpec]) -> None:
        """Refuse a setting that no environment here has, and warn of one that no agent meets."""
        acting = [self.of(spec).settings for spec in specs if spec.builder is None]
        for name in sorted(self._given.keys() - _common()):
            if not any(hasattr(one, name) for one in (self.named.settings, *acting)):
                owner = next(env for env in ENVIRONMENTS if hasattr(settings_class(env), name))
                raise InputError(f"{name} is a setting of {owner}, and no agent acts in that here.")
            used = [one.own().get(name, self._given[name]) for one in acting if hasattr(one, name)]
            is_own = used or name in self.named.settings.own()
            if is_own and not any(
                one is self._given[name] or one == self._given[name] for one in used
            ):
                warn_once(
                    f"{name} has no effect here: a builder takes its paths from its name, as in "
                    "ksp-ff:50:hops, and a trained agent keeps the settings of its training."
                )


def _common() -> set[str]:
    return set.intersection(*(set(settings_class(env).declared()) for env in ENVIRONMENTS))
