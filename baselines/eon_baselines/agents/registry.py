"""Works out what a user means by an agent: a name, a path or an object."""

import dataclasses
import inspect
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eon_baselines.agents.graph import GraphAgent
from eon_baselines.agents.importing import imported, is_import
from eon_baselines.agents.models import as_policy
from eon_baselines.agents.rules import RuleSpec
from eon_baselines.agents.run_folder import RUN_FILE, read_run
from eon_baselines.agents.sb3 import SavedModel, file_digest, is_model
from eon_baselines.agents.scorer import check_weights
from eon_baselines.agents.wrapping import Wrappers
from eon_gym import BUILDERS, InputError, load_builder
from eon_gym.errors import quote, unknown, warn_once
from eon_gym.files.policies import POLICY_FOLDER, Profile, load_policy, policy_folder
from eon_gym.interface import (
    ENVIRONMENTS,
    BuilderSpec,
    EnvScenario,
    LearnedBuilder,
    builder_name,
    is_builder_name,
    scenario_of,
    settings_class,
    warn_about_builder,
    warn_if_untrained,
)

#: The rules that only one environment has, each with its id.
_OWN_RULES = {
    name: env
    for env in ENVIRONMENTS
    for name in settings_class(env).scoring_rules
    if name not in BUILDERS
}
_SHIPPED = ("pretrained", "neural", "neural-timed", "neural-retune")
AGENT_NAMES = (*BUILDERS, "random", "min-cost", *_OWN_RULES, *_SHIPPED)
_POLICIES = Path(__file__).parent / "policies"
_RULES = {"random": RuleSpec(), "min-cost": RuleSpec(by_feature={"cost": -1})}


@dataclass(frozen=True, eq=False)
class AgentSpec:
    """An agent in a form that needs none of the user's files. It is one of three kinds."""

    name: str
    builder: BuilderSpec | None = None  # serves requests itself
    rule: RuleSpec | None = None  # acts in a compiled loop
    model: Any = None  # acts in Python: a SavedModel, an object with `predict`, or its class
    env_id: str | None = None  # the only environment that it suits
    env_settings: Mapping[str, Any] = field(default_factory=dict)  # of that id, as it was trained
    usual_settings: Mapping[str, Any] = field(default_factory=dict)  # unless the user gives others
    trained_for: tuple[Profile, ...] = ()
    run: Mapping[str, Any] | None = None  # of a model that is tied to the spaces it was trained on
    wrappers: Wrappers | None = None  # those that the user gives for a model
    normaliser: Any = None  # the model's VecNormalize
    saved_as: str | None = None  # a digest of the model's file, if that alone decides how it acts

    @property
    def wanted(self) -> dict[str, Any]:
        return {**self.usual_settings, **self.env_settings}

    def suited(self, scenario: EnvScenario) -> EnvScenario:
        """With the kind of observation that the model takes, if it says and has no wrappers."""
        space = str(type(getattr(self.model, "observation_space", None)))
        if "gymnasium.spaces" not in space or (self.wrappers and self.wrappers.layers):
            return scenario
        return scenario.changed(observation="dict" if "Dict" in space else "flat")

    def check(self, scenario: EnvScenario) -> None:
        """Refuse an environment that the agent does not suit, and warn of an unfamiliar one."""
        if self.env_id not in (None, env_id := scenario.settings.env_id):
            verb = "acts" if self.rule and self.rule.by_feature else "was trained"
            raise InputError(f"{self.name} {verb} on {self.env_id}, not on {env_id}.")
        if self.rule and not self.rule.can_score(scenario.action_features):
            own = scenario.settings.own()
            lacking = {key: one for key, one in self.wanted.items() if own.get(key) != one}
            needed = _as_keywords(lacking) or "those of its training, such as a shortlist has"
            raise InputError(
                f"{self.name} scores other features of actions than this environment shows. "
                f"It needs {needed}."
            )
        if self.run:
            self._check_run(self.run, scenario)
        profile = (
            scenario.profile() | scenario.settings.own() | {"actions": [*scenario.action_names]}
        )
        if self.trained_for and (other := self.warn_if_unusual(profile, "trained")):
            profile |= other
            del profile["actions"]  # which follow from those
        warn_about_builder(self.builder, scenario.profile())
        warn_if_untrained(self.name, self.trained_for, profile)

    def warn_if_unusual(self, settings: Mapping[str, Any], made: str) -> dict[str, Any]:
        """Returns those of its own settings that these differ from."""
        if other := {key: one for key, one in self.wanted.items() if settings.get(key, one) != one}:
            here, own = _as_keywords({key: settings[key] for key in other}), _as_keywords(other)
            warn_once(f"{self.name} was not {made} for {here}, and may do better with {own}.")
        return other

    def _check_run(self, run: Mapping[str, Any], scenario: EnvScenario) -> None:
        if run["action_names"] != list(scenario.action_names):
            cause = f"with other actions ({abbreviated(run['action_names'])})"
        elif run["observation_size"] != scenario.observation_size:
            cause = f"on another topology, with observations of size {run['observation_size']}"
        else:
            return
        raise InputError(
            f"{self.name} was trained {cause}. Use the same settings, or give "
            f"{Path(self.name) / POLICY_FOLDER}, its weights in a form that runs on any network."
        )


def _as_keywords(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in settings.items())


def resolve_agent(agent: Any, scenario: EnvScenario) -> AgentSpec:
    if isinstance(agent, str):
        kind = settings_class(_OWN_RULES.get(agent, scenario.settings.env_id))
        if weights := kind.scoring_rules.get(agent):
            rule = RuleSpec(by_feature=weights)
            return AgentSpec(
                agent, rule=rule, env_id=kind.env_id, usual_settings=kind.rule_settings
            )
        if is_builder_name(agent):
            return AgentSpec(agent, builder=agent)
        if agent in _RULES:
            return AgentSpec(agent, rule=_RULES[agent])
        if agent in _SHIPPED:
            return _shipped(agent)
    if isinstance(agent, str | os.PathLike):
        name = os.fspath(agent)
        if isinstance(agent, str) and is_import(name) and not is_saved(name):
            return dataclasses.replace(resolve_agent(imported(name), scenario), name=name)
        return _from_path(name)
    if inspect.ismethod(agent) and agent.__name__ == "predict" and as_policy("predict", agent):
        agent = agent.__self__
    if isinstance(loaded := getattr(agent, "__dict__", {}).get("spec"), AgentSpec):  # load_agent's
        return dataclasses.replace(loaded, saved_as=None)  # its model may have been changed since
    name = str(getattr(agent, "__name__", type(agent).__name__))
    if hasattr(agent, "predict"):
        return AgentSpec(name, model=agent, **_home_of(agent))
    if callable(agent) and (policy := as_policy(name, agent)):
        return AgentSpec(name, model=policy)
    if callable(agent) or isinstance(agent, LearnedBuilder):
        return AgentSpec(builder_name(agent), builder=agent)
    raise InputError(
        f"An agent is a name, a path, a function or an object with predict(), not {quote(agent)}."
    )


def _shipped(name: str) -> AgentSpec:
    """As a hand rule does, it takes the user's routes, shortlist and moves in place of its own."""
    spec = _from_policy(name, _POLICIES / name)
    needed = {key: one for key, one in spec.env_settings.items() if key == "show_holding"}
    return dataclasses.replace(spec, usual_settings=spec.env_settings, env_settings=needed)


def _home_of(model: object) -> dict[str, Any]:
    """The environment that a live Stable-Baselines3 model shows."""
    try:
        settings = scenario_of(model.env if is_model(model) else None).settings  # type: ignore[attr-defined]
    except InputError:
        return {}
    return {"env_id": settings.env_id, "env_settings": settings.own()}


def abbreviated(names: Sequence[object]) -> str:
    return ", ".join(map(str, names if len(names) < 20 else [*names[:2], "...", *names[-2:]]))


def is_saved(name: str) -> bool:
    return os.path.lexists(name) or os.path.lexists(f"{name}.zip")


def _from_path(name: str) -> AgentSpec:
    path = Path(name)
    run = read_run(path) if os.path.lexists(path / RUN_FILE) else None
    if folder := policy_folder(path):
        return _from_policy(name, folder, run if run and run["method"] == "ppo" else None)
    if run:
        raise InputError(f"{name} has saved no policy yet. Go on with: eon-gym train --resume")
    for file in (path, Path(f"{name}.zip"), path / "model.zip"):
        if os.path.lexists(file) and file.is_file():
            saved = SavedModel.read(file)
            return AgentSpec(name, model=saved, saved_as=saved.digest())
    if os.path.lexists(path):
        raise InputError(f"{name} holds no trained model.")
    if name.replace(".", "").isdigit() or "," in name:
        hint = "Spaces separate agents, and commas separate loads: n-dlfc learned --load 220,250"
        raise InputError(f"Unknown agent {quote(name)}. {hint}")
    if path.stem != name:
        raise InputError(f"Unknown agent {quote(name)}: there is no such file or folder.")
    raise unknown("agent", name, AGENT_NAMES)


def _from_policy(name: str, folder: Path, run: Mapping[str, Any] | None = None) -> AgentSpec:
    policy = load_policy(folder)
    if policy.kind == "builder":
        builder = load_builder(folder)
        return AgentSpec(
            name, builder=LearnedBuilder(name, builder.parameters, builder.trained_for)
        )
    env_id, own = policy.details.get("env"), policy.details.get("env_settings", {})
    spec = AgentSpec(name, env_id=env_id, env_settings=own, trained_for=policy.trained_for)
    if policy.kind == "graph":
        settings = {**own, "observation": "dict"}
        model = GraphAgent(name, policy.weights)
        saved_as = file_digest(repr({k: v.tolist() for k, v in policy.weights.items()}).encode())
        return dataclasses.replace(spec, model=model, env_settings=settings, saved_as=saved_as)
    check_weights(name, policy.weights)
    return dataclasses.replace(spec, rule=RuleSpec(weights=policy.weights), run=run)
