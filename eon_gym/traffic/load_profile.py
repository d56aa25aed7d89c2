"""An arrival rate that changes with time, in steps that repeat."""

import numpy as np

from eon_gym.compiled import Fixed, Floats, inline
from eon_gym.errors import InputError
from eon_gym.errors.checks import real, several

MAX_FACTORS = 100_000


def read_load_profile(name: str, value: object) -> tuple[float, ...]:
    """Check the setting `load_profile`, a list of factors, and return it as a tuple."""
    factors = tuple(real(f"A factor of {name}", one, -1e18, 1e18) for one in several(name, value))
    if len(factors) > MAX_FACTORS:
        raise InputError(f"{name} has more factors than the limit of {MAX_FACTORS:,}.")
    if min(factors) < 0:
        raise InputError(
            f"{name} has the negative factor {min(factors):g}. Each must be 0 or more."
        )
    if not any(factors):
        raise InputError(f"{name} is all zero, so no request would arrive. Give a factor above 0.")
    return factors


class LoadProfile(Fixed):
    """Factors on the arrival rate, which share a period equally. With none, the rate is steady.

    Arrivals are drawn on a *steady clock*, which runs as much faster than time as the present
    factor says, so that their rate on it is constant.
    """

    period: float
    factors: Floats  # [step] with a mean of 1
    highest: float

    def __init__(self, factors: tuple[float, ...] = (), period: float = 1.0) -> None:
        self.period, self.factors = period, np.array(factors) / max(factors, default=1)
        if factors:
            self.factors = self.factors / self.factors.mean()
            self.highest = self.factors.max()

    def _edges(self) -> tuple[Floats, Floats]:
        """Return the time and the steady clock at each step's start, and at the period's end."""
        steady = np.append(0, self.factors.cumsum())
        return np.linspace(0, self.period, len(steady)), steady / steady[-1] * self.period

    def steady_clock(self, time: float) -> float:
        """Return the reading of the steady clock at a time."""
        if not len(self.factors):
            return time
        return time - time % self.period + float(np.interp(time % self.period, *self._edges()))

    def times(self, steady: Floats) -> Floats:
        """Return the times at which the steady clock has these readings."""
        if not len(self.factors):
            return steady
        (starts, readings), (periods, rest) = self._edges(), np.divmod(steady, self.period)
        step = readings.searchsorted(rest, "right") - 1  # never one whose factor is 0
        return periods * self.period + starts[step] + (rest - readings[step]) / self.factors[step]


@inline
def factor_and_phase(profile: LoadProfile, time: float) -> tuple[float, float]:
    """Return the factor at a time, over the highest, and the share of the period that has gone."""
    phase, steps = time % profile.period / profile.period, len(profile.factors)
    return profile.factors[min(int(phase * steps), steps - 1)] / profile.highest, phase
