"""The simulation's clock, on which a departure and an arrival that tie on paper tie too.

In floating point, 0.2 + 0.1 is after 0.3, and a date in nanoseconds has lost its last digits. So a
trace's times are added as decimals, and counted from its first arrival. Times that were rounded
before they reached us are allowed that rounding.
"""

import decimal
import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import repeat

import numpy as np

from eon_gym.compiled import Floats
from eon_gym.traffic.decimals import Decimals, Precise

EXACT = decimal.Context(prec=60, traps=[])
_SPREADSHEET_DIGITS = 15  # any number of no more digits is also a float, as printed


def allowing_for_rounding(begins: Floats, ends: Floats, epoch: float, digits: int = 17) -> Floats:
    """Move departures earlier by the most that rounding may have added.

    `epoch` is the time at which the simulation's clock reads 0.
    """
    elapsed = np.where(ends < math.inf, ends, 0.0)
    dated = elapsed + epoch
    slack = 1e-14 * dated if digits == _SPREADSHEET_DIGITS else 2 * np.spacing(dated)
    earlier = ends - slack - 8 * np.spacing(elapsed)  # sums of steps drift further
    return np.where(ends > begins, np.maximum(earlier, np.nextafter(begins, math.inf)), ends)


def as_floats(numbers: Iterable[Decimal | str]) -> Floats:
    return np.fromiter(map(float, numbers), float)


class TraceClock:
    """Reads a trace's times in order, and finds out whether they are exact."""

    def __init__(self) -> None:
        self._epoch: Decimal | None = None
        self._now = Decimal(0)
        # Among times long enough to have been rounded: the most digits, the finest decimal
        # place, and whether each could be a printed float.
        self._digits, self._finest, self._all_floats = 0, math.inf, True

    def add(
        self, arrivals: Sequence[Decimal], holdings: Sequence[Decimal], holding_scale: Decimal
    ) -> tuple[Floats, Floats]:
        """Return these requests' arrivals and departures, counted from the first arrival."""
        self._now, self._epoch = arrivals[-1], arrivals[0] if self._epoch is None else self._epoch
        begins = list(map(EXACT.subtract, arrivals, repeat(self._epoch)))
        ends = map(EXACT.fma, holdings, repeat(holding_scale), begins)
        for time in (*arrivals, *holdings):
            if time and time.is_finite():
                self._note_digits(time)
        return as_floats(begins), as_floats(ends)

    def add_plain(
        self, arrivals: Decimals, holdings: Decimals, span: tuple[Decimal, Decimal]
    ) -> tuple[Floats, Floats] | None:
        """Return arrivals and departures on the clock, quickly, or None if `add` is needed.

        Both columns must be in one unit. `span` is the first and the last arrival.
        """
        epoch = span[0] if self._epoch is None else self._epoch
        high = float(epoch)
        low = float(EXACT.subtract(epoch, Decimal(high)))
        begins = arrivals.value.plus(Precise(np.array(-high), np.array(-low)))
        are_first = (arrivals.value.high == high) & (abs(begins.high) < 1e-25 * high)
        begins.high[are_first] = begins.low[are_first] = 0.0
        ends, largest = begins.plus(holdings.value), arrivals.value.high + holdings.value.high
        if not (begins.is_rounded(largest) and ends.is_rounded(largest)):
            return None
        for value, digits, place in (arrivals, holdings):
            is_print = (digits <= _SPREADSHEET_DIGITS) | (abs(value.low) < 0.4999999 * 10.0**place)
            if self._all_floats and not is_print.all():
                return None
            if (are_long := digits >= _SPREADSHEET_DIGITS).any():
                self._note_long(int(digits.max()), int(place[are_long].min()))
        self._epoch, self._now = epoch, span[1]
        return begins.high, ends.high

    def _note_long(self, digits: int, place: int) -> None:
        """Record the digit count and last decimal place of a time that may have been rounded."""
        self._digits, self._finest = max(self._digits, digits), min(self._finest, place)

    def _note_digits(self, time: Decimal) -> None:
        """Record a time's precision, and whether it could be a printed float."""
        _, digits, place = time.normalize(EXACT).as_tuple()
        if len(digits) >= _SPREADSHEET_DIGITS:
            self._note_long(len(digits), int(place))
        if len(digits) > _SPREADSHEET_DIGITS and self._all_floats:
            prints = repr(float(time)), f"{float(time):.{len(digits) - 1}e}"
            self._all_floats = time in map(Decimal, prints)

    def departures(self, begins: Floats, ends: Floats) -> Floats:
        """Return the departures, moved earlier if the trace's times were rounded.

        Call this only after all times have been added.
        """
        if self._digits == _SPREADSHEET_DIGITS:
            rounded = self._finest <= self._now.adjusted() - _SPREADSHEET_DIGITS
        else:
            rounded = self._all_floats and 10.0**self._finest < math.ulp(float(self._now))
        epoch = float(self._epoch or 0)
        return allowing_for_rounding(begins, ends, epoch, self._digits) if rounded else ends
