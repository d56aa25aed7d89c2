"""The simulation's clock, on which a departure and an arrival that tie on paper tie too.

In floating point, 0.2 + 0.1 is after 0.3, and a date in nanoseconds has lost its last digits. So a
trace's times are added as decimals, and counted from its first arrival. Times that were rounded
before they reached us are allowed that rounding.
"""

import decimal
import math
from decimal import Decimal

import numpy as np

from eon_gym.compiled import Floats

EXACT = decimal.Context(prec=60, traps=[])
_SPREADSHEET_DIGITS = 15  # any number of no more digits is also a float, as printed


def allowing_for_rounding(begins: Floats, ends: Floats, epoch: float, digits: int = 17) -> Floats:
    """Departures made earlier by what rounding may have added. The clock reads 0 at `epoch`."""
    elapsed = np.where(ends < math.inf, ends, 0.0)
    dated = elapsed + epoch
    slack = 1e-14 * dated if digits == _SPREADSHEET_DIGITS else 2 * np.spacing(dated)
    earlier = ends - slack - 8 * np.spacing(elapsed)  # sums of steps drift further
    return np.where(ends > begins, np.maximum(earlier, np.nextafter(begins, math.inf)), ends)


class TraceClock:
    """Reads a trace's times in order, and finds out whether they are exact."""

    def __init__(self) -> None:
        self.begins: list[float] = []  # of each request, until they are taken away
        self.ends: list[float] = []
        self._epoch: Decimal | None = None
        self._now = Decimal(0)
        # Of the times that are long enough to have been rounded:
        self._digits, self._finest, self._all_floats = 0, math.inf, True

    def add(self, arrival: Decimal, holding: Decimal, holding_scale: Decimal) -> None:
        self._now, self._epoch = arrival, arrival if self._epoch is None else self._epoch
        begins = EXACT.subtract(arrival, self._epoch)
        self.begins.append(float(begins))
        self.ends.append(float(EXACT.fma(holding, holding_scale, begins)))
        for time in (arrival, holding):
            if time and time.is_finite():
                self._note_digits(time)

    def _note_digits(self, time: Decimal) -> None:
        _, digits, place = time.normalize(EXACT).as_tuple()
        if len(digits) >= _SPREADSHEET_DIGITS:
            self._digits = max(self._digits, len(digits))
            self._finest = min(self._finest, int(place))
        if len(digits) > _SPREADSHEET_DIGITS and self._all_floats:
            prints = repr(float(time)), f"{float(time):.{len(digits) - 1}e}"
            self._all_floats = time in map(Decimal, prints)

    def departures(self, begins: Floats, ends: Floats) -> Floats:
        """As the simulation is to see them. Ask once all times have been added."""
        if self._digits == _SPREADSHEET_DIGITS:
            rounded = self._finest <= self._now.adjusted() - _SPREADSHEET_DIGITS
        else:
            rounded = self._all_floats and 10.0**self._finest < math.ulp(float(self._now))
        epoch = float(self._epoch or 0)
        return allowing_for_rounding(begins, ends, epoch, self._digits) if rounded else ends
