"""Calls the user's own reward and features, and checks what they return."""

import inspect
import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eon_gym.errors import InputError, quote
from eon_gym.errors.checks import takes
from eon_gym.settings import fields

#: A user's features: the name of each, and its function.
FeatureFunctions = Mapping[str, Callable[..., Any]]
_PARAMETERS = {"state_features": "env", "action_features": "env, forest"}


def feature_functions(setting: str, given: object) -> FeatureFunctions | None:
    """Check the setting `state_features` or `action_features`. An empty one becomes None."""
    wanted = f"a function of ({_PARAMETERS[setting]})"
    if not isinstance(given, Mapping):
        raise InputError(f"{setting} is a dict from a name to {wanted}, not {quote(given)}.")
    for name, function in given.items():
        if not isinstance(name, str) or not name:
            raise InputError(f"A name in {setting} must be text, not {quote(name)}.")
        if not callable(function) or not takes(function, _PARAMETERS[setting].count(",") + 1):
            raise InputError(f"{setting}[{quote(name)}] must be {wanted}, not {quote(function)}.")
    return dict(given) or None


def wants_env(reward_function: Callable[..., Any]) -> bool:
    """Return whether a reward function has a parameter named `env`, besides the one for `info`."""
    try:
        return "env" in list(inspect.signature(reward_function).parameters)[1:]
    except ValueError:  # it has no signature
        return False


def checked_reward(setting: str, given: Any) -> object:
    """Check that a reward function can be called with `info`, and with `env` if it names that."""
    fields.function(setting, given)
    if not (takes(given, 1) or wants_env(given)):
        raise InputError(f"{setting} must be a function of (info) or of (info, env).")
    return given


def _raised(title: str, error: Exception) -> InputError:
    return InputError(f"{title} raised {type(error).__name__}: {error}")


def reward_from(function: Callable[..., Any], info: dict[str, Any], **keywords: Any) -> float:
    """Return the user's reward for a step, which must be a finite number."""
    try:
        reward = function(info, **keywords)
    except Exception as error:
        raise _raised("reward_function", error) from error
    is_number = type(reward) is float or isinstance(reward, numbers.Real | np.bool_)
    if not is_number or not math.isfinite(reward):
        raise InputError(f"reward_function must return a finite number, not {quote(reward)}.")
    return float(reward)


def feature_from(
    setting: str, name: str, function: Callable[..., Any], size: int | None, *arguments: Any
) -> float | NDArray[np.float64]:
    """Return a feature's number, or its array of `size` numbers. None allows any size."""
    try:
        given = function(*arguments)
    except Exception as error:
        raise _raised(f"{setting}[{quote(name)}]", error) from error
    if size == 1 and isinstance(given, float | int) and 0 <= given <= 1:
        return given
    try:
        values = np.asarray(given)
    except (TypeError, ValueError):
        values = np.asarray(None)
    if values.dtype.kind not in "biuf" or values.ndim > 1 or not values.size:
        wanted = "a number" if size == 1 else "a number or a 1-D array of numbers"
    elif size not in (None, values.size):
        wanted = "one number" if size == 1 else f"{size} numbers, as at first"
    elif not (values.min() >= 0 and values.max() <= 1):  # NaN fails both
        wanted, given = "numbers from 0 to 1", values.flat[np.argmin((values >= 0) & (values <= 1))]
    else:
        return values.item() if size == 1 else values
    raise InputError(f"{setting}[{quote(name)}] must return {wanted}, not {quote(given)}.")
