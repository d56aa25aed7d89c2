"""`load_agent`, which gives any agent the `predict` of MaskablePPO."""

from typing import Any, Protocol

from eon_baselines.agents.kinds.rule import RuleAgent, RuleSpec
from eon_baselines.agents.registry import resolve_agent
from eon_gym.errors.checks import whole
from eon_gym.interface import scenario_of


class Agent(Protocol):
    """Any object with the `predict` method of `MaskablePPO`, such as `load_agent` returns."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        """Choose the action for one observation, or the actions for a batch.

        Args:
            observation: An observation of a single environment, or a batch from a vector one.
            state: A recurrent model's hidden state. Other agents ignore it.
            episode_start: For each observation, whether it is the first of its episode.
            deterministic: Whether a model takes its most likely action, or samples one.
            action_masks: Which actions are allowed. If None, they are read from the observation or
                from the environment.

        Returns:
            The action or an array of actions, and the next hidden state or None.

        Raises:
            InputError: If the observation or the masks have the wrong shape, or if the agent reads
                its environment and this is not that environment's latest observation.
        """


def load_agent(agent: Any, env: Any, *, seed: int = 0, wrappers: Any = None) -> Agent:
    """Make an agent for an environment, with the `predict` method of `MaskablePPO`.

    Args:
        agent: A name that `compare` takes, such as "least-loss", "random" or "neural"; the name of
            one of the environment's actions; the path of a training run or of a Stable-Baselines3
            model; or a model or policy function itself.
        env: The single or vector environment that the agent is to act in.
        seed: The seed of the agent "random".
        wrappers: The wrappers that a model was trained behind, innermost first. The agent applies
            them to the observations of `env`. The last may be a `VecNormalize` or its file.

    Returns:
        The agent, tied to `env`.

    Raises:
        InputError: If the agent is unknown, cannot be loaded, or cannot act in `env`.
    """
    scenario = scenario_of(env)
    if isinstance(agent, str) and agent in scenario.action_names and wrappers is None:
        action = scenario.action_names.index(agent)
        if action >= scenario.settings.preferred_action:
            return RuleAgent(RuleSpec(agent, action), env, 0)
        agent = scenario.settings.builders[action]  # which does not always take its own action
    spec = resolve_agent(agent, scenario).with_wrappers(wrappers)
    return spec.for_env(env, whole("seed", seed, 0))
