"""Agents that act in a compiled loop: one fixed action, a random one, or a scorer's best."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from eon_baselines.agents.compatibility import abbreviated
from eon_baselines.agents.digests import digest
from eon_baselines.agents.kinds.base import AgentSpec, LoadedAgent, as_keywords, check_is_latest
from eon_baselines.agents.rules import Rule, choose_all
from eon_baselines.agents.sb3 import is_raw
from eon_baselines.agents.scorer import Inputs, Scorer, Weights, named_weights
from eon_baselines.agents.wrapping import changing_wrappers, current_masks
from eon_gym import InputError
from eon_gym.errors import quote, warn_once
from eon_gym.files.policies import POLICY_FOLDER
from eon_gym.interface import EnvScenario, Log, actions_through, flat_part, play, scenario_of

#: The settings of every environment that add parts to the observation which a scorer may read.
_ADD_FEATURES = ("cores", "bands", "load_profile", "impairments")


@dataclass(frozen=True, eq=False)
class RuleSpec(AgentSpec):
    """An agent that takes a fixed action or scores the actions. With neither, it is random."""

    action: int | None = None
    weights: Weights | None = None  # of a scorer
    inputs: Inputs | None = None  # of a scorer that sees more than the basic ones
    by_feature: Mapping[str, float] | None = None  # a linear scorer's weights, by feature name
    ppo_run: Mapping[str, Any] | None = None  # the settings.json of a run that ties it to spaces

    def compiled(self, scenario: EnvScenario, seed: int) -> Rule:
        """Return the struct that chooses this agent's actions in kernels."""
        weights = self._weights_in(scenario)
        scorer = Scorer(weights, scenario, self.inputs) if weights else None
        return Rule(self.action, scorer, scenario, seed)

    @property
    def reads_own_features(self) -> bool:
        """Whether it is a scorer that was trained with features of the user's."""
        return bool(self.inputs and self.inputs.own)

    def _weights_in(self, scenario: EnvScenario) -> Weights | None:
        """Return the scorer's weights, in the order of the scenario's action features."""
        if not self.by_feature:
            return self.weights
        return named_weights(scenario, scenario.settings.rule_weights(self.by_feature))

    def for_env(self, env: Any, seed: int) -> LoadedAgent:
        """Return an agent that applies the rule, through a shortlist of its own if it needs one."""
        if agent := self.through_shortlist(env, seed):
            if not self.trained_for:  # a trained one has warned already
                self.warn_if_unusual(agent.spec.env_settings, "tuned")
            return agent
        self.check(scenario_of(env))
        return RuleAgent(self, env, seed)

    def through_shortlist(self, env: Any, seed: int) -> "EnvReadingAgent | None":
        """Return an agent that makes the shortlist which `env` lacks; None if it needs none."""
        scenario = scenario_of(env)
        if not (changes := scenario.settings.view_for(self.preferred_settings)):
            return None
        self.check(view := scenario.changed(**changes))
        actions = partial(actions_through, view=view, policy=self.compiled(view, seed))
        return EnvReadingAgent(replace(self, env_settings=view.settings.own()), env, actions)

    def run(self, scenario: EnvScenario, seed: int, count: int) -> Iterator[Log]:
        """Return the log of `count` requests on which the rule acts in a compiled loop."""
        return play(scenario, self.compiled(scenario, seed), seed, count)

    def key_parts(self, scenario: EnvScenario) -> dict[str, Any]:
        """Return a digest of the scorer's weights, if there are any, for a cache key."""
        weights = self._weights_in(scenario)
        arrays = weights and digest({name: one.tolist() for name, one in weights.items()})
        return {"scorer": arrays} | ({"inputs": digest(asdict(self.inputs))} if self.inputs else {})

    def check(self, scenario: EnvScenario) -> None:
        """Refuse an environment that lacks the id, features or spaces that the rule needs."""
        self.check_env_id(scenario, "acts" if self.by_feature else "was trained")
        features, needed = scenario.action_features, self._needed_settings(scenario)
        built_in = len(features) - 1 - len(scenario.settings.action_features or ())
        is_other_size = not features
        if self.weights and not self.inputs:
            unread = built_in - len(self.weights["linear"])
            is_other_size = unread not in (0, len(scenario.segment_features))
        if (self.weights and is_other_size) or not set(self.by_feature or ()) <= set(features):
            raise InputError(
                f"{self.name} scores other features of actions than this environment shows. "
                f"It needs {needed}."
            )
        if self.inputs:
            self.inputs.check(self.name, scenario.layout, needed)
        if self.ppo_run:
            self._check_run(self.ppo_run, scenario)
        super().check(scenario)

    def _needed_settings(self, scenario: EnvScenario) -> str:
        """Name the settings that shape the observation and were otherwise in training."""
        own = scenario.settings.own()
        lacking = {k: one for k, one in self.preferred_settings.items() if own.get(k) != one}
        lacking.pop("allow_reject", None)
        named = [as_keywords(lacking)] if lacking else []
        if self.trained_for:
            trained, here = self.trained_for[0], scenario.profile()
            other = (name for name in _ADD_FEATURES if trained.get(name) != here.get(name))
            named += [
                f"the {name} of its training ({quote(trained.get(name, 'none'))})" for name in other
            ]
        return " and ".join(named) or "the settings of its training"

    def _check_run(self, run: Mapping[str, Any], scenario: EnvScenario) -> None:
        """Refuse other actions, or another observation size, than a PPO run was trained with."""
        own = (scenario.layout[name] for name in scenario.settings.own_features)
        shown = sum(part.stop - part.start for part in own) + ("value" in scenario.layout)
        if run["action_names"] != list(scenario.action_names):
            cause = f"with other actions ({abbreviated(run['action_names'])})"
        elif run["observation_size"] != scenario.observation_size - shown:
            cause = f"on another topology, with observations of size {run['observation_size']}"
        else:
            return
        raise InputError(
            f"{self.name} was trained {cause}. Use the same settings, or give "
            f"{Path(self.name) / POLICY_FOLDER}, its weights in a form that runs on any network."
        )


class EnvReadingAgent(LoadedAgent):
    """An agent that needs more than the observation shows, and so reads its environment."""

    def __init__(self, spec: AgentSpec, env: Any, actions: Callable[[Any], list[int]]) -> None:
        self.spec, self._env, self._actions = spec, env, actions

    def _act(self, observation: Any, *_: Any) -> tuple[Any, Any]:
        """Return the actions for the environment's state, which must be the one observed."""
        check_is_latest(self.spec.name, self._env, observation)
        actions = np.array(self._actions(self._env))
        return actions if np.ndim(flat_part(observation)) > 1 else actions[0], None


class RuleAgent(LoadedAgent):
    """An agent that applies a compiled rule to the observations that it is given."""

    def __init__(self, spec: RuleSpec, env: Any, seed: int) -> None:
        scenario = scenario_of(env)
        self.action_names, self._reads = scenario.action_names, spec.action is None
        self._rule = spec.compiled(scenario, seed)
        self._fits = scenario.layout["fits"] if scenario.action_features else None
        self._admitting = self._rule  # for a mask that forbids `reject`
        if scenario.settings.allow_reject:
            self._admitting = spec.compiled(scenario.changed(allow_reject=False), seed)
        self._may_be_hidden = bool(self._reads and self._fits and changing_wrappers(env))
        self._size = scenario.observation_size
        self._env = env if self._may_be_hidden or not self._fits else None

    def _act(self, observation: Any, action_masks: Any, *_: Any) -> tuple[Any, Any]:
        """Return the rule's actions. If the observation shows what fits, masks narrow that."""
        flat = np.require(flat_part(observation), np.float32, ["C", "W", "E"])
        if flat.ndim not in (1, 2) or flat.shape[-1] != self._size:
            raise InputError(f"An observation here has size {self._size}, not shape {flat.shape}.")
        if self._reads and not is_raw(flat):
            raise InputError(
                "A rule reads the environment's own observations, not normalised ones."
            )
        batch = flat.reshape(-1, self._size)
        if action_masks is None and not self._fits and self._reads:
            check_is_latest("Without action_masks, a rule", self._env, observation)
            action_masks = current_masks(self._env)
        shape = len(batch), self._rule.actions
        fits = batch[:, self._fits] > 0 if self._fits else np.ones(shape, bool)
        if action_masks is None:
            self._warn_if_hidden(fits)
            actions = self._choose(self._rule, batch, fits)
        else:
            actions = self._choose_allowed(batch, fits, action_masks)
        return actions if flat.ndim == 2 else actions[0], None

    def _choose_allowed(self, batch: Any, fits: Any, action_masks: Any) -> Any:
        """Choose among the allowed actions that fit, or by the mask alone if it forbids that."""
        if np.size(action_masks) != len(batch) * (self._rule.actions + 1):
            raise InputError(f"action_masks has the wrong shape, {np.shape(action_masks)}.")
        masks = np.reshape(action_masks, (len(batch), -1)) != 0
        actions = self._choose(self._rule, self._showing(batch, fits := fits & masks[:, :-1]), fits)
        if self._reads and (wrong := ~masks[np.arange(len(batch)), actions]).any():
            allowed = masks[wrong, :-1]
            seen = self._showing(batch[wrong], allowed)
            actions[wrong] = self._choose(self._admitting, seen, allowed)
        return actions

    def _showing(self, batch: Any, fits: Any) -> Any:
        """Return the observations with these flags as their part "fits", if they have one."""
        if self._fits:
            batch = batch.copy()
            batch[:, self._fits] = fits
        return batch

    @staticmethod
    def _choose(rule: Rule, batch: Any, fits: Any) -> Any:
        """Return a rule's action for each observation."""
        actions = np.empty(len(batch), np.int64)
        choose_all(rule, batch, np.ascontiguousarray(fits), actions)
        return actions

    def _warn_if_hidden(self, fits: Any) -> None:
        """Warn if the observations show no action as fitting, though the environment has one."""
        if self._may_be_hidden and not fits.any() and current_masks(self._env)[..., :-1].any():
            warn_once(
                'A wrapper seems to hide the part "fits" of the observation, so this agent '
                "rejects requests that fit. Give action_masks to predict."
            )
