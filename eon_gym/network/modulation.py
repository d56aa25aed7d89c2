"""The optical settings, and the modulation and width that they give a tree."""

import itertools
import math
from dataclasses import dataclass

from eon_gym.compiled import Floats, inline
from eon_gym.errors import InputError, positive, real, several, whole
from eon_gym.limits import MAX_MODULATIONS, MAX_SLOTS

SLOTS = 358
ALPHA = 0.12
GUARD_SLOTS = 1
REACH_KM = (5000.0, 2500.0, 1250.0, 625.0)
SLOT_GBPS = 12.5  # carried by one slot at BPSK

_SLACK = 1e-12  # so that a value exactly at a limit is within it, however it was rounded


@dataclass(frozen=True)
class Optics:
    slots: int = SLOTS
    alpha: float = ALPHA
    guard_slots: int = GUARD_SLOTS
    reach_km: tuple[float, ...] = REACH_KM

    def __post_init__(self) -> None:
        reach = tuple(
            math.inf if km == math.inf else positive("reach_km", km)
            for km in several("reach_km", self.reach_km)
        )
        if len(reach) > MAX_MODULATIONS:
            raise InputError(f"reach_km has {len(reach)} levels; the limit is {MAX_MODULATIONS}.")
        if any(lower < higher for lower, higher in itertools.pairwise(reach)):
            raise InputError(f"reach_km must go from the longest reach down, not {reach}.")
        if real("alpha", self.alpha, 0, 1) == 1:
            raise InputError("alpha must be below 1, which would leave no reach at all.")
        vars(self).update(
            slots=whole("slots", self.slots, 1, MAX_SLOTS),
            alpha=float(self.alpha),
            guard_slots=whole("guard_slots", self.guard_slots, 0, MAX_SLOTS),
            reach_km=reach,
        )

    @property
    def limits_km(self) -> tuple[float, ...]:
        """The longest true distance that each level serves, from level 1; -1 for unused levels."""
        limits = [min(km * (1 - self.alpha) * (1 + _SLACK), 1e300) for km in self.reach_km]
        return (*limits, *[-1.0] * (MAX_MODULATIONS - len(limits)))

    def width(self, rate_gbps: float, modulation: int) -> int:
        """Slots that a tree takes on each link, guard included."""
        return int(payload_slots.py_func(rate_gbps, modulation)) + self.guard_slots  # type: ignore[attr-defined]

    def modulation(self, km: float) -> int:
        """The level of a tree whose longest branch has this length; 0 if out of reach."""
        return int(modulation_level.py_func(self.limits_km, km))  # type: ignore[attr-defined]


def format_name(modulation: int) -> str:
    return {1: "BPSK", 2: "QPSK"}.get(modulation, f"{2**modulation}-QAM")


@inline
def payload_slots(rate_gbps: float, modulation: int) -> int:
    return max(math.ceil(rate_gbps / (SLOT_GBPS * modulation) * (1 - _SLACK)), 1)


@inline
def modulation_level(limits_km: Floats, km: float) -> int:
    level = 0
    for index in range(MAX_MODULATIONS):
        level += km <= limits_km[index]
    return level
