"""`load_agent`."""

from typing import Any, Protocol

import numpy as np

from eon_baselines.agents.models import ModelAgent, SavedModel, check_spaces
from eon_baselines.agents.naming import Player, identify
from eon_baselines.agents.rules import Rule, RuleSpec, choose_all
from eon_gym.envs.engine import Engine
from eon_gym.envs.env import engine_of
from eon_gym.envs.kinds import InsertionEngine
from eon_gym.envs.views import flat_part
from eon_gym.errors import InputError, quote, whole
from eon_gym.forests.learned import LearnedBuilder


class Agent(Protocol):
    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        """As MaskablePPO's: the action for an observation, or actions for a batch, and a state."""


class RuleAgent:
    """A rule. It reads what fits from the observation, so a mask only narrows its choice."""

    def __init__(self, spec: RuleSpec, engine: Engine, seed: int) -> None:
        self._rule, self._fits = Rule(spec, engine, seed), engine.layout["fits"]
        self._size = engine.board.observations.shape[1]

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        flat = np.require(flat_part(observation), np.float32, ["C", "W", "E"])
        if flat.ndim not in (1, 2) or flat.shape[-1] != self._size:
            raise InputError(f"An observation here has size {self._size}, not shape {flat.shape}.")
        batch = flat.reshape(-1, self._size)
        if action_masks is not None:
            if np.size(action_masks) != len(batch) * (self._rule.actions + 1):
                raise InputError(f"action_masks has the wrong shape, {np.shape(action_masks)}.")
            batch = batch.copy()
            batch[:, self._fits] *= np.reshape(action_masks, (len(batch), -1))[:, :-1] != 0
        actions = np.empty(len(batch), np.int64)
        choose_all(self._rule, batch, actions)
        return actions if flat.ndim == 2 else actions[0], None


def load_agent(agent: Any, env: Any, *, seed: int = 0) -> Agent:
    """An agent for an environment, with the `predict` of MaskablePPO.

    `agent` is a candidate's name, "random", "min-cost", "pretrained", the path of a training run
    or of a Stable-Baselines3 model, or a model itself. `seed` is for "random".
    """
    engine = engine_of(env)
    if isinstance(agent, str) and agent in engine.action_names:
        return RuleAgent(RuleSpec(engine.action_names.index(agent)), engine, 0)
    player = identify(agent, type(engine))
    player.check(engine)
    if player.model is not None:
        return model_agent(player, env)
    spec = player.rule or RuleSpec(_action_of(player, engine))
    return RuleAgent(spec, engine, whole("seed", seed, 0))


def model_agent(player: Player, env: Any) -> ModelAgent:
    model = player.model
    if isinstance(model, SavedModel):
        model = model.load()
    elif isinstance(model, type):
        model = model(env)
    check_spaces(player.name, model, engine_of(env))
    return ModelAgent(model, engine_of(env))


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
