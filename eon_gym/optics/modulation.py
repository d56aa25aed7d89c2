"""Modulation formats: their names, the distances that they serve, and the slots that they need."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from eon_gym.compiled import Floats, inline
from eon_gym.errors import InputError, quote
from eon_gym.errors.checks import positive, real
from eon_gym.errors.limits import MAX_MODULATIONS, MAX_RATE_GBPS

SLOT_GHZ = 12.5  # the usual width of a slot, in which BPSK carries as many Gb/s
PAPER_REACH_KM = (5000.0, 2500.0, 1250.0, 625.0)
#: The SNR in dB at which each format, from BPSK up, has a bit error rate of 3.8e-3.
BASE_THRESHOLDS_DB = (5.52, 8.53, 12.51, 15.19)
#: The crosstalk in dB that each format tolerates, from BPSK up, as in XLRON.
CROSSTALK_THRESHOLDS_DB = (-14.0, -17.0, -20.0, -23.0, -26.0, -29.0)

SLACK = 1e-12  # so that a value exactly at a limit is within it, however it was rounded


@dataclass(frozen=True)
class Modulation:
    """One modulation format, for the setting `modulations`.

    Attributes:
        name: The name that trees and reports show, such as "64-QAM".
        reach_km: The longest branch that it serves, before `alpha` reduces it. It may be
            `math.inf`.
        gbps_per_slot: The bit rate that one slot carries.
        snr_db: The least SNR that it needs, before `Fibre.margin_db`. A noise model needs it.
        crosstalk_db: The most crosstalk between cores that it tolerates, such as -23. A fibre with
            several cores needs it, unless its crosstalk is "none".

    Raises:
        InputError: If the name, the reach or the bit rate is missing, or a value is out of range.
    """

    name: str
    reach_km: float
    gbps_per_slot: float
    snr_db: float | None = None
    crosstalk_db: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A modulation format's name must be text, not {quote(self.name)}.")
        of, values = f"of {quote(self.name)}", vars(self)
        if values["reach_km"] is None:
            raise InputError(f"reach_km {of} is missing. Give math.inf for an unlimited reach.")
        values["reach_km"] = _reach(f"reach_km {of}", self.reach_km)
        rate = positive(f"gbps_per_slot {of}", self.gbps_per_slot)
        values["gbps_per_slot"] = real(f"gbps_per_slot {of}", rate, 1e-3, MAX_RATE_GBPS)
        for name, most in (("snr_db", 100), ("crosstalk_db", 0)):
            if values[name] is not None:
                values[name] = real(f"{name} {of}", values[name], -100, most)


def _reach(name: str, km: object) -> float:
    return math.inf if km == math.inf else positive(name, km)


def checked_reaches(name: str, given: Iterable[object]) -> tuple[float, ...]:
    """Check a reach for each format, which must go from the longest down, and return them."""
    reach = tuple(_reach(name, km) for km in given)
    if len(reach) > MAX_MODULATIONS:
        raise InputError(f"{name} has {len(reach)} levels; the limit is {MAX_MODULATIONS}.")
    if any(lower < higher for lower, higher in itertools.pairwise(reach)):
        raise InputError(f"{name} must go from the longest reach down, not {reach}.")
    return reach


def in_order(formats: Iterable[Modulation]) -> tuple[Modulation, ...]:
    """Sort formats by rising capacity, and refuse a table in which capacity comes at no cost."""
    ordered = sorted(formats, key=lambda one: one.gbps_per_slot)
    if len(ordered) > MAX_MODULATIONS:
        raise InputError(f"There are {len(ordered)} formats; the limit is {MAX_MODULATIONS}.")
    for lower, higher in itertools.combinations(ordered, 2):
        low, high = quote(lower.name), quote(higher.name)
        if lower.name == higher.name:
            raise InputError(f"Two modulation formats are named {low}.")
        if lower.gbps_per_slot == higher.gbps_per_slot:
            raise InputError(f"{low} and {high} have the same gbps_per_slot. Keep one of them.")
        for name, sign, advantage in (
            ("reach_km", 1, "reaches farther"),
            ("snr_db", -1, "needs less SNR"),
            ("crosstalk_db", 1, "tolerates more crosstalk"),
        ):
            ours, theirs = getattr(higher, name), getattr(lower, name)
            if None not in (ours, theirs) and sign * ours > sign * theirs:
                raise InputError(
                    f"{high} has more capacity than {low} and yet {advantage}: its {name} is "
                    f"{ours:g} against {theirs:g}."
                )
    return tuple(ordered)


def format_name(modulation: int) -> str:
    """Return the default name of a modulation level, such as "QPSK" for 2."""
    return {1: "BPSK", 2: "QPSK"}.get(modulation, f"{2**modulation}-QAM")


def default_formats(
    reach_km: Sequence[float] = PAPER_REACH_KM, slot_ghz: float = SLOT_GHZ
) -> tuple[Modulation, ...]:
    """Return the formats from BPSK up, each of which adds one bit to a symbol."""
    snr, crosstalk = (
        dict(enumerate(db, 1)) for db in (BASE_THRESHOLDS_DB, CROSSTALK_THRESHOLDS_DB)
    )
    return tuple(
        Modulation(format_name(level), km, slot_ghz * level, snr.get(level), crosstalk.get(level))
        for level, km in enumerate(reach_km, 1)
    )


@inline
def payload_slots(rate_gbps: float, gbps_per_slot: float) -> int:
    """Return the slots that a bit rate needs in a modulation format, without guard slots."""
    return max(math.ceil(rate_gbps / gbps_per_slot * (1 - SLACK)), 1)


@inline
def modulation_level(limits_km: Floats, km: float) -> int:
    """Return the highest modulation level that reaches `km`, or 0 if none does."""
    level = 0
    for index in range(MAX_MODULATIONS):
        level += km <= limits_km[index]
    return level
