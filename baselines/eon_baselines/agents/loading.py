"""`load_agent`."""

from typing import Any

from eon_baselines.agents.naming import Player, identify
from eon_baselines.agents.predicting import Agent, ModelAgent, RuleAgent
from eon_baselines.agents.provenance import as_trained
from eon_baselines.agents.rules import RuleSpec
from eon_gym.envs.engine import Engine
from eon_gym.envs.env import engine_of
from eon_gym.envs.kinds import InsertionEngine
from eon_gym.errors import InputError, quote, whole
from eon_gym.forests.learned import LearnedBuilder


def load_agent(agent: Any, env: Any, *, seed: int = 0, wrappers: Any = None) -> Agent:
    """An agent for an environment, with the `predict` of MaskablePPO.

    `agent` is a candidate's name, "random", "min-cost", "pretrained", the path of a training run
    or of a Stable-Baselines3 model, or a model itself. `seed` is for "random". `wrappers` are those
    that a model was trained behind: the agent applies them to the observations of `env`.
    """
    engine = engine_of(env)
    if isinstance(agent, str) and agent in engine.action_names and wrappers is None:
        return RuleAgent(RuleSpec(engine.action_names.index(agent)), engine, 0)
    player = as_trained(identify(agent, type(engine)), wrappers)
    player.check(engine)
    if player.model is not None:
        return ModelAgent(player, env)
    spec = player.rule or RuleSpec(_action_of(player, engine))
    return RuleAgent(spec, engine, whole("seed", seed, 0))


def _essence(builder: object) -> object:
    """A learned builder is known by its weights, whatever path it was loaded from."""
    return builder.recipe if isinstance(builder, LearnedBuilder) else builder


def _action_of(player: Player, engine: Engine) -> int:
    """The action that stands for a builder."""
    if isinstance(engine, InsertionEngine):
        if player.builder != "n-dlfc":
            raise InputError(
                f"{quote(player.name)} builds whole forests, so it cannot act in {engine.env_id}. "
                "The rules there are n-dlfc, priced, min-cost and random."
            )
        return 0
    for action, candidate in enumerate(engine.settings.builders):
        if _essence(candidate) == _essence(player.builder):
            return action
    wanted = quote(player.name)
    if isinstance(player.builder, LearnedBuilder):
        wanted = f"eon_gym.load_builder({wanted})"
    raise InputError(
        f"{quote(player.name)} is not among this environment's candidates. Make it with "
        f"candidates=[*eon_gym.DEFAULT_CANDIDATES, {wanted}]."
    )
