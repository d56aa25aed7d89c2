"""`load_agent`, which gives any agent the `predict` of MaskablePPO."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np
from gymnasium.vector.utils import concatenate, create_empty_array

from eon_baselines.agents.compatibility import check_model, with_model_loaded
from eon_baselines.agents.models import Predictor
from eon_baselines.agents.registry import AgentSpec, resolve_agent
from eon_baselines.agents.rules import Rule, RuleSpec, choose_all
from eon_baselines.agents.sb3 import is_raw
from eon_baselines.agents.wrapper_adapter import WrapperAdapter
from eon_baselines.agents.wrapping import changing_wrappers, current_masks
from eon_gym import InputError
from eon_gym.errors.checks import whole
from eon_gym.interface import (
    actions_like,
    actions_through,
    flat_part,
    one_of_batch,
    present_observations,
    progress_of,
    scenario_of,
    sub_envs_of,
)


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
        return RuleAgent(RuleSpec(scenario.action_names.index(agent)), env, 0)
    spec = with_model_loaded(resolve_agent(agent, scenario), wrappers)
    settings, seed = scenario.settings, whole("seed", seed, 0)
    if viewing := shortlist_agent(spec, env, seed):
        if not spec.trained_for:  # a policy has warned already
            spec.warn_if_unusual(viewing.spec.env_settings, "tuned")
        return viewing
    spec.check(scenario)
    if spec.model is not None:
        return ModelAgent(spec, env)
    if spec.rule is not None:
        return RuleAgent(spec.rule, env, seed)
    action = settings.action_of(spec.builder or "", spec.name)
    if isinstance(action, str):
        spec = dataclasses.replace(spec, builder=action)
        return EnvReadingAgent(spec, env, partial(actions_like, builder=action))
    return RuleAgent(RuleSpec(action), env, seed)


def shortlist_agent(spec: AgentSpec, env: Any, seed: int) -> "EnvReadingAgent | None":
    """A rule with a shortlist of its own, if it needs one and the environment has none."""
    scenario = scenario_of(env)
    changes = scenario.settings.view_for(spec.wanted)
    if not (spec.rule and changes):
        return None
    spec.check(view := scenario.changed(**changes))
    policy = Rule(spec.rule, view, seed)
    spec = dataclasses.replace(spec, env_settings=view.settings.own())
    return EnvReadingAgent(spec, env, partial(actions_through, view=view, policy=policy))


class EnvReadingAgent:
    """A rule that needs more than the observation shows, and so looks at its environment."""

    def __init__(self, spec: AgentSpec, env: Any, actions: Callable[[Any], list[int]]) -> None:
        self.spec, self._env, self._actions = spec, env, actions

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        _check_is_latest(self.spec.name, self._env, observation)
        actions = np.array(self._actions(self._env))
        return actions if np.ndim(flat_part(observation)) > 1 else actions[0], None


def _check_is_latest(name: str, env: Any, observation: Any) -> None:
    """Refuse to answer from an environment's state for an observation that is not of that state."""
    if not np.array_equal(np.ravel(flat_part(observation)), present_observations(env).ravel()):
        raise InputError(
            f"{name} looks at the environment that it was loaded for, and this is not that "
            "environment's latest observation. Load it for the one that you step, unwrapped."
        )


class RuleAgent:
    """A rule. If the observation shows what fits, a mask only narrows its choice."""

    def __init__(self, spec: RuleSpec, env: Any, seed: int) -> None:
        scenario = scenario_of(env)
        self.action_names, self._reads = scenario.action_names, spec.action is None
        self._rule = Rule(spec, scenario, seed)
        self._fits = scenario.layout["fits"] if scenario.action_features else None
        self._size, self._env = scenario.observation_size, None if self._fits else env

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
        if self._reads and not is_raw(flat):
            raise InputError(
                "A rule reads the environment's own observations, not normalised ones."
            )
        batch = flat.reshape(-1, self._size)
        if action_masks is None and not self._fits and self._reads:
            _check_is_latest("Without action_masks, a rule", self._env, observation)
            action_masks = current_masks(self._env)
        fits = (
            batch[:, self._fits] > 0
            if self._fits
            else np.ones((len(batch), self._rule.actions), bool)
        )
        if action_masks is not None:
            if np.size(action_masks) != len(batch) * (self._rule.actions + 1):
                raise InputError(f"action_masks has the wrong shape, {np.shape(action_masks)}.")
            fits &= np.reshape(action_masks, (len(batch), -1))[:, :-1] != 0
            if self._fits:
                batch = batch.copy()
                batch[:, self._fits] = fits
        actions = np.empty(len(batch), np.int64)
        choose_all(self._rule, batch, np.ascontiguousarray(fits), actions)
        return actions if flat.ndim == 2 else actions[0], None


class ModelAgent:
    """A model that is given the observations of `env`, and shown them as it was in training."""

    def __init__(self, spec: AgentSpec, env: Any) -> None:
        self.spec, self._env, self._scenario = spec, env, scenario_of(env)
        self._is_wrapped = bool(changing_wrappers(env))
        self._adapters: list[WrapperAdapter] = []
        self._episodes: dict[int, int] = {}
        seen, layers = env, spec.wrappers.layers if spec.wrappers else ()
        if layers:
            if self._is_wrapped:
                raise InputError("Give load_agent a wrapped environment or wrappers, not both.")
            seen = self._adapter(0).outermost
        spaces = [
            getattr(seen, f"single_{name}", None) or getattr(seen, name)
            for name in ("observation_space", "action_space")
        ]
        check_model(spec, seen, spaces, strict=False)
        self.model = spec.model(seen) if isinstance(spec.model, type) else spec.model
        self._plain = Predictor(spec.name, self.model)
        self._normalising = Predictor(spec.name, self.model, spec.normaliser)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        more = state, episode_start, deterministic
        if self._adapters:
            return self._through_wrappers(observation, more, action_masks)
        if action_masks is None and self._plain.takes_masks:
            action_masks = self._masks(observation)
        if self._is_wrapped:
            needs_statistics = not hasattr(self._env, "normalize_obs")
        else:  # a VecNormalize, or the user, may have applied them already
            needs_statistics = self.spec.normaliser is not None and is_raw(observation)
        predictor = self._normalising if needs_statistics else self._plain
        return predictor(observation, *more, action_masks)

    def _masks(self, observation: Any) -> Any:
        if self._is_wrapped or not is_raw(observation):
            return current_masks(self._env)
        if not self._scenario.action_features:
            _check_is_latest(f"Without action_masks, {self.spec.name}", self._env, observation)
            return current_masks(self._env)
        fits = flat_part(observation)[..., self._scenario.layout["fits"]] > 0
        serving = fits[..., : self._scenario.serving_actions]
        reject = self._scenario.settings.allow_reject | ~serving.any(axis=-1, keepdims=True)
        return np.concatenate([fits, reject], axis=-1)

    def _adapter(self, row: int) -> WrapperAdapter:
        while len(self._adapters) <= row:
            singles = sub_envs_of(self._env)
            single = singles[min(len(self._adapters), len(singles) - 1)]
            self._adapters.append(WrapperAdapter(self.spec.wrappers, single))  # type: ignore[arg-type]
        return self._adapters[row]

    def _begins(self, row: int, episode_start: Any) -> bool:
        """As the caller says, or else by whether the row's environment has been reset."""
        episode = progress_of(self._adapter(row).outermost.unwrapped)[0]
        was_reset, self._episodes[row] = self._episodes.get(row) != episode, episode
        return was_reset if episode_start is None else bool(np.ravel(episode_start)[row])

    def _through_wrappers(self, observation: Any, more: tuple[Any, ...], masks: Any) -> Any:
        masks = self._masks(observation) if masks is None else masks
        if flat_part(observation).ndim == 1:
            seen, mask = self._adapter(0).observe(observation, masks, self._begins(0, more[1]))
            action, state = self._normalising(seen, *more, mask)
            return self._adapter(0).act(action), state
        rows = [
            self._adapter(at).observe(
                one_of_batch(observation, at), mask, self._begins(at, more[1])
            )
            for at, mask in enumerate(masks)
        ]
        space, (each, masks) = self._adapter(0).outermost.observation_space, zip(*rows, strict=True)
        batch: Any = create_empty_array(space, len(rows))
        seen = concatenate(space, each, batch)
        actions, state = self._normalising(seen, *more, np.stack(masks))
        return np.array([self._adapter(at).act(one) for at, one in enumerate(actions)]), state
