"""The one place that turns a name, a path or an object into an agent of some kind."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from eon_baselines.agents.importing import imported, is_import
from eon_baselines.agents.kinds.base import AgentSpec
from eon_baselines.agents.kinds.best import BestCandidateSpec
from eon_baselines.agents.kinds.builder import BuilderAgentSpec
from eon_baselines.agents.kinds.model import ModelSpec
from eon_baselines.agents.kinds.rule import RuleSpec
from eon_baselines.agents.kinds.wrapped import WrappedRuleSpec
from eon_baselines.agents.models import as_policy
from eon_baselines.agents.run_folder import RUN_FILE, read_run
from eon_baselines.agents.sb3 import SavedModel, file_digest, is_model
from eon_baselines.agents.scorer import Inputs, check_weights
from eon_gym import BUILDERS, InputError, interface, load_builder
from eon_gym.errors import quote, unknown
from eon_gym.errors.checks import require
from eon_gym.files.policies import load_policy, policy_folder
from eon_gym.interface import ENVIRONMENTS, EnvScenario, LearnedBuilder, settings_class


def _hand_rule(env_id: str, name: str) -> AgentSpec:
    """Return the linear scorer that an environment declares under this name."""
    kind = settings_class(env_id)
    weights = kind.scoring_rules[name]
    return RuleSpec(name, by_feature=weights, env_id=env_id, usual_settings=kind.rule_settings)


def _shipped(name: str) -> AgentSpec:
    """Load a policy that comes with eon-gym. The user's settings override those of its training."""
    spec = _from_policy(name, Path(__file__).parent / "policies" / name)
    needed = {key: one for key, one in spec.env_settings.items() if key == "show_holding"}
    return replace(spec, usual_settings=spec.env_settings, env_settings=needed)


#: Every built-in agent that is not a builder, and the function that makes it from its name.
BUILT_IN: dict[str, Callable[[str], AgentSpec]] = {
    "random": RuleSpec,
    "min-cost": partial(RuleSpec, by_feature={"cost": -1}),
    **{
        name: partial(_hand_rule, env)
        for env in ENVIRONMENTS
        for name in settings_class(env).scoring_rules
        if name not in BUILDERS
    },
    **dict.fromkeys(("pretrained", "neural", "neural-timed", "neural-retune"), _shipped),
    "learned-repair": _shipped,
    "best-candidate": BestCandidateSpec,
}
#: Names that a user's run may have had before they were built in. An existing path wins over them.
NEWER_NAMES = ("best-candidate", "repair", "learned-repair")
AGENT_NAMES = (*BUILDERS, *BUILT_IN)


def resolve_agent(agent: Any, scenario: EnvScenario) -> AgentSpec:
    """Return the agent that a name, a path, `module:object` or a Python object stands for."""
    if not isinstance(agent, str):
        return (
            _from_path(os.fspath(agent)) if isinstance(agent, os.PathLike) else _from_object(agent)
        )
    if agent in NEWER_NAMES and is_saved(agent):
        return _from_path(agent)
    if agent in scenario.settings.scoring_rules:
        return _hand_rule(scenario.settings.env_id, agent)
    if interface.is_builder_name(agent):
        return BuilderAgentSpec(agent, agent)
    if agent in BUILT_IN:
        return BUILT_IN[agent](agent)
    if is_import(agent) and not is_saved(agent):
        return replace(resolve_agent(imported(agent), scenario), name=agent)
    return _from_path(agent)


def _from_object(agent: Any) -> AgentSpec:
    """Return the agent for a model, a policy function, a builder, or what `load_agent` gave."""
    if inspect.ismethod(agent) and agent.__name__ == "predict" and as_policy("predict", agent):
        agent = agent.__self__
    if isinstance(loaded := getattr(agent, "__dict__", {}).get("spec"), AgentSpec):
        return loaded
    name = str(getattr(agent, "__name__", type(agent).__name__))
    if hasattr(agent, "predict"):
        return ModelSpec(name, agent, **_training_env_of(agent))
    if callable(agent) and (policy := as_policy(name, agent)):
        return ModelSpec(name, policy)
    if callable(agent) or isinstance(agent, LearnedBuilder | interface.ComposedBuilder):
        return BuilderAgentSpec(interface.builder_name(agent), agent)
    raise InputError(
        f"An agent is a name, a path, a function or an object with predict(), not {quote(agent)}."
    )


def _training_env_of(model: object) -> dict[str, Any]:
    """Return the id and settings of a live Stable-Baselines3 model's environment, if it has one."""
    try:
        settings = interface.scenario_of(model.env if is_model(model) else None).settings  # type: ignore[attr-defined]
    except InputError:
        return {}
    return {"env_id": settings.env_id, "env_settings": settings.own()}


def is_saved(name: str) -> bool:
    """Return whether a name is an existing path, as it is or with ".zip" added."""
    return os.path.lexists(name) or os.path.lexists(f"{name}.zip")


def _from_path(name: str) -> AgentSpec:
    """Load the training run, stored policy or Stable-Baselines3 model that a path names."""
    path = Path(name)
    run = read_run(path) if os.path.lexists(path / RUN_FILE) else None
    if folder := policy_folder(path):
        return _from_policy(name, folder, run if run and run["method"] == "ppo" else None)
    if run:
        raise InputError(f"{name} has saved no policy yet. Go on with: eon-gym train --resume")
    for file in (path, Path(f"{name}.zip"), path / "model.zip"):
        if os.path.lexists(file) and file.is_file():
            saved = SavedModel.read(file)
            return ModelSpec(name, saved, saved_as=saved.digest())
    if os.path.lexists(path):
        raise InputError(f"{name} holds no trained model.")
    if name.replace(".", "").isdigit() or "," in name:
        hint = "Spaces separate agents, and commas separate loads: n-dlfc learned --load 220,250"
        raise InputError(f"Unknown agent {quote(name)}. {hint}")
    if path.stem != name:
        raise InputError(f"Unknown agent {quote(name)}: there is no such file or folder.")
    raise unknown("agent", name, AGENT_NAMES)


def _from_policy(name: str, folder: Path, run: Mapping[str, Any] | None = None) -> AgentSpec:
    """Load a stored builder, graph network or scorer. `run` is the PPO run that it came from."""
    policy = load_policy(folder)
    if policy.kind == "builder":
        builder = load_builder(folder)
        return BuilderAgentSpec(name, LearnedBuilder(name, builder.parameters, builder.trained_for))
    own = policy.details.get("env_settings", {})
    trained: dict[str, Any] = {
        "env_id": policy.details.get("env"),
        "trained_for": policy.trained_for,
        "usual_settings": {"allow_reject": True} if policy.details.get("allow_reject") else {},
    }
    if policy.kind == "graph":
        require("train", "torch", "sb3_contrib")
        from eon_baselines.agents.graph_network import GraphAgent

        model, own = GraphAgent(name, policy.weights), {**own, "observation": "dict"}
        saved_as = file_digest(repr({k: v.tolist() for k, v in policy.weights.items()}).encode())
        return ModelSpec(name, model, saved_as=saved_as, env_settings=own, **trained)
    inputs = policy.details.get("inputs") and Inputs.from_json(name, policy.details["inputs"])
    check_weights(name, policy.weights, inputs)
    trained |= {"inputs": inputs} if inputs else {"ppo_run": run}
    rule = RuleSpec(name, weights=policy.weights, env_settings=own, **trained)
    needed = policy.details.get("needs_wrappers")
    return rule if needed is None else WrappedRuleSpec.of(rule, needed=tuple(needed))
