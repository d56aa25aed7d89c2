"""The exception and the warning that eon-gym gives, and the checks that raise them."""

import difflib
import importlib.util
import inspect
import math
import numbers
import warnings
from collections.abc import Callable, Iterable, Sequence

import numpy as np


class InputError(ValueError):
    """A setting, name, action or file that eon-gym cannot use. The message names the cause."""


class UnknownKeywordError(InputError, TypeError):
    """Also Python's own error for that, which TorchRL catches when it tries out keywords."""


class FixedSettingError(InputError, AttributeError):
    """A setting was assigned to after its environment had been made."""


class AssumptionWarning(UserWarning):
    """Something was assumed about the input that a reader of the results should know."""


_said: set[str] = set()


def warn_once(message: str) -> None:
    """Give an `AssumptionWarning`, unless this process has given the same one already."""
    if message not in _said:
        warnings.warn(message, AssumptionWarning, stacklevel=3)
        _said.add(message)


def printable(text: str) -> str:
    """The text with control characters spelt out, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def quote(value: object) -> str:
    """Someone's value, shortened and made safe to print inside a message."""
    text = printable(str(value)[:81])
    text = text if len(text) <= 80 else text[:77] + "..."
    return f'"{text}"' if isinstance(value, str) else text


def unknown(kind: str, name: object, choices: Iterable[str], likeness: float = 0.6) -> InputError:
    """The error for a name that is not among the choices. It suggests one that is alike enough."""
    choices = list(choices)
    close = difflib.get_close_matches(str(name).lower(), choices, 1, likeness)
    way_out = f'Did you mean "{close[0]}"?' if close else f"Choose from: {', '.join(choices)}."
    return InputError(f"Unknown {kind} {quote(name)}. {way_out}")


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
    """The value as an int, if it is a whole number from `least` to `most`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if least <= number <= most:
            return number
    span = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
    raise InputError(f"{name} must be a whole number {span}, not {quote(value)}.")


def real(name: str, value: object, least: float = 0.0, most: float = math.inf) -> float:
    """The value as a float, if it is a finite number from `least` to `most`."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and least <= number <= most:
            return number
    span = f"of at least {least:g}" if most == math.inf else f"from {least:g} to {most:,.10g}"
    raise InputError(f"{name} must be a finite number {span}, not {quote(value)}.")


def positive(name: str, value: object, most: float = math.inf) -> float:
    """The value as a float, if it is a finite number above 0 and at most `most`."""
    if isinstance(value, numbers.Real) and not float(value) > 0:
        raise InputError(f"{name} must be above 0, not {quote(value)}.")
    return real(name, value, 0.0, most)


def flag(name: str, value: object) -> bool:
    """The value as a bool, if it is one."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {quote(value)}.")
    return bool(value)


def several(name: str, value: object) -> tuple[object, ...]:
    """The value as a tuple, if it is a list, tuple or array of at least one item."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, Sequence) and not isinstance(value, str | bytes) and value:
        return tuple(value)
    raise InputError(f"{name} must be a list of at least one item, not {quote(value)}.")


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    """The value, if it is one of the choices."""
    choices = list(choices)
    if isinstance(value, str) and value in choices:
        return value
    raise unknown(name, value, choices)


def takes(function: Callable[..., object], count: int) -> bool:
    """Whether a function can be called with so many arguments, for all that it shows."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # it has no signature
        pass
    return True
