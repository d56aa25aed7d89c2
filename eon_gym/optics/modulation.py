"""Modulation formats: their names, the distances that they serve, and the slots that they need."""

import math

from eon_gym.compiled import Floats, inline
from eon_gym.errors.limits import MAX_MODULATIONS

SLOT_GBPS = 12.5  # carried by one slot at BPSK

SLACK = 1e-12  # so that a value exactly at a limit is within it, however it was rounded


def format_name(modulation: int) -> str:
    """Return the name of a modulation level, such as "QPSK" for 2."""
    return {1: "BPSK", 2: "QPSK"}.get(modulation, f"{2**modulation}-QAM")


@inline
def payload_slots(rate_gbps: float, modulation: int) -> int:
    """Return the slots that a bit rate needs at a modulation level, without guard slots."""
    return max(math.ceil(rate_gbps / (SLOT_GBPS * modulation) * (1 - SLACK)), 1)


@inline
def modulation_level(limits_km: Floats, km: float) -> int:
    """Return the highest modulation level that reaches `km`, or 0 if none does."""
    level = 0
    for index in range(MAX_MODULATIONS):
        level += km <= limits_km[index]
    return level
