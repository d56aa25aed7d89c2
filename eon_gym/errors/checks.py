"""Checks of users' values. Each returns the value in a plain form, or raises `InputError`."""

import importlib.util
import inspect
import math
import numbers
from collections.abc import Callable, Iterable, Sequence, ValuesView
from typing import Any

import numpy as np

from eon_gym.errors import InputError, quote, unknown


def require(extra: str, *modules: str) -> None:
    """Refuse, with the install command, unless the modules of an extra are installed."""
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise InputError(
                f"This needs {module}, which is not installed. "
                f'Run pip install ".[{extra}]" in a clone of eon-gym, '
                f'or pip install "eon-gym[{extra}]" where it is installed.'
            )


def whole(name: str, value: object, least: int, most: float = math.inf) -> int:
    """Return the value as an int, or raise unless it is a whole number in the range."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if least <= number <= most:
            return number
    span = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
    raise InputError(f"{name} must be a whole number {span}, not {quote(value)}.")


def real(name: str, value: object, least: float = 0.0, most: float = math.inf) -> float:
    """Return the value as a float, or raise unless it is a finite number in the range."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and least <= number <= most:
            return number
    span = f"of at least {least:g}" if most == math.inf else f"from {least:g} to {most:,.10g}"
    raise InputError(f"{name} must be a finite number {span}, not {quote(value)}.")


def positive(name: str, value: object, most: float = math.inf) -> float:
    """Return the value as a float, or raise unless it is finite, above 0 and at most `most`."""
    if isinstance(value, numbers.Real) and not float(value) > 0:
        raise InputError(f"{name} must be above 0, not {quote(value)}.")
    try:
        return real(name, value, 0.0, most)
    except InputError:
        limit = "" if most == math.inf else f" and at most {most:,.10g}"
        wanted = f"a finite number above 0{limit}"
        raise InputError(f"{name} must be {wanted}, not {quote(value)}.") from None


def flag(name: str, value: object) -> bool:
    """Return the value as a bool, or raise unless it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {quote(value)}.")
    return bool(value)


def several(name: str, value: object) -> tuple[object, ...]:
    """Return the value as a tuple, or raise unless it is a non-empty sequence or array."""
    if has_labels(value):
        raise InputError(
            f"{name} is a Series with labels, which a list would lose. Give its .tolist(), or its "
            ".to_dict() where a dict is taken."
        )
    if hasattr(value, "tolist") and not isinstance(value, type):
        value = value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        if not isinstance(value, Sequence | ValuesView):
            raise InputError(f"{name} must be a list or an array, not a {type(value).__name__}.")
        if value:
            return tuple(value)
    raise InputError(f"{name} must be a list of at least one item, not {quote(value)}.")


def has_labels(value: Any) -> bool:
    """Return whether a value is a pandas Series whose index is not just 0, 1, 2 and so on."""
    is_series = hasattr(value, "tolist") and hasattr(getattr(value, "index", None), "tolist")
    return is_series and value.index.tolist() != [*range(len(value))]


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    """Return the value, or raise unless it is one of the choices."""
    choices = list(choices)
    if isinstance(value, str) and value in choices:
        return value
    raise unknown(name, value, choices)


def takes(function: Callable[..., object], count: int) -> bool:
    """Return whether a function's signature, if it has one, allows `count` arguments."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # it has no signature
        pass
    return True
