"""The optical settings, and the modulation and width that they give a tree."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from eon_gym.compiled import Floats, inline
from eon_gym.limits import MAX_MODULATIONS
from eon_gym.optics.fibre import BASE_THRESHOLDS_DB, Fibre

SLOT_GBPS = 12.5  # carried by one slot at BPSK

_SLACK = 1e-12  # so that a value exactly at a limit is within it, however it was rounded


@dataclass(frozen=True)
class Optics:
    slots: int
    alpha: float
    guard_slots: int
    reach_km: tuple[float, ...]
    shared_spectrum: bool = False
    fibre: Fibre | None = None  # in place of alpha and reach_km
    splitters: tuple[Hashable, ...] | None = None
    transmitters: int | None = None
    band_slots: int | None = None  # that full load lights, if not `slots`

    @property
    def modulations(self) -> int:
        return len(BASE_THRESHOLDS_DB if self.fibre else self.reach_km)

    @property
    def is_actual(self) -> bool:
        return self.fibre is not None and self.fibre.loading == "actual"

    @property
    def beyond_reach(self) -> list[str]:
        """The settings, besides reach and spectrum, that can rule a forest out."""
        given = {"impairments": self.fibre, **self._hardware}
        return [name for name, value in given.items() if value is not None]

    @property
    def _hardware(self) -> dict[str, Any]:
        return {"splitters": self.splitters, "transmitters": self.transmitters}

    def keywords(self) -> dict[str, Any]:
        """As `build_forest` and `NetworkState` take them."""
        reach = {"alpha": self.alpha, "reach_km": self.reach_km}
        spectrum = {name: vars(self)[name] for name in ("slots", "guard_slots", "shared_spectrum")}
        judged = dict.fromkeys(reach) if self.fibre else reach
        return spectrum | judged | {"impairments": self.fibre or "reach"} | self._hardware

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
