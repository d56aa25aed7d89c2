"""Harm, for an agent that sees holding times.

A start position that is not free keeps the share exp(-DECAY × the time until it is) of its worth,
and a block takes only what lies above exp(-DECAY × its own holding time). Times are in mean holding
times. What such positions keep also adds to a pair's room.
"""

import math

import numpy as np

from eon_gym.builders.priced.offers import smaller
from eon_gym.builders.priced.placement import NO_LOSS
from eon_gym.builders.priced.room import Room, meet_link
from eon_gym.compiled.kernels import inline, kernel
from eon_gym.compiled.structs import Floats, Floats2, Ints, Singles, Singles2, Struct, floats, ints
from eon_gym.forests.state import State
from eon_gym.optics.bits import list_bits
from eon_gym.optics.routing import steps_of

DECAY = 1.4
#: A position's worth is its probe's weight × (OFFSET + room + COMING × what is kept) ** -SCARCITY.
OFFSET, COMING, SCARCITY = 2.7, 0.25, 0.8

_EPOCH = 16.0  # values are kept as they would be at the start of the epoch, so that they never age
_FREE = 2.0  # above the value of any slot in use


class TimedValues(Struct):
    room: Room
    unit: float  # of time
    epoch: float
    growth: float  # of values since the epoch began
    leaves: Floats2  # [link, slot] as last seen
    of_slot: Singles2  # [link, slot] its value
    of_start: Singles2  # [probe, slot] its value
    coming: Floats  # [group] the sum of the values of its start positions that are not free
    scarcity: Floats  # [group]
    low: Ints  # scratch [probe] the slots that have changed
    high: Ints  # scratch [probe]
    along: Singles  # scratch [slot] the least value on a probe's links

    def __init__(self, state: State, room: Room, unit: float) -> None:
        links, slots, probes = len(room.seen), state.network.slots, len(room.listed)
        self.room, self.unit, self.epoch = room, unit, -1.0
        self.leaves, self.of_slot = floats(links, slots), np.zeros((links, slots), np.float32)
        self.of_start = np.zeros((probes, slots), np.float32)
        self.along = np.zeros(slots, np.float32)
        self.coming, self.scarcity = floats(len(room.left)), floats(len(room.left))
        self.low, self.high = ints(probes, fill=slots), ints(probes)


@kernel
def update_timed_values(state: State, timed: TimedValues, leaves: Floats2) -> None:
    """`leaves` [link, slot] is when each slot is freed."""
    room, now = timed.room, state.demand.begins / timed.unit
    epoch = _EPOCH * np.floor(now / _EPOCH)
    is_new, timed.epoch, timed.growth = epoch != timed.epoch, epoch, math.exp(DECAY * (now - epoch))
    if is_new:
        _forget(timed)
    for link in range(len(leaves)):
        low, high = state.network.slots, 0
        for slot in range(state.network.slots):
            if is_new or leaves[link, slot] != timed.leaves[link, slot]:
                time = timed.leaves[link, slot] = leaves[link, slot]
                exponent = DECAY * (epoch - time / timed.unit)
                timed.of_slot[link, slot] = min(math.exp(exponent), _FREE) if exponent > -80 else 0
                low, high = min(low, slot), slot + 1
        if high:
            meet_link(room, link)
            for at in range(list_bits(room.chosen, room.listed)):
                probe = room.listed[at]
                timed.low[probe] = min(timed.low[probe], low)
                timed.high[probe] = max(timed.high[probe], high)
    for probe in range(len(timed.high)):
        if timed.high[probe]:
            _revalue(timed, probe)
    for group in range(len(timed.coming)):
        coming = COMING * timed.growth * max(timed.coming[group], 0.0)
        timed.scarcity[group] = (OFFSET + room.left[group] + coming) ** -SCARCITY


@inline
def _forget(timed: TimedValues) -> None:
    """So that no rounding outlives an epoch."""
    for group in range(len(timed.coming)):
        timed.coming[group] = 0.0
    for probe in range(len(timed.of_start)):
        for start in range(timed.of_start.shape[1]):
            timed.of_start[probe, start] = 0.0


@kernel
def _revalue(timed: TimedValues, probe: int) -> None:
    probes, along, values = timed.room.probes, timed.along, timed.of_start[probe]
    width = probes.widths[probes.kind[probe]]
    low, high = max(timed.low[probe] - width + 1, 0), min(timed.high[probe], len(along) - width + 1)
    timed.low[probe], timed.high[probe] = len(along), 0
    for slot in range(low, high + width - 1):
        along[slot] = _FREE
    for step in steps_of(probes, probe):
        for slot in range(low, high + width - 1):
            along[slot] = smaller(along[slot], timed.of_slot[probes.links[step], slot])
    gained = 0.0
    for start in range(low, high):
        value = along[start]
        for slot in range(start + 1, start + width):
            value = smaller(value, along[slot])
        # One at a time, in double precision: `growth` would magnify a single's rounding.
        gained += value * (value < _FREE)
        gained -= values[start] * (values[start] < _FREE)
        values[start] = value
    timed.coming[probes.group[probe]] += gained


@kernel
def timed_harm(state: State, timed: TimedValues, first: int, width: int) -> float:
    """Of a block on the room's tree on trial, which stays as long as the waiting request."""
    room, probes, harm = timed.room, timed.room.probes, 0.0
    holding = (state.demand.ends - state.demand.begins) / timed.unit
    most = 1.0 / timed.growth
    floor = most * math.exp(-DECAY * holding)
    for at in range(room.size):
        probe, taken = room.listed[at], 0.0
        for start in range(max(first - probes.widths[probes.kind[probe]] + 1, 0), first + width):
            taken -= smaller(floor - smaller(timed.of_start[probe, start], most), 0.0)
        harm += probes.weight[probe] * timed.scarcity[probes.group[probe]] * taken
    return harm * timed.growth + NO_LOSS
