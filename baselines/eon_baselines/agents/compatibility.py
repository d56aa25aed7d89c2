"""Checks that a model meets the spaces, actions and wrappers that it was trained with."""

from collections.abc import Sequence
from typing import Any

from eon_baselines.agents import sb3
from eon_baselines.agents.wrapping import Wrappers, changing_wrappers, trained_actions
from eon_gym import BUILDERS, InputError
from eon_gym.errors import warn_once
from eon_gym.interface import EnvScenario, scenario_of


def abbreviated(names: Sequence[object]) -> str:
    """Join names with commas for a message, leaving out the middle of a long list."""
    return ", ".join(map(str, names if len(names) < 20 else [*names[:2], "...", *names[-2:]]))


def check_model(
    name: str, model: Any, given: Wrappers | None, normaliser: Any, env: Any, *, strict: bool
) -> None:
    """Refuse or warn where `env`, with all its wrappers, is not what a model was trained on.

    `given` are the wrappers that the user named. With `strict`, missing normalisation is an error.
    Without it that is a warning, since the user steps `env` and may normalise by hand.
    """
    theirs = model.env if sb3.is_model(model) else None
    trained_with = trained_actions(theirs) or getattr(model, "action_names", None)
    if isinstance(trained_with, list | tuple):
        _check_actions(name, trained_with, scenario_of(env).action_names)
    if not isinstance(model, type):
        _check_problem(name, getattr(model, "observation_space", None), scenario_of(env))
        _check_spaces(name, model, env)
    if normaliser is not None:
        _check_spaces(f"The VecNormalize of {name}", normaliser, env)
        means = vars(normaliser).get("obs_rms") or {}
        if any(one.count < 1 for one in (means.values() if isinstance(means, dict) else [means])):
            warn_once(f"The VecNormalize of {name} has seen no observation, so it is untrained.")
    if given is None and sb3.is_a(model, "stable_baselines3.common.policies", "BaseModel"):
        warn_once(
            f"{name} is a bare policy, which does not show its wrappers or VecNormalize. Give the "
            "whole model, or its wrappers; wrappers=[] says that it had none."
        )
    behind, ours = changing_wrappers(theirs), changing_wrappers(env)
    waived = given is not None and not given.layers and given.normaliser is None  # wrappers=[]
    if theirs is not None and behind != ours and not waived:
        warn_once(
            f"{name} was trained behind the wrappers {', '.join(behind) or 'none'}, and is run "
            f"behind {', '.join(ours) or 'none'}. If that changes its observations or actions, "
            "give the right ones as wrappers."
        )
    unexplained = normaliser is None and given is None and theirs is None
    if unexplained and sb3.is_model(model) and sb3.saw_raw_observations(model) is False:
        warning = (
            f"{name} was trained on observations that were normalised or otherwise changed. Save "
            "its VecNormalize statistics beside it, or give them or its wrappers as wrappers."
        )
        if strict:
            raise InputError(warning)
        if not (ours or hasattr(env, "normalize_obs")):
            warn_once(warning)


def _check_actions(name: str, theirs: Sequence[str], ours: Sequence[str]) -> None:
    """Refuse actions that differ from a model's, but only warn if one may just be renamed."""
    if list(theirs) != list(ours):
        cause = f"{name} was made for other actions ({abbreviated(theirs)})"
        differing = [pair for pair in zip(theirs, ours, strict=False) if pair[0] != pair[1]]
        moved = any(old in ours or {old, new} <= set(BUILDERS) for old, new in differing)
        if moved or len(theirs) != len(ours):
            raise InputError(f"{cause}. Give it the same candidates, in the same order.")
        warn_once(f"{cause}, and is run on {abbreviated(ours)}.")


def _check_problem(name: str, space: Any, scenario: EnvScenario) -> None:
    """Check the own features and `allow_reject` that a model's observation space has recorded."""
    parts = getattr(space, "spaces", None)
    space = parts.get("features") if isinstance(parts, dict) else space
    ours = scenario.settings.own_features
    if (theirs := getattr(space, "own_parts", ours)) != ours:
        raise InputError(
            f"{name} was trained with the own features [{abbreviated(theirs)}], and is given "
            f"[{abbreviated(ours)}]. Give the same state_features and action_features, in order."
        )
    if getattr(space, "allow_reject", False) and not scenario.settings.allow_reject:
        warn_once(f"{name} was trained with allow_reject=True, and cannot reject here. Give that.")


def _check_spaces(name: str, model: Any, env: Any) -> None:
    """Refuse a model whose observation or action space, if it has one, is not that of `env`."""
    single = "single_" if hasattr(env, "single_action_space") else ""  # of a vector environment
    observations = getattr(env, f"{single}observation_space")
    ours = getattr(getattr(env, f"{single}action_space"), "n", None)
    if (theirs := getattr(getattr(model, "action_space", None), "n", ours)) != ours:
        raise InputError(
            f"{name} has {theirs} actions and this environment {ours}. Use the environment id, "
            "the candidates, offers, routes and slots, and the wrappers that it was trained with."
        )
    theirs = getattr(model, "observation_space", observations)
    if _shapes(theirs) != _shapes(observations):
        raise InputError(
            f"{name} takes observations of shape {_shapes(theirs)}, and this environment gives "
            f"{_shapes(observations)}. Use the topology, the observation and the wrappers that it "
            "was trained with."
        )


def _shapes(space: Any) -> object:
    """Return the shape of a space, or the shape of each part of a dict space."""
    parts = getattr(space, "spaces", None)
    if isinstance(parts, dict):
        return {key: part.shape for key, part in parts.items()}
    return space.shape
