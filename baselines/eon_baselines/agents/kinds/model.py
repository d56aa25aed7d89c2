"""Agents that act in Python: trained models, and the user's own policies."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.vector.utils import concatenate, create_empty_array

from eon_baselines.agents import sb3
from eon_baselines.agents.compatibility import check_model
from eon_baselines.agents.kinds.base import AgentSpec, LoadedAgent, check_is_latest
from eon_baselines.agents.models import Predictor
from eon_baselines.agents.pickling import pack
from eon_baselines.agents.wrapper_adapter import WrapperAdapter
from eon_baselines.agents.wrapping import Wrappers, changing_wrappers, current_masks
from eon_gym import InputError, interface
from eon_gym.interface import EnvScenario, Log, env_for, flat_part, log_of, progress_of
from eon_gym.system.interrupts import check_stop

_ROWS = 64  # of the log that are read at once


@dataclass(frozen=True, eq=False)
class ModelSpec(AgentSpec):
    """An agent whose `predict` is called in Python at every step."""

    is_model = True

    model: Any  # a SavedModel, an object with `predict`, or its class
    wrappers: Wrappers | None = None  # None unless the user gave some, or an empty list
    normaliser: Any = None  # the model's VecNormalize
    saved_as: str | None = None  # a digest of the model's file, if that alone decides how it acts

    def with_wrappers(self, wrappers: object) -> AgentSpec:
        """Return the agent with its model loaded, these wrappers, and its `VecNormalize`."""
        given = self.wrappers if wrappers is None else Wrappers.of(wrappers)
        model, path, normaliser = self.model, None, given.normaliser if given else None
        if isinstance(model, sb3.SavedModel):
            model, path = model.load(), Path(model.name)
        if sb3.is_model(model) and normaliser is None:
            normaliser = (
                sb3.normaliser_beside(path, model) if path else model.get_vec_normalize_env()
            )
        return replace(self, model=model, wrappers=given, normaliser=normaliser)

    def adapted(self, scenario: EnvScenario) -> EnvScenario:
        """Return the scenario with the flat or dict observation that an unwrapped model takes."""
        space = str(type(getattr(self.model, "observation_space", None)))
        if "gymnasium.spaces" not in space or (self.wrappers and self.wrappers.layers):
            return scenario
        return scenario.changed(observation="dict" if "Dict" in space else "flat")

    def for_env(self, env: Any, seed: int) -> "ModelAgent":
        """Return an agent that shows the model the observations of `env` as in training."""
        self.check(interface.scenario_of(env))
        return ModelAgent(self, env)

    def check_for_study(self, scenario: EnvScenario) -> None:
        """Refuse or warn if the wrapped environment is not the one that the model knows."""
        env = env_for(self.adapted(scenario), cold=True)
        self.check(scenario)
        with pack(self.name, self.wrappers).opened() as wrappers:  # a copy: they may keep state
            env = (wrappers or Wrappers()).around(env)
        check_model(self.name, self.model, self.wrappers, self.normaliser, env, strict=True)

    def run(self, scenario: EnvScenario, seed: int, count: int) -> Iterator[Log]:
        """Return the log of `count` requests on which the model steps a new environment."""
        env = (self.wrappers or Wrappers()).around(env_for(self.adapted(scenario), cold=True))
        env.action_space.seed(seed)
        model = self.model
        if isinstance(model, type):
            env.reset(seed=seed)
            model = model(env)
        observation, _ = env.reset(seed=seed)
        predict = Predictor(self.name, model, self.normaliser, exclusive=model is self.model)
        return _roll_out(env, predict, observation, count)

    def key_parts(self, scenario: EnvScenario) -> dict[str, Any]:
        """Return the digests of the files of the model and its normaliser, for a cache key."""
        return {"model": [self.saved_as, self.normaliser and self.normaliser.saved_as]}

    def user_code(self) -> str | None:
        """Name the model, wrappers or normaliser if a saved file does not say all that it does."""
        if self.saved_as is None:
            return f"the agent {self.name}"
        if self.wrappers and self.wrappers.layers:
            return f"the wrappers of {self.name}"
        if self.normaliser is not None and "saved_as" not in vars(self.normaliser):
            return f"the VecNormalize of {self.name}"
        return None


def _roll_out(env: Any, predict: Predictor, observation: Any, count: int) -> Iterator[Log]:
    """Step an environment with a model until `count` requests are done, and yield the log."""
    base, masks = env.unwrapped, env.get_wrapper_attr("action_masks")
    (episode, concluded, has_request), state, first, logged = progress_of(base), None, True, 0
    while logged < count and has_request:
        check_stop()
        before = episode, concluded, has_request
        action, state = predict(observation, state, np.array([first]), True, masks())
        was_moved = progress_of(base) != before
        observation, first = env.step(action)[0], False
        now, concluded, has_request = progress_of(base)
        if was_moved or now != episode:
            raise InputError(
                "An agent or a wrapper stepped or reset the environment by itself, which would "
                "change the requests. To look ahead, step env.unwrapped.fork(seed)."
            )
        if concluded >= min(logged + _ROWS, count) or not has_request:
            rows = log_of(base, logged)[: count - logged]
            logged += len(rows)
            yield rows


class ModelAgent(LoadedAgent):
    """An agent that passes observations to a model through its wrappers and normaliser."""

    def __init__(self, spec: ModelSpec, env: Any) -> None:
        self.spec = replace(spec, saved_as=None)  # the user may go on to change `model`
        self._env, self._scenario = env, interface.scenario_of(env)
        self._is_wrapped = bool(changing_wrappers(env))
        self._adapters: list[WrapperAdapter] = []
        self._episodes: dict[int, int] = {}
        seen = env
        if spec.wrappers and spec.wrappers.layers:
            if self._is_wrapped:
                raise InputError("Give load_agent a wrapped environment or wrappers, not both.")
            seen = self._adapter(0).outermost
        check_model(spec.name, spec.model, spec.wrappers, spec.normaliser, seen, strict=False)
        self.model = spec.model(seen) if isinstance(spec.model, type) else spec.model
        self._plain = Predictor(spec.name, self.model)
        self._normalising = Predictor(spec.name, self.model, spec.normaliser)

    def _act(self, observation: Any, action_masks: Any, *more: Any) -> tuple[Any, Any]:
        """Return the model's actions and state, finding masks and normalising where needed."""
        if self._adapters:
            return self._through_wrappers(observation, more, action_masks)
        if action_masks is None and self._plain.takes_masks:
            action_masks = self._masks(observation)
        if self._is_wrapped:
            needs_statistics = not hasattr(self._env, "normalize_obs")
        else:  # a VecNormalize, or the user, may have applied them already
            needs_statistics = self.spec.normaliser is not None and sb3.is_raw(observation)
        predictor = self._normalising if needs_statistics else self._plain
        return predictor(observation, *more, action_masks)

    def _masks(self, observation: Any) -> Any:
        """Return the action masks, from the observation if it shows them, or else from `env`."""
        if self._is_wrapped or not sb3.is_raw(observation):
            return current_masks(self._env)
        if not self._scenario.action_features:
            check_is_latest(f"Without action_masks, {self.spec.name}", self._env, observation)
            return current_masks(self._env)
        fits = flat_part(observation)[..., self._scenario.layout["fits"]] > 0
        serving = fits[..., : self._scenario.serving_actions]
        reject = self._scenario.settings.allow_reject | ~serving.any(axis=-1, keepdims=True)
        return np.concatenate([fits, reject], axis=-1)

    def _adapter(self, row: int) -> WrapperAdapter:
        """Return the wrappers that belong to one row of a batch, making them on first use."""
        while len(self._adapters) <= row:
            singles = interface.sub_envs_of(self._env)
            single = singles[min(len(self._adapters), len(singles) - 1)]
            self._adapters.append(WrapperAdapter(self.spec.wrappers, single))  # type: ignore[arg-type]
        return self._adapters[row]

    def _starts_episode(self, row: int, episode_start: Any) -> bool:
        """Return whether a row begins an episode, by `episode_start` or else by its resets."""
        episode = progress_of(self._adapter(row).outermost.unwrapped)[0]
        was_reset, self._episodes[row] = self._episodes.get(row) != episode, episode
        return was_reset if episode_start is None else bool(np.ravel(episode_start)[row])

    def _through_wrappers(self, observation: Any, more: tuple[Any, ...], masks: Any) -> Any:
        """Pass observations up through the wrappers to the model, and its actions back down."""
        masks = self._masks(observation) if masks is None else masks
        if flat_part(observation).ndim == 1:
            seen, mask = self._adapter(0).observe(
                observation, masks, self._starts_episode(0, more[1])
            )
            action, state = self._normalising(seen, *more, mask)
            return self._adapter(0).act(action), state
        rows = [
            self._adapter(at).observe(
                interface.one_of_batch(observation, at), mask, self._starts_episode(at, more[1])
            )
            for at, mask in enumerate(masks)
        ]
        space, (each, masks) = self._adapter(0).outermost.observation_space, zip(*rows, strict=True)
        batch: Any = create_empty_array(space, len(rows))
        seen = concatenate(space, each, batch)
        actions, state = self._normalising(seen, *more, np.stack(masks))
        return np.array([self._adapter(at).act(one) for at, one in enumerate(actions)]), state
