"""What every kind of agent can do."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

import numpy as np

from eon_gym import InputError, interface
from eon_gym.errors import warn_once
from eon_gym.files.policies import Profile
from eon_gym.interface import BuilderSpec, EnvScenario, Log, flat_part, present_observations


@dataclass(frozen=True, eq=False)
class AgentSpec(ABC):
    """An agent that is not yet tied to an environment, and needs none of the user's files."""

    acts_in_env: ClassVar[bool] = True  # False if it serves requests itself, with no actions
    is_model: ClassVar[bool] = False  # True if it acts in Python, and so may have wrappers

    name: str
    _: KW_ONLY
    env_id: str | None = None  # the only environment that it can act in
    env_settings: Mapping[str, Any] = field(default_factory=dict)  # these override the user's
    usual_settings: Mapping[str, Any] = field(default_factory=dict)  # the user's override these
    trained_for: tuple[Profile, ...] = ()
    candidate: str | None = None  # the one that it chose to be, if it is `best-candidate`

    @abstractmethod
    def for_env(self, env: Any, seed: int) -> Any:
        """Return an object whose `predict` acts in an environment that the caller steps."""

    @abstractmethod
    def run(self, scenario: EnvScenario, seed: int, count: int) -> Iterator[Log]:
        """Set up a run of `count` requests, and return its log, which is made as it is read."""

    @abstractmethod
    def key_parts(self, scenario: EnvScenario) -> dict[str, Any]:
        """Return the data that decide how the agent acts, for the cache key of a stored run."""

    def user_code(self) -> str | None:
        """Name a part of the agent that is the user's Python, or return None if no part is."""
        return None

    def builders(self, scenario: EnvScenario) -> Sequence[BuilderSpec]:
        """Return the builders that a run of this agent calls."""
        return scenario.settings.builders

    def with_wrappers(self, wrappers: object) -> "AgentSpec":
        """Return the agent ready to act behind the user's wrappers, which may be None."""
        if wrappers is not None:
            raise InputError(
                f"{self.name} is compiled and never steps an environment from Python, so it cannot "
                "have wrappers."
            )
        return self

    def settled(self, scenario: EnvScenario) -> "AgentSpec":
        """Return the agent once it has made any choice that it makes before a scenario's runs."""
        return self

    @property
    def reads_own_features(self) -> bool:
        """Whether it may read the user's features. If not, a study does not compute them."""
        return self.acts_in_env

    def adapted(self, scenario: EnvScenario) -> EnvScenario:
        """Return the scenario with any settings changed that the agent needs in order to act."""
        return scenario

    @property
    def preferred_settings(self) -> dict[str, Any]:
        """The environment settings that the agent was trained or tuned with."""
        return {**self.usual_settings, **self.env_settings}

    def check_for_study(self, scenario: EnvScenario) -> None:
        """Give the errors and warnings of the agent and its environment before any run starts."""
        interface.env_for(scenario, cold=True)
        self.check(scenario)

    def check(self, scenario: EnvScenario) -> None:
        """Refuse an environment that the agent cannot act in, and warn of an unfamiliar one."""
        self.check_env_id(scenario, "was trained")
        profile = scenario.profile() | scenario.settings.own()
        here = profile | {"allow_reject": scenario.settings.allow_reject}
        if self.trained_for and (other := self.warn_if_unusual(here, "trained")):
            # These have had their warning, and the actions follow from them.
            profile |= {name: one for name, one in other.items() if name in profile}
        else:
            profile["actions"] = [*scenario.action_names]
        interface.warn_if_untrained(self.name, self.trained_for, profile)

    def check_env_id(self, scenario: EnvScenario, verb: str) -> None:
        """Refuse any environment id but the agent's own. `verb` goes into the message."""
        if self.env_id not in (None, env_id := scenario.settings.env_id):
            raise InputError(f"{self.name} {verb} on {self.env_id}, not on {env_id}.")

    def warn_if_unusual(self, settings: Mapping[str, Any], verb: str) -> dict[str, Any]:
        """Warn where `settings` differ from the preferred ones, and return the preferred values."""
        preferred = self.preferred_settings
        if other := {key: one for key, one in preferred.items() if settings.get(key, one) != one}:
            here, own = as_keywords({key: settings[key] for key in other}), as_keywords(other)
            warn_once(f"{self.name} was not {verb} for {here}, and may do better with {own}.")
        return other


def as_keywords(settings: Mapping[str, Any]) -> str:
    """Write settings as the keywords of a call, for a message."""
    return ", ".join(f"{name}={value!r}" for name, value in settings.items())


class LoadedAgent(ABC):
    """An agent for one environment, which is called as a MaskablePPO model is."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        """Return the action for an observation or a batch, and a state, as `Agent.predict` does."""
        return self._act(observation, action_masks, state, episode_start, deterministic)

    @abstractmethod
    def _act(self, observation: Any, action_masks: Any, *more: Any) -> tuple[Any, Any]:
        """Choose the actions. `more` holds `state`, `episode_start` and `deterministic`."""


def check_is_latest(name: str, env: Any, observation: Any) -> None:
    """Refuse an observation that is not the latest of the environment that an agent reads."""
    if not np.array_equal(np.ravel(flat_part(observation)), present_observations(env).ravel()):
        raise InputError(
            f"{name} looks at the environment that it was loaded for, and this is not that "
            "environment's latest observation. Load it for the one that you step, unwrapped."
        )
