"""Holds a model to the conditions that it was trained in, as far as it shows them."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eon_baselines.agents import sb3
from eon_baselines.agents.models import check_spaces
from eon_baselines.agents.registry import AgentSpec, abbreviated
from eon_baselines.agents.wrapping import Wrappers, changing_wrappers, trained_actions
from eon_gym import BUILDERS, InputError
from eon_gym.errors import warn_once
from eon_gym.interface import scenario_of


def with_model_loaded(spec: AgentSpec, wrappers: object) -> AgentSpec:
    """With its model loaded, behind the wrappers given and its own `VecNormalize` statistics."""
    if wrappers is not None:
        if spec.model is None:
            raise InputError(f"{spec.name} runs in kernels, so it cannot have wrappers.")
        spec = dataclasses.replace(spec, wrappers=Wrappers.of(wrappers))
    model, saved = spec.model, None
    if isinstance(model, sb3.SavedModel):
        model, saved = model.load(), Path(model.name)
    given = spec.wrappers or Wrappers()
    if sb3.is_model(model) and given.normaliser is None:
        found = sb3.normaliser_beside(saved, model) if saved else model.get_vec_normalize_env()
        return dataclasses.replace(spec, model=model, normaliser=found)
    return dataclasses.replace(spec, model=model, normaliser=given.normaliser)


def check_model(spec: AgentSpec, env: Any, spaces: Sequence[Any], *, strict: bool) -> None:
    """Refuse or warn where `env`, with all its wrappers, is not what a model was trained on.

    Unless `strict`, the user steps it, and may yet change each observation by hand.
    """
    name, model = spec.name, spec.model
    theirs = model.env if sb3.is_model(model) else None
    trained_with = trained_actions(theirs) or getattr(model, "action_names", None)
    if isinstance(trained_with, list | tuple):
        _check_actions(name, trained_with, scenario_of(env).action_names)
    if not isinstance(model, type):
        check_spaces(name, model, *spaces)
    if spec.normaliser is not None:
        check_spaces(f"The VecNormalize of {name}", spec.normaliser, *spaces)
        means = vars(spec.normaliser).get("obs_rms") or {}
        if any(one.count < 1 for one in (means.values() if isinstance(means, dict) else [means])):
            warn_once(f"The VecNormalize of {name} has seen no observation, so it is untrained.")
    if spec.wrappers is None and sb3.is_a(model, "stable_baselines3.common.policies", "BaseModel"):
        warn_once(
            f"{name} is a bare policy, which does not show its wrappers or VecNormalize. Give the "
            "whole model, or its wrappers; wrappers=[] says that it had none."
        )
    behind, ours = changing_wrappers(theirs), changing_wrappers(env)
    given = spec.wrappers
    waived = given is not None and not given.layers and given.normaliser is None  # wrappers=[]
    if theirs is not None and behind != ours and not waived:
        warn_once(
            f"{name} was trained behind the wrappers {', '.join(behind) or 'none'}, and is run "
            f"behind {', '.join(ours) or 'none'}. If that changes its observations or actions, "
            "give the right ones as wrappers."
        )
    unexplained = spec.normaliser is None and given is None and theirs is None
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
    """A builder of the user's may only have been renamed, but ours and moved ones have not."""
    if list(theirs) != list(ours):
        cause = f"{name} was made for other actions ({abbreviated(theirs)})"
        differing = [pair for pair in zip(theirs, ours, strict=False) if pair[0] != pair[1]]
        moved = any(old in ours or {old, new} <= set(BUILDERS) for old, new in differing)
        if moved or len(theirs) != len(ours):
            raise InputError(f"{cause}. Give it the same candidates, in the same order.")
        warn_once(f"{cause}, and is run on {abbreviated(ours)}.")
