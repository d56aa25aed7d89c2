"""The exception and the warning that eon-gym gives, and the wording of their messages."""

import contextlib
import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator


class InputError(ValueError):
    """A setting, name, action or file cannot be used.

    The message names the cause and, for a file, the path and any line at fault. This is a subclass
    of `ValueError`. The command line prints the message and exits with code 2.
    """


class UnknownKeywordError(InputError, TypeError):
    """A keyword is not a setting.

    This is also a `TypeError`, which TorchRL catches when it tries out keywords.
    """


class FixedSettingError(InputError, AttributeError):
    """A setting was assigned to after its environment had been made."""


class AssumptionWarning(UserWarning):
    """Something was assumed about the input that a reader of the results should know.

    An example is a link length that was worked out from coordinates. Each message is given once in
    each study whose numbers it concerns, and otherwise once in a process. To refuse such input,
    call `warnings.simplefilter("error", AssumptionWarning)`.
    """


_said: set[str] = set()
_said_in_studies: list[set[str]] = []  # by each study that is under way


def warn_once(message: str, *, in_each_study: bool = True) -> None:
    """Give an `AssumptionWarning`, unless this study, or else this process, has given it.

    `in_each_study` is False for advice that has no bearing on a study's numbers.
    """
    said = _said_in_studies[-1] if in_each_study and _said_in_studies else _said
    if message not in said:
        caller = sys._getframe(1)
        caller = caller.f_back or caller
        place = caller.f_code.co_filename, caller.f_lineno, caller.f_globals.get("__name__", "")
        # With `warnings.warn`, Python's default filter would hide the repeat in a later study.
        warnings.warn_explicit(message, AssumptionWarning, *place)
        said.add(message)
        _said.add(message)


@contextlib.contextmanager
def warnings_anew() -> Iterator[None]:
    """Let a study give each warning once, even if the process has given it before."""
    _said_in_studies.append(set())
    try:
        yield
    finally:
        _said_in_studies.pop()


def printable(text: str) -> str:
    """Escape a text's control characters, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def quote(value: object) -> str:
    """Shorten a user's value and make it safe to print inside a message."""
    text = printable(str(value)[:81])
    text = text if len(text) <= 80 else text[:77] + "..."
    return f'"{text}"' if isinstance(value, str) else text


def unknown(kind: str, name: object, choices: Iterable[str], likeness: float = 0.6) -> InputError:
    """Return the error for a name that is not among the choices.

    The message suggests a choice whose similarity, from 0 to 1, is at least `likeness`.
    """
    choices = list(choices)
    close = difflib.get_close_matches(str(name).lower(), choices, 1, likeness)
    way_out = f'Did you mean "{close[0]}"?' if close else f"Choose from: {', '.join(choices)}."
    return InputError(f"Unknown {kind} {quote(name)}. {way_out}")
