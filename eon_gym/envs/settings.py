"""The settings of the environments. docs/environments.md describes each one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from eon_gym.errors import InputError, flag, one_of, quote, real, several, whole
from eon_gym.forests.catalogue import DEFAULT_CANDIDATES
from eon_gym.forests.runner import BuilderSpec, builder_name
from eon_gym.forests.scenario import Scenario, ScenarioSettings

EPISODE_LENGTH = 10_000
MAX_ACTIONS = 64

#: A user's reward: the step's `info` gives a number.
RewardFunction = Callable[[dict[str, Any]], float]


@dataclass(frozen=True, kw_only=True, eq=False)
class EnvSettings(ScenarioSettings, ABC):
    episode_length: int | None = None
    warm_up_rule: BuilderSpec = "priced"
    allow_reject: bool = False
    observation: str = "flat"
    blocking_weight: float = 1.0
    cost_weight: float = 0.5
    reward_function: RewardFunction | None = None
    info: str = "named"
    continue_trace: bool = False

    def __post_init__(self) -> None:
        if self.episode_length is not None:
            whole("episode_length", self.episode_length, 1, 2**62)
        builder_name(self.warm_up_rule)
        flag("allow_reject", self.allow_reject)
        flag("continue_trace", self.continue_trace)
        one_of("info", self.info, ("named", "numeric"))
        one_of("observation", self.observation, ("flat", "dict"))
        real("blocking_weight", self.blocking_weight)
        real("cost_weight", self.cost_weight)
        if self.reward_function is not None and not callable(self.reward_function):
            raise InputError(f"reward_function is {quote(self.reward_function)}, not a function.")

    def check_together(self) -> None:
        if self.continue_trace and self.trace is None:
            raise InputError("continue_trace needs a trace.")

    def requests_per_episode(self, scenario: Scenario) -> int:
        """A trace runs to its end unless `episode_length` is given."""
        return int(self.episode_length or (2**62 if scenario.trace else EPISODE_LENGTH))

    @property
    def builders(self) -> Sequence[BuilderSpec]:
        """Those that the actions stand for, if they stand for any."""
        return ()

    @property
    @abstractmethod
    def action_names(self) -> tuple[str, ...]: ...


@dataclass(frozen=True, kw_only=True, eq=False)
class SelectionSettings(EnvSettings):
    candidates: Sequence[BuilderSpec] = DEFAULT_CANDIDATES

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(several("candidates", self.candidates)) > MAX_ACTIONS:
            raise InputError(f"There are more candidates than the limit of {MAX_ACTIONS}.")
        names = self.action_names
        if repeated := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f"Two actions are named {quote(repeated)}. Each needs its own name.")

    @property
    def builders(self) -> Sequence[BuilderSpec]:
        return self.candidates

    @property
    def action_names(self) -> tuple[str, ...]:
        return (*map(builder_name, self.candidates), "reject")


@dataclass(frozen=True, kw_only=True, eq=False)
class InsertionSettings(EnvSettings):
    offers: int = 8

    def __post_init__(self) -> None:
        super().__post_init__()
        whole("offers", self.offers, 1, MAX_ACTIONS)

    @property
    def action_names(self) -> tuple[str, ...]:
        return (*(f"offer-{action}" for action in range(int(self.offers))), "reject")
