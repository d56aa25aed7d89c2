"""Tells which encoding a text file is in, when it is not UTF-8 and does not say."""

import codecs
import re
from typing import NamedTuple

from eon_gym.errors import quote

_LETTERS = "À-ÖØ-öø-ÿŠšŽžŒœß"
_SIGNS = "\u00a0–—‘’“”„…°§€×µ±²ºª·«»©®"  # noqa: RUF001
#: A word of Western Europe has few accents in a row, and some plain letter.
_WESTERN = re.compile(
    f"[{_SIGNS}]+|(?=.*[A-Za-z])(?!.*[{_LETTERS}]{{3}})[ -~{_LETTERS}{_SIGNS}]+|."
)
_MIXED = re.compile("(?=.*[A-Za-z].*[A-Za-z]).*[\u0370-\u1dff\u2e80-\uffff]")  # Latin and another
_COMMON = ("cp1251", "gb18030", "cp1250")  # for a text too short for the detector
_OTHER_LATIN = {"cp1250", "cp1254", "cp1257", "iso8859-2"}


class Encoding(NamedTuple):
    name: str
    warning: str | None = None  # what a reader of the results should know


def legacy_encoding(sample: bytes) -> Encoding:
    """Guess the encoding of bytes that are not valid UTF-8."""
    import chardet

    words = [word for word in re.findall(rb"[A-Za-z\x80-\xff]+", sample) if not word.isascii()]
    in_utf_8 = [word.decode() for word in words if word.decode(errors="ignore").encode() == word]
    if 2 * len(in_utf_8) >= len(words) or any(
        re.search("[A-Za-z].*[A-Za-z]", one) for one in in_utf_8
    ):
        raise UnicodeError("the file mixes UTF-8 with another encoding, or is cut off")
    lines = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    guess = _known(chardet.detect(lines)["encoding"])
    western = sample.decode("cp1252", "replace")
    if all(_WESTERN.fullmatch(word.decode("cp1252", "replace")) for word in words):
        if guess in _OTHER_LATIN and sample.decode(guess, "replace") != western:
            return Encoding("cp1252", f"the text is read as cp1252, though it may be {guess}")
        return Encoding("cp1252")
    likely = [name for name in (guess, *_COMMON) if name and _gives_names(words, name)]
    name = likely[0] if likely else guess or "cp1252"
    example = quote(words[0].decode(name, "replace"))
    return Encoding(name, f"the encoding is guessed as {name}, which gives names such as {example}")


def _gives_names(words: list[bytes], encoding: str) -> bool:
    """Return whether most words look like names when decoded with this encoding.

    A name has only letters, of one script, with no capital after a small letter.
    """
    texts = [word.decode(encoding, "replace") for word in words]
    names = [
        one for one in texts if one.isalpha() and (one.isupper() or one[1:] == one[1:].lower())
    ]
    names = [one for one in names if not _MIXED.match(one)]
    return len(names) > 0.7 * len(texts)


def _known(name: str | None) -> str | None:
    """Return Python's name for an encoding, or None unless it is known and extends ASCII."""
    try:
        found = codecs.lookup(name or "").name
    except LookupError:
        return None
    keeps_ascii = b"a,;\n".decode(found, "replace") == "a,;\n"
    return {"gb2312": "gb18030", "iso8859-1": "cp1252"}.get(found, found) if keeps_ascii else None
