"""Columns of plain decimal numbers, read by a kernel and held to twice a float's precision.

A number is the sum of two floats (Dekker, 1971). That nearly always tells which float is nearest to
it, or to a sum of a few. Where it does not, the caller turns to Python's decimals.
"""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eon_gym.compiled import Floats, Ints2, entry, ints

_MOST_DIGITS, _MOST_PLACES = 19, 22  # digits that fit 64 bits; the last exact float power of ten
_POWERS = np.array([float(10**power) for power in range(_MOST_PLACES + 1)])
_ERROR = 2.0**-100  # bounds the error of a number or a sum, relative to its largest term
_COMMA, _POINT, _PLUS, _MINUS, _ZERO, _E = b",.+-0e"
Bytes = Annotated[NDArray[np.uint8], np.uint8, 1]


class Precise(NamedTuple):
    """Each number is the sum `high + low` of two floats, which doubles its precision."""

    high: Floats
    low: Floats

    def plus(self, other: "Precise") -> "Precise":
        total = _sum(self.high, other.high)
        return _sum(total.high, total.low + (self.low + other.low))

    def is_rounded(self, largest: Floats) -> bool:
        """Return whether `high` is surely the nearest float, given a bound on the terms."""
        gap = self.high - np.nextafter(self.high, 0)
        return bool(((abs(self.low) + _ERROR * largest < gap / 2) | (self.high == 0)).all())


class Decimals(NamedTuple):
    value: Precise
    digits: NDArray[np.int64]  # without the zeros at either end
    place: NDArray[np.int64]  # of the last of those, as a power of ten


def read_decimals(cells: Sequence[str]) -> Decimals | None:
    """Parse cells such as 12.5 or 1e-05, of up to 19 digits.

    The result is None if a cell has another form, or if its nearest float is uncertain.
    """
    text, parts = ",".join(cells) + ",", ints(4, len(cells))
    if not text.isascii() or text.count(",") != len(cells):
        return None
    if not _parse(np.frombuffer(bytearray(text, "ascii"), np.uint8), parts):
        return None
    upper, lower, digits, place = parts
    whole, power = _sum(upper * 2.0**32, lower.astype(float)), _POWERS[abs(place)]
    first = np.where(place < 0, whole.high / power, whole.high)
    product = _product(first, power)
    rest = ((whole.high - product.high) - product.low + whole.low) / power
    rest = np.where(place < 0, rest, product.low + whole.low * power)
    value = _sum(np.where(place < 0, first, product.high), rest)
    return Decimals(value, digits, place) if value.is_rounded(value.high) else None


def _sum(a: Floats, b: Floats) -> Precise:
    """Add floats, and keep the rounding error."""
    total = a + b
    of_b = total - a
    return Precise(total, (a - (total - of_b)) + (b - of_b))


def _halves(a: Floats) -> tuple[Floats, Floats]:
    """Split floats into two parts whose products are exact."""
    spread = a * (2.0**27 + 1)
    high = spread - (spread - a)
    return high, a - high


def _product(a: Floats, b: Floats) -> Precise:
    """Multiply floats, and keep the rounding error."""
    (a1, a2), (b1, b2), product = _halves(a), _halves(b), a * b
    return Precise(product, ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2)


@entry
def _parse(text: Bytes, parts: Ints2) -> bool:
    """A comma ends each cell. `parts` gets the halves of its digits, their count and place."""
    at = 0
    for cell in range(parts.shape[1]):
        start, point, number, digits, zeros = at, -1, np.uint64(0), 0, 0
        while 0 <= np.int64(text[at]) - _ZERO <= 9 or (
            text[at] == _POINT and point < 0 and at > start
        ):
            if text[at] == _POINT:
                point = at
            elif text[at] == _ZERO:
                zeros += digits > 0
            else:
                for _ in range(zeros + 1):
                    number *= np.uint64(10)
                number, digits, zeros = number + np.uint64(text[at] - _ZERO), digits + zeros + 1, 0
            at += 1
        if not 0 < at - start < 60:
            return False
        place = zeros - (at - point - 1 if point >= 0 else 0)
        if text[at] | 32 == _E:
            sign, exponent = -1 if text[at + 1] == _MINUS else 1, 0
            at = start = at + 1 + (text[at + 1] == _MINUS or text[at + 1] == _PLUS)
            while 0 <= np.int64(text[at]) - _ZERO <= 9 and at < start + 2:
                exponent, at = 10 * exponent + int(np.int64(text[at])) - _ZERO, at + 1
            place = place + sign * exponent if at > start else 1000
        if text[at] != _COMMA or digits > _MOST_DIGITS or abs(place) > _MOST_PLACES:
            return False
        parts[0, cell], parts[1, cell] = number >> np.uint64(32), number & np.uint64(2**32 - 1)
        parts[2, cell], parts[3, cell], at = digits, place, at + 1
    return True
