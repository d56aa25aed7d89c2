"""Numbers in tables, written with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Callable, Iterable
from decimal import Decimal

from eon_gym.errors import InputError, quote

_PLAIN = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_SIMPLE = re.compile(r"[0-9]{1,20}(\.([0-9]{1,2}|[0-9]{4,30}))?")  # most cells, and never in doubt
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")  # 1,050: about one, or over a thousand
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}(?P<group>[., '\u2019\u00a0\u202f])[0-9]{3}((?P=group)[0-9]{3})*"
    r"((?!(?P=group))(?P<mark>[.,])[0-9]+)?"
)


def is_number(text: str) -> bool:
    return len(text) < 400 and bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark, "." or ",", of the first cell that shows it unambiguously."""
    for text in cells:
        if is_number(text) and not _EITHER.fullmatch(text):
            if grouped := _GROUPED.fullmatch(text):
                mark = grouped["mark"] or {".": ",", ",": "."}.get(grouped["group"])
            else:
                mark = next((mark for mark in ".," if mark in text), None)
            if mark:
                return mark
    return None


def parse_number(text: str, what: str, mark_of_file: Callable[[str], str | None]) -> Decimal:
    """Parse a finite, non-negative number.

    `mark_of_file` gives the file's decimal mark, which settles cells such as 1,050.
    """
    if _SIMPLE.fullmatch(text):
        return Decimal(text)
    if not text:
        raise InputError(f"{what} is missing.")
    if not is_number(text):
        raise InputError(f"{what} {quote(text)} is not a number.")
    digits = text
    if either := _EITHER.fullmatch(text):
        mark = mark_of_file(either[1])
        if mark is None:
            whole, part = text.split(either[1])
            raise InputError(
                f"{what} {quote(text)} is ambiguous: it may mean {whole}{part} or {whole}.{part}. "
                f"Write it as {whole}{part} or as {whole}.{part}0."
            )
        digits = text if mark == either[1] else text.replace(either[1], "")
    elif grouped := _GROUPED.fullmatch(text):
        digits = text.replace(grouped["group"], "")
    number = float(digits := digits.replace(",", "."))
    if number < 0:
        raise InputError(f"{what} {text} is negative.")
    if math.isinf(number):
        raise InputError(f"{what} {text} is too large.")
    return Decimal(digits if number else number)
