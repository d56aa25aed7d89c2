"""The exception and the warning that eon-gym gives, and the wording of their messages."""

import difflib
import warnings
from collections.abc import Iterable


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
