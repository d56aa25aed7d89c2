"""The wrappers that a model was trained behind, as found on it or as given by the user."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from eon_baselines.agents import sb3
from eon_gym import InputError
from eon_gym.errors import quote, warn_once

#: Wrappers that change neither what a model sees nor what its actions do.
_HARMLESS = {
    *("OrderEnforcing", "PassiveEnvChecker", "TimeLimit", "Autoreset", "RecordEpisodeStatistics"),
    *("RecordVideo", "RenderCollection", "HumanRendering", "NormalizeReward", "Monitor"),
    *("VecMonitor", "VecCheckNan", "VecVideoRecorder"),
    "_ReplayEnv",  # our own
}


@dataclass(frozen=True, eq=False)
class Wrappers:
    """The Gymnasium wrappers and the normaliser that stand between an environment and a model."""

    layers: tuple[Callable[[Any], Any], ...] = ()  # from the innermost
    normaliser: Any = None  # a VecNormalize, which comes after them

    @classmethod
    def of(cls, given: object) -> "Wrappers":
        """Check and convert the user's `wrappers` argument, which is one item or a list."""
        layers: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
        normaliser = None
        if layers and isinstance(layers[-1], str | os.PathLike):
            normaliser = sb3.read_normaliser(Path(layers.pop()))
        elif layers and sb3.is_normaliser(layers[-1]):
            normaliser = layers.pop()
        for layer in layers:
            if not callable(layer) or getattr(layer, "__name__", "").startswith("Vec"):
                raise InputError(
                    f"A wrapper is a function from a Gymnasium environment to one, not "
                    f"{quote(layer)}. The last may be a trained VecNormalize, or its file."
                )
        return cls(tuple(layers), normaliser)

    def around(self, env: gym.Env[Any, Any]) -> Any:
        """Apply each wrapper to an environment, innermost first, and return the outermost."""
        wrapped: Any = env
        for layer in self.layers:
            wrapped = layer(wrapped)
            if not isinstance(wrapped, gym.Env) or wrapped.unwrapped is not env.unwrapped:
                raise InputError(
                    f"A wrapper must return the Gymnasium environment that it is given, wrapped, "
                    f"and not {type(wrapped).__name__}. For VecFrameStack, use "
                    'FrameStackObservation with padding_type="zero", and then FlattenObservation.'
                )
        for one in _chain(wrapped):
            if isinstance(one, gym.wrappers.NormalizeObservation) and one.obs_rms.count < 1:
                warn_once(
                    "NormalizeObservation starts with no statistics, not with those of training. "
                    "Set its obs_rms to the trained one, and its update_running_mean to False."
                )
        return wrapped


def _chain(env: Any) -> Iterator[Any]:
    """Yield an environment and all inside it, following a vector one's first sub-environment."""
    while env is not None:
        yield env
        inside = vars(env)
        env = inside.get("venv") or inside.get("env") or next(iter(inside.get("envs", ())), None)


def changing_wrappers(env: Any) -> list[str]:
    """Name the wrappers of `env` that may change observations or actions, bar `VecNormalize`."""
    names: list[str] = []
    for one in _chain(env):
        if "remotes" in vars(one):  # its sub-environments are in other processes
            shown = [] if one.closed else one.env_method("__str__", indices=0)[0].split("<")
            names += shown[1 : -2 if "-v" in shown[-1] else -1] if shown else []
        elif vars(one).keys() & {"venv", "env"} and not _is_harmless(one):
            names.append(type(one).__name__)
    return [name for name in reversed(names) if name not in _HARMLESS]


def _is_harmless(wrapper: Any) -> bool:
    """Return whether a wrapper only changes rewards, normalises, or passes on the usual mask."""
    if type(wrapper).__name__ == "ActionMasker":
        return np.array_equal(wrapper.action_masks(), wrapper.unwrapped.action_masks())
    only_rewards = isinstance(wrapper, gym.RewardWrapper | gym.vector.VectorRewardWrapper)
    return only_rewards or sb3.is_normaliser(wrapper)


def trained_actions(env: Any) -> Sequence[str] | None:
    """Return the action names of a model's training environment, or None if it cannot say."""
    *_, core = None, *_chain(env)
    if core is not None and "remotes" in vars(core):
        has_names = not core.closed and core.has_attr("action_names")
        return core.get_attr("action_names", 0)[0] if has_names else None
    return getattr(core, "action_names", None)


def current_masks(env: Any) -> Any:
    """Return the current action masks of a single or vector environment, through its wrappers."""
    if isinstance(env, gym.Env):
        return env.get_wrapper_attr("action_masks")()
    if isinstance(env, gym.vector.VectorEnv):
        return np.stack(env.unwrapped.call("action_masks"))  # type: ignore[attr-defined]
    return np.stack(env.env_method("action_masks"))
