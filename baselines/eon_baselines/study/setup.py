"""The environment and scenario on which agents are tried."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eon_gym.envs.engine import Engine
from eon_gym.envs.kinds import ENGINES
from eon_gym.envs.settings import EnvSettings
from eon_gym.errors import one_of
from eon_gym.forests.scenario import Scenario, ScenarioSettings

DEFAULT_ENV = "EONMulticast-v0"
_SHORT_IDS = {"selection": DEFAULT_ENV, "insertion": "EONMulticastInsertion-v0"}


def full_id(env: str) -> str:
    return one_of("environment", _SHORT_IDS.get(env, str(env).removeprefix("eon_gym:")), ENGINES)


@dataclass(frozen=True, eq=False)
class Setup:
    engine_class: type[Engine]
    settings: EnvSettings  # only those that the scenario does not hold
    scenario: Scenario

    @classmethod
    def of(cls, env: str, keywords: Mapping[str, Any]) -> "Setup":
        engine_class = ENGINES[full_id(env)]
        scenario = Scenario.of(engine_class.settings_class.from_keywords(keywords))
        held = {field.name for field in dataclasses.fields(ScenarioSettings)}
        rest = {name: value for name, value in keywords.items() if name not in held}
        return cls(engine_class, engine_class.settings_class.from_keywords(rest), scenario)

    def at(self, load: float | None) -> "Setup":
        return self if load is None else dataclasses.replace(self, scenario=self.scenario.at(load))

    def with_trace_at(self, path: Path) -> "Setup":
        trace = self.scenario.trace and dataclasses.replace(self.scenario.trace, path=path)
        scenario = dataclasses.replace(self.scenario, replacement=trace)
        return dataclasses.replace(self, scenario=scenario)

    def engine(self, copies: int = 1, threads: int = 1) -> Engine:
        return self.engine_class(self.settings, self.scenario, copies, threads)

    def cold_engine(self, **changes: Any) -> Engine:
        """One copy that starts empty and never truncates, so an agent serves its own warm-up."""
        settings = dataclasses.replace(self.settings, episode_length=2**62, **changes)
        return self.engine_class(settings, dataclasses.replace(self.scenario, fixed_warm_up=0), 1)

    def profile(self) -> dict[str, Any]:
        """All that a result depends on besides the agent and the seed, fit for JSON."""
        return {
            "env": self.engine_class.env_id,
            **self.scenario.profile(),
            "warm_up": self.scenario.warm_up,
            "actions": list(self.settings.action_names),
            "allow_reject": bool(self.settings.allow_reject),
        }
