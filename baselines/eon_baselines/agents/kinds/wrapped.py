"""Rules that act behind the user's wrappers, as a policy that was trained behind them must."""

from dataclasses import dataclass, replace
from typing import Any, Self

from eon_baselines.agents.kinds.base import AgentSpec
from eon_baselines.agents.kinds.model import ModelAgent, ModelSpec
from eon_baselines.agents.kinds.rule import RuleAgent, RuleSpec
from eon_baselines.agents.wrapping import changing_wrappers
from eon_gym import InputError
from eon_gym.interface import EnvScenario


class _RuleModel(RuleAgent):
    """A rule in the form of a model's class, which is called with its environment."""

    rule: RuleSpec

    def __init__(self, env: Any) -> None:
        super().__init__(self.rule, env, 0)


@dataclass(frozen=True, eq=False)
class WrappedRuleSpec(ModelSpec):
    """A rule that is stepped from Python, so that wrappers can stand around its environment."""

    #: The names of the wrappers of its training, unless they changed only the reward.
    needed: tuple[str, ...] = ()

    @classmethod
    def of(cls, rule: RuleSpec, **fields: Any) -> Self:
        """Make the agent that acts as `rule` does."""
        fields |= {"env_id": rule.env_id, "trained_for": rule.trained_for}
        fields |= {"env_settings": rule.env_settings, "usual_settings": rule.usual_settings}
        return cls(rule.name, type("Rule", (_RuleModel,), {"rule": rule}), **fields)

    def with_wrappers(self, wrappers: object) -> AgentSpec:
        """Return the agent behind wrappers, or the faster plain rule if it needs none."""
        if wrappers is None and self.wrappers is None and not self.needed:
            return replace(self.model.rule, name=self.name)
        return super().with_wrappers(wrappers)

    def check(self, scenario: EnvScenario) -> None:
        """Refuse an environment that the rule cannot act in."""
        replace(self.model.rule, name=self.name).check(scenario)

    def check_for_study(self, scenario: EnvScenario) -> None:
        """Also refuse a study that does not give the wrappers of its training."""
        self._need_wrappers()
        super().check_for_study(scenario)

    def for_env(self, env: Any, seed: int) -> ModelAgent:
        """Return an agent for an environment that is wrapped, or that `wrappers` go around."""
        if not changing_wrappers(env):
            self._need_wrappers()
        return super().for_env(env, seed)

    def _need_wrappers(self) -> None:
        if self.wrappers is None:
            raise InputError(
                f"{self.name} was trained behind {', '.join(self.needed)}, which changed its "
                "observations, masks or actions. Give the same as wrappers."
            )
