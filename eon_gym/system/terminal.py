"""Text that the terminal or pipe at standard output can take, whatever its encoding."""

import codecs
import sys

#: The name of an error handler for `str.encode` and for streams.
PLAIN_SIGNS = "eon-gym-plain-signs"
_PLAIN = {"−": "-", "–": "-", "±": "+/-", "×": "x", "→": "->", "α": "alpha", "†": "+"}
_PLAIN |= dict(zip("░▒▓█", ".:*#", strict=True))


def _plain_signs(error: UnicodeError) -> tuple[str, int]:
    """Replace characters that cannot be encoded with ASCII look-alikes or escapes."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    signs = error.object[error.start : error.end]
    return "".join(_PLAIN.get(sign) or ascii(sign)[1:-1] for sign in signs), error.end


codecs.register_error(PLAIN_SIGNS, _plain_signs)


def for_stdout(text: str) -> str:
    """Replace each character that standard output cannot encode with an ASCII form."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, PLAIN_SIGNS).decode(encoding)
