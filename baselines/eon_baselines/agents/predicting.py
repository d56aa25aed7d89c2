"""What `load_agent` returns: agents with the `predict` of MaskablePPO."""

from typing import Any, Protocol

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import concatenate, create_empty_array

from eon_baselines.agents.models import Predictor
from eon_baselines.agents.naming import Player
from eon_baselines.agents.provenance import check_model
from eon_baselines.agents.relay import RelayedWrappers
from eon_baselines.agents.rules import Rule, RuleSpec, choose_all
from eon_baselines.agents.sb3 import is_raw
from eon_baselines.agents.wrapping import changing_wrappers, present_masks
from eon_gym.envs import views
from eon_gym.envs.engine import Engine
from eon_gym.envs.env import engine_of
from eon_gym.errors import InputError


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
        self.action_names, self._reads = engine.action_names, spec.action is None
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
        flat = np.require(views.flat_part(observation), np.float32, ["C", "W", "E"])
        if flat.ndim not in (1, 2) or flat.shape[-1] != self._size:
            raise InputError(f"An observation here has size {self._size}, not shape {flat.shape}.")
        if self._reads and not is_raw(flat):
            raise InputError(
                "A rule reads the environment's own observations, not normalised ones."
            )
        batch = flat.reshape(-1, self._size)
        if action_masks is not None:
            if np.size(action_masks) != len(batch) * (self._rule.actions + 1):
                raise InputError(f"action_masks has the wrong shape, {np.shape(action_masks)}.")
            batch = batch.copy()
            batch[:, self._fits] *= np.reshape(action_masks, (len(batch), -1))[:, :-1] != 0
        actions = np.empty(len(batch), np.int64)
        choose_all(self._rule, batch, actions)
        return actions if flat.ndim == 2 else actions[0], None


class ModelAgent:
    """A model that is given the observations of `env`, and shown them as it was in training."""

    def __init__(self, player: Player, env: Any) -> None:
        self.player, self._env, self._engine = player, env, engine_of(env)
        self._is_wrapped = bool(changing_wrappers(env))
        self._relays: list[RelayedWrappers] = []
        self._episodes: dict[int, int] = {}
        seen, layers = env, player.wrappers.layers if player.wrappers else ()
        if layers:
            if self._is_wrapped:
                raise InputError("Give load_agent a wrapped environment or wrappers, not both.")
            seen = self._relay(0).outermost
        spaces = [
            getattr(seen, f"single_{name}", None) or getattr(seen, name)
            for name in ("observation_space", "action_space")
        ]
        check_model(player, seen, spaces, strict=False)
        self.model = player.model(seen) if isinstance(player.model, type) else player.model
        self._plain = Predictor(player.name, self.model)
        self._normalising = Predictor(player.name, self.model, player.normaliser)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        more = state, episode_start, deterministic
        if self._relays:
            return self._through_wrappers(observation, more, action_masks)
        if action_masks is None and self._plain.takes_masks:
            action_masks = self._masks(observation)
        if self._is_wrapped:
            needs_statistics = not hasattr(self._env, "normalize_obs")
        else:  # a VecNormalize, or the user, may have applied them already
            needs_statistics = self.player.normaliser is not None and is_raw(observation)
        predictor = self._normalising if needs_statistics else self._plain
        return predictor(observation, *more, action_masks)

    def _masks(self, observation: Any) -> Any:
        if self._is_wrapped or not is_raw(observation):
            return present_masks(self._env)
        fits = views.flat_part(observation)[..., self._engine.layout["fits"]] > 0
        reject = self._engine.settings.allow_reject | ~fits.any(axis=-1, keepdims=True)
        return np.concatenate([fits, reject], axis=-1)

    def _singles(self) -> list[Any]:
        core = self._env.unwrapped
        return [core] if isinstance(core, gym.Env) else vars(core).get("envs") or core._copies

    def _relay(self, row: int) -> RelayedWrappers:
        while len(self._relays) <= row:
            singles = self._singles()
            single = singles[min(len(self._relays), len(singles) - 1)].unwrapped
            self._relays.append(RelayedWrappers(self.player.wrappers, single))  # type: ignore[arg-type]
        return self._relays[row]

    def _begins(self, row: int, episode_start: Any) -> bool:
        """As the caller says, or else by whether the row's environment has been reset."""
        episode = self._relay(row).outermost.unwrapped._episodes
        was_reset, self._episodes[row] = self._episodes.get(row) != episode, episode
        return was_reset if episode_start is None else bool(np.ravel(episode_start)[row])

    def _through_wrappers(self, observation: Any, more: tuple[Any, ...], masks: Any) -> Any:
        masks = self._masks(observation) if masks is None else masks
        if views.flat_part(observation).ndim == 1:
            seen, mask = self._relay(0).observe(observation, masks, self._begins(0, more[1]))
            action, state = self._normalising(seen, *more, mask)
            return self._relay(0).act(action), state
        rows = [
            self._relay(at).observe(
                views.one_of_batch(observation, at), mask, self._begins(at, more[1])
            )
            for at, mask in enumerate(masks)
        ]
        space, (each, masks) = self._relay(0).outermost.observation_space, zip(*rows, strict=True)
        batch: Any = create_empty_array(space, len(rows))
        seen = concatenate(space, each, batch)
        actions, state = self._normalising(seen, *more, np.stack(masks))
        return np.array([self._relay(at).act(one) for at, one in enumerate(actions)]), state
