"""Builders as agents: RMSA heuristics, which serve requests without an environment's actions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from eon_baselines.agents.digests import builder_key
from eon_baselines.agents.kinds.base import AgentSpec
from eon_baselines.agents.kinds.rule import EnvReadingAgent, RuleAgent, RuleSpec
from eon_gym import interface
from eon_gym.interface import BuilderSpec, EnvScenario, Log


@dataclass(frozen=True, eq=False)
class BuilderAgentSpec(AgentSpec):
    """An agent that serves every request with one builder."""

    acts_in_env = False

    builder: BuilderSpec

    def for_env(self, env: Any, seed: int) -> Any:
        """Return an agent that takes the actions which build what the builder would."""
        self.check(scenario := interface.scenario_of(env))
        action = scenario.settings.action_of(self.builder, self.name)
        if isinstance(action, str):
            actions = partial(interface.actions_like, builder=action)
            spec = replace(self, builder=action) if isinstance(self.builder, str) else self
            return EnvReadingAgent(spec, env, actions)
        return RuleAgent(RuleSpec(self.name, action), env, seed)

    def run(self, scenario: EnvScenario, seed: int, count: int) -> Iterator[Log]:
        """Return the log of `count` requests that the builder serves directly."""
        return interface.serve(scenario, self.builder, seed, count)

    def key_parts(self, scenario: EnvScenario) -> dict[str, Any]:
        """Return the builder's name or a digest of its parameters, for a cache key."""
        return {"builder": builder_key(self.builder)}

    def builders(self, scenario: EnvScenario) -> Sequence[BuilderSpec]:
        """Return the one builder that a run of this agent calls."""
        return [self.builder]

    def adapted(self, scenario: EnvScenario) -> EnvScenario:
        """Return the scenario with the settings that give this builder an action."""
        return scenario.changed(**scenario.settings.offering(self.builder))

    def check(self, scenario: EnvScenario) -> None:
        """Warn if the builder was trained for another problem."""
        interface.warn_about_builder(self.builder, scenario.profile())

    check_for_study = check  # a study makes no environment for a builder
