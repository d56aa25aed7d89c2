"""The user's own metrics: functions from a run's request log to a number."""

import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from eon_gym import InputError
from eon_gym.errors import quote
from eon_gym.errors.checks import takes

Metrics = Mapping[str, Callable[[Any], float]]


def checked_metrics(given: object) -> Metrics:
    """Check the argument `metrics`, which may be None."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"metrics is a dict from names to functions of a log, not {quote(given)}.")
    for name, function in given.items():
        if not isinstance(name, str) or not name or name.endswith("_ci95"):
            raise InputError(
                f'A name in metrics is text that does not end in "_ci95", not {quote(name)}.'
            )
        if not callable(function) or not takes(function, 1):
            raise InputError(
                f"metrics[{quote(name)}] must be a function of a log, not {quote(function)}."
            )
    return dict(given)


def evaluate(metrics: Metrics, log: Any, run: str) -> dict[str, float]:
    """Return each metric's value on its own copy of a log, which it is free to change.

    `run` says whose log it is, for an error.
    """
    found: dict[str, float] = {}
    for name, function in metrics.items():
        title = f"For {run}: metrics[{quote(name)}]"
        try:
            value = function(log.copy())
        except Exception as error:
            raise InputError(f"{title} raised {type(error).__name__}: {error}") from error
        if not isinstance(value, numbers.Real | np.bool_) or not math.isfinite(value):
            shown = value if isinstance(value, numbers.Real) else f"a {type(value).__name__}"
            raise InputError(f"{title} must return a finite number, not {shown}.")
        found[name] = float(value)
    return found
