"""The optical settings, and the modulation and width that they give a tree."""

import math
from dataclasses import dataclass

from eon_gym.compiled import Floats, inline
from eon_gym.limits import MAX_MODULATIONS

SLOT_GBPS = 12.5  # carried by one slot at BPSK

_SLACK = 1e-12  # so that a value exactly at a limit is within it, however it was rounded


@dataclass(frozen=True)
class Optics:
    slots: int
    alpha: float
    guard_slots: int
    reach_km: tuple[float, ...]
    shared_spectrum: bool = False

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
