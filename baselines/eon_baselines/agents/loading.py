"""`load_agent`, which gives any agent the `predict` of MaskablePPO."""

from typing import Any, Protocol

from eon_baselines.agents.kinds.rule import RuleAgent, RuleSpec
from eon_baselines.agents.registry import resolve_agent
from eon_gym.errors.checks import whole
from eon_gym.interface import scenario_of


class Agent(Protocol):
    """What `load_agent` returns: anything with the `predict` of `MaskablePPO`."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        """As MaskablePPO's: the action for an observation, or actions for a batch, and a state."""


def load_agent(agent: Any, env: Any, *, seed: int = 0, wrappers: Any = None) -> Agent:
    """An agent for an environment, with the `predict` of MaskablePPO.

    `agent` is a name that `compare` takes, such as "least-loss", "random" or "neural"; the path of
    a training run or of a Stable-Baselines3 model; or a model itself. `seed` is for "random".
    `wrappers` are those that a model was trained behind: the agent applies them to the
    observations of `env`.
    """
    scenario = scenario_of(env)
    if isinstance(agent, str) and agent in scenario.action_names and wrappers is None:
        return RuleAgent(RuleSpec(agent, scenario.action_names.index(agent)), env, 0)
    spec = resolve_agent(agent, scenario).with_wrappers(wrappers)
    return spec.for_env(env, whole("seed", seed, 0))
